"""What it takes to hand rows back in the kind of container that they came in."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from skcare._base import Array


@dataclass(frozen=True)
class Layout:
    container: str = "array"  # or "pandas", "series", "polars", "polars series"
    columns: list[Any] | None = None
    column_levels: list[Any] | None = None  # the names of a pandas column index
    dims: list[Any] | None = None  # if the pandas object stands for an xarray: its time dimension, then all in order
    is_list: bool = False  # of recordings, each in that container
    is_interleaved: bool = False  # whether the recordings take turns, as in a panel that is sorted by time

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

    def names(self, n: int) -> pd.Index:
        """Return the labels for a table of results by column."""
        return pd.Index(self.labels(n)) if self.columns in (None, [None]) else self.header()

    def require_same_columns(self, other: "Layout", source: str = "those seen in fit") -> None:
        """Refuse columns that would be matched by position against their labels. Plain numbering is no label."""
        if self.columns is None or other.columns is None or len(self.columns) != len(other.columns):
            return
        mine, theirs = (list(map(str, each.columns or ())) for each in (self, other))
        is_numbered = list(range(len(mine))) in (self.columns, other.columns) and set(mine) != set(theirs)
        if len(mine) > 1 and self.columns != other.columns and mine != theirs and not is_numbered:
            raise ValueError(
                f"The columns must match {source}, in the same order: {self.columns}; got {other.columns}. "
                "Select them by name, or rename them."
            )

    def wrap(self, values: Array, index: pd.Index | None = None) -> Any:
        if self.container == "array" or self.columns is None:
            return values
        if self.container.startswith("polars"):
            import polars

            frame = polars.DataFrame(values, schema=self.columns, orient="row").fill_nan(None)
            return frame if self.container == "polars" else frame.to_series()
        if self.container == "series":
            table = pd.Series(values[:, 0], index=index, name=self.columns[0])
        else:
            table = pd.DataFrame(values, index, self.header(), copy=False)
        if self.dims is None:
            return table
        import xarray

        return xarray.DataArray(table.rename_axis(index=self.dims[0])).transpose(*self.dims[1:])
