"""Paths that go on from known values. Each value is its forecast from those before it, plus a shock."""

import numpy as np
from scipy import linalg

from skcare._base import Array, Points, in_blocks
from skcare._forecast.predictor import window_length
from skcare._process import Cells, Process, roots_of

_BLOCK = 600  # values that are drawn together, each block given the one before; the work grows with its cube


def onward_work(n_steps: int, n: int) -> float:
    """Return about what one process costs, as the cube of a matrix that would take as long to factor."""
    size = min(n_steps, max(_BLOCK // n, 1)) * n
    return n_steps * n / size * (size + window_length(n) * n) ** 3 + 400**3


def draw_onward(processes: list[Process], past: Points, known: Array, steps: Array, paths: Array) -> None:
    """Turn independent unit shocks, by path, step and column, into paths at these rising steps after the time 0.

    That is done in place. `known` has each path's own values at the times of `past`. Paths take the processes in turn.
    """
    count, _, n = paths.shape
    is_seen = ~np.isnan(past.values).ravel()
    cells = Cells.rows(past.times, n)._replace(variances=past.variances.ravel()).at(is_seen)
    values = known.reshape(count, -1)[:, is_seen]
    flat = paths.reshape(count, -1)
    recent = max(_BLOCK // 2, window_length(n) * n)
    for block in in_blocks(np.arange(len(steps)), n, _BLOCK):
        start, stop = block[0] * n, (block[-1] + 1) * n
        given = values.shape[1]
        cells = Cells(*map(np.concatenate, zip(cells, Cells.rows(steps[block], n), strict=True)))
        for k, root in enumerate(roots_of(processes, cells)):
            own = slice(k, None, len(processes))
            implied = _solved(root[:given, :given], values[own])  # the shocks behind the known values
            flat[own, start:stop] = np.hstack([implied, flat[own, start:stop]]) @ root[given:].T
        if stop < flat.shape[1]:
            cells = cells.at(slice(-recent, None))
            values = np.hstack([values, flat[:, start:stop]])[:, -recent:]


def _solved(root: Array, rows: Array) -> Array:
    return linalg.solve_triangular(root, rows.T, lower=True, check_finite=False).T if len(root) else rows
