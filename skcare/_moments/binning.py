"""The autocovariance of values at uneven times."""

import numpy as np

from skcare._base import Array, symmetric_part
from skcare._moments.points import Points
from skcare._moments.products import lagged_products
from skcare._moments.sample import Sample

_MOST_LAGS = 256
_FEWEST_PAIRS = 50  # neighbouring lags are merged until they have this many
_LEAST_SIGNAL = 0.05  # of the variance, however large the errors are said to be


def binned_sample(points: Points) -> Sample:
    """Return γ by binned lags, less the known errors. It is too coarse to estimate from, but shows the data."""
    n, weights, x = points.values.shape[1], points.weights, np.nan_to_num(points.centred)
    lags = int(max(min(_MOST_LAGS, 2**18 // n**2, points.spans.max() / 3), 4))
    cells = np.diff(points.times.round(), prepend=points.times[0].round()).clip(0, lags + 1)
    cells[points.recordings.starts[1:]] = lags + 1
    cells = np.cumsum(cells).astype(int)

    def products(terms: Array) -> Array:
        binned = np.column_stack([np.bincount(cells, column, lags + 2) for column in terms.T])
        return lagged_products(binned, lags, np.zeros(n))[0]

    sums, pairs = products(weights * x), products(weights).clip(0)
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
    span = 0 if points.own_means else float(points.spans @ points.spans / points.spans.sum())
    return Sample(gamma, float(points.spans.sum()), span=span, points=points)


def _smoothed(sums: Array, pairs: Array, at_zero: float | None) -> Array:
    lags, first = np.arange(len(sums)), int(at_zero is not None)
    group = (np.cumsum(pairs[first:]) - pairs[first:]) // _FEWEST_PAIRS
    counts, where, means = np.array(
        [np.bincount(group.astype(int), each[first:]) for each in (pairs, pairs * lags, sums)]
    )
    kept = counts > max(min(_FEWEST_PAIRS, counts.max()) / 2, 1e-6)
    where, means = where[kept] / counts[kept], means[kept] / counts[kept]
    if at_zero is not None:
        where, means = np.append(0, where), np.append(at_zero, means)
    return np.interp(lags, where, means) if len(where) else 0 * sums
