"""The choice of an inference method, and its result in the user's units and names."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from skcare._base import Points, Recordings, one_of, random_generator, warn, whole_number
from skcare._estimation import is_shaped_by_likelihood, lags_used
from skcare._estimators.coefficient_rows import coefficients, summary_rows
from skcare._estimators.mode_lines import mode_lines
from skcare._likelihood import WIDEST_JOINT
from skcare._model import Model, is_settled, verdict
from skcare._moments import null_directions
from skcare._uncertainty import (
    FEWEST_RECORDINGS,
    Correlations,
    Draws,
    Span,
    Spans,
    bootstrap_draws,
    can_profile,
    candidates,
    cosine_count,
    linearized_draws,
    profile_spans,
    slow_draws,
    wald_draws,
)
from skcare.inference import InferenceResult, Uncertain, _HalfLives, _Persistence

_FEWEST_ROWS = 24
_USEFUL_DOF = 8  # with fewer, Student's t is over 20% wider than the normal, and the profile does better
_WELL_DETERMINED = 0.2  # a rate's relative error, up to which a symmetric interval is close to the likelihood's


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
    one_of(method, "method", ("auto", "asymptotic", "bootstrap", "profile"))
    n_resamples = whole_number(n_resamples, "n_resamples", 20)
    _require_drift(model)
    is_training_data = points is None or (model.moving.design.points if model.moving else model.data).are(points)
    if model.moving and model.data.coefs:  # the rows were kept
        points = model.moving.design.residuals(model.data.coefs)
    X = points.as_rows().trimmed() if points and model.data.has_equation and points.are_rows else None
    X = model.data.settled(X) if X and (is_training_data or model.moving) else X
    if method == "auto":
        method = _best_method(model, X)
    elif obstacle := _obstacle(method, model.whole_band, X):
        raise ValueError(obstacle)
    notes = list(_caveats(model, method, is_training_data))
    like, rng = X if is_training_data else None, random_generator(random_state)
    draws, spans = _errors(model, method, X, progress, (like, n_resamples, rng, n_jobs))
    return _result(model, method, draws, spans, labels, notes)


def sampling_errors(model: Model) -> tuple[Draws, Spans | None]:
    """Return what the default method gives without the data."""
    _require_drift(model)
    list(_caveats(model, method := _best_method(model, None), True))
    return _errors(model, method, None, None, (None, 200, np.random.default_rng(0), None))


def _require_drift(model: Model) -> None:
    if model.fit.status == "zero":
        raise ValueError("A drift set to zero has no error bars. Refit with on_indefinite='repair'.")


def _errors(
    model: Model, method: str, X: Recordings | None, progress: bool | None, resampling: tuple[Any, int, Any, Any]
) -> tuple[Draws, Spans | None]:
    """They are those of the fit to all the changes. The ladders then add what the slow ones say."""
    whole = model.whole_band
    if method == "bootstrap":
        draws = bootstrap_draws(whole, *resampling, progress)
    else:
        draws = wald_draws(whole) if X is None or method == "profile" else linearized_draws(whole, X, progress)
    spans = profile_spans(model, draws, progress) if method == "profile" or _needs_profile(model, draws) else None
    return slow_draws(model, draws) if model.whole else draws, spans


def _best_method(model: Model, X: Recordings | None) -> str:
    rests_on_slow, model = bool(model.whole), model.whole_band
    count, noise, order = model.mean.count, model.fit.noise, ["asymptotic", "profile", "bootstrap"]
    are_many = count >= FEWEST_RECORDINGS  # recordings are independent under any noise
    is_short = cosine_count(model, model.n_rows, count) < _USEFUL_DOF
    is_likelihoods = not model.data.has_equation or (count > 1 and is_shaped_by_likelihood(model.sample, noise))
    if model.data.lacks_pairs and X is not None:
        order = ["bootstrap"]
    elif (
        is_likelihoods
        or _is_on_edge(model)
        or rests_on_slow
        or (not are_many and (is_short or model.mean.is_own or noise.has_error or model.rivals.misfit.is_clear))
    ):
        order = ["profile", "asymptotic", "bootstrap"]
    elif _has_long_memory(model) and not are_many:  # the bootstrap knows of one explanation only
        order = ["bootstrap"] if model.settings.noise else ["profile", "bootstrap"]
    return next(method for method in order if not _obstacle(method, model, X))


def _obstacle(method: str, model: Model, X: Recordings | None) -> str | None:
    """Return why the method cannot run, if it cannot."""
    if method == "bootstrap":
        return None
    repeats = model.settings.n_coupled > 1 and null_directions(model.data.observed.gamma[0])[0].size
    if repeats or np.diag(model.gamma[0]).min() <= 0:
        return "Some column is constant or repeats others. Drop it and refit, or set method='bootstrap'."
    if method == "profile":
        limit = f"The profile takes up to {WIDEST_JOINT} coupled series, with many rows for each. Set method='auto'."
        return None if can_profile(model) else limit
    if not model.data.has_equation:
        return "The limit theorem does not cover uneven times or errors that differ by value. Set method='auto'."
    if X is None:
        return "Asymptotic inference needs the series. Pass X, or set method='auto'."
    if len(X) == 1 and model.mean.count > 1:
        return "The fit was to several recordings, but X is one series. Pass them as in fit, or set method='auto'."
    if len(X.values) < (
        needed := max(_FEWEST_ROWS, lags_used(model.sample, model.fit.noise, model.fit.t, model.settings) + 1)
    ):
        return f"X has {len(X.values)} rows, but {needed} are needed. Pass more, or set method='auto'."
    return None


def _is_on_edge(model: Model) -> bool:
    return model.fit.status != "solved" or not model.fit.settled or bool(model.fit.noise.at_bounds)


def _is_biased(model: Model) -> bool:
    """Shrinkage moves only the couplings."""
    return bool(model.fit.shrinkage) and model.settings.structure.width > 1


def _has_long_memory(model: Model) -> bool:
    return bool(model.fit.noise.hurst.max() > 0.75)


def _needs_profile(model: Model, draws: Draws) -> bool:
    """Say whether the fit's own error bars leave out anything that the likelihood allows."""
    rivals, rates = model.rivals, np.sort(model.process.rates)
    if not np.isfinite(rivals.explanations[0].cost):
        return False
    if _is_biased(model):
        return can_profile(model) or bool(model.whole)
    is_vague = np.sqrt(np.mean(draws.rates[:, 0] ** 2)) > _WELL_DETERMINED * rates[0]
    has_rival = sum(map(rivals.is_plausible, rivals.explanations)) > 1
    return bool(model.settings.noise is None or has_rival or not rivals.fits or is_vague or _is_on_edge(model))


