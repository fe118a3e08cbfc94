"""The pass over the rows that yields their totals, with or without missing values."""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import fft

from skcare._base import CACHE_VALUES, Array, in_blocks, map_threads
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
        return totals_with_gaps((X - origin)[None, None], lags)[0]
    parts = (_pairs_ending_in(X, start, start + stretch, lags, origin) for start in range(0, len(X), stretch))
    return reduce(Totals.plus, parts)


def pairs_by_block(X: Array, edges: Array, lags: int) -> Iterator[Totals]:
    """Yield the totals, about zero, of the pairs whose later row lies from each edge up to the next."""
    n, width = X.shape[1], lags + int(np.diff(edges).max())
    if width * n**2 > CACHE_VALUES // 8:
        yield from (_pairs_ending_in(X, *ends, lags, np.zeros(n)) for ends in pairwise(edges))
        return
    for blocks in in_blocks(np.arange(len(edges) - 1), width * n**2, CACHE_VALUES):  # short ones go together
        rows = edges[blocks, None, None] - lags + np.arange(width)
        is_inside = (rows >= 0) & (rows < edges[blocks + 1, None, None])
        x = np.where(is_inside[..., None], X.take(rows, axis=0, mode="clip"), np.nan)
        for both, before in zip(totals_with_gaps(x, lags), totals_with_gaps(x[:, :, :lags], lags), strict=True):
            yield both.plus(before, weight=-1)


def _pairs_ending_in(X: Array, start: int, stop: int, lags: int, origin: Array) -> Totals:
    """Return the totals of the pairs whose later row lies from `start` up to `stop`."""
    first = max(0, start - lags)
    totals = pair_totals(X[first:stop], lags, origin)
    return totals.plus(pair_totals(X[first:start], lags, origin), weight=-1) if first < start else totals


def totals_with_gaps(x: Array, lags: int) -> list[Totals]:
    """Correlate each two columns over the rows that they share. A missing value enters no sum and no count.

    `x` has shape (sets, recordings, rows, n), and each set has totals of its own.
    """
    n, size, x = x.shape[3], fft.next_fast_len(x.shape[2] + lags, real=True), np.moveaxis(x, 3, 0)
    observed, values = ~np.isnan(x), np.nan_to_num(x)
    pairs, early, late, products, squares = found = np.empty((5, x.shape[1], lags + 1, n, n))

    def fill(i: int) -> None:
        shared = observed[i] & observed[i:]
        spectra = fft.rfft([shared, values[i] * shared, values[i:] * shared, values[i] * values[i:]], size)
        circles = fft.irfft((spectra[[0, 1, 2, 1, 3]] * spectra.conj()[[0, 0, 0, 2, 0]]).sum(axis=3), size)
        # Each with its first factor as the later row, and as the earlier.
        sides = (np.moveaxis(circles[..., sign * np.arange(lags + 1)], 1, -1) for sign in (1, -1))
        ones, mine, theirs, crossed, both = zip(*sides, strict=True)
        pairs[..., i, i:] = pairs[..., i:, i] = ones[0].round()
        late[..., i, i:], early[..., i, i:] = mine
        late[..., i:, i], early[..., i:, i] = theirs
        products[..., i, i:], products[..., i:, i] = crossed
        squares[..., i, i:] = squares[..., i:, i] = np.add(*both) / 2

    map_threads(fill, range(n), threaded=x.size > CACHE_VALUES)
    return [Totals(*own) for own in found.swapaxes(0, 1)]
