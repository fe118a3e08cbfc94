"""An index read as the time that has passed, with no grid."""

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._clock.durations import UNITS, natural_unit

_EVEN = 1e-6  # of a step, which is far above the rounding of fractional labels


def as_instants(times: pd.Index) -> pd.Index:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def elapsed(times: pd.Index, origins: pd.Index, unit: str | None) -> Array:
    """Return the time since the origins. Dates and durations need a unit, and numbers have none."""
    times, origins = as_instants(times), as_instants(origins)
    if (times.dtype.kind in "mM") != (unit is not None):
        raise ValueError(
            f"The times must be {'dates or durations' if unit else 'numbers'}, as in fit; got {times.dtype}."
        )
    if unit is None:
        return np.asarray(times.to_numpy() - origins.to_numpy(), float)
    return np.asarray((times - origins) / UNITS[unit], float)


def since_starts(times: pd.Index, lengths: Array, unit: str | None) -> Array:
    return elapsed(times, times[np.cumsum(lengths) - lengths].repeat(lengths), unit)


def later_by(origins: pd.Index, spans: Array, unit: str | None) -> pd.Index:
    origins = as_instants(origins)
    if unit is None:
        return origins + (spans.astype(int) if (spans % 1 == 0).all() else spans)
    return origins + (pd.to_timedelta(spans * UNITS[unit].value).round("us" if unit != "nanosecond" else "ns"))


def usual_step(times: pd.Index, lengths: Array) -> tuple[float, str | None]:
    """Return a typical time between rows, and its unit. Where rows come in bursts the median would be too short."""
    unit = "second" if as_instants(times).dtype.kind in "mM" else None
    gaps = _gaps(since_starts(times, lengths, unit), lengths)
    if not len(gaps):
        raise ValueError("No recording has two rows, so there is no time between them. Add rows.")
    step = float(max(np.median(gaps), np.minimum(gaps, np.quantile(gaps, 0.95)).mean() / 2))
    if unit is None:
        return float(f"{step:.12g}"), None
    unit = natural_unit(duration := pd.Timedelta(max(round(step * 1e9), 1)))
    return duration / UNITS[unit], unit


def is_even(steps: Array, lengths: Array) -> bool:
    """Say whether each row comes one step after the last."""
    return bool((np.abs(_gaps(steps, lengths) - 1) < _EVEN).all())


def _gaps(times: Array, lengths: Array) -> Array:
    return np.delete(np.diff(times), np.cumsum(lengths)[:-1] - 1)
