"""Recordings whose rows each have a time, and whose values each have an error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcare._base.matrices import Array
from skcare._base.recordings import Recordings
from skcare._base.resources import require_memory

_ROUNDING = 1e-6  # of a step, which is far above the rounding of fractional labels


@dataclass(frozen=True)
class Points(Recordings):
    times: Array  # in steps, each recording's from an origin of its own
    variances: Array  # of each value's known error

    @classmethod
    def of(cls, rows: Recordings, times: Array | None = None, variances: Array | None = None) -> "Points":
        """By default the rows are consecutive and exact. Times that are whole but for rounding are made whole."""
        if times is None:
            times = rows.ages * 1.0
        elif (np.abs(rows.steps(times) - rows.steps(times.round()).clip(1)) < _ROUNDING).all():
            times = times.round()
        variances = np.broadcast_to(0.0 if variances is None else variances, rows.values.shape)
        return cls(rows.values, rows.lengths, times, variances)

    @cached_property
    def is_even(self) -> bool:
        return bool((self.steps(self.times) == 1).all())

    @property
    def are_rows(self) -> bool:
        """Whether the values are exact, and lie whole steps apart."""
        return not (self.variances.any() or (self.times % 1)[self.is_filled].any())

    @property
    def filled(self) -> "Points":
        return self if self.is_filled.all() else self._without_empty_rows  # caching itself would delay its release

    @cached_property
    def _without_empty_rows(self) -> "Points":
        return self.where(self.is_filled)

    @property
    def offsets(self) -> Array:
        """Each row's time since its recording's first."""
        return self.times - self.times[self.by_row(self.starts)]

    @property
    def successors(self) -> Array:
        """The complete rows that follow a complete row after no long gap, as a regression needs them."""
        is_complete = ~np.isnan(self.values).any(axis=1)
        gaps = np.diff(self.times, prepend=0)
        rows = np.flatnonzero((self.ages > 0) & is_complete & np.roll(is_complete, 1))
        return rows[gaps[rows] < 2 * np.median(gaps[rows])] if len(rows) else rows

    def as_rows(self) -> Recordings:
        """Return the values at their nearest steps, with NaN in the rows between."""
        if self.is_even:
            return Recordings(self.values, self.lengths)
        ages = self.offsets.round().astype(int)
        lengths = np.zeros(len(self), int)
        np.maximum.at(lengths, self.owners, ages + 1)
        n = self.values.shape[1]
        length = int(lengths.sum())
        require_memory(32 * length * n, f"The {length:,} rows that the index spans", "Check the index.")
        rows = Recordings.blank(lengths, n)
        rows.values[(self.by_row(rows.starts) + ages)[self.is_filled]] = self.values[self.is_filled]
        return rows

    def _taken(self, rows: Array, lengths: Array) -> "Points":
        return Points(self.values[rows], lengths, self.times[rows], self.variances[rows])
