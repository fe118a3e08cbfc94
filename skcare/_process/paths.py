"""Stationary sample paths.

Both models obey X[s] = Φ X[s − 1] + U[s] exactly, for a stationary U whose autocovariance is known. So U is drawn, as a
moving average or by circulant embedding (Davies and Harte, 1987; Wood and Chan, 1994), and the recursion is run.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from skcare._base import (
    Array,
    Points,
    Recordings,
    convolve,
    diagonals,
    map_threads,
    require_memory,
    run_recursion,
    square_root,
    symmetric_part,
    thread_count,
    transposed,
)
from skcare._noise import Variogram, factorize
from skcare._process.conditioning import Cells, condition
from skcare._process.neighbours import Stacks
from skcare._process.process import Process
from skcare._riccati import residual_autocovariance

_FORGETTING_TIMES = 20  # relaxation times after which a start at zero changes the covariance by 2e-9 at most
_MAX_BURN_IN_VALUES = 10**8
_MANY, _MOST_FACTORED, _DRAWN_TOGETHER = 10, 1000, 60
_VALUES_PER_STREAM = 2**19
_DEAR, _MOST_PARTS = 4e6, 6  # rows times the square of the series


def draw_path(process: Process, n_rows: int, rng: np.random.Generator, df: float | None = None) -> Array:
    """Return a centred path. `df` makes the innovations of a short-memory noise Student's t."""
    error = process.error
    if np.any(error):
        path = draw_path(replace(process, error=0.0), n_rows, rng, df)
        return path + np.sqrt(error) * _normals(path.shape, rng)
    memory = process.noise.memory
    burn_in = 0 if memory is not None and df is None else int(_FORGETTING_TIMES / process.rates.min()) + 1
    if burn_in * len(process.drift) > _MAX_BURN_IN_VALUES:
        raise ValueError(
            f"The slowest mode relaxes over {1 / process.rates.min():.3g} rows, too slowly to reach its "
            "stationary law under this noise. Use a stronger drift or a longer time step."
        )
    size = n_rows + burn_in
    n = len(process.drift)
    require_memory(
        size * n * (32 if memory is not None else 64), f"A path of {size:,} rows and {n} series", "Draw fewer rows."
    )
    parts = _parts_of_a_row(process, size)
    if memory is not None:
        inputs = _moving_average_inputs(process, memory, size, rng, df)
    elif parts:
        inputs = _separable_inputs(process, parts, size, rng)
    else:
        inputs = _correlated_inputs(process, size, rng)
    return run_recursion(inputs, process.phi)[-n_rows:]


def draw_recordings(process: Process, lengths: Array, rng: np.random.Generator) -> Recordings:
    """Return independent centred paths. Many short ones share one factor of their covariance."""
    n = len(process.drift)
    paths = Recordings.blank(lengths, n)
    is_short = lengths * n <= _MOST_FACTORED
    is_short &= is_short.sum() >= _MANY
    if is_short.any():
        root = condition(process, Cells.rows(np.arange(lengths[is_short].max()), n)).root
        for length in np.unique(lengths[is_short]):
            rows = paths.starts[lengths == length, None] + np.arange(length)
            size = length * n
            paths.values[rows] = (rng.standard_normal((len(rows), size)) @ root[:size, :size].T).reshape(*rows.shape, n)
    for k in np.flatnonzero(~is_short & (lengths > 0)):
        paths.values[paths.starts[k] : paths.ends[k]] = draw_path(process, lengths[k], rng)
    return paths


def draw_at(process: Process, times: Array, rng: np.random.Generator) -> Array:
    """Return a centred path at these times."""
    require_memory(200 * len(times) * len(process.drift), f"A path of {len(times):,} rows", "Draw fewer rows.")
    return draw_like(process, Points.of(Recordings.one(np.zeros((len(times), len(process.drift)))), times), rng)


def draw_like(process: Process, like: Points, rng: np.random.Generator) -> Array:
    """Return centred values wherever `like` has any, with its errors. A long path is drawn stack by stack."""
    wanted = ~np.isnan(like.values)
    new = _MOST_FACTORED if like.sums(wanted).sum(axis=1).max() <= _MOST_FACTORED else _DRAWN_TOGETHER
    stacks = Stacks(like, wanted, new, _DRAWN_TOGETHER)
    drawn = np.zeros(len(stacks.values))
    given = stacks.members.shape[1] - stacks.new
    for batch, cells in stacks.batches():
        for members, root in zip(batch, condition(process, cells).root, strict=True):
            shocks = rng.standard_normal((len(members),))
            if given:
                shocks[:given] = linalg.solve_triangular(root[:given, :given], drawn[members[:given]], lower=True)
            drawn[members[given:]] = root[given:] @ shocks
            drawn[-1] = 0
    path = np.full(wanted.shape, np.nan)
    path[wanted] = drawn[:-1]
    return path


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
    shocks = _normals(shape, rng) if df is None else rng.standard_t(df, shape) * np.sqrt(1 - 2 / df)
    shocks[0] = 0
    inputs = convolve(shocks, taps)
    # From q rows on, a shock's effect only decays by Φ.
    effect = np.sum([np.linalg.matrix_power(process.phi, q - k) @ tap for k, tap in enumerate(taps)], axis=0)
    past = Process(np.eye(n) - process.phi, False, Variogram.short_memory((effect @ transposed(effect))[None]))
    inputs[q] += square_root(past.autocovariance(0)[0]) @ rng.standard_normal(n)
    return inputs


