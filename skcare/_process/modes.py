"""The eigenmodes of a drift, and functions of it."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from skcare._base import Array, is_diagonal, symmetric_eigen, symmetric_part

_NUDGES = (0.0, *np.logspace(-10, -4, 7))


@dataclass(frozen=True)
class Modes:
    """matrix = vectors @ diag(values) @ inverse."""

    values: Array
    vectors: Array
    inverse: Array
    symmetric: bool

    @classmethod
    def of(cls, matrix: Array) -> "Modes":
        if is_diagonal(matrix):
            return cls(matrix.diagonal(), np.eye(len(matrix)), np.eye(len(matrix)), symmetric=True)
        if (matrix == matrix.T).all():
            values, vectors = symmetric_eigen(matrix)
            return cls(values, vectors, vectors.T, symmetric=True)
        balanced, _, _, scale, _ = linalg.lapack.dgebal(matrix, scale=True)
        # A defective matrix has no eigenbasis, but a neighbour too close to tell apart does.
        least_error = np.inf
        for size in _NUDGES:
            if size >= least_error:
                break
            nudge = size and size * np.abs(balanced).max() * np.random.default_rng(0).standard_normal(matrix.shape)
            found = np.linalg.eig(balanced + nudge)
            # A covariance passes through the basis twice, so rounding grows with the squared condition number.
            error = size + 1e-16 * min(np.linalg.cond(found[1]), 1e100) ** 2
            if error < least_error:
                eigenvalues, eigenvectors = found
                least_error = error
        return cls(eigenvalues, scale[:, None] * eigenvectors, np.linalg.inv(eigenvectors) / scale, symmetric=False)

    def with_values(self, values: Array) -> Array:
        """Return the real matrix with these modes and the given eigenvalues."""
        matrix = ((self.vectors * values) @ self.inverse).real
        return symmetric_part(matrix) if self.symmetric else matrix
