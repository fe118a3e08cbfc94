"""One estimator kept in step with the histories of a panel. One series is a panel of one, under the label None."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Recordings, warn
from skcare._clock import clock_doubts
from skcare._data import wild_jumps
from skcare._estimators import RiccatiEstimator
from skcare._model import Model
from skcare._moments import Jumps
from skcare._sktime.history import History
from skcare._sktime.tracking import Tracker

Members = dict[Any, Tracker]  # by the label of each series


def started(estimator: RiccatiEstimator, y: Any) -> Members:
    estimator = clone(estimator).fit(y := pd.DataFrame(y))
    histories = {key: History.of(frame) for key, frame in _split(y)}
    return _tracked(estimator, histories, {key: each.length for key, each in histories.items()})


def updated(members: Members, y: Any, id_names: Sequence[Any], refit: bool) -> Members:
    """A series that is not in y stays as it is, and a new one joins."""
    first = next(iter(members.values()))
    estimator, histories = first.estimator, {key: each.history for key, each in members.items()}
    fitted, starts_over = {key: each.rows_fitted for key, each in members.items()}, False
    for key, frame in _split(y):
        frame, old = first.history.as_next_rows(frame), histories.get(key)
        histories[key], is_revised = old.updated(frame) if old else (History.of(frame), False)
        is_longer = fitted.setdefault(key, 0) < histories[key].length
        starts_over |= is_revised or (is_longer and first.model.settings.by_index)  # such a fit cannot be continued
        if old and not (refit or first.model.settings.by_index):
            _warn_of_new_rows(first.model, old, histories[key], old.length - (len(frame) if is_revised else 1))
    fitted = dict.fromkeys(fitted, 0) if starts_over else fitted
    pending = {key: each.frame(fitted[key]) for key, each in histories.items() if refit and fitted[key] < each.length}
    if not pending:
        return _tracked(estimator, histories, fitted)
    frame, goes_on = joined(pending, id_names), any(fitted.values())
    if goes_on and estimator._layout.columns == [str(column) for column in frame.columns]:
        frame = frame.set_axis(estimator._layout.columns, axis=1)  # earlier releases named all columns by text
    estimator = copy.copy(estimator).partial_fit(frame) if goes_on else clone(estimator).fit(frame)
    return _tracked(estimator, histories, {key: each.length for key, each in histories.items()})


def joined(frames: dict[Any, pd.DataFrame], id_names: Sequence[Any]) -> pd.DataFrame:
    return pd.concat(frames, names=id_names) if id_names else frames[None]


def _split(y: Any) -> Iterator[tuple[Any, Any]]:
    if not (outer := list(range(y.index.nlevels - 1)) if isinstance(y, pd.DataFrame) else []):
        yield None, y
        return
    for key, frame in y.groupby(level=outer if len(outer) > 1 else 0, sort=False, observed=True):
        yield key, frame.droplevel(outer)


def _tracked(estimator: RiccatiEstimator, histories: dict[Any, History], fitted: dict[Any, int]) -> Members:
    mean, members = estimator._model.mean, {}
    for (key, history), at in zip(histories.items(), estimator._seen.positions_of(list(histories)), strict=True):
        (level,) = mean.levels_of(Recordings.one(history.values), np.array([at]))
        members[key] = Tracker(estimator, history, fitted[key], level - mean.overall)
    return members


def _warn_of_new_rows(model: Model, before: History, after: History, start: int) -> None:
    """They spoil a forecast even if they never reach the fit."""
    pool = model.data.rows
    assert pool
    labels, more = [str(column) for column in after.columns], Jumps.of(Recordings.one(after.values[max(start, 0) :]))
    old, new = (
        [*clock_doubts(history.clock, None), *wild_jumps(jumps, model.mean.overall, labels)]
        for history, jumps in [(before, pool.jumps), (after, pool.jumps.followed_by(more))]
    )
    for message in new:
        if message[:20] not in [each[:20] for each in old]:
            warn(message)
