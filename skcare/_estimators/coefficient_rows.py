"""The mean's coefficients as a summary shows them."""

import numpy as np

from skcare._base import Array
from skcare._mean import Mean
from skcare.inference import Uncertain

_PHASES = 2048


def _linear(mean: Mean, weights: Array, errors: Array, offset: Array | float = 0.0) -> Uncertain:
    """Return sums of the terms, by column. `weights` run over (column, sum, term)."""
    estimate = np.einsum("isa,ai->is", weights, mean.coefs.values) + offset
    return Uncertain(estimate, np.einsum("isa,dai->dis", weights, errors), None)


def summary_rows(mean: Mean, errors: Array) -> list[tuple[list[str], Uncertain]]:
    """Return the terms under their names. A season is given as half its range, and the time of its first peak."""
    terms = mean.terms
    size, n = mean.coefs.values.shape
    plain = np.r_[: terms.degree, terms.degree + len(terms.waves) : size - 1]
    rows = [([terms.names[k] for k in plain], _linear(mean, np.tile(np.eye(size)[1 + plain], (n, 1, 1)), errors))]
    for period, _ in terms.seasons:
        is_whole = terms.is_whole and period % 1 == 0 and period < 4  # too few rows to show what lies between
        times = np.arange(period) if is_whole else np.arange(_PHASES) * period / _PHASES
        value, slope, bend = (np.pad(terms.season_at(period, times, k), ((0, 0), (1, 0))) for k in range(3))
        curves = value @ mean.coefs.values
        top = curves.argmax(axis=0)
        bottom = curves.argmin(axis=0)
        # The slope at the peak is zero, so an error in it moves the peak by that error over the curvature.
        moves = (
            -slope[top] / np.minimum(np.sum(bend[top] * mean.coefs.values.T, axis=1), -1e-300)[:, None] * (not is_whole)
        )
        weights = np.stack([(value[top] - value[bottom]) / 2, moves * terms.dt], axis=1)
        peaks = (times[top] - np.sum(moves * mean.coefs.values.T, axis=1)) * terms.dt
        names = [f"{name}({period * terms.dt:.6g})" for name in ("amplitude", "peak")]
        linear = _linear(mean, weights, errors, np.column_stack([0 * peaks, peaks]))
        rows.append((names, _in_polar_form(linear, period * terms.dt)))
    return rows


def _in_polar_form(linear: Uncertain, period: float) -> Uncertain:
    """An amplitude is a length and a peak an angle. So the first stops at 0, where the second may be anything."""
    amplitude = linear.estimate[:, 0]
    along, of_peak = np.moveaxis(linear._errors, -1, 0)
    frequency = 2 * np.pi / period
    across = amplitude * frequency * of_peak
    of_peak = np.arctan2(across, amplitude - along) / frequency
    return Uncertain(linear.estimate, np.stack([along, of_peak], axis=-1), None, (np.array([0, -np.inf]), np.inf))
