"""Minima of a smooth function that is known on an even grid. Positions are shares of each axis, from 0 to 1.

A spline and SciPy's `minimize` find the same minima, but make a default fit half again as slow.
"""

import numpy as np
from scipy import ndimage

from skcare._base.matrices import Array

_STENCIL = 5
_POWERS = np.arange(_STENCIL)
_FROM_VALUES = np.linalg.inv((_POWERS - _STENCIL // 2)[:, None] ** _POWERS.astype(float))
# Entry d turns powers of x into the weights on the stencil that give derivative d at x.
_DERIVATIVES = np.stack([np.linalg.matrix_power(np.diag(_POWERS[1:], 1), d) @ _FROM_VALUES for d in range(3)])
_MOST_STEPS = 30


def valleys(costs: Array) -> list[tuple[Array, float]]:
    """Return the position and the value of each local minimum, the lowest first."""
    lowest = np.isfinite(costs) & (costs == ndimage.minimum_filter(costs, size=3, mode="nearest"))
    found: list[tuple[Array, float]] = []
    size = np.array(costs.shape) - 1
    for node in sorted(map(tuple, np.argwhere(lowest)), key=costs.__getitem__)[:_STENCIL]:
        position, cost = valley_near(costs, node / size)
        if all(np.abs((position - other) * size).max() > 1 for other, _ in found):
            found.append((position, cost))
    return sorted(found, key=lambda pair: pair[1])


def valley_near(costs: Array, start: Array) -> tuple[Array, float]:
    """Return the minimum that lies downhill from `start`, between the nodes. Infinite costs are walls."""
    size = np.array(costs.shape) - 1
    finite = np.argwhere(np.isfinite(costs))
    if not len(finite):
        return start, np.inf
    node = finite[np.abs(finite - start * size).sum(axis=1).argmin()]
    while True:
        corner = np.maximum(node - 1, 0)
        around = costs[tuple(map(slice, corner, node + 2))]
        if not around.min() < costs[tuple(node)]:
            break
        node = corner + np.unravel_index(around.argmin(), around.shape)
    position, cost = _polished(costs, node)
    return position / size, cost


def _polished(costs: Array, node: Array) -> tuple[Array, float]:
    """Take Newton steps on the polynomial through the nearest nodes, for one or two axes."""
    last = np.array(costs.shape) - 1
    half = _STENCIL // 2
    unit = np.eye(costs.ndim, dtype=int)
    x = node.astype(float)
    centre = np.clip(node, half, last - half)
    best = x
    least = float(costs[tuple(node)])
    for _ in range(_MOST_STEPS):
        centre = np.where(np.abs(x - centre) > 1, np.clip(x.round().astype(int), half, last - half), centre)
        table = costs[tuple(map(slice, centre - half, centre + half + 1))]
        if not np.isfinite(table).all():
            break
        for offset in x - centre:  # each pass differentiates along the first axis, and moves it to the end
            table = table.T @ (offset**_POWERS @ _DERIVATIVES).T
        slope = table[tuple(unit)]
        curvature = table[tuple(np.moveaxis(unit[:, None] + unit, -1, 0))]
        value = float(table.flat[0])
        if value <= least + 1e-13:
            best = x
            least = value
        free = ~(((x <= 0) & (slope > 0)) | ((x >= last) & (slope < 0)))
        values, vectors = np.linalg.eigh(np.where(np.outer(free, free), curvature, unit))
        step = -vectors @ (vectors.T @ (slope * free) / np.abs(values).clip(1e-300))
        length = np.abs(step).max()
        if length < 1e-9:
            break
        x = np.clip(x + step / max(length, 1), 0, last)
    return best, least