def _caveats(model: Model, method: str, is_training_data: bool) -> Iterator[str]:
    """Yield notes for the summary, and warn of those that the intervals do not make up for."""
    fit, doubts = model.fit, []
    if _has_long_memory(model.whole_band) and not (model.whole and method == "profile"):
        note = "Above a Hurst index of 3/4 the Gaussian limit is wrong, so "
        if method == "asymptotic":
            doubts.append(note + "use method='auto' instead.")
        else:
            yield note + f"the {method} is used."
    if _is_on_edge(model) and not can_profile(model):
        doubts.append(
            "The fit was repaired, stopped at a bound or did not converge, so these intervals are only a rough guide."
        )
    elif model.data.may_have_second_root(fit):
        doubts.append("At this t the equation may have a second root, which these intervals leave out. Use t='auto'.")
    if _is_biased(model):
        note = (
            f"The drift is shrunk by {fit.shrinkage:.2g}, and the standard errors leave out the bias that this adds. "
        )
        if can_profile(model):
            yield note + "The intervals are widened to those without shrinkage, so they do cover the true drift."
        else:
            doubts.append(
                note + "So do the intervals: they show how the estimate varies between samples, and can miss the true "
                "couplings and extreme half-lives. They also take the family of noise as known."
            )
    if not is_training_data:
        doubts.append("X is not the training series. The error bars assume that it follows the same law.")
    if model.whole:
        yield "No noise fits both the fast and the slow changes, so the half-lives rest on the slow ones."
    elif model.ladders or not model.rivals.fits:
        yield "No explanation fits exactly, so the intervals are widened by the lack of fit."
    if doubts:
        warn(" ".join(doubts))
    yield from doubts


