"""Sums of lagged products at all lags, by block FFT: O(T n (n + log lags))."""

import numpy as np
from scipy import fft

from skcare._base import CACHE_VALUES, WIDEST_THREADED, Array, map_threads, thread_count


def lagged_products(X: Array, lags: int, origin: Array) -> tuple[Array, Array]:
    """Return Σ x[s + k] x[s]ᵀ for k = 0..lags, and Σ x[s], where x = X - origin."""
    if len(X) <= 2 * lags + 1 or X.size * X.shape[1] < CACHE_VALUES // 8:  # one transform holds it all
        size = fft.next_fast_len(len(X) + lags, real=True)
        spectrum = fft.rfft(X - origin, size, axis=0)
        products = fft.irfft(spectrum[:, :, None] * spectrum[:, None].conj(), size, axis=0)
        return products[: lags + 1].copy(), spectrum[0].real
    block = fft.next_fast_len(max(lags, 8), real=True)
    threads = min(thread_count(), X.size // (4 * CACHE_VALUES)) if X.size > 8 * CACHE_VALUES else 1
    parts, workers = (threads, 1) if X.shape[1] <= WIDEST_THREADED else (1, threads)
    length = block * -(-len(X) // (block * parts))

    def scan(start: int) -> tuple[Array, Array]:
        return _cross_spectrum(X[start : start + length], X[max(start - block, 0) : start], origin, block, workers)

    (cross, total), *others = map_threads(scan, range(0, len(X), length))
    for more_cross, more_total in others:
        cross += more_cross
        total += more_total
    return fft.irfft(cross, axis=0, workers=workers)[: lags + 1].copy(), total


def _cross_spectrum(X: Array, before: Array, origin: Array, block: int, workers: int) -> tuple[Array, Array]:
    """Correlate each block with itself and with the block before it, a cacheful at a time.

    Blocks go alternately into the two halves of a zeroed buffer. Neighbours then sit at their
    true distance on the circle, so one product per frequency serves both terms.
    """
    n_rows, n = X.shape
    pairs = min(max(CACHE_VALUES // (2 * block * n), 4, min(n // 2, 64)), -(-n_rows // (2 * block)))
    padded = np.zeros((pairs, 2, 2, block, n))
    origins = np.tile(origin, (block, 1))  # broadcasting a whole block keeps NumPy's inner loop long
    previous = np.zeros((block + 1, n), complex)
    if len(before):
        previous = fft.rfft(np.concatenate([np.zeros((block, n)), before - origin]), axis=0)
    cross, product = np.zeros((2, block + 1, n, n), complex)
    earlier = np.empty((2 * pairs, block + 1, n), complex)
    total = np.zeros(n)
    for start in range(0, n_rows, 2 * pairs * block):
        rows = X[start : start + 2 * pairs * block]
        missing = -len(rows) % (2 * block)
        if missing:
            rows = np.concatenate([rows, np.broadcast_to(origin, (missing, n))])
        rows = rows.reshape(-1, 2, block, n)
        for half in (0, 1):
            np.subtract(rows[:, half], origins, out=padded[: len(rows), half, half])
        spectra = fft.rfft(padded[: len(rows)].reshape(-1, 2 * block, n), axis=1, workers=workers)
        both = earlier[: len(spectra)]
        np.add(spectra[0], previous, out=both[0])
        np.add(spectra[1:], spectra[:-1], out=both[1:])
        np.conjugate(both, out=both)
        cross += np.matmul(spectra.transpose(1, 2, 0), both.transpose(1, 0, 2), out=product)
        total += spectra[:, 0].real.sum(axis=0)
        previous = spectra[-1]
    return cross, total
