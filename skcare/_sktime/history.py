"""The rows that an sktime object has seen, which in-sample forecasts and overlapping updates need."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._io import Calendar, read_table


@dataclass
class Storage:
    """Room to append into. Histories of different lengths share it, since none changes a row in place."""

    keys: Array
    values: Array
    used: int


@dataclass(frozen=True)
class History:
    calendar: Calendar
    columns: pd.Index
    storage: Storage
    length: int

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "History":
        values, calendar = np.array(read_table(frame).values, float), Calendar.of(frame.index)
        if calendar is None:
            raise ValueError(f"The index must hold integers, dates or periods; got {frame.index.dtype}.")
        return cls(calendar, frame.columns, Storage(calendar.keys(frame.index).copy(), values, len(frame)), len(frame))

    @property
    def keys(self) -> Array:
        return self.storage.keys[: self.length]

    @property
    def values(self) -> Array:
        return self.storage.values[: self.length]

    def frame(self, start: int = 0) -> pd.DataFrame:
        return pd.DataFrame(self.values[start:], self.calendar.labels(self.keys[start:]), self.columns)

    def as_next_rows(self, y: Any) -> pd.DataFrame:
        """Return y with our columns. An array has no labels, so it continues ours."""
        if not isinstance(y, pd.DataFrame):
            index = self.calendar.labels(self.calendar.keys_after(np.arange(1, len(y) + 1)))
            y = pd.DataFrame(y, index)
        if len(y.columns) != len(self.columns) or (len(y.columns) > 1 and self._renames(y.columns)):
            raise ValueError(f"The columns must be those seen in fit, {list(self.columns)}; got {list(y.columns)}.")
        return y[self.columns] if set(y.columns) == set(self.columns) else y.set_axis(self.columns, axis=1)

    def updated(self, frame: pd.DataFrame) -> tuple["History", bool]:
        """Return the history with these rows, and whether any old row changed. New rows cost O(1) each."""
        keys, values = self.calendar.keys(frame.index), read_table(frame).values
        old = keys <= self.calendar.last
        rows = np.searchsorted(self.keys, keys[old])
        if not (np.array_equal(self.keys[rows], keys[old]) and np.array_equal(self.values[rows], values[old], True)):
            return History.of(frame.combine_first(self.frame())[self.columns]), True
        return (self if old.all() else self._appended(keys[~old], values[~old])), False

    def _renames(self, columns: pd.Index) -> bool:
        return set(columns) != set(self.columns) and not isinstance(columns, pd.RangeIndex)

    def _appended(self, keys: Array, values: Array) -> "History":
        calendar = self.calendar
        if calendar.exact:
            steps = calendar.steps_to(keys)
            if steps[-1] > len(keys) and np.array_equal(calendar.keys_after(steps), keys):
                keys, observed = calendar.keys_after(np.arange(1, steps[-1] + 1)), values
                values = np.full((len(keys), len(self.columns)), np.nan)
                values[steps - 1] = observed
        storage, length = self.storage, self.length + len(keys)
        if storage.used != self.length or length > len(storage.keys):
            storage = Storage(np.empty(2 * length, "int64"), np.empty((2 * length, len(self.columns))), self.length)
            storage.keys[: self.length], storage.values[: self.length] = self.keys, self.values
        storage.keys[self.length : length], storage.values[self.length : length] = keys, values
        storage.used = length
        return replace(self, calendar=calendar.at(keys[-1]), storage=storage, length=length)
