"""From a table to values with times and errors of their own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._clock import Clock, Labels, is_even, ordered_times, since_starts, times_of_recordings
from skcare._estimation import Settings
from skcare._io.containers import in_memory
from skcare._io.layout import Layout
from skcare._io.seen import Seen
from skcare._io.table import Table
from skcare._moments import Points


def with_times(table: Table) -> Table:
    """Return the table with its index read as times, for dt="index"."""
    if table.times is not None:
        return table
    index, groups = table.index, table.groups
    if groups and groups.indexes and all(own is not None for own in groups.indexes):
        index = pd.Index([], int).append(groups.indexes)
        if (
            len(kinds := {str(getattr(own, "dtype", None)) for own in groups.indexes}) > 1
            and index.dtype.kind not in "iuf"
        ):
            raise ValueError(
                f"The recordings count time in different ways: {sorted(kinds)}. Give them one type of index."
            )
    if index is None or index.dtype.kind not in "iuf":
        raise ValueError(
            "dt='index' takes each row's time from the index, but X has no increasing numbers, dates or durations "
            "there. Pass a pandas object, as in pd.DataFrame(X, index=times)."
        )
    index = index.rename("time")  # so that it is not excused as leftover row numbers
    times = (
        ordered_times(index)
        if groups is None
        else times_of_recordings(groups.gathered(index), groups.lengths, groups.name)
    )
    return replace(table, times=times)


def with_errors(table: Table, errors: Any) -> Table:
    """Return the table with the variance of each value's error."""
    if errors is None:
        return table
    table = replace(table, values=in_memory(table.values))
    groups, (n_rows, n) = table.groups, table.values.shape
    if groups is not None and groups.indexes is not None:
        if not isinstance(errors, list | tuple) or len(errors) != len(groups.lengths):
            raise ValueError(f"errors must be a list with an item for each of the {len(groups.lengths)} recordings.")
        parts = zip(errors, groups.indexes, groups.lengths, strict=True)
        found = np.concatenate([_shaped(own, index, table.layout, (length, n)) for own, index, length in parts])
    else:
        found = _shaped(errors, table.index, table.layout, (n_rows, n))
        found = found if groups is None else groups.gathered(found)
    found = np.where(np.isnan(table.values) & ~np.isfinite(found), 0, found)
    if (bad := ~(np.isfinite(found) & (found >= 0))).any():
        raise ValueError(
            f"errors holds standard errors, which cannot be negative, missing or infinite; got {found[bad][0]:g}. To "
            "leave a value out, make it NaN in X."
        )
    return replace(table, variances=found**2)


def _shaped(errors: Any, index: pd.Index | None, layout: Layout, shape: tuple[int, int]) -> Array:
    if isinstance(errors, pd.Series | pd.DataFrame) and index is not None and len(errors) == shape[0]:
        if not (errors.index.equals(index) or errors.index.equals(pd.RangeIndex(shape[0]))):
            if not (index.is_unique and errors.index.is_unique and errors.index.isin(index).all()):
                raise ValueError("errors and X have different indexes. Give errors that of X, or pass an array.")
            errors = errors.reindex(index)
        if errors.ndim == 2 and errors.columns.is_unique and set(errors.columns) == set(layout.columns or ()):
            errors = errors[layout.columns]
    try:
        found = (
            errors.to_numpy(float, na_value=np.nan)
            if isinstance(errors, pd.Series | pd.DataFrame)
            else np.asarray(in_memory(errors), float)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"errors must hold real numbers, in the shape of X: {error}") from None
    if found.shape != shape and not (shape[1] == 1 and found.shape == shape[:1]):
        raise ValueError(
            f"errors must have the shape of X, {shape}; got {found.shape}. For one error in a whole column, set "
            "measurement_error."
        )
    return found.reshape(shape)


def steps_of(table: Table, settings: Settings) -> Array:
    """Return each row's time in steps of dt."""
    if settings.by_index:
        return since_starts(table.times, table.lengths, settings.time_unit) / settings.dt
    return (np.arange(len(table.values)) if table.rows is None else table.rows).astype(float)


def points_of(table: Table, settings: Settings, always: bool = False) -> Points | None:
    """Return the table as points, unless its rows are evenly spaced and alike in their errors."""
    has_errors = table.variances is not None and table.variances.any()
    if not (settings.by_index or has_errors or always):
        return None
    times = steps_of(table, settings)
    if (is_on_grid := not settings.by_index or is_even(times, table.lengths)) and not (has_errors or always):
        return None
    values = np.array(table.values, float)
    variances = np.zeros_like(values) if table.variances is None else table.variances
    return Points(
        times.round() if is_on_grid else times,
        values,
        variances,
        table.lengths,
        settings.group_means and len(table.lengths) > 1,
        is_on_grid,
    )


def take_in_points(table: Table, settings: Settings) -> Seen | None:
    """Return what is kept of a table that cannot be reduced to sums, or None if it can."""
    if not settings.by_index and table.variances is None:
        return None
    table, clock, ends = replace(table, values=in_memory(table.values)), None, np.zeros(0, int)
    if table.times is not None:
        labels = Labels.of(table.times)
        keys = labels.keys(table.times)
        clock = Clock.of(table.times) if table.groups is None else Clock.of_recordings(labels, keys, table.lengths)
        table, ends = table if settings.by_index else table.on(clock.grid), keys[np.cumsum(table.lengths) - 1]
    if (points := points_of(table, settings)) is None:
        return None
    if table.groups is None:
        return Seen(points, clock)
    ids = table.groups.ids
    return Seen(
        points,
        clock,
        [Seen.LISTED] * len(table.lengths) if ids is None else ids.tolist(),
        None if ids is None else list(ids.names),
        ends,
    )
