"""The draws of a fit, as a result in the user's units and names."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skcare._base import NUDGE, Array, Points, counted, one_of, random_generator, warn, whole_number
from skcare._checks import caveats, is_well_determined, verdict, verdict_on_warnings
from skcare._estimators.coefficient_rows import summary_rows
from skcare._estimators.mode_lines import mode_lines
from skcare._fit import Model
from skcare._inference import (
    METHODS,
    Autocorrelations,
    Draws,
    best_method,
    bootstrap_draws,
    coefficient_errors,
    errors_of,
    linearized_draws,
    obstacle,
    posterior_draws,
    push_errors,
    strata_of,
    with_response,
)
from skcare._process import combinations, drawn_combinations, transition
from skcare._tables import TimeUnit
from skcare.exceptions import ModelWarning
from skcare.inference import _TERM, InferenceResult, Uncertain, _Deviations, _HalfLives, _Periods, _Persistence

_RESAMPLES = 200


class Wording(NamedTuple):
    """What a summary needs beyond the model."""

    labels: list[str]
    unit: TimeUnit
    doubts: tuple[str, ...]  # those of the fit, but for a dispute over the half-life, which the intervals span
    n_outliers: int


def infer(
    model: Model,
    points: Points | None,
    wording: Wording,
    method: str,
    n_resamples: int,
    n_jobs: int | None,
    random_state: Any,
    progress: bool | None,
) -> InferenceResult:
    one_of(method, "method", METHODS)
    n_resamples = whole_number(n_resamples, "n_resamples", 20)
    rng = random_generator(random_state)
    _require_drift(model)
    forced, model = model, model.unforced if model.forcing else model
    design = model.mean.design
    taken = model.estimation.coefs
    is_training_data = points is None or (design.points if design else model.data).are(points)
    if design and taken:  # the rows were kept
        points = design.residuals(taken)
    X = None
    if points and model.has_equation and points.are_rows:
        X = points.as_rows().trimmed()
        if is_training_data or design:
            X = model.data.less_transient(X)
    if forced.forcing and method == "asymptotic":
        raise ValueError("The limit theorem does not cover the response to inputs. Set method='auto'.")
    if method == "auto":
        method = best_method(model, None if forced.forcing else X)
    reason = obstacle(method, model, X)
    if reason:
        raise ValueError(reason)

    notes, doubts = caveats(model, method)
    if not is_training_data:
        doubts.append("X is not the training series. The error bars assume that it follows the same law.")
    _warn_of(doubts)
    if method == "bootstrap":
        draws = bootstrap_draws(model, X if is_training_data else None, n_resamples, rng, n_jobs, progress)
    elif method == "asymptotic":
        assert X is not None
        draws = linearized_draws(model, X, progress)
    else:
        draws = posterior_draws(model, with_prior=method == "posterior")
    if forced.forcing:
        draws = with_response(draws, forced)
    return _result(forced, method, draws, wording, notes, doubts)


def default_draws(model: Model) -> Draws:
    """Return what the default method gives without the data. The errors of the noise may be left out."""
    _require_drift(model)
    if model.forcing:
        return with_response(default_draws(model.unforced), model)
    method = best_method(model, None)
    _warn_of(caveats(model, method)[1])
    if method == "bootstrap":
        return bootstrap_draws(model, None, _RESAMPLES, np.random.default_rng(0), None, None)
    return posterior_draws(model, with_prior=True, with_noise=False)


def _warn_of(doubts: list[str]) -> None:
    if doubts:
        warn(" ".join(doubts), ModelWarning)


def _require_drift(model: Model) -> None:
    if model.fit.status == "zero":
        raise ValueError("A drift set to zero has no error bars. Refit with on_indefinite='repair'.")


def half_lives_of(model: Model, draws: Draws) -> _HalfLives:
    dt = model.settings.dt
    rates = Uncertain(np.sort(model.process.rates) / dt, draws.rates / dt, draws.dof)
    return _HalfLives(rates, 1.001 / (model.n_rows * dt), draws.end_statistics)


def _result(
    model: Model, method: str, draws: Draws, wording: Wording, notes: list[str], doubts: list[str]
) -> InferenceResult:
    labels = _distinct(wording.labels)
    unit = wording.unit
    settings = model.settings
    dt = model.settings.dt
    noise = model.fit.noise
    symbol = "H" if settings.continuous else "theta"
    entries = {f"{symbol}[{labels[i]}, {labels[j]}]": (i, j) for i, j in settings.structure.entries}
    strata = strata_of(model, draws) if model.mean.moves or model.has_own_means else []

    shape, start = {}, 0
    for axis, (name, value) in zip(noise.axes, noise.shape.items(), strict=True):
        errors = draws.noise[:, start : start + value.size].reshape(-1, *value.shape)
        shape[name] = Uncertain(value, errors, draws.dof, (axis.low, axis.high))
        start = start + value.size
    half_lives = half_lives_of(model, draws)
    periods = _periods(model, draws)
    persistence = _Persistence(model.persistence, Autocorrelations.of(model, [each.process for each in strata]), dt)

    shortest, longest = half_lives.conf_int()
    lower, upper = shortest[0], longest[0]
    trust = verdict_on_warnings(wording.doubts, doubts)
    spans_noises = model.is_noise_chosen and method in ("posterior", "profile")
    trust = trust or verdict(model, lower, upper, persistence.conf_int(), unit, spans_noises)
    heading = [trust, "", *_heading(model, method, draws, unit), *_about_mean(model, wording)]
    # What the structure rules out is zero to the last digit.
    drift = Uncertain(model.fit.drift / dt, draws.drift * settings.structure.free / dt, draws.dof)
    modes = _modes(model, draws)
    surely_turns = np.isfinite(periods.conf_int()[1]) & (shortest > 0)  # a pole that may be zero has no sign
    lines = mode_lines(model, modes, surely_turns, labels, unit)
    result = InferenceResult(drift, half_lives, shape, method, entries, labels, heading, lines + doubts + notes)

    result.phi = Uncertain(
        model.phi, errors_of(partial(transition, continuous=settings.continuous), model, draws), draws.dof
    )
    result.periods = periods
    result.modes = modes
    if settings.structure.by_column:
        result._columns_of_modes = tuple(labels[k] for k in np.abs(modes.estimate).argmax(axis=1))
    result.persistence = persistence
    result.measurement_error = _Deviations(Uncertain(noise.error, draws.noise[:, start:], draws.dof, (0, np.inf)))
    result._is_settled = is_well_determined(model, lower, upper)
    if model.forcing:
        of_push, of_terms = push_errors(draws, model)
        result.forcing, result.gain = _forcing(model, draws, of_push[..., :-1])
        result._inputs = model.forcing.names, model.forcing.free[:, :-1]
    if model.mean.moves:
        mean = model.mean
        errors = coefficient_errors(model, draws, strata)
        if model.forcing:
            errors[:, 1:] += np.random.default_rng(0).choice(of_terms, len(errors))
        result.coef = Uncertain(mean.coefs.values[1:].T, errors[:, 1:].swapaxes(1, 2), None)
        result._terms = summary_rows(mean, errors)
        result._mean_errors = errors
        if mean.terms.seasons:
            result._notes.append(
                "A season's amplitude is half its range, and its peak is the time after the first row."
            )
    _name_units(result, model, unit)
    return result


def _distinct(labels: list[str]) -> list[str]:
    """Tell columns of one name apart by their positions, since the drift's entries go by name."""
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{label} ({position})" for position, label in enumerate(labels)]


