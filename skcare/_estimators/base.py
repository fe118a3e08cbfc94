"""The methods that both estimators share. Each reads its input and hands it to the fitted model."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcare._base import Array, diagonals, probability, random_generator, unit_scale, warn, whole_number
from skcare._estimators.error_bars import infer
from skcare._estimators.fitted import FittedState
from skcare._estimators.parameters import own_params
from skcare._io import Table, read_lazily, read_steps, read_table, wrap_forecasts
from skcare._model import Model
from skcare._process import draw_path, extract_noise, rebuild_series
from skcare.inference import InferenceResult

_WANTED = {"groups": True}
_RECENT_ROWS = 300  # a forecast needs fewer, but the working week of a new series shows only over many


class RiccatiEstimator(OneToOneFeatureMixin, TransformerMixin, FittedState):
    # With metadata routing on, whoever passes groups means them for these methods too.
    __metadata_request__fit = __metadata_request__partial_fit = _WANTED
    __metadata_request__transform = __metadata_request__inverse_transform = __metadata_request__predict = _WANTED
    # A Pipeline passes sample_weight=None to score, and fails unless the name is known.
    __metadata_request__score: ClassVar[dict[str, Any]] = {**_WANTED, "sample_weight": None}

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, progress: bool | None = None) -> Self:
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
            Each row's recording. Its rows need not be adjacent, but must be in time order.
        progress : bool, optional
            Show the progress of the pass over the data. By default a bar appears after two
            seconds, on a terminal or in a notebook; for a Dask array only on request.

        Returns
        -------
        self
        """
        return self._absorb(read_lazily(X, groups), earlier=None, progress=progress)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit to the series, and extract its noise increments as :meth:`transform` does."""
        fitted = copy.copy(self).fit(X, y, **fit_params)
        increments = fitted.transform(X, groups=fit_params.get("groups"))
        self.__dict__ = fitted.__dict__
        return increments

    def partial_fit(self, X: Any, y: Any = None, *, groups: Any = None) -> Self:
        """Add the rows that follow those already seen, and refit.

        The result equals :meth:`fit` on all the rows, however they are cut into chunks, and
        memory does not grow. While there are too few rows for a fit, they are kept, and the
        estimator warns and stays unfitted.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The next rows. A label that was seen continues its recording, and a list's items are new ones.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

        Returns
        -------
        self
        """
        table, earlier = read_lazily(X, groups), getattr(self, "_seen", None)
        if earlier is not None:
            self._check_columns(table)
        return self._absorb(table, earlier, can_wait=not self.__sklearn_is_fitted__())

    def transform(self, X: Any, *, groups: Any = None) -> Any:
        """Extract the noise increments Δ^δ G.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series. Times before the first row are taken at the mean.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n)
            The noise gathered over the ``delta`` that ends at each row, in the container of ``X``.
            It is NaN where a value that it depends on is missing.
        """
        return self._filtered(extract_noise, self._read(X, groups), known_only=False)

    def inverse_transform(self, X: Any, *, groups: Any = None) -> Any:
        """Rebuild the series from its noise increments: the exact inverse of :meth:`transform`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Noise increments.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n)
        """
        return self._filtered(rebuild_series, self._read(X, groups), known_only=True)

    def predict(self, X: Any = None, fh: Any = None, *, groups: Any = None) -> Any:
        """Forecast by the best linear predictor under the fitted drift and noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n), optional
            The series. With ``fh`` it defaults to the training series, and only its last rows are read.
        fh : int or list of int, optional
            Rows ahead of the end of ``X``. As in sktime, a single number k means 1 to k.
            Without ``fh``, each row of ``X`` is forecast from the rows before it.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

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
        if fh is not None:
            means, _, wrap = self._forecast(X, fh, groups)
            return wrap(means)
        table = self._read_in_sample(X, groups)
        recordings, levels = self._at_common_level(table)
        means = self._model.predictor.one_step(recordings)
        means += levels
        return table.wrap(means)

    def predict_interval(
        self, X: Any = None, fh: Any = None, coverage: float = 0.9, *, groups: Any = None
    ) -> tuple[Any, Any]:
        """Bound the forecasts of :meth:`predict`, taking the errors as Gaussian and the fit as exact.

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

        Returns
        -------
        lower, upper : array-like
            Each shaped like the result of :meth:`predict`.
        """
        quantile = special.ndtri((1 + probability(coverage, "coverage")) / 2)
        if fh is not None:
            means, variances, wrap = self._forecast(X, fh, groups)
        else:
            table, predictor = self._read_in_sample(X, groups), self._model.predictor
            recordings, levels = self._at_common_level(table)
            means, variances = predictor.one_step(recordings) + levels, predictor.one_step_variance(recordings)
            wrap = table.wrap
        margin = quantile * np.sqrt(variances)
        return wrap(means - margin), wrap(means + margin)

    def score(self, X: Any, y: Any = None, *, groups: Any = None) -> float:
        """Return the mean Gaussian log-density of each row given the rows before it.

        Higher is better, and scores are comparable across ``t``, ``delta`` and ``noise``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.

        Returns
        -------
        float
        """
        table = self._read(X, groups)
        return self._model.predictor.mean_log_density(self._at_common_level(table)[0])

    def inference(
        self,
        X: Any = None,
        *,
        groups: Any = None,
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
        groups : array-like of shape (n_samples,), optional
            Each row's recording, as in :meth:`fit`.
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
        values, labels = (
            None if X is None else self._read(X, groups).recordings,
            self._layout.labels(self.n_features_in_),
        )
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

    def _read(self, X: Any, groups: Any = None, last: int | None = None) -> Table:
        check_is_fitted(self)
        table = read_table(X, groups, last)
        self._check_columns(table)
        if len(self._seen.ids) > 1 and table.groups is None and len(table.values) == self._seen.lengths.sum():
            warn("X has as many rows as all the recordings of the fit, but is taken as one series. Pass groups again.")
        return table.placed(self._seen.clock)

    def _read_in_sample(self, X: Any, groups: Any) -> Table:
        if X is None:
            check_is_fitted(self)
            raise ValueError("Pass X to forecast each of its rows, or fh to forecast beyond the training series.")
        return self._read(X, groups)

    def _filtered(self, function: Callable[..., Array], table: Table, known_only: bool) -> Any:
        (mean, *rest), levels = self._model.filter, self._levels(table, known_only)
        means = mean + (np.zeros((len(table.lengths), 1)) if levels is None else levels)
        parts = [function(values, own, *rest, rows) for (values, rows), own in zip(table.each(), means, strict=True)]
        if known_only and levels is not None and table.layout.is_list:
            self._check_rebuilt(np.array([part[-1] for part in parts]))
        return table.wrap(np.concatenate(parts) if len(parts) > 1 else parts[0])

    def _check_rebuilt(self, last_rows: Array) -> None:
        """A list has no labels, so its items were given the levels of the fit's in turn."""
        recent = self._seen.recent
        if len(recent) == len(last_rows):
            misses = np.abs(last_rows - recent.values[recent.ends - 1]) / unit_scale(self._model.gamma[0])
            if (misses > 1e-6).any():
                warn("Increments do not show a recording's level, and this list is not the fit's, so levels are lost.")

    def _forecast(self, X: Any, fh: Any, groups: Any) -> tuple[Array, Array, Callable[[Array], Any]]:
        """Return the means, the variances, and a function that labels such an array."""
        check_is_fitted(self)
        steps, seen, model = read_steps(fh, self.n_features_in_), self._seen, self._model
        if X is None:
            layout, ids, end = self._layout, seen.index if seen.ids else None, seen.end
            recent, levels = seen.recent, None if self.group_means_ is None else seen.means - model.mean
        else:
            table = self._read(X, groups, last=None if model.settings.group_means else _RECENT_ROWS)
            layout, ids, end = table.layout, table.groups and table.groups.ids, table.end(seen.clock)
            recent, levels = table.recordings, self._levels(table)
        means, covs = model.predictor.forecast_each(recent if levels is None else recent.less(levels), steps)
        means = means if levels is None else means + levels[:, None]
        return means, diagonals(covs), lambda values: wrap_forecasts(values, np.array(steps), layout, end, ids)


def fitted_model(estimator: Any) -> Model:
    if not isinstance(estimator, RiccatiEstimator):
        raise TypeError(
            f"Pass a fitted RiccatiAR1Estimator or RiccatiLangevinEstimator, not a {type(estimator).__name__}. "
            "A forecaster has one in estimator_, and a search in best_estimator_."
        )
    check_is_fitted(estimator)
    return estimator._model
