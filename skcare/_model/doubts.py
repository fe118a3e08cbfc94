"""Reasons to distrust a fit, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg, special

from skcare._base import Array, diagonals, name_columns
from skcare._estimation import first_admissible, is_admissible, is_shaped_by_likelihood
from skcare._likelihood import MOST_AVERAGED, WIDEST_CONDITIONAL, Vecchia, instrument_count, regress, values_to_average
from skcare._model.model import Model
from skcare._model.seasons import season_doubts
from skcare._model.verdict import disagreement
from skcare._moments import Jumps, Points, Pool, Summary, null_directions
from skcare._process import centring_bias

_FEWEST_RELAXATIONS = 15  # about the 5% point of the Dickey-Fuller coefficient test
_HIGHEST_HURST = 0.95
_MOST_ALIASING = 0.17  # rate per row × (1/2 - hurst); simulated fits go astray from about here
_MOST_NAMED = 5
_FALSE_ALARM = 1e-3
_MANY_SERIES, _ROWS_PER_SERIES = 10, 10
_WILD = 220  # times the median square: ten standard deviations


def wild_value_doubts(jumps: Jumps, mean: Array, labels: list[str]) -> list[str]:
    wild = [f"{labels[i]!r} has {value:.8g} next to {other:.4g}" for i, value, other in jumps.wild(mean)]
    more = f", and so on in {len(wild) - _MOST_NAMED} more" * (len(wild) > _MOST_NAMED)
    return bool(wild) * [
        f"Column {'; '.join(wild[:_MOST_NAMED])}{more}: a jump far beyond all others, which can ruin the half-lives "
        "and the forecasts. If such values mark missing data or are slips of the decimal point, make them NaN."
    ]


def doubts(model: Model, moments: Summary | Points, labels: list[str]) -> Iterator[str]:
    if isinstance(moments, Points):
        yield from _about_points(model, moments, labels)
        return
    if wild := wild_value_doubts(moments.jumps, model.mean, labels):
        yield from wild
        return  # any other advice would be wrong
    gamma = model.sample.gamma
    yield from _about_redundancy(model, labels)
    yield from _about_the_error(model, gamma, labels)
    yield from _about_levels(model, moments, labels)
    if _is_too_wide_for_recordings(model):
        yield (
            f"With more than {WIDEST_CONDITIONAL} coupled series, recordings this short bias the estimate of a "
            "coloured noise or a measurement error, and so the half-lives. Fit fewer series, or a diagonal drift."
        )
    yield from _about_the_drift(model, labels)
    yield from season_doubts(model, gamma, labels)
    yield from _about_cancellation(model, gamma)


def _about_points(model: Model, points: Points, labels: list[str]) -> Iterator[str]:
    """The size of a jump depends on its span and its errors, so a wild value shows only in the innovations."""
    rivals = model.rivals
    assert isinstance(rivals.likelihood, Vecchia)
    squares = rivals.likelihood.residuals(rivals.explanations[0])[1] ** 2
    largest = np.nanmax(squares, axis=0)
    if (wild := (largest > _WILD * np.nanmedian(squares, axis=0)) & (largest > 0.1 * np.nansum(squares, axis=0))).any():
        row = np.nanargmax(squares[:, wild.argmax()])
        yield (
            f"{name_columns(labels, wild)}: the value {points.values[row, wild.argmax()]:.8g}, or the one before, "
            "is far beyond what its neighbours and its error allow, which can ruin the half-lives. Make such values "
            "NaN. If values are noisy, pass errors or set measurement_error=True."
        )
        return
    if (count := values_to_average(points)) > MOST_AVERAGED:
        yield (
            f"The values are so dense and noisy that it takes some {count} to see the series move. That costs "
            f"accuracy, and the intervals are too narrow. Average them in groups of {count // 8}, with errors to match."
        )
    yield from _about_the_drift(model, labels)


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


def _about_redundancy(model: Model, labels: list[str]) -> Iterator[str]:
    (null, variances, _), n = null_directions(model.observed.gamma[0]), len(labels)
    if n < _MANY_SERIES and not null.size:
        return
    if (constant := np.diag(model.observed.gamma[0]) <= 0).any():
        where = " within each recording" * model.observed.has_own_means
        yield f"{name_columns(labels, constant)}: constant{where}, so the drift there is arbitrary. Drop such columns."
    involved = ((null**2).sum(axis=1) > 1e-4) & ~constant
    if model.settings.diagonal or (model.settings.shrinks and model.n_rows < 2 * n):
        return
    if not model.settings.shrinks and n >= _MANY_SERIES and model.n_rows < _ROWS_PER_SERIES * n:
        yield (
            f"There are only {model.n_rows / n:.1f} rows for each of the {n} series, so the drift's couplings and its "
            "extreme half-lives are mostly noise. Set shrinkage='auto'."
        )
    if not involved.any():
        return
    if variances.min() < -1e-6:
        yield (
            f"{name_columns(labels, involved)}: observed over such different rows that their covariances "
            "contradict each other. Keep to the stretch that they share, or set shrinkage='auto'."
        )
    else:
        yield (
            f"{name_columns(labels, involved)}: one duplicates another or is a combination of the others, so part "
            "of the drift is arbitrary. Drop one of them."
        )


def _about_levels(model: Model, pool: Summary, labels: list[str]) -> Iterator[str]:
    """Recordings at different levels pass for a slow drift, but vary less within than that drift would make them."""
    if not isinstance(pool, Pool) or pool.own_means or model.observed.recordings is None or model.fit.status == "zero":
        return
    between = (pool.own_counts * (pool.means - pool.mean) ** 2).sum(axis=0) / pool.counts
    as_own = replace(model.observed, has_own_means=True)
    expected = np.diag(model.process.autocovariance(0)[0] + centring_bias(model.process, as_own, 0)[0])
    within, chance = np.diag(model.gamma[0]) - between, 4 * np.sqrt(1 / len(pool.lengths))
    if (apart := (within < expected * np.exp(-max(chance, 0.1))) & (between > within)).any():
        yield (
            f"{name_columns(labels, apart)}: the recordings seem to lie at different levels, which passes for slow "
            "reversion. If each has a mean of its own, set group_means=True."
        )


def _about_the_error(model: Model, gamma: Array, labels: list[str]) -> Iterator[str]:
    """A white error adds to the variance but not to γ(1), so it must fit between the two."""
    if not isinstance(model.settings.known_error, np.ndarray):
        return
    room = np.diag(gamma[0]) - np.abs(np.diag(gamma[1]))
    if (excess := model.settings.known_error > room.clip(0) * (1 + 4 * np.sqrt(3 / model.sample.evidence))).any():
        yield (
            f"{name_columns(labels, excess)}: neighbouring rows agree too well for this measurement_error, which can "
            f"be at most {np.sqrt(room[excess][0].clip(0)):.3g}. The drift is distorted. Lower it, or set it to True."
        )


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