def _parts_of_a_row(process: Process, size: int) -> int:
    """Return in how many parts a row's noise can be drawn as copies of one scalar noise, or 0 if it cannot.

    In continuous time that leaves out how the noise moves within a part, so it is kept for paths that are dear to
    draw exactly, and loses under a thousandth of the variance.
    """
    if len(process.noise.matrices) > 1 or not process.continuous:
        return int(len(process.noise.matrices) == 1)
    if size * len(process.drift) ** 2 < _DEAR:
        return 0
    rate = np.abs(process.modes.values).max()
    parts = np.arange(1, _MOST_PARTS + 1)
    lost = rate / parts / 12 * process.noise.curves(1 / parts)[:, 0] / process.noise.curves(np.array(1 / rate))[0]
    return int(min(parts[lost < 1e-3], default=0))


def _separable_inputs(process: Process, parts: int, rows: int, rng: np.random.Generator) -> Array:
    """Mix independent copies of one scalar noise. Each part of a row has decayed by its end."""
    noise = process.noise
    n = len(process.drift)
    size = rows * parts
    amplitude = _embed(lambda lags: noise.increment_curves(np.arange(lags + 1) / parts, 1 / parts)[..., None], size)
    amplitude = amplitude[:, 0, 0]
    mixing = square_root(noise.matrices[0])[None]
    if process.continuous:
        z = process.modes.values / parts
        decays = (np.exp(-z * later) * -np.expm1(-z) / z for later in reversed(range(parts)))
        mixing = np.array([*map(process.modes.with_values, decays)]) @ mixing
    sources = np.empty((n, size))
    streams = _streams(rng, n)

    def draw_source(column: int) -> None:
        spectrum = _white_spectrum(1, len(amplitude), streams[column])[0]
        spectrum *= amplitude
        sources[column] = fft.irfft(spectrum, norm="ortho", overwrite_x=True)[:size]

    map_threads(draw_source, range(n), threaded=n * size > _VALUES_PER_STREAM)
    return sources.reshape(n, rows, parts).transpose(1, 2, 0).reshape(rows, -1) @ transposed(mixing).reshape(-1, n)


def _correlated_inputs(process: Process, size: int, rng: np.random.Generator) -> Array:
    roots = _embed(lambda lags: _input_autocovariance(process, lags), size)
    spectrum = np.einsum("fij,jf->if", roots, _white_spectrum(roots.shape[1], len(roots), rng))
    return np.ascontiguousarray(fft.irfft(spectrum, norm="ortho", workers=thread_count())[:, :size].T)


def _streams(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """Return independent generators, so that a path does not depend on how many threads drew it."""
    return [np.random.default_rng(seed) for seed in np.random.SeedSequence(rng.integers(2**63)).spawn(count)]


def _normals(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    values = np.empty(shape)
    parts = np.array_split(values.ravel(), values.size // _VALUES_PER_STREAM + 1)
    streams = [rng, *_streams(rng, len(parts) - 1)] if len(parts) > 1 else [rng]
    map_threads(lambda index: streams[index].standard_normal(out=parts[index]), range(len(parts)))
    return values


def _white_spectrum(n: int, frequencies: int, rng: np.random.Generator) -> Array:
    spectrum = _normals((n, 2 * frequencies), rng).view(complex)
    spectrum *= np.sqrt(0.5)
    spectrum[:, [0, -1]] = np.sqrt(2) * spectrum[:, [0, -1]].real
    return spectrum


def _embed(autocovariance: Callable[[int], Array], size: int) -> Array:
    """Return square roots of the spectrum of a periodic process with the same first `size` autocovariances."""
    for stretch in (1, 2, 8):
        r = autocovariance(fft.next_fast_len(stretch * max(size, 64), real=True))
        scale = np.sqrt(diagonals(r[0]).clip(1e-300))
        spectrum = _periodic_spectrum(r / np.outer(scale, scale))
        parts = np.array_split(spectrum, spectrum.size // _VALUES_PER_STREAM + 1)
        if sum(map_threads(_take_roots, parts)) < 1e-6 * len(spectrum):
            spectrum *= scale[:, None]
            return spectrum
    raise ValueError(
        "No stationary process has this noise: its spectrum is negative. Check v(t), or weaken the "
        "correlation between columns whose Hurst indices differ."
    )


def _periodic_spectrum(r: Array) -> Array:
    n = r.shape[1]
    if n == 1:
        return fft.dct(r, type=1, axis=0)
    by_entry = np.ascontiguousarray(r.transpose(1, 2, 0))
    by_entry[..., -1] = symmetric_part(r[-1])
    spectrum = np.zeros((n, n, len(r)), complex)
    for i in range(n):  # the factorizations read only the lower triangle
        circle = np.concatenate([by_entry[i, : i + 1], by_entry[: i + 1, i, -2:0:-1]], axis=-1)
        spectrum[i, : i + 1] = fft.rfft(circle, workers=thread_count())
    return spectrum.transpose(2, 0, 1)


def _take_roots(spectrum: Array) -> float:
    """Replace each matrix by a square root. Return the variance added by raising negative eigenvalues to zero."""
    if spectrum.shape[1] == 1:
        added = -spectrum.clip(max=0).sum()
        np.sqrt(spectrum.clip(0), out=spectrum)
        return float(added)
    try:
        spectrum[:] = np.linalg.cholesky(spectrum + 1e-12 * np.eye(spectrum.shape[1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(spectrum)
        spectrum[:] = (vectors * np.sqrt(values.clip(0))[:, None]) @ transposed(vectors.conj())
        return float(-values.clip(max=0).sum())
    return 0.0
