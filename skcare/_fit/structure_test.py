"""Whether the data allow the structure of the drift: its symmetry, or its mask."""

import numpy as np
from scipy import special

from skcare._base import Array, scaled_inverse, unit_scale
from skcare._data import ROWS_PER_SERIES, Data, Sample
from skcare._fit.mask import masked_regression
from skcare._fit.root import Fit
from skcare._likelihood import Regression, regress_sample

FALSE_ALARM = 1e-3  # of a test behind a warning
# Moment estimators and heavy tails inflate the statistic even when the model is right.
_MARGIN = 2
_UNLIKE_UNITS = 30  # a ratio of the columns' changes, at which symmetry would just silence one of two couplings
_NARROW_SPREAD = 0.1  # an eigenvalue of the correlations. A symmetric root gives the weights of such a spread poorly.
_MOST_CONVINCING_ROWS = 200_000  # past this, an asymmetry too small to matter would be significant


def rejects_structure(sample: Sample, fit: Fit, data: Data) -> bool:
    """Say whether an unrestricted regression lies clearly far from every drift of the structure, by Wald's test.

    The sample must be free of the noise's measurement error.
    """
    settings = data.settings
    noise = fit.noise
    n = sample.n
    n_rows = sample.evidence
    if not settings.structure.n_constraints or n_rows < ROWS_PER_SERIES * n or noise.is_verbatim:
        return False
    sizes = sample.gamma[0].diagonal() - sample.gamma[1].diagonal()
    scale = unit_scale(sample.gamma[0])
    narrowest = np.linalg.eigvalsh(sample.gamma[0] / np.outer(scale, scale))[0]
    if settings.may_loosen and (sizes.max() > _UNLIKE_UNITS**2 * sizes.min() or 1e-8 < narrowest < _NARROW_SPREAD):
        return True
    # Measurement error blurs the residuals, and so the estimate, by about its own variance.
    regression = regress_sample(sample, noise, sample.filter_order)
    regression = regression._replace(residual=regression.residual + np.diag(noise.error))
    if settings.structure.is_masked:
        distance = masked_regression(regression, settings.structure.free, settings.continuous)[1]
    else:
        distance = regression.nearest_symmetric()[1]
    if not settings.may_loosen:
        return is_clear_asymmetry(min(n_rows, _MOST_CONVINCING_ROWS) * distance, data)

    # Where modes revert at very different rates, the root can lie far from the best symmetric drift too. Its
    # modes add as many constraints again.
    with_modes = _distance_with_modes(regression, fit.process.modes.vectors)
    return is_clear_asymmetry(n_rows * distance, data) or is_clear_asymmetry(n_rows * with_modes / 2, data)


def _distance_with_modes(regression: Regression, vectors: Array) -> float:
    """Return the squared distance per row to the nearest Φ that has these orthogonal modes."""
    phi, regressors, residual = (vectors.T @ each @ vectors for each in regression)
    precision = scaled_inverse(residual)
    poles = scaled_inverse(precision * regressors) @ (precision @ phi @ regressors).diagonal()
    gap = phi - np.diag(poles)
    return float(np.vdot(gap, precision @ gap @ regressors))


def is_clear_asymmetry(chi_squared: float, data: Data) -> bool:
    """A structure that was asked for takes far more to reject than one that was only tried."""
    df = data.settings.structure.n_constraints
    if not df:
        return False
    critical = _MARGIN * special.chdtri(df, FALSE_ALARM)
    if data.settings.may_loosen:  # Akaike's penalty, which for few series is raised to a test at 5%
        critical = max(2 * df, special.chdtri(df, 0.05))
    return bool(chi_squared > critical and chi_squared > critical * data.common_shocks.design_effect)
