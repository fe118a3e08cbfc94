"""The methods that both estimators share. Each reads its input and hands it to the fitted model."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skcare._core.arguments import random_generator, whole_number
from skcare._core.doubts import doubts
from skcare._core.horizon import lags_to_keep
from skcare._core.increments import extract_noise, rebuild_series
from skcare._core.model import Model
from skcare._core.moments import Moments
from skcare._core.paths import draw_path
from skcare._estimators.parameters import read_settings
from skcare._io.table import Table, read_table
from skcare._warn import warn


class RiccatiEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the drift and the noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            Rows are consecutive times, oldest first; columns are series.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        table = read_table(X)
        n = table.values.shape[1]
        settings = read_settings(self.get_params(deep=False), n)
        moments = Moments.of(table.values, lags_to_keep(n, settings))
        model = Model.estimate(moments, settings)
        for doubt in doubts(model, table.layout.labels(n)):
            warn(doubt)
        # Nothing is stored until nothing more can fail.
        validate_data(self, table.source, skip_check_array=True)
        self._layout, self._moments = table.layout, moments
        self._adopt(model)
        return self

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
        """
        table, model = self._read(X), self._model
        settings = model.settings
        return table.wrap(extract_noise(table.values, model.mean, model.phi, settings.continuous, settings.delta))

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
        table, model = self._read(X), self._model
        settings = model.settings
        return table.wrap(rebuild_series(table.values, model.mean, model.phi, settings.continuous, settings.delta))

    def predict(self, X: Any) -> Any:
        """Forecast each row from the rows before it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n)
            The series.

        Returns
        -------
        array-like of shape (n_samples, n)
        """
        table = self._read(X)
        return table.wrap(self._model.predictor.one_step(table.values))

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
        return self._model.predictor.mean_log_density(table.values)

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

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        table = read_table(X)
        validate_data(self, table.source, reset=False, skip_check_array=True)
        return table

    def _adopt(self, model: Model) -> None:
        """Publish the model. The attributes are copies, so that editing one cannot corrupt it."""
        settings, fit = model.settings, model.fit
        unit = settings.dt if settings.continuous else 1
        self._model = model
        self.phi_ = model.phi.copy()
        self.mean_ = model.mean.copy()
        self.autocovariance_ = model.gamma.copy()
        self.noise_ = fit.noise._with(**{k: v.copy() for k, v in vars(fit.noise).items() if type(v) is np.ndarray})
        self.t_ = fit.t * unit
        self.delta_ = settings.delta * unit
        self.half_lives_ = model.half_lives
        self.status_ = fit.status
