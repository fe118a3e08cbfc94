"""A fit to series that inputs push: the response and what it leaves are fitted in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skcare._base import Array, Recordings, gathering, require_memory, scaled_inverse, square_root, warn, warn_again
from skcare._data import Jumps, Settings, TooFewRowsError
from skcare._estimators.error_bars import default_draws
from skcare._fit import Model, ResponseFit, Solution
from skcare._inference import covariance_of_drift
from skcare._mean import Course, Forcing
from skcare._tables import (
    Exog,
    InputAxis,
    Inputs,
    Table,
    TrainingState,
    inputs_beside,
    needless_regressors,
    read_forcing,
)
from skcare.exceptions import DataWarning

_WARM = 4  # relaxation times, after which 2% of the start is left
_MOST_ROUNDS = 3
_CLEARLY_LESS = 0.9  # of the squares; one ordinary value more or less changes them far less
_STILL = 0.25  # a squared move of the drift, in standard errors

Refit = Callable[[Table, Settings], tuple[TrainingState, Model]]


@dataclass(frozen=True)
class KnownInputs:
    """What a fit keeps of its inputs, from which forecasts and later rows go on."""

    regressors: tuple[str, ...]  # all the columns of exog, whether they push or not
    by_recording: list[Inputs]


def is_forced(forcing: Any) -> bool:
    if forcing is None or isinstance(forcing, bool | np.bool_):
        return bool(forcing)
    return isinstance(forcing, str) or np.ndim(forcing) > 1 or np.size(forcing) > 0


class AskedInputs(NamedTuple):
    regressors: tuple[str, ...]  # all the columns of exog
    exog: Exog  # those that push
    free: Array  # which of them may push which series


def split_off_inputs(
    forcing: Any, exog: Any, table: Table, names: Sequence[str] | None
) -> tuple[AskedInputs | None, Exog | None]:
    """Return the columns of exog that push, if any, and the others. They must have the `names` of a fit, if given."""
    exog = Exog.read(exog, names, table.layout.is_list)
    if not is_forced(forcing):
        return None, exog
    if exog is None:
        raise ValueError(
            "forcing says which columns of exog push the series, but there is no exog. Pass it; in a search, with "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
    pushing, free = read_forcing(forcing, exog.names, table.layout, table.values.shape[1])
    plain, inputs = exog.split(pushing)
    return inputs and AskedInputs(exog.names, inputs, free), plain


def fit_with_inputs(
    asked: AskedInputs, table: Table, training: TrainingState, settings: Settings, refit: Refit
) -> tuple[TrainingState, Model, KnownInputs]:
    """Line the inputs up with the rows, and fit. The rows that come back are what their response leaves."""
    if not settings.by_index:
        table = table.placed(training.clock)
    axis = InputAxis.of(training.clock, settings, asked.exog.names)
    inputs = inputs_beside(asked.exog, table, axis)
    course = Course.joined([axis.course(each, each.rows) for each in inputs])
    training, model, starts = _fit_in_turns(table, course, asked.exog.names, asked.free, settings, refit)
    if starts is not None and settings.group_means:
        inputs = [own._replace(start=start) for own, start in zip(inputs, starts - starts.mean(axis=0), strict=True)]
    return training, model, KnownInputs(asked.regressors, inputs)


def _fit_in_turns(
    table: Table,
    course: Course,
    names: tuple[str, ...],
    free: Array,
    settings: Settings,
    fit: Refit,
) -> tuple[TrainingState, Model, Array | None]:
    """Return what `fit` gives for the table that the response leaves, with the joint drift; and any own starts."""
    if settings.shrinks or settings.is_verbatim:
        raise ValueError(
            "forcing estimates the drift from the response too, which shrinkage and a bare v(t) know nothing of. Use "
            "a mask or structure='diagonal' for many series, and a noise object."
        )
    points = table.points
    parameters = len(settings.structure.entries) + int(free.sum())
    size = 8 * (12 * parameters * points.values.size + 8 * course.values.size * len(free))
    require_memory(size, f"The response of {len(free)} series to {len(names)} inputs", "Use a mask, or fewer.")
    centre = course.values.mean(axis=0)
    free = np.pad(free & _are_telling(course.values, names), ((0, 0), (0, 1)))
    course = course.about(centre)

    def left_by(solution: Solution) -> Table:
        # The noise's fit carries a start on into the forecasts, but cannot tell it from a recording's own mean.
        taken = solution if settings.group_means else solution.with_common_start()
        return replace(table, values=table.values - problem.response(taken))

    repairing = replace(settings, on_indefinite="repair")
    with gathering():  # only the last fit may warn
        mean = fit(table, settings.quick)[1].mean
        terms = mean.design.terms if mean.design else points.values[:, :0]
        problem = ResponseFit(points, course, free, terms, mean.levels.owners, settings)
        problem, first, model = _with_start(problem, lambda rest: fit(replace(table, values=rest), repairing)[1])

    # A weak input's first response soaks up slow swings of the noise, which then seems to revert too fast. So go round
    # until the noise's drift stays where it is.
    solution = first
    for _ in range(_MOST_ROUNDS):
        if model.mean.design:  # its seasons may have been chosen anew
            problem = replace(problem, terms=model.mean.design.terms)
        with gathering():
            covariance = covariance_of_drift(default_draws(model), settings.structure)
        solution, information, moves_terms, discount = problem.combined(solution, model, covariance)
        rest = left_by(solution)
        before = model.fit.drift
        with gathering() as doubts:
            training, model = fit(rest, repairing)
        move = settings.structure.entries_of(model.fit.drift - before)
        if move @ scaled_inverse(discount * covariance) @ move < _STILL:
            break
    _require_told(problem, solution, names)
    doubts = [*map(DataWarning, _about_wild_inputs(problem, first, names, centre))] or doubts
    warn_again(doubts)

    joint = model.estimation.with_drift(model.fit, solution.drift)
    if moves_terms.shape[1] != len(model.mean.terms.names):
        moves_terms = np.zeros((len(moves_terms), len(model.mean.terms.names), model.n))
    is_asymmetric = joint.asymmetric or problem.rejects_symmetry(solution, model)
    joint = replace(joint, status="solved", converged=True, asymmetric=is_asymmetric)
    push = solution.with_common_start().push
    errors = _errors_of(information, discount * covariance)
    forcing = Forcing(names, centre, push, problem.free, information, moves_terms, discount, errors)
    return training, replace(model, fit=joint, forcing=forcing), solution.starts


def _errors_of(information: Array, of_drift: Array) -> Array:
    """Add the noise's evidence on the drift, which has this covariance, to the response's on all the parameters."""
    size = len(of_drift)
    total = information.copy()
    total[:size, :size] += scaled_inverse(of_drift)
    return square_root(scaled_inverse(total)).T


def _with_start(problem: ResponseFit, fit: Callable[[Array], Model]) -> tuple[ResponseFit, Solution, Model]:
    """Return the problem with such starts as it needs, its first guess, and the model of what that leaves."""

    def begun(problem: ResponseFit, first: Solution) -> tuple[ResponseFit, Solution, Model]:
        return problem, first, fit(problem.points.values - problem.response(first))

    # Starts that differ pass for a fast drift, after which any warm-up seems enough. So allow for them first.
    shared = replace(problem, free=problem.free | ~problem.is_input)
    widest = replace(problem, has_own_starts=True) if len(problem.points) > 1 else shared
    guess = widest.first_guess()
    # A start is about as large as the response. If the noise hides that, a term for it would only chase the noise's
    # slow swings, and draw the drift to a unit root.
    is_warm = problem.course.shortest_warm_up * guess.drift.diagonal().min() >= _WARM
    if is_warm or not widest.outweighs_noise(guess):
        return begun(problem, problem.plainly_under(guess.drift))
    _, _, model = begun(widest, guess)
    if widest is shared or widest.starts_differ(guess, model, shared):
        return widest, guess, model
    return begun(shared, shared.first_guess())


def _require_told(problem: ResponseFit, solution: Solution, names: tuple[str, ...]) -> None:
    """Raise if something else in the mean could stand in for an input's response."""
    untold = [name for name, is_untold in zip(names, problem.untold(solution.drift)[:-1], strict=True) if is_untold]
    if not untold:
        return
    warm = replace(problem, free=problem.free & problem.is_input, has_own_starts=False)
    if warm.untold(solution.drift).any():
        raise TooFewRowsError(
            f"The response to the inputs {untold} is collinear with the mean's other terms, so their push cannot be "
            "told. Drop the trend, season, regressor or group_means that mimics it, or add rows in which they differ."
        )
    steps = int(np.ceil(2 * _WARM / np.abs(solution.drift.diagonal()).min()))  # twice, since the drift is a guess
    raise TooFewRowsError(
        f"The response to the inputs {untold} looks just like the decay from an unknown start, as after a dose in the "
        f"first row, so their push cannot be told. Begin exog some {steps} steps before the series, with 0 if there "
        "was none. Beside numbered rows, give those steps negative labels."
    )


