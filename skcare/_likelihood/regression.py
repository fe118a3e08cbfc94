"""Regressions of a row on the one before that stay consistent under coloured noise.

A noise with one shape is first filtered to white (Cochrane and Orcutt, 1949). Under a moving average, earlier rows are
the instruments. Either is a weighted sum of the paper's increment equations, solved for an unrestricted Φ.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcare._base import (
    Array,
    block_toeplitz,
    combined,
    least_squares,
    lift_eigenvalues,
    relative_eigen,
    solved,
    symmetric_part,
    two_sided,
)
from skcare._data import Sample
from skcare._noise import NoiseModel
from skcare._riccati import residual_autocovariance

MOST_INSTRUMENTS = 4


class Regression(NamedTuple):
    """An estimate of Φ whose covariance is about residual ⊗ regressors⁻¹ / T."""

    phi: Array
    regressors: Array
    residual: Array

    def nearest_symmetric(self) -> tuple[Array, float]:
        """Return the symmetric Φ that is closest in standard errors, and its squared distance per row."""
        precision = solved(self.regressors, np.eye(len(self.phi)))
        values, basis = relative_eigen(precision, self.residual)
        asymmetry = basis.T @ (self.phi - self.phi.T) @ basis
        multiplier = asymmetry / np.maximum(values[:, None] + values, 1e-30 * values[-1])
        step = self.residual @ basis @ multiplier @ basis.T @ precision
        return symmetric_part(self.phi - step), float((asymmetry * multiplier).sum() / 2)


def regress_sample(sample: Sample, noise: NoiseModel, order: int) -> Regression:
    return Regression(*sample.regression) if noise.memory == 0 else regress(sample.gamma, noise, order)


def regress(gamma: Array, noise: NoiseModel, order: int) -> Regression:
    """Regress in the way that suits the noise, on at most `order` + 1 lags of γ."""
    n = gamma.shape[1]
    q = noise.matrix_lags
    if q:
        return _instrumented(gamma[: max(order, q) + 2], q)
    r = (noise.scalar_autocovariance(order) if order else np.ones((1, 1))) * np.ones(n)
    rows_by_shape: dict[bytes, list[int]] = {}
    for row in range(n):
        rows_by_shape.setdefault(r[:, row].tobytes(), []).append(row)
    phi = np.empty((n, n))
    regressors = np.zeros((n, n))
    residual = np.zeros((n, n))
    for rows in rows_by_shape.values():
        own = Regression(*least_squares(*whitened(gamma, whitening_weights(r[:, rows[0]]))))
        phi[rows] = own.phi[rows]
        regressors += len(rows) / n * own.regressors
        residual += len(rows) / n * own.residual
    return Regression(phi, regressors, residual)


def whitening_weights(r: Array) -> Array:
    """Return the weights that turn γ into lags 0 and 1 of the series filtered by r's prediction error.

    A scalar filter commutes with the drift, so the filtered series has the same Φ and white noise.
    """
    taps = np.append(1, -linalg.solve_toeplitz(r[:-1], r[1:])) if len(r) > 1 else np.ones(1)
    weights = np.zeros((2, 2 * len(taps) + 1))
    weights[0, 1:-1] = weights[1, 2:] = np.correlate(taps, taps, "full")
    return weights


def whitened(gamma: Array, weights: Array) -> Array:
    return combined(weights, two_sided(gamma[: weights.shape[-1] // 2 + 1]))


def instrument_count(available_lags: int, q: int) -> int:
    return min(available_lags - q - 1, MOST_INSTRUMENTS)


def _instrumented(gamma: Array, q: int) -> Regression:
    """Two-stage least squares on the rows that lie beyond the reach of an MA(q) noise."""
    count = instrument_count(len(gamma), q)
    instruments = lift_eigenvalues(block_toeplitz(gamma[:count]), 1e-12)
    previous, current = (np.hstack(list(gamma[lag : lag + count][::-1])) for lag in (q, q + 1))
    first_stage = np.linalg.solve(instruments, previous.T)
    regressors = lift_eigenvalues(previous @ first_stage, 1e-12)
    phi = np.linalg.solve(regressors, (current @ first_stage).T).T
    # The errors overlap, so bound their effect by q + 1 times their variance.
    residual = (q + 1) * residual_autocovariance(gamma[:2], phi)[0]
    return Regression(phi, regressors, lift_eigenvalues(residual, 1e-12))
