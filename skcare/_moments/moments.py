"""The mergeable summary of a series: all that a fit needs to know of the data."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, diagonals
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
        return np.broadcast_to(diagonals(self.totals.pairs[0]), self.origin.shape)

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


def first_values(X: Array) -> Array:
    first = X[0].astype(float)
    for column in np.flatnonzero(np.isnan(first)):
        first[column] = np.nan_to_num(X[np.isnan(X[:, column]).argmin(), column])
    return first
