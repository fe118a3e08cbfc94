"""The rows that an sktime object has seen, which in-sample forecasts and overlapping updates need."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, require_memory
from skcare._tables import Clock, Grid, empty_rows, is_time_like, read_table


@dataclass
class Storage:
    """Room to append into. Histories of different lengths share it, since none changes a row in place."""

    keys: Array
    rows: Array  # these skip the missing rows that the index leaves out
    values: Array
    used: int


@dataclass(frozen=True)
class History:
    clock: Clock
    columns: pd.Index
    storage: Storage
    length: int
    shared: Grid | None = None  # of a pooled panel, whose step a sparse series may not show

    @classmethod
    def of(cls, frame: pd.DataFrame, offset: Any = None) -> "History":
        if not is_time_like(frame.index):
            raise ValueError(f"The index must hold integers, dates or periods; got {frame.index.dtype}.")
        values = np.array(read_table(frame).values, float)
        clock = Clock.of(frame.index, empty_rows(values))
        clock = replace(clock, tally=replace(clock.tally, offset=clock.tally.offset or offset))
        keys = np.array(clock.labels.keys(frame.index))
        return cls(clock, frame.columns, Storage(keys, clock.grid.rows(keys), values, len(frame)), len(frame))

    def on(self, grid: Grid | None) -> "History":
        """Return the history with its rows counted on a panel's grid."""
        if grid is None or grid is self.shared or grid.labels.dtype != self.clock.labels.dtype:
            return self
        if (grid.step, grid.rule) == (self.grid.step, self.grid.rule):
            return replace(self, shared=grid)
        storage = Storage(self.keys.copy(), grid.rows(self.keys), self.values.copy(), self.length)
        return replace(self, storage=storage, shared=grid)

    @property
    def grid(self) -> Grid:
        return self.shared or self.clock.grid

    @property
    def keys(self) -> Array:
        return self.storage.keys[: self.length]

    @property
    def rows(self) -> Array:
        return self.storage.rows[: self.length]

    @property
    def values(self) -> Array:
        return self.storage.values[: self.length]

    def frame(self, start: int = 0) -> pd.DataFrame:
        return pd.DataFrame(self.values[start:], self.clock.labels.index(self.keys[start:]), self.columns)

    def between(self, start: int, stop: int) -> Array:
        """Return the rows from `start` up to `stop`, missing ones included."""
        start = max(start, 0)
        n = len(self.columns)
        require_memory(32 * (stop - start) * n, f"The {stop - start:,} rows that the index spans", "Check the index.")
        first, last = np.searchsorted(self.rows, [start, stop])
        found = np.full((max(stop - start, 0), n), np.nan)
        found[self.rows[first:last] - start] = self.values[first:last]
        return found

    def locate(self, fh: Any, cutoff: pd.Index | None) -> tuple[pd.Index, Array, int]:
        """Return a horizon's labels, its steps from the cutoff, and the cutoff's row.

        Rows are counted here and not by sktime, which cannot without a frequency.
        """
        labels = self.clock.labels
        grid = self.grid
        values = fh.to_pandas()
        key = self.clock.last if cutoff is None else labels.keys(cutoff)[0]  # sktime may move it back
        origin = int(self.rows[max(np.searchsorted(self.keys, key, side="right") - 1, 0)])
        if fh.is_relative and values.dtype.kind in "iu":
            steps = values.to_numpy()
            keys = np.empty(len(steps), self.keys.dtype)
            ahead = steps > 0
            keys[ahead] = grid.keys_after(key, steps[ahead])
            keys[~ahead] = self._keys_of(origin + steps[~ahead])
            return labels.index(keys), steps, origin
        if fh.is_relative:
            values = pd.Index([labels.index(np.array([key]))[0] + duration for duration in values])
        return labels.of_horizon(values), self.steps_to(labels.keys(values), key, origin), origin

    def steps_to(self, keys: Array, cutoff: Any, origin: int) -> Array:
        steps = np.empty(len(keys), int)
        ahead = keys > cutoff
        if ahead.any():
            steps[ahead] = self.grid.steps_to(cutoff, keys[ahead])
        steps[~ahead] = self._rows_of(keys[~ahead]) - origin
        return steps

    def as_next_rows(self, y: Any) -> pd.DataFrame:
        """Return y with our columns. An array has no labels, so it continues ours."""
        if not isinstance(y, pd.DataFrame):
            y = pd.DataFrame(y, self.clock.labels_ahead(np.arange(1, len(y) + 1)))
        if len(y.columns) != len(self.columns) or (len(y.columns) > 1 and self._renames(y.columns)):
            raise ValueError(f"The columns must be those seen in fit, {list(self.columns)}; got {list(y.columns)}.")
        if not self.clock.labels.accepts(y.index):
            raise ValueError(f"The index must hold {self.clock.labels.dtype}, as in fit; got {y.index.dtype}.")
        return y[self.columns] if set(y.columns) == set(self.columns) else y.set_axis(self.columns, axis=1)

    def updated(self, frame: pd.DataFrame) -> tuple["History", bool]:
        """Return the history with these rows, and whether any old row changed or moved. New rows cost O(1) each."""
        if self.clock.labels.finer_by(frame.index) > 1:
            finer = self.frame().set_axis(self.frame().index.as_unit(frame.index.unit))
            return History.of(finer, self.clock.tally.offset).updated(frame)[0], True
        labels = self.clock.labels
        values = read_table(frame).values
        keys = labels.keys(frame.index)
        old = keys <= self.clock.last
        at = np.searchsorted(self.keys, keys[old])
        clock = self.clock
        if not old.all():
            clock = clock.followed_by(Clock.of(frame.index[~old], empty_rows(values[~old]), labels))
        is_same = np.array_equal(self.keys[at], keys[old]) and np.array_equal(self.values[at], values[old], True)
        if is_same and not clock.recounts(self.clock):
            return (self if old.all() else self._appended(clock, keys[~old], values[~old])), False
        # A new row replaces the old one even if it is NaN, which withdraws it.
        merged, first = np.unique(np.concatenate([keys, self.keys]), return_index=True)
        frame = pd.DataFrame(np.concatenate([values, self.values])[first], labels.index(merged), self.columns)
        return History.of(frame, clock.tally.offset), True

    def labels_of(self, rows: Array) -> pd.Index:
        return self.clock.labels.index(self._keys_of(rows))

    def _keys_of(self, rows: Array) -> Array:
        at = (np.searchsorted(self.rows, rows, side="right") - 1).clip(0)
        keys = self.keys[at]
        beyond = rows - self.rows[at]
        for known in np.unique(at[beyond != 0]):
            skipped = (at == known) & (beyond != 0)
            keys[skipped] = self.grid.keys_after(self.keys[known], beyond[skipped])
        return keys

    def _rows_of(self, keys: Array) -> Array:
        at = np.searchsorted(self.keys, keys, side="right") - 1
        rows = np.where(at < 0, -1, self.rows[at])
        for known in np.unique(at[(at >= 0) & (self.keys[at] != keys)]):
            skipped = (at == known) & (self.keys[at] != keys)
            later = self.rows[known] + self.grid.steps_to(self.keys[known], keys[skipped])
            rows[skipped] = np.minimum(later, self.rows[min(known + 1, self.length - 1)])
        return rows

    def _renames(self, columns: pd.Index) -> bool:
        return set(columns) != set(self.columns) and not isinstance(columns, pd.RangeIndex)

    def _appended(self, clock: Clock, keys: Array, values: Array) -> "History":
        rows = self.rows[-1] + (self.shared or clock.grid).rows(np.append(self.clock.last, keys))[1:]
        storage = self.storage
        length = self.length + len(keys)
        if storage.used != self.length or length > len(storage.keys):
            old = (self.keys, self.rows, self.values)
            more_keys, more_rows, more_values = (np.resize(part, (2 * length, *part.shape[1:])) for part in old)
            storage = Storage(more_keys, more_rows, more_values, self.length)
        new = slice(self.length, length)
        storage.keys[new] = keys
        storage.rows[new] = rows
        storage.values[new] = values
        storage.used = length
        return replace(self, clock=clock, storage=storage, length=length)
