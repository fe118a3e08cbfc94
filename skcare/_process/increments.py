"""Between a series and the increments of its noise."""

import numpy as np

from skcare._base import Array, Modes, convolve, has_gaps, moving_sum, run_recursion, run_varying, undo_moving_sum, warn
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
    return X if lost is None else _cut_short(X, lost, phi)


def extract_noise_at(X: Array, mean: Array, drift: Array, times: Array) -> Array:
    """Return the increments of a Langevin process over each row's own span, as `increment_gain` defines them."""
    modes, poles = _poles_by_row(drift, times)
    now = np.nan_to_num(X - mean) @ modes.inverse.T
    increments = (2 * (now - poles * np.vstack([0 * now[:1], now[:-1]])) / (1 + poles) @ modes.vectors.T).real
    missing = _spread(np.isnan(X), drift)
    increments[missing], increments[1:][missing[:-1]] = np.nan, np.nan
    return increments


def rebuild_series_at(increments: Array, mean: Array, drift: Array, times: Array) -> Array:
    modes, poles = _poles_by_row(drift, times)
    X = (
        mean
        + (run_varying(np.nan_to_num(increments) @ modes.inverse.T * (1 + poles) / 2, poles) @ modes.vectors.T).real
    )
    return _cut_short(X, np.logical_or.accumulate(np.isnan(increments), axis=0), drift) if has_gaps(increments) else X


def _poles_by_row(drift: Array, times: Array) -> tuple[Modes, Array]:
    modes = Modes.of(drift)
    return modes, np.exp(-np.outer(np.diff(times, prepend=times[0] - 1), modes.values))


def _spread(missing: Array, coupling: Array) -> Array:
    is_diagonal = np.array_equal(coupling, np.diag(np.diag(coupling)))
    return missing if is_diagonal else missing.any(axis=1, keepdims=True) & np.ones(len(coupling), bool)


def _cut_short(X: Array, lost: Array, coupling: Array) -> Array:
    warn("An increment is missing, and the series cannot be rebuilt past it. Those rows are NaN.")
    X[_spread(lost, coupling)] = np.nan
    return X
