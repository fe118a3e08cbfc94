"""The recordings that features are wanted of, and what the estimator asks for each."""

from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Points
from skcare._data import Settings
from skcare._estimators import RiccatiEstimator, is_by_index, own_params, read_settings, wants_terms
from skcare._tables import Clock, Table, listed, read_table, warn_of_other_steps, with_errors, with_exog, with_times


def read_recordings(X: Any, groups: Any = None, errors: Any = None, exog: Any = None) -> Table:
    """Read the estimators' forms of recordings, and sktime's: a 3-D array, and a frame with a series in each cell."""
    X = listed(X)
    if isinstance(X, pd.DataFrame) and X.size and isinstance(X.iloc[0, 0], pd.Series | np.ndarray):
        X = [pd.DataFrame(dict(row)) for _, row in X.iterrows()]
    if isinstance(X, np.ndarray) and X.ndim == 3:
        if groups is not None:
            raise ValueError("X is an array of recordings already, so it takes no groups. Leave them out.")
        X, errors, exog = (list(each.swapaxes(1, 2)) if np.ndim(each) == 3 else each for each in (X, errors, exog))
    return with_exog(with_errors(read_table(X, groups), errors), exog)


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
    mean_moves = wants_terms(own_params(estimator, estimator._continuous)) or table.exog is not None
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
