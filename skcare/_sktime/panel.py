"""One estimator kept in step with the histories of a panel. One series is a panel of one, under the label None."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Recordings, warn
from skcare._clock import clock_doubts
from skcare._data import wild_jumps
from skcare._estimators import RiccatiEstimator
from skcare._io import Layout, Table, with_exog
from skcare._model import Model
from skcare._moments import Jumps
from skcare._sktime.history import History
from skcare._sktime.tracking import Tracker

Members = dict[Any, Tracker]  # by the label of each series


def started(estimator: RiccatiEstimator, y: Any, X: Any = None) -> Members:
    X = X if X is not None and X.shape[1] else None
    estimator = clone(estimator).fit(y := pd.DataFrame(y), **{} if X is None else {"exog": X})
    histories = {key: History.of(frame) for key, frame in _split(y)}
    regressors = {
        key: History.of(own)
        for key, frame in _split(y)
        if (own := _exog(estimator, frame, part_of(X, key))) is not None
    }
    return _tracked(estimator, histories, regressors, {key: each.length for key, each in histories.items()})


def updated(members: Members, y: Any, id_names: Sequence[Any], refit: bool, X: Any = None) -> Members:
    """A series that is not in y stays as it is, and a new one joins."""
    first = next(iter(members.values()))
    estimator, histories = first.estimator, {key: each.history for key, each in members.items()}
    regressors = {key: each.regressors for key, each in members.items() if each.regressors}
    fitted, starts_over = {key: each.rows_fitted for key, each in members.items()}, False
    for key, frame in _split(y):
        is_labelled, frame, old = isinstance(frame, pd.DataFrame), first.history.as_next_rows(frame), histories.get(key)
        histories[key], is_revised = old.updated(frame) if old else (History.of(frame), False)
        if (own := _exog(estimator, frame, part_of(X, key) if is_labelled or X is None else np.asarray(X))) is not None:
            regressors[key], has_changed = regressors[key].updated(own) if old else (History.of(own), False)
            is_revised |= has_changed
        is_longer = fitted.setdefault(key, 0) < histories[key].length
        starts_over |= is_revised or (is_longer and first.model.settings.by_index)  # such a fit cannot be continued
        if old and not (refit or first.model.settings.by_index or first.model.moving):
            _warn_of_new_rows(first.model, old, histories[key], old.length - (len(frame) if is_revised else 1))
    fitted = dict.fromkeys(fitted, 0) if starts_over else fitted
    pending = [key for key, each in histories.items() if refit and fitted[key] < each.length]
    if not pending:
        return _tracked(estimator, histories, regressors, fitted)
    frame, goes_on = joined({key: histories[key].frame(fitted[key]) for key in pending}, id_names), any(fitted.values())
    if goes_on and estimator._layout.columns == [str(column) for column in frame.columns]:
        frame = frame.set_axis(estimator._layout.columns, axis=1)  # earlier releases named all columns by text
    beside = (
        {"exog": joined({key: regressors[key].frame(fitted[key]) for key in pending}, id_names)} if regressors else {}
    )
    estimator = copy.copy(estimator).partial_fit(frame, **beside) if goes_on else clone(estimator).fit(frame, **beside)
    return _tracked(estimator, histories, regressors, {key: each.length for key, each in histories.items()})


def part_of(X: Any, key: Any) -> Any:
    """Return the regressors of one series of a panel. Those with no outer level are common to all."""
    if X is None or key is None or X.index.nlevels == 1:
        return X
    if key not in X.index:
        raise ValueError(f"X has no rows for the series {key!r}. Pass the regressors of every series.")
    return X.xs(key, level=list(range(X.index.nlevels - 1)) if isinstance(key, tuple) else 0)


def _exog(estimator: RiccatiEstimator, frame: pd.DataFrame, X: Any) -> pd.DataFrame | None:
    """Return the regressors of these rows. X is ignored if the fit had none, as is usual in sktime."""
    if not (names := estimator._regressors):
        return None
    if X is None:
        raise ValueError(f"X is missing: the fit has the regressors {list(names)}. Pass those of the new rows.")
    table = with_exog(Table(np.zeros((len(frame), 1)), Layout(), frame.index), X, names)
    return pd.DataFrame(table.exog, frame.index, list(names))


def joined(frames: dict[Any, pd.DataFrame], id_names: Sequence[Any]) -> pd.DataFrame:
    return pd.concat(frames, names=id_names) if id_names else frames[None]


def _split(y: Any) -> Iterator[tuple[Any, Any]]:
    if not (outer := list(range(y.index.nlevels - 1)) if isinstance(y, pd.DataFrame) else []):
        yield None, y
        return
    for key, frame in y.groupby(level=outer if len(outer) > 1 else 0, sort=False, observed=True):
        yield key, frame.droplevel(outer)


def _tracked(
    estimator: RiccatiEstimator, histories: dict[Any, History], regressors: dict[Any, History], fitted: dict[Any, int]
) -> Members:
    mean, members = estimator._model.mean, {}
    for (key, history), at in zip(histories.items(), estimator._seen.positions_of(list(histories)), strict=True):
        tracker, values = Tracker(estimator, history, fitted[key], 0.0, regressors.get(key)), history.values
        if at < 0 and estimator._model.moving:
            values = values - tracker.moving_at(history.clock.labels.index(history.keys))
        members[key] = replace(tracker, level=mean.levels_of(Recordings.one(values), np.array([at]))[0] - mean.overall)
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
