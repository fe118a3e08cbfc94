"""Sums of lagged products at all lags, by block FFT: O(T n (n + log lags))."""

import numpy as np
from scipy import fft

from skcare._core.matrices import Array

_CACHE_VALUES = 2**16
_MIN_BLOCKS = 16


def lagged_products(X: Array, lags: int, origin: Array) -> tuple[Array, Array]:
    """Return Σ x[s + k] x[s]ᵀ for k = 0..lags, and Σ x[s], where x = X - origin.

    Each block is correlated with itself and with the block before it. In the frequency
    domain both terms come from one matrix product.
    """
    n_rows, n = X.shape
    block = fft.next_fast_len(max(lags, 8), real=True)
    blocks_per_pass = min(max(_CACHE_VALUES // (block * n), _MIN_BLOCKS), -(-n_rows // block))
    padded = np.zeros((blocks_per_pass, 2 * block, n))
    delay = np.where(np.arange(block + 1) % 2, -1.0, 1.0)[:, None]
    previous = np.zeros((block + 1, n), complex)
    cross = np.zeros((block + 1, n, n), complex)
    total = np.zeros(n)
    for start in range(0, n_rows, blocks_per_pass * block):
        rows = X[start : start + blocks_per_pass * block]
        full, rest = divmod(len(rows), block)
        np.subtract(rows[: full * block].reshape(full, block, n), origin, out=padded[:full, :block])
        if rest:
            padded[full] = 0
            padded[full, :rest] = rows[-rest:] - origin
        spectra = fft.rfft(padded[: full + bool(rest)], axis=1)
        earlier = spectra.copy()
        earlier[1:] += delay * spectra[:-1]
        earlier[0] += delay * previous
        cross += spectra.transpose(1, 2, 0) @ earlier.conj().transpose(1, 0, 2)
        total += spectra[:, 0].real.sum(axis=0)
        previous = spectra[-1]
    return fft.irfft(cross, axis=0)[: lags + 1], total