def _about_wild_inputs(problem: ResponseFit, guess: Solution, names: tuple[str, ...], centre: Array) -> list[str]:
    """Name a wild value, if the response fits clearly better without it. A dose that the series follows is none."""
    course = problem.course
    inputs = course.values[:, :-1]
    messages = []
    for column, value, ordinary in Jumps.of(Recordings.one(inputs)).wild(np.median(inputs, axis=0)):
        is_wild = np.abs(inputs[:, column] - value) < np.abs(inputs[:, column] - ordinary)
        tamed = course.values.copy()
        tamed[is_wild, column] = ordinary
        without = replace(problem, course=course._replace(values=tamed)).first_guess()
        if without.deviance < _CLEARLY_LESS * guess.deviance:
            messages.append(
                f"The input {names[column]!r} has {value + centre[column]:.8g} next to {ordinary + centre[column]:.4g}"
                ", and the series does not follow it. That ruins its push and the drift. If the value marks missing "
                "data, put an estimate in its place."
            )
    return messages


def _are_telling(values: Array, names: tuple[str, ...]) -> Array:
    """Say which inputs vary. Raise if those repeat each other."""
    varies = np.ptp(values, axis=0) > 0
    if not varies.any():
        raise ValueError(
            f"The inputs {list(names)} are constant in these rows, so their push cannot be told. Add rows."
        )
    if not varies.all():
        constant = [name for name, is_varying in zip(names, varies, strict=True) if not is_varying]
        warn(
            f"The inputs {constant}: constant in the fitted rows, so their push is taken as zero. Add rows.",
            DataWarning,
        )
    varies &= ~np.isin(names, needless_regressors(values, names)[1])  # the first of a set of categories
    values = values[:, varies] - values[:, varies].mean(axis=0)
    if np.linalg.matrix_rank(values / np.linalg.norm(values, axis=0), 1e-7) < values.shape[1]:
        raise ValueError(f"One of the inputs {list(names)} is a combination of the others. Leave it out of exog.")
    return varies
