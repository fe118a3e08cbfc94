"""The draws of a fit, as a result in the user's units and names."""

from typing import Any

import numpy as np
from scipy import linalg

from skcare._base import Array, Points, Recordings, one_of, random_generator, warn, whole_number
from skcare._estimators.coefficient_rows import summary_rows
from skcare._estimators.mode_lines import mode_lines
from skcare._model import Model, is_settled, verdict
from skcare._uncertainty import (
    METHODS,
    Correlations,
    Draws,
    best_method,
    bootstrap_draws,
    caveats,
    coefficient_errors,
    errors_of,
    is_biased,
    linearized_draws,
    obstacle,
    posterior_draws,
    strata_of,
)
from skcare.inference import InferenceResult, Uncertain, _Deviations, _HalfLives, _Periods, _Persistence

_RESAMPLES = 200


def infer(
    model: Model,
    points: Points | None,
    labels: list[str],
    method: str,
    n_resamples: int,
    n_jobs: int | None,
    random_state: Any,
    progress: bool | None,
) -> InferenceResult:
    one_of(method, "method", METHODS)
    n_resamples, rng = whole_number(n_resamples, "n_resamples", 20), random_generator(random_state)
    _require_drift(model)
    is_training_data = points is None or (model.moving.design.points if model.moving else model.data).are(points)
    if model.moving and model.data.coefs:  # the rows were kept
        points = model.moving.design.residuals(model.data.coefs)
    X = points.as_rows().trimmed() if points and model.data.has_equation and points.are_rows else None
    X = model.data.settled(X) if X and (is_training_data or model.moving) else X
    if method == "auto":
        method = best_method(model, X)
    elif reason := obstacle(method, model, X):
        raise ValueError(reason)

    notes, doubts = caveats(model, method)
    if not is_training_data:
        doubts.append("X is not the training series. The error bars assume that it follows the same law.")
    if doubts:
        warn(" ".join(doubts))
    if method == "bootstrap":
        draws = bootstrap_draws(model, X if is_training_data else None, n_resamples, rng, n_jobs, progress)
    else:
        draws = _draws(model, method, X, progress)
    return _result(model, method, draws, labels, notes + doubts)


def default_draws(model: Model) -> Draws:
    """Return what the default method gives without the data."""
    _require_drift(model)
    method = best_method(model, None)
    if doubts := caveats(model, method)[1]:
        warn(" ".join(doubts))
    if method == "bootstrap":
        return bootstrap_draws(model, None, _RESAMPLES, np.random.default_rng(0), None, None)
    return _draws(model, method, None, None)


def _draws(model: Model, method: str, X: Recordings | None, progress: bool | None) -> Draws:
    if method == "asymptotic":
        assert X is not None
        return linearized_draws(model, X, progress)
    assert model.data.weighing
    return posterior_draws(model, model.data.weighing, with_prior=method == "posterior")


def _require_drift(model: Model) -> None:
    if model.fit.status == "zero":
        raise ValueError("A drift set to zero has no error bars. Refit with on_indefinite='repair'.")


def half_lives_of(model: Model, draws: Draws) -> _HalfLives:
    dt = model.settings.dt
    rates = Uncertain(np.sort(model.process.rates) / dt, draws.rates / dt, draws.dof)
    return _HalfLives(rates, 1.001 / (model.n_rows * dt), draws.end_statistics)


