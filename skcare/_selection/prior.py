"""The prior of one mode: on its pole φ, on the family of its noise, and on that noise's shape."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skcare._base import Array, groups_of, remembered
from skcare._estimation import Settings
from skcare._likelihood import Bands, NoiseSpectrum
from skcare._noise import NoiseModel

# A family's prior mass goes by how many numbers it estimates besides its scale: none, one, or more. A moving average
# counts as more, since for one series it partly repeats white noise with a measurement error.
_MASSES = (1.5, 1.0, 0.3)
_NODES = {1: 36, 2: 12}  # on each axis of a shape, by the number of axes
_MA_COEFFICIENTS = np.linspace(-0.9, 0.9, 18)
_LARGEST_ERROR = 400.0  # its variance over that of a shock
_LARGEST_ERROR_SHARE = 0.95  # of what white noise at this pole could hide

_SLOW_TAIL, _FAST_TAIL = 0.65, 0.75  # the powers of 1 − φ and 1 + φ. At 1 the prior is uniform in φ, and at 1/2 Jeffreys'.
_ALTERNATION = 2.5  # the log odds against it. With even odds, data that say little would average to no memory at all.
RULED_OUT = -1e9  # a log probability

_known: dict[Any, "Shapes"] = {}


def log_pole_prior(z: Array) -> Array:
    """Return the log density of z = artanh φ, up to a constant."""
    beta = -_SLOW_TAIL * np.logaddexp(0, 2 * z) - _FAST_TAIL * np.logaddexp(0, -2 * z)
    return beta + _ALTERNATION * np.tanh(2 * z).clip(max=0)


def has_grid(noise: NoiseModel) -> bool:
    """Say whether a noise has one shape in every combination of the columns, and a scale that is estimated."""
    return not (noise.matrix_lags or noise.is_per_column or noise.fixes_variance)


def families_for(settings: Settings, is_white: bool) -> list[NoiseModel]:
    """Return the noises of one mode that the settings allow. The built-in ones stand in for any that has no grid."""
    noise, error = settings.noise, settings.measurement_error
    *plain, _ = NoiseModel.built_in(1, settings.dt, settings.continuous)  # an MA(2) would need a grid of its own
    noisy = plain[:2]  # under red or two-scale noise an error is much like another shape
    if noise is not None and has_grid(noise):
        plain = noisy = [noise.for_series(1).with_error(0.0)]
    elif noise is None and is_white:  # there are too few rows for more
        plain, noisy = plain[:1], plain[: int(error is True)]
    noisy = [each.with_error(0.0, estimated=True) for each in noisy]
    if isinstance(error, np.ndarray) and error.any():  # a mode's share of a known error is not known
        return plain + noisy
    if error is True:
        return noisy
    return plain + noisy if isinstance(error, str) else plain


def log_prior_odds(noise: NoiseModel) -> float:
    """Return the log of a family's prior mass over that of white noise."""
    count = len(noise.axes) + noise.estimates_error + 2 * bool(noise.matrix_lags)
    return float(np.log(_MASSES[min(count, 2)] / _MASSES[0]))