def _name_units(result: InferenceResult, model: Model, unit: TimeUnit) -> None:
    """Times are shown in the dates' own unit. Rates stay as in the attributes, like the equation they belong to."""
    terms = model.mean.terms
    seasons = [names for names, _ in result._terms[1:]]
    if unit.size != 1:  # beside months, "peak(12)" would pass for a season of 12 months
        for names in seasons:
            names[:] = [name.replace(")", " rows)") for name in names]
    peaks = [_TERM + peak for _, peak in seasons]
    result._time_unit = (unit.plural, unit.size)
    result._other_times = ["timescale", *peaks]
    own = unit.of_attributes.name
    if not own:
        return
    rates = ["H", "forcing"] if model.settings.continuous else []
    units = dict.fromkeys(rates, f"per {own}")
    for power, name in enumerate(terms.names[: terms.degree], 1):
        units[_TERM + name] = f"per {own}" if power == 1 else f"per {own}^{power}"
    result._units = units


def _forcing(model: Model, draws: Draws, errors: Array) -> tuple[Uncertain, Uncertain]:
    """Return C, and the lasting effect of a steady unit input."""
    assert model.forcing
    push, settings = model.forcing.push[:, :-1], model.settings
    unit = settings.dt if settings.continuous else 1
    gain = np.linalg.solve(model.fit.drift, push)
    drawn = np.linalg.solve(model.fit.drift - draws.drift, push - errors)
    return Uncertain(push / unit, errors / unit, None), Uncertain(gain, gain - drawn, None)


