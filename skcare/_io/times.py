"""What an index says about time: the order of the rows, and their spacing."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skcare._base import Array, warn

_DATE_TEXT = re.compile(
    r"\d{1,4}\W+\w{1,9}\W+\d{1,4}|\d{4}-?Q?\d{1,2}$|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d",
    re.IGNORECASE,
)
_MOST_EXCEPTIONS = 0.1  # holidays make about 4% of the steps
_LONGEST_BREAK = 12
_DAY = 86_400


def ordered_times(index: pd.Index) -> pd.Index | None:
    """Return the index as times or numbers, if it can be read so. Raise unless they increase."""
    times = _as_times(index)
    if times is None or _increases(times):
        return times
    if times.hasnans:
        problem = f"has no time at row {np.argmax(times.isna())}. Drop or date such rows"
    elif not times.is_unique:
        repeated = times[times.duplicated()][0]
        problem = f"repeats {repeated}. Drop or average the duplicates, as in X.groupby(level=0).mean()"
    elif times.is_monotonic_decreasing:
        problem = "runs newest first, and reversing time changes the drift. Sort it with X.sort_index()"
    else:
        problem = f"is out of order at {times[1:][times[1:] < times[:-1]][0]}. Sort it with X.sort_index()"
    if times.dtype.kind in "iu" and times.name is None:  # these may be row numbers left over from sorting or joining
        warn(f"The index {problem}. If the rows are in time order already, use X.reset_index(drop=True).")
        return None
    hint = "" if index.dtype == times.dtype else " Parse the dates first, as in X.index = pd.to_datetime(X.index)."
    raise ValueError(f"The index {problem}.{hint}")


def spacing_doubts(times: pd.Index | None, step: pd.Timedelta | None) -> Iterator[str]:
    """Say if the rows are not evenly spaced, or not by the `step` that the user gave."""
    if times is None or len(times) < 3:
        return
    if step is not None and isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        actual = (times[1:1000] - times[:999][: len(times) - 1]).median()
        if not 0.75 < actual / step < 1.33:
            yield f"dt is {step}, but the rows lie {actual} apart, so H_ is off by that ratio. Correct dt."
    if isinstance(times, pd.RangeIndex) or (getattr(times, "freq", None) and not isinstance(times, pd.PeriodIndex)):
        return
    gaps = _gaps(times)
    relative = gaps / np.quantile(gaps, 0.5, method="lower")
    if ((relative < 0.75) | (relative > 1.33)).mean() > _MOST_EXCEPTIONS or relative.max() > _LONGEST_BREAK:
        grid = "reindex X on an even grid" if times.dtype.kind in "iuf" else "use X.resample(step).last()"
        yield (
            f"The rows are irregularly spaced, up to {relative.max():.3g} times the usual step, but are taken as "
            f"consecutive. To resample, {grid}; the rows that this leaves empty count as missing."
        )


def _increases(times: pd.Index) -> bool:
    return times.is_monotonic_increasing and times.is_unique


def _as_times(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.MultiIndex):
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        return next((level for level in levels if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)), None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex) or index.dtype.kind in "iuf":
        return index
    if not len(index) or not _DATE_TEXT.match(str(index[0]).strip()):
        return None
    # Dates left as text. 01/02 reads two ways, and either reading that increases will do.
    text, readings = index.astype(str).str.strip(), []
    for options in ({"format": "ISO8601"}, {"format": "ISO8601", "utc": True}, {}, {"dayfirst": True}):
        try:
            with warnings.catch_warnings(action="ignore"):
                reading = pd.to_datetime(text, **options)
        except (ValueError, OverflowError):
            continue
        if isinstance(reading, pd.DatetimeIndex):
            if _increases(reading) or "format" in options:
                return reading
            readings.append(reading)
    if not readings and (strays := text[~text.str.match(_DATE_TEXT.pattern, case=False, na=True)]).size:
        raise ValueError(
            f"The index holds dates, but also {strays[0]!r}. Drop rows that are no observations, such as totals."
        )
    return readings[0] if readings else None


def _gaps(times: pd.Index) -> Array:
    """Return the steps between rows, not counting the days or nights on which nothing is ever observed."""
    if isinstance(times, pd.PeriodIndex) and times.freqstr == "D":
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        return np.diff(times.to_numpy(float) if times.dtype.kind == "f" else times.astype("int64").to_numpy())
    seconds = (times[1:] - times[:-1]).total_seconds().to_numpy()
    usual = np.median(seconds)
    if usual > 1.5 * _DAY:
        return seconds
    days = times.tz_localize(None).to_numpy().astype("datetime64[D]")
    is_open = np.bincount(times.day_of_week, minlength=7) > 0.02 * len(times)
    open_days = np.busday_count(days[:-1], days[1:], weekmask=is_open).clip(1)
    if usual > 0.9 * _DAY:
        return np.where(seconds > 0.75 * _DAY, open_days * _DAY, seconds)
    overnight = (days[1:] > days[:-1]) & (seconds > usual) & (open_days <= 4)
    return np.where(overnight, usual, seconds)
