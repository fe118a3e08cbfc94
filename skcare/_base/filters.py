"""Linear filters along the rows. Rows before the first count as zero."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skcare._base.matrices import Array, transposed
from skcare._base.resources import CACHE_VALUES, WIDEST_THREADED, map_threads

_MOST_DIRECT_TAPS = 4
_VALUES_PER_PRODUCT = 48


def convolve(X: Array, taps: Array, origin: Array | float = 0.0) -> Array:
    """Return Σ taps[k] (X[s - k] - origin) for every row s, a cacheful of rows at a time. NaN counts as `origin`."""
    n_rows, n = X.shape
    reach = len(taps) - 1
    out = np.empty((n_rows, n))
    direct = len(taps) <= _MOST_DIRECT_TAPS or n > 8 * len(taps)
    size = fft.next_fast_len(6 * len(taps), real=True)
    hop = size - reach
    length = hop * min(max(2 * CACHE_VALUES // (hop * n), 16), n_rows // hop + 1)
    response = np.ascontiguousarray(transposed(taps if direct else fft.rfft(taps, size, axis=0)))

    def filter_rows(start: int) -> None:
        target = out[start : start + length]
        first = max(start - reach, 0)
        x = np.zeros((reach + length, n))
        np.subtract(X[first : start + length], origin, out=x[reach + first - start : reach + len(target)])
        if np.isnan(x.sum()):
            np.nan_to_num(x, copy=False)
        if direct:
            np.matmul(x[reach : reach + len(target)], response[0], out=target)
            for k in range(1, len(taps)):
                target += x[reach - k : reach - k + len(target)] @ response[k]
        else:  # overlap and save
            frames = sliding_window_view(x, size, axis=0)[::hop].transpose(2, 0, 1)
            filtered = fft.irfft(fft.rfft(frames, axis=0) @ response, size, axis=0)[reach:]
            target[:] = filtered.swapaxes(0, 1).reshape(-1, n)[: len(target)]

    map_threads(filter_rows, range(0, n_rows, length), threaded=n <= WIDEST_THREADED)
    return out


def run_recursion(inputs: Array, phi: Array) -> Array:
    """Return X with X[s] = Φ X[s - 1] + inputs[s], overwriting `inputs`.

    Within a block of rows this is one matrix product. The blocks' last rows obey the same
    recursion with a power of Φ, so the depth of the calls is logarithmic in the length.
    """
    n_rows, n = inputs.shape
    if n_rows == 1:
        return inputs
    size = min(max(_VALUES_PER_PRODUCT // n, 2), n_rows)
    powers = np.zeros((size + 1, n, n))
    powers[0] = np.eye(n)
    for k in range(size):
        powers[k + 1] = powers[k] @ phi
    powers[np.abs(powers) < 1e-200] = 0  # subnormal numbers would slow every product
    lag = np.arange(size) - np.arange(size)[:, None]
    spread = (transposed(powers)[lag] * (lag >= 0)[..., None, None]).swapaxes(1, 2).reshape(size * n, size * n)
    covered = n_rows - n_rows % size
    blocks = inputs[:covered].reshape(-1, size * n)
    rest = inputs[covered:].ravel()
    carried = run_recursion(blocks @ spread[:, -n:], powers[size]) @ phi.T
    blocks[1:, :n] += carried[:-1]
    out = np.empty((n_rows, n))
    np.matmul(blocks, spread, out=out[:covered].reshape(blocks.shape))
    if len(rest):
        rest[:n] += carried[-1]
        out[covered:] = (rest @ spread[: len(rest), : len(rest)]).reshape(-1, n)
    return out


def run_varying(inputs: Array, factors: Array) -> Array:
    """Return x with x[s] = factors[s] x[s - 1] + inputs[s], entry by entry. Each pass doubles the reach."""
    x = inputs.astype(np.result_type(inputs, factors))
    factors = factors.copy()
    reach = 1
    while reach < len(x):
        x[reach:] += factors[reach:] * x[:-reach]
        factors[reach:] *= factors[:-reach]
        reach *= 2
    return x


def moving_sum(X: Array, span: int) -> Array:
    """Return the sum of the last `span` rows."""
    if span == 1:
        return X
    out = np.cumsum(X, axis=0)
    out[span:] -= out[:-span].copy()
    return out


def undo_moving_sum(X: Array, span: int) -> Array:
    if span == 1:
        return X
    differences = np.pad(np.diff(np.asarray(X, float), axis=0, prepend=0), ((0, -len(X) % span), (0, 0)))
    return np.cumsum(differences.reshape(-1, span, X.shape[1]), axis=0).reshape(differences.shape)[: len(X)]
