"""An estimator applied to one growing history."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Points, Recordings
from skcare._clock import elapsed, later_by
from skcare._estimators import RiccatiEstimator
from skcare._model import Model
from skcare._sktime.history import History


@dataclass(frozen=True)
class Tracker:
    estimator: RiccatiEstimator
    history: History
    rows_fitted: int  # 0 once a revision has made the estimator's sums out of date
    level: Array | float = 0.0  # how far this series lies from the mean of a pooled fit

    @property
    def model(self) -> Model:
        return self.estimator._model

    def locate(self, fh: Any, cutoff: pd.Index | None) -> tuple[pd.Index, Array, int]:
        """Return a horizon's labels, its steps from the cutoff, which need not be whole, and the cutoff's row."""
        history, settings = self.history, self.model.settings
        if not settings.by_index:
            return history.locate(fh, cutoff)
        labels, wanted = history.clock.labels, fh.to_pandas()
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
        if not labels.accepts(wanted):
            raise ValueError(f"The horizon holds {wanted.dtype}, but the series' index holds {labels.dtype}.")
        return wanted.rename(labels.name), elapsed(wanted, start, settings.time_unit) / settings.dt, origin

    def forecast(self, steps: Array, origin: int) -> tuple[Array, Array]:
        """Return means and variances at steps from the row `origin`: one step ahead in sample, and NaN before it."""
        predictor, (means, variances) = self.model.predictor, np.full((2, len(steps), self.model.n), np.nan)
        if (ahead := steps > 0).any():
            means[ahead], variances[ahead] = (
                each[0] for each in predictor.forecast(self.past(origin), steps[None, ahead])
            )
        if (inside := ~ahead & ((origin + steps >= 0) | self.model.settings.by_index)).any():
            past = self.past(origin, steps[inside])
            rows = np.interp(steps[inside], past.times, np.arange(len(past.times))).round().astype(int)
            means[inside], variances[inside] = (each[rows] for each in predictor.one_step(past))
        return means + self.model.mean.overall + self.level, variances

    def past(self, origin: int, including: Array | None = None) -> Points:
        """Return the centred rows that forecasts rest on, timed from the origin, and a row at each of these steps."""
        history, settings = self.history, self.model.settings
        if settings.by_index:
            own, labels = slice(origin + 1), history.clock.labels.index(history.keys[: origin + 1])
            times = elapsed(labels, labels[-1:].repeat(origin + 1), settings.time_unit) / settings.dt
        else:
            first, stop = history.rows.searchsorted(
                [origin + (1 if including is None else including.min()), origin + 1]
            )
            while first > 0 and np.isnan(history.values[first - 1]).all():
                first -= 1
            own = slice(max(first - self.model.predictor.window, 0), stop)
            times = history.rows[own] - float(origin)
        every = times if including is None else np.union1d(times, including)
        values = np.full((len(every), self.model.n), np.nan)
        values[every.searchsorted(times)] = history.values[own] - self.model.mean.overall - self.level
        return Points.of(Recordings.one(values), every)
