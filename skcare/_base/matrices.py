"""Small matrix helpers. Most also take stacks of matrices."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]
NUDGE = 1e-5  # the step of a derivative by differences, in a number of order 1
# Up to this size NumPy's checks take far longer than LAPACK does. Above it SciPy's LAPACK would start threads of its
# own, which fight with NumPy's.
_SMALL = 16


def transposed(M: Array) -> Array:
    return M.swapaxes(-1, -2)


def symmetric_part(M: Array) -> Array:
    return 0.5 * (M + M.swapaxes(-1, -2))


def diagonals(M: Array) -> Array:
    return M.diagonal(0, -2, -1)


def combined(weights: Array, matrices: Array) -> Array:
    """Return weighted sums of a stack, as np.tensordot does at five times the fixed cost."""
    return (weights @ matrices.reshape(len(matrices), -1)).reshape(weights.shape[:-1] + matrices.shape[1:])


def symmetric_eigen(M: Array) -> tuple[Array, Array]:
    if len(M) <= _SMALL:
        values, vectors, failed = lapack.dsyev(M, lower=True)
        if not failed:
            return values, vectors
    return np.linalg.eigh(M)


def eigenvalues(M: Array) -> Array:
    if len(M) <= _SMALL:
        real, imaginary, _, _, failed = lapack.dgeev(M, compute_vl=False, compute_vr=False)
        if not failed:
            return real + 1j * imaginary
    return np.linalg.eigvals(M)


def relative_eigen(M: Array, metric: Array) -> tuple[Array, Array]:
    """Return the values and the vectors with M v = value × metric v, and vᵀ metric v = 1."""
    if len(M) <= _SMALL:
        values, vectors, failed = lapack.dsygvd(M, metric)
        if not failed:
            return values, vectors
    whiten = whitening(metric)
    values, vectors = np.linalg.eigh(whiten @ M @ whiten.T)
    return values, whiten.T @ vectors


def solved(A: Array, B: Array) -> Array:
    """Return A⁻¹ B, for real matrices."""
    if len(A) <= _SMALL:
        *_, solution, failed = lapack.dgesv(A, B)
        if not failed:
            return solution
    return np.linalg.solve(A, B)


def groups_of(keys: Array) -> list[Array]:
    """Return the positions of each distinct number, or row of numbers."""
    if (keys == keys[:1]).all():
        return [np.arange(len(keys))]
    kinds = np.unique(keys, axis=0 if keys.ndim > 1 else None, return_inverse=True)[1].ravel()
    return np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])


def has_gaps(X: Array) -> bool:
    """Say whether X holds NaN, without an array of its size."""
    return bool(X.size and np.isnan(X.min()))


def is_diagonal(M: Array) -> bool:
    return np.count_nonzero(M) == np.count_nonzero(M.diagonal())


def is_positive_definite(M: Array) -> bool:
    if M.ndim == 2 and M.dtype == float and 0 < len(M) <= _SMALL:
        root, failed = lapack.dpotrf(M, lower=True)
        return not failed and math.isfinite(root[-1, -1])  # a NaN spreads to the last pivot
    try:
        return bool(np.isfinite(np.linalg.cholesky(M)).all())
    except np.linalg.LinAlgError:
        return False


def is_clearly_definite(M: Array, floor: float) -> bool:
    """Say whether the eigenvalues of M, scaled to a unit diagonal, are above `floor`."""
    if len(M) <= _SMALL:
        return is_positive_definite(M * _lowering(len(M), floor))
    return is_positive_definite(M - floor * np.diag(M.diagonal()))


@lru_cache(maxsize=64)
def _lowering(n: int, floor: float) -> Array:
    return 1 - floor * np.eye(n)


def unit_scale(M: Array) -> Array:
    """Return the roots of a covariance's diagonal, with 1 in place of 0."""
    scale = np.sqrt(np.abs(M.diagonal()))
    return scale if scale.all() else np.where(scale > 0, scale, 1.0)


def square_root(cov: Array) -> Array:
    """Return R with R Rᵀ = cov, for a covariance that may be singular or in mixed units."""
    scale = unit_scale(cov)
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T


def lift_eigenvalues(M: Array, floor: float) -> Array:
    """Raise the eigenvalues of M, scaled to a unit diagonal, to at least `floor`."""
    M = symmetric_part(M)
    if is_clearly_definite(M, floor):
        return M
    scale = unit_scale(M)
    units = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(M / units)
    return symmetric_part((vectors * values.clip(floor)) @ vectors.T) * units


