"""How many combinations of the series revert, from their slow changes alone (Müller and Watson, 2008).

The cosine transform of a random walk has independent coefficients, and scaled by their frequency they are alike. A
combination that reverts lacks the lowest ones. So, as in the test of Johansen (1991), an eigenproblem ranks the
combinations by that lack. Each gets a Bayes factor against a walk, with the noise summed out. The law of their sum,
search and all, is then simulated from walks with the noises that the data show.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import fft, linalg, special

from skcare._base import Array, in_blocks, log_sum, transposed

_FREQUENCIES = 500  # of the longest recording; enough to tell the noise, and few enough that fast changes do no harm
_MOST_COEFFICIENTS, _SIMULATED = 2000, 500
_BAND_RATIO = 1.25
_HURSTS = (0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.55, 0.6, 0.67, 0.75, 0.85)
_FEWEST_OF_WALK = 16  # frequencies; a walk that its measurement error swamps sooner cannot be told from no walk
_SHARED_NOISE = 0.9  # the prior probability that the combinations have one noise
_TAIL = 0.05  # of the simulated statistics; beyond them the tail is taken as exponential
_SLOWEST, _STEEPEST = 10, 2  # a trend beyond twice the size of the ten slowest changes is taken as a drift


@dataclass(frozen=True)
class SlowChanges:
    coefficients: Array  # by frequency and column, each times its chord
    chords: Array  # |1 − exp(−iω)|, rising
    terms: Array  # an orthonormal basis of the mean's terms, in the same coefficients
    ramp: Array  # a unit vector: what a straight line has beyond those terms; or zero
    is_white: bool  # whether the noise is known to be

    @classmethod
    def of(cls, stretches: list[Array], n: int, is_white: bool) -> "SlowChanges":
        """Each stretch has even rows with no gap, and the mean's terms after its n series. The longest come first."""
        highest = _FREQUENCIES / len(stretches[0])
        coefficients, chords = [], []
        for rows in stretches:
            orders = np.arange(1, min(round(highest * len(rows)) + 1, len(rows)))
            chords.append(2 * np.sin(np.pi * orders / (2 * len(rows))))
            with_ramp = np.column_stack([rows, np.arange(len(rows))])
            coefficients.append(fft.dct(with_ramp, axis=0, norm="ortho")[orders] * chords[-1][:, None])
            if sum(map(len, chords)) > _MOST_COEFFICIENTS:
                break
        order = np.argsort(np.concatenate(chords), kind="stable")
        series, terms, line = np.hsplit(np.concatenate(coefficients)[order], [n, -1])
        basis = linalg.orth(terms / np.linalg.norm(terms, axis=0).clip(1e-300)) if terms.size else terms
        ramp = (line - basis @ (basis.T @ line)).ravel()
        size = np.linalg.norm(ramp)
        ramp = ramp / size if size > 1e-6 * np.linalg.norm(line) else 0 * ramp
        return cls(series, np.concatenate(chords)[order], basis, ramp, is_white)

    def tests(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return, for each k, twice the log Bayes factor of the (k + 1)th combination, and its p-value."""
        n = self.coefficients.shape[1]
        ranked = self._ranked(self.coefficients[None])
        statistics, pvalues = np.zeros((2, n))
        for k in range(n):
            statistics[k] = self._statistic(ranked[:, k:]).item()
            noises = special.softmax(self._noise_posteriors(ranked[0, k:]), axis=1)
            batches = in_blocks(np.arange(_SIMULATED), 4 * (n - k) * len(self.chords) + self._spectra[..., 0].size)
            null = [self._trace(self._ranked(self._walks(noises, len(each), rng))) for each in batches]
            pvalues[k] = _upper_tail(np.concatenate(null), self._trace(ranked[:, k:]).item())
        # If more than k combinations revert, so do more than any smaller number.
        return statistics, np.minimum.accumulate(pvalues[::-1])[::-1]

    def _ranked(self, coefficients: Array) -> Array:
        """Return the coefficients by sample, combination and frequency, with the most reverting combination first."""
        rest = coefficients - self.terms @ (self.terms.T @ coefficients)
        # Under any rate, the likeliest combination is the one whose levels vary least beside its changes.
        slow = transposed(rest) @ (rest / self.chords[:, None] ** 2)
        whiten = np.linalg.inv(np.linalg.cholesky(transposed(rest) @ rest))
        vectors = np.linalg.eigh(whiten @ slow @ transposed(whiten))[1]
        return transposed(vectors) @ whiten @ transposed(rest)

    def _powers(self, combinations: Array) -> Array:
        """Return the mean square in each band."""
        return np.add.reduceat(combinations**2, self._band_starts, axis=-1) / self._counts

    def _as_walks(self, combinations: Array) -> Array:
        """Return the log likelihood of each noise, if each combination is a walk.

        A walk's drift would pass for a persistent noise, beside which a plain walk seems to revert. So it is left out.
        """
        trends = (combinations @ self.ramp)[..., None]
        rest = combinations - trends * self.ramp
        steepest = _STEEPEST * np.sqrt(np.mean(rest[..., :_SLOWEST] ** 2, axis=-1, keepdims=True))
        without_drift = rest + trends.clip(-steepest, steepest) * self.ramp
        return self._log_likelihood(self._powers(without_drift), self._spectra[0])

    def _trace(self, ranked: Array) -> Array:
        """Return Σ log(1 + Bayes factor). As in Johansen's trace test, several faint combinations add up."""
        return np.sum([np.logaddexp(0, self._statistic(ranked[:, j:]) / 2) for j in range(ranked.shape[1])], axis=0)

    def _statistic(self, ranked: Array) -> Array:
        """Test the first combination of each sample. The others are taken as walks, and tell of its noise."""
        of_others = self._as_walks(ranked[:, 1:]).sum(axis=1)
        log_prior = self._shared_prior(of_others)
        by_pole = self._log_likelihood(self._powers(ranked[:, 0]), self._spectra.reshape(-1, len(self._counts)))
        by_pole = by_pole.reshape(len(ranked), len(self._spectra), -1) + log_prior[:, None].astype(np.float32)
        evidence = log_sum(by_pole, axis=2)
        return 2 * (log_sum(evidence[:, 1:], axis=1) - np.log(len(self._spectra) - 1) - evidence[:, 0])

    def _noise_posteriors(self, combinations: Array) -> Array:
        """Return the log probability of each noise, but for a constant, if each of these combinations is a walk."""
        own = self._as_walks(combinations)
        return own + self._shared_prior(own.sum(axis=0) - own)

    def _shared_prior(self, of_others: Array) -> Array:
        log_prior = self._noises[1]
        shared = special.softmax(log_prior + of_others, axis=-1)
        return np.log(_SHARED_NOISE * shared + (1 - _SHARED_NOISE) * np.exp(log_prior))

    def _log_likelihood(self, powers: Array, spectra: Array) -> Array:
        """Return Whittle's, by spectrum along a new last axis, with the scale profiled out."""
        total = self._counts.sum()
        levelled = spectra / np.exp(np.log(spectra) @ self._counts / total)[:, None]  # so the determinants are 1
        weights = (self._counts / total / levelled).astype(np.float32)
        scales = (powers / powers.mean(axis=-1, keepdims=True)).astype(np.float32) @ weights.T
        return np.log(scales, out=scales) * np.float32(-total / 2)

    def _walks(self, noises: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw the coefficients of independent walks, each with a noise by its own probabilities."""
        drawn = np.column_stack([rng.choice(len(own), count, p=own) for own in noises])
        sizes = np.sqrt(self._spectra[0])[drawn].repeat(np.diff(self._band_starts, append=len(self.chords)), axis=-1)
        return transposed(sizes * rng.standard_normal(sizes.shape))

    @cached_property
    def _band_starts(self) -> Array:
        bands = np.floor(np.log(self.chords / self.chords[0]) / np.log(_BAND_RATIO))
        return np.unique(bands, return_index=True)[1]

    @cached_property
    def _counts(self) -> Array:
        """The frequencies in each band, less those that the mean's terms use up."""
        return np.add.reduceat(1 - np.sum(self.terms**2, axis=1), self._band_starts).clip(1e-3)

    @cached_property
    def _centres(self) -> Array:
        return np.add.reduceat(self.chords, self._band_starts) / np.diff(self._band_starts, append=len(self.chords))

    @cached_property
    def _noises(self) -> tuple[Array, Array]:
        """The spectra of the shocks and of the measurement error, by noise and band; and each noise's log prior.

        White, fractional and red shocks are equally likely, and so are a measurement error and none.
        """
        chords, lowest, highest = self._centres, self.chords[0], self.chords[-1]
        if self.is_white:
            return np.array([[np.ones(len(chords)), 0 * chords]]), np.zeros(1)
        first = min(_FEWEST_OF_WALK * lowest, highest / 8)
        knees = np.geomspace(first, 2 * highest, 10)
        shocks: list[tuple[Callable[[Any], Any], float]] = [(np.ones_like, 1.0)]
        shocks += [(partial(pow, exp=1 - 2 * hurst), 1 / len(_HURSTS)) for hurst in _HURSTS]
        shocks += [(partial(_red, knee=knee), 1 / len(knees)) for knee in knees]
        errors = [(np.inf, 1.0), *((knee, 1 / len(knees)) for knee in knees)]  # where the error overtakes the walk
        spectra, prior = [], []
        for (shape, odds), (knee, error_odds) in itertools.product(shocks, errors):
            spectra.append([shape(chords), shape(min(knee, 2 * highest)) * (chords / knee) ** 2])
            prior.append(odds * error_odds)
        return np.array(spectra), special.log_softmax(np.log(prior))

    @cached_property
    def _spectra(self) -> Array:
        """By rate, noise and band. The first rate is zero, and the others are even in their logs."""
        rates = np.append(0, np.geomspace(2 * self.chords[0], 2 * self.chords[-1], 11))
        shocks, errors = self._noises[0].swapaxes(0, 1)
        kept = self._centres**2 / (self._centres**2 + rates[:, None] ** 2)
        return kept[:, None] * shocks + errors


def _red(chords: Array, knee: float) -> Array:
    return 1 / (1 + (chords / knee) ** 2)


def _upper_tail(null: Array, statistic: float) -> float:
    edge = np.quantile(null, 1 - _TAIL)
    if statistic <= edge:
        return float(np.mean(null >= statistic))
    return float(_TAIL * np.exp(-(statistic - edge) / np.mean(null[null >= edge] - edge)))
