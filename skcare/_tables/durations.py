"""Times given as durations, such as "5min"."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

UNITS = {
    name: pd.Timedelta(1, unit=name)
    for name in ("day", "hour", "minute", "second", "millisecond", "microsecond", "nanosecond")
}
# pandas' names of months, quarters, years and business times. Its durations would read "MS" as a millisecond.
_CALENDAR = re.compile(r"[\d.\s]*((S|C?B)?[MQYA][SE]?|[BC]|C?BH)(-\w+)?")


def is_duration(value: Any) -> bool:
    return isinstance(value, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset)


def read_duration(value: Any, name: str, example: str = "dt=1/12") -> pd.Timedelta:
    text = value.freqstr if isinstance(value, pd.offsets.BaseOffset) else value
    if isinstance(text, str) and text[:1].isalpha():
        text = f"1{text}"
    try:
        # pandas would read a bare number as nanoseconds.
        is_unfixed = isinstance(text, str) and (text.replace(".", "").isdigit() or _CALENDAR.fullmatch(text.strip()))
        duration = pd.NaT if is_unfixed else pd.Timedelta(text)
    except ValueError:
        duration = pd.NaT
    if not duration > pd.Timedelta(0):
        raise ValueError(
            f"{name} must be a positive number, or a fixed duration such as '5min' or '1D'; got {value!r}. "
            f"Months and business days vary in length, so use numbers for them, as in {example}."
        )
    return duration


def natural_unit(step: pd.Timedelta) -> str:
    """Return the largest unit, up to a day, that is no longer than the step."""
    return next(name for name, unit in UNITS.items() if unit <= step)
