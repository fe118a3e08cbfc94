"""The fitted model, as a value."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from skcare._base import Array, Points, blas_threads_for, diagonals
from skcare._data import Data, Sample, Settings, halving_times
from skcare._fit.admissibility import is_admissible
from skcare._fit.estimation import Estimation
from skcare._fit.noise_scale import fill_noise
from skcare._fit.of_rows import RiccatiEstimation
from skcare._fit.predictive import Predictive
from skcare._fit.root import Fit
from skcare._forecast import smoothed
from skcare._likelihood import WIDEST_JOINT
from skcare._mean import Course, Forcing, Mean
from skcare._noise import NoiseModel
from skcare._posterior import Account, Posterior
from skcare._process import Process, combinations, stationary_start, transition
from skcare.exceptions import NoSolutionError

_PLAINLY_REVERTS = 20  # relaxation times in the sample, which a random walk seems to have once in a hundred


@dataclass(frozen=True)
class Model:
    """All that a fit has found. It never changes, so a failed call loses nothing."""

    estimation: Estimation
    fit: Fit
    mean: Mean
    forcing: Forcing | None = None  # then the data are what its response leaves, and the drift rests on both
    combines: bool = True  # whether forecasts weigh the rivals of the process too

    @classmethod
    def estimate(cls, estimation: Estimation, labels: list[str]) -> "Model":
        """The one path from data to a fit."""
        estimation.require_enough(labels)
        with blas_threads_for(len(labels)):
            fit, levels = estimation.solution
            model = cls(estimation, fit, Mean.constant(levels))
            if model.is_averaged:
                model = replace(model, fit=_averaged(estimation))
        return model._unless_indefinite()

    def _unless_indefinite(self) -> "Model":
        """Return the model, or do as `on_indefinite` says if its equation had no stationary solution."""
        fit = self.fit
        settings = self.settings
        if settings.on_indefinite == "zero" and not (fit.status == "solved" and fit.definite):
            noise = fill_noise(self.data.sample.gamma, np.eye(self.n), fit.noise.with_error(0.0), settings)
            return replace(self, fit=Fit(np.zeros_like(fit.drift), noise, fit.t, "zero", asymmetric=fit.asymmetric))
        if settings.on_indefinite == "raise" and fit.status != "solved":
            what = f"The equation at t={fit.t * settings.dt:g}" if self.has_equation else "The likelihood"
            raise NoSolutionError(
                f"{what} has no stationary solution. Try another t or noise, difference a trending series, or set "
                "on_indefinite='repair'."
            )
        return self

    @property
    def data(self) -> Data:
        return self.estimation.data

    @property
    def has_equation(self) -> bool:
        """Whether a Riccati equation gives the drift, so that it has a horizon and the limit theorem applies."""
        return isinstance(self.estimation, RiccatiEstimation)

    @property
    def may_have_second_root(self) -> bool:
        fit = self.fit
        is_plain = self.has_equation and fit.status == "solved" and not fit.shrinkage and fit.noise.fixes_variance
        return is_plain and not is_admissible(self.sample, fit.noise, fit.t, self.settings)

    @property
    def is_contradicted(self) -> bool:
        """Whether the drift had to be repaired, though least squares finds that every mode relaxes many times."""
        if self.fit.status != "repaired" or self.is_averaged or not self.has_equation:
            return False
        slowest = np.abs(np.linalg.eigvals(self.data.sample.regression[0])).max()
        return bool((1 - slowest) * self.n_rows > _PLAINLY_REVERTS)

    @property
    def n_recordings(self) -> int:
        return self.mean.levels.count

    @property
    def is_pooled(self) -> bool:
        return self.mean.levels.is_pooled

    @property
    def has_own_means(self) -> bool:
        """Whether there are several recordings, each with a level of its own."""
        return self.mean.levels.is_own

    @property
    def recent(self) -> Points:
        """The centred rows from which forecasts go on."""
        mean = self.mean
        rows = mean.design.residuals(mean.coefs) if mean.design else self.data.recent
        return mean.levels.centred(rows)

    @property
    def kept_rows(self) -> Points:
        """All the centred rows that are still at hand, in unbroken stretches."""
        statistics = self.data.rows
        if self.mean.design or not self.has_equation or statistics is None:
            return self.recent
        return Points.of(replace(statistics.stretches, values=self.mean.levels.centred(statistics.kept).values))

    @property
    def settings(self) -> Settings:
        return self.data.settings

    @property
    def posterior(self) -> Posterior:
        return self.estimation.posterior

    @property
    def unaveraged(self) -> "Model":
        """The model that the Riccati equation gives under the likeliest noise."""
        return replace(self, fit=self.estimation.solution[0]) if self.is_averaged else self

    @property
    def is_averaged(self) -> bool:
        """Whether the rates are averaged over the noises. Modes of many shrunk series are no series of their own."""
        is_wide = self.settings.shrinks and self.settings.structure.width > WIDEST_JOINT
        # A transient is in no spectrum, so where it says the most, the root speaks alone.
        is_transient = self.data.transient and self.data.transient.outweighs(self.data.sample)
        return self.is_noise_chosen and not (
            self.settings.t or is_wide or is_transient or self.estimation.is_plainly_white
        )

    @property
    def is_noise_chosen(self) -> bool:
        return self.estimation.weighs_noises

    @property
    def n(self) -> int:
        return len(self.fit.drift)

    @property
    def n_rows(self) -> float:
        return self.data.observed.n_rows

    @cached_property
    def sample(self) -> Sample:
        return self.data.sample if self.fit.status == "zero" else self.data.restored(self.fit.process)

    @property
    def gamma(self) -> Array:
        """The sample autocovariance, with no columns added to make its rank full."""
        return self.data.observed.gamma if self.sample is self.data.sample else self.sample.gamma

    @cached_property
    def phi(self) -> Array:
        return transition(self.fit.drift, self.settings.continuous)

    @cached_property
    def process(self) -> Process:
        """The fitted process. A zero drift has none, so the slowest that the sample could show stands in."""
        process = self.fit.process
        return replace(process, drift=np.eye(self.n) / self.n_rows) if self.fit.status == "zero" else process

    @cached_property
    def predictive(self) -> Predictive:
        """Built on first use, since many fits never forecast."""
        if not self.combines:
            return Predictive.plain(self.process, self.mean)
        with blas_threads_for(self.n):
            return Predictive.of(
                self.process, self.mean, self.kept_rows, self.n_rows, self.settings, bool(self.forcing)
            )

    @cached_property
    def unforced(self) -> "Model":
        """The same with the drift that the noise alone shows."""
        return replace(Model.estimate(self.estimation, [""] * self.n), mean=self.mean)

    def response(self, course: Course) -> Array:
        assert self.forcing
        return self.forcing.response(course, self.fit.drift, self.settings.continuous)

    @cached_property
    def uncombined(self) -> "Model":
        """The same, but forecasting by its process alone."""
        return replace(self, combines=False)

    def smooth(self, X: Points, terms: Array | None, with_variances: bool) -> tuple[Array, Array]:
        """Smooth centred points, about their level. `terms` are those of their rows."""
        means, variances = self._smoothed(X, with_variances)
        if with_variances:
            variances += self.mean.added_variance(lambda each: self._smoothed(each, False)[0], X, terms, terms)
        means += self.mean.at(terms)
        return means, variances

    def _smoothed(self, X: Points, with_variances: bool) -> tuple[Array, Array]:
        """A moving average knows nothing between the rows. If it was chosen, red noise stands in for it there."""
        process = self.process
        has_all_rows = X.times % 1 == 0
        settings = self.settings
        if not process.noise.memory or has_all_rows.all() or settings.noise or not self.has_equation:
            return smoothed(process, X, with_variances)
        red = NoiseModel.of("red", self.n, settings.dt, settings.continuous).near_white().with_error(process.error)
        means, variances = smoothed(self.estimation.root(red, self.fit.drift)[0].process, X, with_variances)
        means[has_all_rows], variances[has_all_rows] = smoothed(process, X.where(has_all_rows), with_variances)
        return means, variances

    @property
    def filter(self) -> tuple[Array, bool, int]:
        """What turns the series into the increments of its noise, and back."""
        return self.phi, self.settings.continuous, self.settings.delta

    @cached_property
    def start_scales(self) -> Array:
        """What the first increments of rows with no known past are multiplied by."""
        if self.settings.start == "mean":
            return np.ones((1, self.n))
        return stationary_start(self.process, self.settings.delta)

    @property
    def half_lives(self) -> Array:
        """In time units, the slowest mode first."""
        if self.fit.status == "zero":
            return np.full(self.n, np.inf)
        return np.log(2) * self.settings.dt / np.sort(self.process.rates)

    @property
    def periods(self) -> Array:
        """In rows, the slowest mode first. One series has a single real pole, so its noise carries its swings."""
        return np.minimum(combinations(self.process)[1], self.fit.noise.period)

    def process_with(self, drift: Array) -> Process:
        """Return the process that has this drift, and the likeliest noise beside it."""
        return self.estimation.with_drift(self.fit, drift).process

    def process_under(self, account: Account) -> Process:
        """Return the process whose slowest mode and kind of noise are this account's."""
        estimation = self.estimation
        posterior = self.posterior
        poles = posterior.poles
        poles[posterior.slowest] = np.copysign(np.exp(-max(account.rate, 1 / self.n_rows)), account.z)
        drift = estimation.moved(posterior.modes, estimation.solution[0].drift, poles)
        noise = self.fit.noise if self.settings.noise else account.noise.for_series(self.n)
        return estimation.with_drift(self.fit, drift, noise).process

    @property
    def persistence(self) -> Array:
        """In time units, where each column's own autocorrelation falls to a half."""
        return self.settings.dt * halving_times(np.abs(diagonals(self.sample.gamma)))


def _averaged(estimation: Estimation) -> Fit:
    """Return the root with each mode at its mean rate, and the noise that goes with that drift."""
    root = estimation.solution[0]
    posterior = estimation.posterior
    fit = estimation.with_drift(root, estimation.moved(posterior.modes, root.drift, posterior.poles))

    # A root that had to be kept in bounds casts no doubt, if the noises together rule out both bounds.
    is_inside = min(each.end_statistics.min() for each in posterior.by_mode) > special.chdtri(1, 0.05)
    return replace(fit, converged=True, status="solved" if is_inside else root.status)
