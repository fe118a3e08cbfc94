"""Reading whatever holds the series into an array, with its times."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from skcare._base import BLOCK_VALUES, Array, Points, Recordings, has_gaps, name_columns, warn
from skcare._tables.clock import Clock, grid_for
from skcare._tables.columns import pandas_values
from skcare._tables.containers import as_frame, in_memory, is_lazy, library_of
from skcare._tables.elapsed import since_starts
from skcare._tables.grid import Grid
from skcare._tables.groups import Groups, is_list_of_tables, listed, require_no_loose_series
from skcare._tables.labels import Labels
from skcare._tables.layout import Layout
from skcare._tables.time_levels import split_levels
from skcare._tables.times import ordered_times, times_of_recordings
from skcare.exceptions import IndexWarning


@dataclass(frozen=True)
class Table:
    values: Array
    layout: Layout
    index: pd.Index | None = None
    times: pd.Index | None = None  # the index, if it tells the time
    empty: Array | None = None  # the rows with no value, if the values are not at hand
    groups: Groups | None = None  # if there are recordings; `values` and `times` then hold one after another
    steps: Array | None = None  # each row's time in steps, unless the rows are consecutive
    variances: Array | None = None  # of each value's own error
    exog: Array | None = None  # the regressors of each row
    exog_names: tuple[str, ...] = ()
    inputs: list[Any] | None = None  # each recording's `Inputs`, if any push the series
    pushed: Array | float = 0.0  # a fit's response to those, at each row

    @classmethod
    def indexed(cls, values: Array, layout: Layout, index: pd.Index | None, labels: Any = None) -> "Table":
        """`labels` name each row's group, which is one recording unless the index's outer levels break it up."""
        ids, times = (None, None) if index is None else split_levels(index, values, labels is not None)
        if labels is None and ids is None:
            return cls(values, layout, index, None if times is None else ordered_times(times))
        labels = labels.to_series() if library_of(labels) == "xarray" and labels.ndim == 1 else labels
        if isinstance(labels, pd.Series) and index is not None and not labels.index.equals(index):
            is_shuffled = len(labels) == len(index) and index.is_unique and labels.index.isin(index).all()
            labels = labels.reindex(index) if is_shuffled else labels
        if labels is None or ids is None:
            groups = Groups.of(ids if labels is None else labels, len(values))
        else:
            groups = Groups.within(labels, ids)
        times = None if times is None else groups.gathered(times)
        if times is not None:
            is_leftover = ids is None and _are_row_numbers(times, groups.lengths)
            times = None if is_leftover else times_of_recordings(times, groups.lengths, groups.name)
        layout = replace(layout, is_interleaved=groups.order is not None)
        return cls(groups.gathered(values), layout, index, times, groups=groups)

    @property
    def lengths(self) -> Array:
        return np.array([self.values.shape[0]]) if self.groups is None else self.groups.lengths

    @property
    def leaders(self) -> Array | None:
        return None if self.groups is None else self.groups.leaders

    @property
    def names(self) -> tuple[str, ...] | None:
        """The columns' names, as scikit-learn sees them. It knows of none but distinct text."""
        names = self.layout.columns or []
        are_text = all(isinstance(name, str) for name in names)
        return tuple(names) if names and are_text and len(set(names)) == len(names) else None

    @property
    def source(self) -> Any:
        """What scikit-learn needs for its check of names and width."""
        return np.empty((1, self.values.shape[1])) if self.names is None else _header(self.names)

    @property
    def points(self) -> Points:
        return Points.of(Recordings(self.values, self.lengths), self.steps, self.variances)

    @property
    def recordings(self) -> Recordings:
        """The values, with NaN in the rows that the index skips."""
        return Recordings(self.values, self.lengths) if self.steps is None else self.points.as_rows()

    def placed(self, known: Clock | None) -> "Table":
        """Return the table with its `steps`, by the clock of a fit where that applies."""
        if self.times is None or isinstance(self.times, pd.RangeIndex):
            return self
        return self.on(self._grid(known))

    def on(self, grid: Grid) -> "Table":
        steps = grid.places(grid.labels.keys(self.times), self.lengths)
        return self if steps[-1] == len(steps) - 1 else replace(self, steps=steps)

    def timed(self, dt: float, unit: str | None) -> "Table":
        """Return the table with its `steps` as the time that has passed."""
        return replace(self, steps=since_starts(self.times, self.lengths, unit) / dt)

    def end(self, known: Clock | None) -> tuple[Grid, Array] | None:
        """Return the grid and each recording's last key, from which the labels go on."""
        if self.times is None:
            return None
        grid = self._grid(known)
        return grid, grid.labels.keys(self.times[np.cumsum(self.lengths) - 1])

    def _grid(self, known: Clock | None) -> Grid:
        return grid_for(self.times, known, None if self.groups is None else self.lengths)

    def wrap(self, values: Array) -> Any:
        """Label values that line up with ours."""
        if self.groups is None:
            return self.layout.wrap(values, self.index)
        if self.groups.indexes is None:
            return self.layout.wrap(self.groups.scattered(values), self.index)
        return [
            self.layout.wrap(*pair) for pair in zip(Recordings(values, self.lengths), self.groups.indexes, strict=True)
        ]


def empty_rows(values: Array) -> Array | None:
    return np.asarray(np.isnan(values).all(axis=1)) if has_gaps(values[:, 0]) else None


