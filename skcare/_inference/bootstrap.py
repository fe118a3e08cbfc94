"""The parametric bootstrap (Efron and Tibshirani, 1993): refits to Gaussian paths of the fitted model."""

from dataclasses import replace
from functools import partial

import numpy as np

from skcare._base import Array, Recordings, in_parallel, require_at_most, require_memory
from skcare._fit import Estimation, Fit, Model
from skcare._inference.draws import Draws, parameters_of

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
    seeds = np.random.SeedSequence(rng.integers(2**63)).spawn(count)
    errors = in_parallel(
        partial(_refit_error, model.estimation, replace(model.fit), like), seeds, n_jobs, "bootstrap", progress
    )
    drift, rates, shape = map(np.array, zip(*errors, strict=True))
    factor = np.sqrt(model.data.common_shocks.design_effect)  # the paths are independent
    return Draws(factor * drift, factor * rates, factor * shape, None)


def _refit_error(
    estimation: Estimation, fit: Fit, like: Recordings | None, seed: np.random.SeedSequence
) -> tuple[Array, ...]:
    refit = estimation.refit(fit, like, np.random.default_rng(seed))
    rates = np.sort(refit.process.rates) - np.sort(fit.process.rates)
    return refit.drift - fit.drift, rates, parameters_of(refit.noise) - parameters_of(fit.noise)
