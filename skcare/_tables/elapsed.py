"""An index read as the time that has passed, with no grid."""

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._tables.durations import UNITS, natural_unit

_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # in a second


def as_instants(times: pd.Index) -> pd.Index:
    """Return the start of each period. Other labels stay as they are."""
    if not isinstance(times, pd.PeriodIndex):
        return times
    try:
        return times.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:  # nanoseconds reach only from 1677 to 2262, and tree rings begin earlier
        seconds = times.asfreq("s", how="start").asi8
        return pd.DatetimeIndex(seconds.astype("datetime64[s]"), name=times.name)


def elapsed(times: pd.Index, origins: pd.Index, unit: str | None) -> Array:
    """Return the time since the origins. Dates and durations need a unit, and numbers have none."""
    times = as_instants(times)
    origins = as_instants(origins)
    if (times.dtype.kind in "mM") != (unit is not None):
        raise ValueError(
            f"The times must be {'dates or durations' if unit else 'numbers'}, as in fit; got {times.dtype}."
        )
    if unit is None:
        return np.asarray(times.to_numpy() - origins.to_numpy(), float)
    if (getattr(times, "tz", None) is None) != (
        getattr(origins, "tz", None) is None
    ) or times.dtype.kind != origins.dtype.kind:
        raise ValueError(f"Times of the type {times.dtype} cannot be compared with {origins.dtype}. Convert them.")
    # Whole seconds apart from their fractions, since pandas' durations end at 292 years.
    (seconds, part), (start, start_part) = (np.divmod(each.asi8, _TICKS[each.unit]) for each in (times, origins))
    return (seconds - start + (part / _TICKS[times.unit] - start_part / _TICKS[origins.unit])) / (
        UNITS[unit].value / 1e9
    )


def since_starts(times: pd.Index, lengths: Array, unit: str | None) -> Array:
    return elapsed(times, times[np.cumsum(lengths) - lengths].repeat(lengths), unit)


def later_by(origins: pd.Index, spans: Array, unit: str | None) -> pd.Index:
    origins = as_instants(origins)
    if unit is None:
        return origins + (spans.astype(int) if (spans % 1 == 0).all() else spans)
    ticks = "ns" if unit.endswith(("microsecond", "nanosecond")) else "us"
    try:
        count = (spans * (UNITS[unit].value / 1e9 * _TICKS[ticks])).round()
        if count.max(initial=0) < 2**62:
            return origins + pd.TimedeltaIndex(count.astype(f"timedelta64[{ticks}]"))
    except (OverflowError, ValueError):
        pass
    raise ValueError(f"The horizon runs past the last date that the index can hold. Numbers in fh count {unit}s.")


def usual_step(times: pd.Index, lengths: Array) -> tuple[float, str | None]:
    """Return a step and its unit. It is short enough to show fast reversion, but not as short as within bursts."""
    unit = "second" if as_instants(times).dtype.kind in "mM" else None
    gaps = gaps_within(since_starts(times, lengths, unit), lengths)
    if not len(gaps):
        raise ValueError("No recording has two rows, so there is no time between them. Add rows.")
    step = float(max(np.quantile(gaps, 0.25), np.minimum(gaps, np.quantile(gaps, 0.95)).mean() / 4))
    if unit is None:
        return float(f"{step:.12g}"), None
    unit = natural_unit(pd.Timedelta(round(np.clip(max(step, np.median(gaps)), 1e-9, 1e6) * 1e9)))
    return float(f"{step / (UNITS[unit].value / 1e9):.15g}"), unit


def gaps_within(times: Array, lengths: Array) -> Array:
    return np.delete(np.diff(times), np.cumsum(lengths)[:-1] - 1)
