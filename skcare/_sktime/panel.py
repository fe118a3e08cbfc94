"""One estimator kept in step with the histories of a panel. One series is a panel of one, under the label None."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Recordings, warn
from skcare._checks import clock_doubts, wild_value_doubts
from skcare._data import Jumps
from skcare._estimators import RiccatiEstimator
from skcare._fit import Model
from skcare._sktime.history import History
from skcare._sktime.tracking import Tracker
from skcare._tables import Grid, Inputs, Layout, Table, inputs_beside, read_table, with_errors, with_exog

Members = dict[Any, Tracker]  # by the label of each series


def started(estimator: RiccatiEstimator, y: Any, X: Any = None, errors: Any = None) -> Members:
    beside = {"exog": X if X is not None and X.shape[1] else None, "errors": errors}
    y = pd.DataFrame(y)
    estimator = clone(estimator).fit(y, **_given(beside))
    errors = _errors(estimator, y, errors)
    members = {}
    for key, frame in _split(y):
        parts = (frame, _exog(estimator, frame, part_of(X, key)), part_of(errors, key))
        history, regressors, own_errors = (None if part is None else History.of(part) for part in parts)
        assert history
        members[key] = Tracker(estimator, history, history.length, 0.0, regressors, own_errors)
    if estimator._inputs:
        known = estimator._inputs.by_recording
        members = {key: replace(each, inputs=own) for (key, each), own in zip(members.items(), known, strict=True)}
    return _tracked(estimator, members)


def updated(
    members: Members, y: Any, id_names: Sequence[Any], refit: bool, X: Any = None, errors: Any = None
) -> Members:
    """A series that is not in y stays as it is, and a new one joins."""
    first = next(iter(members.values()))
    members = dict(members)
    starts_over = False
    estimator = first.estimator
    settings = first.model.settings
    keeps_no_sums = settings.by_index or settings.by_value or estimator._inputs is not None
    is_labelled = isinstance(y, pd.DataFrame)
    y = y if isinstance(y, pd.DataFrame) else first.history.as_next_rows(y)
    if errors is not None and first.errors is None:
        raise ValueError("The fit had no errors, so these cannot be used. Leave them out, or pass them to fit too.")
    is_typical = errors is None
    errors = _errors(estimator, y, errors)
    for key, frame in _split(y):
        frame = first.history.as_next_rows(frame)
        old = members.get(key)
        own_X = part_of(X, key) if is_labelled or X is None else np.asarray(X)
        exog = _exog(estimator, frame, own_X)
        own_errors = None if errors is None else first.history.as_next_rows(part_of(errors, key))
        if is_typical and own_errors is not None and old and old.errors:  # rows that were seen keep theirs
            own_errors = old.errors.frame().reindex(own_errors.index).fillna(own_errors)
        before = (old.history, old.regressors, old.errors) if old else (None, None, None)
        found = [_continued(*pair) for pair in zip(before, (frame, exog, own_errors), strict=True)]
        history, regressors, own_errors = [each for each, _ in found]
        is_revised = any(each for _, each in found)
        assert history
        members[key] = Tracker(estimator, history, old.rows_fitted if old else 0, 0.0, regressors, own_errors)
        if estimator._inputs:
            members[key] = replace(members[key], inputs=_inputs(estimator, frame, own_X, old))
        is_longer = members[key].rows_fitted < history.length
        starts_over |= is_revised or (is_longer and keeps_no_sums)
        if old and not (refit or keeps_no_sums or first.model.mean.moves):
            _warn_of_new_rows(first.model, old.history, history, old.history.length - (len(frame) if is_revised else 1))
    members = {key: replace(each, rows_fitted=0) for key, each in members.items()} if starts_over else members
    pending = {key: each for key, each in members.items() if refit and each.rows_fitted < each.history.length}
    if not pending:
        return _tracked(estimator, members)
    frame, beside = unfitted_rows(pending, id_names)
    goes_on = any(each.rows_fitted for each in members.values())
    if goes_on and estimator._layout.columns == [str(column) for column in frame.columns]:
        frame = frame.set_axis(estimator._layout.columns, axis=1)  # earlier releases named all columns by text
    estimator = copy.copy(estimator).partial_fit(frame, **beside) if goes_on else clone(estimator).fit(frame, **beside)
    return _tracked(estimator, {key: replace(each, rows_fitted=each.history.length) for key, each in members.items()})


def unfitted_rows(members: Members, id_names: Sequence[Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return them as an estimator takes them, with what goes beside."""

    def frame(part: str) -> pd.DataFrame | None:
        own = {key: getattr(each, part).frame(each.rows_fitted) for key, each in members.items() if getattr(each, part)}
        return joined(own, id_names) if own else None

    exog = frame("regressors")
    if any(each.inputs for each in members.values()):
        exog = joined({key: _all_regressors(each) for key, each in members.items()}, id_names)
    return frame("history"), _given({"exog": exog, "errors": frame("errors")})