def _result(
    model: Model, method: str, draws: Draws, spans: Spans | None, labels: list[str], notes: list[str]
) -> InferenceResult:
    settings, fit, dt, noise = model.settings, model.fit, model.settings.dt, model.fit.noise
    symbol = "H" if settings.continuous else "theta"
    entries = {f"{symbol}[{labels[i]}, {labels[j]}]": (i, j) for i, j in settings.structure.entries}
    basis = {
        "asymptotic": f"asymptotic, {draws.dof} degrees of freedom",
        "bootstrap": f"bootstrap, {len(draws.drift)} paths",
        "profile": "profile likelihood",
    }[method]
    scope = ", for the noise given" if settings.noise else ", for white noise alone"
    scope = ", spanning every noise that the data cannot reject" if model.is_noise_chosen else scope
    scope = ", from the slow changes" if model.whole else scope
    scope = scope if spans or not fit.shrinkage else ", of the shrunk estimate"
    pooled = f" in {model.mean.count} recordings" * (model.mean.count > 1)
    size, horizons = f"{model.n_rows:.0f} rows{pooled}", f". t = {fit.t * dt:g}, delta = {settings.delta * dt:g}"
    if not model.data.has_equation:
        size, horizons = f"{np.count_nonzero(~np.isnan(model.data.recent.values))} values{pooled}", ""
    kind = "Langevin" if settings.continuous else "AR(1)"
    heading = [
        f"{kind} model, {settings.structure.name} drift, {size}",
        f"Noise: {noise.description}{', as far as the slow changes go' if model.whole else horizons}",
        f"Intervals: {basis}{scope}",
    ]
    if settings.time_unit:
        heading.append(f"Times are in {settings.time_unit}s, and H is per {settings.time_unit}")
    # A profile's intervals need only reach the estimate, which comes from the Riccati equation and not from its peak.
    dof = 0 if method == "profile" else draws.dof
    shape, start = {}, 0
    for name, value in noise.shape.items():
        part, start = np.arange(start, start + value.size).reshape(value.shape), start + value.size
        axis = next(axis for axis in noise.axes if axis.name == name)
        span = spans and spans.shape.mapped(itemgetter(np.s_[:, part]))
        if model.whole:  # its shape is only the best of many that the slow changes allow
            span = Span(np.zeros(1), *np.multiply.outer([axis.low, axis.high, 0], np.ones(1)))
        shape[name] = Uncertain(value, draws.shape[:, part], dof, span, (axis.low, axis.high))
    rates = Uncertain(np.sort(model.process.rates) / dt, draws.rates / dt, dof)
    half_lives = _HalfLives(rates, 1.001 / (model.n_rows * dt), spans and spans.moduli, dt)
    persistence = _Persistence(model.persistence, Correlations.of(model), dt)
    lower, upper = np.transpose(half_lives.conf_int())[0]
    if spans or not _is_biased(model):
        heading[:0] = [verdict(model, lower, upper, persistence.conf_int()), ""]
    per_unit = settings.structure.free / dt  # what the structure rules out is zero to the last digit
    result = InferenceResult(
        Uncertain(fit.drift / dt, draws.drift * per_unit, dof, spans and spans.drift.mapped(per_unit.__mul__)),
        half_lives,
        shape,
        method,
        entries,
        labels,
        heading,
        [*mode_lines(model, draws.drift, labels), *notes],
    )
    result.persistence, result._is_settled = persistence, is_settled(model, lower, upper)
    if moving := model.moving:
        found = candidates(model, moving, draws, spans)
        result.coef, result._terms = coefficients(moving, found), summary_rows(moving, found)
        result._candidates = tuple(found)
        result._notes += [
            "A season's amplitude is half its range, and its peak is the time after the first row."
        ] * bool(moving.terms.seasons)
    return result
