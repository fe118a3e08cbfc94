"""Following a level that has moved on.

Under the model, each half of the last window has a level that is off the mean only by chance. Where both are clearly
off to one side, the mean is taken to have moved. A single shock, however large, shows in one half only.
"""

import numpy as np

from skcare._base import CACHE_VALUES, Array, Recordings, diagonals, has_gaps
from skcare._forecast.combination import FADING
from skcare._process import Process

HALF = 25  # rows
_CLEAR = 2.0  # standard deviations


class LevelShift:
    def __init__(self, process: Process, gamma: Array) -> None:
        """`gamma` is the sample's. Levels that it has shown, as with a trend, are the combined forecasts' business."""
        own = diagonals(process.autocovariance(HALF))
        self._rho = (own[1] / own[0].clip(1e-300)).clip(-0.9, 1 - 1e-9)
        # A half's level is the sum of x[s] - ρ x[s - 1], in which a shock counts once.
        weights = np.vstack([-self._rho, np.tile(1 - self._rho, (HALF - 1, 1)), np.ones(len(self._rho))])
        lags = np.abs(np.subtract.outer(*2 * [np.arange(HALF + 1)]))
        tables = np.array([own, diagonals(gamma[: HALF + 1]) if len(gamma) > HALF else own])[:, lags]
        self._clear = _CLEAR * np.sqrt(np.einsum("ai,kabi,bi->ki", weights, tables, weights).max(axis=0).clip(1e-300))

    def shifts(self, X: Recordings) -> tuple[Array, Array]:
        """Return the rows by which the mean has moved, and how far. X has no empty row."""
        n = X.values.shape[1]
        rows = [np.zeros(0, int)]
        shifts = [X.values[:0]]
        size = max(CACHE_VALUES // n, 8 * HALF)
        for first in range(0, len(X.values) - 2 * HALF, size):
            x = X.values[first : first + size + 2 * HALF]
            if has_gaps(x):
                # Carry the last value forward over each gap.
                seen_rows = np.where(np.isnan(x), 0, np.arange(len(x))[:, None])
                x = np.nan_to_num(np.take_along_axis(x, np.maximum.accumulate(seen_rows), 0))
            sums = np.cumsum(x, axis=0, dtype=float)
            sums = sums[HALF:] - sums[:-HALF]
            z = sums * ((1 - self._rho) / self._clear) + (x[HALF:] - x[:-HALF]) * (self._rho / self._clear)
            is_off = np.abs(z) > 1
            at = np.unique(np.flatnonzero(is_off[HALF:] & is_off[:-HALF]) // n)
            at = at[first + at >= X.starts[X.ends.searchsorted(first + at + 2 * HALF, side="right")]]
            early = z[at]
            late = z[at + HALF]
            level = sums[at + HALF] / HALF
            least = np.minimum(np.abs(early), np.abs(late)) * (early * late > 0) * (late * level > 0)
            rows.append(first + at + 2 * HALF)
            shifts.append(level * (1 - least.clip(1) ** -4))
        return np.concatenate(rows), np.concatenate(shifts)


def lasting(steps: Array) -> Array:
    """Return how much of a shift is left after these steps. Far forecasts return to the mean."""
    return np.exp(-(steps - HALF).clip(0) / FADING)
