"""Paths and quantiles of what is to come, for centred points. Both libraries' classes call these."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from skcare._base import Array, Points, Recordings, require_memory, square_root, symmetric_part, unit_scale, whitening
from skcare._estimators.error_bars import default_draws
from skcare._fit import Model
from skcare._forecast import ObservedShocks, draw_onward, normal_tail, onward_work, recent_variances, window_length
from skcare._inference import EVALUATED, drawn_processes
from skcare._mean import Course

SHOCKS = ("gaussian", "observed")
_WORK = 1.4e10  # see `onward_work`; about half a second
_FEWEST_PROCESSES = 16
_PATHS_FOR_QUANTILES, _RAREST = 5000, 0.001
_TURNS = 20  # paths, among which each process of a mixture has its share


class Outlook(NamedTuple):
    """What a forecast goes by."""

    past: Points
    ahead: Array  # the steps past each recording's end
    terms: Array | None
    wanted: Array | None
    course: Course | None = None  # of any inputs; wanted at each recording's end, and then at its steps

    def forecast(self, model: Model, with_variances: bool) -> tuple[Array, Array]:
        """Return means and variances by recording, step and column, on the scale of the forecasts.

        They lack the level and the inputs' response.
        """
        means, variances = model.predictive.forecast(self.past, self.ahead, self.terms, self.wanted, with_variances)
        if with_variances and self.course:
            variances = variances + np.sum(_errors_of_response(model, self) ** 2, axis=0)
        return means, variances

    def covariance(self, model: Model) -> Array:
        """Return that of the errors, over (recording and step, column) twice."""
        rows = self.ahead.size
        require_memory(64 * (rows * model.n) ** 2, f"The covariance across {rows:,} steps", "Forecast fewer.")
        mixture, form = model.predictive
        past = form.inner(self.past, self.terms)
        means, variances = self.forecast(model, True)
        lower, upper = (form.scale.outer(means + side * np.sqrt(variances)) for side in (-1, 1))
        joint = linalg.block_diag(
            *(mixture.joint_covariance(past.chosen(np.array([k])), steps) for k, steps in enumerate(self.ahead))
        )
        ratio = (upper - lower).ravel() / 2 / np.sqrt(joint.diagonal())  # keeps the correlations
        return (joint * np.outer(ratio, ratio)).reshape(2 * (rows, model.n))


class _Observed(NamedTuple):
    shocks: ObservedShocks
    variances: Array  # after each recording's last row
    rotation: Array  # that makes the shocks of the columns independent


def draw_paths(model: Model, outlook: Outlook, count: int, shocks: str, rng: np.random.Generator) -> Array:
    """Return paths by recording, path, step and column, about their level."""
    return model.predictive.form.scale.outer(_paths(model, outlook, count, shocks, rng, with_errors=True))


def _paths(
    model: Model, outlook: Outlook, count: int, shocks: str, rng: np.random.Generator, with_errors: bool
) -> Array:
    """Return them on the scale of the forecasts. `with_errors` draws the mean, and the plain model's drift, too."""
    mixture, form = model.predictive
    outlook = outlook._replace(past=form.inner(outlook.past, outlook.terms))
    past, ahead, _, wanted, course = outlook
    n = model.n
    # A volatility moves at every row, and not only at those that are asked for.
    is_every_row = shocks == "observed" and not model.settings.by_index
    n_steps = int(ahead.max()) if is_every_row else ahead.shape[1]
    size = 8 * count * n * (3 * len(past) * ahead.shape[1] + 4 * n_steps + 4 * window_length(n))
    require_memory(size, f"{count:,} paths of {n_steps:,} steps", "Ask for fewer paths or steps.")

    repeats = (mixture.shares * _TURNS).round().astype(int)
    repeats //= np.gcd.reduce(repeats)
    processes = [each.process for each, times in zip(mixture.predictors, repeats, strict=True) for _ in range(times)]
    changes = form.own.coefs.errors
    if with_errors and not model.combines:
        affordable = np.clip(_WORK / len(past) / onward_work(n_steps, n), _FEWEST_PROCESSES, EVALUATED)
        processes = drawn_processes(model, default_draws(model), min(int(affordable), count))[1:]
        changes = _errors_of_mean(model)
    processes = [processes[k] for k in rng.permutation(len(processes))]
    mean_errors = np.tensordot(rng.standard_normal((count, len(changes))), changes, 1) * with_errors
    observed = _observed(model, past, keeps_spreads=with_errors) if shocks == "observed" else None
    # One more path for each process has no shocks and no error. Their average is where the others centre.
    extra = len(processes)
    paths = np.empty((len(past), count, ahead.shape[1], n))
    for k, (own, basis) in enumerate(_windows(model, outlook)):
        steps = np.arange(1.0, n_steps + 1) if is_every_row else np.unique(ahead[k])
        if observed:
            spans = np.diff(steps, prepend=own.times[-1] if len(own.times) else -np.inf)
            drawn = observed.shocks.draw(observed.variances[k], extra + count, spans, rng) @ observed.rotation
        else:
            drawn = rng.standard_normal((extra + count, len(steps), n))
        drawn[:extra] = 0
        known = np.nan_to_num(own.values) - np.pad(basis @ mean_errors, ((extra, 0), (0, 0), (0, 0)))
        draw_onward(processes, own, known, steps, drawn)
        if not np.array_equal(steps, ahead[k]):
            drawn = drawn[:, steps.searchsorted(ahead[k])]
        np.matmul(_basis(model, None if wanted is None else wanted[k], ahead.shape[1]), mean_errors, out=paths[k])
        paths[k] += drawn[extra:]
        paths[k] -= drawn[:extra].mean(axis=0)

    paths += (mixture.forecast(past, ahead)[0] + form.mean_at(wanted))[:, None]
    if with_errors and course:
        changes = _errors_of_response(model, outlook)
        paths += np.tensordot(rng.standard_normal((count, len(changes))), changes, 1).swapaxes(0, 1)
    return paths


