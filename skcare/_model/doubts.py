"""Reasons to distrust a fit, in words."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from skcare._base import Array, diagonals, name_columns
from skcare._estimation import first_admissible, is_admissible, is_shaped_by_likelihood
from skcare._likelihood import WIDEST_CONDITIONAL, instrument_count, regress
from skcare._model.flaws import (
    density_doubts,
    error_doubts,
    level_doubts,
    redundancy_doubts,
    wild_point_doubts,
    wild_value_doubts,
)
from skcare._model.model import Model
from skcare._model.seasons import season_doubts
from skcare._model.verdict import disagreement
from skcare._moments import Points, Summary

_FEWEST_RELAXATIONS = 15  # about the 5% point of the Dickey-Fuller coefficient test
_HIGHEST_HURST = 0.95
_MOST_ALIASING = 0.17  # rate per row × (1/2 - hurst); simulated fits go astray from about here
_FALSE_ALARM = 1e-3


def doubts(model: Model, moments: Summary | Points, labels: list[str]) -> Iterator[str]:
    if isinstance(moments, Points):
        yield from list(wild_point_doubts(model, moments, labels)) or [
            *density_doubts(moments),
            *_about_the_drift(model, labels),
        ]
        return
    if wild := wild_value_doubts(moments.jumps, model.mean, labels):
        yield from wild
        return  # any other advice would be wrong
    gamma = model.sample.gamma
    yield from redundancy_doubts(model, labels)
    yield from error_doubts(model, gamma, labels)
    yield from level_doubts(model, moments, labels)
    if _is_too_wide_for_recordings(model):
        yield (
            f"With more than {WIDEST_CONDITIONAL} coupled series, recordings this short bias the estimate of a "
            "coloured noise or a measurement error, and so the half-lives. Fit fewer series, or a diagonal drift."
        )
    yield from _about_the_drift(model, labels)
    yield from season_doubts(model, gamma, labels)
    yield from _about_cancellation(model, gamma)


def _about_the_drift(model: Model, labels: list[str]) -> Iterator[str]:
    dispute, trending = disagreement(model), _may_trend(model, model.sample.gamma)
    if dispute:
        also = f" {name_columns(labels, trending)} may instead hold a trend or a unit root." * bool(trending.any())
        yield dispute + also
    elif trending.any():
        yield (
            f"{name_columns(labels, trending)}: this sample cannot tell the reversion from a trend or a unit root, "
            "so the longest half-lives mean little. Detrend or difference the series, or use a longer sample."
        )
    yield from _about_the_solution(model, bool(dispute))


def _is_too_wide_for_recordings(model: Model) -> bool:
    sample, noise = model.input, model.fit.noise
    if sample.recordings is None or sample.n <= WIDEST_CONDITIONAL or model.settings.diagonal:
        return False
    is_short = sample.has_own_means or sample.lags * model.process.rates.min() < _FEWEST_RELAXATIONS
    return is_short and (is_shaped_by_likelihood(sample, noise) or (noise.memory != 0 and not model.settings.noise))


def _about_the_solution(model: Model, is_disputed: bool) -> Iterator[str]:
    """A dispute over the half-life already says that an extreme one means little."""
    fit, t = model.fit, model.fit.t * model.settings.dt
    has_equation = model.points is None
    if fit.status == "zero":
        yield (
            f"The drift is set to zero, since at t={t:g} C or D is not positive definite or the root is not "
            "stationary. Try another t, check v(t), or set on_indefinite='repair'."
        )
    if fit.status == "repaired" and not is_disputed and not has_equation:
        yield (
            "A mode has stopped at the slowest rate that this span of time can show, or at the fastest, 6 / dt_. "
            "Distrust its half-life. Noisy values pass for fast reversion: pass errors, or set measurement_error=True."
        )
    elif fit.status == "repaired" and not is_disputed:
        yield (
            f"The equation at t={t:g} has no stationary solution, so the nearest stationary drift is returned: "
            "some mode reverts too slowly for this sample, or too fast for its sampling. Forecasts remain usable, "
            "but do not trust the extreme half-lives. Try another t or noise."
        )
    if (
        has_equation
        and not fit.shrinkage
        and fit.status == "solved"
        and not is_admissible(model.sample, fit.noise, fit.t, model.settings)
    ):
        better = first_admissible(model.sample, fit.noise, fit.t, model.sample.lags, model.settings)
        yield (
            f"At t={t:g} the equation's D is not clearly positive definite, so it may have two stationary roots, and "
            "the one returned may be the wrong one. "
            + (
                f"Use t='auto', or t >= {better * model.settings.dt:g}."
                if better
                else "No horizon within reach is better: check v(t), or leave the noise's scale to be estimated."
            )
        )
    for axis in [] if is_disputed else fit.noise.at_bounds:
        yield (
            f"The noise's {axis.name} has stopped at an end of its bounds, {axis.low:g} to {axis.high:g}. If the "
            "truth lies beyond, the drift is biased. Try another noise, or widen the bounds of your own."
        )
    if not fit.settled:
        yield (
            "The bias corrections did not converge, so the drift may be biased. The model suits these data "
            "poorly: try another noise, or RiccatiAR1Estimator if the series reverts within a row or two."
        )
    elif has_equation and model.settings.continuous and fit.noise.axes and _aliasing(model) > _MOST_ALIASING:
        yield (
            "The rows are too far apart for the Langevin model to tell a noise this rough from the drift, so the "
            "half-lives may be half of the truth. Sample more often, give the noise's shape, or use the AR(1) model."
        )
    if model.asymmetric:
        yield (
            "The data clearly reject a symmetric drift: one series leads another, or the columns are in "
            "different units. Use structure='general'."
        )
    at_limit = model.settings.t is None and fit.t == len(model.gamma) - 1 and model.settings.structure != "general"
    if (
        at_limit
        and has_equation
        and model.observed.recordings is None
        and fit.status == "solved"
        and model.process.rates.max() * fit.t < 0.5
    ):
        yield (
            f"t='auto' stops at {fit.t} rows, well short of the relaxation time, which costs accuracy. "
            f"Set t near {3 * model.half_lives[-1]:.3g}, or sample less often."
        )


def _aliasing(model: Model) -> float:
    return float(np.abs(model.process.modes.values).max() * (0.5 - model.fit.noise.hurst.min()))


def _may_trend(model: Model, gamma: Array) -> Array:
    process, own = model.process, diagonals(gamma)
    suspects = np.zeros(own.shape[1], bool)
    if model.fit.status != "zero" and (slow := process.rates * model.n_rows < _FEWEST_RELAXATIONS).any():
        loadings = np.abs(process.modes.vectors[:, slow]) / np.sqrt(own[0])[:, None]
        suspects |= (loadings > loadings.max(axis=0) / 2).any(axis=1)
    # A trend can also pass for a fast drift under very long memory.
    if model.fit.noise.axes:
        suspects |= model.fit.noise.hurst > _HIGHEST_HURST
    if not model.points and (lag := min(len(own) - 1, int(model.n_rows / 10))) >= max(model.n_rows / 25, 5):
        suspects |= own[lag] > own[0] / 2
    return suspects & (model.observed.gamma[0].diagonal() > 0)


def _about_cancellation(model: Model, gamma: Array) -> Iterator[str]:
    noise = model.fit.noise
    if not noise.matrix_lags or noise.fixes_variance:
        return
    # The drift shows only in the part of a row that the past beyond the noise's reach predicts.
    explained = regress(gamma, noise, len(gamma) - 2).regressors
    if model.settings.diagonal:
        weakest = (np.diag(explained) / np.diag(gamma[0])).min()
    else:
        weakest = linalg.eigvalsh(explained, gamma[0])[0]
    df = (instrument_count(len(gamma), noise.matrix_lags) - 1) * gamma.shape[1] + 1
    if model.n_rows * weakest < special.chdtri(df, _FALSE_ALARM):
        yield (
            "A moving-average root cancels an autoregressive one, or nearly, so other drifts fit equally "
            "well. Lower q, use noise='white', or add rows."
        )
