"""A fitted model applied to a table."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcare._base import Array, Points, Recordings, true_or_false, warn
from skcare._estimators.fitted import FittedState
from skcare._estimators.scenarios import Outlook
from skcare._fit import Model
from skcare._mean import Course
from skcare._tables import (
    Grid,
    Horizon,
    InputAxis,
    Inputs,
    Layout,
    Table,
    Timeline,
    clock_of,
    exog_ahead,
    inputs_ahead,
    inputs_beside,
    labels_ahead,
    last_labels_of,
    later_by,
    read_steps,
    read_table,
    read_times_ahead,
    require_placed,
    split_exog,
    times_ahead,
    with_errors,
    with_exog,
    with_times,
    wrap_forecasts,
)

RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


class Centred(NamedTuple):
    """A table less its mean."""

    points: Points
    levels: Array  # by recording
    times: Array | None  # of the rows, if the mean moves
    terms: Array | None


class Origin(NamedTuple):
    """The rows from which a forecast goes on."""

    past: Centred
    layout: Layout
    ids: pd.Index | None
    end: tuple[Grid, Array] | None  # the grid, and each recording's last key
    exog: Recordings | None = None
    last_labels: list[str] | None = None  # if they spell no times
    is_given: bool = False  # whether the rows and their regressors came with the call
    inputs: list[Inputs] | None = None
    axis: InputAxis | None = None

    def of_latest(self, parents: pd.Index | None) -> "Origin":
        """A group goes on from the last of its recordings."""
        if parents is None or self.ids is None:
            return self
        latest = np.array(list({label: k for k, label in enumerate(parents.tolist())}.values()))
        points, levels, times, terms = self.past
        if times is not None and terms is not None:
            times, terms = (Recordings(each, points.lengths).chosen(latest).values for each in (times, terms))
        is_in_index = None not in parents.names and set(parents.names) <= set(self.ids.names)
        return self._replace(
            past=Centred(points.chosen(latest), levels[latest], times, terms),
            ids=(self.ids if is_in_index and parents.has_duplicates else parents)[latest],
            end=self.end and (self.end[0], self.end[1][latest]),
            inputs=self.inputs and [self.inputs[k] for k in latest],
            exog=self.exog and self.exog.chosen(latest),
            last_labels=self.last_labels and [self.last_labels[k] for k in latest],
        )


class Applying(FittedState):
    def _read(
        self,
        X: Any,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        last: int | None = None,
        is_longer: bool = False,
    ) -> Table:
        check_is_fitted(self)
        if X is None or np.isscalar(X):
            raise ValueError(f"X must be the series; got {X!r}. Pass them, and check the order of the arguments.")
        table = with_errors(self._check_columns(read_table(X, groups, last)), errors)
        exog, frames = self._split_exog(exog)
        table = with_exog(table, exog, self._regressors, is_longer)
        training = self._training
        settings = self._model.settings
        if len(training.ids) > 1 and table.groups is None and len(table.values) == training.kept.lengths.sum():
            warn("X has as many rows as all the recordings of the fit, but is taken as one series. Pass groups again.")
        if table.variances is None:
            table = replace(table, variances=self._model.data.usual_variances)
        if settings.by_index:
            table = with_times(table).timed(settings.dt, settings.time_unit)
        else:
            table = table.placed(training.clock)
        return table if frames is None else self._with_response(table, frames, is_longer)

    def _split_exog(self, exog: Any) -> tuple[Any, Any]:
        """Return the plain regressors, and the inputs if the fit has any."""
        if self._inputs is None:
            return exog, None
        return split_exog(exog, self._inputs.regressors, self._input_axis.names)

    @property
    def _input_axis(self) -> InputAxis:
        if self._model.forcing is None:  # a notebook reads every attribute
            raise AttributeError("The fit has no inputs.")
        return InputAxis.of(self._training.clock, self._model.settings, self._model.forcing.names)

    def _input_axis_of(self, table: Table) -> InputAxis:
        """Rows that are not labelled as the fit's were go by a clock of their own."""
        axis = self._input_axis
        if table.times is not None and self._training.clock and axis.grid.labels.accepts(table.times):
            return axis
        return InputAxis.of(clock_of(table), axis.settings, axis.names)

    def _with_response(self, table: Table, frames: Any, is_longer: bool) -> Table:
        """The inputs of the fit serve as the warm-up of a recording that goes on from it."""
        assert self._inputs
        axis = self._input_axis_of(table)
        inputs = inputs_beside(frames, table, axis, is_longer)
        if self._training.clock and axis.grid is self._input_axis.grid:
            positions = self._own_positions(table)
            known = self._inputs.by_recording
            inputs = [own if at < 0 else own.after(known[at]) for own, at in zip(inputs, positions, strict=True)]
        courses = [axis.course(own, own.rows[-length:]) for own, length in zip(inputs, table.lengths, strict=True)]
        return replace(table, inputs=inputs, pushed=self._model.response(Course.joined(courses)))

    def _own_positions(self, table: Table) -> Array:
        """Return the same as `_positions`, but with no other recording of a group to stand in for a new one."""
        if table.groups and table.groups.ids is not None and self._training.parents:
            return self._training.positions_of(table.groups.ids.tolist())
        return self._positions(table)

    def _course_ahead(self, origin: Origin, ahead: Array, labels: Callable[[], pd.Index], frames: Any) -> Course:
        """Return the inputs' course, wanted at each recording's end and then at its steps."""
        assert origin.inputs
        assert origin.axis
        axis, inputs = origin.axis, origin.inputs
        if axis.settings.by_index:
            keys = every = np.split(axis.grid.labels.keys(labels()), len(inputs))
        else:
            every = [axis.grid.keys_after(own.rows[-1], np.arange(1, ahead.max() + 1, dtype=int)) for own in inputs]
            keys = [own[steps.astype(int) - 1] for own, steps in zip(every, ahead, strict=True)]
        if not origin.is_given:
            inputs = inputs_ahead(frames, inputs, every, origin.ids, axis)
        courses = [
            axis.course(own._replace(rows=np.union1d(own.rows, due)), np.append(own.rows[-1], wanted))
            for own, due, wanted in zip(inputs, every, keys, strict=True)
        ]
        return Course.joined(courses)

    def _read_in_sample(self, X: Any, groups: Any, errors: Any, exog: Any) -> Table:
        if X is None:
            check_is_fitted(self)
            raise ValueError("Pass X to forecast each of its rows, or fh to forecast beyond the training series.")
        return self._read(X, groups, errors, exog)

    def _positions(self, table: Table) -> Array:
        """Return which of the fit's recordings each of the table's is, or -1."""
        groups = table.groups
        training = self._training
        if groups and groups.ids is not None:
            return training.positions_in(groups)
        if len(table.lengths) == len(training.ids) == 1:
            return np.zeros(1, int)
        return training.positions_of([None]) if groups is None else np.full(len(table.lengths), -1)

    @property
    def _timeline(self) -> Timeline:
        return self._training.timeline(self._model.settings)

    def _placed(self, table: Table) -> tuple[Array, Array | None]:
        """Return each row's time for the mean. If that is a guess, also the values that the series should have."""
        rows = self._training.rows
        if rows is None or not self._model.mean.terms.needs_time:
            return np.zeros(len(table.values)), None
        return rows.place(table, self._timeline, self._positions(table))

    def _terms_at(self, times: Array, exog: Array | None, known: Array | None = None) -> Array:
        """`known` are the times of consecutive rows, by default these."""
        model = self._model
        return self._training.terms_at(model.mean.terms, model.settings, times, exog, times if known is None else known)

    def _terms_ahead(self, past: Array, last: Array, horizon: Horizon, exog: Array | None) -> Array:
        """Return the terms of a forecast, end to end. `past` has the rows' times, and `last` each recording's last.

        A step is one unit of time, as labels that jitter cannot be foreseen. Only in a working week do the labels know
        better, since they show the holidays.
        """
        timeline, labels = self._timeline, horizon.labels
        times = (last[:, None] + horizon.steps).ravel()
        if (
            horizon.end
            and timeline.grid.is_open is not None
            and labels is not None
            and timeline.grid.labels.accepts(labels)
        ):
            times = timeline.times(timeline.grid.labels.keys(labels))
        is_every_step = horizon.steps.max() == horizon.steps.shape[1]
        return self._terms_at(times, exog, np.append(past, times) if is_every_step else past)

    def _centred(self, table: Table) -> Centred:
        points = table.points
        if table.inputs:
            points = replace(points, values=points.values - table.pushed)
        mean = self._model.mean
        times = terms = None
        if mean.moves:
            times, expected = self._placed(table)
            require_placed(table, points.values, expected)
            terms = self._terms_at(times, table.exog)
            points = replace(points, values=points.values - mean.at(terms))
        shown = points  # the values that give a new recording its level
        if self._model.settings.group_means and self._model.data.observed.rests_on_complete_rows:
            shown = points.with_complete_rows()
        levels = mean.levels.levels_of(shown, self._positions(table), table.leaders)
        return Centred(points.less(levels), levels, times, terms)

    def _forecasting(self, combine: Any) -> Model:
        check_is_fitted(self)
        return self._model if true_or_false(combine, "combine") else self._model.uncombined

    def _outlook(
        self, X: Any, fh: Any, groups: Any, errors: Any, exog: Any
    ) -> tuple[Outlook, Array, Callable[[Array], Any]]:
        """Return what a forecast needs, its level with any response to inputs, and what labels its values."""
        origin = self._fitted_origin(groups, errors) if X is None else self._origin_in(X, groups, errors, exog)
        past = origin.past
        exog, frames = self._split_exog(exog)
        ahead, wanted, labels = self._ahead(origin, fh, exog)
        levels = past.levels[:, None]
        course = None
        if frames is not None:
            course = self._course_ahead(origin, ahead, labels, frames)
            response = self._model.response(course).reshape(len(ahead), -1, self._model.n)
            levels = levels + response[:, 1:]
        wrap = partial(wrap_forecasts, labels=labels, layout=origin.layout, ids=origin.ids)
        return Outlook(past.points, ahead, past.terms, wanted, course), levels, wrap

    def _fitted_origin(self, groups: Any, errors: Any) -> Origin:
        if errors is not None or groups is not None:
            raise ValueError("errors and groups describe X. Pass X too, or leave them out.")
        training, model, rows = self._training, self._model, self._training.rows
        past = Centred(model.recent, model.mean.levels.levels, None, None)
        origin = Origin(past, self._layout, training.index, training.end)
        if self._inputs:
            origin = origin._replace(inputs=self._inputs.by_recording, axis=self._input_axis)
        if rows is not None:
            origin = origin._replace(exog=Recordings(rows.exog, rows.lengths), last_labels=rows.last_labels)
        if rows is not None and model.mean.design:
            past = past._replace(times=self._timeline.times(rows.keys), terms=model.mean.design.terms)
        return origin._replace(past=past).of_latest(training.parent_index)

    def _origin_in(self, X: Any, groups: Any, errors: Any, exog: Any) -> Origin:
        settings = self._model.settings
        keeps_rows = self._training.rows is not None or settings.by_value or self._inputs is not None
        needs_all = settings.group_means or settings.by_index or keeps_rows or errors is not None
        table = self._read(X, groups, errors, exog, None if needs_all else RECENT_ROWS, is_longer=True)
        if not needs_all and np.isnan(table.values[-1]).all():  # the last value may lie further back
            table = self._read(X, groups)
        ids = table.groups.ids if table.groups else None
        origin = Origin(self._centred(table), table.layout, ids, table.end(self._training.clock))
        if table.exog is not None:
            exog = Recordings(table.exog, table.lengths)
            origin = origin._replace(exog=exog, last_labels=last_labels_of(table), is_given=True)
        if table.inputs:
            origin = origin._replace(inputs=table.inputs, axis=self._input_axis_of(table), is_given=True)
        return origin.of_latest(table.groups.parents if table.groups else None)

    def _ahead(self, origin: Origin, fh: Any, exog: Any) -> tuple[Array, Array | None, Callable[[], pd.Index]]:
        """Return the steps past each recording's end, the mean's terms there, and what gives their labels."""
        past, end = origin.past, origin.end
        ahead, labels = self._horizon(fh, end, len(past.points))
        if past.times is None and exog is None and not self._regressors:
            return ahead, None, labels
        horizon = Horizon(ahead, None, origin.ids, None, origin.last_labels, origin.exog, origin.is_given)
        if end is not None and self._model.settings.by_index:
            horizon = horizon._replace(labels=labels())
        elif end is not None:
            horizon = horizon._replace(labels=times_ahead(ahead[0], end), end=end)
        exog, own_labels = exog_ahead(exog, self._regressors, horizon)
        if own_labels is not None:
            horizon = horizon._replace(labels=own_labels)
            labels = own_labels.copy
        if past.times is None:
            return ahead, None, labels
        wanted = self._terms_ahead(past.times, past.times[past.points.ends - 1], horizon, exog)
        return ahead, wanted.reshape(*ahead.shape, -1), labels

    def _horizon(self, fh: Any, end: tuple[Grid, Array] | None, count: int) -> tuple[Array, Callable[[], pd.Index]]:
        """Return the steps past each recording's end, and a function that gives their labels."""
        settings = self._model.settings
        if not settings.by_index or end is None:
            steps = np.array(read_steps(fh, self.n_features_in_))
            return np.broadcast_to(steps, (count, len(steps))), partial(labels_ahead, steps, end, count)
        ends = end[0].labels.index(end[1])
        ahead, labels = read_times_ahead(fh, self.n_features_in_, ends, settings.time_unit)
        if labels is None:
            labels = later_by(ends.repeat(ahead.shape[1]), ahead.ravel(), settings.time_unit)
        return ahead / settings.dt, lambda: labels
