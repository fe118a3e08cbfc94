"""Model comparison: every candidate that the settings allow, at its peak, with a weight ∝ exp(−BIC / 2)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from skcare._base import Array, unit_scale
from skcare._data import Dependence, Settings
from skcare._fit.bias_correction import likelihood_of, riccati_fit
from skcare._fit.criteria import GoodnessOfFit, penalty
from skcare._fit.root import Fit
from skcare._fit.search import search
from skcare._likelihood import (
    WIDEST_CONDITIONAL,
    Candidate,
    Likelihood,
    RecordingsLikelihood,
    WhittleLikelihood,
    maximize,
    outlasts_the_lags,
)
from skcare._process import increment_gain, sampling_bias

_COARSE_RATE = 0.15  # per row; above it a Langevin process differs measurably from its recursion
# Under white noise, a column of a coupled system is a sum of modes, and so looks coloured when judged alone. Colour
# must then show strong evidence, which is a Bayes factor of 20 (Kass and Raftery, 1995).
_COLOUR_OF_COUPLING = 2 * np.log(20)


@dataclass(frozen=True)
class ModelComparison:
    likelihood: Likelihood
    candidates: list[Candidate]  # the likeliest first
    goodness_of_fit: GoodnessOfFit | None  # of that one, if it can be tested
    ignores_coupling: bool  # the columns are too many for one likelihood, and are judged one by one
    dependence: Dependence

    @classmethod
    def of(cls, likelihood: Likelihood, settings: Settings, dependence: Dependence) -> "ModelComparison":
        """Rank the candidates. If a recursion stands in for a Langevin process, try again with γ less its aliasing."""
        sample = likelihood.sample
        ignores_coupling = likelihood.size < settings.structure.width
        settings = replace(settings, shrinkage=None, structure=likelihood.structure)
        comparison = cls._judged(likelihood, settings, ignores_coupling, dependence)
        if settings.continuous == likelihood.continuous:
            return comparison
        bias = comparison._aliasing(settings)
        if bias is None:
            return comparison
        corrected = likelihood_of(sample.with_gamma(sample.gamma - bias), settings)
        again = cls._judged(corrected, settings, ignores_coupling, dependence)
        return again if again._fits_better_than(comparison) else comparison

    @classmethod
    def _judged(
        cls, likelihood: Likelihood, settings: Settings, ignores_coupling: bool, dependence: Dependence
    ) -> "ModelComparison":
        found = search(likelihood, settings)
        if settings.continuous:
            found = [_as_langevin(each, likelihood) for each in found]
        unsorted = cls(likelihood, found, None, ignores_coupling, dependence)
        found = sorted(found, key=lambda each: each.deviance + unsorted.penalty(each))
        goodness_of_fit = _goodness_of_fit(found[0], likelihood, dependence)
        return replace(unsorted, candidates=found, goodness_of_fit=goodness_of_fit)

    def penalty(self, candidate: Candidate) -> float:
        amount = penalty(candidate.noise, self.likelihood)
        if self.ignores_coupling and candidate.noise.n_parameters(self.likelihood.size):
            amount += _COLOUR_OF_COUPLING
        return self.repetition * self.dependence.total * amount

    @cached_property
    def repetition(self) -> float:
        """How many times over correlated columns count the same evidence."""
        if not self.ignores_coupling:
            return 1.0
        variance = self.likelihood.sample.gamma[0]
        scale = unit_scale(variance)
        return float(np.sum((variance / np.outer(scale, scale)) ** 2) / len(variance))

    @property
    def inflation(self) -> float:
        """How many times an estimate's variance exceeds what the likelihood's curvature says."""
        if self.goodness_of_fit is None:
            return self.dependence.total
        if len(self.candidates) == 1:  # a noise that was given is believed, as far as it passes its test
            return self.dependence.total * self.goodness_of_fit.dispersion ** (1 - self.goodness_of_fit.acceptance)
        return self.dependence.total * self.goodness_of_fit.dispersion

    @cached_property
    def weights(self) -> Array:
        """The posterior probability of each candidate."""
        criteria = np.array([each.deviance + self.penalty(each) for each in self.candidates])
        return special.softmax(-criteria / (2 * self.inflation * self.repetition))

    @property
    def fits(self) -> bool:
        """Whether the likeliest candidate is shown to be as close to the sample as chance allows."""
        return self.goodness_of_fit is not None and self.goodness_of_fit.is_passed

    @property
    def are_all_white(self) -> bool:
        return all(each.noise.memory == 0 for each in self.candidates)

    def _aliasing(self, settings: Settings) -> Array | None:
        """Return the bias that coarse sampling gives γ under a coloured noise, or None if it cannot matter.

        The bias may pass for a measurement error or a moving average, so it is read from the best candidate with
        neither. It is ignored if every mode is slow, or if that candidate is the likeliest and fits.
        """
        best = next((each for each in self.candidates if _is_plain(each)), None)
        if best is None or best.noise.memory is not None or best.noise.is_verbatim:
            return None
        is_fine = np.abs(best.poles).min() > np.exp(-_COARSE_RATE)
        if is_fine or (best is self.candidates[0] and self.fits):
            return None
        free = replace(settings, t=None, delta=1, structure=settings.structure.loosened())
        sample = self.likelihood.sample
        return sampling_bias(riccati_fit(best.noise, sample, free).process, sample.lags)

    def _fits_better_than(self, other: "ModelComparison") -> bool:
        mine = _distance(self.candidates[0], self.likelihood)
        theirs = _distance(other.candidates[0], other.likelihood)
        return _is_plain(self.candidates[0]) and mine < theirs


def needs_time_domain(comparison: ModelComparison, root: Fit) -> bool:
    """Say whether Whittle's peak is biased, and the slower likelihood of rows given their past can replace it."""
    likelihood = comparison.likelihood
    noise = root.noise
    if not isinstance(likelihood, WhittleLikelihood) or likelihood.size > WIDEST_CONDITIONAL:
        return False
    return noise.memory is None and not noise.is_verbatim and outlasts_the_lags(likelihood.sample)


