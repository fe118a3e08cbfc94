"""The pass over the rows that yields their totals, with or without missing values."""

from functools import reduce

import numpy as np
from scipy import fft

from skcare._base import CACHE_VALUES, Array, map_threads
from skcare._moments.products import lagged_products
from skcare._moments.totals import Totals


def pair_totals(X: Array, lags: int, origin: Array) -> Totals:
    """Return the totals of X - origin, up to `lags` or the last lag that X has."""
    if (lags := min(lags, len(X) - 1)) < 0:
        return Totals.zero(X.shape[1])
    products, total = lagged_products(X, lags, origin)
    if not np.isnan(total).any():
        return Totals.without_gaps(products, total, len(X), X[:lags] - origin, X[len(X) - lags :] - origin)
    stretch = max(4 * CACHE_VALUES // X.shape[1], 8 * lags, 1)
    if len(X) <= stretch + lags:
        return totals_with_gaps((X - origin)[None], lags)
    parts = (pairs_ending_in(X, start, start + stretch, lags, origin) for start in range(0, len(X), stretch))
    return reduce(Totals.plus, parts)


def pairs_ending_in(X: Array, start: int, stop: int, lags: int, origin: Array) -> Totals:
    """Return the totals of the pairs whose later row lies from `start` up to `stop`."""
    first = max(0, start - lags)
    totals = pair_totals(X[first:stop], lags, origin)
    return totals.plus(pair_totals(X[first:start], lags, origin), weight=-1) if first < start else totals


def totals_with_gaps(x: Array, lags: int) -> Totals:
    """Correlate each two columns over the rows that they share. A missing value enters no sum and no count.

    `x` has shape (recordings, rows, n).
    """
    n, size = x.shape[2], fft.next_fast_len(x.shape[1] + lags, real=True)
    observed, values = ~np.isnan(x.transpose(2, 0, 1)), np.nan_to_num(x.transpose(2, 0, 1))
    pairs, early, late, products, squares = np.empty((5, lags + 1, n, n))

    def fill(i: int) -> None:
        shared = observed[i] & observed[i:]
        spectra = fft.rfft([shared, values[i] * shared, values[i:] * shared, values[i] * values[i:]], size)
        circles = fft.irfft((spectra[[0, 1, 2, 1, 3]] * spectra.conj()[[0, 0, 0, 2, 0]]).sum(axis=2), size).swapaxes(
            1, 2
        )
        # Each with its first factor as the later row, and as the earlier.
        ones, mine, theirs, crossed, both = zip(circles[:, : lags + 1], circles[:, -np.arange(lags + 1)], strict=True)
        pairs[:, i, i:] = pairs[:, i:, i] = ones[0].round()
        late[:, i, i:], early[:, i, i:] = mine
        late[:, i:, i], early[:, i:, i] = theirs
        products[:, i, i:], products[:, i:, i] = crossed
        squares[:, i, i:] = squares[:, i:, i] = np.add(*both) / 2

    map_threads(fill, range(n), threaded=x.size > CACHE_VALUES)
    return Totals(pairs, early, late, products, squares)
