"""The free shape of a noise, where there is no measurement error and the likelihood has a closed form.

A scalar filter commutes with the drift, so whitening with a trial shape leaves a VAR(1). A deviance is the
log-determinant of its error's covariance: -2 / T times the log-likelihood, with Φ profiled out.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from skcare._base import Array, diagonals, remembered, transposed, valley_near, valleys
from skcare._data import Sample
from skcare._likelihood.nodes import ShapeGrid
from skcare._likelihood.regression import whitened, whitening_weights
from skcare._noise import NoiseModel
from skcare._process import Structure

_grids: dict[tuple[Any, ...], Array] = {}


def shape_optima(sample: Sample, noise: NoiseModel, structure: Structure) -> list[NoiseModel]:
    """Return the noise at its likeliest shape and at any rival one.

    There are often two: a slow drift under rough noise resembles a fast one under long memory.
    """
    joint, by_column = _log_determinants(sample, noise, structure)
    optima = valleys(joint)[:2] or [(np.full(joint.ndim, 0.5), np.inf)]
    if noise.is_per_column:
        own = np.array([(valleys(log_dets) or optima)[0][0] for log_dets in by_column])
        following = [
            (np.array([valley_near(log_dets, start)[0] for log_dets in by_column]), log_det)
            for start, log_det in optima
        ]
        optima = [(own, optima[0][1]), *following]
    return [noise.at(shares) for shares, _ in optima]


def refine_shape(sample: Sample, noise: NoiseModel, structure: Structure, gain: Array | None = None) -> NoiseModel:
    """Return the optimum downhill from the current shape. `gain` turns one-step errors into the noise's columns."""
    joint, by_column = _log_determinants(sample, noise, structure, gain)
    if not noise.is_per_column:
        return noise.at(valley_near(joint, noise.shares)[0])
    return noise.at(np.array([valley_near(*pair)[0] for pair in zip(by_column, noise.shares, strict=True)]))


def _log_determinants(
    sample: Sample, noise: NoiseModel, structure: Structure, gain: Array | None = None
) -> tuple[Array, Array]:
    """Return the joint deviance, and by column each one's own, along the grid; infinite where γ allows no fit."""
    order = sample.filter_order
    weights = remembered(_grids, (noise.fingerprint, order), lambda: _filter_weights(noise, order))
    gamma = sample.gamma
    n = sample.n
    grid = weights.shape[:-2]
    weights = weights.reshape(-1, *weights.shape[-2:])
    by_column = np.full((len(weights), n), np.inf)
    if structure.width == 1:
        reach = weights.shape[-1] // 2
        same, lagged = (weights @ diagonals(gamma)[np.abs(np.arange(-reach, reach + 1))]).swapaxes(0, 1)
        valid = same > np.abs(lagged)
        by_column[valid] = np.log(same[valid] - lagged[valid] ** 2 / same[valid])
        return by_column.sum(axis=1).reshape(grid), by_column.T.reshape(n, *grid)
    joint = np.full(len(weights), np.inf)
    same, lagged = whitened(gamma, weights).swapaxes(0, 1)

    def fill(nodes: slice) -> None:
        pair = np.block([[same[nodes], transposed(lagged[nodes])], [lagged[nodes], same[nodes]]])
        error_root = np.linalg.cholesky(pair)[:, n:, n:]
        joint[nodes] = 2 * np.log(diagonals(error_root)).sum(axis=1)
        by_column[nodes] = np.log(((error_root if gain is None else gain @ error_root) ** 2).sum(axis=2))

    try:
        fill(slice(None))
    except np.linalg.LinAlgError:
        for node in range(len(weights)):
            with suppress(np.linalg.LinAlgError):
                fill(slice(node, node + 1))
    return joint.reshape(grid), by_column.T.reshape(n, *grid)


def _filter_weights(noise: NoiseModel, order: int) -> Array:
    """Return the whitening weights at each node of the noise's grid; zeros where it describes no noise."""
    nodes = ShapeGrid.of(noise)
    weights = np.zeros((len(nodes.noises), 2, 2 * order + 3))
    for own, r in zip(weights, nodes.autocovariances[:, : order + 1], strict=True):
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if np.isfinite(r).all() and r[0] > np.abs(r[1:]).max(initial=0):
                own[:] = whitening_weights(r)
    if not weights.any():
        raise ValueError(
            f"The growth(t) of {noise.name} describes no noise anywhere within its bounds. It must be finite, "
            "zero at t = 0, positive after, and grow more slowly than t²."
        )
    return weights.reshape(*nodes.grid, 2, -1)
