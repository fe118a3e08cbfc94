"""Small matrix helpers. Most also take stacks of matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def transposed(M: Array) -> Array:
    return M.swapaxes(-1, -2)


def symmetric_part(M: Array) -> Array:
    return (M + transposed(M)) / 2


def diagonals(M: Array) -> Array:
    return np.diagonal(M, axis1=-2, axis2=-1)


def has_gaps(X: Array) -> bool:
    """Say whether X holds NaN, without an array of its size."""
    return bool(X.size and np.isnan(X.min()))


def is_positive_definite(M: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(M)).all())
    except np.linalg.LinAlgError:
        return False


def unit_scale(M: Array) -> Array:
    """Return the roots of a covariance's diagonal, with 1 in place of 0."""
    scale = np.sqrt(np.abs(np.diag(M)))
    return np.where(scale > 0, scale, 1.0)


def square_root(cov: Array) -> Array:
    """Return R with R Rᵀ = cov, for a covariance that may be singular or in mixed units."""
    scale = unit_scale(cov)
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T


def lift_eigenvalues(M: Array, floor: float) -> Array:
    """Raise the eigenvalues of M, scaled to a unit diagonal, to at least `floor`."""
    scale, M = unit_scale(M), symmetric_part(M)
    if is_positive_definite(M - np.diag(floor * scale**2)):
        return M
    units = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(M / units)
    return symmetric_part((vectors * values.clip(floor)) @ vectors.T) * units


def two_sided(gamma: Array) -> Array:
    """Extend lags 0..L to -L..L by γ(-k) = γ(k)ᵀ."""
    return np.concatenate([transposed(gamma[:0:-1]), gamma])


def block_toeplitz(gamma: Array) -> Array:
    """Return the covariance of `len(gamma)` consecutive rows, stacked oldest first."""
    rows, n, _ = gamma.shape
    lag = np.subtract.outer(np.arange(rows), np.arange(rows))
    return two_sided(gamma)[lag + rows - 1].swapaxes(1, 2).reshape(rows * n, rows * n)


def variance_of_sum(r: Array, span: int) -> Array:
    """Return the covariance of a sum of `span` consecutive terms whose autocovariance is r."""
    weights = 2.0 * (span - np.arange(span))
    weights[0] = span
    return symmetric_part(np.tensordot(weights, r[:span], 1))
