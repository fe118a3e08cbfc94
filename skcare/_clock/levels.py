"""Which level of an index is the time. The others name the recording.

It is the level named as a time; or else the calendar, whose parts count as one; or else the last.
"""

import calendar
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd

from skcare._base import Array, warn
from skcare._clock.labels import is_time_like
from skcare._clock.reading import as_times

_TIME = re.compile(r"t|time\w*|frame|step|beep", re.IGNORECASE)
_PARTS = ("year", "season", "quarter", "month", "week", "period", "day", "weekday", "hour", "minute", "second")
_SPELLINGS = {"yr": "year", "qtr": "quarter", "doy": "day", "dayofyear": "day"}
_OCCASION = re.compile(r"wave|visit|date", re.IGNORECASE)
_SURELY_NO_TIME = re.compile(r".*(id|code|key)|subject|firm|entity|unit|person|station|site|member|run", re.IGNORECASE)
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}

_is_last: ContextVar[bool] = ContextVar("is_last", default=False)


@contextmanager
def time_is_last() -> Iterator[None]:
    """Take the last level whatever its name, as sktime does."""
    token = _is_last.set(True)
    try:
        yield
    finally:
        _is_last.reset(token)


def split_levels(index: pd.Index) -> tuple[pd.Index | None, pd.Index | None]:
    """Return what tells recordings apart, and what tells the time."""
    if not isinstance(index, pd.MultiIndex):
        return None, index
    timed = _time_levels(index)
    ids = index.droplevel(timed) if len(timed) < index.nlevels else None
    return ids, index.get_level_values(timed[0]) if len(timed) == 1 else _joined(index, timed, ids)


def _time_levels(index: pd.MultiIndex) -> list[int]:
    levels = list(range(index.nlevels))
    if _is_last.get():
        return levels[-1:]
    dated = [level for level in levels if _holds_dates(index, level)]
    named = [level for level in levels if _TIME.fullmatch(str(index.names[level]))]
    parts = [level for level in levels if _part(index, level) and level not in dated]
    if named:
        return named[-1:] + parts * (named[-1] in dated)
    occasions = [level for level in levels if _OCCASION.fullmatch(str(index.names[level]))]
    timed = dated[-1:] + parts or occasions[-1:] or levels[-1:]
    # A later level that counts may as well be the time, and an earlier one may be if the last is text.
    others = [level for level in levels[max(timed) + 1 :] if _counts(index, level)] or dated[:-1]
    if not (dated or parts or occasions or is_time_like(index.levels[-1])):
        others = [level for level in levels if is_time_like(index.levels[level])]
    if others:
        taken, other = " and ".join(_spelled(index, level) for level in timed), _spelled(index, others[-1])
        warn(
            f"The index can be read two ways. Its level {taken} is taken as the time, and {other} as naming "
            "recordings. To settle it, name the level that is the time 'time'."
        )
    return timed


def _holds_dates(index: pd.MultiIndex, level: int) -> bool:
    return isinstance(as_times(index.levels[level]), pd.DatetimeIndex | pd.PeriodIndex)


def _part(index: pd.MultiIndex, level: int) -> str | None:
    name = str(index.names[level]).lower().removesuffix("s")
    return name if (name := _SPELLINGS.get(name, name)) in _PARTS else None


def _counts(index: pd.MultiIndex, level: int) -> bool:
    values = index.levels[level]
    if values.dtype.kind not in "iufm" or len(values) < 2 or _SURELY_NO_TIME.fullmatch(str(index.names[level])):
        return False
    steps = np.diff(np.sort(values.to_numpy())).astype(float)
    return bool(np.median(steps) < 1.5 * steps.min())


def _spelled(index: pd.MultiIndex, level: int) -> str:
    return str(level) if index.names[level] is None else repr(index.names[level])


