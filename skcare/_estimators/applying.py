"""A fitted model applied to a table: by rows where they are even and alike, and otherwise value by value."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcare._base import Array, Recordings, diagonals, unit_scale, warn
from skcare._clock import Grid, is_even, later_by
from skcare._estimators.fitted import FittedState
from skcare._io import (
    Table,
    labels_ahead,
    points_of,
    read_steps,
    read_table,
    read_times_ahead,
    steps_of,
    with_errors,
    with_times,
    wrap_forecasts,
)
from skcare._moments import Moments, Points
from skcare._prediction import forecast_at, mean_log_density_at, one_step_at
from skcare._process import extract_noise, extract_noise_at, rebuild_series, rebuild_series_at

_RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


class Applying(FittedState):
    def _read(self, X: Any, groups: Any = None, errors: Any = None, last: int | None = None) -> Table:
        check_is_fitted(self)
        table = with_errors(read_table(X, groups, last), errors)
        self._check_columns(table)
        if len(self._seen.ids) > 1 and table.groups is None and len(table.values) == self._seen.lengths.sum():
            warn("X has as many rows as all the recordings of the fit, but is taken as one series. Pass groups again.")
        return with_times(table) if self._model.settings.by_index else table.placed(self._seen.clock)

    def _read_in_sample(self, X: Any, groups: Any, errors: Any) -> Table:
        if X is None:
            check_is_fitted(self)
            raise ValueError("Pass X to forecast each of its rows, or fh to forecast beyond the training series.")
        return self._read(X, groups, errors)

    def _levels(self, table: Table, known_only: bool = False) -> Array | None:
        """Return how far each recording lies from the common mean, if each has its own. One not seen shows its own."""
        seen, groups = self._seen, table.groups
        if not self._model.settings.group_means or not (seen.ids or groups):
            return None
        counts, sums = Recordings(table.values, table.lengths).counts_and_sums()
        levels = np.where((counts > 0) & (not known_only), sums / counts.clip(1), self._model.mean)
        at = np.full(len(levels), -1)
        if not isinstance(seen.moments, Moments):
            if groups is None:
                at = seen.positions_of([None])
            elif groups.ids is not None:
                at = seen.positions_of(groups.ids.tolist())
            elif known_only and np.array_equal(table.recordings.lengths, seen.lengths):
                at = np.arange(len(levels))
            levels[at >= 0] = seen.means[at[at >= 0]]
        if known_only and (at < 0).any():
            warn("Increments do not show the level of a recording that fit has not seen, so it is rebuilt about mean_.")
        return levels - self._model.mean

    def _at_common_level(self, table: Table) -> tuple[Recordings, Array | float]:
        """Return the recordings moved to the common mean, and what moves each row back."""
        recordings, levels = table.recordings, self._levels(table)
        return (recordings, 0.0) if levels is None else (recordings.less(levels), recordings.by_row(levels))

    def _means(self, table: Table, known_only: bool = False) -> Array:
        levels = self._levels(table, known_only)
        return self._model.mean + (np.zeros((len(table.lengths), 1)) if levels is None else levels)

    def _points(self, table: Table, always: bool = False) -> Points | None:
        """Values that come without errors are taken to be like those of the fit."""
        model = self._model
        if model.points and table.variances is None:
            table = replace(table, variances=model.points.typical_variances * np.ones(table.values.shape))
        return points_of(table, model.settings, always or model.points is not None)

    def _filtered(self, table: Table, inverse: bool) -> Any:
        model, means = self._model, self._means(table, known_only=inverse)
        times = steps_of(table, model.settings) if model.settings.by_index else None
        if times is None or is_even(times, table.lengths):
            by_rows = rebuild_series if inverse else extract_noise
            parts = [
                by_rows(values, mean, *model.filter[1:], rows)
                for (values, rows), mean in zip(table.each(), means, strict=True)
            ]
        else:
            by_spans = rebuild_series_at if inverse else extract_noise_at
            each = zip(table.each(), means, Recordings(times, table.lengths), strict=True)
            parts = [by_spans(values, mean, model.fit.drift, own) for (values, _), mean, own in each]
        if inverse and model.settings.group_means and table.layout.is_list:
            self._check_rebuilt(np.array([part[-1] for part in parts]))
        return table.wrap(np.concatenate(parts) if len(parts) > 1 else parts[0])

    def _check_rebuilt(self, last_rows: Array) -> None:
        """A list has no labels, so its items were given the levels of the fit's in turn."""
        recent = self._seen.recent
        if len(recent) == len(last_rows):
            misses = np.abs(last_rows - recent.values[recent.ends - 1]) / unit_scale(self._model.gamma[0])
            if (misses > 1e-6).any():
                warn("Increments do not show a recording's level, and this list is not the fit's, so levels are lost.")

    def _one_step(self, table: Table, with_variances: bool = True) -> tuple[Array, Array]:
        """Return the mean and the variance of each row given the rows before it."""
        model = self._model
        if points := self._points(table):
            levels = points.recordings.by_row(self._means(table))
            means, covs = one_step_at(model.process, replace(points, values=points.values - levels))
            return means + levels, diagonals(covs)
        recordings, offsets = self._at_common_level(table)
        means = model.predictor.one_step(recordings)
        means += offsets
        return means, model.predictor.one_step_variance(recordings) if with_variances else np.zeros(0)

    def _score(self, table: Table) -> float:
        if points := self._points(table):
            centred = replace(points, values=points.recordings.less(self._means(table)).values)
            return mean_log_density_at(self._model.process, centred)
        return self._model.predictor.mean_log_density(self._at_common_level(table)[0])

    def _forecast(self, X: Any, fh: Any, groups: Any, errors: Any) -> tuple[Array, Array, Callable[[Array], Any]]:
        """Return the means, the variances, and a function that labels such an array."""
        check_is_fitted(self)
        seen, model, settings = self._seen, self._model, self._model.settings
        if X is None:
            if errors is not None or groups is not None:
                raise ValueError("errors and groups describe X. Pass X too, or leave them out.")
            layout, ids, end, points = self._layout, seen.index if seen.ids else None, seen.end, model.points
            recent, levels = seen.recent, seen.means - model.mean if settings.group_means and seen.ids else None
        else:
            needs_all = settings.group_means or settings.by_index or model.points or errors is not None
            table = self._read(X, groups, errors, last=None if needs_all else _RECENT_ROWS)
            layout, ids, end = table.layout, table.groups and table.groups.ids, table.end(seen.clock)
            recent, levels, points = table.recordings, self._levels(table), self._points(table)
        ahead, labels = self._horizon(fh, end, len(recent))
        is_whole = np.allclose(ahead, ahead[0].round(), rtol=1e-9, atol=0)
        if points is None and is_whole:
            steps = tuple(ahead[0].round().astype(int).tolist())
            means, covs = model.predictor.forecast_each(recent if levels is None else recent.less(levels), steps)
        else:
            points = points or Points(
                recent.ages * 1.0, recent.values, np.zeros(recent.values.shape), recent.lengths, on_grid=True
            )
            values = points.recordings.less(model.mean if levels is None else model.mean + levels).values
            points = replace(points, values=values, on_grid=points.on_grid and is_whole)
            means, covs = forecast_at(model.process, points, ahead.round() if points.on_grid else ahead)
            means += model.mean
        means = means if levels is None else means + levels[:, None]
        return means, diagonals(covs), lambda values: wrap_forecasts(values, labels, layout, ids)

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
