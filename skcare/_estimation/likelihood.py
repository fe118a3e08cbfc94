"""The shape of the noise, by a Gaussian likelihood that is computed from γ alone.

A cost is the log-determinant of the one-step error's covariance, with Φ profiled out:
-2 / T times the log-likelihood, up to a constant.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from skcare._base import Array, block_toeplitz, diagonals, symmetric_part, transposed
from skcare._estimation.regression import whitened, whitening_weights
from skcare._noise import FractionalNoise, MovingAverageNoise, Noise, WhiteNoise

MAX_FILTER_ORDER = 254
HURST_GRID = np.arange(1, 50) / 50
_WHITE = 24  # where the grid holds 1/2
_MA_ORDERS = (1, 2)
LONG_AR_ORDER = 10
MAX_STACKED_SIZE = 700
# A lead of 6 in BIC counts as strong evidence. Leaving white noise wrongly costs several times its error.
STRONG_EVIDENCE = 6


def filter_order(lags: int, n_rows: float) -> int:
    return max(1, int(min(MAX_FILTER_ORDER, lags - 1, n_rows / 10)))


def ranked_noises(gamma: Array, n_rows: float, diagonal: bool, max_q: int) -> list[Noise]:
    """Return the noise families that the sample can support, the likeliest by BIC first."""
    n = gamma.shape[1]
    costs, _ = _fractional_costs(gamma, filter_order(len(gamma) - 1, n_rows), diagonal)
    if not np.isfinite(costs[_WHITE]) or n_rows < 10 * (1 if diagonal else n) + 10:
        return [WhiteNoise()]
    candidates: list[tuple[Noise, float]] = [(WhiteNoise(), costs[_WHITE]), (FractionalNoise(), _minimum(costs)[1])]
    for q in _MA_ORDERS:
        size = LONG_AR_ORDER + q + 1
        if q <= max_q and len(gamma) >= size and size * n <= min(MAX_STACKED_SIZE, n_rows / 5):
            if diagonal:
                cost = sum(_moving_average_cost(gamma[:size, i, i, None, None], q) for i in range(n))
            else:
                cost = _moving_average_cost(gamma[:size], q)
            candidates.append((MovingAverageNoise(q), cost))
    candidates.sort(key=lambda pair: n_rows * pair[1] + complexity_penalty(pair[0], n, n_rows))
    return [noise for noise, _ in candidates]


def complexity_penalty(noise: Noise, n: int, n_rows: float) -> float:
    """Return BIC's charge for the noise's shape, with a surcharge for leaving white noise."""
    if isinstance(noise, WhiteNoise):
        return 0.0
    count = noise.q * n * n if isinstance(noise, MovingAverageNoise) else 1
    return count * float(np.log(n_rows)) + STRONG_EVIDENCE


def hurst_optima(gamma: Array, order: int, diagonal: bool, per_column: bool) -> list[float | Array]:
    """Return the likeliest Hurst index, then any rivals.

    There are often two: a slow drift under rough noise resembles a fast one under long memory.
    """
    joint, by_column = _fractional_costs(gamma, order, diagonal)
    walled = np.pad(joint, 1, constant_values=np.inf)
    valleys = np.flatnonzero((joint <= walled[:-2]) & (joint < walled[2:]))
    optima = sorted((_minimum(joint, HURST_GRID[node]) for node in valleys), key=lambda pair: pair[1])
    common = [hurst for hurst, _ in optima[:2]] or [0.5]
    if not per_column:
        return list(common)
    return [np.array([_minimum(costs, start)[0] for costs in by_column.T]) for start in (None, *common)]


def refine_hurst(
    gamma: Array, order: int, diagonal: bool, near: float | Array, gain: Array | None = None
) -> float | Array:
    """Return the optimum that lies downhill from `near`. `gain` turns one-step errors into the noise's own columns."""
    joint, by_column = _fractional_costs(gamma, order, diagonal, gain)
    if np.ndim(near) == 0:
        return _minimum(joint, near)[0]
    return np.array([_minimum(costs, start)[0] for costs, start in zip(by_column.T, np.asarray(near), strict=True)])


