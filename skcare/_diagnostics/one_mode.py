"""One mode of a fit, as a series of its own."""

from dataclasses import replace
from typing import Any

from skcare._base import Array, Points, whole_number
from skcare._estimators import fitted_model
from skcare._process import combinations


def weights_of_mode(estimator: Any, mode: int) -> Array:
    model = fitted_model(estimator)
    if whole_number(mode, "mode", 0) >= model.n:
        raise ValueError(f"mode counts from 0, the slowest, to {model.n - 1}; got {mode}.")
    if model.fit.status == "zero":
        raise ValueError("The drift was set to zero, so it has no modes. Refit with on_indefinite='repair'.")
    return combinations(model.process)[0][mode]


def projected(points: Points, weights: Array) -> Points:
    """A row that lacks a column of the mode is missing."""
    used = weights != 0
    column = weights[used, None]
    return replace(points, values=points.values[:, used] @ column, variances=points.variances[:, used] @ column**2)
