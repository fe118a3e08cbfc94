"""From the rows that a forecast goes on from, and a horizon, to what the model needs for it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings, require_memory
from skcare._estimators.applying import Centred, centred, input_axis_of, read, terms_at
from skcare._estimators.fitted import Fitted
from skcare._estimators.scenarios import Outlook
from skcare._mean import Course
from skcare._tables import (
    Exog,
    Grid,
    Horizon,
    InputAxis,
    Inputs,
    Layout,
    are_labels,
    exog_ahead,
    inputs_ahead,
    labels_ahead,
    last_labels_of,
    later_by,
    lies_end_to_end,
    read_labels_ahead,
    read_steps,
    read_times_ahead,
    times_ahead,
    wrap_forecasts,
)

RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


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


def outlook_of(
    fitted: Fitted, X: Any, fh: Any, groups: Any, errors: Any, exog: Any
) -> tuple[Outlook, Array, Callable[[Array], Any]]:
    """Return what a forecast needs, its level with any response to inputs, and what labels its values."""
    origin = _fitted_origin(fitted, groups, errors) if X is None else _origin_in(fitted, X, groups, errors, exog)
    past = origin.past
    exog, inputs = fitted.split_exog(exog, len(past.points) > 1 or origin.layout.is_list)
    ahead, wanted, labels = _ahead(fitted, origin, fh, exog)
    given = exog or inputs
    if given and origin.layout.is_interleaved and ahead.shape[1] > 1 and lies_end_to_end(given, *ahead.shape):
        raise ValueError(
            "The panel's rows take turns, but its forecasts come recording by recording, so unlabelled rows of exog "
            "can be read two ways. Index them as the panel is, or pass a list with an item for each recording."
        )
    levels = past.levels[:, None]
    course = None
    if inputs and origin.inputs:
        course, labels = _course_ahead(fitted, origin, ahead, labels, inputs, not are_labels(fh))
        response = fitted.response(course, origin.inputs).reshape(len(ahead), -1, fitted.model.n)
        levels = levels + response[:, 1:]
    wrap = partial(wrap_forecasts, labels=labels, layout=origin.layout, ids=origin.ids)
    return Outlook(past.points, ahead, past.terms, wanted, course), levels, wrap


def _fitted_origin(fitted: Fitted, groups: Any, errors: Any) -> Origin:
    if errors is not None or groups is not None:
        raise ValueError("errors and groups describe X. Pass X too, or leave them out.")
    training, model, rows = fitted.training, fitted.model, fitted.training.rows
    past = Centred(model.recent, model.mean.levels.levels, None, None)
    origin = Origin(past, fitted.layout, training.index, training.end)
    if fitted.inputs:
        origin = origin._replace(inputs=fitted.inputs.by_recording, axis=fitted.input_axis)
    if rows is not None:
        origin = origin._replace(exog=Recordings(rows.exog, rows.lengths), last_labels=rows.last_labels)
    if rows is not None and model.mean.design:
        past = past._replace(times=fitted.timeline.times(rows.keys), terms=model.mean.design.terms)
    return origin._replace(past=past).of_latest(training.parent_index)


def _origin_in(fitted: Fitted, X: Any, groups: Any, errors: Any, exog: Any) -> Origin:
    settings = fitted.model.settings
    keeps_rows = fitted.model.mean.moves or bool(fitted.regressors) or settings.by_value or fitted.inputs is not None
    needs_all = settings.group_means or settings.by_index or keeps_rows or errors is not None
    table = read(fitted, X, groups, errors, exog, None if needs_all else RECENT_ROWS, is_longer=True)
    if not needs_all and np.isnan(table.values[-1]).all():  # the last value may lie further back
        table = read(fitted, X, groups)
    ids = table.groups.ids if table.groups else None
    origin = Origin(centred(fitted, table), table.layout, ids, table.end(fitted.training.clock))
    if table.exog is not None:
        exog = Recordings(table.exog, table.lengths)
        origin = origin._replace(exog=exog, last_labels=last_labels_of(table), is_given=True)
    if table.inputs:
        origin = origin._replace(inputs=table.inputs, axis=input_axis_of(fitted, table), is_given=True)
    return origin.of_latest(table.groups.parents if table.groups else None)


def _ahead(
    fitted: Fitted, origin: Origin, fh: Any, exog: Exog | None
) -> tuple[Array, Array | None, Callable[[], pd.Index]]:
    """Return the steps past each recording's end, the mean's terms there, and what gives their labels."""
    past, end = origin.past, origin.end
    ahead, labels = _horizon(fitted, fh, end, len(past.points))
    if past.times is None and exog is None:
        return ahead, None, labels
    horizon = Horizon(ahead, None, origin.ids, None, origin.last_labels, origin.exog, origin.is_given)
    if end is not None and (fitted.model.settings.by_index or are_labels(fh)):
        horizon = horizon._replace(labels=labels())
    elif end is not None:
        horizon = horizon._replace(labels=times_ahead(ahead[0], end), end=end)
    values, own_labels = exog_ahead(exog, horizon)
    if own_labels is not None:
        horizon = horizon._replace(labels=own_labels)
        labels = own_labels.copy
    if past.times is None:
        return ahead, None, labels
    wanted = _terms_ahead(fitted, past.times, past.times[past.points.ends - 1], horizon, values)
    return ahead, wanted.reshape(*ahead.shape, -1), labels


def _horizon(
    fitted: Fitted, fh: Any, end: tuple[Grid, Array] | None, count: int
) -> tuple[Array, Callable[[], pd.Index]]:
    """Return the steps past each recording's end, and a function that gives their labels."""
    settings = fitted.model.settings
    if not settings.by_index and are_labels(fh):
        ahead, named = read_labels_ahead(fh, fitted.model.n, end)
        return ahead, lambda: named
    if not settings.by_index or end is None:
        steps = np.array(read_steps(fh, fitted.model.n))
        return np.broadcast_to(steps, (count, len(steps))), partial(labels_ahead, steps, end, count)
    ends = end[0].labels.index(end[1])
    ahead, labels = read_times_ahead(fh, fitted.model.n, ends, settings.time_unit)
    if labels is None:
        labels = later_by(ends.repeat(ahead.shape[1]), ahead.ravel(), settings.time_unit)
    return ahead / settings.dt, lambda: labels


