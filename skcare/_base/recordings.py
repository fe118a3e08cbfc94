"""Stretches of rows that lie end to end in one array, though nothing joins one to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from skcare._base.matrices import Array, has_gaps


@dataclass(frozen=True)
class Recordings:
    values: Array
    lengths: Array

    @classmethod
    def one(cls, values: Array) -> "Recordings":
        return Recordings(values, np.array([len(values)]))

    @classmethod
    def blank(cls, lengths: Array, n: int) -> "Recordings":
        return Recordings(np.full((lengths.sum(), n), np.nan), lengths)

    def __len__(self) -> int:
        return len(self.lengths)

    def __iter__(self) -> Iterator[Array]:
        return iter(np.split(self.values, self.starts[1:]))

    @cached_property
    def ends(self) -> Array:
        return self.lengths.cumsum()

    @cached_property
    def starts(self) -> Array:
        return self.ends - self.lengths

    @cached_property
    def owners(self) -> Array:
        """Each row's recording."""
        return self.by_row(np.arange(len(self)))

    @cached_property
    def ages(self) -> Array:
        """Each row's number within its own recording."""
        return np.arange(len(self.values)) - self.by_row(self.starts)

    @cached_property
    def is_filled(self) -> Array:
        """Whether each row holds any value."""
        if not has_gaps(self.values):
            return np.ones(len(self.values), bool)
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @property
    def edges(self) -> Array:
        """The positions of the first rows, and those of the last, in the recordings that have any."""
        return np.array([self.starts, self.ends - 1])[:, self.lengths > 0]

    @property
    def extents(self) -> Array:
        """By recording, its first row with a value and the row after its last; equal if it has none."""
        if self.lengths.all() and not np.isnan(self.values[:, 0][np.concatenate([self.starts, self.ends - 1])]).any():
            return self.lengths[:, None] * np.arange(2)
        rows = np.append(np.flatnonzero(self.is_filled), 0)
        first, stop = rows[:-1].searchsorted([self.starts, self.ends])
        return ((np.array([rows[first], rows[stop - 1] + 1]) - self.starts) * (first < stop)).T

    def are(self, other: "Recordings") -> bool:
        """Say whether both hold the same values, wherever their gaps lie."""
        ours, theirs = (each.values[~np.isnan(each.values)] for each in (self, other))
        return np.array_equal(ours, theirs)

    def with_complete_rows(self) -> Self:
        """Return the same with every row emptied that lacks any column."""
        is_partial = np.isnan(self.values).any(axis=1, keepdims=True)
        return replace(self, values=np.where(is_partial, np.nan, self.values))

    def by_row(self, by_recording: Array) -> Array:
        return np.repeat(by_recording, self.lengths, axis=0)

    def steps(self, times: Array) -> Array:
        """Return the differences within recordings."""
        return np.diff(times, axis=0)[self.ages[1:] > 0]

    def less(self, levels: Array) -> Self:
        """Subtract a level from each recording, or one from all."""
        return replace(self, values=self.values - (levels if len(levels) == 1 else self.by_row(levels)))

    def sums(self, values: Array) -> Array:
        sums = np.zeros((len(self), *values.shape[1:]))
        filled = self.lengths > 0
        sums[filled] = np.add.reduceat(values, self.starts[filled], dtype=float)
        return sums

    def counts_and_sums(self, weights: Array | None = None) -> tuple[Array, Array]:
        """Return how many values each column of each recording has, and their sum."""
        if weights is None and not has_gaps(self.values):
            return self.lengths[:, None] * np.ones(self.values.shape[1]), self.sums(self.values)
        weights = ~np.isnan(self.values) * (1 if weights is None else weights)
        return self.sums(weights), self.sums(weights * np.nan_to_num(self.values))

    def ranks(self, from_end: bool = False) -> Array:
        """Number the values of each column of each recording from 1 on. A missing one gets infinity."""
        observed = ~np.isnan(self.values)
        seen = np.concatenate([np.zeros((1, observed.shape[1])), np.cumsum(observed, axis=0)])
        ranks = self.by_row(seen[self.ends]) - seen[:-1] if from_end else seen[1:] - self.by_row(seen[self.starts])
        return np.where(observed, ranks, np.inf)

    def where(self, kept: Array) -> Self:
        """Return just these rows."""
        return self if kept.all() else self._taken(np.flatnonzero(kept), self.sums(kept).astype(int))

    def parts(self, starts: Array, lengths: Array) -> Self:
        """Return a copy of these stretches of the rows."""
        return self._taken(np.arange(lengths.sum()) + (starts - lengths.cumsum() + lengths).repeat(lengths), lengths)

    def chosen(self, which: Array | slice) -> Self:
        return self.parts(self.starts[which], self.lengths[which])

    def first(self, count: int) -> Self:
        return self.parts(self.starts, np.minimum(self.lengths, count))

    def last(self, count: int) -> Self:
        kept = np.minimum(self.lengths, count)
        return self.parts(self.ends - kept, kept)

    def trimmed(self) -> "Recordings":
        """Leave out the empty rows at both ends. One recording is not copied."""
        first, stop = self.extents.T
        if (stop - first == self.lengths).all():
            return self
        if len(self) == 1:
            return Recordings.one(self.values[first[0] : stop[0]])
        return self.parts(self.starts + first, stop - first)

    def beside(self, other: "Recordings") -> "Recordings":
        return Recordings(np.concatenate([self.values, other.values]), np.concatenate([self.lengths, other.lengths]))

    def continued_by(self, later: "Recordings") -> "Recordings":
        """Return each recording followed by its counterpart."""
        pairs = self.beside(later).chosen(np.arange(2 * len(self)).reshape(2, -1).T.ravel())
        return Recordings(pairs.values, self.lengths + later.lengths)

    def padded(self, which: Array, width: int, fill: float, from_end: bool = False) -> Array:
        """Return the first or last `width` rows of these recordings, of shape (recordings, width, n)."""
        steps = np.arange(width)
        rows = self.ends[which, None] - 1 - steps if from_end else self.starts[which, None] + steps
        out = np.take(self.values, rows, axis=0, mode="clip").astype(float, copy=False)
        out[steps >= self.lengths[which, None]] = fill
        return out

    def _taken(self, rows: Array, lengths: Array) -> Self:
        return replace(self, values=self.values.take(rows, axis=0), lengths=lengths)
