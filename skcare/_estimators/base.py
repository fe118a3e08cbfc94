"""The one estimator class behind both models. Each method reads its input, and calls functions of the fitted state."""

import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skcare._base import (
    Array,
    counting_steps,
    finite_array,
    one_of,
    one_voice,
    probability,
    random_generator,
    whole_number,
)
from skcare._estimators.applying import centred, read, terms_at
from skcare._estimators.error_bars import Wording, infer
from skcare._estimators.fitted import Fitted, checked_columns, outliers_of
from skcare._estimators.fitting import fitted_state, warn_of_outliers
from skcare._estimators.migrations import checked_state
from skcare._estimators.outlook import outlook_of
from skcare._estimators.output import OutputMixin
from skcare._estimators.parameters import Parameters, is_by_index, own_params
from skcare._estimators.pushing import is_forced
from skcare._estimators.scenarios import SHOCKS, draw_paths, quantiles_ahead, quantiles_of_rows
from skcare._estimators.smoothing import smoothed, smoothed_at
from skcare._estimators.storage import State, dump_estimator, load_estimator
from skcare._estimators.transforming import increments, rebuilt
from skcare._fit import Model
from skcare._mean import Course
from skcare._process import combinations, draw_at, draw_path
from skcare._tables import Layout, Table, TrainingState, at_rows, read_lazily, read_times, with_errors, with_exog
from skcare.exceptions import UncertaintyWarning
from skcare.inference import InferenceResult

_WANTED = {"groups": True, "errors": True, "exog": True}


