"""The totals of many recordings, a batch of similar lengths at a time."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy import fft

from skcare._base import CACHE_VALUES, Array, Recordings, has_gaps, in_blocks, map_threads, thread_count, transposed
from skcare._data.pair_sums import PairSums
from skcare._data.passes import pair_sums, pair_sums_with_gaps


def pair_sums_of_recordings(x: Recordings, lags: int) -> PairSums:
    """Return the sum of each recording's totals. The values are taken about zero."""
    n = x.values.shape[1]
    is_holed: Any = x.sums(np.isnan(x.values)).any(axis=1) if has_gaps(x.values) else np.zeros(len(x), bool)

    def of_batch(which: Array) -> PairSums:
        width = int(x.lengths[which].max())
        if len(which) == 1:
            return pair_sums(x.values[x.starts[which[0]] :][:width], lags, np.zeros(n))
        if is_holed[which[0]]:
            return pair_sums_with_gaps(x.padded(which, width, np.nan)[None], min(lags, width - 1))[0]
        return _without_gaps(x, which, width, min(lags, width - 1))

    def of_batches(batches: list[Array]) -> PairSums:
        return reduce(PairSums.plus, map(of_batch, batches), PairSums.zero(n))

    batches = list(_batches(x.lengths, is_holed, n))
    threads = min(thread_count(), len(batches)) if x.values.size > 8 * CACHE_VALUES else 1
    return reduce(PairSums.plus, map_threads(of_batches, [batches[k::threads] for k in range(threads)]))


def _batches(lengths: Array, is_holed: Array, n: int) -> Iterator[Array]:
    kinds = 2 * np.ceil(2 * np.log2(lengths.clip(1))) + is_holed  # padding then wastes under a third
    for kind in np.unique(kinds[lengths > 0]):
        alike = np.flatnonzero((kinds == kind) & (lengths > 0))
        yield from in_blocks(alike, n * lengths[alike].max(), 2 * CACHE_VALUES)


def _without_gaps(x: Recordings, which: Array, width: int, lags: int) -> PairSums:
    front = x.padded(which, width, 0.0).swapaxes(0, 1)
    lengths = x.lengths[which]
    back = front[::-1] if lengths.min() == width else x.padded(which, width, 0.0, from_end=True).swapaxes(0, 1)
    size = fft.next_fast_len(width + lags, real=True)
    spectra = fft.rfft(front, size, axis=0)
    products = fft.irfft(transposed(spectra) @ spectra.conj(), size, axis=0)[: lags + 1]

    def from_each_row_on(terms: Array) -> Array:
        return np.cumsum(terms[::-1], axis=0)[::-1][: lags + 1]

    late, early = (from_each_row_on(np.ones(len(which)) @ rows)[..., None] for rows in (front, back))
    squares = from_each_row_on(transposed(front) @ front + transposed(back) @ back) / 2
    pairs = from_each_row_on(np.cumsum(np.bincount(lengths)[::-1])[::-1][1:].astype(float))
    return PairSums(pairs[:, None, None], early, late, products, squares)
