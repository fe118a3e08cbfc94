"""Reading whatever holds the series into an array, and handing results back in the same form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skcare._base import Array, name_columns
from skcare._io.columns import pandas_values, polars_values
from skcare._io.times import ordered_times

_SCAN_VALUES = 2**20


@dataclass(frozen=True)
class Layout:
    """What it takes to hand rows back in the kind of container that they came in."""

    container: str = "array"  # or "pandas", "series", "polars", "polars series"
    columns: list[Any] | None = None
    column_levels: list[Any] | None = None  # the names of a pandas column index

    @classmethod
    def of(cls, columns: pd.Index) -> "Layout":
        return cls("pandas", list(columns), list(columns.names))

    def header(self) -> pd.Index:
        columns = pd.Index(self.columns, tupleize_cols=len(self.column_levels or ()) > 1)
        return columns.set_names(self.column_levels)

    def labels(self, n: int) -> list[str]:
        if self.columns is None or self.columns == [None]:
            return [f"x{i}" for i in range(n)]
        return [str(column) for column in self.columns]

    def wrap(self, values: Array, index: pd.Index | None = None) -> Any:
        if self.columns is None:
            return values
        if self.container == "series":
            return pd.Series(values[:, 0], index=index, name=self.columns[0])
        if self.container == "pandas":
            return pd.DataFrame(values, index, self.header(), copy=False)
        import polars

        frame = polars.DataFrame(values, schema=self.columns, orient="row").fill_nan(None)
        return frame if self.container == "polars" else frame.to_series()


@dataclass(frozen=True)
class Table:
    values: Array
    layout: Layout
    source: Any  # the input in two dimensions, for scikit-learn's check of names and width
    index: pd.Index | None = None
    times: pd.Index | None = None  # the index, if it tells the time

    def wrap(self, values: Array) -> Any:
        return self.layout.wrap(values, self.index)


def is_dask_array(X: Any) -> bool:
    return type(X).__module__.startswith("dask.array")


def read_lazily(X: Any) -> Table:
    """Read X for a fit: a Dask array stays where it is."""
    if not is_dask_array(X):
        return read_table(X)
    if X.ndim != 2 or not X.shape[1] >= 1:
        raise ValueError(f"X must have shape (n_samples, n), with n known; got a Dask array of shape {X.shape}.")
    return Table(X, Layout(), np.empty((1, X.shape[1])))


def read_table(X: Any, last: int | None = None) -> Table:
    """Return X as floats, without a copy where it holds floats already. `last` reads only that many final rows."""
    if isinstance(X, pd.Series | pd.DataFrame):
        X = X.iloc[-last:] if last else X
        if isinstance(X, pd.Series):
            frame, layout = X.to_frame(), Layout("series", [X.name])
        else:
            frame, layout = X, Layout.of(X.columns)
        return Table(_checked(pandas_values(frame), layout), layout, frame, X.index, ordered_times(X.index))
    if type(X).__module__.startswith("polars"):
        X = X.tail(last) if last else X
        if hasattr(X, "collect"):
            raise TypeError("X is a lazy polars frame. Call collect() on it first.")
        frame = X.to_frame() if hasattr(X, "to_frame") else X
        layout = Layout("polars" if frame is X else "polars series", frame.columns)
        return Table(_checked(polars_values(frame), layout), layout, frame)
    if last and (isinstance(X, list) or len(getattr(X, "shape", ())) == 2):
        X = X[-last:]
    values = _checked(np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else X, Layout())
    return Table(values, Layout(), values)


def _checked(values: Any, layout: Layout) -> Array:
    if not (type(values) is np.ndarray and values.ndim == 2 and values.size and values.dtype == np.float64):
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
