"""The fitted model, as a value."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from skcare._core.fitting import Fit, fit_autocovariance
from skcare._core.level import choose_level
from skcare._core.matrices import Array
from skcare._core.moments import Moments
from skcare._core.predictor import Predictor, window_length
from skcare._core.process import Process, transition
from skcare._core.redundancy import with_full_rank
from skcare._core.settings import Settings, lags_needed


class TooFewRowsError(ValueError):
    """More rows would make a fit possible."""


@dataclass(frozen=True)
class Model:
    settings: Settings
    fit: Fit
    mean: Array
    gamma: Array  # the sample autocovariance
    n_rows: float

    @classmethod
    def estimate(cls, moments: Moments, settings: Settings) -> "Model":
        n, n_rows, lags = len(moments.origin), float(moments.counts.min()), lags_needed(settings)
        if n_rows < lags + 2:
            raise TooFewRowsError(
                f"X has {n_rows:.0f} sample{'s' * (n_rows != 1)} (rows), but a horizon of {lags} rows needs "
                f"at least {lags + 2}. Add rows, or lower t and delta."
            )
        if n_rows <= n + 1 and not settings.diagonal:
            raise TooFewRowsError(
                f"X has {n} series but only {n_rows:.0f} rows. Rows must be times: transpose X if they are not. "
                "Otherwise add rows, reduce the series by PCA, or set structure='diagonal'."
            )
        gamma = moments.autocovariance()
        return cls(settings, fit_autocovariance(with_full_rank(gamma), n_rows, settings), moments.mean, gamma, n_rows)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def phi(self) -> Array:
        return transition(self.fit.drift, self.settings.continuous)

    @cached_property
    def process(self) -> Process:
        """The fitted process. A zero drift has none, so the slowest that the sample could show stands in."""
        drift = np.eye(len(self.mean)) / self.n_rows if self.fit.status == "zero" else self.fit.drift
        return Process(drift, self.settings.continuous, self.fit.noise._variogram(self.settings.dt))

    @cached_property
    def predictor(self) -> Predictor:
        """Built on first use, since many fits never forecast."""
        window = window_length(len(self.mean))
        level = choose_level(self.process, with_full_rank(self.gamma), self.n_rows, window)
        return Predictor(self.process, self.mean, level, window)

    @property
    def half_lives(self) -> Array:
        """In time units, the slowest mode first."""
        if self.fit.status == "zero":
            return np.full(len(self.mean), np.inf)
        return np.log(2) * self.settings.dt / np.sort(self.process.rates)
