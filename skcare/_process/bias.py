"""How the sample autocovariance differs from the γ that the equations assume."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, lift_eigenvalues, symmetric_part
from skcare._process.process import Process


def sampling_bias(process: Process, lags: int) -> Array:
    """Return a Langevin process's γ less that of the recursion for which the trapezoid rule is exact."""
    recursion = Process.recursion(process.phi, process.noise, continuous=True)
    return process.autocovariance(lags) - replace(recursion, error=process.error).autocovariance(lags)


def variance_of_mean(process: Process, n_rows: float, sample_variance: Array) -> Array:
    """Return the covariance of the sample mean, by which centring lowers γ at every lag.

    Summing the model over the sample gives drift × ΣX = G(T), up to end terms. Those matter
    only when the sample spans few relaxation times. The result is then capped smoothly at the
    sample variance, or the correction would feed on itself.
    """
    if np.isinf(n_rows):
        return np.zeros_like(sample_variance)
    root = np.linalg.cholesky(lift_eigenvalues(sample_variance, 1e-12))
    response = np.linalg.inv(process.drift @ root) / n_rows
    values, vectors = np.linalg.eigh(symmetric_part(response @ process.noise.variance(n_rows) @ response.T))
    directions = root @ vectors
    return symmetric_part((directions * np.tanh(values.clip(0))) @ directions.T)
