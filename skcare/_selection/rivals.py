"""Every explanation that the settings allow, each at its best, and its posterior weight."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from skcare._base import Array, unit_scale
from skcare._estimation import Fit, Settings, fit_with, likelihood_of, outlasts_the_lags
from skcare._likelihood import WIDEST_CONDITIONAL, Explanation, Likelihood, Whittle, Windows, maximize
from skcare._process import increment_gain, sampling_bias
from skcare._selection.scores import Misfit, penalty
from skcare._selection.search import search

_COARSE_RATE = 0.15  # per row; above it a Langevin process differs measurably from its recursion
# Under white noise, a column of a coupled system is a sum of modes, and so looks coloured when judged alone. Colour
# must then show strong evidence, which is a Bayes factor of 20 (Kass and Raftery, 1995).
_COLOUR_OF_COUPLING = 2 * np.log(20)


@dataclass(frozen=True)
class Rivals:
    likelihood: Likelihood
    explanations: list[Explanation]  # the likeliest first
    misfit: Misfit | None  # of that one, if it can be tested
    ignores_coupling: bool  # the columns are too many for one likelihood, and are judged one by one
    clustering: float  # how many times over shocks whose size clusters count the same evidence

    @classmethod
    def of(cls, likelihood: Likelihood, settings: Settings, clustering: float) -> "Rivals":
        sample = likelihood.sample
        ignores_coupling = likelihood.size < settings.structure.width
        settings = replace(settings, shrinkage=None, structure=likelihood.structure)
        rivals = cls._judged(likelihood, settings, ignores_coupling, clustering)
        if settings.continuous == likelihood.continuous or (bias := rivals._aliasing(settings)) is None:
            return rivals
        corrected = likelihood_of(sample.with_gamma(sample.gamma - bias), settings)
        again = cls._judged(corrected, settings, ignores_coupling, clustering)
        return again if again._fits_better_than(rivals) else rivals

    @classmethod
    def _judged(cls, likelihood: Likelihood, settings: Settings, ignores_coupling: bool, clustering: float) -> "Rivals":
        found = search(likelihood, settings)
        if settings.continuous:
            found = [_as_langevin(each, likelihood) for each in found]
        unsorted = cls(likelihood, found, None, ignores_coupling, clustering)
        found = sorted(found, key=lambda each: each.cost + unsorted.penalty(each))
        misfit = Misfit.of(found[0], likelihood)
        return replace(unsorted, explanations=found, misfit=misfit and misfit.allowing_for(clustering))

    def penalty(self, explanation: Explanation) -> float:
        charge = penalty(explanation, self.likelihood)
        if self.ignores_coupling and explanation.noise.n_parameters(self.likelihood.size):
            charge += _COLOUR_OF_COUPLING
        return self.repetition * self.clustering * charge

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
        if self.misfit is None:
            return self.clustering
        if len(self.explanations) == 1:  # a noise that was given is believed, as far as it passes its test
            return self.clustering * self.misfit.dispersion ** (1 - self.misfit.acceptance)
        return self.clustering * self.misfit.dispersion

    @cached_property
    def weights(self) -> Array:
        """The posterior probability of each explanation."""
        criteria = np.array([each.cost + self.penalty(each) for each in self.explanations])
        return special.softmax(-criteria / (2 * self.inflation * self.repetition))

    @property
    def fits(self) -> bool:
        """Whether the likeliest explanation is shown to be as close to the sample as chance allows."""
        return self.misfit is not None and self.misfit.acceptance == 1

    @property
    def are_all_white(self) -> bool:
        return all(each.noise.memory == 0 for each in self.explanations)

    def _aliasing(self, settings: Settings) -> Array | None:
        """Return how coarse sampling bends γ under coloured noise, if something else may have been called in for it."""
        best = next(filter(_is_plain, self.explanations), None)
        if best is None or best.noise.memory is not None or best.noise.is_verbatim:
            return None
        is_fine = np.abs(best.poles).min() > np.exp(-_COARSE_RATE)
        if is_fine or (best is self.explanations[0] and self.fits):
            return None
        free = replace(settings, t=None, delta=1, structure=settings.structure.loosened())
        sample = self.likelihood.sample
        return sampling_bias(fit_with(best.noise, sample, free).process, sample.lags)

    def _fits_better_than(self, other: "Rivals") -> bool:
        mine, theirs = (_distance(each.explanations[0], each.likelihood) for each in (self, other))
        return _is_plain(self.explanations[0]) and mine < theirs


def needs_time_domain(rivals: Rivals, root: Fit) -> bool:
    """Say whether Whittle's peak is biased, and the slower likelihood of rows given their past can replace it."""
    likelihood, noise = rivals.likelihood, root.noise
    if not isinstance(likelihood, Whittle) or likelihood.size > WIDEST_CONDITIONAL:
        return False
    return noise.memory is None and not noise.is_verbatim and outlasts_the_lags(likelihood.sample)


def in_time_domain(rivals: Rivals, root: Fit) -> Rivals:
    """Return that likelihood's peak next to the root. So many rows have settled the noise, so it has no rivals."""
    likelihood, process = Windows(rivals.likelihood.sample, rivals.likelihood.structure), root.process
    gain = np.linalg.inv(increment_gain(process.phi, process.continuous))
    shocks = likelihood.blocks((gain @ process.noise.variance(1) @ gain.T)[None])
    start = likelihood.costed(Explanation(root.noise, likelihood.standardized(process.phi), shocks, np.inf))
    (peak,) = maximize(likelihood, [start], tolerance=0.5)
    if not np.isfinite(peak.cost):
        return rivals
    misfit = Misfit.of(peak, likelihood)
    return replace(
        rivals, likelihood=likelihood, explanations=[peak], misfit=misfit and misfit.allowing_for(rivals.clustering)
    )


def _distance(explanation: Explanation, likelihood: Likelihood) -> float:
    """Return BIC with the misfit in place of the cost, since only that compares across two versions of γ."""
    misfit = Misfit.of(explanation, likelihood)
    return np.inf if misfit is None else misfit.statistic + penalty(explanation, likelihood)


def _is_plain(explanation: Explanation) -> bool:
    return not (explanation.noise.estimates_error or explanation.noise.matrix_lags)


def _as_langevin(explanation: Explanation, likelihood: Likelihood) -> Explanation:
    """Charge for alternating, which a Langevin process cannot do. A pole's variance is about 1 / T."""
    poles = explanation.poles.real[(explanation.poles.imag == 0) & (explanation.poles.real < 0)]
    return replace(explanation, cost=explanation.cost + likelihood.n_rows * poles @ poles)