def read_table(X: Any, groups: Any = None, last: int | None = None) -> Table:
    """Return X as floats, with no copy if it holds floats already. `last` reads only so many rows of one series."""
    if sparse.issparse(X):
        raise TypeError("X is sparse, which is not supported. Pass X.toarray(), with NaN for what is missing.")
    X = listed(X)
    require_no_loose_series(X)
    if is_list_of_tables(X):
        if groups is not None:
            raise ValueError("X is a list of recordings already, so it takes no groups. Pass one or the other.")
        return _read_list(X)
    last = last if groups is None else None
    if last and (isinstance(X, list | np.ndarray) or (is_lazy(X) and hasattr(X, "chunks") and X.shape[0] > 0)):
        X = X[-last:]
    X = in_memory(X)
    found = as_frame(X)
    if found:
        frame, layout = found
        frame = frame.iloc[-last:] if last and frame.index.nlevels == 1 else frame
        index = frame.index if layout.container in ("pandas", "series") else None
        return Table.indexed(_checked(pandas_values(frame), layout), layout, index, groups)
    if getattr(X, "ndim", 2) == 3:
        raise ValueError("Found array with dim 3. If it has shape (recordings, rows, series), pass list(X).")
    return Table.indexed(_checked(X, Layout()), Layout(), None, groups)


def read_beside(table: Any) -> Table:
    """Read what is passed beside X. Its labels are matched to those of X elsewhere, and one column may be flat."""
    table = in_memory(pd.DataFrame(table) if type(table) is dict else table)
    if isinstance(table, pd.Series | pd.DataFrame):
        return read_table(table.reset_index(drop=True))
    return read_table(table if as_frame(table) or np.ndim(table) > 1 else np.reshape(table, (-1, 1)))


def _read_list(items: Any) -> Table:
    tables = []
    for k, item in enumerate(items):
        try:
            table = read_table(item)
            tables.append(table)
            if table.groups is not None or table.values.shape[1] != tables[0].values.shape[1]:
                raise ValueError(f"It must be one table with the {tables[0].values.shape[1]} columns of the first.")
            tables[0].layout.require_same_columns(table.layout, "the first recording")
        except ValueError as error:
            raise ValueError(f"Recording {k}: {error}") from None
    first, *rest = (table.times for table in tables)
    zone = getattr(first, "tz", None)
    if zone is not None:
        rest = [times.tz_convert(zone) if isinstance(times, pd.DatetimeIndex) and times.tz else times for times in rest]
    has_times = first is not None and all(times is not None and Labels.of(first).accepts(times) for times in rest)
    if not has_times and any(table.placed(None).steps is not None for table in tables):
        warn(
            "The recordings count time in different ways, so their gaps are closed up. Give them one type of index.",
            IndexWarning,
        )
    groups = Groups(None, np.array([len(table.values) for table in tables]), indexes=[table.index for table in tables])
    values = np.concatenate([table.values for table in tables])
    layout = replace(tables[0].layout, is_list=True)
    times = None if first is None or not has_times else first.append(rest) if rest else first
    times = None if times is not None and rest and _are_row_numbers(times, groups.lengths) else times
    return Table(values, layout, None, times, groups=groups)


def _are_row_numbers(times: pd.Index, lengths: Array) -> bool:
    """Unnamed integers may be left over from a table that held all the recordings.

    They count as times only where they show gaps: they rise and skip, and the recordings do not just take turns.
    """
    if times.dtype.kind not in "iu" or times.name is not None:
        return False
    keys = times.to_numpy("int64")
    stops = np.cumsum(lengths)
    steps = np.delete(np.diff(keys), stops[:-1] - 1)
    firsts = keys[stops - lengths]
    order = np.argsort(firsts)
    take_turns = times.is_unique and (firsts[order][1:] < keys[stops - 1][order][:-1]).any()
    return bool(take_turns or not len(steps) or steps.min() < 1 or steps.max() == steps.min())


@lru_cache(maxsize=16)
def _header(names: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame(np.empty((1, len(names))), columns=list(names))


def _checked(values: Any, layout: Layout) -> Array:
    # scikit-learn's check swaps the warning filters while it runs, so it is kept for what it will refuse.
    array = np.asarray(values)
    if array.ndim == 2 and array.dtype.kind in "fiubO":
        with suppress(TypeError, ValueError):
            values = array if array.dtype in (np.float64, np.float32) else array.astype(float)
    if not (type(values) is np.ndarray and values.ndim == 2 and values.size and values.dtype.kind == "f"):
        if array.ndim == 2 and any(isinstance(cell, str) for cell in array.flat):
            pandas_values(pd.DataFrame(array, columns=layout.labels(array.shape[1]), dtype=object))  # names the column
        values = check_array(values, dtype=(np.float64, np.float32), ensure_all_finite=False, input_name="X")
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):
            return values
    step = max(BLOCK_VALUES // values.shape[1], 1)
    for start in range(0, len(values), step):
        infinite = np.isinf(values[start : start + step]).any(axis=0)
        if infinite.any():
            raise ValueError(
                f"{name_columns(layout.labels(len(infinite)), infinite)}: holds infinity, as the log of 0 gives. "
                "Replace it with NaN, which counts as missing."
            )
    return values
