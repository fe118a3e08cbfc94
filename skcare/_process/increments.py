"""Between a series and the increments of its noise."""

import numpy as np

from skcare._base import Array, convolve, has_gaps, moving_sum, run_recursion, undo_moving_sum, warn
from skcare._process.process import increment_gain


def extract_noise(X: Array, mean: Array, phi: Array, continuous: bool, delta: int, rows: Array | None = None) -> Array:
    """Return the increments, with NaN wherever a missing value has any weight.

    If X holds only these `rows`, a row after a skip gets all the noise since the one before.
    """
    gain = increment_gain(phi, continuous)
    taps = np.stack([gain, -gain @ phi])
    increments = convolve(X, taps, mean)
    for span in [] if rows is None else np.unique(spans := np.diff(rows)):
        before = np.flatnonzero(spans == span)
        increments[before + 1] += np.nan_to_num(X[before] - mean) @ (gain @ (phi - np.linalg.matrix_power(phi, span))).T
    increments = moving_sum(increments, delta)
    if has_gaps(X):
        increments[moving_sum(convolve(np.isnan(X), (taps != 0).astype(float)), delta) > 0.5] = np.nan
    return increments


def rebuild_series(
    increments: Array, mean: Array, phi: Array, continuous: bool, delta: int, rows: Array | None = None
) -> Array:
    """Return the series, with NaN from the first missing increment that bears on each column."""
    lost = np.logical_or.accumulate(np.isnan(increments), axis=0) if has_gaps(increments) else None
    inputs = undo_moving_sum(increments if lost is None else np.nan_to_num(increments), delta)
    inputs = inputs @ np.linalg.inv(increment_gain(phi, continuous)).T
    if rows is None:
        X = run_recursion(inputs, phi)
    else:
        every = np.zeros((rows[-1] + 1, len(phi)))
        every[rows] = inputs
        X = run_recursion(every, phi)[rows]
    X += mean
    if lost is not None:
        warn("An increment is missing, and the series cannot be rebuilt past it. Those rows are NaN.")
        X[lost if np.array_equal(phi, np.diag(np.diag(phi))) else lost.any(axis=1)] = np.nan
    return X
