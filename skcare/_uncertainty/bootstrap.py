"""The parametric bootstrap: refits to Gaussian paths of the fitted model."""

from dataclasses import replace
from functools import partial

import numpy as np

from skcare._base import Array, Recordings, has_gaps, in_parallel, require_at_most, require_memory
from skcare._estimation import Fit, fit_at, fit_with, lags_used, peak_within_structure
from skcare._likelihood import Vecchia, maximize
from skcare._model import Model
from skcare._moments import Points, autocovariance_of_pool, binned_sample, centred, pooled_totals, with_full_rank
from skcare._process import draw_at, draw_recordings
from skcare._uncertainty.draws import Draws, shape_of

_MOST_PATHS = 100_000


def bootstrap_draws(
    model: Model,
    like: Recordings | None,
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: bool | None,
) -> Draws:
    """Each path has the lengths and gaps of `like`. One seed per path makes the result independent of `n_jobs`."""
    require_at_most(count, _MOST_PATHS, "n_resamples", "A few hundred give standard errors to within 5%.")
    require_memory(32 * count * model.phi.size, f"{count:,} resamples", "Lower n_resamples.")
    pattern = _pattern(model, like)
    seeds = np.random.SeedSequence(rng.integers(2**63)).spawn(count)
    errors = in_parallel(partial(_refit_error, model, *pattern), seeds, n_jobs, "bootstrap", progress)
    drift, rates, shape = map(np.array, zip(*errors, strict=True))
    return Draws(drift, rates, shape, None)


def _pattern(model: Model, like: Recordings | None) -> tuple[Array, Array | None]:
    if like is not None:
        return like.lengths, np.isnan(like.values) if has_gaps(like.values) else None
    if (table := model.observed.recordings) is None:
        return np.array([int(model.n_rows)]), None
    return np.repeat(table[:, 0].round().astype(int), table[:, 1].astype(int)), None


def _refit_error(
    model: Model, lengths: Array, gaps: Array | None, seed: np.random.SeedSequence
) -> tuple[Array, Array, Array]:
    truth, noise, rng = model.process, model.fit.noise, np.random.default_rng(seed)
    refit = _refit_at(model, model.points, rng) if model.points else _refit(model, lengths, gaps, rng)
    rates = np.sort(refit.process.rates)
    return refit.drift - truth.drift, rates - np.sort(truth.rates), shape_of(refit.noise) - shape_of(noise)


def _refit(model: Model, lengths: Array, gaps: Array | None, rng: np.random.Generator) -> Fit:
    noise, t, sample = model.fit.noise, model.fit.t, model.input
    paths = draw_recordings(model.process, lengths, rng)
    if gaps is not None:
        paths.values[gaps] = np.nan
    lags = sample.seen_lags(lags_used(sample, noise, t, model.settings))
    totals = pooled_totals(centred(paths, np.zeros(sample.n), sample.has_own_means), lags)
    gamma = autocovariance_of_pool(totals, lags, sample.has_own_means)
    return fit_with(noise, sample.with_gamma(with_full_rank(gamma)), model.settings, t)


def _refit_at(model: Model, like: Points, rng: np.random.Generator) -> Fit:
    sample, settings = binned_sample(replace(like, values=draw_at(model.process, like, rng))), model.settings
    likelihood = Vecchia(sample, settings.diagonal, settings.continuous)
    (found,) = maximize(likelihood, [likelihood.first_guess(model.fit.noise)])
    return fit_at(*peak_within_structure(likelihood, found, settings))
