"""A maximum of the likelihood for too many series to form a Hessian."""

import numpy as np
from scipy import optimize

from skcare._base import Array, diagonals, stepped, symmetric_part
from skcare._likelihood.base import Candidate
from skcare._likelihood.whittle import WhittleLikelihood

_MOST_STEPS = 25


def climb_by_gradient(likelihood: WhittleLikelihood, start: Candidate, tolerance: float) -> Candidate:
    """Use L-BFGS, in coordinates in which the Hessian would be the identity if there were no measurement error."""
    trials = likelihood.trials([start])
    n = likelihood.size
    only = np.array([0])
    origin = trials.start[0, 0]
    upper = np.triu_indices(n)
    rest = slice(trials.error.start, None)
    N = likelihood.spectra_of(start)[0][0].real
    noise = np.linalg.cholesky(np.tensordot(likelihood.bands.shares, N, 1))
    weights = likelihood.rows * (np.sum(noise**2) / diagonals(N).sum(axis=1))
    values, vectors = np.linalg.eigh(np.tensordot(weights, likelihood.same[0].real, 1))
    regressors = (vectors / np.sqrt(np.abs(values).clip(1e-12))).T
    unit = likelihood.n_rows**-0.5
    sizes = unit * np.append(np.sum(noise**2, axis=1), np.ones(len(origin[trials.shape])))

    def parameters(z: Array) -> Array:
        phi, cov = z[: 2 * n * n].reshape(2, n, n)
        steps = [
            noise @ phi @ regressors,
            unit * (noise @ symmetric_part(cov) @ noise.T)[upper],
            sizes * z[2 * n * n :],
        ]
        return np.clip(origin + np.concatenate([step.ravel() for step in steps]), trials.low, trials.high)

    def deviance_and_slope(z: Array) -> tuple[float, Array]:
        stepped()
        x = parameters(z)
        deviance = trials.deviances(only, x)[0]
        if not np.isfinite(deviance):
            return likelihood.n_rows, np.zeros_like(z)
        slope = trials.derivatives(only, x, second=False)[0][0, 0]
        by_cov = np.zeros((n, n))
        by_cov[upper] = slope[trials.cov]
        parts = [
            noise.T @ slope[trials.phi].reshape(n, n) @ regressors.T,
            unit * noise.T @ symmetric_part(by_cov) @ noise,
        ]
        return deviance - start.deviance, np.concatenate([*map(np.ravel, parts), sizes * slope[rest]])

    low, high = (
        np.append(np.full(2 * n * n, far), (end[0, 0] - origin)[rest] / sizes)
        for far, end in [(-np.inf, trials.low), (np.inf, trials.high)]
    )
    options = {"maxiter": _MOST_STEPS, "maxfun": 2 * _MOST_STEPS, "ftol": min(tolerance, 1e-3)}
    found = optimize.minimize(
        deviance_and_slope, np.zeros(len(low)), jac=True, bounds=optimize.Bounds(low, high), options=options
    )
    return trials.candidate(0, parameters(found.x)[0], start.deviance + found.fun) if found.fun < 0 else start
