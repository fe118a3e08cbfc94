"""What a fitted estimator holds, as one value, and the attributes that it publishes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skcare._base import Array, true_or_false
from skcare._estimators.pushing import KnownInputs
from skcare._fit import Model
from skcare._mean import Course
from skcare._tables import Exog, InputAxis, Inputs, Layout, Table, Timeline, TimeUnit, TrainingState, unit_of


@dataclass(frozen=True)
class Fitted:
    estimator: BaseEstimator  # in whose name scikit-learn checks the columns
    model: Model
    training: TrainingState
    layout: Layout
    inputs: KnownInputs | None

    @property
    def regressors(self) -> tuple[str, ...]:
        return self.training.regressors

    @property
    def timeline(self) -> Timeline:
        return self.training.timeline(self.model.settings)

    @property
    def time_unit(self) -> TimeUnit:
        return unit_of(self.training.clock, self.model.settings)

    @property
    def input_axis(self) -> InputAxis:
        assert self.model.forcing
        return InputAxis.of(self.training.clock, self.model.settings, self.model.forcing.names)

    def split_exog(self, exog: Any, may_be_list: bool = False) -> tuple[Exog | None, Exog | None]:
        """Return the plain regressors and the inputs, as far as the fit has any."""
        exog = Exog.read(exog, self.inputs.regressors if self.inputs else self.regressors, may_be_list)
        return exog.split(self.input_axis.names) if self.inputs else (exog, None)

    def response(self, course: Course, inputs: list[Inputs]) -> Array:
        """Return that of these recordings to the course of their inputs, each from its own start."""
        model = self.model
        starts = np.zeros((len(course.spans), model.n))
        starts[course.is_first] = [own.start + np.zeros(model.n) for own in inputs]
        kicks = course._replace(values=starts / course.spans[:, None])
        return model.response(course) + kicks.response(model.fit.drift, np.eye(model.n), model.settings.continuous)

    def forecasting(self, combine: Any) -> Model:
        return self.model if true_or_false(combine, "combine") else self.model.uncombined


def checked_columns(estimator: BaseEstimator, layout: Layout, table: Table) -> Table:
    """Return the table, under the fit's labels if it has those that `set_output` gives to numbered columns."""
    is_numbered = not hasattr(estimator, "feature_names_in_") and table.layout.container == "pandas"
    n = estimator.n_features_in_
    if is_numbered and table.names == tuple(Layout().labels(n)):
        own = layout if layout.container == "pandas" else Layout.of(pd.RangeIndex(n))
        table = replace(table, layout=replace(table.layout, columns=own.columns, column_levels=own.column_levels))
    validate_data(estimator, table.source, reset=False, skip_check_array=True)
    layout.require_same_columns(table.layout)
    return table


def attributes_of(model: Model, training: TrainingState) -> dict[str, Any]:
    """Return the public attributes. They are copies, so that editing one cannot corrupt the model."""
    settings = model.settings
    fit = model.fit
    unit = settings.dt if settings.continuous else 1
    terms = model.mean.terms
    push = model.forcing.push[:, :-1] if model.forcing else np.zeros((model.n, 0))
    groups = training.index if training.parents is None else training.parent_index
    firsts = slice(None) if training.leaders is None else np.unique(training.leaders)
    own: dict[str, Any] = {"theta_": fit.drift.copy()}
    if settings.continuous:
        own = {"H_": fit.drift / settings.dt, "dt_": settings.dt, "time_unit_": settings.time_unit}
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
        "trend_": terms.degree,
        "breaks_": _labels_of_breaks(model, training),
        "structure_": settings.structure.name,
        "seasons_": np.array([period * settings.dt for period, _ in terms.seasons]),
        "groups_": None if groups is None else groups[firsts].to_numpy(),
        "group_means_": model.mean.levels.levels[firsts].copy() if settings.group_means else None,
        **own,
    }


def _labels_of_breaks(model: Model, training: TrainingState) -> Array:
    breaks = model.mean.terms.breaks
    if not breaks or training.rows is None:
        return np.zeros(0)
    timeline = training.timeline(model.settings)
    times = timeline.times(training.rows.keys)
    keys = np.array([training.rows.keys[times >= time - 1e-9].min() for time, _ in breaks])
    return np.array(timeline.grid.labels.index(keys).tolist())


def outliers_of(training: TrainingState, layout: Layout) -> pd.DataFrame:
    """Return each value that was set aside and its column, under its label."""
    outliers = training.outliers
    if outliers is None:
        return pd.DataFrame({"column": np.zeros(0, object), "value": np.zeros(0)})
    index = training.clock.labels.index(outliers.keys) if training.clock else pd.Index(outliers.ages)
    if training.index is not None:
        ids = training.index[outliers.owners]
        index = pd.MultiIndex.from_arrays([*map(ids.get_level_values, range(ids.nlevels)), index])
    names = layout.names(len(layout.columns)) if layout.columns else pd.RangeIndex(outliers.columns.max() + 1)
    return pd.DataFrame({"column": names[outliers.columns].tolist(), "value": outliers.values}, index)


def last_z_scores(model: Model) -> Array:
    """Return how far each column's last row lies from its mean, in its standard deviations; NaN if that is missing."""
    rows = model.recent
    last = rows.values[rows.times.searchsorted(rows.times[-1])]  # an empty row may mark the end again
    return last / np.sqrt(model.gamma[0].diagonal()).clip(1e-300)
