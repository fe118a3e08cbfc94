"""What "auto" decides: the noise and the horizon.

The likeliest noise at its efficient horizon is best when that model is right. Real series
seldom fit any model exactly, and then the candidates are compared by how well they predict.
"""

import numpy as np

from skcare._base import Array, diagonals
from skcare._estimation import (
    MAX_STACKED_SIZE,
    STRONG_EVIDENCE,
    Candidate,
    Settings,
    complexity_penalty,
    efficient_horizon,
    estimates_hurst,
    fill_noise,
    filter_order,
    hurst_optima,
    long_horizon,
    ranked_noises,
    solve_drift,
)
from skcare._noise import MovingAverageNoise, Noise
from skcare._prediction import error_covariance
from skcare._process import Process, transition

_WINDOW = 30


def candidate_noises(gamma: Array, n_rows: float, settings: Settings) -> list[Noise]:
    if settings.noise is not None:
        return [settings.noise]
    longest = settings.t or len(gamma) - 1
    max_q = longest - 2 if longest >= settings.delta + 2 else 0
    return ranked_noises(gamma, min(n_rows, 1e9), settings.diagonal, max_q)


def candidates_for(assumed: Noise, gamma: Array, n_rows: float, settings: Settings) -> list[Candidate]:
    """Return the ways to fit one noise family, the best first if the family is right."""
    shapes = [assumed]
    if estimates_hurst(assumed):
        order, per_column = filter_order(len(gamma) - 1, n_rows), assumed.hurst == "per_column"
        shapes = [assumed._with(hurst=hurst) for hurst in hurst_optima(gamma, order, settings.diagonal, per_column)]
    # A moving average has no memory for a long horizon to weigh, and would win there only by chance.
    may_go_long = settings.t is None and not (assumed._is_known() or isinstance(assumed, MovingAverageNoise))
    longer = [long_horizon(gamma, n_rows)] if may_go_long and settings.structure != "general" else []
    candidates = []
    for shaped in shapes:
        t = settings.t or efficient_horizon(gamma, shaped, n_rows, settings)
        candidates += [Candidate(assumed, shaped, t)] + [Candidate(assumed, shaped, s) for s in longer if s > t]
    return candidates


def better_predictors(
    candidates: list[Candidate], gamma: Array, n_rows: float, settings: Settings, first_is_sound: bool
) -> list[Candidate]:
    """Return the candidates whose one-step error in sample is clearly below the first one's, the best first."""
    n = gamma.shape[1]
    window = max(1, int(min(_WINDOW, len(gamma) - 1, MAX_STACKED_SIZE // n, n_rows / 4)))

    def cost(candidate: Candidate) -> float:
        # Uncorrected fits rank alike and cost a tenth as much. They are exact for the recursion that they solve.
        drift = solve_drift(gamma, candidate.shaped, candidate.t, n_rows, settings).drift
        phi = transition(drift, settings.continuous)
        noise = fill_noise(gamma, phi, candidate.shaped, settings)._variogram(settings.dt)
        belief = Process.recursion(phi, noise, settings.continuous).autocovariance(window)
        errors = diagonals(error_covariance(belief, gamma, window))
        if (errors <= 0).any():
            return np.inf
        return float(n_rows * np.log(errors).sum() + complexity_penalty(candidate.assumed, n, n_rows))

    costs = [cost(candidate) for candidate in candidates]
    bar = costs[0] - STRONG_EVIDENCE * n if first_is_sound else np.inf
    return [candidates[index] for index in np.argsort(costs, kind="stable") if index and costs[index] < bar]
