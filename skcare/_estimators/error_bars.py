"""The choice of an inference method, and its result in the user's units and names."""

from itertools import pairwise
from typing import Any

import numpy as np

from skcare._base import Array, one_of, random_generator, warn, whole_number
from skcare._estimation import free_entries, is_admissible, lags_used
from skcare._model import Model
from skcare._moments import null_directions
from skcare._uncertainty import Draws, bootstrap_draws, linearized_draws
from skcare.inference import InferenceResult, Uncertain, _HalfLives

_FEWEST_ROWS = 24


def infer(
    model: Model,
    X: Array | None,
    labels: list[str],
    method: str,
    n_resamples: int,
    n_jobs: int | None,
    random_state: Any,
    progress: bool,
) -> InferenceResult:
    fit, notes = model.fit, []
    one_of(method, "method", ("auto", "asymptotic", "bootstrap"))
    n_resamples = whole_number(n_resamples, "n_resamples", 20)
    if fit.status == "zero":
        raise ValueError("A drift set to zero has no error bars. Refit with on_indefinite='repair'.")
    long_memory, on_edge = (
        fit.noise.hurst.max() > 0.75,
        fit.status != "solved" or not fit.settled or fit.noise.at_bounds,
    )
    singular = null_directions(model.gamma[0])[0].size > 0
    if method == "auto":
        method = "bootstrap" if long_memory or on_edge or singular else "asymptotic"
    if singular and method == "asymptotic":
        raise ValueError("Some column is constant or repeats others. Drop it and refit, or set method='bootstrap'.")
    if long_memory:
        remedy = "so the bootstrap is used." if method == "bootstrap" else "so use method='bootstrap' instead."
        notes.append(f"Above a Hurst index of 3/4 the Gaussian limit is wrong, {remedy}")
        if method == "asymptotic":
            warn(notes[-1])
    if on_edge:
        notes.append(
            "The fit was repaired, stopped at a bound or did not converge, so these intervals are only a rough guide."
        )
        warn(notes[-1])
    elif not is_admissible(model.sample, fit.noise, fit.t, model.settings):
        notes.append("At this t the equation may have a second root, which these intervals leave out. Use t='auto'.")
        warn(notes[-1])
    is_training_data = X is not None and _is_training_data(model, X)
    if X is not None and not is_training_data:
        notes.append("X is not the training series. The error bars assume that it follows the same law.")
        warn(notes[-1])

    if method == "bootstrap":
        gaps = np.isnan(X) if X is not None and is_training_data and np.isnan(X).any() else None
        draws = bootstrap_draws(model, gaps, n_resamples, random_generator(random_state), n_jobs, progress)
    elif X is None:
        raise ValueError("Asymptotic inference needs the series. Pass X, or set method='bootstrap'.")
    elif len(X) < (needed := max(_FEWEST_ROWS, lags_used(model.sample, fit.noise, fit.t, model.settings) + 1)):
        raise ValueError(f"X has {len(X)} rows, but {needed} are needed. Pass more, or set method='bootstrap'.")
    else:
        draws = linearized_draws(model, X)
    return _result(model, draws, labels, notes)


def _is_training_data(model: Model, X: Array) -> bool:
    if np.count_nonzero(~np.isnan(X), axis=0).min() != model.n_rows:
        return False
    tolerance = 1e-6 * np.sqrt(np.diag(model.gamma[0]).clip(0)) + 1e-9 * np.abs(model.mean)
    return bool((np.abs(np.nanmean(X, axis=0, dtype=float) - model.mean) <= tolerance).all())


def _result(model: Model, draws: Draws, labels: list[str], notes: list[str]) -> InferenceResult:
    settings, fit, dt = model.settings, model.fit, model.settings.dt
    symbol = "H" if settings.continuous else "theta"
    entries = {f"{symbol}[{labels[i]}, {labels[j]}]": (i, j) for i, j in free_entries(len(labels), settings.structure)}
    method = f"asymptotic, {draws.dof} degrees of freedom" if draws.dof else f"bootstrap, {len(draws.drift)} paths"
    heading = [
        f"{'Langevin' if settings.continuous else 'AR(1)'} model, {settings.structure} drift, {model.n_rows:.0f} rows",
        f"Noise: {fit.noise.name}. t = {fit.t * dt:g}, delta = {settings.delta * dt:g}",
        f"Intervals: {method}",
    ]
    if settings.time_unit:
        heading.append(f"Times are in {settings.time_unit}s, and H is per {settings.time_unit}")
    rates = Uncertain(np.sort(model.process.rates) / dt, draws.rates / dt, draws.dof)
    shape, ends = fit.noise.shape, np.cumsum([0, *(value.size for value in fit.noise.shape.values())])
    errors = [draws.shape[:, start:stop] for start, stop in pairwise(ends)]
    return InferenceResult(
        Uncertain(fit.drift / dt, draws.drift / dt, draws.dof),
        _HalfLives(rates, slowest=1.001 / (model.n_rows * dt)),
        {
            name: Uncertain(value, error.reshape(-1, *value.shape), draws.dof)
            for (name, value), error in zip(shape.items(), errors, strict=True)
        },
        entries,
        labels,
        heading,
        notes,
    )
