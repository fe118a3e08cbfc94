"""From sample autocovariances to a drift and a noise."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array
from skcare._estimation import Candidate, Settings, estimates_hurst, fill_noise, solve_unbiased
from skcare._noise import Noise
from skcare._process import Process
from skcare._selection.adequacy import is_misfit, rejects_symmetry
from skcare._selection.selection import better_predictors, candidate_noises, candidates_for
from skcare.exceptions import NoSolutionError


@dataclass(frozen=True)
class Fit:
    drift: Array  # Θ, or H dt
    noise: Noise  # with every field filled
    assumed: Noise  # as given or chosen: what is None here was estimated
    t: int
    status: str
    settled: bool  # the bias corrections converged
    asymmetric: bool  # the data reject the symmetry that was assumed

    @property
    def candidate(self) -> Candidate:
        """What to refit, for a fit like this one to other autocovariances."""
        shaped = self.assumed._with(hurst=self.noise.hurst) if estimates_hurst(self.assumed) else self.assumed
        return Candidate(self.assumed, shaped, self.t)


def fit_autocovariance(gamma: Array, n_rows: float, settings: Settings, paired: float = 1.0) -> Fit:
    """Fit to the sample autocovariance of `n_rows` rows; infinitely many stands for the population.

    `paired` is the least share of those rows that any entry of γ(1) rests on.
    """
    # Gaps cost more than their share, since each lag then rests on other rows. The square is from simulation.
    evidence = max(n_rows * paired**2, min(n_rows, 20))
    likeliest, *other_noises = candidate_noises(gamma, evidence, settings)
    candidates = candidates_for(likeliest, gamma, n_rows, settings)
    chosen = candidates[0]
    estimate = solve_unbiased(gamma, chosen, n_rows, settings)
    asymmetric = rejects_symmetry(gamma, chosen.shaped, evidence, settings)
    if len(candidates) > 1 or other_noises:
        process = Process(estimate.solution.drift, settings.continuous, estimate.noise._variogram(settings.dt))
        if not estimate.settled or is_misfit(gamma, process, n_rows, evidence):
            candidates += [rival for noise in other_noises for rival in candidates_for(noise, gamma, n_rows, settings)]
            for rival in better_predictors(candidates, gamma, evidence, settings, estimate.settled):
                attempt = solve_unbiased(gamma, rival, n_rows, settings)
                if attempt.settled:
                    chosen, estimate = rival, attempt
                    break

    drift, solved, definite = estimate.solution
    if settings.on_indefinite == "zero" and not (solved and definite):
        noise = fill_noise(gamma, np.eye(len(drift)), chosen.shaped, settings)
        return Fit(np.zeros_like(drift), noise, chosen.assumed, chosen.t, "zero", True, asymmetric)
    if settings.on_indefinite == "raise" and not solved:
        raise NoSolutionError(
            f"The equation at t={chosen.t * settings.dt:g} has no stationary solution. Try another t or noise, "
            "difference a trending series, or set on_indefinite='repair'."
        )
    status = "solved" if solved else "repaired"
    return Fit(drift, estimate.noise, chosen.assumed, chosen.t, status, estimate.settled, asymmetric)
