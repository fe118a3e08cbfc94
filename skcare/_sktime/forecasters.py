"""The estimators as sktime forecasters."""

import copy
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial, wraps
from numbers import Integral
from typing import Any, ClassVar, dataclass_transform

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skcare._base import Array, one_of, one_voice, random_generator, require_memory, true_or_false
from skcare._estimators import (
    SHOCKS,
    Parameters,
    RiccatiAR1Estimator,
    RiccatiEstimator,
    RiccatiLangevinEstimator,
    own_params,
    with_shared_docs,
)
from skcare._noise import FractionalNoise
from skcare._sktime.guard import guarded, members
from skcare._sktime.history import counts_rows
from skcare._sktime.questions import quantiles, variances
from skcare._sktime.state import TrackerState
from skcare._sktime.stepping import Stepping, warn_of_uneven_steps
from skcare._sktime.tracker import Question, Tracker, part_of
from skcare._tables import read_steps, time_is_last

_errors: ContextVar[Any] = ContextVar("errors", default=None)  # sktime passes nothing on to _fit but y, X and fh


@dataclass_transform(kw_only_default=True)
def _with_constructor(cls: Any) -> Any:
    """Give the class a dataclass's constructor, which goes on to sktime's."""
    assign = dataclass(kw_only=True, eq=False, repr=False)(cls).__init__

    @wraps(assign)
    def constructor(self: Any, **params: Any) -> None:
        assign(self, **params)
        BaseForecaster.__init__(self)

    constructor.__signature__ = inspect.signature(assign)  # type: ignore[attr-defined]
    cls.__init__ = constructor
    return cls


