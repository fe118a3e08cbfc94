"""The noise extraction as an sktime transformer."""

import inspect
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.transformations.base import BaseTransformer

from skcare._base import Array
from skcare._estimators import RiccatiAR1Estimator, RiccatiLangevinEstimator, is_by_index
from skcare._process import extract_noise, rebuild_series
from skcare._sktime.guard import FORECASTS, guarded, members
from skcare._sktime.panel import started, updated
from skcare._sktime.pipeline import NoisePipeline
from skcare._sktime.rebuilding import series_forecast
from skcare._sktime.state import TrackerState
from skcare._tables import grid_for, read_table

_FORGOTTEN = 10**6  # rows


@guarded
class NoiseExtractor(TrackerState, BaseTransformer):
    """Turn a series into its noise increments Δ^δ G, as a step of an sktime pipeline.

    It reads the index and carries on from the rows seen in ``fit`` and ``update``, so a forecast
    of the noise turns back into a forecast of the series. ``NoiseExtractor() * forecaster``
    builds a :class:`NoisePipeline`. In sktime's own pipeline the horizon must have no gaps, as in
    ``fh=[1, 2, 3]``, and intervals reach one step ahead only.

    Parameters
    ----------
    estimator : RiccatiAR1Estimator or RiccatiLangevinEstimator, optional
        Cloned before it is fitted. By default ``RiccatiAR1Estimator()``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skcare.forecasting import NoiseExtractor
    >>> from skcare.simulate import simulate_ar1
    >>> y = pd.Series(simulate_ar1(500, [[0.7]], random_state=0)[:, 0])
    >>> (NoiseExtractor() * NaiveForecaster("mean")).fit(y).predict(fh=[1, 2, 3]).shape
    (3,)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "the skcare developers",
        "maintainers": "the skcare developers",
        "X_inner_mtype": "pd.DataFrame",
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:multivariate": True,
        "capability:inverse_transform": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
    }

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator
        super().__init__()

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, BaseForecaster):
            return NoisePipeline(other.__rmul__(self).steps)
        return super().__mul__(other)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> "NoiseExtractor":
        """Take in the next rows, and refit unless ``update_params`` is false. An array continues the rows seen."""
        self.check_is_fitted()
        if isinstance(X, np.ndarray) and hasattr(self, "_tracker"):
            X = self._tracker.history.as_next_rows(X)
        # Without a refit sktime would not pass the rows on, and the next forecast would start from a stale origin.
        fitted = members(self)
        for each in [self] if fitted is None else fitted:
            each._keeps_params = getattr(each, "_keeps_params", False) or not update_params
        return super().update(X, y, update_params=True)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"estimator": RiccatiLangevinEstimator(delta=2, noise="white")}]

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "NoiseExtractor":
        if is_by_index({"dt": getattr(self.estimator, "dt", None)}):
            raise ValueError("NoiseExtractor works row by row, so it does not support dt='index'. Use the estimator.")
        self._members = started(RiccatiAR1Estimator() if self.estimator is None else self.estimator, X)
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> "NoiseExtractor":
        self._members = updated(self._members, X, (), refit=not self.__dict__.pop("_keeps_params", False))
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        X = self._with_our_columns(X)
        before, rows = self._context(X.index)
        series = np.concatenate([before, read_table(X).values - self._moving_at(X.index)])
        model = self._tracker.model
        increments = extract_noise(series, *model.filter, rows, model.start_scales)
        return pd.DataFrame(increments[-len(X) :], X.index, X.columns)

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        X = self._with_our_columns(X)
        model = self._tracker.model
        call = _pipeline_call()
        if call is not None:
            return pd.DataFrame(self._forecast_for(*call, X), X.index, X.columns)
        before, rows = self._context(X.index)
        earlier = extract_noise(before, *model.filter, rows[: len(before)], model.start_scales)
        increments = np.concatenate([earlier, read_table(X).values])
        series = rebuild_series(increments, *model.filter, rows, model.start_scales)
        return pd.DataFrame(series[-len(X) :] + self._moving_at(X.index), X.index, X.columns)

    def _moving_at(self, index: pd.Index) -> Array:
        labels = self._tracker.history.clock.labels
        if self._tracker.model.mean.moves and not labels.accepts(index):
            raise ValueError(f"The mean moves with time, so the index must hold {labels.dtype}, as in fit.")
        return self._tracker.moving_at(index)

    def _with_our_columns(self, X: pd.DataFrame) -> pd.DataFrame:
        history = self._tracker.history
        if history.clock.labels.accepts(X.index):
            return history.as_next_rows(X)
        return history.as_next_rows(X.set_axis(history.clock.labels.index(np.arange(len(X))))).set_axis(X.index)

    def _context(self, index: pd.Index) -> tuple[Array, Array]:
        """Return the known rows that the first increments reach back over, and the row numbers of those and these."""
        history = self._tracker.history
        delta = self._tracker.model.settings.delta
        grid = grid_for(index, history.clock)
        keys = grid.labels.keys(index)
        end = int(np.searchsorted(history.keys, keys[0])) if grid.labels.dtype == history.clock.labels.dtype else 0
        earlier = slice(max(0, end - delta), end)
        rows = grid.rows(np.concatenate([history.keys[earlier], keys]))
        if end and rows[-len(keys)] > _FORGOTTEN:
            return history.values[:0], rows[-len(keys) :] - rows[-len(keys)]
        return history.values[earlier] - self._moving_at(history.clock.labels.index(history.keys[earlier])), rows

    def _forecast_for(self, pipeline: Any, method: str, noise: pd.DataFrame) -> Array:
        history = self._tracker.history
        _, steps, origin = history.locate(
            ForecastingHorizon(noise.index, is_relative=False), pipeline.forecaster_.cutoff
        )
        ahead = np.count_nonzero(steps > 0)
        may_be_holidays = history.clock.grid.is_open is not None and not pipeline.fh.is_relative
        remedy = "Build the pipeline as NoiseExtractor() * forecaster, or as skcare.forecasting.NoisePipeline(steps)"
        if steps[-1] - ahead > may_be_holidays * (1 + ahead // 4):
            raise ValueError(
                f"The series can be rebuilt only from every increment in turn. {remedy}, or use fh=[1, ..., h]."
            )
        if method != "predict" and ahead > 1:
            raise ValueError(
                "Bounds on each step's noise do not add up to bounds on the series beyond one step; that takes the "
                f"errors' covariance across steps. {remedy}, with one of skcare's forecasters."
            )
        steps = np.append(steps[steps <= 0], np.arange(1, ahead + 1))
        return series_forecast(self._tracker, read_table(noise).values.astype(float), steps, origin) + self._moving_at(
            noise.index
        )


def _pipeline_call() -> tuple[Any, str] | None:
    """Return sktime's own pipeline and its method, if that is who is asking.

    It passes forecasts and their bounds to `inverse_transform` alike, with no argument, tag or hook to tell them apart.
    Rebuilding a series from bounds would give wrong intervals in silence, so the call stack has to tell.
    """
    frame = inspect.currentframe()
    while frame is not None:
        method = frame.f_code.co_name
        if method in FORECASTS and isinstance(frame.f_locals.get("self"), TransformedTargetForecaster):
            return frame.f_locals["self"], method
        frame = frame.f_back
    return None
