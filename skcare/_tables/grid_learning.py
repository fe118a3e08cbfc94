"""From the summary of an index to its grid: the step, the working week and the opening hours."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, moving_sum
from skcare._tables.grid import Grid
from skcare._tables.index_summary import IndexSummary
from skcare._tables.labels import Labels

MOST_EXCEPTIONS = 0.1  # holidays make about 4% of the steps
_USUAL = 0.4  # the quantile of the steps that is the step; half of them may be longer, as with two rows a day
_MOST_MISSING = 4  # for each row; more suggests labels that are no times
_LONGEST_SKIP = 10**6
_CLOSED = 0.2  # of the usual attendance
_SHORTEST_NIGHT = 0.2  # of a day
_BY_CHANCE = 0.01
_FOUR_WEEKS = 20  # rows; fewer plain numbers might miss a weekday by chance
_SPELLED_DATE = re.compile(r"((19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)? ?){2}")  # 20200131 is followed by 20200201
MONTH = 30.44


def learn_grid(labels: Labels, tally: IndexSummary) -> Grid:
    day = labels.day
    offset = _useful_offset(labels, tally)
    if tally.count < 2:
        fixed = getattr(tally.offset, "nanos", 0) if isinstance(tally.offset, pd.offsets.Tick) else 0
        step = fixed * day // (86_400 * 10**9) or getattr(getattr(labels.dtype, "freq", None), "n", day or 1)
        return Grid(labels, step, offset=offset)
    counts, shortest, longest = tally.gaps.T
    sizes = (shortest + longest) / 2
    step = sizes[np.searchsorted(np.cumsum(counts), _USUAL * counts.sum())]
    if labels.dtype.kind != "f":
        step = round(step)
        is_thinned = counts[0] > MOST_EXCEPTIONS * counts.sum() and not (tally.gaps[:, 1:] % shortest[0]).any()
        if is_thinned and counts @ sizes <= (1 + _MOST_MISSING) * tally.count * shortest[0]:
            step = round(shortest[0])
    if labels.are_dates and step > 0.9 * day:
        offset = offset or _monthly_offset(labels, tally, step / day)
        months = round(step / day / MONTH)
        days = round(step / day)
        if offset and months and abs(step / day - MONTH * months) < 3:
            step = round(MONTH * months * day)
        elif abs(step / day - days) < 0.05:
            step = days * day
    if len(sizes) == 1:
        return Grid(labels, step, offset=offset)
    if labels.dtype.kind in "iu" and _SPELLED_DATE.fullmatch(f"{tally.first} {tally.recent[-1]}") and longest[-1] >= 70:
        return Grid(labels, step, is_regular=False)
    if counts[sizes < 0.75 * step].sum() > MOST_EXCEPTIONS * counts.sum() and offset is None:
        return Grid(labels, step, is_regular=False)
    has_weeks = step < 3.5 * day if labels.are_dates else step == 1 and len(tally.week) and tally.count > _FOUR_WEEKS
    is_open = _opening_times(labels, tally, step) if has_weeks else None
    grid = Grid(labels, day if is_open is not None and len(is_open) == 7 else step, True, is_open, offset)
    off_grid = counts[np.abs(sizes / step - np.rint(sizes / step)) > 1 / 3].sum() if is_open is None else 0
    skip, span = (rows_between(grid, *pair) for pair in (tally.longest, (tally.first, tally.recent[-1])))
    fits = off_grid <= MOST_EXCEPTIONS * counts.sum() and span - skip <= (1 + _MOST_MISSING) * tally.count
    return grid if fits and skip <= _LONGEST_SKIP else Grid(labels, step, is_regular=False, offset=offset)


def rows_between(grid: Grid, start: Any, end: Any) -> int:
    """Return how many rows were due, holidays included."""
    return round(np.diff(grid.open_time(np.array([start, end])))[0] / grid.step)


def _useful_offset(labels: Labels, tally: IndexSummary) -> Any:
    """Return the index's own frequency if it knows more than the labels show, such as the holidays to come."""
    offset = tally.offset
    if offset is None or isinstance(offset, pd.offsets.Tick | pd.offsets.Day):
        return None
    if type(offset) is pd.offsets.BusinessDay and offset.n == 1 and tally.count > 5:
        return None
    return offset if all(map(offset.is_on_offset, _recent_dates(labels, tally)[-5:])) else None


def _monthly_offset(labels: Labels, tally: IndexSummary, days: float) -> Any:
    months = round(days / MONTH)
    if labels.dtype.kind != "M" or not months or abs(days - MONTH * months) > 3:
        return None
    dates = _recent_dates(labels, tally)
    offsets = pd.offsets
    kinds = [kind(months) for kind in (offsets.MonthEnd, offsets.MonthBegin, offsets.BMonthEnd, offsets.BMonthBegin)]
    shares = [np.mean([kind.is_on_offset(date) for date in dates]) for kind in kinds]
    if max(shares) > 0.7:
        return kinds[int(np.argmax(shares))]
    return pd.DateOffset(months=months) if len({date.day for date in dates}) == 1 else None


def _recent_dates(labels: Labels, tally: IndexSummary) -> list[pd.Timestamp]:
    return list(pd.DatetimeIndex(labels.wall(tally.recent[-24:]).view(labels.dtype.base)))


def _opening_times(labels: Labels, tally: IndexSummary, step: int) -> Array | None:
    """Return which days or minutes of the week are open, unless all are."""
    per_day = 1 if step > 0.75 * labels.day else min(1440, labels.day)
    cell = labels.day // per_day
    size = 7 * per_day
    rows = np.bincount(tally.week[:, 0] * per_day // 1440, tally.week[:, 1], size)
    first, last = (labels.wall(np.array([tally.first, tally.recent[-1]])) + 3 * labels.day) // cell
    chances = (last - np.arange(size)) // size - (first - 1 - np.arange(size)) // size
    if per_day == 1:
        attendance = rows / chances.clip(1)
        is_open = (attendance >= _CLOSED * attendance.max()) | (chances == 0)
        return None if is_open.all() else is_open
    # The weeks of one long pause were no chances to attend.
    start, end = (labels.wall(tally.longest) + 3 * labels.day) // cell
    chances = np.maximum(chances - max(end - start - 4 * per_day, 0) // size, chances > 0)
    width = -(-step // cell)  # a row keeps its minutes open until the next is due
    rows = moving_sum(np.concatenate([rows[-width:], rows]), width)[width:]
    if chances.min() >= 3:
        is_open = _is_attended(rows, chances)
    else:  # too few weeks to tell each day's hours apart
        rows = rows.reshape(7, -1)
        chances = chances.reshape(7, -1)
        works = rows.any(axis=1)
        days = chances[works].sum(axis=0)
        hours = _is_attended(rows.sum(axis=0), days)
        missed_once = ~hours & (days == 1)
        if missed_once.mean() < _SHORTEST_NIGHT:  # an outage, until it comes again
            hours |= missed_once
        unseen = ~chances.all(axis=1) & (hours.all() | (np.arange(7) < 5))
        is_open = np.outer(works | unseen, hours).ravel()
    # An hour a day is the least that counts. Within the first days, less than a night is more likely an outage.
    return is_open if (~is_open).mean() > (0.04 if last - first > 3 * per_day else _SHORTEST_NIGHT) else None


def _is_attended(rows: Array, chances: Array) -> Array:
    attendance = rows / chances.clip(1)
    usual = np.median(attendance[attendance > 0])
    by_chance = (1 - min(usual, 1)) ** chances > _BY_CHANCE
    return (attendance >= _CLOSED * usual) | by_chance
