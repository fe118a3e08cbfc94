"""Checks of the numbers and matrices that users pass."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from skcare._base.matrices import Array, symmetric_part, unit_scale


def finite_array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
        if np.iscomplexobj(array):
            raise TypeError("complex values")
        array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers; got {value!r}.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity. Pass finite numbers.")
    return array


def square_matrix(value: Any, name: str, n: int | None = None) -> Array:
    matrix = np.atleast_2d(finite_array(value, name))
    n = len(matrix) if n is None else n
    if matrix.shape != (n, n) or n == 0:
        raise ValueError(f"{name} must be a square matrix of shape ({n}, {n}); got shape {np.shape(value)}.")
    return matrix


def symmetric_matrix(value: Any, name: str, n: int | None = None) -> Array:
    matrix = square_matrix(value, name, n)
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise ValueError(f"{name} must be symmetric. If it differs by rounding, average it with its transpose.")
    return symmetric_part(matrix)


def covariance_matrix(value: Any, name: str, n: int | None = None) -> Array:
    matrix = symmetric_matrix(value, name, n)
    scale = unit_scale(matrix)
    if np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] < -1e-8:
        raise ValueError(f"{name} must be positive semidefinite, as a covariance is; it has a negative eigenvalue.")
    return matrix


def standard_deviations(value: Any, name: str, n: int) -> Array:
    """Return one for each of n series; a single number stands for all."""
    if isinstance(value, str | None) or any(
        isinstance(each, bool | np.bool_) for each in np.asarray(value, object).flat
    ):
        raise ValueError(f"{name} must be a standard deviation, or one for each series; got {value!r}.")
    deviations = finite_array(value, name)
    if deviations.shape not in ((), (n,)):
        raise ValueError(
            f"{name} must be one standard deviation, or one for each of the {n} series; got shape {deviations.shape}."
        )
    if (deviations < 0).any():
        raise ValueError(f"{name} holds standard deviations, so it cannot be negative; got {value!r}.")
    return deviations * np.ones(n)


def autocovariance_array(value: Any, last_lag: int = 0) -> Array:
    """Return γ with shape (lags + 1, n, n); a flat array is one series."""
    gamma = finite_array(value, "gamma")
    if gamma.ndim == 1:
        gamma = gamma[:, None, None]
    if gamma.ndim != 3 or gamma.shape[1] != gamma.shape[2]:
        raise ValueError(f"gamma must have shape (lags + 1, n, n); got shape {gamma.shape}.")
    if len(gamma) <= last_lag:
        raise ValueError(f"gamma ends at lag {len(gamma) - 1}, but lag {last_lag} is needed. Compute more lags.")
    return gamma


def whole_number(value: Any, name: str, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number, at least {minimum}; got {value!r}.")
    return int(value)


def positive_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number; got {value!r}.")
    return float(value)


def probability(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value!r}.")
    return float(value)


def one_of(value: Any, name: str, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value


def time_step(dt: Any) -> float:
    """Return the time between rows, where None stands for the discrete model."""
    return 1.0 if dt is None else positive_number(dt, "dt")


def rows_on_grid(span: Any, name: str, dt: float) -> int:
    rows = positive_number(span, name) / dt
    if abs(rows - round(rows)) > 1e-9 * rows:
        raise ValueError(f"{name}={span} must be a multiple of the time between rows, {dt:g}.")
    return round(rows)


def random_generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    return np.random.default_rng(random_state)


def true_or_false(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)
