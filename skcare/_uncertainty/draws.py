"""What inference is computed from."""

from typing import NamedTuple

import numpy as np

from skcare._base import Array
from skcare._noise import Noise


class Draws(NamedTuple):
    """Errors that an estimate might have had, one per first index, in rows."""

    drift: Array
    rates: Array  # the slowest mode first
    hurst: Array
    dof: int | None  # of Student's t for linearized draws; None for a bootstrap


def hurst_of(noise: Noise) -> Array:
    return np.asarray(getattr(noise, "hurst", 0.5), float)
