"""What a fitted estimator holds: how it is built up, published and stored."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skcare._base import Array, warn
from skcare._estimation import TooFewRowsError, lags_needed, lags_to_keep
from skcare._estimators.parameters import read_settings
from skcare._io import (
    FORMAT,
    UNITS,
    Calendar,
    Layout,
    State,
    Table,
    checked_state,
    dump_calendar,
    dump_model,
    dump_moments,
    load_calendar,
    load_model,
    load_moments,
    spacing_doubts,
    summarize,
)
from skcare._model import Model, doubts
from skcare._moments import Moments


class FittedState(BaseEstimator):
    _model: Model
    _moments: Moments
    _layout: Layout
    _calendar: Calendar | None

    phi_: Array
    mean_: Array
    autocovariance_: Array
    noise_: Any
    t_: float
    delta_: float
    half_lives_: Array
    persistence_: Array
    measurement_error_: Array
    status_: str

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _absorb(
        self, table: Table, earlier: Moments | None, can_wait: bool = False, progress: bool | None = None
    ) -> Self:
        """Fit to the table, after the `earlier` rows if any."""
        n = table.values.shape[1]
        settings, labels = read_settings(self.get_params(deep=False), n), table.layout.labels(n)
        if earlier is None:
            calendar, moments = Calendar.of(table.times), summarize(table, lags_to_keep(n, settings), progress)
        elif lags_needed(settings) > earlier.max_lag:
            raise ValueError(f"Only {earlier.max_lag} lags of the earlier rows were kept. Lower t, or call fit.")
        else:
            calendar = self._calendar.followed_by(table.times) if self._calendar else Calendar.of(table.times)
            moments = earlier.followed_by(summarize(table, earlier.max_lag, progress))
        step = settings.dt * UNITS[settings.time_unit] if settings.time_unit else None
        model, messages = None, list(spacing_doubts(table.times, step))
        try:
            model = Model.estimate(moments, settings, labels)
            messages += doubts(model, labels)
        except TooFewRowsError as error:
            if not can_wait:
                raise
            messages.append(f"The rows are kept, but there is no fit yet. {error}")
        for message in messages:
            warn(message)
        # Nothing is stored until nothing more can fail.
        if earlier is None:
            validate_data(self, table.source, skip_check_array=True)
            self._layout = table.layout
        self._moments, self._calendar = moments, calendar
        if model is not None:
            self._model = model
            self.__dict__.update(self._attributes(model))
        return self

    def _attributes(self, model: Model) -> dict[str, Any]:
        """Return the public attributes. They are copies, so that editing one cannot corrupt the model."""
        settings, fit = model.settings, model.fit
        unit = settings.dt if settings.continuous else 1
        return {
            "phi_": model.phi.copy(),
            "mean_": model.mean.copy(),
            "autocovariance_": model.gamma.copy(),
            "noise_": fit.noise.published(),
            "t_": fit.t * unit,
            "delta_": settings.delta * unit,
            "half_lives_": model.half_lives,
            "persistence_": model.persistence,
            "measurement_error_": np.sqrt(fit.noise.error),
            "status_": fit.status,
        }

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> State:
        attributes = dict(vars(self))
        state: State = {"format": FORMAT, "attributes": attributes}
        if "_moments" in attributes:
            calendar = attributes.pop("_calendar")
            state["calendar"] = calendar and dump_calendar(calendar)
            state["layout"] = dict(vars(attributes.pop("_layout")))
            state["moments"] = dump_moments(attributes.pop("_moments"))
        if model := attributes.pop("_model", None):
            state["model"] = dump_model(model)
            for name in self._attributes(model):
                attributes.pop(name, None)
        return state

    def __setstate__(self, state: State) -> None:
        self.__dict__.update(checked_state(state, self)["attributes"])
        if "moments" in state:
            self._calendar = state["calendar"] and load_calendar(state["calendar"])
            self._layout, self._moments = Layout(**state["layout"]), load_moments(state["moments"])
        if "model" in state:
            self._model = load_model(state["model"], self._moments)
            self.__dict__.update(self._attributes(self._model))
