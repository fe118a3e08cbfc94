"""What a fitted sktime object reports and stores."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skcare._estimators import (
    FORMAT,
    State,
    checked_state,
    dump_clock,
    dump_labels,
    dump_offset,
    load_clock,
    load_labels,
)
from skcare._sktime.history import History, Storage
from skcare._sktime.panel import Members, panel_grid
from skcare._sktime.tracking import Tracker
from skcare._tables import Inputs, Labels, Layout, is_time_like


class TrackerState:
    _members: Members

    @property
    def _tracker(self) -> Tracker:
        """That of the one series, or of the first in a pooled panel."""
        return next(iter(self._members.values()))

    def _get_fitted_params(self) -> dict[str, Any]:
        estimator = self._tracker.estimator
        names = {*estimator._attributes(estimator._model), "H_", "modes_", "periods_", "groups_", "group_means_"}
        return {name.removesuffix("_"): getattr(estimator, name) for name in sorted(names)}

    def __getstate__(self) -> State:
        """Store sktime's own bookkeeping as it is, but for its times: pandas' pickles of those do not last."""
        attributes = dict(vars(self))
        times = {name: _dump_times(attributes.pop(name)) for name, value in vars(self).items() if _holds_times(value)}
        state: State = {"format": FORMAT, "attributes": attributes, "times": list(times.items())}
        members = attributes.pop("_members", None)
        if members:
            state.update(estimator=self._tracker.estimator, members=[_dump_member(*pair) for pair in members.items()])
        return state

    def __setstate__(self, state: State) -> None:
        attributes = checked_state(state, self)["attributes"]
        times = {name: _load_times(value) for name, value in state["times"]}
        # A newer sktime may expect attributes that an older one did not set.
        ours = next(cls for cls in type(self).__mro__ if cls.__module__.startswith("skcare."))
        self.__dict__.update({**vars(ours()), **attributes, **times})
        if "estimator" in state:
            self._members = {own["id"]: _load_member(own, state["estimator"]) for own in state["members"]}


def _dump_member(key: Any, tracker: Tracker) -> State:
    history = tracker.history
    rows = {"keys": history.keys, "rows": history.rows, "values": history.values, "rows_fitted": tracker.rows_fitted}
    rows["regressors"], rows["errors"] = (each and each.values for each in (tracker.regressors, tracker.errors))
    rows["inputs"] = tracker.inputs and tuple(tracker.inputs)
    layout = dict(vars(Layout.of(history.columns)))
    return {"id": key, "level": tracker.level, "clock": dump_clock(history.clock), "layout": layout, **rows}


def _load_member(state: State, estimator: Any) -> Tracker:
    rows = Storage(state["keys"], state["rows"], state["values"], len(state["keys"]))
    history = History(load_clock(state["clock"]), Layout(**state["layout"]).header(), rows, rows.used)

    def beside(name: str, columns: pd.Index) -> History | None:
        values = state.get(name)
        if values is None:  # formats before 7 have none
            return None
        return replace(history, columns=columns, storage=Storage(rows.keys.copy(), rows.rows.copy(), values, rows.used))

    parts = beside("regressors", pd.Index(estimator._regressors)), beside("errors", history.columns)
    history = history.on(panel_grid(estimator, state["id"]))
    inputs = state.get("inputs")  # formats before 9 have none
    return Tracker(estimator, history, state["rows_fitted"], state["level"], *parts, inputs and Inputs(*inputs))


def _holds_times(value: Any) -> bool:
    index = value.to_pandas() if isinstance(value, ForecastingHorizon) else value
    return isinstance(index, pd.Index) and len(index) > 0 and is_time_like(index)


def _dump_times(value: Any) -> State:
    is_horizon = isinstance(value, ForecastingHorizon)
    index = value.to_pandas() if is_horizon else value
    labels = Labels.of(index)
    return {
        "labels": dump_labels(labels),
        "keys": np.array(labels.keys(index)),
        "freq": dump_offset(index.freq) if isinstance(index, pd.DatetimeIndex) else None,
        "is_relative": value.is_relative if is_horizon else None,
    }


def _load_times(state: State) -> Any:
    index = load_labels(state["labels"]).index(state["keys"])
    if state["freq"] is not None:
        index = pd.DatetimeIndex(index, freq=state["freq"])
    return index if state["is_relative"] is None else ForecastingHorizon(index, is_relative=state["is_relative"])
