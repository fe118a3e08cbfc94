"""The unrestricted drift, from the increment equations."""

import numpy as np

from skcare._base import Array, Modes, fixed_point, unit_scale
from skcare._estimation.regression import regress
from skcare._estimation.scale import fill_noise
from skcare._estimation.settings import Settings
from skcare._estimation.stationarity import Solution, stationary_drift
from skcare._noise import MovingAverageNoise, Noise, WhiteNoise
from skcare._process import Process, transition


def solve_general(gamma: Array, noise: Noise, t: int, n_rows: float, settings: Settings) -> Solution:
    """Regress on the lags up to t.

    That is exact for short memory. A longer memory reaches past the filter, so then seek the
    drift whose own autocovariance gives the same regression as the sample's.
    """
    continuous = settings.continuous

    def solution_near(phi: Array) -> Solution:
        modes = Modes.of(phi)
        return Solution(*stationary_drift(modes, modes.values, n_rows, continuous), definite=True)

    target = regress(gamma, noise, t - 1, settings.dt).phi
    if isinstance(noise, WhiteNoise | MovingAverageNoise):
        return solution_near(target)
    units = np.outer(unit_scale(gamma[0]), 1 / unit_scale(gamma[0]))

    def step(scaled: Array) -> tuple[Array, Solution]:
        solution = solution_near(scaled * units)
        phi = transition(solution.drift, continuous)
        process = Process.recursion(phi, fill_noise(gamma, phi, noise, settings)._variogram(settings.dt), continuous)
        return (phi + target - regress(process.autocovariance(t), noise, t - 1, settings.dt).phi) / units, solution

    solution, settled = fixed_point(step, target / units)
    return solution._replace(solved=solution.solved and settled)
