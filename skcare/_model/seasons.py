"""Cycles and seasons, as the autocovariance shows them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from skcare._base import Array, diagonals, name_columns
from skcare._model.model import Model
from skcare._moments import Sample

_CYCLIC = 0.98
_STRONG_SEASON, _STANDARD_ERRORS = 0.3, 8
_KURTOSIS = 12  # of changes in real prices; a Gaussian has 3
_FEWEST_SEASONS = 6  # a random walk can seem to swing a few times


def season_doubts(model: Model, sample: Sample, labels: list[str]) -> Iterator[str]:
    own, poles = diagonals(sample.gamma)[: int(sample.n_rows / 3)], model.process.poles
    if len(own) < 6 or own[0].min() <= 0:
        return
    correlation = own / own[0]
    of_differences = np.concatenate([own[1:2], own])
    of_differences = 2 * own[:-1] - of_differences[:-2] - of_differences[2:]
    change = np.maximum(of_differences[0] / own[0], 1e-100)
    of_differences /= own[0] * change  # a season on top of a wandering level shows only in the differences
    least = max(_STRONG_SEASON, _STANDARD_ERRORS / math.sqrt(sample.n_rows))
    if (
        np.abs(correlation[1:]).max() <= _CYCLIC
        and _recovery(np.hstack([correlation[:-1], of_differences])).max() <= least
    ):
        return
    has_left = np.minimum.accumulate(correlation, axis=0)[:-1] < 0.5
    if (cyclic := (has_left & (np.abs(correlation[1:]) > _CYCLIC)).any(axis=0)).any():
        yield (
            f"{name_columns(labels, cyclic)}: the series is cyclic, or purely seasonal, so two drifts fit it equally "
            "well and the one returned means little. Remove the cycle, and fit what is left."
        )
    ringing = np.abs(poles[(poles.imag != 0) | (poles.real < 0)]).max(initial=0)
    # Scattered gaps leave each lag with pairs of its own, and differencing magnifies the noise that this adds.
    of_gaps = _KURTOSIS * np.minimum(1 - correlation, 1) ** 2 * (1 - sample.paired) ** 2 / sample.paired**3
    periods = _period(correlation, of_gaps, ringing, sample.n_rows)
    in_differences = _period(of_differences, 6 * of_gaps[:-1] / change**2, ringing, sample.n_rows)
    periods = np.where(periods, periods, in_differences)
    if (seasonal := (periods > 0) & ~cyclic).any():
        settings, steps = model.settings, periods[seasonal][0]
        period = f"{steps * settings.dt:.4g} {settings.unit}".strip() if settings.by_index else f"{steps} rows"
        yield (
            f"{name_columns(labels, seasonal)}: strongly seasonal, repeating after about {period}, "
            "which distorts the drift. Subtract the seasonal means first, as sktime's Deseasonalizer does."
        )


def _recovery(correlation: Array) -> Array:
    return correlation[2:] - np.minimum.accumulate(correlation[2:], axis=0)


def _period(correlation: Array, of_gaps: Array, ringing: float, n_rows: float) -> Array:
    """Return, by column, the lag at which the autocorrelation first peaks after a strong recovery, or 0.

    `of_gaps` is what gaps add to T times its variance, and `ringing` is the modulus of any
    oscillation that the drift itself explains.
    """
    later, lags = correlation[2:], np.arange(2, len(correlation))
    recovery = _recovery(correlation)
    # Bartlett's formula, over the first lags only, or a season would hide itself.
    first_decay = np.logical_and.accumulate(correlation > 0, axis=0)
    first_decay[:5] = True
    stderr = np.sqrt((2 * (correlation**2 * first_decay).sum(axis=0) - 1 + of_gaps[2:]) / (n_rows - lags[:, None]))
    height = later - ringing ** lags[:, None]
    strong = (recovery > np.maximum(_STRONG_SEASON, _STANDARD_ERRORS * stderr)) & (
        height > np.maximum(_STRONG_SEASON / 2, 5 * stderr)
    )
    # A season comes round again, within the rounding of its period. One large pair of values does not.
    nearby = ndimage.maximum_filter1d(correlation, 3, axis=0)
    again = nearby[np.minimum(2 * lags, len(nearby) - 1)] > later / 3
    strong &= np.where(2 * lags[:, None] < len(nearby), again, _FEWEST_SEASONS * lags[:, None] < n_rows)
    peaks = strong[:-1] & (later[:-1] >= later[1:]) & (later[:-1] > 0.7 * np.where(strong, later, 0).max(axis=0))
    return np.where(peaks.any(axis=0), lags[peaks.argmax(axis=0)], 0)
