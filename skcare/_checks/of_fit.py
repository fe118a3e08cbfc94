"""Reasons to distrust a fit, in words."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import linalg, special

from skcare._base import Array, diagonals, name_columns, symmetric_part, unit_scale
from skcare._checks.of_data import (
    clipping_doubts,
    error_doubts,
    forcing_doubts,
    offset_doubts,
    overlap_doubts,
    redundancy_doubts,
    regressor_doubts,
    wild_value_doubts,
)
from skcare._checks.of_method import FEWEST_RELAXATIONS, about_repair, method_doubts
from skcare._checks.verdict import about_named_noise, disagreement
from skcare._data import ROWS_PER_SERIES, Sample
from skcare._fit import FALSE_ALARM, Model
from skcare._inference import response_settles
from skcare._likelihood import instrument_count, regress
from skcare._noise import NoiseModel
from skcare.exceptions import DataWarning, ModelWarning, SkcareWarning, UncertaintyWarning

_HIGHEST_HURST = 0.95
_DOUBLE_ROOT = 1.1  # a noise within this factor of the drift's time is tied with it, and not slower
_CYCLIC = 0.98
_CLEARLY = 4  # standard errors, which the best of hundreds of combinations hardly reaches by chance
_ROUNDING = 1e-10  # of a column's variance; a combination with less only repeats the columns


def doubts(model: Model, labels: list[str], of_mean: list[str]) -> list[SkcareWarning]:
    """Return the causes of doubt that the data show, the likeliest first; or else the first of their usual symptoms.

    `of_mean` says what the mean seems to lack.
    """
    found: list[SkcareWarning] = [*map(DataWarning, wild_value_doubts(model.data.jumps, model.mean.overall, labels))]
    if found:
        return found
    if model.forcing and model.fit.asymmetric:  # what a wrong response leaves passes for any term
        return [*map(ModelWarning, _about_assumptions(model, is_explained=False))]

    causes = [
        *map(ModelWarning, list(regressor_doubts(model)) or forcing_doubts(model)),
        *map(DataWarning, [*redundancy_doubts(model, labels), *overlap_doubts(model, labels), *offset_doubts(model)]),
        *map(DataWarning, clipping_doubts(model, labels)),
        *map(ModelWarning, [*_about_shrinkage(model), *error_doubts(model, labels), *of_mean]),
    ]
    if model.forcing and response_settles(model):  # the doubts below are of what the noise alone can show
        return [*causes, *map(ModelWarning, _about_assumptions(model, bool(causes)))]
    causes += map(ModelWarning, method_doubts(model.unaveraged))
    found = [*(causes or islice(_symptoms(model, labels), 1))]
    found += map(ModelWarning, _about_assumptions(model, bool(causes)))
    if not causes:
        found += map(ModelWarning, about_named_noise(model))
    if model.fit.status == "zero":  # whatever the cause, the result must not pass for an estimate
        found.append(
            ModelWarning(
                f"The drift is set to zero, since at t={model.fit.t * model.settings.dt:g} C or D is not positive "
                "definite or the root is not stationary. Try another t, check v(t), or set on_indefinite='repair'."
            )
        )
    if found and model.fit.status == "repaired" and not model.is_averaged:
        found[0] = type(found[0])(f"{found[0]} The nearest stationary drift is returned.")
    return found


def _about_shrinkage(model: Model) -> Iterator[str]:
    """Shrinking judges each column's equation alone, in which a narrow spread between columns hardly shows.

    So compare how far some combinations decay in one row, in the sample and in the fitted process. They are the
    principal components of the changes. Those of the levels would single out whatever reverts by chance.
    """
    if not model.fit.shrinkage or model.fit.status == "zero" or model.n_rows < ROWS_PER_SERIES * model.n:
        return
    seen = model.sample.gamma[:2]
    of_changes = symmetric_part(seen[0] - seen[1])
    scale = unit_scale(of_changes)
    variances, vectors = np.linalg.eigh(of_changes / np.outer(scale, scale))
    weights = vectors[:, variances > _ROUNDING] / scale[:, None]

    def decay(gamma: Array) -> Array:
        variance, lagged = diagonals(weights.T @ gamma @ weights)
        return 1 - lagged / variance

    observed = decay(seen)
    fitted = decay(model.process.autocovariance(1))
    stderr = np.sqrt(np.abs(observed * (2 - observed)) * model.data.common_shocks.design_effect / model.n_rows)
    if ((observed > 2 * fitted) & (observed - fitted > _CLEARLY * stderr)).any():
        yield (
            "Some combination of the columns, such as a spread, reverts over twice as fast as the shrunk drift allows, "
            "so half_lives_ and modes_ miss it. To see it, set shrinkage=None."
        )


def _symptoms(model: Model, labels: list[str]) -> Iterator[SkcareWarning]:
    """Each is likelier to follow from those before it than to cause them."""
    by_step = model.data.by_step(model.sample)
    yield from map(ModelWarning, _about_cycles(by_step, labels))
    trending = _may_trend(model, by_step)
    dispute = disagreement(model)
    if dispute:
        if trending.any():
            dispute += f" {name_columns(labels, trending)} may instead hold a trend or a unit root."
        yield UncertaintyWarning(dispute)
    if trending.any():
        yield ModelWarning(
            f"{name_columns(labels, trending)}: this sample cannot tell the reversion from a trend or a unit root, "
            f"so the longest half-lives mean little. Difference the series, or use a longer sample."
        )
    if not model.is_averaged:  # an average allows for the drifts that fit equally well
        yield from map(ModelWarning, _about_cancellation(model, model.sample.gamma))
    yield from map(ModelWarning, _about_the_solution(model))


def _about_assumptions(model: Model, is_explained: bool) -> Iterator[str]:
    if model.fit.asymmetric and model.settings.structure.is_masked:
        yield (
            "The data clearly reject the mask: some series pulls on another where it may not. "
            "diagnostics.coupling_test of a fit with structure='general' shows which."
        )
    elif model.fit.asymmetric and not is_explained:
        remedy = "No general drift fits either; try fewer series."
        yield (
            "The data clearly reject a symmetric drift: one series leads another, or the columns are in "
            "different units. " + (remedy if model.settings.may_loosen else "Use structure='general'.")
        )
    if model.settings.noise is None and not model.is_noise_chosen:
        yield (
            "There are too few pairs of rows to weigh the noises, so only white noise was tried. A coloured noise or "
            "a measurement error would bias the half-lives beyond their intervals. Add rows, or set noise='white' to "
            "assume it. If gaps took the pairs, leave out the empty rows and use RiccatiLangevinEstimator(dt='index')."
        )


def _about_the_solution(model: Model) -> Iterator[str]:
    fit = model.fit
    if fit.status == "repaired":
        yield about_repair(model)
    stopped = [] if model.is_averaged else fit.noise.at_bounds
    for axis in stopped:
        yield (
            f"The noise's {axis.name} has stopped at an end of its bounds, {axis.low:g} to {axis.high:g}. If the "
            "truth lies beyond, the drift is biased. Try another noise, or widen the bounds of your own."
        )
    if "timescale" in fit.noise.shape and all(
        _is_swapped(each.fit.noise, each.process.poles) for each in (model, model.unaveraged)
    ):
        yield (
            "The fitted noise is slower than the drift. The two can swap roles, so the longest half-life may instead "
            f"be the noise's own, {np.log(2) * fit.noise.relaxation * model.settings.dt:.3g}, and the intervals leave "
            "that out. Give the noise's timescale if you know it, or use a longer sample."
        )
    if not fit.converged:
        yield (
            "The bias corrections did not converge, so the drift may be biased. The model suits these data "
            "poorly: try another noise, or RiccatiAR1Estimator if the series reverts within a row or two."
        )


def _is_swapped(noise: NoiseModel, poles: Array) -> bool:
    """Say whether the noise is slower than every mode of the drift, so that it may have taken the drift's role."""
    slowest_rate = -np.log(max(np.abs(poles).max(), 1e-300))
    return bool(noise.relaxation * slowest_rate > _DOUBLE_ROOT)


