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


_ROW = TimeUnit("row")


def unit_of(clock: Clock | None, settings: Settings) -> TimeUnit:
    """A unit that the user chose, through dt, is kept. Otherwise the dates say how long a row is."""
    if settings.unit != "rows":
        return TimeUnit(settings.time_unit or "")
    if clock is None or clock.labels.are_numbers or not clock.grid.is_regular:
        return _ROW
    grid = clock.grid
    labels = clock.labels
    days = grid.step * labels.tick
    if not labels.day:  # periods of a week or more
        return _fixed(days) if labels.tick == 7 else _months(days)
    if isinstance(grid.offset, pd.offsets.Week):
        return TimeUnit("week", grid.offset.n)
    gaps = clock.tally.gaps[:, 1:] / labels.day
    is_uneven = (
        np.abs(gaps - gaps[0, 0] * np.round(gaps / gaps[0, 0])).max() > 0.5
    )  # as months are, and 30 days are not
    if is_uneven and days > 27 and abs(days - MONTH * round(days / MONTH)) < 3:
        return _months(days)

    # Labels that jitter, or come twice a month, show their step only on average.
    counts, shortest, longest = clock.tally.gaps.T
    sizes = (shortest + longest) / 2
    is_one_step = np.abs(sizes / grid.step - 1) < 0.5
    if not is_one_step.any():
        return _ROW
    days = float(np.average(sizes[is_one_step], weights=counts[is_one_step])) / labels.day
    if not _has_closures(clock):
        return _fixed(days)
    name, size = _fixed(days)
    if days > 0.75 and grid.is_open is not None and grid.is_open.mean() < _WORKING_WEEK:
        return _ROW
    return TimeUnit(f"business {name}", size)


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
