"""The combinations of columns that revert at one rate each."""

import numpy as np

from skcare._base import Array, transposed
from skcare._process.process import Process


def combinations(process: Process) -> tuple[Array, Array]:
    """Return a row of weights for each mode, the slowest first, and each one's period in rows.

    The weights are a left eigenvector of the drift. A conjugate pair gives its real part and then its imaginary one.
    """
    order = np.argsort(process.rates, kind="stable")
    turns = process.modes.values.imag
    weights = _by_largest(process.modes.inverse[order])
    angles = np.abs(turns if process.continuous else np.angle(process.poles))[order]
    with np.errstate(divide="ignore"):
        return _by_largest(np.where(turns[order, None] < 0, weights.imag, weights.real)) + 0.0, 2 * np.pi / angles


def _by_largest(rows: Array) -> Array:
    return rows / np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)


def drawn_combinations(process: Process, drifts: Array) -> Array:
    """Return the weights under each of these nearby drifts, scaled so that the process's own largest one stays at 1."""
    order = np.argsort(process.rates, kind="stable")
    turns = process.modes.values.imag[order]
    pivots = np.abs(process.modes.inverse[order]).argmax(axis=1)
    values, vectors = np.linalg.eig(transposed(drifts))
    slowness = -values.real if process.continuous else np.abs(1 - values)
    ranks = np.argsort(-slowness, axis=1, kind="stable")
    rows = np.take_along_axis(transposed(vectors), ranks[..., None], axis=1) + 0j
    is_mirrored = np.take_along_axis(values.imag, ranks, axis=1) * turns < 0
    rows = _relative_to(np.where(is_mirrored[..., None], rows.conj(), rows), pivots)
    weights = np.where(turns[:, None] < 0, rows.imag, rows.real)
    return _relative_to(weights, np.abs(combinations(process)[0]).argmax(axis=1))


def _relative_to(rows: Array, pivots: Array) -> Array:
    """A draw in which a mode has no part in its pivot says that the other weights may be any size."""
    sizes = rows[:, np.arange(len(pivots)), pivots][..., None]
    found = rows / np.where(np.abs(sizes) > 1e-9, sizes, 1e-9)
    found[:, np.arange(len(pivots)), pivots] = 1
    return found
