"""The times at which rows are due, and the arithmetic between labels and rows."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._tables.labels import Labels

_LONGEST_HOLIDAY = 16  # days from one row to the next; exchanges close for up to two weeks around a new year
_SLACK = 0.25  # of a step, by which a label may be late and still be on the grid


@dataclass(frozen=True)
class Grid:
    labels: Labels
    step: Any  # in ticks of open time
    is_regular: bool = True  # otherwise the rows are taken as consecutive, whatever their labels
    is_open: Array | None = None  # by day or by minute of the week, if some are closed
    offset: Any = None  # a pandas offset that gives the next label, where a step cannot
    freq: Any = None  # the index's own

    @property
    def counts_months(self) -> bool:
        """Whether a step is a calendar month or longer."""
        return bool(self.offset and self.labels.are_dates and self.step > 27 * self.labels.day)

    @property
    def rule(self) -> tuple[Any, ...]:
        """Equal for two grids that find the same rows missing."""
        return self.is_regular and round(8 * np.log2(self.step), 0), self.is_regular, self.is_open is None

    def with_freq(self, index: pd.Index) -> pd.Index:
        """Return dates under the series' own frequency, if they keep to it."""
        if self.freq is not None and isinstance(index, pd.DatetimeIndex):
            with suppress(ValueError):
                return pd.DatetimeIndex(index, freq=self.freq)
        return index

    def rows(self, keys: Array) -> Array:
        """Return each key's row, counted from the first. A skipped label is a missing row, but a holiday is none."""
        return np.append(0, np.cumsum(self.steps(keys)))

    def places(self, keys: Array, lengths: Array) -> Array:
        """Return the same for recordings that lie end to end, with no rows between one and the next."""
        steps = np.append(1, self.steps(keys))
        steps[(np.cumsum(lengths) - lengths)[lengths > 0]] = 1
        return np.cumsum(steps) - 1.0

    def steps(self, keys: Array) -> Array:
        """Return the rows from each key to the next; at least one."""
        if not self.is_regular:
            return np.ones(len(keys) - 1, int)
        steps = np.rint(np.diff(self.open_time(keys)) / self.step).clip(1)
        if self.is_open is not None:
            wall = self.labels.wall(keys)
            days = np.diff(wall // self.labels.day)
            is_no_outage = np.diff(wall) > self.labels.day / 4
            steps[is_no_outage & (days > 0) & (days <= _LONGEST_HOLIDAY)] = 1
        return steps.astype(int)

    def keys_after(self, key: Any, steps: Array) -> Array:
        """Return the keys that lie `steps` rows from this one; negative steps go back."""
        if self.offset is not None:
            start = self._anchor(key)
            dates = pd.DatetimeIndex([start + int(step) * self.offset for step in steps], dtype=self.labels.dtype.base)
            return self.labels.from_wall(dates.to_numpy().view("int64"))
        start = self.open_time(np.array([key]))[0]
        stretch = 1 if self.is_open is None else 1 / self.is_open.mean()
        if abs(float(start)) + stretch * float(self.step) * np.abs(steps).max(initial=0) > self._last_key:
            raise ValueError("The horizon runs past the last date that this index can hold. Forecast fewer rows.")
        return self._from_open_time(start + self.step * steps)

    def steps_to(self, key: Any, keys: Array) -> Array:
        """Return how many rows after this key each later one lies, rounded up. Holidays to come are not known."""
        if self.offset is not None:
            walls = self.labels.wall(keys) - int(_SLACK * min(self.step, 8 * self.labels.day))
            end = pd.Timestamp(walls.max().view(self.labels.dtype.base))
            due = pd.date_range(self._anchor(key), end, freq=self.offset).to_numpy(self.labels.dtype.base)
            return np.searchsorted(due.view("int64"), walls).clip(1)
        elapsed = self.open_time(keys) - self.open_time(np.array([key]))
        return np.ceil(elapsed / self.step - _SLACK).astype(int).clip(1)

    def open_time(self, keys: Array) -> Array:
        """Return the time on a clock that stops during closures."""
        if self.is_open is None:
            return self.labels.wall(keys) if self._follows_the_wall else keys
        cell = 7 * self.labels.day // len(self.is_open)
        cells, part = np.divmod(self.labels.wall(keys) + 3 * self.labels.day, cell)
        weeks, cells = np.divmod(cells, len(self.is_open))
        before = np.cumsum(self.is_open) - self.is_open
        # A stray row within a closure stands in for the last one before it.
        return (weeks * self.is_open.sum() + before[cells]) * cell + part - self.step * ~self.is_open[cells]

    def _from_open_time(self, time: Array) -> Array:
        if self.is_open is None:
            return self.labels.from_wall(time) if self._follows_the_wall else time
        cell = 7 * self.labels.day // len(self.is_open)
        open_cells = np.flatnonzero(self.is_open)
        cells, part = np.divmod(time, cell)
        weeks, cells = np.divmod(cells, len(open_cells))
        return self.labels.from_wall((7 * weeks - 3) * self.labels.day + open_cells[cells] * cell + part)

    @property
    def _last_key(self) -> float:
        return np.inf if self.labels.dtype.kind == "f" else 2.0**63

    @property
    def _follows_the_wall(self) -> bool:
        """Whole days keep their time of day across a clock change, and hours keep their length."""
        return self.labels.zone is not None and self.step >= self.labels.day

    def _anchor(self, key: Any) -> pd.Timestamp:
        """Return the nearest date on the offset, since a holiday may have moved a month's last day."""
        date = pd.Timestamp(self.labels.wall(np.array([key]))[0].view(self.labels.dtype.base))
        return min(self.offset.rollback(date), self.offset.rollforward(date), key=lambda other: abs(other - date))