def in_time_domain(comparison: ModelComparison, root: Fit) -> ModelComparison:
    """Return that likelihood's peak next to the root. So many rows have settled the noise, so it has no rivals."""
    likelihood = RecordingsLikelihood(comparison.likelihood.sample, comparison.likelihood.structure)
    process = root.process
    gain = np.linalg.inv(increment_gain(process.phi, process.continuous))
    shocks = likelihood.blocks((gain @ process.noise.variance(1) @ gain.T)[None])
    start = likelihood.with_deviance(Candidate(root.noise, likelihood.standardized(process.phi), shocks, np.inf))
    (peak,) = maximize(likelihood, [start], tolerance=0.5)
    if not np.isfinite(peak.deviance):
        return comparison
    goodness_of_fit = _goodness_of_fit(peak, likelihood, comparison.dependence)
    return replace(comparison, likelihood=likelihood, candidates=[peak], goodness_of_fit=goodness_of_fit)


def _goodness_of_fit(candidate: Candidate, likelihood: Likelihood, dependence: Dependence) -> GoodnessOfFit | None:
    test = GoodnessOfFit.of(candidate, likelihood)
    return None if test is None else test.allowing_for(dependence)


def _distance(candidate: Candidate, likelihood: Likelihood) -> float:
    """Return BIC with the misfit in place of the deviance, since only that compares across two versions of γ."""
    goodness_of_fit = GoodnessOfFit.of(candidate, likelihood)
    return np.inf if goodness_of_fit is None else goodness_of_fit.statistic + penalty(candidate.noise, likelihood)


def _is_plain(candidate: Candidate) -> bool:
    return not (candidate.noise.estimates_error or candidate.noise.matrix_lags)


def _as_langevin(candidate: Candidate, likelihood: Likelihood) -> Candidate:
    """Penalize alternating, which a Langevin process cannot do. A pole's variance is about 1 / T."""
    poles = candidate.poles.real[(candidate.poles.imag == 0) & (candidate.poles.real < 0)]
    return replace(candidate, deviance=candidate.deviance + likelihood.n_rows * poles @ poles)
