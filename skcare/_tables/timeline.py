"""Time as a moving mean counts it. It follows from the label alone, so no row's phase depends on the others."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings, warn
from skcare._tables.durations import UNITS
from skcare._tables.elapsed import elapsed, gaps_within
from skcare._tables.grid import Grid
from skcare._tables.grid_learning import MONTH
from skcare.exceptions import IndexWarning

_YEAR = 365.2425
_JITTER = 0.45  # of a step; a label that is further off keeps its own time
_SLACK_IN_MONTHS = 0.8  # days; so 365 and 366 are twelve months, but neither is thirteen times four weeks
CALENDAR = {"1D": 1.0, "7D": 7.0, "365.25D": 365.25}  # in days


@dataclass(frozen=True)
class Timeline:
    grid: Grid
    origin: Any  # the first key
    dt: float
    unit: str | None  # of dt, if it is a duration
    by_index: bool

    @classmethod
    def of(cls, grid: Grid, keys: Array, lengths: Array, dt: float, unit: str | None, by_index: bool) -> "Timeline":
        """Labels that jitter show their step only over many rows, so it is measured again."""
        gaps = gaps_within(grid.open_time(keys), lengths)
        steps = np.rint(gaps / grid.step).sum() if grid.is_regular else len(gaps)
        step = gaps.sum(dtype=float) / steps if steps and grid.is_open is None and not by_index else grid.step
        if grid.labels.are_dates and grid.step > 27 * grid.labels.day:
            in_months = _in_whole_months(step / grid.labels.day) * grid.labels.day
            months = (keys - keys.min()) / in_months
            slip = Recordings(months, lengths).less(months[np.cumsum(lengths) - lengths]).values
            if np.abs(slip - slip.round()).max() < _JITTER:  # a retail year of 52 weeks slips against the months
                step = in_months
        return cls(replace(grid, step=step) if grid.is_open is None else grid, keys.min(), dt, unit, by_index)

    def times(self, keys: Array) -> Array:
        """Return the steps since the first row. Holidays count, so that a week keeps its phase."""
        if self.by_index:
            index = self.grid.labels.index(np.append(self.origin, keys))
            return elapsed(index[1:], index[:1].repeat(len(keys)), self.unit) / self.dt
        grid = self.grid
        keys = np.append(self.origin, keys)
        months = round(grid.step / grid.labels.day / MONTH) if grid.offset and grid.labels.are_dates else 0
        if months in (1, 3, 6, 12) and grid.step > 27 * grid.labels.day:  # a month is the same whichever day names it
            periods = (
                grid.labels.wall(keys).view(grid.labels.dtype.base).astype("datetime64[M]").view("int64") // months
            )
            return (periods[1:] - periods[0]) * 1.0
        ticks = grid.open_time(keys)
        steps = (ticks[1:] - ticks[0]) / grid.step
        return np.where(grid.is_regular & (np.abs(steps - steps.round()) < _JITTER), steps.round(), steps)

    def other_times(self, times: Array, known: Array) -> Array:
        """Return the times by the other clock that a season may keep. It is the same where the labels allow none.

        In a working week it counts rows, so it stops for the holidays among the `known` times. Elsewhere it is the
        clock on the wall.
        """
        grid = self.grid
        if grid.is_open is not None and not self.by_index:
            known = np.unique(known.round()).astype(int)
            rows = grid.rows(replace(grid, offset=None).keys_after(self.origin, known))
            holidays = _with_unseen_holidays(known, known - known[0] - rows)
            return times - holidays[(known.searchsorted(times, "right") - 1).clip(0)]
        per_day = self.steps_in(1.0)
        if grid.labels.zone is None or not per_day or (per_day <= 1 and not self.by_index):
            return times
        ticks_per_step = grid.labels.day / per_day
        keys = self.origin + (np.append(0, times) * ticks_per_step).round().astype("int64")
        ahead_of_utc = (grid.labels.wall(keys) - keys) / ticks_per_step
        return times + ahead_of_utc[1:] - ahead_of_utc[0]

    def steps_in(self, days: float) -> float | None:
        """Return the steps in which something repeats that takes so many days, if the times know of days."""
        grid = self.grid
        labels = self.grid.labels
        if self.by_index or labels.are_numbers:
            return None if self.unit is None else days * (UNITS["day"] / UNITS[self.unit]) / self.dt
        keys_per_day = labels.day or 1 / _in_whole_months(labels.tick)  # the second for periods of a week or more
        steps = days * keys_per_day / grid.step
        if grid.is_open is not None:
            open_days = grid.is_open.reshape(7, -1).any(axis=1).mean()
            steps *= grid.is_open.mean() / (open_days if days <= 1 else 1)
        is_in_months = days / steps > 27
        slack = _SLACK_IN_MONTHS / days if is_in_months else 1e-4
        return float(round(steps) if abs(steps - round(steps)) < slack * steps else steps)

    @property
    def calendar(self) -> dict[float, str]:
        """The day, the week and the year, by their number of steps."""
        steps = {name: self.steps_in(days) for name, days in CALENDAR.items()}
        return {count: name for name, count in steps.items() if count}

    def key_of(self, label: Any) -> Any:
        """Return the key of a label as a user would write it."""
        labels = self.grid.labels
        if labels.are_numbers:
            if isinstance(label, bool) or not isinstance(label, Real) or not np.isfinite(float(label)):
                raise TypeError("a number")
            return label
        if isinstance(label, Real) or pd.isna(label):
            raise TypeError("no number")
        if isinstance(labels.dtype, pd.PeriodDtype):
            if isinstance(label, pd.Period):
                return label.asfreq(labels.dtype.freq, how="start").ordinal
            return pd.Period(label, labels.dtype.freq).ordinal
        if labels.dtype.kind == "m":
            return labels.keys(pd.TimedeltaIndex([label]))[0]
        date = label.start_time if isinstance(label, pd.Period) else pd.Timestamp(label)
        date = date.tz_localize(labels.zone) if date.tz is None or labels.zone is None else date
        return labels.keys(pd.DatetimeIndex([date]))[0]


def _with_unseen_holidays(known: Array, holidays: Array) -> Array:
    """Nothing shows the holidays between two stretches of rows, so they are taken to come as often as within them."""
    gaps = np.diff(known, prepend=known[0] - 1) - 1
    unseen = gaps * (np.diff(holidays, prepend=0) < gaps)
    rate = holidays[-1] / (known[-1] - known[0] + 1 - unseen.sum())
    guessed = np.cumsum(np.round(rate * unseen))
    if guessed[-1]:
        warn(
            "A season counts rows, but the holidays in a long gap between the dates are unknown, so its phase is a "
            "guess. Pass the rows in the gap too, as NaN if their values are not to be used.",
            IndexWarning,
        )
    return holidays + guessed


def _in_whole_months(days: float) -> float:
    months = round(days * 12 / _YEAR)
    return months * _YEAR / 12 if months and abs(days - months * _YEAR / 12) < 1.5 else days