@lru_cache(maxsize=32)
def _grid_weights(order: int) -> Array:
    shapes = (FractionalNoise(hurst, 1.0).autocovariance(np.arange(order + 1)).ravel() for hurst in HURST_GRID)
    return np.stack([whitening_weights(r) for r in shapes])


def _fractional_costs(gamma: Array, order: int, diagonal: bool, gain: Array | None = None) -> tuple[Array, Array]:
    """Return the joint cost and each column's own along the grid; infinite where γ allows no fit."""
    n, weights = gamma.shape[1], _grid_weights(order)
    by_column = np.full((len(HURST_GRID), n), np.inf)
    if diagonal:
        lags = np.abs(np.arange(-order - 1, order + 2))
        same, lagged = (weights @ diagonals(gamma)[lags]).swapaxes(0, 1)
        valid = same > np.abs(lagged)
        by_column[valid] = np.log(same[valid] - lagged[valid] ** 2 / same[valid])
        return by_column.sum(axis=1), by_column
    joint = np.full(len(HURST_GRID), np.inf)
    same, lagged = whitened(gamma, weights).swapaxes(0, 1)

    def fill(nodes: slice) -> None:
        pair = np.block([[same[nodes], transposed(lagged[nodes])], [lagged[nodes], same[nodes]]])
        error_root = np.linalg.cholesky(pair)[:, n:, n:]
        joint[nodes] = 2 * np.log(diagonals(error_root)).sum(axis=1)
        by_column[nodes] = np.log(((error_root if gain is None else gain @ error_root) ** 2).sum(axis=2))

    try:
        fill(slice(None))
    except np.linalg.LinAlgError:
        for node in range(len(HURST_GRID)):
            with suppress(np.linalg.LinAlgError):
                fill(slice(node, node + 1))
    return joint, by_column


def _minimum(costs: Array, near: float | Array | None = None) -> tuple[float, float]:
    """Return the Hurst index and the cost at the minimum of a spline through the grid."""
    if not np.isfinite(costs).any():
        return 0.5, np.inf
    node = int(np.argmin(costs if near is None else np.where(np.isfinite(costs), abs(HURST_GRID - near), np.inf)))
    walled = np.pad(costs, 1, constant_values=np.inf)
    while min(walled[node], walled[node + 2]) < costs[node]:
        node += 1 if walled[node + 2] < walled[node] else -1
    if not np.isfinite(walled[node : node + 3]).all():
        return float(HURST_GRID[node]), float(costs[node])
    finite = np.isfinite(costs)
    spline = CubicSpline(HURST_GRID[finite], costs[finite])
    points = np.append(spline.derivative().roots(extrapolate=False), HURST_GRID[node])
    points = points[abs(points - HURST_GRID[node]) < 0.02]
    best = points[np.argmin(spline(points))]
    return float(best), float(spline(best))


def _moving_average_cost(gamma: Array, q: int) -> float:
    """Regress on the previous row and on the last q errors of a long autoregression (Hannan and Rissanen)."""
    n, size = gamma.shape[1], (LONG_AR_ORDER + 1) * gamma.shape[1]
    stacked = block_toeplitz(gamma)
    try:
        error_filter = np.linalg.inv(np.linalg.cholesky(stacked[:size, :size]))[-n:]
        errors = [np.pad(error_filter, ((0, 0), (k * n, (q - k) * n))) for k in range(q)]
        terms = np.vstack([*errors, np.eye(len(stacked))[-2 * n :]])
        return float(2 * np.log(np.linalg.cholesky(symmetric_part(terms @ stacked @ terms.T)).diagonal()[-n:]).sum())
    except np.linalg.LinAlgError:
        return np.inf