def _may_trend(model: Model, by_step: Sample) -> Array:
    process = model.process
    own = diagonals(by_step.gamma)
    suspects = np.zeros(model.n, bool)
    if model.data.transient and model.data.transient.outweighs(model.sample) and model.fit.status == "solved":
        return suspects
    if model.fit.noise.period < np.inf:
        return suspects
    slow = process.rates * model.n_rows < FEWEST_RELAXATIONS
    if model.fit.status != "zero" and slow.any():
        loadings = np.abs(process.modes.vectors[:, slow]) / unit_scale(model.sample.gamma[0])[:, None]
        suspects |= (loadings > loadings.max(axis=0) / 2).any(axis=1)
    # A trend can also pass for a fast drift under very long memory.
    if model.fit.noise.axes:
        suspects |= model.fit.noise.hurst > _HIGHEST_HURST
    lag = min(len(own) - 1, int(model.n_rows / 10))
    if lag >= max(model.n_rows / 25, 5) and (own[lag] > own[0] / 2).any():
        # At uneven times a single lag may rest on a pair or two, so most of the shorter lags must agree with it.
        lasting = np.minimum(own[lag], np.median(own[: lag + 1], axis=0))
        suspects |= lasting > own[0] / 2
    return suspects & (model.data.variance.diagonal() > 0)


def _about_cycles(by_step: Sample, labels: list[str]) -> Iterator[str]:
    own = diagonals(by_step.gamma)[: int(min(by_step.n_rows / 3, by_step.lags / 2))]  # later lags may rest on few pairs
    if len(own) < 6:
        return
    is_strong = np.abs(own[1:]) > _CYCLIC * own[0]
    cyclic = (is_strong & (np.minimum.accumulate(own)[:-1] < own[0] / 2)).any(axis=0)
    if cyclic.any():
        yield (
            f"{name_columns(labels, cyclic)}: the series is cyclic, or purely seasonal, so two drifts fit it equally "
            "well and the one returned means little. If it has a period, give that in seasons."
        )


def _about_cancellation(model: Model, gamma: Array) -> Iterator[str]:
    noise = model.fit.noise
    if not noise.matrix_lags or noise.fixes_variance:
        return
    # The drift shows only in the part of a row that the past beyond the noise's reach predicts.
    explained = regress(gamma, noise, len(gamma) - 2).regressors
    weakest = linalg.eigvalsh(*map(model.settings.structure.within, (explained, gamma[0])))[0]
    df = (instrument_count(len(gamma), noise.matrix_lags) - 1) * gamma.shape[1] + 1
    if model.n_rows * weakest < special.chdtri(df, FALSE_ALARM):
        yield (
            "A moving-average root cancels an autoregressive one, or nearly, so other drifts fit equally "
            "well. Lower q, use noise='white', or add rows."
        )
