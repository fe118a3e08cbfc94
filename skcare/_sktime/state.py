"""What a fitted sktime object reports and stores."""

from typing import Any

import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skcare._io import FORMAT, Calendar, Layout, State, checked_state, dump_calendar, is_time_like, load_calendar
from skcare._sktime.history import History, Storage
from skcare._sktime.tracking import Tracker


class TrackerState:
    _tracker: Tracker

    def _get_fitted_params(self) -> dict[str, Any]:
        estimator = self._tracker.estimator
        names = {*estimator._attributes(estimator._model), "H_"}
        return {name.removesuffix("_"): getattr(estimator, name) for name in sorted(names)}

    def __getstate__(self) -> State:
        """Store sktime's own bookkeeping as it is, but for its times: pandas' pickles of those do not last."""
        attributes = dict(vars(self))
        times = {name: _dump_times(attributes.pop(name)) for name, value in vars(self).items() if _holds_times(value)}
        state: State = {"format": FORMAT, "attributes": attributes, "times": list(times.items())}
        if tracker := attributes.pop("_tracker", None):
            history = tracker.history
            state["estimator"], state["rows_fitted"] = tracker.estimator, tracker.rows_fitted
            state["calendar"] = dump_calendar(history.calendar)
            state["layout"] = dict(vars(Layout.of(history.columns)))
            state["keys"], state["values"] = history.keys, history.values
        return state

    def __setstate__(self, state: State) -> None:
        attributes = checked_state(state, self)["attributes"]
        times = {name: _load_times(value) for name, value in state["times"]}
        # A newer sktime may expect attributes that an older one did not set.
        self.__dict__.update({**vars(type(self)()), **attributes, **times})
        if "estimator" in state:
            rows, columns = (
                Storage(state["keys"], state["values"], len(state["keys"])),
                Layout(**state["layout"]).header(),
            )
            history = History(load_calendar(state["calendar"]), columns, rows, rows.used)
            self._tracker = Tracker(state["estimator"], history, state["rows_fitted"])


def _holds_times(value: Any) -> bool:
    index = value.to_pandas() if isinstance(value, ForecastingHorizon) else value
    return isinstance(index, pd.Index) and len(index) > 0 and is_time_like(index)


def _dump_times(value: Any) -> State:
    is_horizon = isinstance(value, ForecastingHorizon)
    index = value.to_pandas() if is_horizon else value
    calendar = Calendar.of(index)
    assert calendar is not None
    return {
        "calendar": dump_calendar(calendar),
        "keys": calendar.keys(index),
        "has_freq": isinstance(index, pd.DatetimeIndex) and index.freq is not None,
        "is_relative": value.is_relative if is_horizon else None,
    }


def _load_times(state: State) -> Any:
    calendar = load_calendar(state["calendar"])
    index = calendar.labels(state["keys"])
    if state["has_freq"]:
        index = pd.DatetimeIndex(index, freq=calendar.step)
    return index if state["is_relative"] is None else ForecastingHorizon(index, is_relative=state["is_relative"])
