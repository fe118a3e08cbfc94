"""The noise extraction as an sktime transformer."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from skcare._base import Array
from skcare._estimators import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._io import read_table
from skcare._process import extract_noise, rebuild_series
from skcare._sktime.state import TrackerState
from skcare._sktime.tracking import Tracker, all_or_nothing


class NoiseExtractor(TrackerState, BaseTransformer):
    """Turn a series into its noise increments Δ^δ G, as a step of an sktime pipeline.

    An estimator's own ``transform`` takes the times before its first row at the mean. This one
    reads the index and carries on from the rows seen in ``fit`` and ``update``, so a forecast
    of the noise turns back into a forecast of the series. That needs every step up to the
    last, as in ``fh=[1, 2, 3]``. It does not carry intervals back.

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

    fit = all_or_nothing(BaseTransformer.fit)
    update = all_or_nothing(BaseTransformer.update)

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"estimator": RiccatiLangevinEstimator(delta=2, noise="white")}]

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "NoiseExtractor":
        self._tracker = Tracker.start(RiccatiAR1Estimator() if self.estimator is None else self.estimator, X)
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> "NoiseExtractor":
        self._tracker = self._tracker.updated(X, refit=True)
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        X = self._tracker.history.as_next_rows(X)
        series = np.concatenate([self._rows_before(X.index), read_table(X).values])
        return pd.DataFrame(extract_noise(series, *self._filter())[-len(X) :], X.index, X.columns)

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        X, history = self._tracker.history.as_next_rows(X), self._tracker.history
        if (ahead := self._steps_ahead(X.index)).size and history.calendar.exact and ahead[-1] > len(ahead):
            raise ValueError("The series can be rebuilt only from every increment in turn. Use fh=[1, 2, ..., h].")
        increments = np.concatenate([extract_noise(self._rows_before(X.index), *self._filter()), read_table(X).values])
        return pd.DataFrame(rebuild_series(increments, *self._filter())[-len(X) :], X.index, X.columns)

    def _filter(self) -> tuple[Array, Array, bool, int]:
        model = self._tracker.estimator._model
        return model.mean, model.phi, model.settings.continuous, model.settings.delta

    def _steps_ahead(self, index: pd.Index) -> Array:
        calendar = self._tracker.history.calendar
        keys = calendar.keys(index)
        return calendar.steps_to(keys[keys > calendar.last]) if keys[-1] > calendar.last else np.zeros(0, int)

    def _rows_before(self, index: pd.Index) -> Array:
        """Return the rows that the first increment reaches back over; none if they were never seen."""
        history, delta = self._tracker.history, self._filter()[-1]
        if history.calendar.exact and (self._steps_ahead(index[:1]) > 1).any():
            return history.values[:0]
        end = int(np.searchsorted(history.keys, history.calendar.keys(index[:1])[0]))
        return history.values[max(0, end - delta) : end]
