"""How the sample autocovariance differs from the γ that the equations assume."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, lift_eigenvalues, relative_eigen, solved, symmetric_part
from skcare._moments import Sample
from skcare._process.process import Process

_LONGEST_SUMMED = 2048


def sampling_bias(process: Process, lags: int) -> Array:
    """Return a Langevin process's γ less that of the recursion for which the trapezoid rule is exact."""
    recursion = Process.recursion(process.phi, process.noise, continuous=True)
    return process.autocovariance(lags) - replace(recursion, error=process.error).autocovariance(lags)


def variance_of_mean(process: Process, n_rows: float, sample_variance: Array, span: float | None = None) -> Array:
    """Return the covariance of the sample mean, by which centring lowers γ at every lag.

    Summing the model over the sample gives drift × ΣX = G(T), up to end terms. Those matter
    only when the sample spans few relaxation times. The result is then capped smoothly at the
    sample variance, or the correction would feed on itself. Recordings of `span` rows average out.
    """
    if np.isinf(n_rows) or span == 0:
        return np.zeros_like(sample_variance)
    if span is not None:
        return variance_of_mean(process, span, sample_variance) * min(span / n_rows, 1)
    return capped_variance(
        process.drift, process.noise.variance(n_rows) / n_rows**2, lift_eigenvalues(sample_variance, 1e-12)
    )


def capped_variance(drift: Array, of_noise: Array, cap: Array) -> Array:
    """Return the covariance of drift⁻¹ × noise, held smoothly below `cap`."""
    values, vectors = relative_eigen(solved(drift, solved(drift, of_noise).T), cap)
    directions = cap @ vectors * np.sqrt(np.tanh(np.abs(values)))
    return directions @ directions.T


def centring_bias(process: Process, sample: Sample, lags: int) -> Array:
    """Return what subtracting the mean, or each recording's own, adds to γ(0..lags); it broadcasts over the lags."""
    if not sample.has_own_means:
        return -variance_of_mean(process, sample.n_rows, sample.gamma[0], sample.span)[None]
    assert sample.recordings is not None
    lengths, numbers, observed = sample.recordings.T
    sizes = lengths.clip(max=_LONGEST_SUMMED).round().astype(int)
    gamma = process.autocovariance(int(sizes.max()))
    twice_summed = np.cumsum(np.cumsum(gamma, axis=0), axis=0)
    of_sums = 2 * symmetric_part(twice_summed[sizes - 1]) - np.multiply.outer(sizes, gamma[0])
    of_means = of_sums / sizes[:, None, None] ** 2
    for k in np.flatnonzero(lengths > _LONGEST_SUMMED):
        of_means[k] = variance_of_mean(process, lengths[k], gamma[0])
    # A mean over only some of the rows also misses the mean of them all.
    missed = (numbers * lengths - observed) / (lengths - 1).clip(1)
    level = (np.tensordot(observed - missed, of_means, 1) + missed.sum() * gamma[0]) / observed.sum()
    # The symmetric part rests on changes. The rest is biased where one series leads another.
    lead = np.concatenate([0 * gamma[:1], twice_summed - symmetric_part(twice_summed)])
    k = np.minimum.outer(np.arange(lags + 1), sizes)
    bias = np.einsum("s,ksij->kij", -2 * numbers / sizes, lead[sizes] - lead[k] - lead[sizes - k])
    return bias / (numbers @ np.subtract.outer(lengths, np.arange(lags + 1)).clip(0)).clip(1)[:, None, None] - level


def restored(sample: Sample, process: Process) -> Sample:
    """Return the sample with what the recordings' own means took from it, by this process's account."""
    if not sample.has_own_means:
        return sample
    return replace(sample, gamma=sample.gamma - centring_bias(process, sample, sample.lags), has_own_means=False)
