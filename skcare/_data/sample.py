"""All that estimation knows of the data."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, least_squares
from skcare._data.sample_mean import SampleMean
from skcare._process import Process

MAX_FILTER_ORDER = 254


_ONE_SERIES = SampleMean(np.zeros(1), np.ones((1, 1)), np.zeros((1, 1)), np.ones(1))


@dataclass(frozen=True)
class Sample:
    gamma: Array
    n_rows: float  # infinitely many stand for the population
    paired: float = 1.0  # the least share of those rows that any entry of γ(1) rests on
    mean: SampleMean = _ONE_SERIES  # that was taken off
    from_pairs: bool = False  # only lag 1 was seen, and lag 2 is what white noise makes of it
    n_values: float | None = None  # if each counts in full, however they are paired; `n_rows` is then their span
    pairwise: float = 1.0  # the weight of pairwise deletion in γ, beside that of the complete rows alone

    @property
    def n(self) -> int:
        return self.gamma.shape[1]

    @property
    def lags(self) -> int:
        return len(self.gamma) - 1

    @property
    def rests_on_complete_rows(self) -> bool:
        return self.pairwise < 0.5

    def seen_lags(self, lags: int) -> int:
        return 1 if self.from_pairs else lags

    @property
    def evidence(self) -> float:
        """The rows that a test may count on. Gaps cost more than their share; the square is from simulation."""
        return self.n_values or max(self.n_rows * self.paired**2, min(self.n_rows, 20))

    @property
    def filter_order(self) -> int:
        """The length of a whitening filter that this sample can support."""
        return max(1, int(min(MAX_FILTER_ORDER, self.lags - 1, self.n_rows / 10)))

    @cached_property
    def regression(self) -> tuple[Array, Array, Array]:
        """Plain least squares, which several steps of a fit start from."""
        return least_squares(self.gamma[0], self.gamma[1])

    def centring_bias(self, process: Process, lags: int) -> Array:
        return self.mean.bias(process, self.n_rows, self.gamma[0], lags)

    def restored(self, process: Process) -> "Sample":
        """Return the sample with what the recordings' own means took from it, by this process's account."""
        if not self.mean.is_own:
            return self
        gamma = self.gamma - self.centring_bias(process, self.lags)
        return replace(self, gamma=gamma, mean=replace(self.mean, is_known=True))

    def with_gamma(self, gamma: Array) -> "Sample":
        return self if gamma is self.gamma else replace(self, gamma=gamma)

    def less_error(self, variances: Array) -> "Sample":
        return self.with_gamma(np.concatenate([self.gamma[:1] - np.diag(variances), self.gamma[1:]]))

    def column(self, i: int) -> "Sample":
        return self.with_gamma(self.gamma[:, i, i, None, None])


def halving_times(curves: Array) -> Array:
    """Return the lag at which each column falls to half its first value; extrapolated past the last lag."""
    times = []
    for own in curves.T:
        stop = int((own <= own[0] / 2).argmax())
        start, stop = (stop - 1, stop) if stop else (0, len(own) - 1)
        before, after = (math.log(max(own[lag] / own[0], 1e-300)) for lag in (start, stop))
        times.append(start + (stop - start) * (before + math.log(2)) / (before - after) if after < before else math.inf)
    return np.array(times)
