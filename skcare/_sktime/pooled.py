"""One estimator kept in step with the histories of a whole panel."""

import copy
from collections.abc import Iterator
from typing import Any

import pandas as pd
from sklearn.base import clone

from skcare._base import Array, Recordings
from skcare._estimators import RiccatiEstimator
from skcare._sktime.history import History
from skcare._sktime.tracking import Tracker

Members = dict[Any, Tracker]  # by the label of each series


def start_pooled(estimator: RiccatiEstimator, y: pd.DataFrame) -> Members:
    histories = {key: History.of(frame) for key, frame in _split(y)}
    return _tracked(clone(estimator).fit(y), histories, {key: each.length for key, each in histories.items()})


def update_pooled(members: Members, y: pd.DataFrame, refit: bool) -> Members:
    """A series that is not in y stays as it is, and a new one joins."""
    first = next(iter(members.values()))
    histories, fitted = (
        {key: each.history for key, each in members.items()},
        {key: each.rows_fitted for key, each in members.items()},
    )
    for key, frame in _split(y):
        frame, is_revised = first.history.as_next_rows(frame), False
        if key in histories:
            histories[key], is_revised = histories[key].updated(frame)
        else:
            histories[key], fitted[key] = History.of(frame), 0
        fitted = dict.fromkeys(fitted, 0) if is_revised or first.model.settings.by_index else fitted
    pending = {key: each.frame(fitted[key]) for key, each in histories.items() if refit and fitted[key] < each.length}
    if not pending:
        return _tracked(first.estimator, histories, fitted)
    absorb = copy.copy(first.estimator).partial_fit if any(fitted.values()) else clone(first.estimator).fit
    estimator = absorb(pd.concat(pending, names=y.index.names[:-1]))
    return _tracked(estimator, histories, {key: each.length for key, each in histories.items()})


def _split(y: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    outer = list(range(y.index.nlevels - 1))
    for key, frame in y.groupby(level=outer if len(outer) > 1 else 0, sort=False, observed=True):
        yield key, frame.droplevel(outer)


def _tracked(estimator: RiccatiEstimator, histories: dict[Any, History], fitted: dict[Any, int]) -> Members:
    members, means = {}, estimator._seen.means
    for (key, history), at in zip(histories.items(), estimator._seen.positions_of(list(histories)), strict=True):
        level: Array | float = 0.0
        if estimator.group_means_ is not None:
            counts, sums = Recordings.one(history.values - estimator.mean_).counts_and_sums()
            level = (sums / counts.clip(1))[0] if at < 0 else means[at] - estimator.mean_
        members[key] = Tracker(estimator, history, fitted[key], level)
    return members
