"""From a table to values with times and errors of their own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Points, has_gaps
from skcare._data import SCARCE, pair_sums_of_recordings
from skcare._tables.containers import in_memory, with_labels
from skcare._tables.elapsed import usual_step
from skcare._tables.groups import one_each
from skcare._tables.layout import Layout
from skcare._tables.table import Table, read_beside
from skcare._tables.times import ordered_times, times_of_recordings


def with_times(table: Table) -> Table:
    """Return the table with its index read as times, for dt="index"."""
    table = replace(table, values=in_memory(table.values))
    if table.times is not None:
        return table
    index = table.index
    groups = table.groups
    if groups and groups.indexes and all(own is not None for own in groups.indexes):
        index = pd.Index([], int).append(groups.indexes)
        kinds = {str(getattr(own, "dtype", None)) for own in groups.indexes}
        if len(kinds) > 1 and index.dtype.kind not in "iuf":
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
    groups = table.groups
    n_rows, n = table.values.shape
    if groups is not None and groups.indexes is not None:
        parts = zip(one_each(errors, "errors", len(groups.lengths)), groups.indexes, groups.lengths, strict=True)
        found = np.concatenate([_shaped(own, index, table.layout, (length, n)) for own, index, length in parts])
    else:
        found = _shaped(errors, table.index, table.layout, (n_rows, n))
        found = found if groups is None else groups.gathered(found)
    found = np.where(np.isnan(table.values) & ~np.isfinite(found), 0, found)
    bad = ~(np.isfinite(found) & (found >= 0))
    if bad.any():
        raise ValueError(
            f"errors holds standard errors, which cannot be negative, missing or infinite; got {found[bad][0]:g}. To "
            "leave a value out, make it NaN in X."
        )
    return replace(table, variances=found**2)


def _shaped(errors: Any, index: pd.Index | None, layout: Layout, shape: tuple[int, int]) -> Array:
    errors = with_labels(errors)
    is_pandas = isinstance(errors, pd.Series | pd.DataFrame)
    is_aligned = not is_pandas or index is None or errors.index.equals(index) or len(errors) < shape[0]
    if not (is_aligned or errors.index.equals(pd.RangeIndex(shape[0]))):
        assert index is not None
        if not (index.is_unique and errors.index.is_unique and index.isin(errors.index).all()):
            raise ValueError("errors and X have different indexes. Give errors that of X, or pass an array.")
        errors = errors.reindex(index)
    try:
        table = read_beside(errors)
    except (TypeError, ValueError) as error:
        raise ValueError(f"errors must hold real numbers, in the shape of X: {error}") from None
    found = table.values.astype(float)
    ours = layout.columns or []
    theirs = table.layout.columns or []
    if ours and len(set(theirs)) == len(theirs) and set(ours) <= set(theirs):
        found = found[:, [theirs.index(name) for name in ours]]
    elif any(name in ours and ours.index(name) != k for k, name in enumerate(theirs)):
        raise ValueError(f"errors has the columns {theirs}, but X has {ours}. Give it those of X, or pass an array.")
    if found.shape != shape:
        raise ValueError(
            f"errors must have the shape of X, {shape}; got {found.shape}. For one error in a whole column, set "
            "measurement_error."
        )
    return found


def step_of(table: Table) -> tuple[float, str | None]:
    """Return the usual step of the index, and its unit. Unless it is even, empty rows have no say in that."""
    times = pd.Index(table.times)
    step = usual_step(times, table.lengths)
    points = table.timed(*step).points
    if points.is_even or points.is_filled.all():
        return step
    return usual_step(times[points.is_filled], points.filled.lengths[points.filled.lengths > 0])


def needs_values(points: Points, may_be_sparse: bool) -> bool:
    """Say whether the times are uneven, or gaps leave hardly any neighbours for sums to pair up."""
    if not (points.is_even and may_be_sparse and has_gaps(points.values)):
        return not points.is_even
    lags = min(2, int(points.lengths.max()) - 1)
    found, full = (
        pair_sums_of_recordings(replace(points, values=each), lags)
        for each in (points.values, np.zeros(points.values.shape))
    )
    return bool(found.counts.all()) and found.coverage(lags) < SCARCE * full.coverage(lags)
