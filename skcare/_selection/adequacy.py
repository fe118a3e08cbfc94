"""Tests of a fit's assumptions that need only γ."""

import numpy as np
from scipy import special

from skcare._base import is_positive_definite
from skcare._estimation import Sample, Settings, regress
from skcare._noise import NoiseModel
from skcare._prediction import error_covariance
from skcare._process import Process, variance_of_mean
from skcare._selection.ranking import LONG_AR_ORDER, MAX_STACKED_SIZE

_MISFIT_LEVEL, _ASYMMETRY_LEVEL = 1e-4, 1e-3
# Moment estimators and heavy tails inflate these statistics even when the model is right.
_MARGIN = 2
_MOST_CONVINCING_ROWS = 200_000  # past this, an asymmetry too small to matter would be significant


def is_misfit(sample: Sample, process: Process) -> bool:
    """Say whether an unrestricted autoregression predicts significantly better, by a likelihood ratio."""
    gamma, n, n_rows, evidence = sample.gamma, sample.n, sample.n_rows, sample.evidence
    order = min(LONG_AR_ORDER, len(gamma) - 1)
    if (order + 1) * n > min(MAX_STACKED_SIZE, evidence / 5) or np.isinf(n_rows):
        return False
    expected = process.autocovariance(order) - variance_of_mean(process, n_rows, gamma[0])
    if not is_positive_definite(expected[0]):
        return True
    try:
        ours, best = (error_covariance(belief, gamma, order) for belief in (expected, gamma))
    except np.linalg.LinAlgError:
        return False
    ratio = (evidence - order * n) * (np.linalg.slogdet(ours[0])[1] - np.linalg.slogdet(best[0])[1])
    return bool(ratio > _MARGIN * special.chdtri(order * n * n, _MISFIT_LEVEL))


def rejects_symmetry(sample: Sample, noise: NoiseModel, settings: Settings) -> bool:
    """Say whether an unrestricted regression lies clearly far from every symmetric drift, by Wald's test."""
    n, n_rows = sample.n, sample.evidence
    if settings.structure != "symmetric" or n == 1 or n_rows < 10 * n or noise.is_verbatim:
        return False
    _, distance = regress(sample.gamma, noise, sample.filter_order).nearest_symmetric()
    return bool(
        min(n_rows, _MOST_CONVINCING_ROWS) * distance > _MARGIN * special.chdtri(n * (n - 1) / 2, _ASYMMETRY_LEVEL)
    )
