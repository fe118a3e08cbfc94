"""The limit theorem (Voutilainen, 2020): deviations of γ, carried to the drift by its maps L1 and L2."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skcare._base import TIGHT, Array, Recordings, with_progress
from skcare._data import Sample, Settings
from skcare._fit import (
    Fit,
    Model,
    drift_from_root,
    is_one_equation,
    is_shaped_by_likelihood,
    lags_used,
    riccati_equation,
    riccati_fit,
    with_refined_shape,
)
from skcare._inference.deviations import FEWEST_COSINES, FEWEST_RECORDINGS, autocovariance_deviations
from skcare._inference.draws import Draws, parameters_of
from skcare._riccati import Equation, positive_solution, root_perturbation

_STEP, _COARSE_STEP = 1e-3, 0.1  # of a deviation; the likelihood of recordings finds its peak less exactly
_RESOLVED = 0.01  # of what a deviation does to the change over one row; the bias need follow it no closer
_MOST_COSINES = 64
_MOST_COSINES_LONG_MEMORY = 16  # the variance then keeps growing towards the slowest cosines
_SPANS_PER_COSINE = 4
_SMALL_BIAS = 0.03
_FINE_RATE = 0.25

Derivative = Callable[[Array], tuple[Array, Array]]


def linearized_draws(model: Model, X: Recordings, progress: bool | None) -> Draws:
    noise = model.fit.noise
    t = model.fit.t
    sample = model.data.sample
    sample = sample.with_gamma(sample.gamma[: lags_used(sample, noise, t, model.settings) + 1])
    settings = replace(model.settings, shrinkage=model.fit.shrinkage)
    fit = riccati_fit(noise, sample, settings, t)
    derivative = _through_riccati(sample, fit, settings) or _through_refitting(sample, fit, settings)

    process = model.process
    if sample.rests_on_complete_rows:
        X = X.with_complete_rows()
    n_rows = np.count_nonzero(~np.isnan(X.values), axis=0).min()
    count = cosine_count(model, len(X.values), len(X))
    levels = model.mean.levels
    sharing = levels.sharing if len(X) == len(levels.spans) else levels.by_recording
    deviations = autocovariance_deviations(X, sharing, sample.seen_lags(sample.lags), count)
    # Recordings differ only by the shocks that they do not share, and the deviations show no more than that.
    inflation = model.data.common_shocks.design_effect / (1 - model.data.common_shocks.squared_correlation)
    changes = [
        derivative(deviation * np.sqrt(n_rows / model.n_rows * inflation))
        for deviation in with_progress(deviations, count, "error bars", progress)
    ]

    drift = np.array([change for change, _ in changes])
    modes = process.modes
    values = np.einsum("ia,kab,bi->ki", modes.inverse, drift, modes.vectors, optimize=True)
    rates = (values if process.continuous else values / process.poles).real[:, np.argsort(process.rates)]
    return Draws(drift, rates, np.array([change for _, change in changes]), len(changes))


def cosine_count(model: Model, n_rows: float, n_recordings: int) -> int:
    """Return the degrees of freedom: how many cosines are slow beside the memory of the estimate's errors."""
    if n_recordings >= FEWEST_RECORDINGS:
        return min(n_recordings - 1, _MOST_COSINES)
    relaxation = np.median(1 / model.process.rates)
    # A general fit's t is the length of a filter whose weights have long faded by then.
    span = max(model.fit.t, relaxation) if model.settings.structure.is_tied else 2 * max(relaxation, 1)
    most = _MOST_COSINES_LONG_MEMORY if model.fit.noise.hurst.max() > 0.55 else _MOST_COSINES
    return int(np.clip(n_rows / (_SPANS_PER_COSINE * span), FEWEST_COSINES, most))


def _through_riccati(sample: Sample, fit: Fit, settings: Settings) -> Derivative | None:
    """Return the derivative by L2 ∘ L1, if the fit is one equation whose bias corrections hardly move."""
    is_coarse = settings.continuous and fit.process.rates.max() > _FINE_RATE
    is_corrected = sample.mean.is_own or settings.shrinks or is_shaped_by_likelihood(sample, fit.noise) or is_coarse
    if is_corrected or settings.structure.by_column or not (settings.structure.is_tied and is_one_equation(fit.noise)):
        return None
    corrected = sample.gamma - fit.bias
    if (np.abs(np.diag(sample.gamma[-1] - corrected[-1])) > _SMALL_BIAS * np.diag(sample.gamma[0])).any():
        return None

    def equation_at(gamma: Array) -> tuple[Equation, Array]:
        shaped = with_refined_shape(sample.with_gamma(gamma), fit.noise, fit.t, settings)
        return riccati_equation(gamma, shaped, fit.t, settings), parameters_of(shaped)

    equation, shape = equation_at(corrected)
    root = positive_solution(equation)
    if root is None:
        return None

    def drift_at(root: Array) -> Array:
        return drift_from_root(root, fit.noise, sample.n_rows, settings.continuous)[0]

    def derivative(deviation: Array) -> tuple[Array, Array]:
        # The coefficients are linear in γ, so their change is L1's, plus what the shape's change adds.
        moved, moved_shape = equation_at(corrected + _STEP * deviation)
        change = Equation(*(after - before for after, before in zip(moved, equation, strict=True)))
        moved_root = root + root_perturbation(equation.B, equation.C, root, change)
        return (drift_at(moved_root) - drift_at(root)) / _STEP, (moved_shape - shape) / _STEP

    return derivative


def _through_refitting(sample: Sample, fit: Fit, settings: Settings) -> Derivative:
    """Return the same derivative by differences of the whole fit, which suits any structure and noise."""
    fit = riccati_fit(fit.noise, sample, settings, fit.t, (fit.bias, TIGHT))
    step = _STEP if not sample.mean.is_pooled else _COARSE_STEP

    def derivative(deviation: Array) -> tuple[Array, Array]:
        size = step * np.abs((deviation[0] - deviation[1]).diagonal() / sample.gamma[0].diagonal()).max()
        start = fit.bias, max(_RESOLVED * size, TIGHT)
        moved = riccati_fit(fit.noise, sample.with_gamma(sample.gamma + step * deviation), settings, fit.t, start)
        return (moved.drift - fit.drift) / step, (parameters_of(moved.noise) - parameters_of(fit.noise)) / step

    return derivative
