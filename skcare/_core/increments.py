"""Between a series and the increments of its noise."""

import numpy as np

from skcare._core.filters import convolve, moving_sum, run_recursion, undo_moving_sum
from skcare._core.matrices import Array
from skcare._core.process import increment_gain


def extract_noise(X: Array, mean: Array, phi: Array, continuous: bool, delta: int) -> Array:
    gain = increment_gain(phi, continuous)
    return moving_sum(convolve(X, np.stack([gain, -gain @ phi]), mean), delta)


def rebuild_series(increments: Array, mean: Array, phi: Array, continuous: bool, delta: int) -> Array:
    inputs = undo_moving_sum(increments, delta) @ np.linalg.inv(increment_gain(phi, continuous)).T
    X = run_recursion(inputs, phi)
    X += mean
    return X
