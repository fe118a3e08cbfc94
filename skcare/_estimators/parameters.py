"""From an estimator's parameters to settings in rows."""

from typing import Any

from skcare._core.arguments import one_of, positive_number
from skcare._core.settings import Settings, shortest_horizon
from skcare._core.specification import as_noise
from skcare._warn import warn


def read_settings(params: dict[str, Any], n: int) -> Settings:
    continuous = "dt" in params
    dt = positive_number(params.get("dt", 1.0), "dt")
    t = None if _is_auto(params["t"]) else _rows(params["t"], "t", dt)
    delta = 1 if params["delta"] is None else _rows(params["delta"], "delta", dt)
    noise = None if _is_auto(params["noise"]) else as_noise(params["noise"], n, continuous)
    structure = one_of(params["structure"], "structure", ("symmetric",))
    on_indefinite = one_of(params["on_indefinite"], "on_indefinite", ("repair", "zero", "raise"))
    if t is not None and t <= delta:
        raise ValueError(f"t={t * dt:g} must be greater than delta={delta * dt:g}. Raise t, or set t='auto'.")
    if t is not None and t < (shortest := shortest_horizon(noise, delta)):
        raise ValueError(f"t={t * dt:g} is too short to tell the drift from {noise!r}. Use t >= {shortest * dt:g}.")
    return Settings(continuous, dt, t, delta, noise, structure, on_indefinite)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _rows(span: Any, name: str, dt: float) -> int:
    exact = positive_number(span, name) / dt
    rows = max(1, round(exact))
    if abs(rows - exact) > 1e-6 * exact:
        warn(f"{name}={span} is not a multiple of the time between rows, {dt:g}. Using {name}_={rows * dt:g}.")
    return rows