def _terms_ahead(fitted: Fitted, past: Array, last: Array, horizon: Horizon, exog: Array | None) -> Array:
    """Return the terms of a forecast, end to end. `past` has the rows' times, and `last` each recording's last.

    A step is one unit of time, as labels that jitter cannot be foreseen. The labels know better if they
    were asked for by name, or show the holidays of a working week.
    """
    timeline, labels = fitted.timeline, horizon.labels
    times = (last[:, None] + horizon.steps).ravel()
    counts_steps = horizon.end is not None and timeline.grid.is_open is None
    if labels is not None and timeline.grid.labels.accepts(labels) and not counts_steps:
        times = timeline.times(timeline.grid.labels.keys(labels))
    is_every_step = horizon.steps.max() == horizon.steps.shape[1]
    return terms_at(fitted, times, exog, np.append(past, times) if is_every_step else past)


def _course_ahead(
    fitted: Fitted, origin: Origin, ahead: Array, labels: Callable[[], pd.Index], exog: Exog, counts_rows: bool
) -> tuple[Course, Callable[[], pd.Index]]:
    """Return the inputs' course, wanted at each recording's end and then at its steps; and the labels of those."""
    assert origin.inputs
    assert origin.axis
    axis, inputs = origin.axis, origin.inputs
    steps = ahead
    if axis.settings.by_index:
        keys = every = np.split(axis.grid.labels.keys(labels()), len(inputs))
    else:
        count = int(ahead.max())
        require_memory(256 * count * len(inputs) * fitted.model.n, f"The inputs of {count:,} steps", "Forecast fewer.")
        steps = np.tile(np.arange(1, count + 1), (len(inputs), 1))  # inputs push at every one
        every = [axis.grid.keys_after(own.rows[-1], steps[0]) for own in inputs]

    lengths = origin.past.points.lengths if origin.is_given else np.array([len(own.rows) for own in inputs])
    past = Recordings(np.vstack([*map(Inputs.at_last_rows, inputs, lengths)]), lengths)
    due = axis.grid.labels.index(np.concatenate(every))
    horizon = Horizon(steps, due, origin.ids, past=past, has_past=origin.is_given)
    inputs = inputs_ahead(exog, inputs, every, horizon, axis)
    if not axis.settings.by_index:
        every = [axis.rows_ahead(own, count) for own in inputs] if counts_rows else every
        keys = [own[steps.astype(int) - 1] for own, steps in zip(every, ahead, strict=True)]
        if counts_rows and axis.grid.is_open is not None:
            labels = axis.grid.with_freq(axis.grid.labels.index(np.concatenate(keys))).copy
    courses = [
        axis.course(own._replace(rows=np.union1d(own.rows, due)), np.append(own.rows[-1], wanted))
        for own, due, wanted in zip(inputs, every, keys, strict=True)
    ]
    return Course.joined(courses), labels
