"""Keeping a drift within what the model and the sample can show."""

from typing import NamedTuple

import numpy as np

from skcare._base import Array, Modes

# Past this rate per row, less than 0.3% of a deviation survives to the next row.
_FASTEST_RATE = 6.0


class Root(NamedTuple):
    drift: Array  # Θ, or H dt; always stationary
    solved: bool  # False if it took a repair
    definite: bool  # C and D are positive definite, as the paper requires


def stationary_drift(modes: Modes, poles: Array, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Return the drift whose Φ has these modes and poles, and whether no pole had to move.

    No mode may outlast the sample, and in continuous time none may alternate or vanish within a row.
    """
    slowest = np.exp(-1 / min(n_rows, 1e12))
    allowed = poles * np.minimum(1, slowest / np.abs(poles).clip(1e-300))
    if continuous:
        too_fast = (np.abs(allowed) < np.exp(-_FASTEST_RATE)) | ((allowed.imag == 0) & (allowed.real < 0))
        allowed = np.where(too_fast, np.exp(-_FASTEST_RATE), allowed)
    return modes.with_values(-np.log(allowed) if continuous else 1 - allowed), bool(np.array_equal(allowed, poles))