@guarded
@_with_constructor
class RiccatiForecaster(Parameters, TrackerState, Stepping, BaseForecaster):
    pool: bool = False
    combine: bool = True
    shocks: str = "gaussian"

    _estimator_class: ClassVar[type[RiccatiEstimator]]
    _tags: ClassVar[dict[str, Any]] = {
        "authors": "the skcare developers",
        "maintainers": "the skcare developers",
        "y_inner_mtype": ["pd.DataFrame", "np.ndarray"],
        "requires-fh-in-fit": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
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
            raise AttributeError("A panel has one estimator per series: see forecasters_, or set pool=True.")
        return self._tracker.estimator

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"t": 3, "delta": 2, "noise": FractionalNoise(hurst=0.4), "pool": True}]

    def fit(self, y: Any, X: Any = None, fh: Any = None, *, errors: Any = None) -> Any:
        """Fit to the series ``y``, with the regressors ``X``, as any sktime forecaster does.

        ``errors`` has the shape of ``y``, and holds each value's standard error.
        """
        return self._with_errors(partial(super().fit, y, X, fh), y, errors)

    def update(self, y: Any, X: Any = None, update_params: bool = True, *, errors: Any = None) -> Any:
        """Add or revise rows, as any sktime forecaster does. By default their ``errors`` are the fit's typical ones."""
        return self._with_errors(partial(super().update, y, X, update_params), y, errors)

    def _with_errors(self, call: Callable[[], Any], y: Any, errors: Any) -> Any:
        is_panel = getattr(y, "ndim", 2) == 3 or getattr(getattr(y, "index", None), "nlevels", 1) > 1
        if errors is not None and is_panel and not self.pool:
            raise ValueError("sktime splits a panel by itself, but not its errors. Set pool=True, or fit each series.")
        token = _errors.set(errors)
        try:
            return call()
        finally:
            _errors.reset(token)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return ``y`` less its forecasts; by default for every row seen, one step ahead."""
        self.check_is_fitted()
        if y is not None:
            return super().predict_residuals(y, X)
        fitted = members(self)
        if fitted is not None:
            residuals = {key: pd.DataFrame(each.predict_residuals()) for key, each in fitted.items()}
            return pd.concat(residuals, names=fitted.index.names)
        tracker = self._tracker
        if tracker.id_names or tracker.settings.by_index:
            own = {key: tracker.arguments(key, each) for key, each in tracker.histories.items()}
            return pd.concat(
                [each["X"] - self.estimator_.predict(combine=self.combine, **each) for each in own.values()]
            )
        history = tracker.history.until(self._origin)
        span = tracker.grid.rows(history.keys)[-1]
        require_memory(64 * span * history.y.shape[1], f"The {span:,} rows that the index spans", "Check the index.")
        steps = np.arange(-span, 1)
        forecasts = copy.copy(self).predict(steps)  # on a copy, since sktime remembers the horizon
        seen = history.y.reindex(history.locate(ForecastingHorizon(steps), tracker.grid, tracker.settings).inside)
        return seen.to_numpy().reshape(forecasts.shape) - forecasts

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """Return the normal law of each forecast, as any sktime forecaster does; here also for a panel."""
        fitted = members(self)
        if fitted is None:
            return super().predict_proba(fh, X, marginal)
        means, variances = pd.DataFrame(self.predict(fh, X)), self.predict_var(fh, X)
        normal = type(fitted.iloc[0].predict_proba(fh, part_of(X, fitted.index[0])))  # skpro's, if that is installed
        return normal(mu=means, sigma=np.sqrt(variances), index=means.index, columns=means.columns)

    def simulate(
        self, fh: Any = None, X: Any = None, n_paths: int = 1000, random_state: Any = None, *, shocks: str | None = None
    ) -> Array:
        """Draw joint paths onward from the cutoff, as the estimator's ``simulate`` does.

        ``fh`` and the regressors ``X`` are as in ``predict``, except that a single number k means 1 to k. ``shocks``
        overrides the parameter. The result has the shape (paths, rows of ``predict``, series).
        """
        self.check_is_fitted()
        shocks = self.shocks if shocks is None else shocks
        rng = random_generator(random_state)
        fh = self.fh if fh is None else fh
        fitted = members(self)
        if fitted is not None:
            parts = [each.simulate(fh, part_of(X, key), n_paths, rng, shocks=shocks) for key, each in fitted.items()]
            return np.hstack(parts)
        if isinstance(fh, Integral):
            fh = list(read_steps(fh, self.estimator_.n_features_in_))

        tracker = self._tracker
        draw = partial(self.estimator_.simulate, n_paths=n_paths, random_state=rng, shocks=shocks, combine=self.combine)
        paths = []
        with time_is_last(), one_voice():
            horizon = fh if isinstance(fh, ForecastingHorizon) else ForecastingHorizon(fh)
            for key, history, located in tracker.located(horizon, self._origin):
                if len(located.inside):
                    raise ValueError("simulate goes on from the cutoff, so every step of fh must lie after it.")
                paths.append(draw(located.fh, **tracker.arguments(key, history, located, X)))
        return np.hstack(paths)

    @property
    def _origin(self) -> pd.Index | None:
        """The cutoff, unless sktime has numbered the rows of an array from 0."""
        return self.cutoff if self._labelled else None

    def __dynamic_tags__(self) -> None:
        if self.pool:
            frames = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]
            self.set_tags(y_inner_mtype=[*frames, "np.ndarray"], X_inner_mtype=frames)

    def _fit(self, y: Any, X: Any = None, fh: Any = None) -> "RiccatiForecaster":
        cls = self._estimator_class
        true_or_false(self.combine, "combine")
        one_of(self.shocks, "shocks", SHOCKS)
        self._labelled = isinstance(y, pd.DataFrame)
        self._tracker = Tracker.started(cls(**own_params(self, cls._continuous)), y, X, _errors.get())
        if fh is not None and counts_rows(fh):
            warn_of_uneven_steps(self._tracker)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> "RiccatiForecaster":
        self._labelled = isinstance(y, pd.DataFrame)
        self._tracker = self._tracker.updated(y, X, _errors.get(), refit=update_params)
        return self

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.DataFrame:
        return self._answers(self.estimator_.predict, fh, X)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list[float]) -> pd.DataFrame:
        return self._answers(partial(quantiles, self.estimator_, alpha, shocks=self.shocks), fh, X)

    def _predict_var(self, fh: ForecastingHorizon, X: Any = None, cov: bool = False) -> pd.DataFrame:
        if self.shocks != "gaussian":
            raise ValueError(
                "predict_var and predict_proba describe Gaussian errors of a steady size. With shocks='observed', use "
                "predict_quantiles, predict_interval or simulate."
            )
        found = self._answers(partial(variances, self.estimator_), fh, X)
        if not cov:
            return found

        # In-sample errors are innovations, so only those beyond the cutoff are correlated.
        tracker = self._tracker
        require_memory(32 * found.size * len(fh), f"The covariance across {len(fh):,} steps", "Ask for fewer.")
        frames = {}
        for key, history, located in tracker.located(fh, self._origin):
            own = part_of(found, key)
            covs = own.to_numpy().T[:, None] * np.eye(len(own))
            if len(located.ahead):
                arguments = tracker.arguments(key, history, located, X)
                joint = self.estimator_.predict_covariance(located.fh, combine=self.combine, **arguments)
                covs[:, -len(joint) :, -len(joint) :] = np.einsum("aibi->iab", joint)
            columns = pd.MultiIndex.from_product([own.columns, own.index])
            frames[key] = pd.DataFrame(np.hstack(list(covs)), own.index, columns)
        return tracker.joined(frames)

    def _answers(self, question: Question, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        return self._tracker.answers(partial(question, combine=self.combine), fh, self._origin, X)


@with_shared_docs
class RiccatiAR1Forecaster(RiccatiForecaster):
    """Forecast with :class:`~skcare.RiccatiAR1Estimator`, in sktime.

    Parameters
    ----------
    {ar1_parameters}
    {pool}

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


@with_shared_docs
@_with_constructor
class RiccatiLangevinForecaster(RiccatiForecaster):
    """Forecast with :class:`~skcare.RiccatiLangevinEstimator`, in sktime.

    Parameters
    ----------
    {langevin_parameters}
    {pool}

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
    dt: Any = 1.0
