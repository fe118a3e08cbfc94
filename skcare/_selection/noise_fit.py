"""The noise that goes with a drift: the peak of the likelihood over all frequencies, with that drift held."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, unit_scale
from skcare._estimation import Fit, Settings, fill_noise
from skcare._likelihood import WIDEST_JOINT, Explanation, Likelihood, Vecchia, maximize
from skcare._moments import Sample
from skcare._noise import NoiseModel
from skcare._process import increment_gain, transition
from skcare._selection.rivals import Rivals

_TOLERANCE = 0.1  # in −2 log L


def with_drift(root: Fit, drift: Array, rivals: Rivals, sample: Sample, settings: Settings) -> Fit:
    """Return the fit with this drift, and the likeliest noise beside it."""
    likelihood, phi = rivals.likelihood, transition(drift, settings.continuous)
    if likelihood.size > WIDEST_JOINT:  # so many series fix the noise's shape, whatever one mode's rate
        noise = fill_noise(sample.less_error(root.noise.error).gamma, phi, root.noise, settings, sample.evidence)
        return replace(root, drift=drift, noise=noise)
    best, least = rivals.explanations[0], np.inf
    for each in rivals.explanations:
        if each.cost + rivals.penalty(each) > least:  # a held drift cannot beat a free one
            break
        held = held_peak(each, phi, likelihood, hopeless=least - rivals.penalty(each))
        if held.cost + rivals.penalty(held) < least:
            best, least = held, held.cost + rivals.penalty(held)
    noise = scaled_noise(best, phi, root, likelihood, sample, settings)
    return replace(root, drift=drift, noise=noise, t=max(root.t, noise.shortest_horizon(settings.delta)))


def held_peak(start: Explanation, phi: Array, likelihood: Likelihood, hopeless: float = np.inf) -> Explanation:
    """Climb in the noise alone."""
    start = likelihood.rescaled(replace(start, phi=likelihood.standardized(phi)), start.noise)
    return maximize(likelihood, [start], _TOLERANCE, hopeless, holds_drift=True)[0]


def scaled_noise(
    peak: Explanation, phi: Array, root: Fit, likelihood: Likelihood, sample: Sample, settings: Settings
) -> NoiseModel:
    """Return the peak's noise in the data's units.

    The residuals' variance is its scale, unless they are uneven or hold an error. Their lagged covariances would give
    a moving average too little of its slow power.
    """
    if not (peak.noise.has_error or peak.noise.matrix_lags or isinstance(likelihood, Vecchia)):
        return fill_noise(sample.gamma, phi, peak.noise, settings, sample.evidence)
    r = likelihood.noise_autocovariance(peak)
    if likelihood.size < sample.n:  # the columns were judged one by one, so the root has their correlations
        shocks = root.process.noise.variance(1)
        ratio = unit_scale(r[0]) / unit_scale(shocks)
        r[0] = shocks * np.outer(ratio, ratio)
    gain = increment_gain(phi, settings.continuous and not likelihood.continuous)
    return peak.noise.read_from(gain @ r @ gain.T, 1)
