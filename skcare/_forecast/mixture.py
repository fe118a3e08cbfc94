"""Forecasts from several processes, each with its probability. The variance includes how far they disagree."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from skcare._base import Array, Points, log_sum
from skcare._forecast.predictor import Predictor, normal_log_densities


@dataclass(frozen=True)
class Mixture:
    predictors: list[Predictor]  # the likeliest first
    shares: Array
    at_start: Array | None = None  # the covariance of a row with no past, of which a unit root can say nothing

    @property
    def window(self) -> int:
        return max(each.window for each in self.predictors)

    def forecast(self, X: Points, ahead: Array) -> tuple[Array, Array]:
        return self._pooled(lambda each: each.forecast(X, ahead))

    def one_step(self, X: Points, with_variances: bool = True) -> tuple[Array, Array]:
        means, variances = self._pooled(lambda each: each.one_step(X, with_variances))
        if with_variances and self.at_start is not None:
            seen = np.cumsum(X.is_filled) - X.is_filled
            variances[seen == X.by_row(np.append(seen, 0)[X.starts])] = self.at_start.diagonal()
        return means, variances

    def log_densities(self, X: Points) -> Array:
        """Return that of each row given the rows before it. X has no empty row."""
        own = [each.log_densities(X) for each in self.predictors]
        found = own[0] if len(own) == 1 else log_sum(np.log(self.shares)[:, None] + own)
        if self.at_start is not None:
            firsts = X.edges[0]
            found[firsts] = normal_log_densities(X.values[firsts], self.at_start[None])
        return found

    def joint_covariance(self, X: Points, steps: Array) -> Array:
        """Return the covariance of one recording's errors, by step and then column."""
        means = np.array([each.forecast(X, steps[None])[0].ravel() for each in self.predictors])
        apart = means - self.shares @ means
        within = self._mean(each.joint_covariance(X, steps) for each in self.predictors)
        return within + apart.T * self.shares @ apart

    def _pooled(self, moments: Callable[[Predictor], tuple[Array, Array]]) -> tuple[Array, Array]:
        if len(self.predictors) == 1:
            return moments(self.predictors[0])
        means, variances = zip(*map(moments, self.predictors), strict=True)
        mean = self._mean(means)
        if not len(variances[0]):  # they were not asked for
            return mean, variances[0]
        return mean, self._mean(variances) + self._mean((each - mean) ** 2 for each in means)

    def _mean(self, values: Iterable[Array]) -> Array:
        return np.sum([share * each for share, each in zip(self.shares, values, strict=True)], axis=0)
