"""From the sample autocovariance to a drift and a noise: the main path."""

import numpy as np

from skcare._estimation import Fit, Settings, fill_noise, fit_with
from skcare._moments import Sample
from skcare._selection.rivals import Rivals
from skcare.exceptions import NoSolutionError


def best_fit(sample: Sample, settings: Settings) -> tuple[Fit, Rivals | None]:
    """Return the fit, and the explanations that it was chosen from if there was a choice."""
    rivals, noise = None, settings.noise
    if noise is None or settings.leaves_a_choice:
        rivals = Rivals.of(sample, settings)
        noise = rivals.explanations[0].noise
    else:
        noise = noise.with_error(settings.known_error)
    fit = fit_with(noise, sample, settings)
    return _with_indefinite_rule(fit, sample, settings), rivals


def _with_indefinite_rule(fit: Fit, sample: Sample, settings: Settings) -> Fit:
    if settings.on_indefinite == "zero" and not (fit.status == "solved" and fit.definite):
        noise = fill_noise(sample.gamma, np.eye(sample.n), fit.noise.with_error(0.0), settings)
        return Fit(np.zeros_like(fit.drift), noise, fit.t, "zero")
    if settings.on_indefinite == "raise" and fit.status != "solved":
        raise NoSolutionError(
            f"The equation at t={fit.t * settings.dt:g} has no stationary solution. Try another t or noise, "
            "difference a trending series, or set on_indefinite='repair'."
        )
    return fit
