"""The recordings that features are wanted of, and what the estimator asks for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Points
from skcare._data import Settings
from skcare._estimators import RiccatiEstimator, is_by_index, own_params, read_settings, split_off_inputs, wants_terms
from skcare._tables import (
    Clock,
    InputAxis,
    Table,
    clock_of,
    inputs_beside,
    listed,
    read_table,
    warn_of_other_steps,
    with_errors,
    with_exog,
    with_times,
)


def read_recordings(X: Any, groups: Any = None, errors: Any = None) -> Table:
    """Read the estimators' forms of recordings, and sktime's: a 3-D array, and a frame with a series in each cell."""
    X = listed(X)
    if isinstance(X, pd.DataFrame) and X.size and isinstance(X.iloc[0, 0], pd.Series | np.ndarray):
        X = [pd.DataFrame(dict(row)) for _, row in X.iterrows()]
    X = _as_list(X)
    if groups is not None and isinstance(X, list) and X and np.ndim(X[0]) == 2:
        raise ValueError(
            "X holds its recordings apart already, so it takes no groups. Leave them out. If they are meant for a "
            "splitter, call set_fit_request(groups=False).set_transform_request(groups=False) on DriftFeatures."
        )
    return with_errors(read_table(X, groups), _as_list(errors))


def with_regressors(table: Table, exog: Any, estimator: RiccatiEstimator, names: Sequence[str] | None = None) -> Table:
    """Return the table with the columns of exog, which must have these `names` if they are given.

    Those that push the series may have times of their own. They are kept as a frame for each recording.
    """
    asked, plain = split_off_inputs(estimator.forcing, _as_list(exog), table, names)
    table = with_exog(table, plain)
    if asked is None:
        return table
    axis = InputAxis.of(clock_of(table), common_settings(estimator, table), asked.exog.names)
    labels = axis.grid.labels
    inputs = []
    for own in inputs_beside(asked.exog, table, axis):
        index = own.keys if labels.are_numbers else labels.index(own.keys)
        inputs.append(pd.DataFrame(own.values, index, list(axis.names)).reindex(columns=asked.regressors))
    return replace(table, inputs=inputs)


def regressors_of(table: Table) -> list[str]:
    return list(table.inputs[0].columns if table.inputs else table.exog_names)


def _as_list(X: Any) -> Any:
    """Return an array of shape (recordings, series, rows) as a list of tables, and anything else as it is."""
    return list(X.swapaxes(1, 2)) if isinstance(X, np.ndarray) and X.ndim == 3 else X


def members_of(table: Table) -> Array:
    """Return the number of each recording's group, in order of first appearance."""
    leaders = table.leaders
    return np.arange(len(table.lengths)) if leaders is None else np.unique(leaders, return_inverse=True)[1]


def ids_of(table: Table) -> pd.Index | None:
    """Return the groups' labels, if they came in a frame."""
    groups = table.groups
    if groups is None or table.index is None:
        return None
    return groups.ids if groups.parents is None else groups.parents.unique()


def common_settings(estimator: RiccatiEstimator, table: Table) -> Settings:
    params = own_params(estimator, estimator._continuous)
    return read_settings(params, with_times(table) if is_by_index(params) else table, table.layout.columns)


def is_white(settings: Settings) -> bool:
    noise = settings.noise
    return noise is not None and noise.memory == 0 and not noise.fixes_variance and settings.measurement_error is False


def is_plain_regression(estimator: RiccatiEstimator, settings: Settings, table: Table) -> bool:
    """Say whether the estimator asks for nothing that least squares lacks."""
    has_horizons = settings.t is not None or settings.delta > 1
    mean_moves = wants_terms(own_params(estimator, estimator._continuous)) or bool(regressors_of(table))
    has_more = mean_moves or settings.by_value or settings.by_index or settings.shrinks
    return is_white(settings) and not (has_horizons or has_more)


def on_clock(table: Table, clock: Clock | None) -> Points:
    """Place the rows by the fit's clock, so that no recording's gaps depend on which others came with it."""
    if table.times is None:
        return table.points
    clock = clock and clock.refined(table.times)
    if clock and clock.labels.accepts(table.times):
        return table.on(clock.grid).points
    return table.placed(None).points


def doubt_steps(table: Table, clock: Clock | None) -> None:
    """A recording that is sampled faster would pass for a slower one."""
    clock = clock and clock.refined(table.times) if table.times is not None else None
    if clock and clock.labels.accepts(table.times):
        warn_of_other_steps(table, clock.labels.keys(table.times), clock.grid)