def _joined(index: pd.MultiIndex, timed: list[int], ids: pd.Index | None) -> pd.Index | None:
    """Return the times that these parts of a calendar spell. If they spell none, the rows are consecutive."""
    name = "_".join(str(index.names[level]) for level in timed)
    dated = [level for level in timed if _holds_dates(index, level)]
    parts = {str(_part(index, level)): _numbers(index, level) for level in timed if level not in dated}
    if dated:
        if not any(part in parts for part in ("hour", "minute", "second")):
            return index.get_level_values(dated[0])
        codes, dates = index.get_level_values(dated[0]).factorize(use_na_sentinel=False)
        dates = pd.Index(as_times(dates))
        dates = (dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates)[codes]
        if (dates != dates.normalize()).any():  # they hold the time of day already
            return dates.rename(index.names[dated[0]])
        parts = {part: values for part, values in parts.items() if part in ("hour", "minute", "second")}
    known = {part: values for part, values in parts.items() if values is not None}
    if len(known) == len(parts) and (found := _from_calendar(known)) is not None:
        return (dates + found if dated else found).rename(name)
    _require_order(index, timed, ids)
    return None


def _numbers(index: pd.MultiIndex, level: int) -> Array | None:
    """Return a part as whole numbers, if it is: months may have names, and quarters a Q."""
    labels, codes = index.levels[level], index.codes[level]
    text = [str(label).strip().lower() for label in labels]
    if _part(index, level) == "month":
        text = [str(_MONTHS.get(each[:3], each)) for each in text]
    found = [re.fullmatch(r"[qm]?(-?\d+)(\.0)?", each) for each in text]
    return np.array([int(each[1]) for each in found if each])[codes] if all(found) and codes.min() >= 0 else None


def _from_calendar(parts: dict[str, Array]) -> pd.Index | None:
    within_day = {"hour", "minute", "second"}
    seconds = sum(parts[part] * size for part, size in _SECONDS.items() if part in parts)
    if set(parts) <= set(_SECONDS):
        return pd.TimedeltaIndex(np.asarray(seconds, "timedelta64[s]"))
    implied = {"weekday"} if "day" in parts else set()
    implied |= {"quarter", "season"} if "month" in parts else set()
    coarse, year = set(parts) - within_day - implied, parts.get("year", np.zeros(1)) - 1970
    for part, count, code in [("quarter", 4, "Q"), ("month", 12, "M")]:
        if part in coarse and not 1 <= parts[part].min() <= parts[part].max() <= count:
            return None
        if coarse == {"year", part} and not within_day & set(parts):
            return pd.PeriodIndex.from_ordinals(year * count + parts[part] - 1, freq=code)
    if coarse not in ({"year", "day"}, {"year", "month", "day"}):
        return None
    months = np.asarray(12 * year + parts.get("month", 1) - 1, "datetime64[M]")
    days = months.astype("datetime64[D]") + parts["day"] - 1
    if "month" in parts and (days.astype(months.dtype) != months).any():  # a model's calendar has 30 February
        return None
    return pd.DatetimeIndex(months.astype("datetime64[s]") + np.asarray(seconds) - _SECONDS["day"])


def _require_order(index: pd.MultiIndex, timed: list[int], ids: pd.Index | None) -> None:
    """Text comes in the order in which it first appears."""
    timed = sorted(timed, key=lambda level: _PARTS.index(_part(index, level) or "day"))
    ranks = [
        index.get_level_values(level).factorize()[0] if (own := _numbers(index, level)) is None else own
        for level in timed
    ]
    owners = np.zeros(len(index), int) if ids is None else ids.factorize()[0]
    order = np.argsort(owners, kind="stable")
    steps = np.diff(np.column_stack(ranks)[order], axis=0)
    steps[np.diff(owners[order]) != 0] = 1
    first, names = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)], [index.names[level] for level in timed]
    is_text = _numbers(index, timed[-1]) is None  # whose cycle may begin anywhere
    if (falls := (first <= 0) & ~(is_text & (first < 0) & ~steps[:, :-1].any(axis=1))).any():
        raise ValueError(
            f"The levels {names} are taken together as the time, but are out of order or repeat at "
            f"{index[order[falls.argmax() + 1]]}. Sort them, as in X.sort_index(level={names}). If one of them alone "
            "is the time, name it 'time'."
        )
    if len(first) and (skips := first > np.median(first)).any():
        warn(
            f"The levels {names} skip some labels after {index[order[skips.argmax()]]}, but spell no dates, so the "
            "rows are taken as consecutive. Add the missing rows as NaN, or index X by dates."
        )
