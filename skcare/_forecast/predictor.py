"""Best linear prediction of centred points (Brockwell and Davis, 1991).

Every forecast starts from the last row that holds a value.
"""

from collections.abc import Iterator

import numpy as np

from skcare._base import (
    Array,
    Points,
    Recordings,
    diagonals,
    groups_of,
    has_gaps,
    in_blocks,
    inverse_of_lower,
    lenient_cholesky,
    moving_sum,
    require_memory,
    whitening,
)
from skcare._forecast.window import Batch, Window
from skcare._process import Cells, Neighbours, Process, Stacks, condition, from_window

_MAX_WINDOW, _MAX_WINDOW_VALUES = 50, 1000
_NEW, _GIVEN = 24, 36  # values in a stack


def window_length(n: int, longest: int = _MAX_WINDOW) -> int:
    return min(longest, max(_MAX_WINDOW_VALUES // n, 4))


def require_steps(count: int, n: int, recordings: int = 1) -> None:
    needed = 8 * count * n * (window_length(n) * n + 8 * recordings)
    require_memory(needed, f"Forecasts of {recordings * n:,} series at {count:,} steps", "Ask for fewer.")


def surprise_responses(process: Process, steps: int) -> Array:
    """Return the covariance of the rows 0, 1, ... ahead with a row's one-step error."""
    is_markov = process.noise.memory == 0 and not np.any(process.error)  # the last row then holds all that is known
    window = 1 if is_markov else window_length(len(process.drift))
    gamma = process.autocovariance(steps + window - 1)
    weights = from_window(process, window, [1]).weights
    return gamma[:steps] - sum(
        gamma[window - k :][:steps] @ taps.T for k, taps in enumerate(np.split(weights, window, axis=1))
    )


class Predictor:
    """Exact values at whole steps share the weights of a window. Others are taken one by one."""

    def __init__(self, process: Process, window: int) -> None:
        self.process = process
        self.window = window
        self.n = len(process.drift)
        self._shared = Window(process, window)

    def forecast(self, X: Points, ahead: Array) -> tuple[Array, Array]:
        """Return the means and the variances at these steps past each recording's end, by recording and step."""
        require_steps(ahead.shape[1], self.n, len(X))
        means, variances = np.empty((2, len(X), ahead.shape[1], self.n))
        origins, since = _origins(X, X.ends - 1, including=True)
        forecasts = self._shared.ahead if X.are_rows else self._from_values
        ahead = ahead + since[:, None]
        ahead = np.where(np.abs(ahead - ahead.round()) < 1e-9 * ahead, ahead.round(), ahead)
        for which, steps, found, covs in forecasts(X.filled, origins, ahead):
            means[which[:, None], steps] = found
            variances[which[:, None], steps] = diagonals(covs)
        return means, variances

    def joint_covariance(self, X: Points, steps: Array) -> Array:
        """Return the covariance of one recording's errors, by step and then column."""
        size = len(steps) * self.n
        last = X.filled.last(self.window)
        known = Cells.rows(last.times - X.times[-1], self.n).at(~np.isnan(last.values).ravel())
        (joint,) = condition(self.process, known, Cells.rows(steps, self.n)).covariances(size)
        return joint

    def one_step(self, X: Points, with_variances: bool = True) -> tuple[Array, Array]:
        """Return the mean and the variance of each row given the rows before it."""
        means, cov, exceptions = self._each_row(X)
        variances = np.tile(cov.diagonal(), (len(means) * with_variances, 1))
        for rows, found, covs in exceptions:
            means[rows] = found
            if with_variances:
                variances[rows] = diagonals(covs)
        return means, variances

    def log_densities(self, X: Points) -> Array:
        """Return that of each row given the rows before it. X has no empty row."""
        errors, cov, exceptions = self._each_row(X)
        errors -= X.values
        whiten = whitening(cov)
        whitened = errors @ whiten.T
        densities = np.log(whiten.diagonal() / np.sqrt(2 * np.pi)).sum() - np.einsum("ij,ij->i", whitened, whitened) / 2
        for rows, means, covs in exceptions:
            densities[rows] = normal_log_densities(X.values[rows] - means, covs)
        return densities

    def _each_row(self, X: Points) -> tuple[Array, Array, Iterator[tuple[Array, Array, Array]]]:
        """Return the rows' means and their one covariance; and in blocks, the rows that have others, with those."""
        if not X.are_rows:
            return np.zeros(X.values.shape), np.eye(self.n), self._in_stacks(X)
        return self._shared.filtered(X.values), self._shared.weights(np.ones(1))[1][0], self._near_gaps(X)

    def _near_gaps(self, X: Points) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the rows that are incomplete, or whose window is."""
        is_odd = X.ages < self.window
        reach = self.window
        is_odd[reach:] |= X.times[reach:] - X.times[:-reach] != reach
        if has_gaps(X.values):
            is_odd |= moving_sum(np.isnan(X.values).sum(axis=1), reach + 1) > 0
        rows = np.flatnonzero(is_odd)
        if not len(rows):
            return
        origins, steps = _origins(X, rows, including=False)
        # The rows after one origin are one forecast of several steps.
        starts_a_run = (np.diff(origins, prepend=-1) != 0) | (origins < 0)
        edges = np.flatnonzero(np.append(starts_a_run, True))
        runs = Recordings(rows, np.diff(edges))
        for alike in groups_of(runs.lengths):
            at = runs.starts[alike, None] + np.arange(runs.lengths[alike[0]])
            for which, some, means, covs in self._shared.ahead(X.filled, origins[at[:, 0]], steps[at]):
                covs = np.broadcast_to(covs, (*means.shape, self.n))
                yield rows[at[which[:, None], some].ravel()], np.concatenate(means), covs.reshape(-1, self.n, self.n)

    def _in_stacks(self, X: Points) -> Iterator[tuple[Array, Array, Array]]:
        n = self.n
        stacks = Stacks(X, np.ones(X.values.shape, bool), n * max(_NEW // n, 1), _GIVEN)
        for members, cells in stacks.batches():
            values = stacks.values[members]
            rows = members[:, -stacks.new :: n] // n
            known = cells._replace(times=np.where(np.isnan(values), np.nan, cells.times))
            law = condition(self.process, known, cells.at(slice(-stacks.new, None)), causal=True)
            means = (law.weights @ np.nan_to_num(values)[..., None]).reshape(*rows.shape, n)
            yield rows[rows >= 0], means[rows >= 0], law.covariances()[rows >= 0]

    def _from_values(self, X: Points, origins: Array, steps: Array) -> Iterator[Batch]:
        entries = Neighbours(X, ~np.isnan(X.values))
        ends = np.append(X.times, 0)[origins, None]
        known = entries.before(entries.ends, slice(None), _GIVEN + _NEW)
        size = known.shape[1]
        for some in in_blocks(np.arange(steps.shape[1]), 8 * size * self.n):
            for which in in_blocks(np.arange(len(X)), 8 * size * (size + len(some) * self.n)):
                cells = entries.cells.at(known[which])
                values = np.nan_to_num(entries.values[known[which], None])
                law = condition(
                    self.process,
                    cells._replace(times=cells.times - ends[which]),
                    Cells.rows(steps[which][:, some], self.n),
                )
                yield Batch(which, some, (law.weights @ values).reshape(len(which), -1, self.n), law.covariances())


def _origins(X: Points, rows: Array, including: bool) -> tuple[Array, Array]:
    """Return the last row with a value before each of these, among the filled rows or else -1; and the time since."""
    filled = np.flatnonzero(X.is_filled)
    origins = filled.searchsorted(rows + including) - 1
    at = np.append(filled, -1)[origins]
    has_one = at >= rows - X.ages[rows]
    return np.where(has_one, origins, -1), np.where(has_one, X.times[rows] - X.times[at], not including)


def normal_log_densities(errors: Array, covs: Array) -> Array:
    """Return each row's Gaussian log-density, of its entries that are not NaN."""
    observed = ~np.isnan(errors)
    covs = np.where(observed[:, :, None] & observed[:, None, :], covs, np.eye(errors.shape[1]))
    whiten = inverse_of_lower(lenient_cholesky(covs))
    whitened = (whiten @ np.nan_to_num(errors)[..., None])[..., 0]
    return np.sum(np.log(diagonals(whiten)) - (whitened**2 + observed * np.log(2 * np.pi)) / 2, axis=1)
