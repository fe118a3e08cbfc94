"""An estimator kept in step with a growing history."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Array, Recordings, diagonals, warn
from skcare._clock import clock_doubts, elapsed, later_by
from skcare._estimators import RiccatiEstimator
from skcare._io import points_of, read_table, with_times
from skcare._model import Model, wild_value_doubts
from skcare._moments import Jumps, Summary
from skcare._prediction import one_step_at
from skcare._sktime.history import History

_RECENT_ROWS = 300


@dataclass(frozen=True)
class Tracker:
    estimator: RiccatiEstimator
    history: History
    rows_fitted: int  # 0 once a revision has made the estimator's sums out of date
    level: Array | float = 0.0  # how far this series lies from the mean of a pooled fit

    @classmethod
    def start(cls, estimator: RiccatiEstimator, y: Any) -> "Tracker":
        frame = pd.DataFrame(y)
        return cls(clone(estimator).fit(frame), History.of(frame), len(frame))

    @property
    def model(self) -> Model:
        return self.estimator._model

    def locate(self, fh: Any, cutoff: pd.Index | None) -> tuple[pd.Index, Array, int]:
        """Return a horizon's labels, its steps from the cutoff, and the cutoff's row. By index, steps are times."""
        history, settings = self.history, self.model.settings
        if not settings.by_index:
            return history.locate(fh, cutoff)
        labels, wanted = history.clock.labels, fh.to_pandas()
        origin = (
            int(
                np.searchsorted(history.keys, history.clock.last if cutoff is None else labels.keys(cutoff)[0], "right")
            )
            - 1
        )
        start = labels.index(history.keys[[origin] * len(wanted)])
        if fh.is_relative and wanted.dtype.kind in "iu":  # times ahead, or rows back
            spans, back = (
                wanted.to_numpy().clip(0),
                labels.index(history.keys[(origin + wanted.to_numpy()).clip(0, origin)]),
            )
            wanted = (
                back + spans if isinstance(back, pd.PeriodIndex) else later_by(back, spans * 1.0, settings.time_unit)
            )
        elif fh.is_relative:
            wanted = start + wanted
        if not labels.accepts(wanted):
            raise ValueError(f"The horizon holds {wanted.dtype}, but the series' index holds {labels.dtype}.")
        return wanted.rename(labels.name), elapsed(wanted, start, settings.time_unit), origin

    def forecast_at(self, index: pd.Index, steps: Array, origin: int) -> tuple[Array, Array]:
        """Return the means and variances of a located horizon."""
        if not self.model.settings.by_index:
            return self.forecast(steps, origin)
        index = index if self.history.clock.labels.zone is None else index.tz_convert(self.history.clock.labels.zone)
        start = max(
            min(int(np.searchsorted(self.history.keys, self.history.clock.labels.keys(index).min())), origin)
            - _RECENT_ROWS,
            0,
        )
        past = self.history.frame(start).iloc[: origin + 1 - start] - self.level
        table = with_times(read_table(past.reindex(labels := past.index.union(index))))
        model = self.model
        points = points_of(table, model.settings, always=True)
        assert points is not None
        means, covs = one_step_at(model.process, replace(points, values=points.values - model.mean))
        rows = labels.get_indexer(index)
        return means[rows] + model.mean + self.level, diagonals(covs)[rows]

    def forecast(self, steps: Array, origin: int) -> tuple[Array, Array]:
        """Return means and variances at steps from the row `origin`: one step ahead in sample, and NaN before it."""
        predictor, history = self.model.predictor, self.history
        means, variances = np.full((2, len(steps), len(history.columns)), np.nan)
        if (ahead := steps > 0).any():
            recent = history.between(origin + 1 - predictor.window, origin + 1) - self.level
            means[ahead], covs = predictor.forecast(recent, tuple(steps[ahead].tolist()))
            variances[ahead] = diagonals(covs)
        if (inside := ~ahead & (origin + steps >= 0)).any():
            rows = origin + steps[inside]
            start = max(0, rows.min() - predictor.window)
            stretch = Recordings.one(history.between(start, rows.max() + 1) - self.level)
            means[inside] = predictor.one_step(stretch)[rows - start]
            variances[inside] = predictor.one_step_variance(stretch)[rows - start]
        return means + self.level, variances

    def updated(self, y: Any, refit: bool) -> "Tracker":
        history, revised = self.history.updated(self.history.as_next_rows(y))
        rows_fitted = 0 if revised else self.rows_fitted
        if self.model.settings.by_index:  # such a fit cannot be continued
            rows_fitted *= rows_fitted == history.length
        elif not refit:
            self._warn_of_new_rows(history, self.history.length - (len(y) if revised else 1))
        if not refit or rows_fitted == history.length:
            return Tracker(self.estimator, history, rows_fitted)
        estimator = copy.copy(self.estimator) if rows_fitted else clone(self.estimator)
        absorb, frame = estimator.partial_fit if rows_fitted else estimator.fit, history.frame(rows_fitted)
        if rows_fitted and estimator._layout.columns == [str(column) for column in frame.columns]:
            frame = frame.set_axis(estimator._layout.columns, axis=1)  # earlier releases named all columns by text
        return Tracker(absorb(frame), history, history.length)

    def _warn_of_new_rows(self, history: History, start: int) -> None:
        """They spoil a forecast even if they never reach the fit."""
        moments = self.estimator._seen.moments
        assert isinstance(moments, Summary)
        jumps, labels = moments.jumps, [str(column) for column in history.columns]
        more = jumps.followed_by(Jumps.of(history.values[max(start, 0) :]), joined=False)
        before = [*clock_doubts(self.history.clock, None), *wild_value_doubts(jumps, self.model.mean, labels)]
        for message in [*clock_doubts(history.clock, None), *wild_value_doubts(more, self.model.mean, labels)]:
            if message[:20] not in [old[:20] for old in before]:
                warn(message)
