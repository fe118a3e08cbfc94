"""Forecasts from the last few rows. They lie whole steps apart, so every origin shares one set of weights."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcare._base import (
    Array,
    Points,
    block_toeplitz,
    convolve,
    groups_of,
    in_blocks,
    inverse_of_lower,
    lenient_cholesky,
    remembered,
    symmetric_part,
    transposed,
    unit_scale,
)
from skcare._process import Process, from_window


class Batch(NamedTuple):
    """Some of the forecasts that were asked for, by origin and step."""

    origins: Array  # positions among those asked for
    steps: Array  # likewise
    means: Array
    covs: Array  # broadcasts over the origins


class Window:
    def __init__(self, process: Process, length: int) -> None:
        self.process = process
        self.length = length
        self.n = len(process.drift)
        self._by_steps: dict[bytes, tuple[Array, Array]] = {}

    def weights(self, steps: Array) -> tuple[Array, Array]:
        """Return, by step, the weights on a centred window, and the errors' covariances."""

        def solve() -> tuple[Array, Array]:
            law = from_window(self.process, self.length, steps)
            return law.weights.reshape(len(steps), self.n, -1), law.covariances()

        return remembered(self._by_steps, steps.tobytes(), solve, len(steps) * self.length * self.n**2)

    def filtered(self, X: Array) -> Array:
        """Return the one-step forecast of each row; right wherever the rows before it make a complete window."""
        (weights,), _ = self.weights(np.ones(1))
        taps = weights.reshape(self.n, self.length, self.n).swapaxes(0, 1)[::-1]
        scale = self._spread[1][: self.n]
        matters = np.abs(taps * np.outer(1 / scale, scale)).max(axis=(1, 2)) > 1e-12  # under white noise, one does
        return convolve(X, np.concatenate([0 * taps[:1], taps[: len(taps) - matters[::-1].argmax()]]))

    def ahead(self, X: Points, origins: Array, steps: Array) -> Iterator[Batch]:
        """Forecast from each of these rows, at its own row of steps. X has no empty row, and -1 stands for none."""
        size = self.length * self.n
        ages = np.append(X.ages, -1)[origins].clip(max=self.length)
        order = np.argsort(ages, kind="stable")
        for alike in groups_of(steps[order]):
            for some in in_blocks(np.arange(steps.shape[1]), size * self.n):
                weights, covs = self.weights(steps[order[alike[0]], some])
                for block in in_blocks(order[alike], size + 2 * covs.size):
                    for which, means, extra in self._despite_gaps(self._windows(X, origins[block]), weights):
                        yield Batch(block[which], some, means, covs + extra)

    def _windows(self, X: Points, origins: Array) -> Array:
        """Return the window that ends at each origin, flat and oldest first, with NaN where it has no row."""
        windows = np.full((len(origins), self.length, self.n), np.nan)
        at = np.flatnonzero(origins >= 0)
        own, back = np.nonzero(np.arange(self.length) <= X.ages[origins[at], None])
        ends = origins[at[own]]
        lags = (X.times[ends] - X.times[ends - back]).astype(int)
        near = lags < self.length
        windows[at[own[near]], -1 - lags[near]] = X.values[(ends - back)[near]]
        return windows.reshape(len(origins), -1)

    @cached_property
    def _spread(self) -> tuple[Array, Array, Array]:
        """The window's correlations, its standard deviations, and the inverse of the first."""
        stacked = block_toeplitz(self.process.autocovariance(self.length - 1))
        scale = unit_scale(stacked)
        root = lenient_cholesky(stacked / np.outer(scale, scale))
        inverse = inverse_of_lower(root)
        return root @ root.T, scale, inverse.T @ inverse

    def _despite_gaps(self, windows: Array, weights: Array) -> Iterator[tuple[Array, Array, Array | float]]:
        """Yield some windows' positions, their forecasts, and what their gaps add to the covariance.

        A missing value is replaced by its conditional mean. That takes one solve among the missing values, with
        the inverse covariance, or among the others, whichever are fewer.
        """
        missing = np.isnan(windows)
        shape = weights.shape[:2]
        counts = missing.sum(axis=1)
        for alike in groups_of(counts):
            count = counts[alike[0]]
            if not count:
                yield alike, (windows[alike] @ transposed(weights)).swapaxes(0, 1), 0.0
                continue
            correlations, scale, precision = self._spread
            by_gaps = 2 * count <= windows.shape[1]
            flat = weights.reshape(-1, len(scale)) * scale
            count = min(count, len(scale) - count)
            matrix, exposure = (precision, flat.T) if by_gaps else (correlations, correlations @ flat.T)
            is_one_pattern = (missing[alike] == missing[alike[0]]).all()
            for which in [alike] if is_one_pattern else in_blocks(alike, count * (count + 2 * len(flat))):
                patterns = missing[which[:1] if is_one_pattern else which]
                at = np.nonzero(patterns == by_gaps)[1].reshape(len(patterns), count)
                known = np.nan_to_num(windows[which]) / scale
                gains = np.linalg.solve(matrix[at[:, :, None], at[:, None]], exposure[at])
                means = (np.take_along_axis(known @ precision if by_gaps else known, at, axis=1)[:, None] @ gains)[:, 0]
                extra = _by_step(exposure[at], gains, shape)
                if by_gaps:
                    means = known @ flat.T - means
                else:
                    extra = _by_step(flat.T[None], exposure[None], shape) - extra
                yield which, means.reshape(len(which), *shape), extra


def _by_step(left: Array, right: Array, shape: tuple[int, ...]) -> Array:
    """Return the blocks of leftᵀ right that belong to one step each."""
    left, right = (each.reshape(*each.shape[:2], *shape).swapaxes(1, 2) for each in (left, right))
    return symmetric_part(transposed(left) @ right)
