"""Forecasts by the best linear predictor over a finite window."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import linalg

from skcare._base import (
    Array,
    Recordings,
    convolve,
    diagonals,
    has_gaps,
    is_positive_definite,
    lift_eigenvalues,
    require_memory,
    symmetric_part,
    transposed,
    two_sided,
)
from skcare._prediction.pooling import Pooling
from skcare._prediction.projection import covariance_with_window, made_definite, prediction_weights, window_covariance
from skcare._process import Process

_MAX_WINDOW = 50
_MAX_WINDOW_VALUES = 1000
_CACHED_HORIZONS = 8
_BATCH_VALUES = 2**21
_LEVEL_TIME = 150  # rows


def window_length(n: int) -> int:
    return min(_MAX_WINDOW, max(_MAX_WINDOW_VALUES // n, 4))


def require_steps(count: int, n: int) -> None:
    require_memory(
        48 * count * window_length(n) * n**2, f"Forecasts of {n} series at {count:,} steps", "Ask for fewer."
    )


class Predictor:
    """Holds the weights, so that each new origin costs one product with its window.

    A model that was stored before format 6 has no pooling, but may have the covariance of a slowly wandering `level`.
    """

    def __init__(
        self, process: Process, mean: Array, window: int, pooling: Pooling | None = None, level: Array | float = 0.0
    ) -> None:
        self.process, self.mean, self.window, self.pooling, self.level = process, mean, window, pooling, level
        self._by_steps: dict[tuple[int, ...], tuple[Array, Array, Array]] = {}

    def forecast(self, X: Array, steps: tuple[int, ...]) -> tuple[Array, Array]:
        """Return the means and error covariances of the rows that lie `steps` past the end of X."""
        means, covs = self.forecast_each(Recordings.one(X), steps)
        return means[0], covs[0]

    def forecast_each(self, X: Recordings, steps: tuple[int, ...]) -> tuple[Array, Array]:
        require_steps(len(steps) * (1 + len(X) // self.window), len(self.mean))
        weights, constants, cov = self._weights(steps)
        recent = self._windows(X, X.ends, X.lengths)
        means, covs = (recent @ transposed(weights)).swapaxes(0, 1), np.repeat(cov[None], len(X), axis=0)
        missing = np.isnan(recent).sum(axis=1)
        for count in np.unique(missing[missing > 0]):
            means[missing == count], extra = self._despite_missing(recent[missing == count], weights)
            covs[missing == count] += extra
        return self.mean + constants + means, covs

    def joint_covariance(self, X: Array, steps: tuple[int, ...]) -> Array:
        """Return the covariance of the errors at all the steps, of shape (steps, n, steps, n)."""
        size = len(steps) * len(self.mean)
        require_memory(32 * size**2, f"The covariance across {len(steps):,} steps", "Forecast fewer.")
        gamma = self._autocovariance(max(steps) + self.window)
        observed = ~np.isnan(self._windows(Recordings.one(X), *np.full((2, 1), len(X)))[0])
        cross = covariance_with_window(gamma, self.window, steps)[..., observed]
        weights = prediction_weights(self._stacked[np.ix_(observed, observed)], cross) if observed.any() else cross
        prior = two_sided(gamma)[np.subtract.outer(steps, steps) + len(gamma) - 1].swapaxes(1, 2)
        explained = weights.reshape(size, -1) @ cross.reshape(size, -1).T
        joint = symmetric_part(prior.reshape(size, size) - explained)
        if self.pooling:
            ratio = np.sqrt(diagonals(self.forecast(X, steps)[1]).ravel() / joint.diagonal())
            joint *= np.outer(ratio, ratio)
        return joint.reshape(prior.shape)

    def one_step(self, X: Recordings) -> Array:
        """Return each row's forecast from the rows before it."""
        means = self._filtered(X.values)
        for rows, exceptions, _ in self._incomplete_rows(X):
            means[rows] = exceptions
        means += self.mean + self._weights((1,))[1]
        return means

    def one_step_variance(self, X: Recordings) -> Array:
        variances = np.tile(diagonals(self._weights((1,))[2]), (len(X.values), 1))
        for rows, _, covs in self._incomplete_rows(X):
            variances[rows] = diagonals(covs)
        return variances

    def mean_log_density(self, recordings: Recordings) -> float:
        X = recordings.values
        errors, centre = self._filtered(X), self.mean + self._weights((1,))[1]
        errors += centre
        errors -= X
        total, regular = 0.0, len(X)
        for rows, means, covs in self._incomplete_rows(recordings):
            total += log_density(X[rows] - centre - means, covs)
            errors[rows], regular = 0, regular - len(rows)
        root = np.linalg.cholesky(self._weights((1,))[2][0])
        whiten = np.linalg.inv(root)
        squares = np.trace(whiten @ (errors.T @ errors) @ whiten.T)
        total -= (squares + regular * np.log(2 * np.pi * root.diagonal() ** 2).sum()) / 2
        return per_observed_row(total, X)

    def _autocovariance(self, lags: int) -> Array:
        gamma = self.process.autocovariance(lags)
        distance = np.arange(lags + 1)[:, None, None] / _LEVEL_TIME
        return gamma + (1 + distance) * np.exp(-distance) * self.level

    @cached_property
    def _stacked(self) -> Array:
        return window_covariance(self._autocovariance(self.window), self.window)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The Cholesky factor of the window's covariance, newest value first, and its inverse."""
        stacked = self.pooling.window_covariance(self._stacked) if self.pooling else self._stacked
        root = np.linalg.cholesky(made_definite(stacked[::-1, ::-1].copy()))
        return root, linalg.solve_triangular(root, np.eye(len(root)), lower=True)

    @cached_property
    def _precision(self) -> Array:
        return (self._factors[1].T @ self._factors[1])[::-1, ::-1].copy()

    def _weights(self, steps: tuple[int, ...]) -> tuple[Array, Array, Array]:
        """Return the weights on the centred window, the constants, and the errors' covariances."""
        found = self._by_steps.get(steps)
        if found is None:
            require_steps(len(steps), len(self.mean))
            gamma = self._autocovariance(max(steps) + self.window)
            cross = covariance_with_window(gamma, self.window, steps)
            weights = prediction_weights(self._stacked, cross)
            covs = symmetric_part(gamma[0] - weights @ transposed(cross))
            if not is_positive_definite(covs - 1e-13 * covs * np.eye(len(self.mean))):
                covs = np.stack([lift_eigenvalues(cov, 1e-13) for cov in covs])
            if len(self._by_steps) >= _CACHED_HORIZONS:
                self._by_steps.clear()
            found = weights, np.zeros(weights.shape[:2]), covs
            found = self._by_steps[steps] = (
                self.pooling.applied(np.array(steps), weights, covs) if self.pooling else found
            )
        return found

    def _filtered(self, X: Array) -> Array:
        """Return the one-step forecasts less the mean and the constant; right wherever the window is complete."""
        n = len(self.mean)
        taps = self._weights((1,))[0].reshape(n, self.window, n).swapaxes(0, 1)[::-1]
        if self.process.noise.memory == 0 and not (self.pooling or np.any(self.level) or np.any(self.process.error)):
            taps = self.process.phi[None]
        return convolve(X, np.concatenate([np.zeros((1, n, n)), taps]), self.mean)

    def _windows(self, X: Recordings, rows: Array, ages: Array) -> Array:
        """Return the centred window before each of `rows`, flattened, with NaN before its recording's first row."""
        back = np.arange(-self.window, 0)
        windows = X.values[(rows[:, None] + back).clip(0)] - self.mean
        windows[ages[:, None] + back < 0] = np.nan
        return windows.reshape(len(rows), -1)

    def _incomplete_rows(self, X: Recordings) -> Iterator[tuple[Array, Array, Array]]:
        """Yield (rows, centred forecasts, error covariances) where the row or its window is not all there."""
        if not has_gaps(X.values):
            size = max(_BATCH_VALUES // (self.window * len(self.mean) ** 2), 1)
            yield from (
                self._first_rows(X, np.arange(len(X))[start : start + size]) for start in range(0, len(X), size)
            )
            return
        missing, seen = np.isnan(X.values).sum(axis=1), np.minimum(X.ages, self.window)
        running, rows = np.append(0, np.cumsum(missing)), np.arange(len(missing))
        in_window = running[rows] - running[rows - seen] + (self.window - seen) * len(self.mean)
        affected = np.flatnonzero(in_window + missing)
        weights, _, cov = self._weights((1,))
        for count in np.unique(in_window[affected]):
            alike = affected[in_window[affected] == count]
            for rows in np.array_split(
                alike, min(len(alike), 1 + len(alike) * (count**2 + weights.size) // _BATCH_VALUES)
            ):
                means, extra = self._despite_missing(self._windows(X, rows, X.ages[rows]), weights)
                yield rows, means[:, 0], cov + extra[:, 0]

    def _first_rows(self, X: Recordings, which: Array) -> tuple[Array, Array, Array]:
        """In the window's Cholesky factor, the rows that a recording has so far are the first few shocks."""
        (root, inverse), (weights, _, cov), n = self._factors, self._weights((1,)), len(self.mean)
        count = int(min(X.lengths[which].max(), self.window))
        start, loadings = X.padded(which, count, 0.0) - self.mean, weights[0, :, ::-1] @ root
        means, covs, taps = np.zeros(start.shape), np.empty((count, n, n)), np.zeros(loadings.shape)
        for age in range(count):
            unseen, seen = loadings[:, age * n :], slice(age * n, age * n + n)
            means[:, age] = start[:, :age].reshape(len(which), -1) @ taps[:, : age * n][:, ::-1].T
            covs[age] = cov[0] + unseen @ unseen.T
            taps += loadings[:, seen] @ inverse[seen]
        own, ages = np.nonzero(np.arange(count) < X.lengths[which, None])
        return X.starts[which[own]] + ages, means[own, ages], covs[ages]

    def _despite_missing(self, windows: Array, weights: Array) -> tuple[Array, Array]:
        """Return exact forecasts, and what the gaps add to their covariance, for windows with equally many NaN.

        The missing values are replaced by their conditional means given the rest of the window,
        which takes a solve in the missing block of the precision matrix alone.
        """
        missing, known = np.isnan(windows), np.nan_to_num(windows)
        positions = np.nonzero(missing)[1].reshape(len(windows), missing[0].sum())
        _, first, pattern = np.unique(np.packbits(missing, axis=1), axis=0, return_index=True, return_inverse=True)
        gaps, pattern = positions[first], pattern.ravel()
        flat = weights.reshape(-1, windows.shape[1])
        exposed = flat.T[gaps]
        gains = np.linalg.solve(self._precision[gaps[:, :, None], gaps[:, None, :]], exposed)
        pull = np.take_along_axis(known @ self._precision, positions, axis=1)
        means = known @ flat.T - (pull[:, None] @ gains[pattern])[:, 0]
        by_step = (*gaps.shape, *weights.shape[:2])
        extra = exposed.reshape(by_step).transpose(0, 2, 3, 1) @ gains.reshape(by_step).swapaxes(1, 2)
        return means.reshape(len(windows), *weights.shape[:2]), symmetric_part(extra)[pattern]


def log_density(errors: Array, covs: Array) -> float:
    """Return the summed Gaussian log-density of the entries of `errors` that are not NaN."""
    observed = ~np.isnan(errors)
    covs = np.where(observed[:, :, None] & observed[:, None, :], covs, np.eye(errors.shape[1]))
    errors = np.nan_to_num(errors)[..., None]
    squares = (errors * np.linalg.solve(covs, errors)).sum()
    return -float(squares + np.linalg.slogdet(covs)[1].sum() + observed.sum() * np.log(2 * np.pi)) / 2


def per_observed_row(total: float, X: Array) -> float:
    observed = np.count_nonzero(~np.isnan(X).all(axis=1)) if has_gaps(X) else len(X)
    if not observed:
        raise ValueError("Every value of X is missing, so there is nothing to score.")
    return float(total / observed)
