"""From an estimator's parameters to settings in rows."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, one_of, positive_number, standard_deviations, true_or_false, warn
from skcare._data import Settings
from skcare._estimators.masks import read_structure
from skcare._likelihood import WIDEST_CONDITIONAL
from skcare._noise import NoiseModel
from skcare._tables import UNITS, Table, is_duration, natural_unit, needs_values, read_duration, step_of
from skcare.exceptions import ModelWarning


@dataclass(kw_only=True, eq=False, repr=False)
class Parameters:
    """Those that shape a fit, in the estimators and the forecasters alike. Only the Langevin model has a `dt` too."""

    t: Any = "auto"
    delta: Any = None
    noise: Any = "auto"
    measurement_error: Any = "auto"
    structure: Any = "auto"
    on_indefinite: str = "repair"
    group_means: Any = "auto"
    shrinkage: Any = None
    trend: Any = "auto"
    seasons: Any = "auto"
    breaks: Any = "auto"
    outliers: Any = "auto"
    forcing: Any = False
    box_cox: Any = "auto"


def own_params(owner: Any, continuous: bool) -> dict[str, Any]:
    """Read those of the fit from the attributes, since a subclass may fix some of them or add others."""
    names = [field.name for field in fields(Parameters)] + ["dt"] * continuous
    return {name: getattr(owner, name) for name in names}


def left_open(params: dict[str, Any], settings: Settings) -> set[str]:
    """Return the parameters of the mean that the data are to settle. A bare v(t) asks for the paper's plain model."""
    for name in ("outliers", "box_cox"):
        if not (is_auto(params[name]) or params[name] is False or params[name] is None):
            raise ValueError(f"{name} must be 'auto' or False; got {params[name]!r}.")
    names = () if settings.is_verbatim else ("trend", "seasons", "breaks", "outliers", "group_means")
    return {name for name in names if is_auto(params[name])}


def is_by_index(params: dict[str, Any]) -> bool:
    return isinstance(params.get("dt"), str) and params["dt"] == "index"


def read_settings(params: dict[str, Any], table: Table, columns: list[Any] | None = None) -> Settings:
    continuous = "dt" in params
    step = params.get("dt", 1.0)
    n = table.values.shape[1]
    by_index = is_by_index(params)
    structure = read_structure(params["structure"], columns, n)
    shrinkage = _shrinkage(params["shrinkage"])
    by_value = table.variances is not None and bool(table.variances.any())
    if by_index:
        dt, unit = step_of(table)
        may_be_sparse = structure.width <= WIDEST_CONDITIONAL and not shrinkage
        by_value = by_value or needs_values(table.timed(dt, unit).points, may_be_sparse)
    else:
        unit = natural_unit(read_duration(step, "dt")) if is_duration(step) else None
        dt = _time(step, "dt", unit)
    if by_value:
        if not is_auto(params["t"]) or params["delta"] is not None:
            warn(
                "At uneven times, or with errors, the drift comes from the likelihood, so t and delta have no effect.",
                ModelWarning,
            )
        params = {**params, "t": "auto", "delta": None}
    t = None if is_auto(params["t"]) else _rows(params["t"], "t", dt, unit)
    delta = 1 if params["delta"] is None else _rows(params["delta"], "delta", dt, unit)
    noise = None if is_auto(params["noise"]) else NoiseModel.of(_in_units(params["noise"], unit), n, dt, continuous)
    on_indefinite = one_of(params["on_indefinite"], "on_indefinite", ("repair", "zero", "raise"))
    # The paper's equation has no delta in it, and holds from one row on.
    if t is not None and t <= delta and not (noise and noise.fixes_variance and delta == 1):
        raise ValueError(f"t={t * dt:g} must be greater than delta={delta * dt:g}. Raise t, or set t='auto'.")
    shortest = noise.shortest_horizon(delta) if noise else 0
    if t is not None and noise and delta < t < shortest:
        raise ValueError(
            f"t={t * dt:g} is too short to tell the drift from {noise.given!r}. Use t >= {shortest * dt:g}."
        )
    if not structure.is_tied and noise and noise.is_verbatim:
        raise ValueError(
            "v(t) is symmetric, so it cannot fix a general drift. Pass a noise object, or use structure='symmetric'."
        )
    error = _measurement_error(_by_name(params["measurement_error"], columns), noise, n)
    flags: dict[str, Any] = {
        "group_means": not is_auto(params["group_means"]) and true_or_false(params["group_means"], "group_means"),
        "may_loosen": is_auto(params["structure"]) and not (noise and noise.is_verbatim),
        "box_cox": is_auto(params["box_cox"]),
        "by_index": by_index,
        "by_value": by_value,
    }
    return Settings(continuous, structure, dt, t, delta, noise, on_indefinite, unit, error, shrinkage, **flags)


def _in_units(noise: Any, unit: str | None) -> Any:
    def read(time: Any) -> Any:
        if isinstance(time, list | tuple):  # one for each column
            return [read(each) for each in time]
        if isinstance(time, str) and time == "per_column":
            return time
        return _time(time, "timescale", unit) if is_duration(time) else time

    return NoiseModel.with_timescale(noise, read)


def _by_name(errors: Any, columns: list[Any] | None) -> Any:
    errors = errors.to_series() if getattr(errors, "indexes", None) and errors.ndim == 1 else errors  # an xarray
    if not isinstance(errors, Mapping | pd.Series):
        return errors
    if columns is None and isinstance(errors, pd.Series):
        return errors
    if columns is None or set(errors.keys()) != set(columns):
        raise ValueError(f"measurement_error names {list(errors.keys())}, but the columns are {columns}. Name each.")
    return [errors[column] for column in columns]


def _measurement_error(value: Any, noise: NoiseModel | None, n: int) -> bool | str | Array:
    if is_auto(value):
        return "auto" if noise is None else False
    if isinstance(value, str | None):
        raise ValueError(f"measurement_error must be 'auto', True, False or standard deviations; got {value!r}.")
    if not isinstance(value, bool | np.bool_):
        return standard_deviations(value, "measurement_error", n)
    if value and noise and (noise.matrix_lags or noise.is_verbatim):
        cause = "a bare v(t) is taken at its word" if noise.is_verbatim else "it looks just like a moving average"
        raise ValueError(
            f"A measurement error cannot be estimated beside this noise, since {cause}. Give its standard "
            "deviations, use another noise, or set measurement_error=False."
        )
    return bool(value)


def _shrinkage(value: Any) -> float | str | None:
    if value is None or is_auto(value):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"shrinkage must be None, 'auto' or a number from 0 to 1; got {value!r}.")
    return float(value)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _time(value: Any, name: str, unit: str | None) -> float:
    if is_duration(value) != (unit is not None):
        wanted = (
            "a duration, since dt is one" if unit else "a positive number; durations need a Langevin dt such as '5min'"
        )
        raise ValueError(f"{name} must be {wanted}. Got {value!r}.")
    return positive_number(value, name) if unit is None else read_duration(value, name) / UNITS[unit]


def _rows(span: Any, name: str, dt: float, unit: str | None) -> int:
    exact = _time(span, name, unit) / dt
    rows = max(1, round(exact))
    if abs(rows - exact) > 1e-6 * exact:
        warn(
            f"{name}={span} is not a multiple of the time between rows, {dt:g}. Using {name}_={rows * dt:g}.",
            ModelWarning,
        )
    return rows
