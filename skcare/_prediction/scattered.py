"""The same best linear predictor, at any times and with each value's own error."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, Recordings, require_memory, transposed
from skcare._moments import Points
from skcare._prediction.predictor import log_density, per_observed_row
from skcare._process import Neighbours, Process

_NEW, _GIVEN = 24, 36
_RECENT = 64  # values of each column
_UNSEEN = 1e30  # as the variance of a missing value's error, it leaves the other forecasts as they were
_BATCH_VALUES = 2**19


def one_step_at(process: Process, points: Points) -> tuple[Array, Array]:
    """Return the mean and the covariance of each row given the rows before it. The values must be centred."""
    (n_rows, n), scale = points.values.shape, np.sqrt(np.diag(process.autocovariance(0)[0])).clip(1e-150)
    require_memory(16 * n_rows * n**2, f"Forecasts of {n} series at {n_rows:,} times", "Pass fewer rows.")
    stacks = Neighbours(points, np.ones((n_rows, n), bool), n * max(_NEW // n, 1), _GIVEN)
    table, size, new = stacks.table(process), stacks.members.shape[1], stacks.new
    values, unseen = np.append(np.nan_to_num(stacks.values), 0), np.append(np.isnan(stacks.values), False)
    is_earlier = np.arange(size) < (size - new + np.arange(new) // n * n)[:, None]
    own, means, covs = np.arange(new // n), np.zeros((n_rows + 1, n)), np.zeros((n_rows + 1, n, n))
    for members in np.array_split(
        stacks.members, min(len(stacks.members), 1 + stacks.members.size * size // _BATCH_VALUES)
    ):
        prior = stacks.covariances(members, stacks.operator(members), table)
        root = np.linalg.cholesky(
            prior + (_UNSEEN * unseen[members] * scale[stacks.columns[members]] ** 2)[..., None] * np.eye(size)
        )
        shocks = values[members]
        for k in range(size):
            shocks[:, k] = (shocks[:, k] - np.einsum("sj,sj->s", root[:, k, :k], shocks[:, :k])) / root[:, k, k]
        loadings = (root[:, -new:] * is_earlier).reshape(len(members), -1, n, size)
        lower = prior[:, -new:, -new:].reshape(len(members), -1, n, new // n, n)[:, own, :, own].swapaxes(0, 1)
        rows = members[:, -new::n] // n  # -1 where there is none
        means[rows] = (loadings @ shocks[:, None, :, None])[..., 0]
        covs[rows] = lower + transposed(np.tril(lower, -1)) - loadings @ transposed(loadings)
    return means[:-1], covs[:-1]


def forecast_at(process: Process, points: Points, ahead: Array) -> tuple[Array, Array]:
    """Return means and covariances at these times past each recording's end, by recording and time."""
    recordings, (count, steps), n = points.recordings, ahead.shape, points.values.shape[1]
    seen = np.cumsum(~np.isnan(points.values), axis=0)
    recent = ((recordings.by_row(seen[recordings.ends - 1]) - seen < _RECENT) & ~np.isnan(points.values)).any(axis=1)
    order = np.argsort(ahead, axis=1)
    times = (points.times[recordings.ends - 1, None] + np.take_along_axis(ahead, order, axis=1)).reshape(-1, 1)
    past = Recordings(
        np.column_stack([points.times, points.values, points.variances])[recent], recordings.sums(recent).astype(int)
    )
    joined = past.continued_by(
        Recordings(
            np.column_stack([times, np.full((len(times), n), np.nan), np.zeros((len(times), n))]), np.full(count, steps)
        )
    )
    times, values, variances = np.split(joined.values, [1, n + 1], axis=1)
    means, covs = one_step_at(
        process, replace(points, times=times[:, 0], values=values, variances=variances, lengths=joined.lengths)
    )
    rows = joined.ends[:, None] - steps + np.argsort(order, axis=1)
    return means[rows], covs[rows]


def mean_log_density_at(process: Process, points: Points) -> float:
    means, covs = one_step_at(process, points)
    return per_observed_row(log_density(points.values - means, covs), points.values)
