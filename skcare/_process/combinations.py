"""The combinations of columns that revert at one rate each."""

import numpy as np

from skcare._base import Array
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
