"""The estimators as sktime forecasters."""

import copy
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skcare._base import Array, diagonals
from skcare._estimators import RiccatiAR1Estimator, RiccatiEstimator, RiccatiLangevinEstimator, with_shared_docs
from skcare._noise import FractionalNoise
from skcare._sktime.state import TrackerState
from skcare._sktime.tracking import Tracker, all_or_nothing


class RiccatiForecaster(TrackerState, BaseForecaster):
    _estimator_class: ClassVar[type[RiccatiEstimator]]
    _tags: ClassVar[dict[str, Any]] = {
        "authors": "the skcare developers",
        "maintainers": "the skcare developers",
        "y_inner_mtype": ["pd.DataFrame", "np.ndarray"],
        "requires-fh-in-fit": False,
        "capability:multivariate": True,
        "capability:exogenous": False,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
        "capability:missing_values": True,
    }

    fit = all_or_nothing(BaseForecaster.fit)
    update = all_or_nothing(BaseForecaster.update)

    @property
    def estimator_(self) -> RiccatiEstimator:
        """The fitted scikit-learn estimator, for its attributes and its ``inference``."""
        self.check_is_fitted()
        if not hasattr(self, "_tracker"):
            raise AttributeError("A panel has one estimator per series: see forecasters_.")
        return self._tracker.estimator

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"t": 3, "delta": 2, "noise": FractionalNoise(hurst=0.4)}]

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return ``y`` less its forecasts; by default for every row seen, one step ahead."""
        self.check_is_fitted()
        if y is not None or not hasattr(self, "_tracker"):
            return super().predict_residuals(y, X)
        # On a copy, since sktime remembers the last horizon.
        forecasts = copy.copy(self).predict(np.arange(1 - self._tracker.history.length, 1))
        return self._tracker.history.values.reshape(forecasts.shape) - forecasts

    def _fit(self, y: Any, X: Any = None, fh: Any = None) -> "RiccatiForecaster":
        self._tracker = Tracker.start(self._estimator_class(**self.get_params(deep=False)), y)
        self._labelled = isinstance(y, pd.DataFrame)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> "RiccatiForecaster":
        self._tracker = self._tracker.updated(y, refit=update_params)
        self._labelled = isinstance(y, pd.DataFrame)
        return self

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.DataFrame:
        index, steps, seen = self._locate(fh)
        return pd.DataFrame(self._moments(steps, seen)[0], index, self._tracker.history.columns)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list[float]) -> pd.DataFrame:
        index, steps, seen = self._locate(fh)
        means, variances = self._moments(steps, seen)
        quantiles = means[..., None] + np.sqrt(variances)[..., None] * special.ndtri(alpha)
        columns = pd.MultiIndex.from_product([self._tracker.history.columns, alpha])
        return pd.DataFrame(quantiles.reshape(len(index), -1), index, columns)

    def _predict_var(self, fh: ForecastingHorizon, X: Any = None, cov: bool = False) -> pd.DataFrame:
        index, steps, seen = self._locate(fh)
        variances, columns = self._moments(steps, seen)[1], self._tracker.history.columns
        if not cov:
            return pd.DataFrame(variances, index, columns)
        # In-sample errors are innovations, so only those beyond the cutoff are correlated.
        covs, ahead = variances.T[:, None] * np.eye(len(steps)), np.flatnonzero(steps > 0)
        if ahead.size:
            predictor = self._tracker.estimator._model.predictor
            covs[:, ahead[:, None], ahead] = predictor.covariance_across_steps(seen, tuple(steps[ahead].tolist()))
        return pd.DataFrame(np.hstack(list(covs)), index, pd.MultiIndex.from_product([columns, index]))

    def _locate(self, fh: ForecastingHorizon) -> tuple[pd.Index, Array, Array]:
        """Return the horizon's labels, its rows from the cutoff, and the rows up to the cutoff.

        Rows are counted here and not by sktime, which cannot without a frequency.
        """
        history, values = self._tracker.history, fh.to_pandas()
        # sktime may move the cutoff back into the history.
        cutoff = history.calendar.keys(self.cutoff)[0] if self._labelled else history.calendar.last
        calendar, count = history.calendar.at(cutoff), int(np.searchsorted(history.keys, cutoff, side="right"))
        known = history.keys[:count]
        if fh.is_relative and values.dtype.kind in "iu":
            steps = values.to_numpy()
            inside = (steps <= 0) & (steps > -count)
            keys = np.empty(len(steps), "int64")
            keys[inside], keys[~inside] = known[count - 1 + steps[inside]], calendar.keys_after(steps[~inside])
            return calendar.labels(keys), steps, history.values[:count]
        if fh.is_relative:
            values = pd.Index([self.cutoff[0] + duration for duration in values])
        keys = calendar.keys(values)
        steps = np.searchsorted(known, keys) - (count - 1) - (keys < history.keys[0])
        if (ahead := keys > cutoff).any():
            steps[ahead] = calendar.steps_to(keys[ahead])
        return values.rename(calendar.name), steps, history.values[:count]

    def _moments(self, steps: Array, seen: Array) -> tuple[Array, Array]:
        """Return means and variances: one step ahead in sample, and NaN before the first row."""
        predictor = self._tracker.estimator._model.predictor
        means, variances = np.full((2, len(steps), seen.shape[1]), np.nan)
        if (ahead := steps > 0).any():
            means[ahead], covs = predictor.forecast(seen, tuple(steps[ahead].tolist()))
            variances[ahead] = diagonals(covs)
        if (inside := ~ahead & (steps > -len(seen))).any():
            rows = len(seen) - 1 + steps[inside]
            start = max(0, rows.min() - predictor.window)
            stretch = seen[start : rows.max() + 1]
            means[inside] = predictor.one_step(stretch)[rows - start]
            variances[inside] = predictor.one_step_variance(stretch)[rows - start]
        return means, variances


@with_shared_docs
class RiccatiAR1Forecaster(RiccatiForecaster):
    """Forecast with :class:`~skcare.RiccatiAR1Estimator`, in sktime.

    Parameters
    ----------
    {ar1_parameters}

    Examples
    --------
    >>> import pandas as pd
    >>> from skcare.forecasting import RiccatiAR1Forecaster
    >>> from skcare.simulate import simulate_ar1
    >>> y = pd.DataFrame(simulate_ar1(500, [[0.7, 0.1], [0.1, 0.5]], random_state=0), columns=["a", "b"])
    >>> RiccatiAR1Forecaster().fit(y).predict(fh=[1, 5]).index.tolist()
    [500, 504]
    """

    _estimator_class = RiccatiAR1Estimator

    def __init__(
        self,
        *,
        t: Any = "auto",
        delta: Any = None,
        noise: Any = "auto",
        measurement_error: Any = "auto",
        structure: str = "symmetric",
        on_indefinite: str = "repair",
    ) -> None:
        self.t = t
        self.delta = delta
        self.noise = noise
        self.measurement_error = measurement_error
        self.structure = structure
        self.on_indefinite = on_indefinite
        super().__init__()


@with_shared_docs
class RiccatiLangevinForecaster(RiccatiForecaster):
    """Forecast with :class:`~skcare.RiccatiLangevinEstimator`, in sktime.

    Parameters
    ----------
    {langevin_parameters}

    Examples
    --------
    >>> import pandas as pd
    >>> from skcare.forecasting import RiccatiLangevinForecaster
    >>> from skcare.simulate import simulate_langevin
    >>> y = pd.Series(simulate_langevin(500, [[2.0]], dt=0.1, random_state=0)[:, 0], name="rate")
    >>> RiccatiLangevinForecaster(dt=0.1).fit(y).predict_interval(fh=[1, 5]).shape
    (2, 2)
    """

    _estimator_class = RiccatiLangevinEstimator

    def __init__(
        self,
        *,
        t: Any = "auto",
        delta: Any = None,
        dt: Any = 1.0,
        noise: Any = "auto",
        measurement_error: Any = "auto",
        structure: str = "symmetric",
        on_indefinite: str = "repair",
    ) -> None:
        self.t = t
        self.delta = delta
        self.dt = dt
        self.noise = noise
        self.measurement_error = measurement_error
        self.structure = structure
        self.on_indefinite = on_indefinite
        super().__init__()