def _result(model: Model, method: str, draws: Draws, labels: list[str], notes: list[str]) -> InferenceResult:
    settings, dt, noise = model.settings, model.settings.dt, model.fit.noise
    symbol = "H" if settings.continuous else "theta"
    entries = {f"{symbol}[{labels[i]}, {labels[j]}]": (i, j) for i, j in settings.structure.entries}
    strata = strata_of(model, draws) if model.moving or model.mean.is_own else []

    shape, start = {}, 0
    for axis, (name, value) in zip(noise.axes, noise.shape.items(), strict=True):
        errors = draws.noise[:, start : start + value.size].reshape(-1, *value.shape)
        shape[name], start = Uncertain(value, errors, draws.dof, (axis.low, axis.high)), start + value.size
    half_lives, periods = half_lives_of(model, draws), _periods(model, draws)
    persistence = _Persistence(model.persistence, Correlations.of(model, [each.process for each in strata]), dt)

    lower, upper = np.transpose(half_lives.conf_int())[0]
    heading = _heading(model, method, draws)
    if draws.end_statistics is not None or not is_biased(model):
        heading[:0] = [verdict(model, lower, upper, persistence.conf_int()), ""]
    # What the structure rules out is zero to the last digit.
    drift = Uncertain(model.fit.drift / dt, draws.drift * settings.structure.free / dt, draws.dof)
    lines = mode_lines(model, draws.drift, periods.conf_int()[1], labels)
    result = InferenceResult(drift, half_lives, shape, method, entries, labels, heading, lines + notes)

    result.phi = Uncertain(model.phi, errors_of(lambda each: _transitions(each, model), model, draws), draws.dof)
    result.periods, result.persistence = periods, persistence
    result.measurement_error = _Deviations(Uncertain(noise.error, draws.noise[:, start:], draws.dof, (0, np.inf)))
    result._is_settled = is_settled(model, lower, upper)
    if moving := model.moving:
        errors = coefficient_errors(moving, strata)
        result.coef = Uncertain(moving.coefs.values[1:].T, errors[:, 1:].swapaxes(1, 2), None)
        result._terms, result._mean_errors = summary_rows(moving, errors), errors
        if moving.terms.seasons:
            result._notes.append(
                "A season's amplitude is half its range, and its peak is the time after the first row."
            )
    return result


def _transitions(drifts: Array, model: Model) -> Array:
    if not model.settings.continuous:
        return np.eye(model.n) - drifts
    if not model.settings.structure.is_tied:
        return linalg.expm(-drifts)
    values, vectors = np.linalg.eigh(drifts)
    return (vectors * np.exp(-values)[:, None]) @ vectors.swapaxes(1, 2)


def _periods(model: Model, draws: Draws) -> _Periods:
    """A drawn eigenvalue speaks for the fitted one that is nearest to it."""
    process, order = model.process, np.argsort(model.process.rates, kind="stable")
    fitted = process.modes.values[order]

    def frequencies(drifts: Array) -> Array:
        drawn = np.linalg.eigvals(drifts)
        values = np.take_along_axis(drawn, np.abs(drawn[:, None] - fitted[:, None]).argmin(axis=-1), axis=1)
        return np.abs(values.imag if process.continuous else np.angle(1 - values)) / (2 * np.pi * model.settings.dt)

    estimate = frequencies(process.drift[None])[0]
    is_fixed = model.settings.structure.is_tied  # a symmetric drift cannot oscillate
    errors = np.zeros((1, model.n)) if is_fixed else errors_of(frequencies, model, draws)
    return _Periods(Uncertain(estimate, errors, draws.dof, (0, np.inf)))


def _heading(model: Model, method: str, draws: Draws) -> list[str]:
    settings, fit, dt = model.settings, model.fit, model.settings.dt
    basis = {
        "posterior": "posterior",
        "asymptotic": f"asymptotic, {draws.dof} degrees of freedom",
        "bootstrap": f"bootstrap, {len(draws.drift)} paths",
        "profile": "profile likelihood",
    }[method]
    if draws.end_statistics is None and fit.shrinkage:
        scope = "of the shrunk estimate"
    elif model.is_noise_chosen:
        scope = "for the fitted noise alone" if draws.end_statistics is None else "over every noise, by its weight"
    else:
        scope = "for the noise given" if settings.noise else "for white noise alone"
    pooled = f" in {model.mean.count} recordings" if model.mean.count > 1 else ""
    size, horizons = f"{model.n_rows:.0f} rows{pooled}", f". t = {fit.t * dt:g}, delta = {settings.delta * dt:g}"
    if not model.data.has_equation:
        size, horizons = f"{np.count_nonzero(~np.isnan(model.data.recent.values))} values{pooled}", ""
    heading = [
        f"{'Langevin' if settings.continuous else 'AR(1)'} model, {settings.structure.name} drift, {size}",
        f"Noise: {fit.noise.description}{horizons}",
        f"Intervals: {basis}, {scope}",
    ]
    if settings.time_unit:
        heading.append(f"Times are in {settings.time_unit}s, and H is per {settings.time_unit}")
    return heading
