"""Following a level that has moved on.

Under the model, each half of the last window has a level that is off the mean only by chance. Where both are clearly
off to one side, the mean is taken to have moved. A single shock, however large, shows in one half only.
"""

import numpy as np

from skcare._base import CACHE_VALUES, Array, Recordings, diagonals, has_gaps, in_blocks
from skcare._process import Process

HALF = 25  # rows
_CLEAR = 2.0  # standard deviations


class Following:
    def __init__(self, process: Process) -> None:
        own = diagonals(process.autocovariance(HALF))
        self._rho = (own[1] / own[0].clip(1e-300)).clip(-0.9, 1 - 1e-9)
        # A half's level is the sum of x[s] - ρ x[s - 1], scaled so that a constant is itself.
        weights = np.vstack([-self._rho, np.tile(1 - self._rho, (HALF - 1, 1)), np.ones(len(self._rho))])
        self._gain, lags = weights.sum(axis=0), np.abs(np.subtract.outer(*2 * [np.arange(HALF + 1)]))
        self._spread = np.sqrt(np.einsum("ai,abi,bi->i", weights, own[lags], weights).clip(1e-300)) / self._gain

    def shifts(self, X: Recordings, rows: Array) -> Array:
        """Return how far the mean has moved, by the values up to each of these rows. -1 stands for none."""
        shifts = np.zeros((len(rows), X.values.shape[1]))
        known = np.flatnonzero((rows >= 0) & (X.ages[rows] >= 2 * HALF)) if len(X.values) else rows[:0]
        for block in in_blocks(known, 2 * shifts.shape[1], CACHE_VALUES * 4):
            first = rows[block].min() - 2 * HALF
            x = X.values[first : rows[block].max() + 1]
            if has_gaps(x):  # the last value stands in
                x = np.take_along_axis(x, np.maximum.accumulate(np.arange(len(x))[:, None] * (x == x)), axis=0)
            sums, at = np.cumsum(np.nan_to_num(x), axis=0), rows[block] - first
            levels = ((1 - self._rho) * (sums[HALF:] - sums[:-HALF]) + self._rho * (x[HALF:] - x[:-HALF])) / self._gain
            if not (np.abs(levels) > _CLEAR * self._spread).any():
                continue
            late, early, plain = levels[at - HALF], levels[at - 2 * HALF], (sums[at] - sums[at - HALF]) / HALF
            least = np.nan_to_num(np.minimum(np.abs(late), np.abs(early)) * (late * early > 0) * (late * plain > 0))
            share = 1 - (_CLEAR * self._spread / np.maximum(least, _CLEAR * self._spread)) ** 4
            shifts[block] = share * plain
        return shifts
