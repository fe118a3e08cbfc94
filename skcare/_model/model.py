"""The fitted model, as a value."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from skcare._base import Array
from skcare._estimation import Fit, Sample, Settings, require_enough_data
from skcare._moments import Moments, with_full_rank
from skcare._prediction import Predictor, choose_level, window_length
from skcare._process import Process, transition
from skcare._selection import best_fit, rejects_symmetry


@dataclass(frozen=True)
class Model:
    settings: Settings
    fit: Fit
    mean: Array
    gamma: Array  # the sample autocovariance
    n_rows: float
    asymmetric: bool  # the data reject the symmetry that was assumed
    stored_level: tuple[Array, int] | None = None  # the level and window of a saved model's forecasts

    @classmethod
    def estimate(cls, moments: Moments, settings: Settings, labels: list[str]) -> "Model":
        require_enough_data(moments, settings, labels)
        n_rows = float(moments.counts.min())
        gamma = moments.autocovariance()
        paired = min(1.0, float(moments.totals.pairs[1].min() + 1) / n_rows)
        sample = Sample(with_full_rank(gamma), n_rows, paired)
        fit = best_fit(sample, settings)
        return cls(settings, fit, moments.mean, gamma, n_rows, rejects_symmetry(sample, fit.noise, settings))

    @cached_property
    def sample(self) -> Sample:
        return Sample(with_full_rank(self.gamma), self.n_rows)

    def __getstate__(self) -> dict[str, object]:
        """Leave the caches behind when sent to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def phi(self) -> Array:
        return transition(self.fit.drift, self.settings.continuous)

    @cached_property
    def process(self) -> Process:
        """The fitted process. A zero drift has none, so the slowest that the sample could show stands in."""
        drift = np.eye(len(self.mean)) / self.n_rows if self.fit.status == "zero" else self.fit.drift
        return Process(drift, self.settings.continuous, self.fit.noise.variogram)

    @cached_property
    def predictor(self) -> Predictor:
        """Built on first use, since many fits never forecast."""
        if self.stored_level is not None:
            return Predictor(self.process, self.mean, *self.stored_level)
        window = window_length(len(self.mean))
        level = choose_level(self.process, self.sample.gamma, self.n_rows, window)
        return Predictor(self.process, self.mean, level, window)

    @property
    def half_lives(self) -> Array:
        """In time units, the slowest mode first."""
        if self.fit.status == "zero":
            return np.full(len(self.mean), np.inf)
        return np.log(2) * self.settings.dt / np.sort(self.process.rates)
