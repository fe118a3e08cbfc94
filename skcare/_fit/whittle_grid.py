"""Whittle's likelihood of one mode on a grid of poles and noises, at each bandwidth.

A half-life is a fact about slow changes, and a poor fit among the fast ones says nothing of it. So besides all the
frequencies, each lower half of them is tried.
"""

from typing import NamedTuple

import numpy as np

from skcare._base import Array
from skcare._data import Dependence, Sample
from skcare._fit.criteria import GoodnessOfFit
from skcare._fit.prior import RULED_OUT, NoiseGrid
from skcare._likelihood import Bands, WhittleLikelihood, rounded_size
from skcare._noise import NoiseModel
from skcare._process import Structure

FEWEST_BANDS, _FEWEST_FREQUENCIES = 5, 40  # in a bandwidth
_SHARE_OF_LAGS = 0.8  # of the rows; a rough noise and a slow drift differ only in the lowest few frequencies
_DEEPEST_DIP = 0.25  # of a band below the model. A band that a filter has emptied may even come out negative.
_MOST_FREQUENCIES = 10_000  # that one band counts for: no family is trusted to better than 1.5%
_RESOLVED = 12  # frequencies in the lowest band, up to which its bias stays below the sampling error
_FITTED = 3  # numbers that the best cell of a table has fitted: a pole, a scale and about one of the shape


class LikelihoodTable(NamedTuple):
    log_likelihood: Array  # by shape and pole, with the scale profiled out, and tempered by its dispersion
    goodness_of_fit: GoodnessOfFit  # of the best cell


class WhittleGrid:
    """The bands, the noises and the fitted mean that all the modes of a sample share."""

    def __init__(self, sample: Sample, families: list[NoiseModel], roughness: Array, dependence: Dependence) -> None:
        """`roughness` has the mean of |1 − exp(−iω)|² over the spectrum of each term that moves the mean."""
        self.sample = sample
        self.bands = Bands.for_sample(sample, _SHARE_OF_LAGS)
        self._roughness = roughness
        self._dependence = dependence
        self.n_rows = sample.n_rows / sample.paired
        mean = sample.mean
        if mean.is_own:
            self._lengths, numbers, _, shares = mean.by_span
            self._numbers = numbers * shares  # of levels
            sharing = self._lengths @ numbers / self._numbers.sum()
            span = self._lengths @ numbers / mean.count
        else:
            self._lengths = np.array([self.n_rows])
            self._numbers = np.ones(1)
            sharing = self.n_rows
            span = mean.span(self.n_rows)
        self.shapes = NoiseGrid.of(families, self.bands, rounded_size(sharing), rounded_size(span))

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

    def tables(self, weights: Array, z: Array, bandwidths: list[int], log_prior: Array) -> list[LikelihoodTable]:
        """Return a table for each bandwidth, of this combination of the columns, at the poles tanh z."""
        gamma = self.sample.gamma[: self.bands.lags + 2] @ weights @ weights
        mode = self.sample.with_gamma(gamma[:, None, None])
        likelihood = WhittleLikelihood(mode, Structure.named("diagonal", 1), self.bands)
        rows = self._rows(gamma / gamma[0], likelihood.same.real.ravel())
        return [self._table(likelihood, np.tanh(z), rows[:bandwidth], log_prior) for bandwidth in bandwidths]

    def _table(self, likelihood: WhittleLikelihood, poles: Array, rows: Array, log_prior: Array) -> LikelihoodTable:
        """`rows` holds just the bands of one bandwidth."""
        count = len(rows)
        sizes = rows * self.bands.shares[:count]
        left = self._left[:count]
        N = self.shapes.spectra[:, :count]
        log_likelihood = likelihood.tabulated(poles, N, sizes, left)
        of_mean = self._restricted_likelihood_term(poles) * rows[0] / self.n_rows
        of_poles = (likelihood.log_jacobian(poles, sizes) - of_mean) / 2
        log_likelihood += (of_poles - of_poles.max()).astype(np.float32)
        np.putmask(log_likelihood, log_prior <= RULED_OUT, RULED_OUT)

        # The best cell is tested by the gamma deviance of the ratios of the periodogram to the model's spectrum.
        by_shape = log_likelihood.max(axis=1)
        shape = by_shape.argmax()
        pole = log_likelihood[shape].argmax()
        ratios = likelihood.scalar_periodogram(poles[[pole]])[:count, 0] / N[shape]
        ratios = (ratios * (sizes @ left) / (ratios @ sizes) + 1 - left).clip(_DEEPEST_DIP)
        deviance = 2 * (ratios - 1 - np.log(ratios)) @ (rows / self.bands.variances[:count])
        goodness_of_fit = GoodnessOfFit(float(deviance), max(count - _FITTED, 1)).allowing_for(self._dependence)

        # Volatility clustering can pass for a coloured noise, so the log ratios between shapes are divided by it.
        log_likelihood -= (by_shape - (by_shape - by_shape[shape]) / self._dependence.clustering)[:, None].astype(
            np.float32
        )
        log_likelihood /= goodness_of_fit.dispersion * self._dependence.design_effect
        return LikelihoodTable(log_likelihood, goodness_of_fit)

    def _rows(self, correlations: Array, spectrum: Array) -> Array:
        """Return the rows that each band counts for. Gaps add a noise of their own, which swamps the faint bands."""
        bands = self.bands
        paired = self.sample.paired
        of_gaps = bands.gap_variances(correlations, paired) / spectrum.clip(1e-100) ** 2 / paired / bands.variances
        rows = self.n_rows / (1 + of_gaps + self.n_rows * bands.shares / _MOST_FREQUENCIES)
        return np.minimum(rows, _RESOLVED * (1 + np.arange(len(rows)) ** 2) / bands.shares)  # see `resolution`

    def _restricted_likelihood_term(self, poles: Array) -> Array:
        """Return about log det(Xᵀ Σ⁻¹ X) for the terms X of the mean. Under white noise it offsets centring's bias."""
        of_levels = 2 * np.log1p(np.outer(1 - poles, self._lengths) / 2) @ self._numbers
        of_terms = np.log((1 - poles[:, None]) ** 2 + np.outer(poles, self._roughness.clip(0, 4)))
        return of_levels + of_terms.sum(axis=1)
