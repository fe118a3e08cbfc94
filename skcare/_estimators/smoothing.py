"""A table's expected values, at its own rows or at other times."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Points, Recordings
from skcare._estimators.applying import centred, input_axis_of, positions_of, terms_at
from skcare._estimators.fitted import Fitted
from skcare._mean import Course
from skcare._tables import Horizon, Table, exog_ahead, interpolated, read_at, wrap_forecasts

_ON_A_ROW = 0.05  # of a step; months differ in length by less


def smoothed(fitted: Fitted, table: Table, with_variances: bool) -> tuple[Array, Array, Callable[[Array], Any]]:
    X = centred(fitted, table)
    means, variances = fitted.model.smooth(X.points, X.terms, with_variances)
    means += X.points.by_row(X.levels) + table.pushed
    return means, variances + X.points.by_row(_unknown_levels(fitted, table)), table.wrap


def _unknown_levels(fitted: Fitted, table: Table) -> Array:
    """Return the variance of a level that neither the fit nor the table shows, by recording and column."""
    mean = fitted.model.mean.levels
    positions = positions_of(fitted, table)
    is_known = (
        np.where(positions[:, None] < 0, table.points.counts_and_sums()[0], mean.of_group(mean.counts)[positions]) > 0
    )
    return ~is_known * mean.is_own * mean.levels.var(axis=0)


def smoothed_at(
    fitted: Fitted, table: Table, at: Any, exog: Any, with_variances: bool
) -> tuple[Array, Array, Callable[[Array], Any]]:
    """Each time becomes an empty row of every recording, unless it has a row there."""
    points, levels, times, terms = centred(fitted, table)
    labels, wanted, own = read_at(at, table)
    rows = Recordings(own, table.lengths)
    pushed = _pushed_at(fitted, table, labels)
    count = len(points)
    ids = table.groups and table.groups.ids
    steps = _steps_at(fitted, table, interpolated(wanted, rows, points.times))
    labels = labels.append([labels] * (count - 1))
    owners = np.append(points.owners, np.arange(count).repeat(len(wanted)))
    pairs, first, places = np.unique(
        np.column_stack([owners, np.append(points.times, steps)]), return_index=True, return_inverse=True, axis=0
    )
    blank = np.full((steps.size, fitted.model.n), np.nan)
    values = np.vstack([points.values, blank])
    errors = np.vstack([points.variances, np.zeros(blank.shape)])
    merged = Points(values[first], np.bincount(pairs[:, 0].astype(int)), pairs[:, 1], errors[first])
    if times is not None and terms is not None and len(first) > len(terms):
        exog = exog_ahead(fitted.split_exog(exog, table.layout.is_list)[0], Horizon(steps, labels, ids))[0]
        later = terms_at(fitted, interpolated(wanted, rows, times).ravel(), exog, times)
        terms = np.vstack([terms, later])[first]
    asked = places.ravel()[len(points.times) :].reshape(steps.shape)
    means, variances = (each[asked] for each in fitted.model.smooth(merged, terms, with_variances))
    wrap = partial(wrap_forecasts, labels=lambda: labels, layout=table.layout, ids=ids)
    return means + levels[:, None] + pushed, variances + _unknown_levels(fitted, table)[:, None], wrap


def _pushed_at(fitted: Fitted, table: Table, labels: pd.Index) -> Array | float:
    if not table.inputs:
        return 0.0
    axis = input_axis_of(fitted, table)
    keys = labels.to_numpy(float) if axis.grid.labels.are_numbers else axis.grid.labels.keys(labels)
    course = Course.joined([axis.course(own, keys, own.rows[-1]) for own in table.inputs])
    return fitted.response(course, table.inputs).reshape(len(table.inputs), len(keys), -1)


def _steps_at(fitted: Fitted, table: Table, steps: Array) -> Array:
    settings = fitted.model.settings
    end = table.end(fitted.training.clock)
    if settings.by_index:
        return steps
    times = table.points.times
    is_outside = (steps < times[table.points.starts, None]) | (steps > times[table.points.ends - 1, None])
    if end and end[0].is_open is not None and is_outside.any():
        raise ValueError("at lies outside the rows of X, where its closed times are unknown. Add empty rows to X.")
    leeway = _ON_A_ROW if not settings.continuous or (end and end[0].offset) else 1e-9
    steps = np.where(np.abs(steps - steps.round()) < leeway, steps.round(), steps)
    if not settings.continuous and (steps % 1).any():
        raise ValueError(
            "The AR(1) model knows nothing between its rows. If a row is due at that time, add it to X as NaN. "
            "Otherwise use RiccatiLangevinEstimator."
        )
    return steps
