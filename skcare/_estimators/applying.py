"""A fitted model applied to a table."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcare._base import Array, Points, Recordings, unit_scale, warn
from skcare._estimators.fitted import FittedState
from skcare._process import extract_noise, extract_noise_at, rebuild_series, rebuild_series_at
from skcare._tables import (
    Grid,
    Table,
    Timeline,
    exog_ahead,
    labels_ahead,
    later_by,
    read_steps,
    read_table,
    read_times_ahead,
    require_placed,
    with_errors,
    with_exog,
    with_ids,
    with_times,
    wrap_forecasts,
)

_RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


class Centred(NamedTuple):
    """A table less its mean."""

    points: Points
    levels: Array  # by recording
    times: Array | None  # of the rows, if the mean moves
    terms: Array | None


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
        table = with_errors(self._check_columns(read_table(X, groups, last)), errors)
        table = with_exog(table, exog, self._regressors, is_longer)
        training = self._training
        settings = self._model.settings
        if len(training.ids) > 1 and table.groups is None and len(table.values) == training.kept.lengths.sum():
            warn("X has as many rows as all the recordings of the fit, but is taken as one series. Pass groups again.")
        if table.variances is None:
            table = replace(table, variances=self._model.data.usual_variances)
        return (
            with_times(table).timed(settings.dt, settings.time_unit)
            if settings.by_index
            else table.placed(training.clock)
        )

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
            return training.positions_of(groups.ids.tolist())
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

    def _terms_at(self, times: Array, exog: Array | None) -> Array:
        return self._model.mean.terms.at(times, np.zeros((len(times), 0)) if exog is None else exog)

    def _centred(self, table: Table) -> Centred:
        points = table.points
        mean = self._model.mean
        times = terms = None
        if mean.moves:
            times, expected = self._placed(table)
            require_placed(table, table.values, expected)
            terms = self._terms_at(times, table.exog)
            points = replace(points, values=points.values - mean.at(terms))
        levels = self._model.mean.levels.levels_of(points, self._positions(table))
        return Centred(points.less(levels), levels, times, terms)

    def _filtered(self, X: Points, inverse: bool) -> Array:
        """Turn a centred series into the increments of its noise, or those back."""
        model = self._model
        each = zip(X, Recordings(X.offsets, X.lengths), strict=True)
        if model.settings.by_index and not X.is_even:
            by_spans = rebuild_series_at if inverse else extract_noise_at
            parts = [by_spans(values, model.fit.drift, times) for values, times in each]
        else:
            by_rows = rebuild_series if inverse else extract_noise
            parts = [
                by_rows(values, 0.0, *model.filter[1:], None if X.is_even else rows.astype(int))
                for values, rows in each
            ]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def _rebuilt(self, table: Table) -> Array:
        """A list has no labels, so an item is taken for the fit's in its place if it then ends where that did."""
        model = self._model
        positions = self._positions(table)
        points = table.points
        series = Recordings(self._filtered(points, inverse=True), points.lengths)
        if model.mean.levels.by_recording and table.layout.is_list and len(series) == len(self._training.ids) > 1:
            ends = (each.where(each.is_filled).last(1) for each in (series, model.recent))
            misses = np.abs(np.subtract(*(each.sums(each.values) for each in ends))) / unit_scale(model.gamma[0])
            is_lost = np.isnan(series.values[series.ends - 1]).any(axis=1)
            positions = np.where(is_lost | ~(misses > 1e-6).any(axis=1), np.arange(len(series)), -1)
        if model.mean.levels.by_recording and (positions < 0).any():
            warn("Increments do not show the level of a recording that fit has not seen, so such levels are lost.")
        values = series.less(-model.mean.levels.levels_of(None, positions)).values
        if model.mean.moves:
            times, expected = self._placed(table)
            values += model.mean.at(self._terms_at(times, table.exog))
            require_placed(table, values, expected)
        return values

    def _one_step(self, table: Table, with_variances: bool) -> tuple[Array, Array]:
        """Return the mean and the variance of each row given the rows before it."""
        X = self._centred(table)
        means, variances = self._model.one_step(X.points, X.terms, with_variances)
        means += X.levels if len(X.levels) == 1 else X.points.by_row(X.levels)
        return means, variances

    def _forecast(
        self, X: Any, fh: Any, groups: Any, errors: Any, exog: Any, with_variances: bool
    ) -> tuple[Array, Array, Callable[[Array], Any]]:
        """Return the means, the variances, and a function that labels such an array."""
        check_is_fitted(self)
        training = self._training
        model = self._model
        settings = self._model.settings
        if X is None:
            if errors is not None or groups is not None:
                raise ValueError("errors and groups describe X. Pass X too, or leave them out.")
            layout = self._layout
            ids = training.index
            end = training.end
            past = Centred(model.recent, model.mean.levels.levels, None, None)
            if model.mean.design and training.rows is not None:
                past = past._replace(times=self._timeline.times(training.rows.keys), terms=model.mean.design.terms)
        else:
            needs_all = (
                settings.group_means or settings.by_index or settings.by_value or model.mean.moves or errors is not None
            )
            table = self._read(X, groups, errors, exog, None if needs_all else _RECENT_ROWS, is_longer=True)
            if not needs_all and np.isnan(table.values[-1]).all():  # the last value may lie further back
                table = self._read(X, groups)
            layout = table.layout
            ids = table.groups and table.groups.ids
            end = table.end(training.clock)
            past = self._centred(table)
        ahead, labels = self._horizon(fh, end, len(past.points))
        wanted = None
        if exog is not None or self._regressors:
            index = (
                None
                if end is None or (end[0].labels.dtype.kind == "f" and not settings.by_index)
                else with_ids(labels(), ids)
            )
            exog = exog_ahead(exog, self._regressors, index, ahead, past.points.lengths).reshape(ahead.size, -1)
        if past.times is not None:
            wanted = self._terms_at((past.times[past.points.ends - 1, None] + ahead).ravel(), exog).reshape(
                *ahead.shape, -1
            )
        means, variances = model.forecast(past.points, ahead, past.terms, wanted, with_variances)
        return means + past.levels[:, None], variances, lambda values: wrap_forecasts(values, labels, layout, ids)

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
