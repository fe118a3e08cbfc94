"""An estimator applied to one growing history."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcare._base import Array, Points, Recordings
from skcare._estimators import RECENT_ROWS, Outlook, RiccatiEstimator, draw_paths, quantiles_ahead, quantiles_of_rows
from skcare._fit import Model
from skcare._mean import Course
from skcare._sktime.history import History, Storage
from skcare._tables import Horizon, Inputs, elapsed, exog_ahead, inputs_ahead, later_by

_NO_REGRESSORS = "X is missing: the fit has the regressors {}. Pass those of the horizon."


@dataclass(frozen=True)
class Tracker:
    estimator: RiccatiEstimator
    history: History
    rows_fitted: int  # 0 once a revision has made the estimator's sums out of date
    level: Array | float = 0.0  # how far this series lies from the mean of a pooled fit
    regressors: History | None = None  # of the same rows
    errors: History | None = None  # likewise
    inputs: Inputs | None = None  # that push the series
    # These are set for one call.
    combine: bool = True
    pushed: Array | float = 0.0  # the response to the inputs at the horizon; the history is then free of it
    course: Course | None = None  # of those inputs, as an `Outlook` has it

    @property
    def model(self) -> Model:
        return self.estimator._forecasting(self.combine)

    def locate(self, fh: Any, cutoff: pd.Index | None) -> tuple[pd.Index, Array, int]:
        """Return a horizon's labels, its steps from the cutoff, which need not be whole, and the cutoff's row."""
        history = self.history
        settings = self.model.settings
        if not settings.by_index:
            return history.locate(fh, cutoff)
        labels = history.clock.labels
        wanted = fh.to_pandas()
        key = history.clock.last if cutoff is None else labels.keys(cutoff)[0]
        origin = int(np.searchsorted(history.keys, key, "right")) - 1
        start = labels.index(history.keys[[origin] * len(wanted)])
        if fh.is_relative and wanted.dtype.kind in "iu":  # times ahead, or rows back
            spans = wanted.to_numpy().clip(0)
            back = labels.index(history.keys[(origin + wanted.to_numpy()).clip(0, origin)])
            wanted = (
                back + spans if isinstance(back, pd.PeriodIndex) else later_by(back, spans * 1.0, settings.time_unit)
            )
        elif fh.is_relative:
            wanted = start + wanted
        return labels.of_horizon(wanted), elapsed(wanted, start, settings.time_unit) / settings.dt, origin

    def terms_at(self, index: pd.Index) -> Array | None:
        """Return the terms of a moving mean at these labels. The regressors of rows that were not seen are NaN."""
        if not self.model.mean.moves:
            return None
        keys = self.history.clock.labels.keys(index)
        exog = np.full((len(keys), len(self.estimator._regressors)), np.nan)
        if self.regressors:
            if (
                keys.max(initial=self.regressors.keys[-1]) > self.regressors.keys[-1]
                and self.model.mean.terms.regressors
            ):
                raise ValueError(_NO_REGRESSORS.format(list(self.estimator._regressors)))
            at = self.regressors.keys.searchsorted(keys).clip(max=self.regressors.length - 1)
            is_seen = self.regressors.keys[at] == keys
            exog[is_seen] = self.regressors.values[at[is_seen]]
        return self.estimator._terms_at(self.estimator._timeline.times(keys), exog, self._known_times)

    def horizon(self, fh: Any, cutoff: pd.Index | None, X: Any) -> tuple[pd.Index, Array, int, Array | None]:
        """Return what `locate` does, and the terms of a moving mean there. X has the regressors of the rows to come."""
        index, steps, origin = self.locate(fh, cutoff)
        history, estimator = self.history, self.estimator
        is_new = history.clock.labels.keys(index) > history.clock.last
        if not self.model.mean.moves or not is_new.any():
            return index, steps, origin, self.terms_at(index)

        counts_rows = fh.is_relative and fh.to_pandas().dtype.kind in "iu" and not self.model.settings.by_index
        last = np.array([history.clock.last])
        horizon = Horizon(np.arange(1, is_new.sum() + 1)[None], index[is_new])
        if counts_rows:
            horizon = horizon._replace(steps=steps[None, is_new] + origin - history.rows[-1], end=(history.grid, last))
        exog = None
        if self.regressors and self.model.mean.terms.regressors:
            if X is None:
                raise ValueError(_NO_REGRESSORS.format(list(estimator._regressors)))
            horizon = horizon._replace(past=Recordings.one(self.regressors.values))
            exog, labels = exog_ahead(X, estimator._regressors, horizon)
            horizon = horizon if labels is None else horizon._replace(labels=labels)

        timeline = estimator._timeline
        if counts_rows:
            later = estimator._terms_ahead(self._known_times, timeline.times(last), horizon, exog)
        else:
            later = estimator._terms_at(
                timeline.times(history.clock.labels.keys(horizon.labels)), exog, self._known_times
            )
        earlier = self.terms_at(index[~is_new])
        assert earlier is not None
        return index[~is_new].append(horizon.labels), steps, origin, np.vstack([earlier, later])

    def less_response(self, index: pd.Index, steps: Array, origin: int, frame: Any) -> "Tracker":
        """Return the tracker of what the inputs leave. `frame` has those to come; the rest are from `horizon`."""
        assert self.inputs
        history, inputs, axis = self.history, self.inputs, self.estimator._input_axis
        keys = history.clock.labels.keys(index).clip(history.keys[0])
        due = keys[keys > history.clock.last]
        if len(due) and not self.model.settings.by_index:
            count = int(steps.max() + origin - history.rows[-1])
            due = history.grid.keys_after(history.clock.last, np.arange(1, count + 1))
        if len(due) and frame is None:
            raise ValueError(f"X is missing: the inputs {list(axis.names)} push the series. Pass those ahead.")
        if len(due):
            (inputs,) = inputs_ahead(frame, [inputs], [due], None, axis)
        course = axis.course(inputs._replace(rows=np.union1d(inputs.rows, due)), np.append(history.keys, keys))
        past, ahead = np.split(self.model.response(course), [history.length])
        rest = Storage(history.keys, history.rows, history.values - past, history.length)
        start = origin if self.model.settings.by_index else history.rows.searchsorted(origin, "right") - 1
        onward = course.wanted[np.append(start, history.length + np.flatnonzero(steps > 0))]
        return replace(
            self, history=replace(history, storage=rest), pushed=ahead, course=course._replace(wanted=onward)
        )

    @property
    def _known_times(self) -> Array:
        """Those of the history, as far as a season needs them to count the holidays."""
        count = self.history.length if self.model.mean.terms.on_other_clock else 1
        return self.estimator._timeline.times(self.history.keys[:count])

    def moving_at(self, index: pd.Index) -> Array:
        """Return the mean less its level."""
        return np.zeros((len(index), self.model.n)) + self.model.mean.at(self.terms_at(index))

    def forecast(
        self, steps: Array, origin: int, terms: Array | None = None, with_variances: bool = True
    ) -> tuple[Array, Array]:
        """Return means and variances at steps from the row `origin`: one step ahead in sample, and NaN before it.

        Without the `terms` at those steps, a mean that moves is left out but for its level.
        """
        model = self.model
        means, variances = np.full((2, len(steps), self.model.n), np.nan)
        ahead = steps > 0
        if ahead.any():
            outlook = self._outlook(steps[ahead], origin, None if terms is None else terms[ahead], reach=0)
            found = outlook.forecast(model, with_variances)
            means[ahead], variances[ahead] = (each[0] for each in found)
        inside = ~ahead & ((origin + steps >= 0) | model.settings.by_index)
        if inside.any():
            past, known, rows = self._in_sample(origin, steps[inside], None if terms is None else terms[inside])
            found = model.one_step(past, None if terms is None else known, with_variances)
            means[inside] = found[0][rows]
            variances[inside] = found[1][rows] if with_variances else np.nan
        return means + model.mean.overall + self.level + self.pushed, variances

    def quantiles(self, steps: Array, origin: int, terms: Array | None, levels: Array, shocks: str) -> Array:
        """Return those of `forecast`, by level, step and column."""
        means, variances = self.forecast(steps, origin, terms)
        if shocks == "gaussian":
            return means + np.multiply.outer(special.ndtri(levels), np.sqrt(variances))
        found = np.full((len(levels), *means.shape), np.nan)
        level = self.model.mean.overall + self.level + self.pushed + np.zeros(means.shape)
        ahead = steps > 0
        if ahead.any():
            outlook = self._outlook(steps[ahead], origin, None if terms is None else terms[ahead])
            found[:, ahead] = quantiles_ahead(self.model, outlook, levels, shocks)[:, 0] + level[ahead]
        inside = ~ahead & ~np.isnan(means[:, 0])
        if inside.any():
            wanted = None if terms is None else terms[inside]
            past, known, rows = self._in_sample(origin, steps[inside], wanted, RECENT_ROWS)
            found[:, inside] = quantiles_of_rows(self.model, past, known, levels, shocks)[:, rows] + level[inside]
        return found

    def paths(
        self, steps: Array, origin: int, terms: Array | None, count: int, shocks: str, rng: np.random.Generator
    ) -> Array:
        if (steps <= 0).any():
            raise ValueError("simulate goes on from the cutoff, so every step of fh must lie after it.")
        paths = draw_paths(self.model, self._outlook(steps, origin, terms), count, shocks, rng)[0]
        return paths + self.model.mean.overall + self.level + self.pushed

    def _in_sample(
        self, origin: int, steps: Array, wanted: Array | None, reach: int = 0
    ) -> tuple[Points, Array | None, Array]:
        """Return what `past` does, with the `wanted` terms at these steps; and the rows at which the steps lie."""
        past, known = self.past(origin, steps, reach)
        rows = np.interp(steps, past.times, np.arange(len(past.times))).round().astype(int)
        if wanted is not None and known is not None:
            known[rows] = wanted
        return past, known, rows

    def _outlook(self, steps: Array, origin: int, terms: Array | None, reach: int = RECENT_ROWS) -> Outlook:
        past, known = self.past(origin, reach=reach)
        return Outlook(past, steps[None], known, None if terms is None else terms[None], self.course)

    def past(self, origin: int, including: Array | None = None, reach: int = 0) -> tuple[Points, Array | None]:
        """Return the centred rows that forecasts rest on, timed from the origin, and a row at each of these steps.

        Their terms come too, if the mean moves. `reach` asks for at least so many rows.
        """
        history = self.history
        model = self.model
        if model.settings.by_index:
            own = slice(origin + 1)
            labels = history.clock.labels.index(history.keys[: origin + 1])
            times = elapsed(labels, labels[-1:].repeat(origin + 1), model.settings.time_unit) / model.settings.dt
        else:
            start = origin + (1 if including is None else including.min())
            first, stop = history.rows.searchsorted([start, origin + 1])
            first = self._back_to_values(first, max(model.predictor.reach, reach))
            own = slice(first, stop)
            times = history.rows[own] - float(origin)
        every = times if including is None else np.union1d(times, including)
        values = np.full((len(every), model.n), np.nan)
        at = every.searchsorted(times)
        terms = None
        values[at] = history.values[own] - model.mean.overall - self.level
        if model.mean.moves:
            terms = np.full((len(every), len(model.mean.terms.names)), np.nan)
            terms[at] = self.terms_at(history.clock.labels.index(history.keys[own]))
            values -= model.mean.at(terms)
        usual = model.data.usual_variances
        variances = None if usual is None else usual + np.zeros(values.shape)
        if self.errors and variances is not None:
            variances[at] = self.errors.values[own] ** 2
        return Points.of(Recordings.one(values), every, variances), terms

    def _back_to_values(self, row: int, count: int) -> int:
        """Return a row so early that `count` rows with a value lie from there up to this one, if there are as many."""
        span = count
        while span < row:
            is_filled = ~np.isnan(self.history.values[row - span : row]).all(axis=1)
            if self.regressors:
                is_filled &= ~np.isnan(self.regressors.values[row - span : row]).any(axis=1)
            if is_filled.sum() >= count:
                return row - span
            span *= 2
        return 0
