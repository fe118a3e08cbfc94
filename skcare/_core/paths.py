"""Stationary sample paths.

Both models obey X[s] = Φ X[s - 1] + U[s] exactly, for a stationary U whose autocovariance is
known. So nothing is discretized: U is drawn from its own law and the recursion is run.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from skcare._core.coefficients import residual_autocovariance
from skcare._core.filters import convolve, run_recursion
from skcare._core.matrices import Array, diagonals, square_root, symmetric_part, transposed
from skcare._core.moving_average import factorize
from skcare._core.process import Process
from skcare._core.variogram import Variogram

_FORGETTING_TIMES = 30  # relaxation times after which a start at zero is lost in rounding
_MAX_BURN_IN_VALUES = 10**8


def draw_path(process: Process, n_rows: int, rng: np.random.Generator, df: float | None = None) -> Array:
    """Return a centred path. `df` makes the innovations of a short-memory noise Student's t."""
    memory = process.noise.memory
    burn_in = 0 if memory is not None and df is None else int(_FORGETTING_TIMES / process.rates.min()) + 1
    if burn_in * len(process.drift) > _MAX_BURN_IN_VALUES:
        raise ValueError(
            f"The slowest mode relaxes over {1 / process.rates.min():.3g} rows, too slowly to reach its "
            "stationary law under this noise. Use a stronger drift or a longer time step."
        )
    size = n_rows + burn_in
    if memory is not None:
        inputs = _moving_average_inputs(process, memory, size, rng, df)
    elif not process.continuous and len(process.noise.matrices) == 1:
        inputs = _separable_inputs(process.noise, size, rng)
    else:
        inputs = _correlated_inputs(process, size, rng)
    return run_recursion(inputs, process.phi)[-n_rows:]


def _input_autocovariance(process: Process, lags: int) -> Array:
    if process.continuous:
        return residual_autocovariance(process.autocovariance(lags + 1), process.phi)
    return process.noise.increment_covariance(np.arange(lags + 1))


def _moving_average_inputs(process: Process, q: int, size: int, rng: np.random.Generator, df: float | None) -> Array:
    """Return inputs from q rows early, with all that came before drawn as one Gaussian term."""
    n = len(process.drift)
    coefs, cov = factorize(_input_autocovariance(process, q))
    taps = np.concatenate([np.eye(n)[None], coefs]) @ square_root(cov)
    shape = (size + q, n)
    shocks = rng.standard_normal(shape) if df is None else rng.standard_t(df, shape) * np.sqrt(1 - 2 / df)
    shocks[0] = 0
    inputs = convolve(shocks, taps)
    # From q rows on, a shock's effect only decays by Φ.
    effect = np.sum([np.linalg.matrix_power(process.phi, q - k) @ tap for k, tap in enumerate(taps)], axis=0)
    past = Process(np.eye(n) - process.phi, False, Variogram.short_memory((effect @ transposed(effect))[None]))
    inputs[q] += square_root(past.autocovariance(0)[0]) @ rng.standard_normal(n)
    return inputs


def _separable_inputs(noise: Variogram, size: int, rng: np.random.Generator) -> Array:
    """Mix independent copies of one scalar noise."""
    amplitude = _embed(lambda lags: noise.increment_curves(np.arange(lags + 1))[..., None], size)[:, 0, 0]
    n = noise.matrices.shape[1]
    sources = fft.irfft(amplitude * _white_spectrum(n, len(amplitude), rng), norm="ortho")[:, :size]
    return sources.T @ square_root(noise.matrices[0]).T


def _correlated_inputs(process: Process, size: int, rng: np.random.Generator) -> Array:
    roots = _embed(lambda lags: _input_autocovariance(process, lags), size)
    spectrum = roots @ _white_spectrum(roots.shape[1], len(roots), rng).T[..., None]
    return fft.irfft(spectrum[..., 0], axis=0, norm="ortho")[:size]


def _white_spectrum(n: int, frequencies: int, rng: np.random.Generator) -> Array:
    spectrum = rng.standard_normal((n, 2 * frequencies)).view(complex)
    spectrum[:, [0, -1]] = np.sqrt(2) * spectrum[:, [0, -1]].real
    return spectrum / np.sqrt(2)


def _embed(autocovariance: Callable[[int], Array], size: int) -> Array:
    """Return square roots of the spectrum of a periodic process with the same first `size` autocovariances."""
    for stretch in (1, 2, 8):
        r = autocovariance(fft.next_fast_len(stretch * max(size, 64), real=True))
        spectrum = fft.rfft(np.concatenate([r[:-1], symmetric_part(r[-1:]), transposed(r[-2:0:-1])]), axis=0)
        if r.shape[1] == 1 and spectrum.real.min() >= 0:
            return np.sqrt(spectrum.real)
        scale = np.sqrt(diagonals(r[0]).clip(1e-300))
        spectrum /= np.outer(scale, scale)
        try:
            return scale[:, None] * np.linalg.cholesky(spectrum + 1e-12 * np.eye(len(scale)))
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(spectrum)
        if values.clip(max=0).mean() > -1e-6:  # what clipping adds to the variance
            return scale[:, None] * (vectors * np.sqrt(values.clip(0))[:, None]) @ transposed(vectors.conj())
    raise ValueError(
        "No stationary process has this noise: its spectrum is negative. Check v(t), or weaken the "
        "correlation between columns whose Hurst indices differ."
    )
