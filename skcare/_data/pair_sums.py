"""Additive statistics of pairs of rows, and the autocovariances that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, diagonals, lift_eigenvalues, solved, symmetric_part, transposed

SCARCE = 0.05  # a coverage below which a lag's γ is mostly noise


@dataclass(frozen=True)
class PairSums:
    """Sums over the pairs of rows (early, late) that lie k apart, each of shape (lags + 1, n, n).

    Entry (i, j) runs over the pairs in which columns i and j are both observed. Where all
    entries along an axis are equal, as without gaps, that axis has length 1 and broadcasts.
    """

    pairs: Array  # 1
    early: Array  # early[i]
    late: Array  # late[i]
    products: Array  # late[i] early[j]
    squares: Array  # (late[i] late[j] + early[i] early[j]) / 2

    # The same over the rows in which every column is observed; None if no row has only some of them.
    complete: "PairSums | None" = None

    @classmethod
    def zero(cls, n: int) -> "PairSums":
        return cls(np.zeros((1, 1, 1)), *np.zeros((2, 1, n, 1)), *np.zeros((2, 1, n, n)))

    @classmethod
    def without_gaps(cls, products: Array, total: Array, n_rows: float, head: Array, tail: Array) -> "PairSums":
        """Complete the lagged products: lag k leaves out the first k rows as late ones, and the last k as early."""
        lags = len(products) - 1
        ends = np.zeros((2, lags + 1, len(total), 1))
        ends[0, 1:, :, 0] = head[:lags]
        ends[1, 1:, :, 0] = tail[::-1][:lags]
        late, early = total[:, None] - ends.cumsum(axis=1)
        left_out = ends * transposed(ends)
        squares = symmetric_part(products[0]) - (left_out[0] + left_out[1]).cumsum(axis=0) / 2
        return cls(n_rows - np.arange(lags + 1.0)[:, None, None], early, late, products, squares)

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.pairs, self.early, self.late, self.products, self.squares

    def plus(self, other: "PairSums", weight: float = 1) -> "PairSums":
        def add(left: Array, right: Array) -> Array:
            if left.shape == right.shape:
                return left + weight * right
            out = np.zeros((max(len(left), len(right)), *np.broadcast_shapes(left.shape[1:], right.shape[1:])))
            out[: len(left)] = left
            out[: len(right)] += weight * right
            return out

        pairs, early, late, products, squares = map(add, self.arrays, other.arrays)
        complete = None
        if self.complete or other.complete:
            complete = (self.complete or self).plus(other.complete or other, weight)
        return PairSums(pairs, early, late, products, squares, complete)

    def up_to(self, lag: int) -> "PairSums":
        pairs, early, late, products, squares = (each[: lag + 1] for each in self.arrays)
        return PairSums(pairs, early, late, products, squares, self.complete and self.complete.up_to(lag))

    def shifted(self, offset: Array) -> "PairSums":
        """Return the totals of the same rows less `offset`."""
        early = self.early - self.pairs * offset[:, None]
        late = self.late - self.pairs * offset[:, None]
        products = self.products - self.late * offset - transposed(early * offset)
        squares = self.squares - symmetric_part((self.late + early) * offset)
        return PairSums(self.pairs, early, late, products, squares, self.complete and self.complete.shifted(offset))

    @cached_property
    def counts(self) -> Array:
        """The number of values in each column."""
        return self.pairs[0].diagonal() + np.zeros(self.early.shape[1])

    @property
    def sums(self) -> Array:
        return self.early[0, :, 0] if self.early.shape[2] == 1 else self.early[0].diagonal()

    def mean(self) -> Array:
        return self.sums / np.maximum(self.pairs[0].diagonal(), 0.5)

    def coverage(self, lag: int) -> float:
        """Return the least share of the values that has a partner this far away, at this lag or any before."""
        return float(self.pairs[: lag + 1].min() / self.counts.min()) if lag < len(self.pairs) else 0.0

    def reach(self) -> int:
        """Return how many lags from 0 on have a pair for every entry."""
        if self.pairs.min() > 0.5:
            return len(self.pairs)
        return int(np.argmin(self.pairs.min(axis=(1, 2)) > 0.5))

    def autocovariance(self, from_changes: bool = False) -> Array:
        """Return the mean lagged products about the mean, free of the end effect, as far as pairs reach.

        The rows that enter at lag k have a slightly different variance from the whole sample.
        In a persistent series that difference swamps γ(0) - γ(k). Adding it back in proportion
        to the autocorrelation removes it there, and adds no noise where the correlation is gone.
        With `from_changes` all of it is added, so that γ(0) - γ(k) rests on changes alone and on no mean.
        """
        centred = replace(self, complete=None).shifted(self.mean())
        count = self.reach()
        pairs = centred.pairs[:count]
        gamma = centred.products[:count] / pairs
        variance = gamma[0] = symmetric_part(gamma[0])
        shortfall = variance - centred.squares[:count] / pairs
        if from_changes:
            return gamma + shortfall
        from_differences = symmetric_part(gamma + shortfall)
        if pairs[0].max() - pairs[0].min() < 0.5:
            n = len(variance)
            precision = solved(lift_eigenvalues(variance, 1e-9), np.eye(len(variance)))
            correlation = (from_differences.reshape(-1, n) @ precision).reshape(-1, n, n)
            return gamma + symmetric_part(correlation @ shortfall)
        # Entries that rest on different rows must not be mixed, so go by each column's own correlation.
        own = diagonals(from_differences) / np.diag(variance).clip(1e-300)
        return gamma + symmetric_part(own[..., None] * shortfall)
