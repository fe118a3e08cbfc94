"""One noise and one horizon, solved with the biases of the sample autocovariance removed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcare._base import TIGHT, Array, fixed_point, unit_scale
from skcare._estimation.drift import solve_drift
from skcare._estimation.likelihood import filter_order, refine_hurst
from skcare._estimation.scale import fill_noise
from skcare._estimation.settings import Settings, lags_needed
from skcare._estimation.stationarity import Solution
from skcare._noise import FractionalNoise, KnownNoise, Noise
from skcare._process import Process, increment_gain, sampling_bias, transition, variance_of_mean


class Candidate(NamedTuple):
    assumed: Noise  # as given or chosen: what is None here is estimated
    shaped: Noise  # the same, with a first estimate of any Hurst index
    t: int


class Estimate(NamedTuple):
    solution: Solution
    noise: Noise  # with every field filled
    bias: Array  # what was taken off γ; it broadcasts over the lags that were used
    settled: bool = True


def estimates_hurst(assumed: Noise) -> bool:
    return isinstance(assumed, FractionalNoise) and not assumed._shape_is_known()


def lags_used(gamma: Array, candidate: Candidate, n_rows: float, settings: Settings) -> int:
    order = filter_order(len(gamma) - 1, n_rows) if estimates_hurst(candidate.assumed) else 0
    return max(candidate.t, order + 1, lags_needed(replace(settings, t=None, noise=candidate.assumed)))


def with_refined_hurst(gamma: Array, candidate: Candidate, n_rows: float, settings: Settings) -> Noise:
    if not estimates_hurst(candidate.assumed):
        return candidate.shaped
    order, near, gain = filter_order(len(gamma) - 1, n_rows), candidate.shaped.hurst, None
    if settings.continuous and np.ndim(near) and not settings.diagonal:
        # Within a row the drift leaks each column's noise into the others.
        drift = solve_drift(gamma, candidate.shaped, candidate.t, n_rows, settings).drift
        gain = increment_gain(transition(drift, continuous=True), continuous=True)
    return candidate.shaped._with(hurst=refine_hurst(gamma, order, settings.diagonal, near, gain))


def solve_unbiased(
    gamma: Array, candidate: Candidate, n_rows: float, settings: Settings, start: Array | None = None
) -> Estimate:
    """Find the model that is recovered from γ less that same model's biases. `start` is a bias to refine."""
    if isinstance(candidate.assumed, KnownNoise):
        solution = solve_drift(gamma, candidate.assumed, candidate.t, n_rows, settings)
        return Estimate(solution, candidate.assumed, np.zeros_like(gamma[:1]))
    gamma = gamma[: lags_used(gamma, candidate, n_rows, settings) + 1]
    units = np.outer(unit_scale(gamma[0]), unit_scale(gamma[0]))

    def step(scaled_bias: Array) -> tuple[Array, Estimate]:
        corrected = gamma - scaled_bias * units
        np.linalg.cholesky(corrected[0])  # an overshoot raises here, and the iteration retreats
        shaped = with_refined_hurst(corrected, candidate, n_rows, settings)
        solution = solve_drift(corrected, shaped, candidate.t, n_rows, settings)
        noise = fill_noise(corrected, transition(solution.drift, settings.continuous), shaped, settings)
        process = Process(solution.drift, settings.continuous, noise._variogram(settings.dt))
        bias = -variance_of_mean(process, n_rows, gamma[0])[None]
        if settings.continuous:
            bias = bias + sampling_bias(process, len(gamma) - 1)
        return bias / units, Estimate(solution, noise, scaled_bias * units)

    # A fit needs the bias only to well within its sampling error. A derivative by differences needs all of it.
    tolerance = TIGHT if start is not None else float(np.clip(0.2 / n_rows, TIGHT, 1e-4))
    if start is None:
        start = np.zeros_like(gamma if settings.continuous else gamma[:1])
    estimate, settled = fixed_point(step, start / units, tolerance)
    return estimate._replace(settled=settled)
