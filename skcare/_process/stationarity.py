"""Keeping a drift within what the model and the sample can show."""

import math

import numpy as np

from skcare._base import Array, eigenvalues
from skcare._process.modes import Modes
from skcare._process.structure import Structure

# Past this rate per row, less than 0.3% of a deviation survives to the next row.
_FASTEST_RATE = 6.0


def pole_range(n_rows: float, continuous: bool) -> tuple[float, float]:
    """Return the lowest and the highest pole allowed. The highest relaxes over the length of the sample."""
    slowest = math.exp(-1 / min(n_rows, 1e12))
    lowest = math.exp(-_FASTEST_RATE) if continuous else -slowest
    return lowest, slowest


def stationary_drift(modes: Modes, poles: Array, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Return the drift whose Φ has these modes and poles, and whether no pole had to move.

    No mode may outlast the sample, and in continuous time none may alternate or vanish within a row.
    """
    fastest, slowest = pole_range(n_rows, continuous)
    allowed = poles * np.minimum(1, slowest / np.maximum(np.abs(poles), 1e-300))
    if continuous:
        too_fast = (np.abs(allowed) < fastest) | ((allowed.imag == 0) & (allowed.real < 0))
        allowed = np.where(too_fast, fastest, allowed)
    return modes.with_values(-np.log(allowed) if continuous else 1 - allowed), bool((allowed == poles).all())


def drift_of(phi: Array, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Return the same for Φ itself."""
    if not continuous and np.abs(eigenvalues(phi)).max() <= pole_range(n_rows, continuous)[1]:
        return np.eye(len(phi)) - phi, True
    modes = Modes.of(phi)
    return stationary_drift(modes, modes.values, n_rows, continuous)


def kept_within(drift: Array, free: Array, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Return a stationary drift with only these entries, and whether it was stationary as it stood.

    Moving single poles would fill the other entries, so all the modes are hastened alike.
    """
    drift = np.where(free, drift, 0.0)
    identity = np.eye(len(drift))
    values = np.linalg.eigvals(drift)
    slowest = pole_range(n_rows, continuous)[1]
    excess = np.abs(np.exp(-values) if continuous else 1 - values).max() / slowest
    if excess <= 1 + 1e-12:
        return drift, True
    # Either way, Φ is divided by the excess.
    if continuous:
        return drift + np.log(excess) * identity, False
    return identity - (identity - drift) / excess, False


def drift_within(phi: Array, structure: Structure, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Return the stationary drift of this structure that is nearest to Φ's, and whether no pole had to move."""
    if not structure.is_masked:
        return drift_of(structure.nearest(phi, np.ones(len(phi))), n_rows, continuous)
    drift, is_inside = drift_of(phi, n_rows, continuous)  # a mask is on the drift, and not on Φ
    return kept_within(drift, structure.free, n_rows, continuous)[0], is_inside
