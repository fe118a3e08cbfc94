"""What inference is computed from."""

from typing import NamedTuple

import numpy as np

from skcare._base import Array
from skcare._noise import NoiseModel


class Draws(NamedTuple):
    """Errors that an estimate might have had, one per first index, in rows."""

    drift: Array
    rates: Array  # the slowest mode first
    shape: Array  # the fields of the noise that were searched for, end to end
    dof: int | None  # of Student's t for linearized draws; otherwise None


def shape_of(noise: NoiseModel) -> Array:
    return np.concatenate([np.zeros(0), *map(np.ravel, noise.shape.values())])
