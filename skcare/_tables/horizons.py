"""Forecast horizons."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._forecast import require_steps
from skcare._tables.durations import UNITS, is_duration, read_duration
from skcare._tables.elapsed import as_instants, elapsed, since_starts
from skcare._tables.grid import Grid
from skcare._tables.layout import Layout
from skcare._tables.times import ordered_times


def read_steps(fh: Any, n: int) -> tuple[int, ...]:
    """Return the steps ahead. As in sktime, a single number k means 1 to k."""
    if isinstance(fh, Integral) and not isinstance(fh, bool):
        require_steps(int(fh), n)
        steps = np.arange(1, int(fh) + 1)
    else:
        require_steps(len(fh) if isinstance(fh, range) else 0, n)
        steps = np.asarray(fh.to_numpy() if hasattr(fh, "to_numpy") else fh)
    if steps.ndim != 1 or not steps.size or steps.dtype.kind not in "iu" or steps.min() < 1:
        raise ValueError(
            f"fh must be a positive whole number of rows, a list of them such as [1, 5], or dates as pd.to_datetime "
            f"gives them; got {fh!r}."
        )
    return tuple(steps.tolist())


def are_labels(fh: Any) -> bool:
    """Say whether a horizon names its rows: by dates, by periods, or as an absolute one of sktime's."""
    if hasattr(fh, "is_relative"):
        return not fh.is_relative
    return isinstance(_as_index(fh), pd.DatetimeIndex | pd.PeriodIndex)


def read_labels_ahead(fh: Any, n: int, end: tuple[Grid, Array] | None) -> tuple[Array, pd.Index]:
    """Return the steps from each recording's last key to these labels, by recording; and the labels, end to end."""
    if end is None:
        raise ValueError("fh holds labels, but the series has none. Count steps ahead, as in fh=[1, 5].")
    grid, last = end
    labels = grid.labels.of_horizon(_as_index(fh))
    keys = grid.labels.keys(labels)
    require_steps(len(keys), n)
    if not len(keys) or labels.hasnans or keys.min() <= last.max():
        raise ValueError(f"fh must hold labels after the last row, {grid.labels.text(last.max())}; got {fh!r}.")
    return np.array([grid.steps_to(key, keys) for key in last]), labels.append([labels] * (len(last) - 1)) if len(
        last
    ) > 1 else labels


def _as_index(fh: Any) -> pd.Index:
    fh = fh.to_pandas() if hasattr(fh, "is_relative") else fh
    return pd.Index(fh if pd.api.types.is_list_like(fh) else [fh], tupleize_cols=False)


def read_times_ahead(fh: Any, n: int, ends: pd.Index, unit: str | None) -> tuple[Array, pd.Index | None]:
    """Return the times past each of the ends, by end; and their labels, if they were given as such."""
    is_absolute = not getattr(fh, "is_relative", True)
    if isinstance(fh, Integral | range):
        fh = read_steps(fh, n)
    given = _as_index(fh)
    dates = ordered_times(given) if len(given) and isinstance(given[0], str) else None
    if dates is not None:
        given = dates
    if len(given) and all(map(is_duration, given[:100])):
        given = pd.TimedeltaIndex([read_duration(each, "fh") for each in given])
    given, count, labels = as_instants(given), len(given), None
    require_steps(count, n)
    if is_absolute or given.dtype.kind == "M":
        labels = given[np.tile(np.arange(count), len(ends))].rename(ends.name)
        ahead = elapsed(labels, ends.repeat(count), unit).reshape(len(ends), -1)
    elif given.dtype.kind == "m" and unit:
        ahead = np.tile(given / UNITS[unit], (len(ends), 1))
    else:
        ahead = np.tile(given.to_numpy(float) if given.dtype.kind in "iuf" else [np.nan], (len(ends), 1))
    if not count or not (np.isfinite(ahead) & (ahead > 0)).all():
        kinds = "numbers, durations or dates" if unit else "numbers"
        raise ValueError(f"With dt='index', fh must hold times after the last row, as {kinds}; got {fh!r}.")
    return ahead, labels


def times_ahead(steps: Array, end: tuple[Grid, Array]) -> pd.Index:
    """Return the times at these steps after each recording's last key, end to end."""
    grid, last = end
    keys, position = np.unique(last, return_inverse=True)
    ahead = np.array([grid.keys_after(key, steps) for key in keys])[position]
    return grid.with_freq(grid.labels.index(ahead.ravel()))


def labels_ahead(steps: Array, end: tuple[Grid, Array] | None, count: int) -> pd.Index:
    """Return the labels of `count` recordings' forecasts, from the grid and each recording's last key."""
    if end is None or (end[0].labels.dtype.kind == "f" and not end[0].is_regular):
        return pd.Index(np.tile(steps, count), name="step")
    return times_ahead(steps, end)


def wrap_forecasts(values: Array, labels: Callable[[], pd.Index], layout: Layout, ids: pd.Index | None) -> Any:
    """Label forecasts of shape (recordings, steps, n)."""
    if layout.container == "array":
        return list(values) if layout.is_list else np.concatenate(values)
    times = labels()
    steps = values.shape[1]
    if layout.is_list:
        return [layout.wrap(own, times[k * steps :][:steps]) for k, own in enumerate(values)]
    return layout.wrap(np.concatenate(values), with_ids(times, ids))


def with_ids(times: pd.Index, ids: pd.Index | None) -> pd.Index:
    """Return the labels of forecasts, below those of their recordings."""
    if ids is None:
        return times
    parts = (ids.repeat(len(times) // len(ids)), times)
    return pd.MultiIndex.from_arrays([part.get_level_values(level) for part in parts for level in range(part.nlevels)])


def read_times(times: Any, unit: str | None) -> tuple[pd.Index, Array]:
    """Return the times at which to draw a path, as labels and as the time since the first."""
    index = pd.Index(times, tupleize_cols=False) if np.ndim(times) == 1 else None
    found = None if index is None or not len(index) else ordered_times(index.rename(index.name or "time"))
    if index is None or found is None or (found.dtype.kind == "f" and not np.isfinite(found).all()):
        raise ValueError(f"n_samples must be a number of rows, or a list of increasing times; got {times!r}.")
    if unit is None and as_instants(found).dtype.kind in "mM":
        raise ValueError("The drift is per unit of a plain number, so the times must be numbers, not dates.")
    return index, since_starts(found, np.array([len(found)]), unit if as_instants(found).dtype.kind in "mM" else None)
