"""Reading whatever holds the series into an array."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skcare._core.matrices import Array


@dataclass(frozen=True)
class Layout:
    """What it takes to hand rows back in the kind of container that they came in."""

    container: str = "array"  # or "pandas", "series"
    columns: list[Any] | None = None

    def labels(self, n: int) -> list[str]:
        return [str(column) for column in self.columns or (f"x{i}" for i in range(n))]

    def wrap(self, values: Array, index: pd.Index | None = None) -> Any:
        if self.container == "array" or self.columns is None:
            return values
        if self.container == "series":
            return pd.Series(values[:, 0], index=index, name=self.columns[0])
        return pd.DataFrame(values, index=index, columns=pd.Index(self.columns), copy=False)


@dataclass(frozen=True)
class Table:
    values: Array
    layout: Layout
    index: pd.Index | None
    source: Any  # the input in two dimensions, for scikit-learn's check of names and width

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
    return Table(X, Layout(), None, np.empty((1, X.shape[1])))


def read_table(X: Any, last: int | None = None) -> Table:
    """Return X as floats, without a copy where it holds floats already. `last` reads only that many final rows."""
    if last is not None and isinstance(X, pd.Series | pd.DataFrame):
        X = X.iloc[-last:]
    elif last is not None and (isinstance(X, list) or len(getattr(X, "shape", ())) == 2):
        X = X[-last:]
    layout, index = Layout(), None
    if isinstance(X, pd.Series):
        layout, index, X = Layout("series", [X.name]), X.index, X.to_frame()
    elif isinstance(X, pd.DataFrame):
        layout, index = Layout("pandas", list(X.columns)), X.index
    values = X
    if not (type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype == np.float64 and np.isfinite(X.sum())):
        values = check_array(X, dtype=(np.float64, np.float32), input_name="X")
    return Table(values, layout, index, values if layout.columns is None else X)
