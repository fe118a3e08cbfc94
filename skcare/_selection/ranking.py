"""The families of noises, ranked by BIC."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, block_toeplitz, symmetric_part
from skcare._estimation import Sample, Settings, shape_optima, whitened_costs, whitening_weights
from skcare._noise import NoiseModel

LONG_AR_ORDER = 10
MAX_STACKED_SIZE = 700
# A lead of 6 in BIC counts as strong evidence. Leaving white noise wrongly costs several times its error.
STRONG_EVIDENCE = 6


def ranked_noises(sample: Sample, settings: Settings) -> list[NoiseModel]:
    """Return the noise families that the sample can support, the likeliest first."""
    if settings.noise is not None:
        return [settings.noise]
    n, n_rows = sample.n, min(sample.evidence, 1e9)
    white, *coloured = NoiseModel.built_in(n, settings.dt, settings.continuous)
    white_cost = float(whitened_costs(sample.gamma, whitening_weights(np.ones(1)), settings.diagonal)[0])
    if not np.isfinite(white_cost) or n_rows < 10 * (1 if settings.diagonal else n) + 10:
        return [white]
    costs = {white: white_cost}
    for noise in coloured:
        size = LONG_AR_ORDER + noise.matrix_lags + 1
        if noise.axes:
            costs[noise] = shape_optima(replace(sample, n_rows=n_rows), noise, settings.diagonal)[0][1]
        elif noise.shortest_horizon(settings.delta) <= (settings.t or sample.lags) and size <= min(
            sample.lags + 1, MAX_STACKED_SIZE / n, n_rows / 5 / n
        ):
            parts = [sample.column(i) for i in range(n)] if settings.diagonal else [sample]
            costs[noise] = sum(_moving_average_cost(part.gamma[:size], noise.matrix_lags) for part in parts)
    return sorted(costs, key=lambda noise: n_rows * costs[noise] + complexity_penalty(noise, n_rows))


def complexity_penalty(noise: NoiseModel, n_rows: float) -> float:
    """Return BIC's charge for the noise's shape, with a surcharge for leaving white noise."""
    return noise.n_parameters * float(np.log(n_rows)) + STRONG_EVIDENCE * (noise.n_parameters > 0)


def _moving_average_cost(gamma: Array, q: int) -> float:
    """Regress on the previous row and on the last q errors of a long autoregression (Hannan and Rissanen)."""
    n, size = gamma.shape[1], (LONG_AR_ORDER + 1) * gamma.shape[1]
    stacked = block_toeplitz(gamma)
    try:
        error_filter = np.linalg.inv(np.linalg.cholesky(stacked[:size, :size]))[-n:]
        errors = [np.pad(error_filter, ((0, 0), (k * n, (q - k) * n))) for k in range(q)]
        terms = np.vstack([*errors, np.eye(len(stacked))[-2 * n :]])
        return float(2 * np.log(np.linalg.cholesky(symmetric_part(terms @ stacked @ terms.T)).diagonal()[-n:]).sum())
    except np.linalg.LinAlgError:
        return np.inf
