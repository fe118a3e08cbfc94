"""Frequency bands, as weights on the lags of an autocovariance.

A band's average of any spectrum is a weighted sum of lags. The same weights go on the sample and on the
model, so the smoothing biases nothing. The bands need only follow the noise's spectrum, never the drift's peak.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import interpolate, ndimage

from skcare._base import Array, remembered
from skcare._data import Sample
from skcare._likelihood.nodes import MOST_LAGS, ShapeGrid
from skcare._noise import NoiseModel

_RATIO, _WIDEST = 1.25, 0.3  # of neighbouring edges, and of a band in radians; wider ones bias the drift by over 1%
_SHARPNESS = 60  # an edge at ω is blurred over about ω / 17
_MOST_SPREAD = 0.2  # cancelling more would turn a steep spectrum negative in the lowest bands


@dataclass(frozen=True, eq=False)
class Bands:
    weights: Array  # (bands, lags + 1): each band's average of exp(-iω lag)
    shares: Array  # of all frequencies, in each band

    @classmethod
    def for_sample(cls, sample: Sample, share: float = 0.25) -> "Bands":
        """Use lags up to this share of the rows. A quarter leaves a few independent frequencies in the lowest band."""
        return _bands(int(max(1, min(MOST_LAGS, sample.lags - 1, share * rounded_size(sample.n_rows)))))

    @property
    def lags(self) -> int:
        return self.weights.shape[1] - 1

    @cached_property
    def variances(self) -> Array:
        """Of each band's relative error, times the rows."""
        return 4 * (self.weights.real**2).sum(axis=1) - 2

    def gap_variances(self, correlations: Array, paired: float) -> Array:
        """Return what scattered gaps add to each band's variance, times the rows, by band and column.

        They leave each lag with pairs of its own. That noise swamps the faint bands of a persistent series.
        """
        by_lag = np.minimum(2 * (1 - correlations[: self.lags + 1]) ** 2, 2) * (1 - paired) ** 2 / paired
        return 4 * self.weights.real**2 @ by_lag

    def average(self, later: Array, earlier: Array) -> Array:
        """Return the spectrum by band, from covariances at lags 0, 1, ... and at lags 0, -1, ..."""
        even = (later + earlier).reshape(len(later), -1)
        odd = (later - earlier).reshape(len(later), -1)
        parts = self.weights[:, : len(later)]
        return (parts.real @ even + 1j * (parts.imag @ odd)).reshape(-1, *later.shape[1:]) - later[0]


@lru_cache(maxsize=32)
def _bands(lags: int) -> Bands:
    edges = [0.0]
    while edges[-1] < np.pi - max(_WIDEST, np.pi / lags) / 2:
        edges.append(edges[-1] + max(np.pi / lags, min((_RATIO - 1) * edges[-1], _WIDEST)))
    edge = np.array(edges)[:, None] * np.pi / edges[-1]
    lag = np.arange(1, lags + 1)
    # Blurring the high edges keeps the far lags, which are noisy in a persistent series, out of the high bands.
    reach = np.minimum(lags + 1, _SHARPNESS / edge.clip(1e-9))
    width = np.diff(edge, axis=0)
    weights = np.diff(1j * parzen(lag / reach) * np.exp(-1j * edge * lag) / lag, axis=0) / width
    # The likelihood multiplies band averages, which errs by the bands' spread. Taking a little of each neighbour
    # off cancels that spread, and leaves the sum over bands as it was.
    distance = (width[1:] + width[:-1]) / 2
    spread = np.minimum(distance**2 / 12 + 12 / reach[1:-1] ** 2, _MOST_SPREAD * distance**2)
    flux = np.pad(spread / 2 * np.diff(weights, axis=0) / distance, ((1, 1), (0, 0)))
    return Bands(np.hstack([np.ones_like(width), weights - np.diff(flux, axis=0) / width]), width[:, 0] / np.pi)


def parzen(x: Array) -> Array:
    """Return the lag window, over |x| < 1, whose spectrum is never negative (Parzen, 1961)."""
    return 2 * (1 - np.abs(x)).clip(0) ** 3 - 8 * (0.5 - np.abs(x)).clip(0) ** 3


def rounded_size(n_rows: float) -> float:
    """Round to within 5%, so that growing samples share their tables."""
    if not n_rows:
        return n_rows
    return float(2 ** (np.round(8 * np.log2(n_rows)) / 8))


class NoiseSpectrum:
    """The log spectrum of a family by band, as a smooth function of its shape. Its geometric mean is taken out."""

    _cache: ClassVar[dict[Any, Any]] = {}

    def __init__(self, noise: NoiseModel, bands: Bands, n_rows: float, span: float) -> None:
        """`n_rows` share one fitted mean, in recordings of this `span`; a span of 0 stands for a known mean."""
        self._bands = bands
        self._count = len(noise.axes)
        self._n_rows = rounded_size(n_rows)
        self._span = rounded_size(span)
        if not noise.axes:
            self._fixed = self._of_one(noise)
            return
        key = (noise.fingerprint, bands.lags, self._n_rows, self._span)
        self._spline = remembered(self._cache, key, lambda: self._tabulated(noise))

    def at(self, shares: Array) -> Array:
        """Return, for each row of `shares`, the log by band and then the log of the increments' variance."""
        return self._spline(shares) if self._count else self._fixed.T

    def slopes(self, shares: Array) -> list[Array]:
        return [self._spline(shares, nu=unit) for unit in np.eye(self._count, dtype=np.intc)]

    def _of_one(self, noise: NoiseModel) -> Array:
        if noise.matrix_lags:
            return np.zeros((len(self._bands.shares) + 1, 1))
        return self._logs(noise.scalar_autocovariance(self._bands.lags), noise.scalar_variance)

    def _logs(self, own: Array, variance: Callable[[float], Array]) -> Array:
        """`own` holds autocovariances by lag, with a column for each noise, and `variance` gives their v."""
        r = np.zeros((self._bands.lags + 1, own.shape[1]))
        r[: len(own)] = own
        if 0 < self._span < np.inf:  # centring takes the variance of the mean off every lag
            r -= variance(self._span) / (self._span * self._n_rows)
        spectrum = 2 * np.ascontiguousarray(self._bands.weights.real) @ r - r[0]
        logs = np.log(np.vstack([spectrum, own[0]]).clip(1e-12 * own[0] + 1e-300))
        return logs - self._bands.shares @ logs[:-1]

    def _tabulated(self, noise: NoiseModel) -> Any:
        nodes = ShapeGrid.of(noise)
        with np.errstate(all="ignore"):
            table = self._logs(nodes.autocovariances[:, : self._bands.lags + 1].T, nodes.growth)
        table = table.T.reshape(*nodes.grid, -1)
        # Where a user's bounds go too far, the nearest valid shape stands in.
        invalid = ~np.isfinite(table).all(axis=-1)
        table = table[tuple(ndimage.distance_transform_edt(invalid, return_distances=False, return_indices=True))]
        for axis in range(self._count):
            along = interpolate.make_interp_spline(np.linspace(0, 1, len(table)), table, axis=axis)
            table = np.moveaxis(along.c, 0, axis)
        return interpolate.NdBSpline(self._count * (along.t,), np.ascontiguousarray(table), 3)
