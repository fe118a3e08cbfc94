"""The methods that both estimators share. Each reads its input and hands it to the fitted model."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcare._base import Array, diagonals, probability, random_generator, whole_number
from skcare._estimators.error_bars import infer
from skcare._estimators.fitted import FittedState
from skcare._estimators.parameters import own_params
from skcare._io import Table, labels_ahead, read_lazily, read_steps, read_table
from skcare._model import Model
from skcare._process import draw_path, extract_noise, rebuild_series
from skcare.inference import InferenceResult

_RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


class RiccatiEstimator(OneToOneFeatureMixin, TransformerMixin, FittedState):
    def fit(self, X: Any, y: Any = None, *, progress: bool | None = None) -> Self:
        """Estimate the drift and the noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Rows are consecutive times, oldest first; columns are series. NaN is missing.
            A memory map is read in place, and a Dask array or frame is reduced where it lies.
        y : None
            Ignored.
        progress : bool, optional
            Show the progress of the pass over the data. By default a bar appears after two
            seconds, on a terminal or in a notebook; for a Dask array only on request.

        Returns
        -------
        self
        """
        return self._absorb(read_lazily(X), earlier=None, progress=progress)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit to the series, and extract its noise increments as :meth:`transform` does."""
        fitted = copy.copy(self).fit(X, y, **fit_params)
        increments = fitted.transform(X)
        self.__dict__ = fitted.__dict__
        return increments

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add the rows that follow those already seen, and refit.

        The result equals :meth:`fit` on all the rows, however they are cut into chunks, and
        memory does not grow. While there are too few rows for a fit, they are kept, and the
        estimator warns and stays unfitted.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The next rows.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        table, earlier = read_lazily(X), getattr(self, "_seen", None)
        if earlier is not None:
            self._check_columns(table)
        return self._absorb(table, earlier, can_wait=not self.__sklearn_is_fitted__())

    def transform(self, X: Any) -> Any:
        """Extract the noise increments Δ^δ G.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series. Times before the first row are taken at the mean.

        Returns
        -------
        array-like of shape (n_samples, n)
            The noise gathered over the ``delta`` that ends at each row, in the container of ``X``.
            It is NaN where a value that it depends on is missing.
        """
        table = self._read(X)
        return table.wrap(extract_noise(table.values, *self._model.filter, table.rows))

    def inverse_transform(self, X: Any) -> Any:
        """Rebuild the series from its noise increments: the exact inverse of :meth:`transform`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Noise increments.

        Returns
        -------
        array-like of shape (n_samples, n)
        """
        table = self._read(X)
        return table.wrap(rebuild_series(table.values, *self._model.filter, table.rows))

    def predict(self, X: Any = None, fh: Any = None) -> Any:
        """Forecast by the best linear predictor under the fitted drift and noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            The series. With ``fh`` it defaults to the training series, and only its last rows are read.
        fh : int or list of int, optional
            Rows ahead of the end of ``X``. As in sktime, a single number k means 1 to k.
            Without ``fh``, each row of ``X`` is forecast from the rows before it.

        Returns
        -------
        array-like of shape (n_samples, n) or (len(fh), n)
            In the container of ``X``, with its index or the continuation of it.

        Examples
        --------
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> X = simulate_ar1(500, [[0.7, 0.1], [0.1, 0.5]], random_state=0)
        >>> fitted = RiccatiAR1Estimator().fit(X)
        >>> fitted.predict(X).shape, fitted.predict(fh=[1, 5, 20]).shape
        ((500, 2), (3, 2))
        """
        if fh is not None:
            means, _, wrap = self._forecast(X, fh)
            return wrap(means)
        table = self._read_in_sample(X)
        return table.wrap(self._model.predictor.one_step(table.on_grid))

    def predict_interval(self, X: Any = None, fh: Any = None, coverage: float = 0.9) -> tuple[Any, Any]:
        """Bound the forecasts of :meth:`predict`, taking the errors as Gaussian and the fit as exact.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            As in :meth:`predict`.
        fh : int or list of int, optional
            As in :meth:`predict`.
        coverage : float, default=0.9
            The probability that a value falls between its bounds.

        Returns
        -------
        lower, upper : array-like
            Each shaped like the result of :meth:`predict`.
        """
        quantile = special.ndtri((1 + probability(coverage, "coverage")) / 2)
        if fh is not None:
            means, variances, wrap = self._forecast(X, fh)
        else:
            table, predictor = self._read_in_sample(X), self._model.predictor
            means, variances = predictor.one_step(table.on_grid), predictor.one_step_variance(table.on_grid)
            wrap = table.wrap
        margin = quantile * np.sqrt(variances)
        return wrap(means - margin), wrap(means + margin)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean Gaussian log-density of each row given the rows before it.

        Higher is better, and scores are comparable across ``t``, ``delta`` and ``noise``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series.
        y : None
            Ignored.

        Returns
        -------
        float
        """
        table = self._read(X)
        return self._model.predictor.mean_log_density(table.on_grid)

    def inference(
        self,
        X: Any = None,
        *,
        method: str = "auto",
        n_resamples: int = 200,
        n_jobs: int | None = None,
        random_state: Any = None,
        progress: bool | None = None,
    ) -> InferenceResult:
        """Give standard errors and intervals for the drift, the half-lives and the noise's shape.

        With ``noise="auto"`` the intervals span every explanation that the data cannot reject, so they
        can be far wider than the standard errors, which belong to the fitted noise alone.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            The training series. Only the asymptotic method needs it.
        method : {"auto", "asymptotic", "bootstrap", "profile"}, default="auto"
            ``"asymptotic"`` applies the paper's limit theorem, and holds for heavy tails too.
            ``"profile"`` keeps the drifts that the likelihood cannot reject, and holds near a unit root.
            ``"bootstrap"`` refits to Gaussian paths of the fitted model. ``"auto"`` takes one that suits
            the fit and can run. Any method's intervals are widened to the profile's if the noise was
            chosen, fits poorly, or leaves the drift vague.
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
        check_is_fitted(self)
        values, labels = None if X is None else self._read(X).on_grid, self._layout.labels(self.n_features_in_)
        return infer(self._model, values, labels, method, n_resamples, n_jobs, random_state, progress)

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Any:
        """Draw a stationary Gaussian path of the fitted model.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows.
        random_state : int, Generator or RandomState, optional
            Seed.

        Returns
        -------
        array-like of shape (n_samples, n)
            In the container of the training data.
        """
        check_is_fitted(self)
        model = self._model
        if model.fit.status == "zero":
            raise ValueError("A zero drift has no stationary path. Refit with on_indefinite='repair'.")
        path = draw_path(model.process, whole_number(n_samples, "n_samples", 1), random_generator(random_state))
        path += model.mean
        return self._layout.wrap(path)

    def to_forecaster(self) -> Any:
        """Return the unfitted sktime forecaster with the same parameters.

        Returns
        -------
        RiccatiAR1Forecaster or RiccatiLangevinForecaster
        """
        # The one import that runs upward, and a late one, so that importing skcare does not import sktime.
        from skcare.forecasting import RiccatiAR1Forecaster, RiccatiLangevinForecaster

        forecaster = RiccatiLangevinForecaster if self._continuous else RiccatiAR1Forecaster
        return forecaster(**copy.deepcopy(own_params(self, self._continuous)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, X: Any, last: int | None = None) -> Table:
        check_is_fitted(self)
        table = read_table(X, last)
        self._check_columns(table)
        return table.placed(self._seen.clock)

    def _read_in_sample(self, X: Any) -> Table:
        if X is None:
            check_is_fitted(self)
            raise ValueError("Pass X to forecast each of its rows, or fh to forecast beyond the training series.")
        return self._read(X)

    def _forecast(self, X: Any, fh: Any) -> tuple[Array, Array, Callable[[Array], Any]]:
        """Return the means, the variances, and a function that labels such an array."""
        check_is_fitted(self)
        steps, clock = read_steps(fh, self.n_features_in_), self._seen.clock
        recent, layout, end = self._seen.moments.tail, self._layout, (clock.grid, clock.last) if clock else None
        if X is not None:
            table = self._read(X, last=_RECENT_ROWS)
            recent, layout, end = table.on_grid, table.layout, table.end(clock)
        means, covs = self._model.predictor.forecast(recent, steps)
        index = None if layout.columns is None else labels_ahead(end, np.array(steps))
        return means, diagonals(covs), lambda values: layout.wrap(values, index)


def fitted_model(estimator: Any) -> Model:
    if not isinstance(estimator, RiccatiEstimator):
        raise TypeError(
            f"Pass a fitted RiccatiAR1Estimator or RiccatiLangevinEstimator, not a {type(estimator).__name__}. "
            "A forecaster has one in estimator_, and a search in best_estimator_."
        )
    check_is_fitted(estimator)
    return estimator._model
