"""One column's own autoregressions, by least squares: on its levels, and on its differences.

The statistic of Dickey and Fuller (1979), (Σ coefs − 1) / its standard error, says which to prefer.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from skcare._base import Array

PENALTY_PER_LAG = 2.5  # a little above AIC's 2


class Autoregression(NamedTuple):
    """x[s] = intercept + Σ coefs[k] x[s - 1 - k] + a white noise of this variance."""

    coefs: Array
    intercept: float
    variance: float

    def forecast(self, steps: Array, window: int) -> tuple[Array, Array, Array]:
        """Return, by step, the weights on a window (oldest first), the constant, and the error's variance.

        Between whole steps they run straight.
        """
        order = len(self.coefs)
        weights = np.zeros((len(steps), window))
        whole = np.arange(np.ceil(steps.max()) + 1)
        response = signal.lfilter([0, 1], np.append(1, -self.coefs), np.eye(1, len(whole))[0])
        if order:
            reached = np.interp(steps[:, None] - np.arange(order), whole, response)
            weights[:, window - order :] = (reached @ linalg.hankel(self.coefs))[:, ::-1]
        weights[:, -1] += (1 - steps).clip(0)
        sums, squares = (np.interp(steps, whole, np.cumsum(terms)) for terms in (response, response**2))
        return weights, self.intercept * sums, self.variance * squares


def autoregressions(means: Array, moments: Array, count: float) -> tuple[Autoregression, Autoregression, float]:
    """Return both, and the Dickey-Fuller statistic, from the moments of a row and those before it, newest first."""
    covariance = moments - np.outer(means, means)
    difference = -np.diff(np.eye(len(means)), axis=0)
    on_levels, stderr = _regressed(means, covariance, count)
    coefs, drift, variance = _regressed(difference @ means, difference @ covariance @ difference.T, count)[0]
    drift *= max(1 - variance / count / max(drift**2, 1e-300), 0)  # a trend within its standard error is dropped
    on_differences = Autoregression(np.diff(np.concatenate([[-1], coefs, [0]])), drift, variance)
    return on_levels, on_differences, float((on_levels.coefs.sum() - 1) / max(stderr, 1 / count))


def _regressed(means: Array, covariance: Array, count: float) -> tuple[Autoregression, float]:
    """Return the order that the criterion likes best, and the standard error of the sum of its coefficients."""
    # One factorization holds the regression of every order. It stops where the lags repeat each other.
    root, failed = linalg.lapack.dpotrf(covariance[1:, 1:], lower=True)
    size = failed - 1 if failed else len(root)
    loadings = np.zeros((0, 2))
    if size:
        loadings = linalg.solve_triangular(
            root[:size, :size], np.column_stack([covariance[1:, 0], np.ones(len(root))])[:size], lower=True
        )
    variances = covariance[0, 0] - np.append(0, np.cumsum(loadings[:, 0] ** 2))
    orders = np.arange(size + 1)
    is_sound = variances > 1e-14 * covariance[0, 0]
    criterion = np.log(variances.clip(1e-300)) + PENALTY_PER_LAG * orders / (count - orders - 2).clip(1e-9)
    order = int(np.where(is_sound, criterion, np.inf).argmin())
    coefs = np.linalg.solve(root[:order, :order].T, loadings[:order, 0])
    coefs /= np.abs(np.roots(np.append(1, -coefs))).max(initial=1) ** orders[1 : order + 1]  # nothing may explode
    variance = max(float(variances[order]), 1e-300) * (count + order) / (count - order)  # out of sample
    found = Autoregression(coefs, float(means[0] - coefs @ means[1 : order + 1]), variance)
    return found, float(np.sqrt(variance * np.sum(loadings[:order, 1] ** 2) / count))
