"""The drift of any structure, from γ and a noise of known shape."""

import numpy as np

from skcare._data import Sample, Settings
from skcare._fit.general import solve_general
from skcare._fit.root import Root
from skcare._fit.symmetric import is_one_equation, riccati_equation, solve_symmetric
from skcare._noise import NoiseModel
from skcare._riccati import Equation


def solve_drift(sample: Sample, noise: NoiseModel, t: int, settings: Settings) -> Root:
    if not settings.structure.is_tied:
        return solve_general(sample, noise, t, settings)
    equation = riccati_equation(sample.gamma, noise, t, settings)
    if not settings.structure.by_column:
        return solve_symmetric(equation, sample, noise, t, settings)

    def solve_column(i: int) -> Root:
        own = sample.column(i)
        own_noise = noise
        own_equation = Equation(*(coefficient[i, i, None, None] for coefficient in equation))
        if not is_one_equation(noise):
            own_noise = noise.of_column(i)
            own_equation = riccati_equation(own.gamma, own_noise, t, settings)
        return solve_symmetric(own_equation, own, own_noise, t, settings)

    drifts, solved, definite = zip(*map(solve_column, range(sample.n)), strict=True)
    return Root(np.diag(np.ravel(drifts)), all(solved), all(definite))
