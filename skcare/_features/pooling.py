"""Partial pooling, by the random-effects model of DerSimonian and Laird (1986).

Each recording's true value is drawn about a typical one μ with the standard deviation τ, and its estimate y adds an
error of variance v. The best guess at the true value is then μ + τ² / (τ² + v) × (y − μ).
"""

import numpy as np

from skcare._base import Array

_ROUNDS = 50  # the weights hardly move the estimates, so they settle in a few


def typical_and_spread(estimates: Array, variances: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Return μ, τ, and the τ whose square is one standard error above zero.

    The first axis runs over the recordings, and two or more of them must have an estimate.
    An estimate near a unit root claims a smaller error, so weights of 1 / (τ² + v) would favour the slow ones. They go
    instead by the error that is usual for so many rows.
    """
    is_known = ~np.isnan(estimates)
    usual = np.nanmedian(np.where(is_known, variances * rows, np.nan), axis=0) / rows + 1e-12
    estimates = np.where(is_known, estimates, 0)
    variances = np.where(is_known, variances, 0)
    between = np.zeros(estimates.shape[1:])
    for _ in range(_ROUNDS):
        weights = np.where(is_known, 1 / (between + usual), 0)
        weights /= weights.sum(axis=0)
        typical = np.sum(weights * estimates, axis=0)
        # A deviation from the weighted mean has lost its own share of that mean.
        excess = (estimates - typical) ** 2 / (1 - weights).clip(1e-9) - variances
        between = np.average(excess, axis=0, weights=weights**2).clip(0)
    stderr = np.sqrt(2 / np.sum(np.where(is_known, usual, np.inf) ** -2, axis=0))
    return typical, np.sqrt(between), np.sqrt(stderr)


def partly_pooled(estimates: Array, variances: Array, typical: Array, spread: Array) -> Array:
    trust = spread**2 / (spread**2 + variances).clip(1e-300)
    return typical + trust * (estimates - typical)
