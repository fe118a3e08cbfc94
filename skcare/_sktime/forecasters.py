"""The estimators as sktime forecasters."""

import copy
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skcare._base import Array, require_memory
from skcare._estimators import (
    RiccatiAR1Estimator,
    RiccatiEstimator,
    RiccatiLangevinEstimator,
    own_params,
    with_shared_docs,
)
from skcare._noise import FractionalNoise
from skcare._prediction import require_steps
from skcare._sktime.guard import guarded
from skcare._sktime.state import TrackerState
from skcare._sktime.tracking import Tracker


@guarded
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
        history = self._tracker.history
        origin = self._locate(ForecastingHorizon([0]))[2]
        forecasts = copy.copy(self).predict(np.arange(-origin, 1))  # on a copy, since sktime remembers the horizon
        return history.between(0, origin + 1).reshape(forecasts.shape) - forecasts

    def _fit(self, y: Any, X: Any = None, fh: Any = None) -> "RiccatiForecaster":
        cls = self._estimator_class
        self._tracker = Tracker.start(cls(**own_params(self, cls._continuous)), y)
        self._labelled = isinstance(y, pd.DataFrame)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> "RiccatiForecaster":
        self._tracker = self._tracker.updated(y, refit=update_params)
        self._labelled = isinstance(y, pd.DataFrame)
        return self

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.DataFrame:
        index, steps, origin = self._locate(fh)
        return pd.DataFrame(self._tracker.forecast(steps, origin)[0], index, self._tracker.history.columns)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list[float]) -> pd.DataFrame:
        index, steps, origin = self._locate(fh)
        means, variances = self._tracker.forecast(steps, origin)
        quantiles = means[..., None] + np.sqrt(variances)[..., None] * special.ndtri(alpha)
        columns = pd.MultiIndex.from_product([self._tracker.history.columns, alpha])
        return pd.DataFrame(quantiles.reshape(len(index), -1), index, columns)

    def _predict_var(self, fh: ForecastingHorizon, X: Any = None, cov: bool = False) -> pd.DataFrame:
        index, steps, origin = self._locate(fh)
        variances, columns = self._tracker.forecast(steps, origin)[1], self._tracker.history.columns
        if not cov:
            return pd.DataFrame(variances, index, columns)
        # In-sample errors are innovations, so only those beyond the cutoff are correlated.
        require_memory(
            32 * len(columns) * len(steps) ** 2, f"The covariance across {len(steps):,} steps", "Ask for fewer."
        )
        covs, ahead = variances.T[:, None] * np.eye(len(steps)), np.flatnonzero(steps > 0)
        if ahead.size:
            predictor = self._tracker.model.predictor
            recent = self._tracker.history.between(origin + 1 - predictor.window, origin + 1)
            joint = predictor.joint_covariance(recent, tuple(steps[ahead].tolist()))
            covs[:, ahead[:, None], ahead] = np.einsum("aibi->iab", joint)
        return pd.DataFrame(np.hstack(list(covs)), index, pd.MultiIndex.from_product([columns, index]))

    def _locate(self, fh: ForecastingHorizon) -> tuple[pd.Index, Array, int]:
        require_steps(len(fh), len(self._tracker.history.columns))
        return self._tracker.history.locate(fh, self.cutoff if self._labelled else None)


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