def quantiles_ahead(model: Model, outlook: Outlook, levels: Array, shocks: str) -> Array:
    """Return them by level, recording, step and column."""
    outer = model.predictive.form.scale.outer
    means, variances = outlook.forecast(model, True)
    if shocks == "gaussian":
        return outer(means + np.multiply.outer(special.ndtri(levels), np.sqrt(variances)))
    paths = _paths(model, outlook, _PATHS_FOR_QUANTILES, shocks, np.random.default_rng(0), with_errors=False)
    of_mean = np.sqrt(variances / outlook.forecast(model, False)[1])  # for the error of one that moves
    seen, stretch = normal_tail(levels, _RAREST)
    return outer(means + of_mean * (np.quantile(paths, seen, axis=1) - means) * stretch[:, None, None, None])


def quantiles_of_rows(model: Model, X: Points, terms: Array | None, levels: Array, shocks: str) -> Array:
    """Return those of each row given the rows before it, by level, row and column."""
    form = model.predictive.form
    means, variances = model.predictive.one_step(X, terms, True)
    if shocks == "gaussian":
        return form.scale.outer(means + np.multiply.outer(special.ndtri(levels), np.sqrt(variances)))
    observed = ObservedShocks.of(_fitted_errors(model))
    sizes = np.sqrt(variances * recent_variances(_standard_errors(model, form.inner(X, terms)))[0])
    return form.scale.outer(np.array([means + sizes * observed.quantile(level) for level in levels]))


def _standard_errors(model: Model, X: Points) -> Recordings:
    """Return the one-step errors, in their standard deviations. X is on the scale of the forecasts."""
    means, variances = model.predictive.mixture.one_step(X)
    return Recordings((X.values - means) / np.sqrt(variances), X.lengths)


def _fitted_errors(model: Model) -> Recordings:
    return _standard_errors(model, model.predictive.form.inner(model.kept_rows, model.mean.fitted_terms).filled)


def _observed(model: Model, past: Points, keeps_spreads: bool) -> _Observed:
    """Each column has a volatility of its own, as in an interval of one row.

    In paths that would swamp a narrow spread with the mismatch between two prices' volatilities. So there it is each
    column's shock beyond those of the columns before it that has one.
    """
    fitted = _fitted_errors(model)
    recent = _standard_errors(model, past.filled)
    fitted = fitted.where(np.asarray(~np.isnan(fitted.values).any(axis=1)))
    products = fitted.values.T @ fitted.values + 1e-9 * np.eye(model.n)
    rotation = whitening(products / np.outer(unit_scale(products), unit_scale(products))).T
    if keeps_spreads:
        fitted, recent = (replace(each, values=each.values @ rotation) for each in (fitted, recent))
        rotation = np.eye(model.n)
    return _Observed(ObservedShocks.of(fitted), recent_variances(recent)[1], rotation)


def _errors_of_mean(model: Model) -> Array:
    """Return changes of the level and the coefficients, whose squares add up to their covariance."""
    if model.mean.moves:
        return model.mean.coefs.errors
    sample = model.data.sample
    return square_root(-symmetric_part(sample.centring_bias(model.process, 0)[0])).T[:, None]


def _errors_of_response(model: Model, outlook: Outlook) -> Array:
    """Return what the errors of C and of the drift do to a forecast; by error, recording, step and column.

    An error moves the mean by some d. The series' last value shows d there, so only d(h) − Φ^h d(0) is left.
    """
    forcing = model.forcing
    settings = model.settings
    assert forcing
    assert outlook.course
    moved = forcing.response_errors(outlook.course, model.fit.drift, settings.structure, settings.continuous)
    moved = moved.reshape(len(moved), len(outlook.ahead), -1, model.n)
    design = model.mean.design
    if design and outlook.terms is not None and outlook.wanted is not None:  # the other terms make up for a part
        terms = np.hstack([outlook.terms[outlook.past.ends - 1, None], outlook.wanted])
        of_coefs = np.tensordot(forcing.errors, forcing.moves_terms, 1)
        moved += np.nan_to_num(terms - design.centre) @ of_coefs[:, None]

    modes = model.process.modes
    decays = model.process.poles ** outlook.ahead[..., None]
    carried = (moved[:, :, :1] @ modes.inverse.T * decays) @ modes.vectors.T
    return moved[:, :, 1:] - carried.real


def _basis(model: Model, terms: Array | None, count: int) -> Array:
    design = model.predictive.form.own.design
    return np.ones((count, 1)) if design is None or terms is None else design.with_level(terms)


def _windows(model: Model, outlook: Outlook) -> Iterator[tuple[Points, Array]]:
    """Yield each recording's last rows with a value, timed from its end, and the mean's terms there with a 1."""
    past = outlook.past
    for start, stop in zip(past.starts, past.ends, strict=True):
        rows = start + np.flatnonzero(past.is_filled[start:stop])[-model.predictive.mixture.window :]
        times = past.times[rows] - past.times[stop - 1]
        basis = _basis(model, None if outlook.terms is None else outlook.terms[rows], len(rows))
        yield Points(past.values[rows], np.array([len(rows)]), times, past.variances[rows]), basis