@dataclass(frozen=True)
class Shapes:
    """Families of noise for one series, each on a grid of shapes. The arrays have a row for each shape."""

    families: list[NoiseModel]
    owners: Array  # the position of each shape's family
    shares: list[Array]  # where each shape lies along its family's axes
    spectra: Array  # of the shocks, by band, up to a factor
    least_poles: Array  # below which the shape is ruled out
    kinds: list[Array]  # the positions of the shapes of each kind of noise

    @classmethod
    def of(cls, families: list[NoiseModel], bands: Bands, n_rows: float, span: float) -> "Shapes":
        """`n_rows` share one fitted mean, in recordings of this `span`. Samples of about one size share a table."""

        def tabulated() -> Shapes:
            parts = [_tabulated(family, bands, n_rows, span) for family in families]
            owners = np.repeat(np.arange(len(parts)), [len(spectra) for _, spectra, _ in parts])
            shares, spectra, least_poles = zip(*parts, strict=True)
            shares = [row for own in shares for row in own]
            shapes = cls(families, owners, shares, np.vstack(spectra), np.hstack(least_poles), [])
            return replace(shapes, kinds=groups_of(np.array([shapes.noise(k).kind for k in range(len(owners))])))

        names = tuple((each.name, each.fingerprint, each.estimates_error) for each in families)
        return replace(remembered(_known, (names, bands.lags, n_rows, span), tabulated), families=families)

    def noise(self, shape: int) -> NoiseModel:
        family = self.families[self.owners[shape]]
        return family.at(self.shares[shape]) if family.axes else family

    def log_prior(self, poles: Array) -> Array:
        """Return the log probability of each shape given each pole. A family's mass is spread evenly."""
        is_allowed = np.less_equal.outer(self.least_poles, poles)
        counts = np.add.reduceat(is_allowed, np.unique(self.owners, return_index=True)[1], dtype=np.int32)
        masses = np.exp([log_prior_odds(each) for each in self.families])[:, None] * (counts > 0)
        of_each = masses / masses.sum(axis=0).clip(1e-9) / counts.clip(1)
        log_prior = np.log(of_each.clip(1e-300)).astype(np.float32)[self.owners]
        log_prior[~is_allowed] = RULED_OUT
        return log_prior


def _tabulated(family: NoiseModel, bands: Bands, n_rows: float, span: float) -> tuple[Array, Array, Array]:
    """Return one family's shares, spectra and least poles."""
    count = len(family.axes)
    nodes = np.linspace(0, 1, _NODES[min(count + family.estimates_error, 2) or 1])
    shares = np.stack(np.meshgrid(*count * [nodes]), axis=-1).reshape(-1, count) if count else np.zeros((1, 0))
    white = NoiseModel.of("white", 1, family.dt, family.continuous)
    # Centring takes a frequency from the lowest band. Dividing by white noise's spectrum gives the mean of the rest.
    of_white = NoiseSpectrum(white, bands, n_rows, span).at(shares[:1])[0]
    logs = NoiseSpectrum(white if family.matrix_lags else family, bands, n_rows, span).at(shares)
    spectra = np.exp(logs[:, :-1] - logs[:, -1:] - (of_white[:-1] - of_white[-1]))
    difference = 2 - 2 * bands.weights[:, 1].real  # each band's average of |1 − exp(−iω)|²

    if family.matrix_lags:
        theta = _MA_COEFFICIENTS[:, None]
        return np.zeros((len(theta), 0)), (1 + theta) ** 2 - theta * difference, np.full(len(theta), -1.0)

    # A noise that relaxes could swap roles with the drift. By convention it is the faster of the two. And long memory
    # that an alternating drift undoes looks like a measurement error, which is the plainer account.
    times = np.array([(family.at(each) if count else family).relaxation for each in shares])
    least_poles = np.where(times > 0, np.exp(-1 / times.clip(1e-9)), 0) if count else np.full(1, -1.0)
    if not family.estimates_error:
        return shares, spectra, least_poles

    # An error of variance s² adds s² ((1 − φ)² + φ × difference) to the shocks' spectrum. The first term passes for
    # white noise, so the weight w of the second is at most φ / (1 − φ)².
    weights = np.geomspace(0.05, _LARGEST_ERROR, len(nodes))
    spectra = spectra[:, None] + np.outer(weights, difference)
    ratio = _LARGEST_ERROR_SHARE / weights
    needed = 1 + ratio / 2 - np.sqrt(ratio + ratio**2 / 4)
    needed[0] = -1  # the least error stands for none
    least_poles = np.maximum.outer(least_poles, needed)
    return shares.repeat(len(weights), axis=0), spectra.reshape(-1, len(difference)), least_poles.ravel()