@dataclass(kw_only=True, eq=False, repr=False)
class RiccatiEstimator(Parameters, OutputMixin, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    start: str = "stationary"

    _continuous: ClassVar[bool]

    # With metadata routing on, whoever passes groups or errors means them for these methods too.
    __metadata_request__fit = __metadata_request__partial_fit = _WANTED
    __metadata_request__transform = __metadata_request__score = _WANTED
    __metadata_request__predict: ClassVar[dict[str, Any]] = {**_WANTED, "fh": True}
    __metadata_request__inverse_transform: ClassVar[dict[str, Any]] = {"groups": True, "exog": True}

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        progress: bool | None = None,
    ) -> Self:
        """Estimate the drift and the noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Rows are consecutive times, oldest first; columns are series. NaN is missing.
            A memory map is read in place, and a Dask array or frame is reduced where it lies.
            A list of tables, or a frame indexed by (id, time), holds several recordings of one process.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Each row's recording. Its rows need not be adjacent, but must be in time order. Beside an index such as
            (subject, day, beep), it says who shares a mean, and the index says where the rows break.
        errors : array-like of the shape of X, optional
            The standard error of each value. Any ``measurement_error`` comes on top of it.
        exog : array-like of shape (n_samples, k), optional
            Regressors that the mean moves with. A pandas object is matched to ``X`` by label, and anything else by
            position. A row that lacks one counts as missing. Those that ``forcing`` names are inputs instead.
        progress : bool, optional
            Show the progress of the pass over the data. By default a bar appears after two
            seconds, on a terminal or in a notebook; for a Dask array only on request.

        Returns
        -------
        self
        """
        return self._fit_rows(X, groups, errors, exog, progress=progress)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit to the series, and extract its noise increments as :meth:`transform` does."""
        with one_voice():
            fitted = copy.copy(self).fit(X, y, **fit_params)
            found = fitted.transform(X, groups=fit_params.get("groups"), exog=fit_params.get("exog"))
        self.__dict__ = fitted.__dict__
        return found

    def partial_fit(self, X: Any, y: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Self:
        """Add the rows that follow those already seen, and refit.

        The result equals :meth:`fit` on all the rows, however they are cut into chunks, and
        memory does not grow, unless the mean moves. But a term or a spike that first shows after 2,048 rows can only be
        warned of. While there are too few rows for a fit, they are kept, and the
        estimator warns and stays unfitted.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The next rows. A label that was seen continues its recording, and a list's items are new ones.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            Refused, since such values cannot be reduced to sums. Use :meth:`fit`.
        exog : array-like of shape (n_samples, k), optional
            The regressors, as in :meth:`fit`.

        Returns
        -------
        self
        """
        if errors is not None or is_by_index(own_params(self, self._continuous)):
            raise ValueError("partial_fit supports neither dt='index' nor errors. Call fit on all the rows.")
        if is_forced(self.forcing) or getattr(self, "_inputs", None):
            raise ValueError(
                "partial_fit does not support forcing, since each drift changes the whole response. Call fit."
            )
        earlier = getattr(self, "_training", None)
        return self._fit_rows(X, groups, None, exog, earlier, can_wait=not self.__sklearn_is_fitted__())

    def transform(self, X: Any, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Any:
        """Extract the noise increments Δ^δ G.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series. If its labels follow the fitted rows, it goes on from those. Otherwise see ``start``.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            Checked, but left in the increments.
        exog : array-like of shape (n_samples, k), optional
            The regressors, as in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n)
            The noise gathered over the ``delta`` that ends at each row, in the container of ``X``; at
            uneven times, since the row before.
            It is NaN where a value that it depends on is missing.
        """
        fitted = state_of(self)
        table = read(fitted, X, groups, errors, exog, keeps_outliers=True)
        return self._for_output(table.wrap(increments(fitted, table)))

    def inverse_transform(self, X: Any, *, groups: Any = None, exog: Any = None) -> Any:
        """Rebuild the series from its noise increments: the exact inverse of :meth:`transform`.

        Increments that went on from the fitted rows must keep their labels for that.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Noise increments. If their labels follow the fitted rows, the series goes on from those.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        exog : array-like of shape (n_samples, k), optional
            The regressors, as in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n)
        """
        fitted = state_of(self)
        table = read(fitted, X, groups, exog=exog, keeps_outliers=True)
        return table.wrap(rebuilt(fitted, table))

    def predict_mean(self, X: Any, exog: Any = None, *, groups: Any = None) -> Any:
        """Return the mean that the series reverts to, at each row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The rows. Their labels place them in time, so their values may be NaN.
        exog : array-like of shape (n_samples, k), optional
            The regressors, as in :meth:`fit`.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n)
            In the container of ``X``.

        Examples
        --------
        >>> import numpy as np
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> X = simulate_ar1(2001, 0.5, random_state=0) + np.linspace(10, 30, 2001)[:, None]
        >>> RiccatiAR1Estimator().fit(X).predict_mean(X)[::1000, 0].round()
        array([10., 20., 30.])
        """
        fitted = state_of(self)
        table = read(fitted, X, groups, exog=exog)
        points, levels, _, terms = centred(fitted, table)
        return table.wrap(points.by_row(levels) + fitted.model.mean.at(terms) + table.pushed)

    def predict(
        self,
        X: Any = None,
        fh: Any = None,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        combine: bool = True,
    ) -> Any:
        """Forecast by the posterior predictive law.

        The fitted process is weighed against rivals that have a unit root, a slope, or a season that evolves.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            The series. With ``fh`` it defaults to the training series, and only its last rows are read.
        fh : int or list of int, optional
            Rows ahead of the end of ``X``. As in sktime, a single number k means 1 to k.
            With ``dt="index"`` these are times ahead, as numbers or durations. Dates or periods name the rows.
            Without ``fh``, each row of ``X`` is forecast from the rows before it.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            Each value's standard error. By default, the typical one of the fit.
        exog : array-like, optional
            The regressors of the rows of ``X`` and of those to forecast, matched by label. Without labels, pass a
            row for each forecast, or the series' own rows followed by those of every step ahead.
        combine : bool, default=True
            If false, forecast by the fitted process alone. Under white noise that is Vasicek's, μ + Φ^h (x − μ).

        Returns
        -------
        array-like of shape (n_samples, n) or (len(fh), n)
            In the container of ``X``, with its index or the continuation of it. Each recording is
            forecast from its own end, and they follow one another in order of first appearance.

        Examples
        --------
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> X = simulate_ar1(500, [[0.7, 0.1], [0.1, 0.5]], random_state=0)
        >>> fitted = RiccatiAR1Estimator().fit(X)
        >>> fitted.predict(X).shape, fitted.predict(fh=[1, 5, 20]).shape
        ((500, 2), (3, 2))
        """
        fitted = state_of(self)
        model = fitted.forecasting(combine)
        outer = model.predictive.form.scale.outer
        if fh is not None:
            outlook, levels, wrap = outlook_of(fitted, X, fh, groups, errors, exog)
            return wrap(outer(outlook.forecast(model, False)[0]) + levels)
        table = _read_in_sample(fitted, X, groups, errors, exog)
        points, levels, _, terms = centred(fitted, table)
        means = outer(model.predictive.one_step(points, terms, False)[0])
        means += levels if len(levels) == 1 else points.by_row(levels)
        return table.wrap(means + table.pushed if fitted.inputs else means)

    def predict_interval(
        self,
        X: Any = None,
        fh: Any = None,
        coverage: float = 0.9,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        shocks: str = "gaussian",
        combine: bool = True,
    ) -> tuple[Any, Any]:
        """Bound the forecasts of :meth:`predict`.

        The bounds allow for the rivals of the fitted process, and for the errors of the parameters.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            As in :meth:`predict`.
        fh : int or list of int, optional
            As in :meth:`predict`.
        coverage : float, default=0.9
            The probability that a value falls between its bounds.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            As in :meth:`predict`.
        exog : array-like, optional
            As in :meth:`predict`.
        shocks : {"gaussian", "observed"}, default="gaussian"
            ``"observed"`` takes the fit's own one-step errors, scaled to the volatility of the rows before each
            forecast. Use it for prices and other series with calm and wild spells, or heavy tails.
        combine : bool, default=True
            As in :meth:`predict`.

        Returns
        -------
        lower, upper : array-like
            Each shaped like the result of :meth:`predict`.
        """
        fitted = state_of(self)
        tails = (1 + np.array([-1, 1]) * probability(coverage, "coverage")) / 2
        one_of(shocks, "shocks", SHOCKS)
        model = fitted.forecasting(combine)
        if fh is not None:
            outlook, levels, wrap = outlook_of(fitted, X, fh, groups, errors, exog)
            lower, upper = quantiles_ahead(model, outlook, tails, shocks) + levels
            return wrap(lower), wrap(upper)
        table = _read_in_sample(fitted, X, groups, errors, exog)
        points, levels, _, terms = centred(fitted, table)
        lower, upper = quantiles_of_rows(model, points, terms, tails, shocks) + points.by_row(levels) + table.pushed
        return table.wrap(lower), table.wrap(upper)

    def predict_covariance(
        self, fh: Any, X: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None, combine: bool = True
    ) -> Array:
        """Return the covariance of the forecasts' errors, across the steps ahead and the series.

        Parameters
        ----------
        fh : int or list of int
            As in :meth:`predict`.
        X : array-like of shape (n_samples, n), optional
            The series; by default the training one.
        groups, errors, exog : array-like, optional
            As in :meth:`predict`.
        combine : bool, default=True
            As in :meth:`predict`.

        Returns
        -------
        ndarray of shape (len(fh), n, len(fh), n)
            Its variances are those of :meth:`predict_interval`. Recordings follow one another, and are independent.

        Examples
        --------
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(50_000, 0.5, random_state=0))
        >>> fitted.predict_covariance(2)[:, 0, :, 0].round(1)[0]
        array([1. , 0.5])
        """
        fitted = state_of(self)
        outlook = outlook_of(fitted, X, fh, groups, errors, exog)[0]
        return outlook.covariance(fitted.forecasting(combine))

    def simulate(
        self,
        fh: Any,
        X: Any = None,
        n_paths: int = 1000,
        random_state: Any = None,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        shocks: str = "gaussian",
        combine: bool = True,
    ) -> Array:
        """Draw joint paths onward from the end of the data, for a value at risk or the time to reach a level.

        Each path follows the fitted process or one of its rivals, by their weights, and has its own draw of a mean that
        moves. With ``combine=False`` it has one of up to 256 draws of the drift and the noise instead.

        Parameters
        ----------
        fh : int or list of int
            The steps or times ahead, as in :meth:`predict`.
        X : array-like of shape (n_samples, n), optional
            The series; by default the training one.
        n_paths : int, default=1000
            Number of paths.
        random_state : int, Generator or RandomState, optional
            Seed.
        groups, errors, exog : array-like, optional
            As in :meth:`predict`.
        shocks : {"gaussian", "observed"}, default="gaussian"
            As in :meth:`predict_interval`. Observed shocks move the volatility along each path.
        combine : bool, default=True
            As in :meth:`predict`. The paths lie about that forecast.

        Returns
        -------
        ndarray of shape (n_paths, len(fh), n)
            A path has the rows of :meth:`predict`, so recordings follow one another. Their shocks are independent.

        Examples
        --------
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(5000, 0.9, random_state=0))
        >>> paths = fitted.simulate(20, [[5.0]], random_state=0)
        >>> float((paths.min(axis=1) < 0).mean().round(1))  # the chance of reaching the mean within 20 rows
        0.7
        """
        fitted = state_of(self)
        count = whole_number(n_paths, "n_paths", 1)
        one_of(shocks, "shocks", SHOCKS)
        model = fitted.forecasting(combine)
        outlook, levels, _ = outlook_of(fitted, X, fh, groups, errors, exog)
        paths = draw_paths(model, outlook, count, shocks, random_generator(random_state))
        paths += levels[:, None]
        return paths.swapaxes(0, 1).reshape(count, -1, model.n)

    def smooth(
        self,
        X: Any,
        *,
        at: Any = None,
        return_std: bool = False,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
    ) -> Any:
        """Fill the gaps and remove the measurement error, from the rows on both sides and from the other columns.

        It looks ahead, so its values must not be used to judge a forecast. A value that has no error stays as it is.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series.
        at : array-like, optional
            Times at which to answer, in place of the rows: labels like those of ``X``, or row numbers if it has none.
            The Langevin model also takes times between the rows. Each recording gets them all.
        return_std : bool, default=False
            Also return the standard deviations. They take the drift and the noise as exact.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            As in :meth:`predict`.
        exog : array-like, optional
            The regressors of the rows of ``X``, and by label of those of ``at``. A row that lacks one comes out as NaN.

        Returns
        -------
        values : array-like of shape (n_samples, n) or (len(at), n)
            In the container of ``X``.
        std : array-like of the same shape
            If ``return_std`` is true.

        Examples
        --------
        >>> import numpy as np
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(20_000, 0.9, random_state=0))
        >>> fitted.smooth([[1.0], [np.nan], [3.0]]).ravel().round(1)
        array([1., 2., 3.])
        """
        fitted = state_of(self)
        table = read(fitted, X, groups, errors, exog)
        if at is None:
            means, variances, wrap = smoothed(fitted, table, return_std)
        else:
            means, variances, wrap = smoothed_at(fitted, table, at, exog, return_std)
        return (wrap(means), wrap(np.sqrt(variances))) if return_std else wrap(means)

    def score(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
    ) -> float:
        """Return the mean predictive log-density of each row given the rows before it.

        Higher is better, and scores are comparable across ``t``, ``delta`` and ``noise``. It judges forecasts of one
        step, which are nearly blind to the drift. To tune for the half-lives, use :func:`skcare.metrics.drift_score`.
        A fit that has no stationary solution, though the series plainly reverts, loses 1, so that it wins no search.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            Each row's weight in the mean, by position. A row of no weight still helps to forecast the later ones.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            As in :meth:`predict`.
        exog : array-like of shape (n_samples, k), optional
            The regressors, as in :meth:`fit`.

        Returns
        -------
        float
        """
        fitted = state_of(self)
        table = read(fitted, X, groups, errors, exog)
        points, _, _, terms = centred(fitted, table)
        score = fitted.model.predictive.score(points, terms, _weights_of(table, sample_weight))
        return score - fitted.model.is_contradicted

    def inference(
        self,
        X: Any = None,
        *,
        groups: Any = None,
        errors: Any = None,
        exog: Any = None,
        method: str = "auto",
        n_resamples: int = 200,
        n_jobs: int | None = None,
        random_state: Any = None,
        progress: bool | None = None,
    ) -> InferenceResult:
        """Give standard errors and intervals for the drift, the half-lives, the noise and ``coef_``.

        All come from one set of draws. With ``noise="auto"`` those allow for every noise, by its weight.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            The training series. Only the asymptotic method needs it.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
        errors : array-like of the shape of X, optional
            As in :meth:`fit`.
        exog : array-like of shape (n_samples, k), optional
            As in :meth:`fit`. It is not needed, since a fit with regressors keeps its rows.
        method : {"auto", "posterior", "asymptotic", "bootstrap", "profile"}, default="auto"
            ``"posterior"`` draws from the likelihood, summed over the noises, and holds near a unit root.
            ``"profile"`` does the same with no prior on the rates. ``"asymptotic"`` applies the paper's limit theorem,
            and holds for heavy tails too. ``"bootstrap"`` refits to Gaussian paths of the fitted model. The last two
            take the fitted family of noise as right. ``"auto"`` is the posterior, unless that cannot serve.
        n_resamples : int, default=200
            Number of bootstrap paths.
        n_jobs : int, optional
            Number of joblib workers for the bootstrap. It does not change the result.
        random_state : int, Generator or RandomState, optional
            Seed of the bootstrap.
        progress : bool, optional
            Show progress. By default a bar appears after two seconds, on a terminal or in a notebook.

        Returns
        -------
        skcare.inference.InferenceResult
        """
        fitted = state_of(self)
        wording = Wording(
            fitted.layout.labels(fitted.model.n), fitted.time_unit, getattr(self, "_doubts", ()), len(self.outliers_)
        )
        exog = exog if fitted.regressors and X is not None else None
        if fitted.inputs or (fitted.regressors and exog is None):  # the fit has kept all that is needed
            X = None
        points = None if X is None else read(fitted, X, groups, errors, exog).points
        return infer(fitted.model, points, wording, method, n_resamples, n_jobs, random_state, progress)

    def sample(self, n_samples: Any = 1, random_state: Any = None, *, exog: Any = None) -> Any:
        """Draw a Gaussian path of the fitted model. A mean that moves starts where the fit's did.

        To go on from the data instead, use :meth:`simulate`.

        Parameters
        ----------
        n_samples : int or array-like, default=1
            Number of rows. The Langevin model also takes the increasing times at which to draw.
        random_state : int, Generator or RandomState, optional
            Seed.
        exog : array-like of shape (n_samples, k), optional
            The regressors of each row, by position.

        Returns
        -------
        array-like of shape (n_samples, n)
            In the container of the training data.
        """
        fitted = state_of(self)
        model = fitted.model
        if model.fit.status == "zero":
            raise ValueError("A zero drift has no stationary path. Refit with on_indefinite='repair'.")
        if np.ndim(n_samples) and self._continuous:
            index, times = read_times(n_samples, model.settings.time_unit)
            times = times / model.settings.dt
            path = draw_at(model.process, times, random_generator(random_state))
        else:
            path = draw_path(model.process, whole_number(n_samples, "n_samples", 1), random_generator(random_state))
            index, times = None, None
        path += model.mean.overall
        exog, inputs = fitted.split_exog(exog)
        if inputs:
            values = at_rows(inputs, Table(path, Layout()), is_longer=False)
            spans = np.ones(len(path)) if times is None else np.diff(times, prepend=times[0] - 1)
            path += model.response(Course(values, spans, np.arange(len(path)) == 0, np.arange(len(path))))
        exog = with_exog(Table(path, Layout()), exog).exog
        if model.mean.moves:
            labels = fitted.timeline.grid.labels
            if index is not None and labels.accepts(index):
                times = fitted.timeline.times(labels.keys(index))
            elif index is not None and index.dtype.kind in "iuf" and model.settings.by_index and labels.are_numbers:
                times = (index.to_numpy() - fitted.timeline.origin) / model.settings.dt
            path += model.mean.at(terms_at(fitted, np.arange(len(path)) if times is None else times, exog))
        return fitted.layout.wrap(path, index)

    def to_forecaster(self) -> Any:
        """Return the unfitted sktime forecaster with the same parameters.

        Returns
        -------
        RiccatiAR1Forecaster or RiccatiLangevinForecaster
        """
        # A late import, so that importing skcare does not import sktime.
        from skcare.forecasting import RiccatiAR1Forecaster, RiccatiLangevinForecaster

        forecaster = RiccatiLangevinForecaster if self._continuous else RiccatiAR1Forecaster
        return forecaster(**copy.deepcopy(own_params(self, self._continuous)))

    @property
    def modes_(self) -> Array:
        """The weights of the combination of columns that reverts with each half-life."""
        return combinations(fitted_model(self).process)[0]

    @property
    def periods_(self) -> Array:
        """The period of each mode; infinite unless it oscillates."""
        model = fitted_model(self)
        return model.periods * model.settings.dt

    @property
    def outliers_(self) -> pd.DataFrame:
        """The values that were set aside, a row for each."""
        fitted = state_of(self)
        return outliers_of(fitted.training, fitted.layout)

    def _fit_rows(
        self,
        X: Any,
        groups: Any,
        errors: Any,
        exog: Any,
        earlier: TrainingState | None = None,
        can_wait: bool = False,
        progress: bool | None = None,
    ) -> Self:
        params = {**own_params(self, self._continuous), "start": self.start}
        with one_voice() as said, counting_steps("weighing noises", progress):
            table = with_errors(read_lazily(X, groups), errors)
            if earlier:
                table = checked_columns(self, self._layout, table)
            layout = self._layout if earlier else table.layout
            state = fitted_state(params, table, exog, layout, earlier, can_wait, progress)
            if "_model" in state:  # so that a summary does not say otherwise
                state["_doubts"] = tuple(str(each) for each in said if not isinstance(each, UncertaintyWarning))
            warn_of_outliers(state["_training"], layout)

        # Nothing is stored until nothing more can fail, as a warning can.
        if earlier is None:
            validate_data(self, table.source, skip_check_array=True)
        self.__dict__.update(state)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> State:
        return dump_estimator(vars(self))

    def __setstate__(self, state: State) -> None:
        self.__dict__.update(load_estimator(checked_state(state, self)))


def state_of(estimator: Any) -> Fitted:
    if not isinstance(estimator, RiccatiEstimator):
        raise TypeError(
            f"Pass a fitted RiccatiAR1Estimator or RiccatiLangevinEstimator, not a {type(estimator).__name__}. "
            "A forecaster has one in estimator_, and a search in best_estimator_."
        )
    check_is_fitted(estimator)
    return Fitted(estimator, estimator._model, estimator._training, estimator._layout, estimator._inputs)


def fitted_model(estimator: Any, needs_rows: str | None = None) -> Model:
    """`needs_rows` names a caller that has no meaning unless the rows are evenly spaced and alike."""
    model = state_of(estimator).model
    if needs_rows and not model.has_equation:
        raise ValueError(f"{needs_rows} needs evenly spaced rows without errors. See compare_noises instead.")
    return model


def _read_in_sample(fitted: Fitted, X: Any, groups: Any, errors: Any, exog: Any) -> Table:
    if X is None:
        raise ValueError("Pass X to forecast each of its rows, or fh to forecast beyond the training series.")
    return read(fitted, X, groups, errors, exog)


def _weights_of(table: Table, sample_weight: Any) -> Array | None:
    if sample_weight is None:
        return None
    weights = finite_array(sample_weight, "sample_weight")
    if weights.shape != (len(table.values),) or (weights < 0).any():
        raise ValueError(f"sample_weight must hold a weight of 0 or more for each of the {len(table.values)} rows.")
    return weights if table.groups is None else table.groups.gathered(weights)
