"""The pass over the rows that yields their totals, with or without missing values."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import fft

from skcare._base import CACHE_VALUES, Array, in_blocks, map_threads
from skcare._data.pair_sums import PairSums
from skcare._data.products import lagged_products


def pair_sums(X: Array, lags: int, origin: Array) -> PairSums:
    """Return the totals of X - origin, up to `lags` or the last lag that X has."""
    lags = min(lags, len(X) - 1)
    if lags < 0:
        return PairSums.zero(X.shape[1])
    products, total = lagged_products(X, lags, origin)
    if not np.isnan(total).any():
        return PairSums.without_gaps(products, total, len(X), X[:lags] - origin, X[len(X) - lags :] - origin)
    stretch = max(4 * CACHE_VALUES // X.shape[1], 8 * lags, 1)
    if len(X) <= stretch + lags:
        return pair_sums_with_gaps((X - origin)[None, None], lags)[0]
    parts = (_pairs_ending_in(X, start, start + stretch, lags, origin) for start in range(0, len(X), stretch))
    return reduce(PairSums.plus, parts)


def pairs_by_block(X: Array, edges: Array, lags: int) -> Iterator[PairSums]:
    """Yield the totals, about zero, of the pairs whose later row lies from each edge up to the next."""
    n = X.shape[1]
    width = lags + int(np.diff(edges).max())
    if width * n**2 > CACHE_VALUES // 8:
        yield from (_pairs_ending_in(X, *ends, lags, np.zeros(n)) for ends in pairwise(edges))
        return
    for blocks in in_blocks(np.arange(len(edges) - 1), width * n**2, CACHE_VALUES):  # short ones go together
        rows = edges[blocks, None, None] - lags + np.arange(width)
        is_inside = (rows >= 0) & (rows < edges[blocks + 1, None, None])
        x = np.where(is_inside[..., None], X.take(rows, axis=0, mode="clip"), np.nan)
        for both, before in zip(pair_sums_with_gaps(x, lags), pair_sums_with_gaps(x[:, :, :lags], lags), strict=True):
            yield both.plus(before, weight=-1)


def _pairs_ending_in(X: Array, start: int, stop: int, lags: int, origin: Array) -> PairSums:
    """Return the totals of the pairs whose later row lies from `start` up to `stop`."""
    first = max(0, start - lags)
    totals = pair_sums(X[first:stop], lags, origin)
    return totals.plus(pair_sums(X[first:start], lags, origin), weight=-1) if first < start else totals


def pair_sums_with_gaps(x: Array, lags: int) -> list[PairSums]:
    """A missing value enters no sum and no count.

    `x` has shape (sets, recordings, rows, n), and each set has totals of its own.
    """
    is_missing = np.isnan(x)
    is_complete = np.asarray(~is_missing.any(axis=3))
    complete = _of_complete_rows(x, is_complete, lags)
    if (is_complete | is_missing.all(axis=3)).all():
        return complete
    return [replace(each, complete=own) for each, own in zip(_by_pairs_of_columns(x, lags), complete, strict=True)]


def _of_complete_rows(x: Array, is_complete: Array, lags: int) -> list[PairSums]:
    n = x.shape[3]
    size = fft.next_fast_len(x.shape[2] + lags, real=True)
    values = np.where(is_complete[..., None], x, 0.0)
    of_rows = fft.rfft(is_complete, size)[..., None]
    spectra = fft.rfft(values, size, axis=2)

    def summed(cross_spectrum: Array) -> Array:
        return fft.irfft(cross_spectrum.sum(axis=1), size, axis=1)[:, : lags + 1]

    pairs = summed(of_rows * of_rows.conj()).round()[..., None]
    late = summed(spectra * of_rows.conj())[..., None]
    early = summed(of_rows * spectra.conj())[..., None]
    products, squares = np.empty((2, len(x), lags + 1, n, n))
    for i in range(n):
        products[..., i, :] = summed(spectra[..., [i]] * spectra.conj())
        of_squares = fft.rfft(values[..., [i]] * values[..., i:], size, axis=2)
        squares[..., i, i:] = squares[..., i:, i] = summed((of_squares * of_rows.conj()).real)
    return [PairSums(*own) for own in zip(pairs, early, late, products, squares, strict=True)]


def _by_pairs_of_columns(x: Array, lags: int) -> list[PairSums]:
    """Correlate each two columns over the rows that they share."""
    n = x.shape[3]
    size = fft.next_fast_len(x.shape[2] + lags, real=True)
    x = np.moveaxis(x, 3, 0)
    observed = ~np.isnan(x)
    values = np.nan_to_num(x)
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
    return [PairSums(*own) for own in found.swapaxes(0, 1)]
