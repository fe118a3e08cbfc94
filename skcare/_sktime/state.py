"""What a fitted sktime object reports and stores."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from sktime.forecasting.base import ForecastingHorizon

from skcare._estimators import FORMAT, State, checked_state, dump_labels, dump_offset, load_labels
from skcare._sktime.history import History
from skcare._sktime.tracker import Tracker
from skcare._tables import Labels, Layout, is_time_like


class TrackerState:
    _tracker: Tracker

    def _get_fitted_params(self) -> dict[str, Any]:
        estimator = self._tracker.estimator
        names = {name for name in vars(estimator) if name.endswith("_") and not name.endswith("_in_")}
        return {
            name[:-1]: getattr(estimator, name) for name in sorted({*names, "H_", "modes_", "periods_", "outliers_"})
        }

    def __getstate__(self) -> State:
        """Store sktime's own bookkeeping as it is, but for its times: pandas' pickles of those do not last."""
        attributes = dict(vars(self))
        times = {name: _dump_times(attributes.pop(name)) for name, value in vars(self).items() if _holds_times(value)}
        state: State = {"format": FORMAT, "attributes": attributes, "times": list(times.items())}
        tracker = attributes.pop("_tracker", None)
        if tracker:
            histories = [(key, _dump_history(each)) for key, each in tracker.histories.items()]
            state.update(estimator=tracker.estimator, histories=histories, id_names=tracker.id_names)
        return state

    def __setstate__(self, state: State) -> None:
        attributes = checked_state(state, self)["attributes"]
        times = {name: _load_times(value) for name, value in state["times"]}
        # A newer sktime may expect attributes that an older one did not set.
        ours = next(cls for cls in type(self).__mro__ if cls.__module__.startswith("skcare."))
        self.__dict__.update({**vars(ours()), **attributes, **times})
        if "estimator" in state:
            histories = {key: _load_history(each) for key, each in state["histories"]}
            self._tracker = Tracker(state["estimator"], histories, state["id_names"])


def _dump_history(history: History) -> State:
    frames = {name: _dump_frame(getattr(history, name)) for name in ("y", "X", "errors")}
    return {**frames, "freq": dump_offset(history.freq)}


def _load_history(state: State) -> History:
    y, X, errors = (_load_frame(state[name]) for name in ("y", "X", "errors"))
    return History(y, X, errors, to_offset(state["freq"]))


def _dump_frame(frame: pd.DataFrame | None) -> State | None:
    if frame is None:
        return None
    labels = Labels.of(frame.index)
    keys = np.array(labels.keys(frame.index))
    layout = dict(vars(Layout.of(frame.columns)))
    return {"labels": dump_labels(labels), "keys": keys, "layout": layout, "values": frame.to_numpy()}


def _load_frame(state: State | None) -> Any:
    if state is None:
        return None
    index = load_labels(state["labels"]).index(state["keys"])
    return pd.DataFrame(state["values"], index, Layout(**state["layout"]).header())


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
