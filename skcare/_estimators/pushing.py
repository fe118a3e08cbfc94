"""A fit to series that inputs push: the response and what it leaves are fitted in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skcare._base import Array, gathering, require_memory, warn
from skcare._data import Settings
from skcare._estimators.error_bars import default_draws
from skcare._fit import Model, ResponseFit, Solution, scaled_inverse, with_drift
from skcare._inference import covariance_of_drift
from skcare._mean import Course, Forcing
from skcare._tables import Inputs, Table, TrainingState, needless_regressors

_WARM = 4  # relaxation times, after which 2% of the start is left
_MOST_ROUNDS = 3
_STILL = 0.25  # a squared move of the drift, in standard errors


@dataclass(frozen=True)
class KnownInputs:
    """What a fit keeps of its inputs, from which forecasts and later rows go on."""

    regressors: tuple[str, ...]  # all the columns of exog, whether they push or not
    by_recording: list[Inputs]


def is_forced(forcing: Any) -> bool:
    if forcing is None or isinstance(forcing, bool | np.bool_):
        return bool(forcing)
    return isinstance(forcing, str) or np.ndim(forcing) > 1 or np.size(forcing) > 0


def fit_with_inputs(
    table: Table,
    course: Course,
    names: tuple[str, ...],
    free: Array,
    settings: Settings,
    fit: Callable[[Table, Settings], tuple[TrainingState, Model]],
) -> tuple[TrainingState, Model, Table]:
    """Return what `fit` gives for the table that the response leaves, with the joint drift; and that table."""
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
        return replace(table, values=table.values - course.response(solution.drift, solution.push, settings.continuous))

    repairing = replace(settings, on_indefinite="repair")
    with gathering():  # only the last fit may warn
        mean = fit(table, settings.quick)[1].mean
        terms = mean.design.terms if mean.design else points.values[:, :0]
        problem = ResponseFit(points, course, free, terms, mean.levels.owners, settings)
        first = problem.first_guess()
        if course.shortest_warm_up * first.drift.diagonal().min() < _WARM:
            free = np.column_stack([free[:, :-1], np.ones(len(free), bool)])
            problem = replace(problem, free=free)
            first = problem.first_guess()
        model = fit(left_by(first), repairing)[1]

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
        with gathering() as messages:
            training, model = fit(rest, repairing)
        move = settings.structure.entries_of(model.fit.drift - before)
        if move @ scaled_inverse(discount * covariance) @ move < _STILL:
            break
    for message in messages:
        warn(message)

    joint = with_drift(model.fit, solution.drift, model.comparison, model.sample, settings)
    if moves_terms.shape[1] != len(model.mean.terms.names):
        moves_terms = np.zeros((len(moves_terms), len(model.mean.terms.names), model.n))
    is_asymmetric = joint.asymmetric or problem.rejects_symmetry(solution, model)
    joint = replace(joint, status="solved", converged=True, asymmetric=is_asymmetric)
    forcing = Forcing(names, centre, solution.push, free, information, moves_terms, discount)
    return training, replace(model, fit=joint, forcing=forcing), rest


def _are_telling(values: Array, names: tuple[str, ...]) -> Array:
    """Say which inputs vary. Raise if those repeat each other."""
    varies = np.ptp(values, axis=0) > 0
    if not varies.any():
        raise ValueError(
            f"The inputs {list(names)} are constant in these rows, so their push cannot be told. Add rows."
        )
    if not varies.all():
        constant = [name for name, is_varying in zip(names, varies, strict=True) if not is_varying]
        warn(f"The inputs {constant}: constant in the fitted rows, so their push is taken as zero. Add rows.")
    varies &= ~np.isin(names, needless_regressors(values, names)[1])  # the first of a set of categories
    values = values[:, varies] - values[:, varies].mean(axis=0)
    if np.linalg.matrix_rank(values / np.linalg.norm(values, axis=0), 1e-7) < values.shape[1]:
        raise ValueError(f"One of the inputs {list(names)} is a combination of the others. Leave it out of exog.")
    return varies
