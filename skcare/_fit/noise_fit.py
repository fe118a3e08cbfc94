"""The noise that goes with a drift: the peak of the likelihood over all frequencies, with that drift held."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, unit_scale
from skcare._data import Sample, Settings
from skcare._fit.comparison import ModelComparison
from skcare._fit.noise_scale import fill_noise
from skcare._fit.root import Fit
from skcare._likelihood import WIDEST_JOINT, Candidate, Likelihood, VecchiaLikelihood, maximize
from skcare._noise import NoiseModel
from skcare._process import increment_gain, transition

_TOLERANCE = 0.1  # in −2 log L


def with_drift(root: Fit, drift: Array, comparison: ModelComparison, sample: Sample, settings: Settings) -> Fit:
    """Return the fit with this drift, and the likeliest noise beside it."""
    likelihood = comparison.likelihood
    phi = transition(drift, settings.continuous)
    if likelihood.size > WIDEST_JOINT:  # so many series fix the noise's shape, whatever one mode's rate
        noise = fill_noise(sample.less_error(root.noise.error).gamma, phi, root.noise, settings, sample.evidence)
        return replace(root, drift=drift, noise=noise)
    waiting = comparison.candidates
    best = waiting[0]
    least = np.inf
    while waiting:
        first = waiting[0]
        penalty = comparison.penalty(first)
        # Holding the drift can only raise a candidate's BIC, and they are ranked, so no later one can win either.
        if first.deviance + penalty > least:
            break
        # A family has several peaks only because a rough noise can trade with a slow drift, so now one climb will do.
        family = [each for each in waiting if each.is_like(first)]
        waiting = [each for each in waiting if not each.is_like(first)]
        held = held_peak(family, phi, likelihood, hopeless=least - penalty)
        if held.deviance + penalty < least:
            best = held
            least = held.deviance + penalty
    noise = scaled_noise(best, phi, root, likelihood, sample, settings)
    return replace(root, drift=drift, noise=noise, t=max(root.t, noise.shortest_horizon(settings.delta)))


def held_peak(starts: list[Candidate], phi: Array, likelihood: Likelihood, hopeless: float = np.inf) -> Candidate:
    """Climb in the noise alone, from the start that suits this Φ best."""
    held = [likelihood.rescaled(replace(each, phi=likelihood.standardized(phi)), each.noise) for each in starts]
    start = min(held, key=lambda each: each.deviance)
    return maximize(likelihood, [start], _TOLERANCE, hopeless, holds_drift=True)[0]


def scaled_noise(
    peak: Candidate, phi: Array, root: Fit, likelihood: Likelihood, sample: Sample, settings: Settings
) -> NoiseModel:
    """Return the peak's noise in the data's units.

    The residuals' variance is its scale, unless they are uneven or hold an error. Their lagged covariances would give
    a moving average too little of its slow power.
    """
    if not (peak.noise.has_error or peak.noise.matrix_lags or isinstance(likelihood, VecchiaLikelihood)):
        return fill_noise(sample.gamma, phi, peak.noise, settings, sample.evidence)
    r = likelihood.noise_autocovariance(peak)
    if likelihood.size < sample.n:  # the columns were judged one by one, so the root has their correlations
        shocks = root.process.noise.variance(1)
        ratio = unit_scale(r[0]) / unit_scale(shocks)
        r[0] = shocks * np.outer(ratio, ratio)
    gain = increment_gain(phi, settings.continuous and not likelihood.continuous)
    return peak.noise.read_from(gain @ r @ gain.T, 1)
