"""The mergeable summary of a series: all that a fit needs to know of the data."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, covariance_of_rows, diagonals, has_gaps
from skcare._moments.jumps import Jumps
from skcare._moments.sample import Sample
from skcare._moments.scan import pair_totals
from skcare._moments.totals import Totals


@dataclass(frozen=True)
class Summary:
    """Totals about an origin near the data."""

    max_lag: int
    origin: Array
    totals: Totals
    jumps: Jumps

    @property
    def counts(self) -> Array:
        """The number of values observed in each column."""
        return diagonals(self.totals.pairs[0]) + np.zeros(len(self.origin))

    @property
    def paired(self) -> float:
        """The least share of the rows that any entry of γ(1) rests on."""
        return min(1.0, float((self.totals.pairs[1].min() + 1) / self.counts.min()))

    @property
    def mean(self) -> Array:
        return self.origin + self.totals.mean()

    def sample(self, lags_needed: int) -> Sample:
        return Sample(self.totals.autocovariance(), float(self.counts.min()), self.paired)


@dataclass(frozen=True)
class Moments(Summary):
    """The summary of one series, with the end rows that pair up with a neighbour's."""

    head: Array
    tail: Array

    @classmethod
    def of(cls, X: Array, max_lag: int) -> "Moments":
        origin, head, tail = first_values(X), X[:max_lag].astype(float), X[-max_lag:].astype(float)
        return cls(max_lag, origin, pair_totals(X, max_lag, origin), Jumps.of(X), head, tail)

    def followed_by(self, later: "Moments") -> "Moments":
        """Return the summary of the two stretches of rows laid end to end."""
        # A column not seen so far has no sums, so its origin is free to move.
        origin, lags = np.where(self.counts > 0, self.origin, later.origin), self.max_lag
        totals = self.totals.plus(later.totals.shifted(origin - later.origin))
        totals = totals.plus(pair_totals(np.concatenate([self.tail, later.head]), lags, origin))
        for counted_twice in (self.tail, later.head):
            totals = totals.plus(pair_totals(counted_twice, lags, origin), weight=-1)
        head = np.concatenate([self.head, later.head])[:lags].copy()
        tail = np.concatenate([self.tail, later.tail])[-lags:].copy()
        return Moments(lags, origin, totals, self.jumps.followed_by(later.jumps), head, tail)

    @property
    def has_no_gaps(self) -> bool:
        pairs = self.totals.pairs
        is_unbroken = pairs[0].size == 1 and (len(pairs) == 1 or pairs[1].item() == pairs[0].item() - 1)
        return is_unbroken and not (has_gaps(self.head) or has_gaps(self.tail))

    def window_moments(self, offsets: Array) -> tuple[Array, Array]:
        """Return the means and second moments of the rows at these offsets, over every origin that has them all.

        They are about the mean, and flat over (offset, column). The series must have no gaps, and the offsets rise.
        """
        reach, n, centred = offsets[-1] - offsets[0], len(self.origin), self.totals.shifted(self.totals.mean())
        sums = covariance_of_rows(centred.products[: reach + 1], offsets)
        # The lagged sums count the origins that hang over either end too, as if the rows beyond were zero.
        ends = np.concatenate([self.tail[len(self.tail) - reach :], np.full((reach, n), self.mean), self.head[:reach]])
        hanging = (ends - self.mean)[np.add.outer(np.arange(2 * reach), offsets - offsets[0])].reshape(2 * reach, -1)
        count = self.counts.min() - reach
        return -hanging.sum(axis=0) / count, (sums - hanging.T @ hanging) / count


def first_values(X: Array) -> Array:
    first = X[0].astype(float)
    for column in np.isnan(first).nonzero()[0]:
        first[column] = np.nan_to_num(X[np.isnan(X[:, column]).argmin(), column])
    return first
