"""A table as a fitted model sees it: placed in its time, matched to its recordings, and less its mean."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skcare._base import Array, Points, warn
from skcare._estimators.fitted import Fitted, checked_columns
from skcare._estimators.placing import likeliest_times
from skcare._mean import Course
from skcare._tables import (
    Exog,
    InputAxis,
    Table,
    agrees,
    clock_of,
    inputs_beside,
    read_table,
    with_errors,
    with_exog,
    with_times,
)
from skcare.exceptions import IndexWarning


class Centred(NamedTuple):
    """A table less its mean."""

    points: Points
    levels: Array  # by recording
    times: Array | None  # of the rows, if the mean moves
    terms: Array | None


def read(
    fitted: Fitted,
    X: Any,
    groups: Any = None,
    errors: Any = None,
    exog: Any = None,
    last: int | None = None,
    is_longer: bool = False,
    keeps_outliers: bool = False,
) -> Table:
    if X is None or np.isscalar(X):
        raise ValueError(f"X must be the series; got {X!r}. Pass them, and check the order of the arguments.")
    table = with_errors(checked_columns(fitted.estimator, fitted.layout, read_table(X, groups, last)), errors)
    exog, inputs = fitted.split_exog(exog, table.layout.is_list)
    table = with_exog(table, exog, is_longer=is_longer)
    training = fitted.training
    settings = fitted.model.settings
    if training.outliers and not keeps_outliers:
        table = replace(table, values=training.outliers.taken_from(table.values))
    if len(training.ids) > 1 and table.groups is None and len(table.values) == training.kept.lengths.sum():
        warn(
            "X has as many rows as all the recordings of the fit, but is taken as one series. Pass groups again.",
            IndexWarning,
        )
    if table.variances is None:
        table = replace(table, variances=fitted.model.data.usual_variances)
    if settings.by_index:
        table = with_times(table).timed(settings.dt, settings.time_unit)
    else:
        table = table.placed(training.clock)
    return table if inputs is None else _with_response(fitted, table, inputs, is_longer)


def centred(fitted: Fitted, table: Table) -> Centred:
    points = table.points
    if table.inputs:
        points = replace(points, values=points.values - table.pushed)
    mean = fitted.model.mean
    times = terms = None
    if mean.moves:
        times, expected = placed(fitted, table)
        if expected is not None and not agrees(points.values, expected):
            times = likeliest_times(fitted, points, table.exog)
        terms = terms_at(fitted, times, table.exog)
        points = replace(points, values=points.values - mean.at(terms))
    shown = points  # the values that give a new recording its level
    if fitted.model.settings.group_means and fitted.model.data.observed.rests_on_complete_rows:
        shown = points.with_complete_rows()
    levels = mean.levels.levels_of(shown, positions_of(fitted, table), table.leaders)
    return Centred(points.less(levels), levels, times, terms)


def positions_of(fitted: Fitted, table: Table) -> Array:
    """Return which of the fit's recordings each of the table's is, or -1."""
    groups = table.groups
    training = fitted.training
    if groups and groups.ids is not None:
        return training.positions_in(groups)
    if len(table.lengths) == len(training.ids) == 1:
        return np.zeros(1, int)
    return training.positions_of([None]) if groups is None else np.full(len(table.lengths), -1)


def own_positions(fitted: Fitted, table: Table) -> Array:
    """Return the same as `positions_of`, but with no other recording of a group to stand in for a new one."""
    if table.groups and table.groups.ids is not None and fitted.training.parents:
        return fitted.training.positions_of(table.groups.ids.tolist())
    return positions_of(fitted, table)


def placed(fitted: Fitted, table: Table) -> tuple[Array, Array | None]:
    """Return each row's time for the mean. If that is a guess, also the values that the series should have."""
    rows = fitted.training.rows
    if rows is None or not fitted.model.mean.terms.needs_time:
        return np.zeros(len(table.values)), None
    return rows.place(table, fitted.timeline, positions_of(fitted, table))


def terms_at(fitted: Fitted, times: Array, exog: Array | None, known: Array | None = None) -> Array:
    """`known` are the times of consecutive rows, by default these."""
    model = fitted.model
    return fitted.training.terms_at(model.mean.terms, model.settings, times, exog, times if known is None else known)


def input_axis_of(fitted: Fitted, table: Table) -> InputAxis:
    """Rows that are not labelled as the fit's were go by a clock of their own."""
    axis = fitted.input_axis
    if table.times is not None and fitted.training.clock and axis.grid.labels.accepts(table.times):
        return axis
    return InputAxis.of(clock_of(table), axis.settings, axis.names)


def _with_response(fitted: Fitted, table: Table, exog: Exog, is_longer: bool) -> Table:
    """The inputs of the fit serve as the warm-up of a recording that goes on from it."""
    assert fitted.inputs
    axis = input_axis_of(fitted, table)
    inputs = inputs_beside(exog, table, axis, is_longer)
    if fitted.training.clock and axis.grid is fitted.input_axis.grid:
        positions = own_positions(fitted, table)
        known = fitted.inputs.by_recording
        inputs = [own if at < 0 else own.after(known[at]) for own, at in zip(inputs, positions, strict=True)]
    courses = [axis.course(own, own.rows[-length:]) for own, length in zip(inputs, table.lengths, strict=True)]
    return replace(table, inputs=inputs, pushed=fitted.response(Course.joined(courses), inputs))
