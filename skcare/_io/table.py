"""Reading whatever holds the series into an array, with its times."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skcare._base import Array, has_gaps, name_columns, require_memory
from skcare._clock import Clock, Grid, grid_for, ordered_times, split_levels
from skcare._io.columns import pandas_values, polars_values
from skcare._io.containers import from_xarray, in_memory, is_lazy, library_of
from skcare._io.layout import Layout

_SCAN_VALUES = 2**20


@dataclass(frozen=True)
class Table:
    values: Array
    layout: Layout
    index: pd.Index | None = None
    times: pd.Index | None = None  # the index, if it tells the time
    empty: Array | None = None  # the rows with no value, if the values are not at hand
    rows: Array | None = None  # where each row belongs, if the index skips some

    @classmethod
    def indexed(cls, values: Array, layout: Layout, index: pd.Index, empty: Array | None = None) -> "Table":
        ids, times = split_levels(index)
        if ids is not None and len(ids.unique()) > 1:
            raise ValueError(
                f"X is a panel of {len(ids.unique())} series, one after another. Select one, unstack them into "
                "columns, or use a forecaster, which fits each."
            )
        return cls(values, layout, index, None if times is None else ordered_times(times), empty)

    @property
    def source(self) -> Any:
        """What scikit-learn needs for its check of names and width. It knows of no names but text."""
        names = self.layout.columns
        if names is None or not all(isinstance(name, str) for name in names):
            return np.empty((1, self.values.shape[1]))
        return _header(tuple(names))

    @property
    def on_grid(self) -> Array:
        """The values, with NaN in the rows that the index skips."""
        return spread(self.values, self.rows)

    def placed(self, known: Clock | None) -> "Table":
        """Return the table with its `rows`, by the clock of a fit where that applies."""
        if self.times is None or isinstance(self.times, pd.RangeIndex):
            return self
        grid = grid_for(self.times, known)
        rows = grid.rows(grid.labels.keys(self.times))
        return self if rows[-1] < len(rows) else replace(self, rows=rows)

    def end(self, known: Clock | None) -> tuple[Grid, Any] | None:
        """Return the grid and the last key, from which the labels go on."""
        if self.times is None:
            return None
        grid = grid_for(self.times, known)
        return grid, grid.labels.keys(self.times[-1:])[0]

    def wrap(self, values: Array) -> Any:
        """Label values that line up with `values` or with `on_grid`."""
        return self.layout.wrap(values if len(values) == len(self.values) else values[self.rows], self.index)


def spread(values: Array, rows: Array | None, length: int | None = None) -> Array:
    """Return the values in these rows of an array that is otherwise NaN."""
    if rows is None:
        return values
    length = int(rows[-1]) + 1 if length is None else length
    if length == len(values):
        return values
    require_memory(32 * length * values.shape[1], f"The {length:,} rows that the index spans", "Check the index.")
    laid = np.full((length, values.shape[1]), np.nan)
    laid[rows] = values
    return laid


def empty_rows(values: Array) -> Array | None:
    return np.asarray(np.isnan(values).all(axis=1)) if has_gaps(values[:, 0]) else None


def read_table(X: Any, last: int | None = None) -> Table:
    """Return X as floats, without a copy where it holds floats already. `last` reads only that many final rows."""
    if last and (isinstance(X, list | np.ndarray) or (is_lazy(X) and hasattr(X, "chunks") and X.shape[0] > 0)):
        X = X[-last:]
    X, dims = in_memory(X), None
    if library_of(X) == "xarray":
        is_dataset, (X, dims) = hasattr(X, "data_vars"), from_xarray(X)
        dims = None if is_dataset else [X.index.name, *dims]
    if isinstance(X, pd.Series | pd.DataFrame):
        X = X.iloc[-last:] if last else X
        frame, layout = (X.to_frame(), Layout("series", [X.name])) if X.ndim == 1 else (X, Layout.of(X.columns))
        return Table.indexed(_checked(pandas_values(frame), layout), replace(layout, dims=dims), X.index)
    if library_of(X) == "polars":
        X = X.tail(last) if last else X
        if hasattr(X, "collect"):
            raise TypeError("X is a lazy polars frame. Call collect() on it first.")
        frame = X.to_frame() if hasattr(X, "to_frame") else X
        layout = Layout("polars" if frame is X else "polars series", frame.columns)
        return Table(_checked(polars_values(frame), layout), layout)
    return Table(_checked(X, Layout()), Layout())


@lru_cache(maxsize=16)
def _header(names: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame(np.empty((1, len(names))), columns=list(names))


def _checked(values: Any, layout: Layout) -> Array:
    # scikit-learn's check swaps the warning filters while it runs, so it is kept for what it will refuse.
    with suppress(TypeError, ValueError):
        array = np.asarray(values)
        if array.ndim == 2 and array.dtype.kind in "fiubO":
            values = array if array.dtype in (np.float64, np.float32) else array.astype(float)
    if not (type(values) is np.ndarray and values.ndim == 2 and values.size and values.dtype.kind == "f"):
        try:
            values = check_array(values, dtype=(np.float64, np.float32), ensure_all_finite=False, input_name="X")
        except ValueError as error:
            if "could not convert string" in str(error) and np.ndim(cells := np.array(values, object)) == 2:
                pandas_values(pd.DataFrame(cells, columns=layout.labels(cells.shape[1])))  # to name the column
            raise
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):
            return values
    step = max(_SCAN_VALUES // values.shape[1], 1)
    for start in range(0, len(values), step):
        if (infinite := np.isinf(values[start : start + step]).any(axis=0)).any():
            raise ValueError(
                f"{name_columns(layout.labels(len(infinite)), infinite)}: holds infinity, as the log of 0 gives. "
                "Replace it with NaN, which counts as missing."
            )
    return values