def lenient_cholesky(covariances: Array) -> Array:
    """Return the Cholesky factors, after the least jitter that it takes. Only the lower triangles are read."""
    for jitter in np.logspace(-13, 2, 16):
        try:
            return np.linalg.cholesky(covariances)
        except np.linalg.LinAlgError:  # a noise of no variance leaves zeros
            added = jitter * diagonals(covariances) + 1e-200
            covariances = covariances + added[..., None] * np.eye(added.shape[-1])
    return np.linalg.cholesky(covariances)


def whitening(covariances: Array) -> Array:
    """Return the triangular filters that turn entries with these covariances into innovations of unit variance."""
    return inverse_of_lower(np.linalg.cholesky(covariances))


def root_and_whitened(covariances: Array, columns: Array) -> tuple[Array, Array]:
    """Return the Cholesky factors L, and L⁻¹ times the columns. Only the lower triangles are read.

    NumPy has no triangular solve. But a matrix that is bordered by a few columns has their solution in its factor.
    """
    size, width = columns.shape[-2:]
    if width > size:
        roots = np.linalg.cholesky(covariances)
        return roots, inverse_of_lower(roots) @ columns
    bordered = np.zeros((len(columns), size + width, size + width))
    bordered[:, :size, :size] = covariances
    bordered[:, size:, :size] = transposed(columns)
    bordered[:, size:, size:] = 1e100 * np.eye(width)  # whatever keeps it definite
    roots = np.linalg.cholesky(bordered)
    return roots[:, :size, :size], transposed(roots[:, size:, :size])


def inverse_of_lower(L: Array) -> Array:
    """NumPy has no triangular inverse, and its general one takes three to six times as long."""
    size = L.shape[-1]
    if size < 4 or L.size < 4000:
        return np.linalg.inv(L)
    out = np.zeros_like(L)
    if L.size > size**3:  # more matrices than rows: forward substitution, a row of them all at a time
        for i in range(size):
            out[..., i, i] = 1 / L[..., i, i]
            out[..., i, :i] = (L[..., i, None, :i] @ out[..., :i, :i])[..., 0, :] * -out[..., i, i, None]
        return out
    half = size // 2
    for own in (slice(half), slice(half, None)):
        out[..., own, own] = inverse_of_lower(L[..., own, own])
    out[..., half:, :half] = -out[..., half:, half:] @ L[..., half:, :half] @ out[..., :half, :half]
    return out


def least_squares(same: Array, lagged: Array) -> tuple[Array, Array, Array]:
    """Return the slope of a row on the one before, and the covariances of that row and of the residual."""
    same = lift_eigenvalues(same, 1e-12)
    slope = solved(same, lagged.T).T
    return slope, same, lift_eigenvalues(same - slope @ lagged.T, 1e-12)


def shrunk(M: Array, amount: float) -> Array:
    """Pull M towards its diagonal."""
    return M * (1 - amount + amount * np.eye(M.shape[-1]))


def two_sided(gamma: Array) -> Array:
    """Extend lags 0..L to -L..L by γ(-k) = γ(k)ᵀ."""
    return np.concatenate([transposed(gamma[:0:-1]), gamma])


def block_toeplitz(gamma: Array) -> Array:
    """Return the covariance of `len(gamma)` consecutive rows, stacked oldest first."""
    return covariance_of_rows(gamma, np.arange(len(gamma)))


def covariance_of_rows(gamma: Array, rows: Array) -> Array:
    size = len(rows) * gamma.shape[1]
    return two_sided(gamma)[np.subtract.outer(rows, rows) + len(gamma) - 1].swapaxes(1, 2).reshape(size, size)


def variance_of_sum(r: Array, span: int) -> Array:
    """Return the covariance of a sum of `span` consecutive terms whose autocovariance is r."""
    if span == 1:
        return symmetric_part(r[0])
    weights = 2.0 * (span - np.arange(span))
    weights[0] = span
    return symmetric_part(combined(weights, r[:span]))


def log_sum(log_terms: Array, axis: int = 0) -> Array:
    """Return the log of the terms' sum. SciPy's logsumexp takes five times as long."""
    highest = log_terms.max(axis=axis, keepdims=True, initial=-1e30)
    # Terms too small to count would be subnormal numbers, which are slow.
    total = np.exp(np.maximum(log_terms - highest, -60)).sum(axis=axis)
    return highest.squeeze(axis) + np.log(total + 1e-30)


def scaled_inverse(squares: Array) -> Array:
    """Return the pseudo-inverse, whatever the units."""
    if not squares.size:
        return squares
    units = np.outer(unit_scale(squares), unit_scale(squares))
    return np.linalg.pinv(squares / units, 1e-12, hermitian=True) / units