def _modes(model: Model, draws: Draws) -> Uncertain:
    weights = combinations(model.process)[0]
    if model.settings.structure.by_column:  # each mode is a column
        return Uncertain(weights, np.zeros((1, model.n, model.n)), draws.dof)
    errors = draws.drift * model.settings.structure.free
    step = NUDGE if draws.dof else 1  # the limit theorem knows only of small errors
    drawn = drawn_combinations(model.process, model.process.drift - step * errors)
    return Uncertain(weights, (weights - drawn) / step, draws.dof)


def _periods(model: Model, draws: Draws) -> _Periods:
    """A drawn eigenvalue speaks for the fitted one that is nearest to it."""
    process = model.process
    if model.fit.noise.period < np.inf:
        estimate = 1 / (model.periods * model.settings.dt)
        levels = (np.arange(len(draws.rates)) + 0.5) / len(draws.rates)
        drawn = (
            model.posterior.turn_quantiles(levels) / (2 * np.pi * model.settings.dt)
            if model.is_noise_chosen
            else 0 * levels + estimate
        )
        return _Periods(Uncertain(estimate, estimate - drawn[:, None], draws.dof, (0, np.inf)))
    order = np.argsort(model.process.rates, kind="stable")
    fitted = process.modes.values[order]

    def frequencies(drifts: Array) -> Array:
        drawn = np.linalg.eigvals(drifts)
        values = np.take_along_axis(drawn, np.abs(drawn[:, None] - fitted[:, None]).argmin(axis=-1), axis=1)
        return np.abs(values.imag if process.continuous else np.angle(1 - values)) / (2 * np.pi * model.settings.dt)

    estimate = frequencies(process.drift[None])[0]
    is_fixed = model.settings.structure.is_tied  # a symmetric drift cannot oscillate
    errors = np.zeros((1, model.n)) if is_fixed else errors_of(frequencies, model, draws)
    return _Periods(Uncertain(estimate, errors, draws.dof, (0, np.inf)))


def _heading(model: Model, method: str, draws: Draws, unit: TimeUnit) -> list[str]:
    settings = model.settings
    fit = model.fit
    dt = model.settings.dt
    basis = {
        "posterior": "posterior",
        "asymptotic": f"asymptotic, {draws.dof} degrees of freedom",
        "bootstrap": f"bootstrap, {len(draws.drift)} paths",
        "profile": "profile likelihood",
    }[method]
    if model.forcing:
        scope = "joined with the response to the inputs"
    elif draws.end_statistics is None and fit.shrinkage:
        scope = "of the shrunk estimate"
    elif model.is_noise_chosen:
        scope = "for the fitted noise alone" if draws.end_statistics is None else "over every noise, by its weight"
    else:
        scope = "for the noise given" if settings.noise else "for white noise alone"
    pooled = f" in {model.n_recordings} recordings" if model.is_pooled else ""
    size = f"{model.n_rows:.0f} rows{pooled}"
    horizons = f". t = {fit.t * dt:g}, delta = {settings.delta * dt:g}"
    if not model.has_equation:
        size = f"{np.count_nonzero(~np.isnan(model.data.recent.values))} values{pooled}"
        horizons = ""
    heading = [
        f"{'Langevin' if settings.continuous else 'AR(1)'} model, {settings.structure.name} drift, {size}",
        f"Noise: {fit.noise.description}{', the likeliest beside this drift' * model.is_averaged}{horizons}",
        f"Intervals: {basis}, {scope}",
    ]
    if settings.time_unit:
        heading.append(f"Times are in {unit.plural}, and H is per {unit.name}")
    elif unit.size != 1:
        heading.append(f"A row is {unit.size:.4g} {unit.plural}. Times are in rows unless they name a unit")
    return heading


def _about_mean(model: Model, wording: Wording) -> list[str]:
    """Return one line on what was fitted beside the drift, unless that is just a constant."""
    terms = model.mean.terms
    unit = wording.unit
    parts = ["a trend" if terms.degree == 1 else f"a trend of degree {terms.degree}"] * (terms.degree > 0)
    parts += [f"a season of {period * terms.dt * unit.size:.4g} {unit.plural}".rstrip() for period, _ in terms.seasons]
    parts += [f"a step at {label}" for _, label in terms.breaks]
    parts += ["a level for each recording"] * model.has_own_means
    aside = [f"{counted(wording.n_outliers, 'value')} set aside"] * (wording.n_outliers > 0)
    return [f"Mean: {'; '.join([', '.join(parts) or 'constant', *aside])}"] if parts or aside else []
