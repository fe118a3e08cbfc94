"""The parametric bootstrap: refits to Gaussian paths of the fitted model."""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from skcare._base import Array, require_at_most, require_memory, with_progress
from skcare._estimation import fit_with, lags_used
from skcare._model import Model
from skcare._moments import pair_totals, with_full_rank
from skcare._process import draw_path
from skcare._uncertainty.draws import Draws, shape_of

_MOST_PATHS = 100_000


def bootstrap_draws(
    model: Model, gaps: Array | None, count: int, rng: np.random.Generator, n_jobs: int | None, progress: bool | None
) -> Draws:
    """`gaps` marks the values to leave out of each path. One seed per path makes the result independent of `n_jobs`."""
    require_at_most(count, _MOST_PATHS, "n_resamples", "A few hundred give standard errors to within 5%.")
    require_memory(32 * count * model.phi.size, f"{count:,} resamples", "Lower n_resamples.")
    seeds = np.random.SeedSequence(rng.integers(2**63)).spawn(count)

    def refits() -> Iterator[tuple[Array, Array, Array]]:
        # In batches, since not every backend can yield its results as they come.
        with Parallel(n_jobs) as parallel:
            for start in range(0, count, size := 8 * effective_n_jobs(n_jobs)):
                yield from parallel(delayed(_refit_error)(model, gaps, seed) for seed in seeds[start : start + size])

    errors = with_progress(refits(), count, "bootstrap", progress)
    drift, rates, shape = map(np.array, zip(*errors, strict=True))
    return Draws(drift, rates, shape, None)


def _refit_error(model: Model, gaps: Array | None, seed: np.random.SeedSequence) -> tuple[Array, Array, Array]:
    truth, noise, t = model.process, model.fit.noise, model.fit.t
    path = draw_path(truth, int(model.n_rows) if gaps is None else len(gaps), np.random.default_rng(seed))
    if gaps is not None:
        path[gaps] = np.nan
    gamma = pair_totals(
        path, lags_used(model.sample, noise, t, model.settings), np.zeros(path.shape[1])
    ).autocovariance()
    refit = fit_with(noise, model.sample.with_gamma(with_full_rank(gamma)), model.settings, t)
    rates = np.sort(refit.process.rates)
    return refit.drift - truth.drift, rates - np.sort(truth.rates), shape_of(refit.noise) - shape_of(noise)
