"""From the sample autocovariance to a drift and a noise: the main path."""

import numpy as np

from skcare._base import Array
from skcare._estimation import Fit, Settings, fill_noise, fit_at, fit_with, peak_within_structure
from skcare._likelihood import Vecchia
from skcare._moments import Sample
from skcare._selection.rivals import Rivals
from skcare._selection.symmetry import is_clear_asymmetry
from skcare.exceptions import NoSolutionError


def best_fit(sample: Sample, settings: Settings) -> tuple[Fit, Rivals | None]:
    """Return the fit, and the explanations that it was chosen from if there was a choice."""
    rivals, noise = None, settings.noise
    if noise is None or settings.leaves_a_choice:
        rivals = Rivals.of(sample, settings)
        noise = rivals.explanations[0].noise
    elif isinstance(settings.known_error, np.ndarray):
        noise = noise.with_error(settings.known_error)
    fit = fit_with(noise, sample, settings)
    return _with_indefinite_rule(fit, sample, settings), rivals


def best_peak(sample: Sample, settings: Settings) -> tuple[Fit, Rivals, Array, bool]:
    """Return the same for values that γ cannot stand for, with their mean and whether they reject a symmetric drift."""
    rivals = Rivals.of(sample, settings)
    assert isinstance(rivals.likelihood, Vecchia)
    if not np.isfinite((free := rivals.explanations[0]).cost):
        raise NoSolutionError("No model gives these values a likelihood. Check for columns that repeat each other.")
    likelihood, peak = peak_within_structure(rivals.likelihood, free, settings)
    asymmetric = settings.structure == "symmetric" and is_clear_asymmetry(peak.cost - free.cost, sample.n)
    return (
        _with_indefinite_rule(fit_at(likelihood, peak), sample, settings),
        rivals,
        likelihood.residuals(peak)[0],
        asymmetric,
    )


def _with_indefinite_rule(fit: Fit, sample: Sample, settings: Settings) -> Fit:
    if settings.on_indefinite == "zero" and not (fit.status == "solved" and fit.definite):
        noise = fill_noise(sample.gamma, np.eye(sample.n), fit.noise.with_error(0.0), settings)
        return Fit(np.zeros_like(fit.drift), noise, fit.t, "zero")
    if settings.on_indefinite == "raise" and fit.status != "solved":
        what = f"The equation at t={fit.t * settings.dt:g}" if sample.points is None else "The likelihood"
        raise NoSolutionError(
            f"{what} has no stationary solution. Try another t or noise, difference a trending series, or set "
            "on_indefinite='repair'."
        )
    return fit
