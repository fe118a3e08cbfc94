"""What "auto" decides: the noise and the horizon.

The likeliest noise at its efficient horizon is best when that model is right. Real series
seldom fit any model exactly, and then the candidates are compared by how well they predict.
"""

import numpy as np

from skcare._base import diagonals
from skcare._estimation import Sample, Settings, efficient_horizon, fill_noise, long_horizon, shape_optima, solve_drift
from skcare._noise import NoiseModel
from skcare._prediction import error_covariance
from skcare._process import Process, transition
from skcare._selection.ranking import MAX_STACKED_SIZE, STRONG_EVIDENCE, complexity_penalty

_WINDOW = 30

Option = tuple[NoiseModel, int]  # a noise with a first estimate of its shape, and a horizon


def options_for(noise: NoiseModel, sample: Sample, settings: Settings) -> list[Option]:
    """Return the ways to fit one noise family, the best first if the family is right."""
    shapes = [noise]
    if noise.axes:
        shapes = [shaped for shaped, _ in shape_optima(sample, noise, settings.diagonal)]
    # A moving average has no memory for a long horizon to weigh, and would win there only by chance.
    may_go_long = settings.t is None and not (noise.matrix_lags or (noise.fixes_variance and not noise.axes))
    longer = [long_horizon(sample)] if may_go_long and settings.structure != "general" else []
    options = []
    for shaped in shapes:
        t = settings.t or efficient_horizon(sample, shaped, settings)
        options += [(shaped, t)] + [(shaped, s) for s in longer if s > t]
    return options


def better_predictors(options: list[Option], sample: Sample, settings: Settings, first_is_sound: bool) -> list[Option]:
    """Return the options whose one-step error in sample is clearly below the first one's, the best first."""
    gamma, n_rows = sample.gamma, sample.evidence
    window = max(1, int(min(_WINDOW, sample.lags, MAX_STACKED_SIZE // sample.n, n_rows / 4)))

    def cost(noise: NoiseModel, t: int) -> float:
        # Uncorrected fits rank alike and cost a tenth as much. They are exact for the recursion that they solve.
        phi = transition(solve_drift(sample, noise, t, settings).drift, settings.continuous)
        variogram = fill_noise(gamma, phi, noise, settings).variogram
        belief = Process.recursion(phi, variogram, settings.continuous).autocovariance(window)
        errors = diagonals(error_covariance(belief, gamma, window))
        if (errors <= 0).any():
            return np.inf
        return float(n_rows * np.log(errors).sum() + complexity_penalty(noise, n_rows))

    costs = [cost(*option) for option in options]
    bar = costs[0] - STRONG_EVIDENCE * sample.n if first_is_sound else np.inf
    return [options[index] for index in np.argsort(costs, kind="stable") if index and costs[index] < bar]
