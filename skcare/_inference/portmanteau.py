"""A portmanteau statistic for the fitted noise (Box and Pierce, 1970; Hosking, 1980).

Under the model the one-step errors are uncorrelated. Fitting shrinks their autocorrelations
along the directions in which the parameters can move them. Projecting those directions out
leaves a chi-squared statistic, whatever consistent estimator was used.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from skcare._base import NUDGE, Array, Points, Recordings, block_toeplitz, unit_scale
from skcare._data import SampleMean, null_directions
from skcare._fit import Model
from skcare._forecast import Predictor
from skcare._process import Process, from_window


def portmanteau(model: Model, X: Recordings, lags: int, window: int) -> tuple[float, int]:
    """Return the statistic and its degrees of freedom. X is centred."""
    process = model.process
    n = model.n
    errors = X.values - Predictor(process, window).one_step(Points.of(X))[0]
    errors[np.isnan(errors).any(axis=1) | (X.ages == 0)] = np.nan
    shares = np.zeros(len(errors))
    if model.has_own_means:  # errors about their own mean are correlated by -1 / (count - 1)
        own = Recordings(errors, X.lengths)
        errors = SampleMean.of(own, sharing=True).centred(own).values
        shares = X.by_row(1 / (X.sums(~np.isnan(errors[:, 0])) - 1).clip(1))
    errors = np.nan_to_num(errors)
    if null_directions(errors.T @ errors)[0].size:
        raise ValueError("Some column is constant or repeats others, so it has no noise to test. Drop it and refit.")
    whiten = np.linalg.inv(np.linalg.cholesky(errors.T @ errors / errors.any(axis=1).sum()))
    errors = errors @ whiten.T
    present = errors.any(axis=1).astype(float)
    squares = errors**2

    def lagged(later: Array, earlier: Array) -> Array:
        return np.array([(later[k:].T * (X.ages[k:] >= k)) @ earlier[:-k] for k in range(1, lags + 1)])

    products, spreads, pairs = (lagged(values, values) for values in (errors, squares, present))
    products += lagged(shares * present, present)[:, None, None] * np.eye(n)
    # Each product has its own variance, which keeps the size right under clustered volatility.
    spreads = np.sqrt(spreads).clip(1e-12)

    error_filter = whiten @ np.hstack([-from_window(process, window, [1]).weights, np.eye(n)])
    shifted = np.vstack([np.pad(error_filter, ((0, 0), ((lags - k) * n, k * n))) for k in range(lags + 1)])

    def expected(truth: Process) -> Array:
        covs = shifted[:n] @ block_toeplitz(truth.autocovariance(window + lags)) @ shifted[n:].T
        return (covs.reshape(n, lags, n).swapaxes(0, 1) * pairs[:, None, None] / spreads).ravel()

    centre = expected(process)
    directions = np.array([expected(neighbour) - centre for neighbour in _neighbours(model)]).T
    basis = linalg.orth(directions / np.linalg.norm(directions, axis=0).clip(1e-300), rcond=1e-4)
    excess = (products / spreads).ravel() - centre
    return float(excess @ excess - np.sum((excess @ basis) ** 2)), len(excess) - basis.shape[1]


def _neighbours(model: Model) -> Iterator[Process]:
    """Yield the fitted process with each estimated parameter nudged in turn."""
    process = model.process
    scale = unit_scale(model.gamma[0])
    n = model.n
    for change in model.settings.structure.basis(scale):
        yield replace(process, drift=process.drift + NUDGE * process.rates.min() * change)
    for variogram in model.fit.noise.neighbours(NUDGE, np.outer(scale, 1 / scale)):
        yield replace(process, noise=variogram)
    for column in np.eye(n) if model.fit.noise.estimates_error else ():
        yield replace(process, error=process.error + NUDGE * column * scale**2)
