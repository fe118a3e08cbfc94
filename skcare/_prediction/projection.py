"""Best linear prediction from a window of rows."""

from collections.abc import Sequence

import numpy as np

from skcare._base import Array, block_toeplitz


def window_covariance(gamma: Array, window: int) -> Array:
    """Return the covariance of a window's rows, oldest first."""
    return made_definite(block_toeplitz(gamma[:window]))


def made_definite(stacked: Array) -> Array:
    """Add the least jitter that it takes, in place."""
    diagonal = stacked.diagonal().clip(1e-200)  # a noise of no variance leaves zeros
    for jitter in (0.0, *np.logspace(-13, 2, 16)):
        np.fill_diagonal(stacked, diagonal * (1 + jitter))
        try:
            np.linalg.cholesky(stacked)
        except np.linalg.LinAlgError:
            continue
        break
    return stacked


def covariance_with_window(gamma: Array, window: int, steps: Sequence[int] | Array) -> Array:
    """Return the covariance of the row `step` ahead with the window, shape (steps, n, window n)."""
    lags = np.add.outer(steps, np.arange(window)[::-1])
    return gamma[lags].swapaxes(1, 2).reshape(len(lags), gamma.shape[1], -1)


def prediction_weights(stacked: Array, cross: Array) -> Array:
    scale = np.sqrt(stacked.diagonal())
    rows = cross.reshape(-1, len(scale)) / scale
    return (np.linalg.solve(stacked / np.outer(scale, scale), rows.T).T / scale).reshape(cross.shape)


def innovation_covariances(gamma: Array, window: int) -> Array:
    """Return the covariance of the rows 0, 1, ... ahead with a row's one-step error, as far as γ reaches."""
    cross = covariance_with_window(gamma, window, np.arange(1, len(gamma) - window + 1))
    return gamma[: len(cross)] - cross @ prediction_weights(window_covariance(gamma, window), cross[0]).T