def _all_regressors(tracker: Tracker) -> pd.DataFrame:
    """Return the inputs at their own times, with the plain regressors beside them."""
    estimator, inputs = tracker.estimator, tracker.inputs
    assert inputs
    assert estimator._inputs
    frame = pd.DataFrame(
        inputs.values, tracker.history.clock.labels.index(inputs.keys), list(estimator._input_axis.names)
    )
    if tracker.regressors:
        frame = frame.join(tracker.regressors.frame(), how="outer")
    return frame[list(estimator._inputs.regressors)]


def _inputs(estimator: RiccatiEstimator, frame: pd.DataFrame, X: Any, old: Tracker | None) -> Inputs:
    """Return the inputs so far, with those of these rows."""
    if old is None or old.inputs is None:
        raise ValueError("With forcing, a new series cannot join by update. Call fit on the whole panel.")
    table = Table(np.zeros((len(frame), 1)), Layout(), frame.index, frame.index)
    return old.inputs.revised_by(inputs_beside(estimator._split_exog(X)[1], table, estimator._input_axis)[0])


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    """A subclass's fit may know nothing of the others."""
    return {name: value for name, value in arguments.items() if value is not None}


def _continued(history: History | None, frame: pd.DataFrame | None) -> tuple[History | None, bool]:
    if frame is None:
        return history, False
    return history.updated(frame) if history else (History.of(frame), False)


def _errors(estimator: RiccatiEstimator, y: pd.DataFrame, errors: Any) -> pd.DataFrame | None:
    """Return the standard errors of these rows, if the fit has any. By default they are its typical ones."""
    usual = estimator._model.data.usual_variances
    if usual is None or (errors is None and not usual.any()):
        return None
    table = with_errors(Table(read_table(y.reset_index(drop=True)).values, Layout.of(y.columns), y.index), errors)
    variances = usual + np.zeros(y.shape) if table.variances is None else table.variances
    return pd.DataFrame(np.sqrt(variances), y.index, y.columns)


def part_of(X: Any, key: Any) -> Any:
    """Return the rows of one series of a panel. A table with no outer level is common to all."""
    if X is None or key is None or X.index.nlevels == 1:
        return X
    if key not in X.index:
        raise ValueError(f"X has no rows for the series {key!r}. Pass the regressors of every series.")
    return X.xs(key, level=list(range(X.index.nlevels - 1)) if isinstance(key, tuple) else 0)


def _exog(estimator: RiccatiEstimator, frame: pd.DataFrame, X: Any) -> pd.DataFrame | None:
    """Return the regressors of these rows. X is ignored if the fit had none, as is usual in sktime."""
    names = estimator._regressors
    if not names:
        return None
    if X is None:
        raise ValueError(f"X is missing: the fit has the regressors {list(names)}. Pass those of the new rows.")
    table = with_exog(Table(np.zeros((len(frame), 1)), Layout(), frame.index), estimator._split_exog(X)[0], names)
    return pd.DataFrame(table.exog, frame.index, list(names))


def joined(frames: dict[Any, pd.DataFrame], id_names: Sequence[Any]) -> pd.DataFrame:
    return pd.concat(frames, names=id_names) if id_names else frames[None]


def _split(y: Any) -> Iterator[tuple[Any, Any]]:
    outer = list(range(y.index.nlevels - 1)) if isinstance(y, pd.DataFrame) else []
    if not outer:
        yield None, y
        return
    for key, frame in y.groupby(level=outer if len(outer) > 1 else 0, sort=False, observed=True):
        yield key, frame.droplevel(outer)


def _tracked(estimator: RiccatiEstimator, members: Members) -> Members:
    mean = estimator._model.mean.levels
    found = {}
    for (key, each), at in zip(members.items(), estimator._training.positions_of(list(members)), strict=True):
        tracker = replace(each, estimator=estimator, history=each.history.on(panel_grid(estimator, key)), level=0.0)
        values = tracker.history.values
        if at < 0 and estimator._model.mean.moves:
            values = values - tracker.moving_at(tracker.history.clock.labels.index(tracker.history.keys))
        found[key] = replace(tracker, level=mean.levels_of(Recordings.one(values), np.array([at]))[0] - mean.overall)
    return found


def panel_grid(estimator: RiccatiEstimator, key: Any) -> Grid | None:
    clock = estimator._training.clock
    return clock.grid if clock and key is not None and not estimator._model.settings.by_index else None


def _warn_of_new_rows(model: Model, before: History, after: History, start: int) -> None:
    """They spoil a forecast even if they never reach the fit."""
    statistics = model.data.rows
    assert statistics
    labels = [str(column) for column in after.columns]
    more = Jumps.of(Recordings.one(after.values[max(start, 0) :]))
    old, new = (
        [*clock_doubts(history.clock, None), *wild_value_doubts(jumps, model.mean.overall, labels)]
        for history, jumps in [(before, statistics.jumps), (after, statistics.jumps.followed_by(more))]
    )
    for message in new:
        if message[:20] not in [each[:20] for each in old]:
            warn(message)
