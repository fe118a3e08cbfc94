"""Whittle's likelihood of one mode, over all frequencies and over each lower half of them.

With S the spectrum of x[s] − φ x[s − 1], N that of the noise, and m frequencies in each band,

    −2 log L = Σ m (log N + S / N − log |1 − φ exp(−iω)|²).

S depends on φ alone and N on the shape alone, so the table of all pairs is one matrix product. Keeping only the low
frequencies is the local Whittle likelihood: a half-life is a fact about slow changes, and misfit among the fast ones
says nothing of it.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate

from skcare._base import Array
from skcare._likelihood import Bands, rounded_size
from skcare._moments import Sample
from skcare._noise import NoiseModel
from skcare._selection.prior import RULED_OUT, Shapes
from skcare._selection.scores import Misfit

FEWEST_BANDS, _FEWEST_FREQUENCIES = 5, 40  # in a bandwidth
_SHARE_OF_LAGS = 0.8  # of the rows; a rough noise and a slow drift differ only in the lowest few frequencies
_DEEPEST_DIP = 0.25  # of a band below the model. A band that a filter has emptied may even come out negative.
_MOST_FREQUENCIES = 10_000  # that one band counts for: no family is trusted to better than 1.5%
_RESOLVED = 12  # frequencies in the lowest band, up to which its bias stays below the sampling error
_FITTED = 3  # numbers that the best cell of a table has fitted: a pole, a scale and about one of the shape


class Table(NamedTuple):
    log_likelihood: Array  # by shape and pole, with the scale profiled out, and tempered by the misfit
    misfit: Misfit  # of the best cell


class LocalWhittle:
    """The bands, the noises and the fitted mean that all the modes of a sample share."""

    def __init__(self, sample: Sample, families: list[NoiseModel], roughness: Array, clustering: float) -> None:
        """`roughness` has the mean of |1 − exp(−iω)|² over the spectrum of each term that moves the mean."""
        self.sample, self.bands, self._roughness = sample, Bands.for_sample(sample, _SHARE_OF_LAGS), roughness
        self._clustering = clustering
        self.n_rows, mean = sample.n_rows / sample.paired, sample.mean
        if mean.is_own:
            self._lengths, self._numbers, _ = mean.lengths.T
            sharing = span = self._lengths @ self._numbers / mean.count
        else:
            self._lengths, self._numbers = np.array([self.n_rows]), np.ones(1)
            sharing, span = self.n_rows, mean.span(self.n_rows)
        self.shapes = Shapes.of(families, self.bands, rounded_size(sharing), rounded_size(span))

        # Each coefficient of the mean uses up one frequency, as in restricted maximum likelihood.
        frequencies = np.append(0, 2 * np.arcsin(np.sqrt(roughness.clip(0, 4)) / 2))
        waves = np.cos(np.outer(np.arange(self.bands.lags + 1), frequencies))
        used = (2 * self.bands.weights.real @ waves - 1) @ np.append(self._numbers.sum(), np.ones(len(roughness)))
        self._left = (1 - used / self.n_rows).clip(0.05)  # the share of each band

    @property
    def resolution(self) -> float:
        """1 unless the sample far outlasts the lags. A steep noise then varies within the lowest band, and biases φ."""
        return min(_RESOLVED / (self.n_rows * self.bands.shares[0]), 1)

    @property
    def bandwidths(self) -> list[int]:
        """How many bands each holds: all of them, and then those of each lower half of the frequencies."""
        frequencies = self.n_rows * np.cumsum(self.bands.shares)
        counts = [len(frequencies)]
        while True:
            count = int(frequencies.searchsorted(frequencies[counts[-1] - 1] / 2, "right"))
            if count < FEWEST_BANDS or frequencies[count - 1] < _FEWEST_FREQUENCIES:
                return counts
            counts.append(count)

    def tables(self, weights: Array, z: Array, bandwidths: list[int], log_prior: Array) -> list[Table]:
        """Return a table for each bandwidth, of this combination of the columns, at the poles tanh z."""
        bands, poles = self.bands, np.tanh(z)
        gamma = self.sample.gamma[: bands.lags + 2] @ weights @ weights
        correlations = gamma / gamma[0]
        same, beside = correlations[:-1], correlations[1:] + np.append(correlations[1], correlations[:-2])
        same, beside = (2 * bands.weights.real @ each - each[0] for each in (same, beside))
        observed = (np.outer(same, 1 + poles**2) - np.outer(beside, poles)).clip(1e-14)

        rows = self._rows(correlations, same)
        log_gains = _log_gains(bands)(z)
        of_mean = self._cost_of_the_mean(poles) * rows[0] / self.n_rows
        return [self._table(observed[:k], log_gains[:, :k], rows[:k], of_mean, log_prior) for k in bandwidths]

    def _table(self, S: Array, log_gains: Array, rows: Array, of_mean: Array, log_prior: Array) -> Table:
        """The arguments hold just the bands of one bandwidth."""
        count = len(S)
        sizes, left = rows * self.bands.shares[:count], self._left[:count]
        total = sizes @ left
        N = self.shapes.spectra[:, :count]
        N = N / np.exp(np.log(N) @ (sizes * left) / total)[:, None]  # then Σ m log N is zero
        # The table is large, so it is in single precision and is changed in place.
        scales = (sizes / total / N).astype(np.float32) @ (S / S.mean()).astype(np.float32)
        scales /= scales.min()
        log_likelihood = np.log(scales, out=scales)
        log_likelihood *= -total / 2
        of_poles = (log_gains @ sizes - of_mean) / 2
        log_likelihood += (of_poles - of_poles.max()).astype(np.float32)
        np.putmask(log_likelihood, log_prior <= RULED_OUT, RULED_OUT)

        by_shape = log_likelihood.max(axis=1)
        shape = by_shape.argmax()
        ratios = S[:, log_likelihood[shape].argmax()] / N[shape]
        ratios = (ratios * total / (ratios @ sizes) + 1 - left).clip(_DEEPEST_DIP)
        deviance = 2 * (ratios - 1 - np.log(ratios)) @ (rows / self.bands.variances[:count])
        misfit = Misfit(float(deviance), max(count - _FITTED, 1)).allowing_for(self._clustering)

        # Shocks whose size clusters feign a colour, so the evidence between shapes counts that much less.
        log_likelihood -= (by_shape - (by_shape - by_shape[shape]) / self._clustering)[:, None].astype(np.float32)
        log_likelihood /= misfit.dispersion
        return Table(log_likelihood, misfit)

    def _rows(self, correlations: Array, spectrum: Array) -> Array:
        """Return the rows that each band counts for. Gaps add a noise of their own, which swamps the faint bands."""
        bands, paired = self.bands, self.sample.paired
        of_gaps = bands.gap_variances(correlations, paired) / spectrum.clip(1e-100) ** 2 / paired / bands.variances
        rows = self.n_rows / (1 + of_gaps + self.n_rows * bands.shares / _MOST_FREQUENCIES)
        return np.minimum(rows, _RESOLVED * (1 + np.arange(len(rows)) ** 2) / bands.shares)  # see `resolution`

    def _cost_of_the_mean(self, poles: Array) -> Array:
        """Return about log det(Xᵀ Σ⁻¹ X) for the terms X of the mean. Under white noise it offsets centring's bias."""
        of_levels = 2 * np.log1p(np.outer(1 - poles, self._lengths) / 2) @ self._numbers
        of_terms = np.log((1 - poles[:, None]) ** 2 + np.outer(poles, self._roughness.clip(0, 4)))
        return of_levels + of_terms.sum(axis=1)


@lru_cache(maxsize=32)
def _log_gains(bands: Bands) -> Any:
    """Return each band's average of log |1 − φ exp(−iω)|² = −2 Σ φᵏ cos(kω) / k, as a function of z."""
    z, lags = np.linspace(-14, 14, 701), np.arange(1, bands.lags + 1)
    powers = np.cumprod(np.tile(np.tanh(z)[:, None], bands.lags), axis=1)
    powers[np.abs(powers) < 1e-30] = 0  # subnormal numbers would slow the product
    return interpolate.CubicSpline(z, -2 * (powers / lags) @ bands.weights.real[:, 1:].T)
