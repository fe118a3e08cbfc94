"""Columns that add nothing: constant ones, and combinations of others."""

import numpy as np

from skcare._base import Array, diagonals, is_clearly_definite, unit_scale

_NEGLIGIBLE = 1e-9
_FILLER = 1e-7


def null_directions(variance: Array) -> tuple[Array, Array, Array]:
    """Return the directions with no variance, in standard units; that variance; and those units.

    With gaps the entries of a covariance rest on different rows, and a variance can be negative.
    """
    if is_clearly_definite(variance, _NEGLIGIBLE):
        return variance[:, :0], variance[0, :0], unit_scale(variance)
    scale = np.sqrt(np.diag(variance).clip(0))
    varies = scale > 0
    scale[~varies] = np.exp(np.log(scale[varies]).mean()) if varies.any() else 1.0
    values, vectors = np.linalg.eigh(variance / np.outer(scale, scale))
    return vectors[:, values < _NEGLIGIBLE], values[values < _NEGLIGIBLE], scale


def with_full_rank(gamma: Array) -> Array:
    """Give each direction with no variance a tiny, independent copy of the average column's autocorrelation.

    The equations then have a solution, and the directions that do vary keep theirs.
    """
    null, variances, scale = null_directions(gamma[0])
    if not null.size:
        return gamma
    own = diagonals(gamma)[:, np.diag(gamma[0]) > 0]
    shape = (own / own[0]).mean(axis=1) if own.size else 0.5 ** np.arange(len(gamma))
    directions = null * scale[:, None]
    deficit = np.maximum(_FILLER, -variances) - variances
    return gamma + shape[:, None, None] * ((directions * deficit) @ directions.T)
