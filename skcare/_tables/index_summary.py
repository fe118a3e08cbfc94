"""What is kept of an index: counts that add up across chunks, and do not grow with the rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._tables.labels import Labels

_ALL_KEYS_UP_TO, _RECENT_KEYS = 1024, 32
_BINS_PER_OCTAVE = 32  # enough to tell 23 hours from 24


@dataclass(frozen=True)
class IndexSummary:
    count: int
    first: Any
    recent: Array  # the last keys; all of them while they are few
    gaps: Array  # a row for each size of step, to within 2%: how many, the shortest, the longest
    longest: Array  # the two keys around the longest step
    week: Array  # a row for each minute of the week that has rows: the minute, how many, how many are empty
    offset: Any  # the index's own frequency, if it has one

    @classmethod
    def of(cls, labels: Labels, keys: Array, empty: Array | None, offset: Any = None) -> "IndexSummary":
        steps = keys[1:] - keys[:-1]
        at = int(steps.argmax()) if len(steps) else 0
        is_even = len(steps) and steps.min() == steps[at]
        sizes, counts = (steps[:1], [len(steps)]) if is_even else np.unique(steps, return_counts=True)
        week = np.zeros((0, 3), int)
        if labels.day and labels.dtype.kind != "m":
            minutes = minute_of_week(labels.wall(keys), labels.day)
            rows = np.bincount(minutes)
            seen = rows.nonzero()[0]
            blank = np.bincount(minutes[:0] if empty is None else minutes[empty], minlength=len(rows))
            week = np.column_stack([seen, rows[seen], blank[seen]])
        gaps = merged_gaps(np.array([counts, sizes, sizes], float).T)
        return cls(len(keys), keys[0].item(), _kept(keys, len(keys)), gaps, keys[at : at + 2].copy(), week, offset)

    def followed_by(self, later: "IndexSummary") -> "IndexSummary":
        join = np.array([self.recent[-1], later.first])
        count = self.count + later.count
        size = join[1] - join[0]
        gaps = merged_gaps(np.vstack([self.gaps, later.gaps, [1, size, size]]))
        longest = max([self.longest, join, later.longest], key=lambda pair: pair[-1] - pair[0])
        both = np.vstack([self.week, later.week])
        minutes, position = np.unique(both[:, 0], return_inverse=True)
        week = np.column_stack([minutes, *(np.bincount(position, column).astype(int) for column in both.T[1:])])
        recent = _kept(np.concatenate([self.recent, later.recent]), count)
        return IndexSummary(count, self.first, recent, gaps, longest, week, self.offset or later.offset)


def minute_of_week(wall: Array, day: int) -> Array:
    """Count from Monday; 1970 began on a Thursday."""
    if day == 1:
        return (wall + 3) % 7 * 1440
    days, ticks = np.divmod(wall, day)
    return (days + 3) % 7 * 1440 + ticks * 1440 // day


def own_offset(index: pd.Index) -> Any:
    """Return the frequency of dates. A period's is part of its type."""
    return index.freq if isinstance(index, pd.DatetimeIndex) else None


def _kept(keys: Array, count: int) -> Array:
    return np.array(keys if count <= _ALL_KEYS_UP_TO else keys[-_RECENT_KEYS:])


def merged_gaps(gaps: Array) -> Array:
    if len(gaps) < 2:
        return gaps
    gaps = gaps[np.argsort(gaps[:, 1])]
    starts = np.flatnonzero(np.diff(np.round(_BINS_PER_OCTAVE * np.log2(gaps[:, 1])), prepend=-np.inf))
    merges = (np.add, np.minimum, np.maximum)
    return np.column_stack([merge.reduceat(column, starts) for merge, column in zip(merges, gaps.T, strict=True)])
