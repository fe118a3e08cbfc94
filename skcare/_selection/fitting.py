"""From the sample autocovariance to a drift and a noise: the main path."""

import numpy as np

from skcare._estimation import Fit, Sample, Settings, fill_noise, solve_unbiased
from skcare._selection.adequacy import is_misfit
from skcare._selection.ranking import ranked_noises
from skcare._selection.selection import better_predictors, options_for
from skcare.exceptions import NoSolutionError


def best_fit(sample: Sample, settings: Settings) -> Fit:
    likeliest, *others = ranked_noises(sample, settings)
    options = options_for(likeliest, sample, settings)
    fit = solve_unbiased(sample, *options[0], settings)
    if (len(options) > 1 or others) and (not fit.settled or is_misfit(sample, fit.process)):
        options += [option for noise in others for option in options_for(noise, sample, settings)]
        attempts = (
            solve_unbiased(sample, *each, settings)
            for each in better_predictors(options, sample, settings, fit.settled)
        )
        fit = next((attempt for attempt in attempts if attempt.settled), fit)
    return _with_indefinite_rule(fit, sample, settings)


def _with_indefinite_rule(fit: Fit, sample: Sample, settings: Settings) -> Fit:
    if settings.on_indefinite == "zero" and not (fit.status == "solved" and fit.definite):
        noise = fill_noise(sample.gamma, np.eye(sample.n), fit.noise, settings)
        return Fit(np.zeros_like(fit.drift), noise, fit.t, "zero")
    if settings.on_indefinite == "raise" and fit.status != "solved":
        raise NoSolutionError(
            f"The equation at t={fit.t * settings.dt:g} has no stationary solution. Try another t or noise, "
            "difference a trending series, or set on_indefinite='repair'."
        )
    return fit
