"""The drift of any structure, from γ and a noise of known shape."""

import numpy as np

from skcare._base import Array, unit_scale
from skcare._data import Sample, Settings
from skcare._fit.general import solve_general
from skcare._fit.root import Root
from skcare._fit.symmetric import is_one_equation, riccati_equation, solve_symmetric
from skcare._noise import NoiseModel
from skcare._riccati import Equation

_FAR_APART = 1e4  # a ratio of two columns' sizes, beyond which their symmetric drift no longer changes


def solve_drift(sample: Sample, noise: NoiseModel, t: int, settings: Settings) -> Root:
    if not settings.structure.is_tied:
        return solve_general(sample, noise, t, settings)
    units = _closer_units(unit_scale(sample.gamma[0]))
    if units.max() > 1.01 and not noise.fixes_variance:
        root = solve_drift(sample.with_gamma(sample.gamma / np.outer(units, units)), noise, t, settings)
        ratios = np.outer(units, 1 / units)
        return root._replace(drift=root.drift * np.minimum(ratios, ratios.T))
    equation = riccati_equation(sample.gamma, noise, t, settings)
    if not settings.structure.by_column:
        return solve_symmetric(equation, sample, noise, t, settings)

    # A diagonal drift has one scalar equation for each column.
    roots = []
    for i in range(sample.n):
        column = sample.column(i)
        if is_one_equation(noise):
            own_noise = noise
            own_equation = Equation(*(coefficient[i, i, None, None] for coefficient in equation))
        else:
            own_noise = noise.of_column(i)
            own_equation = riccati_equation(column.gamma, own_noise, t, settings)
        roots.append(solve_symmetric(own_equation, column, own_noise, t, settings))
    drift = np.diag(np.ravel([root.drift for root in roots]))
    return Root(drift, all(root.solved for root in roots), all(root.definite for root in roots))


def _closer_units(scale: Array) -> Array:
    """Return units in which no column is far larger than the next smaller one. Rounding would lose the smaller."""
    order = np.argsort(scale)
    units = np.ones(len(scale))
    units[order[1:]] = np.cumprod((scale[order[1:]] / scale[order[:-1]] / _FAR_APART).clip(1))
    return units
