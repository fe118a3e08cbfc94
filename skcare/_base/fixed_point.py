"""Anderson acceleration of x ← f(x) (Walker and Ni, 2011).

SciPy's `anderson` cannot retreat from a step that leaves the domain, nor return the best iterate. Fits with it were
slower by a third, and some ended far from the fixed point.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from skcare._base.matrices import Array

Result = TypeVar("Result")

TIGHT = 1e-10
_GOOD_ENOUGH = 1e-4
_MAX_STEPS = 40
_PATIENCE = 6
_HISTORY = 5


def fixed_point(
    step: Callable[[Array], tuple[Array, Result]], start: Array, tolerance: float = TIGHT
) -> tuple[Result, bool]:
    """Seek x with step(x)[0] = x, for x of order 1. Return step(x)[1] at the best x, and whether it settled."""
    images: list[Array] = []
    gaps: list[Array] = []
    x = start
    best_x = start
    best_gap = np.inf
    best_at = 0
    for count in range(_MAX_STEPS):
        try:
            image, result = step(x)
        except np.linalg.LinAlgError:  # x has left the domain, so retreat towards the best point
            if count == 0:
                raise
            x = (x + best_x) / 2
            images = []
            gaps = []
            continue
        gap = np.abs(image - x).max()
        if count == 0 or gap < best_gap:
            best = result
            best_x = x
            best_gap = gap
            best_at = count
        if not np.isfinite(gap) or gap < tolerance or count - best_at >= _PATIENCE:
            break
        if gap > 2 * best_gap:  # the extrapolation overshot, so forget what led to it
            images, gaps = [], []
        images = [*images[-_HISTORY:], image.ravel()]
        gaps = [*gaps[-_HISTORY:], (image - x).ravel()]
        x = image
        if len(gaps) > 1:
            mix = np.linalg.lstsq(np.diff(gaps, axis=0).T, gaps[-1], rcond=1e-10)[0]
            x = image - (mix @ np.diff(images, axis=0)).reshape(image.shape)
    return best, bool(best_gap < max(tolerance, _GOOD_ENOUGH))
