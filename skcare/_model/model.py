"""The fitted model, as a value."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, diagonals
from skcare._estimation import (
    Fit,
    Settings,
    require_enough_data,
    require_enough_points,
    require_room_for_error,
    sample_of,
)
from skcare._likelihood import Explanation
from skcare._moments import Moments, Points, Pool, Sample, Summary, binned_sample, with_full_rank
from skcare._noise import NoiseModel
from skcare._prediction import Origins, Pooling, Predictor, choose_pooling, window_length
from skcare._process import Process, restored, transition
from skcare._selection import Rivals, best_fit, best_peak, rejects_symmetry


@dataclass(frozen=True)
class Model:
    settings: Settings
    fit: Fit
    mean: Array
    observed: Sample  # as the rows gave it
    asymmetric: bool  # the data reject the symmetry that was assumed
    moments: Summary | Points | None = None  # from which to choose how forecasts are pooled
    stored: tuple[int, Pooling | None, Array | float] | None = None  # the window, pooling and level of a saved model

    @classmethod
    def estimate(cls, moments: Summary | Points, settings: Settings, labels: list[str]) -> "Model":
        if isinstance(moments, Points):
            return cls._at_points(moments, settings, labels)
        require_enough_data(moments, settings, labels)
        observed = sample_of(moments, settings)
        sample = observed.with_gamma(with_full_rank(observed.gamma))
        require_room_for_error(sample.gamma, settings, labels)
        fit, rivals = best_fit(sample, settings)
        corrected = sample if fit.status == "zero" else restored(sample, fit.process)
        model = cls(settings, fit, moments.mean, observed, rejects_symmetry(corrected, fit.noise, settings), moments)
        vars(model).update({"input": sample, "sample": corrected}, **{"rivals": rivals} if rivals else {})  # the caches
        return model

    @classmethod
    def _at_points(cls, points: Points, settings: Settings, labels: list[str]) -> "Model":
        require_enough_points(points, settings, labels)
        sample = binned_sample(points)
        fit, rivals, mean, asymmetric = best_peak(sample, settings)
        model = cls(settings, fit, mean, sample, asymmetric)
        vars(model)["rivals"] = rivals
        return model

    @property
    def points(self) -> Points | None:
        """The values themselves, if they came at uneven times or with errors of their own."""
        return self.observed.points

    @property
    def n_rows(self) -> float:
        return self.observed.n_rows

    @property
    def paired(self) -> float:
        return self.observed.paired

    @property
    def gamma(self) -> Array:
        """The sample autocovariance, with no columns added to make its rank full."""
        return self.sample.gamma if self.observed.has_own_means else self.observed.gamma

    @cached_property
    def input(self) -> Sample:
        """What a fit starts from."""
        return self.observed.with_gamma(with_full_rank(self.observed.gamma))

    @cached_property
    def sample(self) -> Sample:
        """The same, with what the recordings' own means took from it put back."""
        return self.input if self.fit.status == "zero" else restored(self.input, self.fit.process)

    @cached_property
    def rivals(self) -> Rivals:
        return Rivals.of(self.input, self.settings)

    def __getstate__(self) -> dict[str, object]:
        """Leave the caches behind when sent to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "moments"}

    @cached_property
    def phi(self) -> Array:
        return transition(self.fit.drift, self.settings.continuous)

    @cached_property
    def process(self) -> Process:
        """The fitted process. A zero drift has none, so the slowest that the sample could show stands in."""
        process = self.fit.process
        return replace(process, drift=np.eye(len(self.mean)) / self.n_rows) if self.fit.status == "zero" else process

    @cached_property
    def predictor(self) -> Predictor:
        """Built on first use, since many fits never forecast."""
        if self.stored is not None:
            return Predictor(self.process, self.mean, *self.stored)
        window = window_length(len(self.mean))
        origins = Origins.of(self.moments, window) if isinstance(self.moments, Moments | Pool) else None
        if origins and (pooling := choose_pooling(self.process, origins)):
            return Predictor(self.process, self.mean, origins.window, pooling)
        return Predictor(self.process, self.mean, window)

    @property
    def filter(self) -> tuple[Array, Array, bool, int]:
        """What turns the series into the increments of its noise, and back."""
        return self.mean, self.phi, self.settings.continuous, self.settings.delta

    @property
    def half_lives(self) -> Array:
        """In time units, the slowest mode first."""
        if self.fit.status == "zero":
            return np.full(len(self.mean), np.inf)
        return np.log(2) * self.settings.dt / np.sort(self.process.rates)

    @property
    def explanations(self) -> list[tuple[Explanation, NoiseModel, float]]:
        """Each rival with its noise and its longest half-life. The fit speaks for the one that it came from."""
        rivals, noise = self.rivals, self.fit.noise
        found = [(each, each.noise, rivals.half_life(each) * self.settings.dt) for each in rivals.distinct]
        # A model that an earlier release chose may not be the likelihood's first.
        kinds = [(other.name, other.has_error) for _, other, _ in found]
        if (kind := (noise.name, noise.has_error)) in kinds:
            found.insert(0, (found.pop(kinds.index(kind))[0], noise, float(self.half_lives[0])))
        return found

    @property
    def persistence(self) -> Array:
        """In time units, where each column's own autocorrelation falls to a half; extrapolated past the last lag."""
        times = []
        for own in np.abs(diagonals(self.sample.gamma)).T:
            stop = int((own <= own[0] / 2).argmax())
            start, stop = (stop - 1, stop) if stop else (0, len(own) - 1)
            before, after = (math.log(max(own[lag] / own[0], 1e-300)) for lag in (start, stop))
            times.append(
                start + (stop - start) * (before + math.log(2)) / (before - after) if after < before else math.inf
            )
        return self.settings.dt * np.array(times)
