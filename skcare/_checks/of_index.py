"""What is wrong with an index, or with what was assumed of it, in words."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skcare._base import Array, counted
from skcare._data import Settings
from skcare._tables import MOST_EXCEPTIONS, UNITS, Clock, Table, as_times, is_lazy, rows_between, time_levels

_LONGEST_QUIET_SKIP = 12
_DATE_LIKE = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)|\d\W*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_DIGIT_FORMATS = {6: "%Y%m", 8: "%Y%m%d"}  # by the number of digits
_FEWEST_EMPTY = 8
_MOVES_ON = 1.35  # times the usual change, as over nearly two steps. Markets move about 1.1 times over a weekend.


def index_doubts(clock: Clock | None, table: Table, settings: Settings) -> list[str]:
    """With dt="index" the times are taken as they are, so nothing was assumed of their spacing."""
    if clock is None:
        return list(_about_unread_labels(table.index))
    as_digits = list(_about_dates_as_numbers(table.times))
    if as_digits or settings.by_index:
        return as_digits
    dt = settings.dt * UNITS[settings.time_unit] if settings.time_unit else None
    messages = list(clock_doubts(clock, dt, is_panel=table.groups is not None))
    if table.times is not None and not is_lazy(table.values):
        messages += _about_closures(clock, table.times, table.values, table.lengths)
    return messages


def clock_doubts(clock: Clock, dt: pd.Timedelta | None, is_panel: bool = False) -> Iterator[str]:
    """`dt` is the time between rows, if the user gave it as a duration."""
    if clock.tally.count < 3:
        return
    if dt is not None and not clock.labels.are_numbers:
        yield from _about_dt(clock, dt)
    yield from _about_spacing(clock, is_panel)
    yield from _about_empty_rows(clock)


def _about_closures(clock: Clock, times: pd.Index, values: Array, lengths: Array) -> Iterator[str]:
    """Nights and weekends count as no time, which is wrong if the series clearly changes more across them."""
    grid = clock.grid
    if grid.is_open is None or not grid.labels.accepts(times):
        return
    keys = grid.labels.keys(times)
    is_next = grid.steps(keys) == 1
    is_next[np.cumsum(lengths)[:-1] - 1] = False
    is_closed = is_next & (np.diff(grid.labels.wall(keys)) > 1.5 * grid.step)
    ratios = []
    for column in values.T:
        changes = np.diff(column)
        across, within = (changes[rows & ~np.isnan(changes)] for rows in (is_closed, is_next & ~is_closed))
        if min(len(across), len(within)) < 2 * _FEWEST_EMPTY or not within.any():
            continue
        across = np.abs(across - across.mean())  # a change that comes every time is a season
        within = np.abs(within)
        if across.mean() - within.mean() > 4 * across.std() / np.sqrt(len(across)):
            ratios.append(across.mean() / within.mean())
    if max(ratios, default=0) > _MOVES_ON:
        yield (
            f"{'Weekends' if len(grid.is_open) == 7 else 'Nights'} and other closed times count as no time, but the "
            f"values change {max(ratios):.2g} times as much across them as between other rows. If the series moves on, "
            "the half-lives are too short: use RiccatiLangevinEstimator(dt='index')."
        )


def _about_unread_labels(index: pd.Index | None) -> Iterator[str]:
    """Text that holds a changing year, or a month's name, was meant to tell the time."""
    if index is None or len(index) < 2:
        return
    labels = index if index.nlevels == 1 else index.levels[time_levels(index)[-1]]
    if labels.dtype.kind not in "OU" or as_times(labels) is not None:
        return
    if all(_DATE_LIKE.search(str(label)) for label in labels[:: max(len(labels) // 20, 1)]):
        yield (
            f"The index holds text such as {labels[0]!r}, which is not read as dates, so the rows are taken as "
            "consecutive. If any are skipped, parse the labels with pd.to_datetime. If none is, number the rows."
        )


def _about_dates_as_numbers(times: pd.Index | None) -> Iterator[str]:
    """From 199012 to 199101 is one month, but 89 steps. Any advice on such a spacing would mislead."""
    if times is None or times.dtype.kind not in "iu" or isinstance(times, pd.RangeIndex):
        return
    first = str(times[0])
    form = _DIGIT_FORMATS.get(len(first))
    if form is None or not _DATE_LIKE.match(first[:4]):
        return
    labels = np.unique(times)
    turns_over = labels[0] // 100 < labels[-1] // 100
    is_uneven = len(np.unique(np.diff(labels))) > 1
    if turns_over and is_uneven and pd.to_datetime(labels.astype(str), format=form, errors="coerce").notna().all():
        yield (
            f"The index holds numbers such as {first}, which spell dates but are read as plain numbers, so their steps "
            f"are not those of time. Parse them, as in pd.to_datetime(labels, format='{form}')."
        )


def _about_dt(clock: Clock, dt: pd.Timedelta) -> Iterator[str]:
    grid = clock.grid
    actual = pd.Timedelta(nanoseconds=round(86_400e9 * grid.step * clock.labels.tick))
    if not 0.75 < actual / dt < 1.33:
        yield f"dt is {dt}, but the rows lie {actual} apart, so H_ is off by that ratio. Correct dt."
    elif grid.is_open is not None and len(grid.is_open) == 7:
        yield (
            f"dt is a day, but the rows are business days, {grid.is_open.sum()} in a week. The half-lives and H_ "
            f"therefore count business days. For calendar days use dt=7/{grid.is_open.sum()}, and for years dt=1/252."
        )


def _about_spacing(clock: Clock, is_panel: bool) -> Iterator[str]:
    grid = clock.grid
    tally = clock.tally
    labels = clock.labels
    if not grid.is_regular:
        remedy = "reindex X on an even grid" if labels.are_numbers else "use X.resample(step).last()"
        if is_panel:
            remedy = "put each recording on an even grid"
        yield (
            f"The rows are irregularly spaced, the longest step being {tally.gaps[-1, 2] / tally.gaps[0, 1]:.3g} times "
            "the shortest, but are taken as consecutive. To take the times as they are, use "
            "RiccatiLangevinEstimator(dt='index'). To "
            f"resample, {remedy}; the rows that this leaves empty count as missing."
        )
        return
    if len(tally.gaps) == 1:
        return
    skip = grid.rows(tally.longest)[1] - 1
    due = rows_between(grid, tally.first, clock.last) + 1
    per_day = 1 if grid.is_open is None else max(1, labels.day * grid.is_open.mean() / grid.step)
    is_sparse = due - tally.count - skip > MOST_EXCEPTIONS * due + _LONGEST_QUIET_SKIP * per_day
    if is_sparse and grid.is_open is not None:
        yield (
            f"The index lacks {1 - tally.count / due:.0%} of the rows of its working week. Short breaks between "
            "days are taken as holidays, and closed up. If rows are missing there, reindex X so that they are NaN."
        )
    elif is_sparse or (skip > _LONGEST_QUIET_SKIP and not _may_be_a_fold(skip, tally.count)):
        more = ", and more elsewhere" if is_sparse else ""
        remedy = "use X.reset_index(drop=True)"
        if is_panel:  # that would merge the recordings
            remedy = "replace the times by each recording's row numbers, as groupby(...).cumcount() gives them"
        yield (
            f"The index skips {counted(skip, 'row')} after {labels.text(tally.longest[0])}{more}. "
            f"They count as missing. If the rows are consecutive in spite of their labels, {remedy}."
        )


def _may_be_a_fold(skip: int, count: int) -> bool:
    """A held-out fold is a third of the other rows or less, unless it is the middle one of three."""
    return 3 * skip <= count + 3 or abs(2 * skip - count) <= 2


def _about_empty_rows(clock: Clock) -> Iterator[str]:
    minutes, rows, empty = clock.tally.week.T
    if empty.sum() < _FEWEST_EMPTY:
        return
    for when, group in [("weekend or other closed day", minutes // 1440), ("night", minutes % 1440 // 60)]:
        total = np.bincount(group, rows)
        blank = np.bincount(group, empty)
        # Chance, or one long outage, must not explain it.
        always = (blank > 0.98 * total) & (total >= _FEWEST_EMPTY) & (blank / total.clip(1) < 0.5).any()
        if always.any() and (when == "night" or rows.sum() * clock.grid.step > 14 * clock.labels.day):
            yield (
                f"Every {when} is empty, as resampling leaves it. Those rows count as missing time in which the series "
                "moved on, which distorts the half-lives. If it stood still, drop them with X.dropna(how='all')."
            )
            return
