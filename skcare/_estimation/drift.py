"""The drift of any structure, from γ and a noise of known shape."""

import numpy as np

from skcare._base import Array
from skcare._estimation.general import solve_general
from skcare._estimation.settings import Settings
from skcare._estimation.stationarity import Solution
from skcare._estimation.symmetric import is_one_equation, riccati_equation, solve_symmetric
from skcare._noise import Noise
from skcare._riccati import Equation


def solve_drift(gamma: Array, noise: Noise, t: int, n_rows: float, settings: Settings) -> Solution:
    if settings.structure == "general":
        return solve_general(gamma, noise, t, n_rows, settings)
    equation = riccati_equation(gamma, noise, t, settings)
    if not settings.diagonal:
        return solve_symmetric(equation, gamma, noise, t, n_rows, settings)

    def solve_column(i: int) -> Solution:
        own_gamma, own_noise = gamma[:, i, i, None, None], noise
        own_equation = Equation(*(coefficient[i, i, None, None] for coefficient in equation))
        if not is_one_equation(noise):
            own_noise = noise._of_column(i)
            own_equation = riccati_equation(own_gamma, own_noise, t, settings)
        return solve_symmetric(own_equation, own_gamma, own_noise, t, n_rows, settings)

    drifts, solved, definite = zip(*map(solve_column, range(gamma.shape[1])), strict=True)
    return Solution(np.diag(np.ravel(drifts)), all(solved), all(definite))
