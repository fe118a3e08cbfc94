"""How an index goes on: the labels of future rows, and the rows of future labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcare._base import Array

RECENT_ROWS = 300  # enough to meet a holiday


@dataclass(frozen=True)
class Calendar:
    """Labels are held as integer keys: the number itself, a period's ordinal, or ticks of time."""

    dtype: Any
    name: Any
    recent: Array  # the last keys
    step: Any  # a difference of keys, or a pandas offset for dates
    exact: bool  # the step held without exception, so a skipped label is a missing row

    @classmethod
    def of(cls, index: pd.Index | None) -> "Calendar | None":
        if index is None or not is_time_like(index):
            return None
        recent = index[-RECENT_ROWS:]
        keys = np.array(recent.astype("int64"))
        if isinstance(recent, pd.DatetimeIndex):
            step = recent.freq or pd.DatetimeIndex(recent.copy(deep=True), freq="infer").freq
            return cls(index.dtype, index.name, keys, to_offset(step or _usual_step(recent)), bool(step))
        gaps = np.diff(keys) if len(keys) > 1 else np.ones(1)
        usual = int(np.quantile(gaps, 0.5, method="lower"))
        return cls(index.dtype, index.name, keys, max(usual, 1), bool((gaps == usual).all()))

    @property
    def last(self) -> int:
        return int(self.recent[-1])

    def at(self, key: int) -> "Calendar":
        return replace(self, recent=np.array([key]))

    def followed_by(self, index: pd.Index | None) -> "Calendar | None":
        """Return the calendar after one more chunk, which may be too short to show its own step."""
        if index is None or not is_time_like(index) or index.dtype.kind != self.dtype.kind:
            return Calendar.of(index)
        keys = self.keys(index[-RECENT_ROWS:])
        if self.keys(index[:1])[0] <= self.last:
            if index.dtype.kind in "iu":  # each chunk numbers its rows afresh
                return Calendar.of(index)
            raise ValueError(
                f"These rows start at {index[0]}, but those already seen run to {self.labels(self.recent)[-1]}. "
                "Pass chunks in increasing order, with no repeated times, or call fit to start again."
            )
        if self.exact and np.array_equal(keys[-1:], self.keys_after(np.array([len(index)]))):
            return replace(self, recent=np.concatenate([self.recent, keys])[-RECENT_ROWS:])
        return Calendar.of(self.labels(np.concatenate([self.recent, keys])))

    def keys(self, labels: pd.Index) -> Array:
        return labels.astype(self.dtype).astype("int64").to_numpy()

    def labels(self, keys: Array) -> pd.Index:
        keys = np.array(keys, dtype="int64")
        if isinstance(self.dtype, pd.PeriodDtype):
            return pd.PeriodIndex.from_ordinals(keys, freq=self.dtype.freq, name=self.name)
        if isinstance(self.dtype, pd.DatetimeTZDtype):
            return pd.DatetimeIndex(keys.view(self.dtype.base), tz="UTC", name=self.name).tz_convert(self.dtype.tz)
        return pd.Index(keys.view(self.dtype) if self.dtype.kind in "mM" else keys, name=self.name)

    def keys_after(self, steps: Array) -> Array:
        """Return the keys that lie `steps` rows from the last; negative steps go back."""
        if isinstance(self.step, int):
            return self.last + self.step * steps
        last = self.labels(np.array([self.last]))[0]
        return self.keys(pd.Index([last + int(step) * self.step for step in steps], dtype=self.dtype))

    def steps_to(self, keys: Array) -> Array:
        """Return how many rows after the last each later key lies, rounded up."""
        if isinstance(self.step, int):
            return -((self.last - keys) // self.step)
        start, end = self.labels(np.array([self.last, keys.max()]))
        grid = self.keys(pd.date_range(start, end, freq=self.step))
        return np.searchsorted(grid[grid > self.last], keys) + 1


def is_time_like(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex) or index.dtype.kind in "iu"


def _usual_step(index: pd.DatetimeIndex) -> Any:
    """Guess the step of dates that have exceptions, such as holidays."""
    if len(index) < 2:
        return "D"
    wall_clock = index.tz_localize(None)
    gap = (wall_clock[1:] - wall_clock[:-1]).sort_values()[(len(index) - 2) // 2]
    if gap == pd.Timedelta(days=1):
        return "B" if (index.day_of_week < 5).all() else "D"
    months = round(gap / pd.Timedelta(days=30.44))
    if months and abs(gap.days - 30.44 * months) < 3.5:
        return pd.offsets.MonthEnd(months) if index.is_month_end.all() else pd.DateOffset(months=months)
    return gap
