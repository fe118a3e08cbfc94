"""Values at uneven times, gathered into whole steps."""

import numpy as np

from skcare._base import Array, Points, Recordings, has_gaps, symmetric_part
from skcare._data.batches import pair_sums_of_recordings
from skcare._data.jumps import MEDIAN_SQUARE
from skcare._data.sample import Sample
from skcare._data.sample_mean import SampleMean

_MOST_LAGS = 256
_FEWEST_PAIRS = 50  # neighbouring lags are merged until they have this many
_LEAST_SIGNAL = 0.05  # of the variance, however large the errors are said to be


def weights_of(points: Points) -> Array:
    """Return what each value counts for: little, if its error exceeds the series' own spread."""
    observed = ~np.isnan(points.values)
    if not points.variances.any():
        return observed.astype(float)
    spread = _medians((points.values - _medians(points.values)) ** 2) / MEDIAN_SQUARE
    spread = np.maximum(spread, typical_variances(points)).clip(1e-300)
    return observed * spread / (spread + points.variances)


def typical_variances(points: Points) -> Array:
    return _medians(np.where(np.isnan(points.values), np.nan, points.variances))


def _medians(values: Array) -> Array:
    return np.nanmedian(values, axis=0) if has_gaps(values) else np.median(values, axis=0)


def binned(points: Points, terms: Array, lags: int) -> Recordings:
    """Return the sum of the terms in each step. A gap is cut short where no pair within `lags` would span it."""
    steps = np.where(points.ages > 0, np.diff(points.offsets.round(), prepend=0).clip(0, lags + 1), 1).astype(int)
    sums = np.column_stack([np.bincount(np.cumsum(steps) - 1, column) for column in terms.T])
    return Recordings(sums, points.sums(steps).astype(int))


def binned_sample(points: Points, mean: SampleMean) -> Sample:
    """Return γ by binned lags, less the known errors. It is too coarse to estimate from, but shows the data."""
    n = points.values.shape[1]
    weights = weights_of(points)
    x = np.nan_to_num(mean.centred(points).values)
    lags = int(max(min(_MOST_LAGS, 2**18 // n**2, mean.spans.max() / 3), 4))

    def products(terms: Array) -> Array:
        found = pair_sums_of_recordings(binned(points, terms, lags), lags).products
        return np.pad(found, ((0, lags + 1 - len(found)), (0, 0), (0, 0)))

    sums = products(weights * x)
    pairs = products(weights).round(9).clip(0)
    total = (weights * x**2).sum(axis=0) / weights.sum(axis=0)
    own = np.maximum(total - (weights * points.variances).sum(axis=0) / weights.sum(axis=0), _LEAST_SIGNAL * total)
    gamma = np.empty_like(sums)
    for i, j in np.ndindex(n, n):
        gamma[:, i, j] = _smoothed(sums[:, i, j], pairs[:, i, j], own[i] if i == j else None)
    correlation = symmetric_part(gamma[0]) / np.sqrt(np.outer(own, own)) - np.eye(n)
    # Entries that rest on different pairs can contradict each other.
    gamma[0] = np.sqrt(np.outer(own, own)) * (
        np.eye(n) + correlation / max(-np.linalg.eigvalsh(correlation)[0] / 0.98, 1)
    )
    return Sample(gamma, float(mean.spans.sum()), mean=mean, n_values=np.count_nonzero(weights, axis=0).min())


def _smoothed(sums: Array, pairs: Array, at_zero: float | None) -> Array:
    lags = np.arange(len(sums))
    first = int(at_zero is not None)
    group = (np.cumsum(pairs[first:]) - pairs[first:]) // _FEWEST_PAIRS
    counts, where, means = np.array(
        [np.bincount(group.astype(int), each[first:]) for each in (pairs, pairs * lags, sums)]
    )
    kept = counts > max(min(_FEWEST_PAIRS, counts.max()) / 2, 1e-6)
    where = where[kept] / counts[kept]
    means = means[kept] / counts[kept]
    if at_zero is not None:
        where = np.append(0, where)
        means = np.append(at_zero, means)
    return np.interp(lags, where, means) if len(where) else 0 * sums
