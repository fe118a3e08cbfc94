"""What a fitted estimator holds: how it is built up, published and stored."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from skcare._base import Array, counting_steps, one_of, one_voice, require_memory, warn
from skcare._checks import advice, doubts, index_doubts
from skcare._data import Settings, TooFewRowsError, lags_needed, lags_to_keep
from skcare._estimators.migrations import checked_state
from skcare._estimators.parameters import Parameters, is_by_index, own_params, read_settings
from skcare._estimators.pushing import KnownInputs, fit_with_inputs, split_off_inputs
from skcare._estimators.storage import FORMAT, State, dump_model, dump_training, load_model, load_training
from skcare._estimators.terms import fitted_about_terms, wants_terms
from skcare._fit import Model, estimation_of, require_enough_rows
from skcare._process import combinations
from skcare._tables import (
    Inputs,
    Layout,
    Table,
    TimeUnit,
    TrainingState,
    is_lazy,
    loaded,
    take_in,
    unit_of,
    with_exog,
    with_times,
)

# The n × n matrices that a fit of hundreds of series holds at its peak, as measured with nine lags.
_COPIES_TO_FIT, _COPIES_TO_WEIGH = 150, 300


class FittedState(Parameters, BaseEstimator):
    _model: Model
    _training: TrainingState
    _layout: Layout
    _inputs: KnownInputs | None = None
    _doubts: tuple[str, ...] = ()  # what the fit warned of, so that a summary does not say otherwise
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
    forcing_: Array
    gain_: Array
    forcing_names_: Array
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

    def _fit_rows(
        self,
        read: Callable[[], Table],
        exog: Any,
        earlier: TrainingState | None,
        can_wait: bool = False,
        progress: bool | None = None,
    ) -> Self:
        """Fit to the table that is read, after the `earlier` rows if any."""
        with one_voice() as said, counting_steps("weighing noises", progress):
            table = read()
            state = self._fitted_state(table, exog, earlier, can_wait, progress)
        if "_model" in state:
            state["_doubts"] = tuple(said)
        # Nothing is stored until nothing more can fail, as a warning can.
        if earlier is None:
            self.__dict__.pop("feature_names_in_", None)
            state["n_features_in_"] = table.values.shape[1]
            if table.names is not None:
                state["feature_names_in_"] = np.array(table.names, object)
        self.__dict__.update(state)
        return self

    def _fitted_state(
        self, table: Table, exog: Any, earlier: TrainingState | None, can_wait: bool, progress: bool | None
    ) -> State:
        """Take a table through the steps of a fit: settings, reduction, estimation and checks."""
        params = own_params(self, self._continuous)
        layout = self._layout if earlier else table.layout
        labels = layout.labels(table.values.shape[1])
        asked, exog = split_off_inputs(self.forcing, exog, layout, len(labels))
        table = with_exog(table, exog, self._regressors if earlier else None)
        mean_moves = wants_terms(params) or table.exog is not None or bool(earlier and earlier.rows is not None)
        if mean_moves or asked:
            table = loaded(table)

        if is_by_index(params):
            table = with_times(table)
        settings = read_settings(params, table, layout.columns)
        settings = replace(settings, start=one_of(self.start, "start", ("mean", "stationary")))
        if settings.by_index:
            table = table.timed(settings.dt, settings.time_unit)

        lags = _lags(table, settings, earlier, can_wait)
        training = take_in(table, lags, earlier, settings.group_means, progress, keeps_rows=mean_moves)
        settings = replace(settings, groups=training.leaders)
        messages = index_doubts(training.clock, table, settings)

        state: State = {}
        inputs = None
        try:
            if asked:
                refit = partial(_refitted, params=params, labels=labels, lags=lags, mean_moves=mean_moves)
                training, model, table, inputs = fit_with_inputs(asked, table, training, settings, refit)
            else:
                model = _model_of(training, settings, params, labels)
        except TooFewRowsError as error:
            if not can_wait:
                raise
            messages.append(f"The rows are kept, but there is no fit yet. {error}")
        else:
            all_rows = None if earlier or is_lazy(table.values) else table
            messages += doubts(model, labels, advice(model, training, all_rows, labels))
            state = {"_model": model, **self._attributes(model), **_recording_attributes(training, model)}
        for message in messages:
            warn(message)
        return {**state, "_training": training, "_layout": layout, "_inputs": inputs}

    @property
    def _regressors(self) -> tuple[str, ...]:
        return () if self._training.rows is None else self._training.rows.exog_names

    @property
    def _time_unit(self) -> TimeUnit:
        return unit_of(self._training.clock, self._model.settings)

    def _check_columns(self, table: Table) -> Table:
        """Return the table, under our own labels if it has those that `set_output` gives to numbered columns."""
        is_numbered = not hasattr(self, "feature_names_in_") and table.layout.container == "pandas"
        n = self.n_features_in_
        if is_numbered and table.names == tuple(Layout().labels(n)):
            own = self._layout if self._layout.container == "pandas" else Layout.of(pd.RangeIndex(n))
            table = replace(table, layout=replace(table.layout, columns=own.columns, column_levels=own.column_levels))
        validate_data(self, table.source, reset=False, skip_check_array=True)
        self._layout.require_same_columns(table.layout)
        return table

    def _attributes(self, model: Model) -> dict[str, Any]:
        """Return the public attributes. They are copies, so that editing one cannot corrupt the model."""
        settings = model.settings
        fit = model.fit
        unit = settings.dt if settings.continuous else 1
        terms = model.mean.terms
        push = model.forcing.push[:, :-1] if model.forcing else np.zeros((model.n, 0))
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
            "coef_": model.mean.coefs.values[1:].T.copy(),
            "coef_names_": np.array(terms.names, object),
            "forcing_": push / unit,
            "gain_": np.linalg.solve(fit.drift, push) if push.size else push.copy(),
            "forcing_names_": np.array(model.forcing.names if model.forcing else (), object),
            "seasons_": np.array([period * settings.dt for period, _ in terms.seasons]),
        }

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> State:
        attributes = dict(vars(self))
        state: State = {"format": FORMAT, "attributes": attributes}
        training = attributes.pop("_training", None)
        if training:
            state.update(dump_training(training), layout=dict(vars(attributes.pop("_layout"))))
        inputs = attributes.pop("_inputs", None)
        if inputs:
            state["inputs"] = {"regressors": inputs.regressors, "by_recording": list(map(tuple, inputs.by_recording))}
        model = attributes.pop("_model", None)
        if model:
            state["model"] = dump_model(model)
            for name in (*self._attributes(model), "groups_", "group_means_"):
                attributes.pop(name, None)
        return state

    def __setstate__(self, state: State) -> None:
        self.__dict__.update(checked_state(state, self)["attributes"])
        if "kept" in state:
            self._layout = Layout(**state["layout"])
            self._training = load_training(state)
        if "inputs" in state:
            inputs = state["inputs"]
            self._inputs = KnownInputs(inputs["regressors"], [Inputs(*each) for each in inputs["by_recording"]])
        if "model" in state:
            self._model = load_model(state["model"], self._training)
            self.__dict__.update(self._attributes(self._model), **_recording_attributes(self._training, self._model))


def _model_of(training: TrainingState, settings: Settings, params: dict[str, Any], labels: list[str]) -> Model:
    if training.rows is not None:  # they are kept only for a mean that moves
        return fitted_about_terms(params, training, settings, labels)
    estimation = estimation_of(training.kept, settings, training.starts(settings))
    return Model.estimate(estimation, labels)


def _refitted(
    table: Table, settings: Settings, params: dict[str, Any], labels: list[str], lags: int | None, mean_moves: bool
) -> tuple[TrainingState, Model]:
    training = take_in(table, lags, None, settings.group_means, False, keeps_rows=mean_moves)
    return training, _model_of(training, settings, params, labels)


def _lags(table: Table, settings: Settings, earlier: TrainingState | None, can_wait: bool) -> int | None:
    """Return how many lags to sum, or None to keep the values."""
    n_rows, n = table.values.shape
    if earlier is not None:
        if lags_needed(settings) > earlier.statistics.max_lag:
            raise ValueError(
                f"Only {earlier.statistics.max_lag} lags of the earlier rows were kept. Lower t, or call fit."
            )
        return earlier.statistics.max_lag
    if not (can_wait or settings.by_value) and np.isfinite(n_rows):  # a Dask array may not know its length
        require_enough_rows(n_rows, n, settings)
    copies = _COPIES_TO_WEIGH if settings.noise is None else _COPIES_TO_FIT
    require_memory(
        8 * copies * n**2, f"A fit of {n:,} series", "Fit fewer at a time. A named noise takes half as much."
    )
    return None if settings.by_value else lags_to_keep(n, settings)


def _recording_attributes(training: TrainingState, model: Model) -> dict[str, Any]:
    index = training.index if training.parents is None else training.parent_index
    firsts = slice(None) if training.leaders is None else np.unique(training.leaders)
    return {
        "groups_": None if index is None else index[firsts].to_numpy(),
        "group_means_": model.mean.levels.levels[firsts].copy() if model.settings.group_means else None,
    }
