"""An estimator kept in step with a growing history."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Array, Recordings, diagonals, warn
from skcare._clock import clock_doubts
from skcare._estimators import RiccatiEstimator
from skcare._model import Model, wild_value_doubts
from skcare._moments import Jumps
from skcare._sktime.history import History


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
        if not refit:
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
        jumps, labels = self.estimator._seen.moments.jumps, [str(column) for column in history.columns]
        more = jumps.followed_by(Jumps.of(history.values[max(start, 0) :]), joined=False)
        before = [*clock_doubts(self.history.clock, None), *wild_value_doubts(jumps, self.model.mean, labels)]
        for message in [*clock_doubts(history.clock, None), *wild_value_doubts(more, self.model.mean, labels)]:
            if message[:20] not in [old[:20] for old in before]:
                warn(message)
