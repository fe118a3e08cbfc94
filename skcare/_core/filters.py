"""Linear filters along the rows. Rows before the first count as zero."""

import numpy as np
from scipy import fft, linalg, signal

from skcare._core.matrices import Array


def convolve(X: Array, taps: Array, origin: Array | float = 0.0) -> Array:
    """Return Σ taps[k] (X[s - k] - origin) for every row s."""
    x = X - origin
    if len(taps) <= 3:
        out = x @ taps[0].T
        for k in range(1, len(taps)):
            out[k:] += x[:-k] @ taps[k].T
        return out
    size = fft.next_fast_len(len(x) + len(taps), real=True)
    spectrum = fft.rfft(taps, size, axis=0) @ fft.rfft(x, size, axis=0)[..., None]
    return fft.irfft(spectrum[..., 0], size, axis=0)[: len(x)]


def run_recursion(inputs: Array, phi: Array) -> Array:
    """Return X with X[s] = Φ X[s - 1] + inputs[s]."""
    balanced, (scale, _) = linalg.matrix_balance(phi, permute=False, separate=True)
    # A triangular form exists even where an eigenbasis does not.
    triangle, basis = linalg.schur(balanced)
    if np.tril(triangle, -1).any():
        triangle, basis = linalg.rsf2csf(triangle, basis)
    modes = (basis.conj().T / scale) @ inputs.T
    coupled = np.abs(np.triu(triangle, 1)).max(axis=1) > 1e-14
    for i in reversed(range(len(phi))):
        if coupled[i]:
            modes[i, 1:] += triangle[i, i + 1 :] @ modes[i + 1 :, :-1]
        modes[i] = signal.lfilter([1], [1, -triangle[i, i]], modes[i])
    return np.ascontiguousarray((modes.T @ (basis.T * scale)).real)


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
    differences = np.pad(np.diff(X, axis=0, prepend=0), ((0, -len(X) % span), (0, 0)))
    return np.cumsum(differences.reshape(-1, span, X.shape[1]), axis=0).reshape(differences.shape)[: len(X)]
