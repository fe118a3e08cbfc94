"""All that estimation knows of the data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, least_squares
from skcare._moments.points import Points

MAX_FILTER_ORDER = 254


@dataclass(frozen=True)
class Sample:
    gamma: Array
    n_rows: float  # infinitely many stand for the population
    paired: float = 1.0  # the least share of those rows that any entry of γ(1) rests on
    recordings: Array | None = None  # a row for each length: that length, how many have it, and their observed rows
    span: float | None = None  # of a recording that shares the common mean, if not `n_rows`; 0 if none does
    has_own_means: bool = False  # each recording was centred, and γ still lacks what that took
    from_pairs: bool = False  # only lag 1 was seen, and lag 2 is what white noise makes of it
    points: Points | None = None  # if γ cannot stand for the values; `n_rows` is then their span in steps

    @property
    def n(self) -> int:
        return self.gamma.shape[1]

    @property
    def lags(self) -> int:
        return len(self.gamma) - 1

    def seen_lags(self, lags: int) -> int:
        return 1 if self.from_pairs else lags

    @property
    def evidence(self) -> float:
        """The rows that a test may count on. Gaps cost more than their share; the square is from simulation."""
        if self.points is not None:
            return float(self.points.counts.min())
        return max(self.n_rows * self.paired**2, min(self.n_rows, 20))

    @property
    def filter_order(self) -> int:
        """The length of a whitening filter that this sample can support."""
        return max(1, int(min(MAX_FILTER_ORDER, self.lags - 1, self.n_rows / 10)))

    @cached_property
    def regression(self) -> tuple[Array, Array, Array]:
        """Plain least squares, which several steps of a fit start from."""
        return least_squares(self.gamma[0], self.gamma[1])

    def with_gamma(self, gamma: Array) -> "Sample":
        return self if gamma is self.gamma else replace(self, gamma=gamma)

    def less_error(self, variances: Array) -> "Sample":
        return self.with_gamma(np.concatenate([self.gamma[:1] - np.diag(variances), self.gamma[1:]]))

    def column(self, i: int) -> "Sample":
        return self.with_gamma(self.gamma[:, i, i, None, None])
