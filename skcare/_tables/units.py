"""The unit in which a reader counts the time of dated rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcare._data import Settings
from skcare._tables.clock import Clock
from skcare._tables.durations import UNITS, natural_unit
from skcare._tables.grid_learning import MONTH

_JITTER = 0.01  # of a step, by which it may miss a whole number of units
_WORKING_WEEK = 0.7  # of a week; a daily series that skips more than a weekend keeps no business days
_WITHIN_A_DAY = 0.6  # of the steps; with two rows a day, every other step is a night, and there are no opening hours
_OFF_A_MONTH = 0.02  # the average step of a short monthly series may miss by this share; 21 business days miss by more


class TimeUnit(NamedTuple):
    name: str  # in the singular; empty if the user counts time in plain numbers
    size: float = 1.0  # how many of it make one of the attributes' units: 5, if the rows lie 5 minutes apart

    @property
    def plural(self) -> str:
        return f"{self.name}s" if self.name else ""

    @property
    def of_attributes(self) -> "TimeUnit":
        """The unit of the numbers that have not been multiplied by `size`."""
        return self if self.size == 1 else _ROW

    @property
    def counted(self) -> str:
        """What the attributes count, as in "months" or "rows of 5 minutes"."""
        if self.size != 1:
            return f"rows of {self.size:.4g} {self.plural}"
        return self.plural or "time units"


_ROW = TimeUnit("row")


def unit_of(clock: Clock | None, settings: Settings) -> TimeUnit:
    """A unit that the user chose, through dt, is kept. Otherwise the dates say how long a row is."""
    if settings.unit == "rows":
        return _of_a_row(clock)
    if settings.time_unit and not settings.by_index:
        # If dt is the step between rows that pause overnight or at weekends, its time pauses too.
        row = _of_a_row(clock)
        if row.name == f"business {settings.time_unit}" and abs(settings.dt / row.size - 1) < _JITTER:
            return TimeUnit(row.name)
    return TimeUnit(settings.time_unit or "")


def _of_a_row(clock: Clock | None) -> TimeUnit:
    if clock is None or clock.labels.are_numbers or not clock.grid.is_regular:
        return _ROW
    grid = clock.grid
    labels = clock.labels
    if not labels.day:  # periods of a week or more
        days = grid.step * labels.tick
        return _fixed(days) if labels.tick == 7 else _months(days)
    if isinstance(grid.offset, pd.offsets.Week):
        return TimeUnit("week", grid.offset.n)

    # Labels that jitter, or follow the calendar, show their step only on average.
    counts, shortest, longest = clock.tally.gaps.T
    sizes = (shortest + longest) / 2
    is_one_step = np.abs(sizes / grid.step - 1) < 0.5
    if not is_one_step.any():
        return _ROW
    days = float(np.average(sizes[is_one_step], weights=counts[is_one_step])) / labels.day
    if _counts_months(clock, days):
        return _months(days)
    if not _has_closures(clock):
        return _fixed(days)

    if days > 0.75:
        keeps_business_time = grid.is_open is None or grid.is_open.mean() >= _WORKING_WEEK
    else:
        keeps_business_time = counts[is_one_step].sum() > _WITHIN_A_DAY * counts.sum()
    if not keeps_business_time:
        return _ROW
    name, size = _fixed(days)
    return TimeUnit(f"business {name}", size)


def _counts_months(clock: Clock, days: float) -> bool:
    """Months are uneven, as steps of 30 days are not. `days` is the average step."""
    gaps = clock.tally.gaps[:, 1:] / clock.labels.day
    multiples = gaps[0, 0] * np.round(gaps / gaps[0, 0])
    is_uneven = np.abs(gaps - multiples).max() > 0.5
    months = days / MONTH
    return bool(is_uneven and abs(months - round(months)) < _OFF_A_MONTH * months)


def _has_closures(clock: Clock) -> bool:
    """Say whether nights or weekends have passed that count as no time."""
    ends = np.array([clock.tally.first, clock.last])
    on_the_wall = np.diff(clock.labels.wall(ends))[0]
    counted = np.diff(clock.grid.open_time(ends))[0]
    return bool(counted < on_the_wall - clock.labels.day / 4)


def _months(days: float) -> TimeUnit:
    months = round(days / MONTH)
    if months % 12 == 0:
        return TimeUnit("year", months // 12)
    if months == 3:
        return TimeUnit("quarter")
    return TimeUnit("month", months)


def _fixed(days: float) -> TimeUnit:
    name = natural_unit(max(days * (1 + _JITTER) * UNITS["day"], UNITS["nanosecond"]))
    size = days * (UNITS["day"] / UNITS[name])
    if abs(size - round(size)) < _JITTER * size:
        size = round(size)
    if name == "day" and size % 7 == 0:
        return TimeUnit("week", size // 7)
    return TimeUnit(name, size)
