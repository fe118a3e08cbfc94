"""Stretches of rows that lie end to end in one array, though nothing joins one to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base.matrices import Array, has_gaps


@dataclass(frozen=True)
class Recordings:
    values: Array
    lengths: Array

    @classmethod
    def one(cls, values: Array) -> "Recordings":
        return cls(values, np.array([len(values)]))

    def __len__(self) -> int:
        return len(self.lengths)

    def __iter__(self) -> Iterator[Array]:
        return iter(np.split(self.values, self.starts[1:]))

    @cached_property
    def ends(self) -> Array:
        return np.cumsum(self.lengths)

    @cached_property
    def starts(self) -> Array:
        return self.ends - self.lengths

    @cached_property
    def ages(self) -> Array:
        """Each row's number within its own recording."""
        return np.arange(len(self.values)) - self.by_row(self.starts)

    def by_row(self, by_recording: Array) -> Array:
        return np.repeat(by_recording, self.lengths, axis=0)

    def less(self, levels: Array) -> "Recordings":
        """Subtract a level from all, or one from each."""
        return replace(self, values=self.values - (levels if levels.ndim == 1 else self.by_row(levels)))

    def sums(self, values: Array | None = None) -> Array:
        values = self.values if values is None else values
        sums, filled = np.zeros((len(self), *values.shape[1:])), self.lengths > 0
        sums[filled] = np.add.reduceat(values, self.starts[filled], dtype=float)
        return sums

    def counts_and_sums(self) -> tuple[Array, Array]:
        """Return how many values each column of each recording has, and their sum."""
        if not has_gaps(self.values):
            return self.lengths[:, None] * np.ones(self.values.shape[1]), self.sums()
        return self.sums(~np.isnan(self.values)), self.sums(np.nan_to_num(self.values))

    def parts(self, starts: Array, lengths: Array) -> "Recordings":
        """Return a copy of these stretches of the rows."""
        rows = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        return Recordings(np.take(self.values, rows, axis=0), lengths)

    def chosen(self, which: Array | slice) -> "Recordings":
        return self.parts(self.starts[which], self.lengths[which])

    def last(self, count: int) -> "Recordings":
        kept = np.minimum(self.lengths, count)
        return self.parts(self.ends - kept, kept)

    def beside(self, other: "Recordings") -> "Recordings":
        return Recordings(np.concatenate([self.values, other.values]), np.concatenate([self.lengths, other.lengths]))

    def continued_by(self, later: "Recordings") -> "Recordings":
        """Return each recording followed by its counterpart."""
        if not len(self.values):
            return later
        pairs = self.beside(later).chosen(np.arange(2 * len(self)).reshape(2, -1).T.ravel())
        return Recordings(pairs.values, self.lengths + later.lengths)

    def padded(self, which: Array, width: int, fill: float, from_end: bool = False) -> Array:
        """Return the first or last `width` rows of these recordings, of shape (recordings, width, n)."""
        steps = np.arange(width)
        rows = self.ends[which, None] - 1 - steps if from_end else self.starts[which, None] + steps
        out = np.take(self.values, rows, axis=0, mode="clip").astype(float, copy=False)
        out[steps >= self.lengths[which, None]] = fill
        return out
