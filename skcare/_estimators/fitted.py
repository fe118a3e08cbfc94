"""What a fitted estimator holds: how it is built up, published and stored."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from skcare._base import Array, counting_steps, one_voice, warn
from skcare._clock import UNITS, clock_doubts, closure_doubts
from skcare._data import data_of
from skcare._estimation import Settings, TooFewRowsError, lags_needed, lags_to_keep, require_enough_rows
from skcare._estimators.advice import advice
from skcare._estimators.parameters import Parameters, is_by_index, own_params, read_settings
from skcare._estimators.terms import fitted_about_terms, wants_terms
from skcare._io import (
    FORMAT,
    Layout,
    Seen,
    State,
    Table,
    checked_state,
    dump_model,
    dump_seen,
    is_lazy,
    load_model,
    load_seen,
    loaded,
    take_in,
    with_times,
)
from skcare._model import Model, doubts
from skcare._process import combinations


class FittedState(Parameters, BaseEstimator):
    _model: Model
    _seen: Seen
    _layout: Layout
    _continuous: ClassVar[bool]

    phi_: Array
    mean_: Array
    autocovariance_: Array
    noise_: Any
    t_: float
    delta_: float
    half_lives_: Array
    persistence_: Array
    measurement_error_: Array
    shrinkage_: float
    status_: str
    coef_: Array
    coef_names_: Array
    seasons_: Array
    groups_: Array | None
    group_means_: Array | None

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    @property
    def modes_(self) -> Array:
        """The weights of the combination of columns that reverts with each half-life."""
        check_is_fitted(self)
        return combinations(self._model.process)[0]

    @property
    def periods_(self) -> Array:
        """The period of each mode; infinite unless it oscillates."""
        check_is_fitted(self)
        return combinations(self._model.process)[1] * self._model.settings.dt

    def _absorb(
        self, read: Callable[[], Table], earlier: Seen | None, can_wait: bool = False, progress: bool | None = None
    ) -> Self:
        """Fit to the table that is read, after the `earlier` rows if any."""
        with one_voice(), counting_steps("weighing noises", progress):
            table = read()
            state = self._fitted_state(table, earlier, can_wait, progress)
        # Nothing is stored until nothing more can fail, as a warning can.
        if earlier is None:
            self.__dict__.pop("feature_names_in_", None)
            state["n_features_in_"] = table.values.shape[1]
            if table.names is not None:
                state["feature_names_in_"] = np.array(table.names, object)
        self.__dict__.update(state)
        return self

    def _fitted_state(self, table: Table, earlier: Seen | None, can_wait: bool, progress: bool | None) -> State:
        params = own_params(self, self._continuous)
        if keeps_rows := wants_terms(params) or table.exog is not None or bool(earlier and earlier.rows is not None):
            table = loaded(table)
        table = with_times(table) if is_by_index(params) else table
        n, layout = table.values.shape[1], self._layout if earlier else table.layout
        settings, labels = read_settings(params, table, layout.columns), layout.labels(n)
        table = table.timed(settings.dt, settings.time_unit) if settings.by_index else table
        seen = take_in(
            table, _lags(table, settings, earlier, can_wait), earlier, settings.group_means, progress, keeps_rows
        )
        step = settings.dt * UNITS[settings.time_unit] if settings.time_unit else None
        model, messages = None, list(clock_doubts(seen.clock, step)) if seen.clock and not settings.by_index else []
        if seen.clock and not settings.by_index and table.times is not None and not is_lazy(table.values):
            messages += closure_doubts(seen.clock, table.times, table.values, table.lengths)
        try:
            if keeps_rows:
                model = fitted_about_terms(params, seen, settings, labels)
            else:
                model = Model.estimate(data_of(seen.kept, settings), labels)
            at_hand = None if earlier or is_lazy(table.values) else table
            messages += doubts(model, labels, advice(model, seen, at_hand, labels))
        except TooFewRowsError as error:
            if not can_wait:
                raise
            messages.append(f"The rows are kept, but there is no fit yet. {error}")
        for message in messages:
            warn(message)
        attributes = {"_model": model, **self._attributes(model), **_recording_attributes(seen, model)} if model else {}
        return {**attributes, "_seen": seen, "_layout": layout}

    @property
    def _regressors(self) -> tuple[str, ...]:
        return () if self._seen.rows is None else self._seen.rows.exog_names

    def _check_columns(self, table: Table) -> Table:
        """Return the table, under our own labels if it has those that `set_output` gives to numbered columns."""
        is_numbered = not hasattr(self, "feature_names_in_") and table.layout.container == "pandas"
        if is_numbered and table.names == tuple(Layout().labels(n := self.n_features_in_)):
            own = self._layout if self._layout.container == "pandas" else Layout.of(pd.RangeIndex(n))
            table = replace(table, layout=replace(table.layout, columns=own.columns, column_levels=own.column_levels))
        validate_data(self, table.source, reset=False, skip_check_array=True)
        self._layout.require_same_columns(table.layout)
        return table

    def _attributes(self, model: Model) -> dict[str, Any]:
        """Return the public attributes. They are copies, so that editing one cannot corrupt the model."""
        settings, fit = model.settings, model.fit
        unit, terms = settings.dt if settings.continuous else 1, model.terms
        return {
            "phi_": model.phi.copy(),
            "mean_": model.mean.overall.copy(),
            "autocovariance_": model.gamma.copy(),
            "noise_": fit.noise.published(),
            "t_": fit.t * unit,
            "delta_": settings.delta * unit,
            "half_lives_": model.half_lives,
            "persistence_": model.persistence,
            "measurement_error_": np.sqrt(fit.noise.error),
            "shrinkage_": fit.shrinkage,
            "status_": fit.status,
            "coef_": model.moving.coefs.values[1:].T.copy() if model.moving else np.zeros((model.n, 0)),
            "coef_names_": np.array(terms.names, object),
            "seasons_": np.array([period * settings.dt for period, _ in terms.seasons]),
        }

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> State:
        attributes = dict(vars(self))
        state: State = {"format": FORMAT, "attributes": attributes}
        if seen := attributes.pop("_seen", None):
            state.update(dump_seen(seen), layout=dict(vars(attributes.pop("_layout"))))
        if model := attributes.pop("_model", None):
            state["model"] = dump_model(model)
            for name in (*self._attributes(model), "groups_", "group_means_"):
                attributes.pop(name, None)
        return state

    def __setstate__(self, state: State) -> None:
        self.__dict__.update(checked_state(state, self)["attributes"])
        if "kept" in state:
            self._layout, self._seen = Layout(**state["layout"]), load_seen(state)
        if "model" in state:
            self._model = load_model(state["model"], self._seen)
            self.__dict__.update(self._attributes(self._model), **_recording_attributes(self._seen, self._model))


def _lags(table: Table, settings: Settings, earlier: Seen | None, can_wait: bool) -> int | None:
    """Return how many lags to sum, or None to keep the values."""
    n_rows, n = table.values.shape
    if earlier is not None:
        if lags_needed(settings) > earlier.pool.max_lag:
            raise ValueError(f"Only {earlier.pool.max_lag} lags of the earlier rows were kept. Lower t, or call fit.")
        return earlier.pool.max_lag
    if not (can_wait or settings.by_value) and np.isfinite(n_rows):  # a Dask array may not know its length
        require_enough_rows(n_rows, n, settings)
    return None if settings.by_value else lags_to_keep(n, settings)


def _recording_attributes(seen: Seen, model: Model) -> dict[str, Any]:
    return {
        "groups_": None if (index := seen.index) is None else index.to_numpy(),
        "group_means_": model.mean.levels.copy() if model.settings.group_means else None,
    }
