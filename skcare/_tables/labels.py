"""Labels of any kind as plain numbers, called keys: the number itself, a period's ordinal, or ticks of time."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array

_SECONDS = {"D": 86_400, "B": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LONG_PERIODS = {"W": 7.0, "M": 365.25 / 12, "Q": 365.25 / 4, "Y": 365.25}  # in days


@dataclass(frozen=True)
class Labels:
    dtype: Any
    name: Any

    @classmethod
    def of(cls, index: pd.Index) -> "Labels":
        return cls(np.dtype(index.dtype.kind + "8") if index.dtype.kind in "iuf" else index.dtype, index.name)

    def accepts(self, index: pd.Index) -> bool:
        """Say whether the index counts time in the same way, perhaps in another zone or unit."""
        if isinstance(self.dtype, pd.PeriodDtype):
            return index.dtype == self.dtype
        kinds = {self.dtype.kind, index.dtype.kind}
        return (len(kinds) == 1 or kinds == {"i", "u"}) and (getattr(index, "tz", None) is None) == (self.zone is None)

    def of_horizon(self, wanted: pd.Index) -> pd.Index:
        """Return a horizon's labels under our name. Raise unless they count time as ours do."""
        if not self.accepts(wanted):
            raise ValueError(f"The horizon holds {wanted.dtype}, but the series' index holds {self.dtype}.")
        return wanted.rename(self.name)

    def finer_by(self, index: pd.Index) -> int:
        """Return how many of the index's ticks make one of ours, if ours are too coarse for its times; or else 1."""
        if self.dtype.kind not in "mM" or index.dtype == self.dtype or not self.accepts(index):
            return 1
        factor = max(round(_SECONDS[self._unit] / _SECONDS[index.unit]), 1)
        return factor if (index.asi8 % factor).any() else 1

    def refined(self, index: pd.Index) -> "Labels":
        return Labels(self.index(np.zeros(1)).as_unit(index.unit).dtype, self.name)

    def keys(self, index: pd.Index) -> Array:
        if self.dtype.kind in "iuf":
            return index.to_numpy(float if self.dtype.kind == "f" else "int64")
        return (index if index.dtype == self.dtype else index.astype(self.dtype)).asi8

    def index(self, keys: Array) -> pd.Index:
        keys = np.array(keys, float if self.dtype.kind == "f" else "int64")
        if isinstance(self.dtype, pd.PeriodDtype):
            return pd.PeriodIndex.from_ordinals(keys, freq=self.dtype.freq, name=self.name)
        if self.zone is not None:
            return pd.DatetimeIndex(keys.view(self.dtype.base), tz="UTC", name=self.name).tz_convert(self.zone)
        return pd.Index(keys.view(self.dtype) if self.dtype.kind in "mM" else keys, name=self.name)

    def text(self, key: Any) -> str:
        return str(self.index(np.array([key]))[0]).removesuffix(" 00:00:00")

    @property
    def zone(self) -> Any:
        return getattr(self.dtype, "tz", None)

    @cached_property
    def day(self) -> int:
        """The ticks in a day, or 0 if the labels know nothing of days. Whole numbers may count days, as Excel's do."""
        if self.dtype.kind in "iu":
            return 1
        seconds = _SECONDS.get(self._unit)
        return round(86_400 / seconds) if seconds else 0

    @property
    def tick(self) -> float:
        """The days in a tick, also of weeks, months and longer periods; 0 for fractional numbers."""
        return 1 / self.day if self.day else _LONG_PERIODS.get(self._unit[:1], 0.0)

    @property
    def are_dates(self) -> bool:
        return bool(self.day) and self.dtype.kind != "m" and not self.are_numbers

    @property
    def are_numbers(self) -> bool:
        return self.dtype.kind in "iuf"

    def wall(self, keys: Array) -> Array:
        """Return the ticks that a clock on the wall shows, from 1970 on."""
        if self._unit == "B":
            return np.busday_offset(np.zeros(1, "datetime64[D]"), keys).view("int64")
        return keys if self.zone is None else self.index(keys).tz_localize(None).to_numpy().view("int64")

    def from_wall(self, ticks: Array) -> Array:
        """A time that a clock change skips moves on, and one that it repeats is taken the first time."""
        if self._unit == "B":
            return np.busday_count("1970-01-01", ticks.astype("datetime64[D]"))
        if self.zone is None:
            return ticks
        naive = pd.DatetimeIndex(ticks.view(self.dtype.base))
        return self.keys(naive.tz_localize(self.zone, ambiguous=np.ones(len(naive), bool), nonexistent="shift_forward"))

    @cached_property
    def _unit(self) -> str:
        if isinstance(self.dtype, pd.PeriodDtype):
            return re.sub(r"period\[\d*|\]", "", str(self.dtype))
        return np.datetime_data(self.dtype.base)[0] if self.dtype.kind in "mM" else ""


def is_time_like(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex) or index.dtype.kind in "iuf"
