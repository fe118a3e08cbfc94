"""The fitted model, as a value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from skcare._base import Array, Points, diagonals
from skcare._data import Data
from skcare._estimation import Fit, Settings, fill_noise, fit_with
from skcare._likelihood import WIDEST_JOINT
from skcare._model.moving import Moving
from skcare._moments import Mean, Sample, halving_times
from skcare._noise import NoiseModel
from skcare._prediction import Following, Origins, Predictor, choose_pooling, smoothed, window_length
from skcare._process import Process, kept_within, transition
from skcare._selection import Account, Rivals, Weighing, held_peak, scaled_noise, with_drift
from skcare._terms import Terms
from skcare.exceptions import NoSolutionError

_UNNOTICED = 0.5  # standard errors; so small a move of the rates leaves the root's own noise as good as any


@dataclass(frozen=True)
class Model:
    data: Data
    fit: Fit
    mean: Mean
    saved: Predictor | None = None  # of a model that was stored, whose forecasts must not change
    moving: Moving | None = None
    # Some stored models forecast and smooth by a second fit, to all frequencies, and must go on doing so.
    stored_fit: Fit | None = None

    @classmethod
    def estimate(cls, data: Data, labels: list[str]) -> "Model":
        """The one path from data to a fit."""
        data.require_enough(labels)
        (fit, mean), settings = data.solution, data.settings
        model = cls(data, fit, mean)
        if model.is_averaged and data.weighing:
            fit = _averaged(data.weighing, model.sample)
            model = cls(data, fit, mean)
        if settings.on_indefinite == "zero" and not (fit.status == "solved" and fit.definite):
            noise = fill_noise(data.sample.gamma, np.eye(len(labels)), fit.noise.with_error(0.0), settings)
            return cls(data, Fit(np.zeros_like(fit.drift), noise, fit.t, "zero", asymmetric=fit.asymmetric), mean)
        if settings.on_indefinite == "raise" and fit.status != "solved":
            what = f"The equation at t={fit.t * settings.dt:g}" if data.has_equation else "The likelihood"
            raise NoSolutionError(
                f"{what} has no stationary solution. Try another t or noise, difference a trending series, or set "
                "on_indefinite='repair'."
            )
        return model

    def with_moving(self, moving: Moving) -> "Model":
        return replace(self, moving=moving, mean=moving.mean(self.data.observed.mean))

    @property
    def terms(self) -> Terms:
        return self.moving.terms if self.moving else Terms()

    @property
    def recent(self) -> Points:
        """The centred rows from which forecasts go on."""
        return self.mean.centred(self.moving.design.residuals(self.moving.coefs) if self.moving else self.data.recent)

    @property
    def settings(self) -> Settings:
        return self.data.settings

    @property
    def rivals(self) -> Rivals:
        return self.data.rivals

    @property
    def root(self) -> "Model":
        """The model that the Riccati equation gives under the likeliest noise."""
        return replace(self, fit=self.data.solution[0], saved=None) if self.is_averaged else self

    @property
    def is_averaged(self) -> bool:
        """Whether the rates are averaged over the noises. Modes of many shrunk series are no series of their own."""
        is_wide = self.fit.shrinkage and self.n > WIDEST_JOINT
        return not self.settings.t and self.is_noise_chosen and not is_wide

    @property
    def is_noise_chosen(self) -> bool:
        return self.settings.noise is None and not self.rivals.are_all_white

    @property
    def n(self) -> int:
        return len(self.fit.drift)

    @property
    def n_rows(self) -> float:
        return self.data.observed.n_rows

    @cached_property
    def sample(self) -> Sample:
        return self.data.restored(self.fit)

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
    def predictor(self) -> Predictor:
        """Built on first use, since many fits never forecast."""
        if self.saved:
            return self.saved
        rows, following = self.data.rows, Following(self.process, self.sample.gamma)
        origins = Origins.of(rows, window_length(self.n)) if rows else None
        if origins and (pooling := choose_pooling(self.process, origins)):
            return Predictor(self.process, origins.window, pooling, following)
        return Predictor(self.process, window_length(self.n), following=following)

    def forecast(
        self, X: Points, ahead: Array, terms: Array | None, wanted: Array | None, with_variances: bool
    ) -> tuple[Array, Array]:
        """Forecast centred points, about their level. `terms` are those of X's rows, and `wanted` those ahead."""
        found, linear = self.predictor.forecast(X, ahead), self.predictor.linear
        return self._moved(found, lambda each: linear.forecast(each, ahead)[0], X, terms, wanted, with_variances)

    def one_step(self, X: Points, terms: Array | None, with_variances: bool) -> tuple[Array, Array]:
        """Forecast each row of centred points from those before it, about their level."""
        found, linear = self.predictor.one_step(X, with_variances), self.predictor.linear
        return self._moved(found, lambda each: linear.one_step(each, False)[0], X, terms, terms, with_variances)

    def smooth(self, X: Points, terms: Array | None, with_variances: bool) -> tuple[Array, Array]:
        """Smooth centred points, about their level. `terms` are those of their rows."""
        found = self._smoothed(X, with_variances)
        return self._moved(found, lambda each: self._smoothed(each, False)[0], X, terms, terms, with_variances)

    def _moved(
        self,
        found: tuple[Array, Array],
        linear: Callable[[Points], Array],
        X: Points,
        terms: Array | None,
        wanted: Array | None,
        with_variances: bool,
    ) -> tuple[Array, Array]:
        """Add the moving mean at the `wanted` terms, and its error, to the means and variances that X gave."""
        means, variances = found
        if self.moving and terms is not None and wanted is not None:
            means += self.moving.at(wanted)
            if with_variances:
                variances += self.moving.added_variance(linear, X, terms, wanted)
        return means, variances

    def _smoothed(self, X: Points, with_variances: bool) -> tuple[Array, Array]:
        """A moving average knows nothing between the rows. If it was chosen, red noise stands in for it there."""
        process, is_whole, settings = (self.stored_fit or self).process, X.times % 1 == 0, self.settings
        if not process.noise.memory or is_whole.all() or settings.noise or not self.data.has_equation:
            return smoothed(process, X, with_variances)
        red = NoiseModel.of("red", self.n, settings.dt, settings.continuous).near_white().with_error(process.error)
        means, variances = smoothed(fit_with(red, self.data.sample, settings).process, X, with_variances)
        means[is_whole], variances[is_whole] = smoothed(process, X.where(is_whole), with_variances)
        return means, variances

    @property
    def filter(self) -> tuple[Array, Array, bool, int]:
        """What turns the series into the increments of its noise, and back."""
        return self.mean.overall, self.phi, self.settings.continuous, self.settings.delta

    @property
    def half_lives(self) -> Array:
        """In time units, the slowest mode first."""
        if self.fit.status == "zero":
            return np.full(self.n, np.inf)
        return np.log(2) * self.settings.dt / np.sort(self.process.rates)

    def process_with(self, drift: Array) -> Process:
        """Return the process that has this drift, and the likeliest noise beside it."""
        return with_drift(self.fit, drift, self.rivals, self.sample, self.settings).process

    def process_under(self, account: Account) -> Process:
        """Return the process whose slowest mode and kind of noise are this account's."""
        weighing, likelihood, settings = self.data.weighing, self.rivals.likelihood, self.settings
        assert weighing
        poles = weighing.poles
        poles[account.mode] = np.copysign(np.exp(-max(account.rate, 1 / self.n_rows)), account.z)
        drift = weighing.modes.moved(weighing.root.drift, poles)
        drift = kept_within(drift, settings.structure.free, self.n_rows, settings.continuous)[0]
        phi, noise = transition(drift, settings.continuous), (account.noise or self.fit.noise).for_series(self.n)
        peak = held_peak(likelihood.first_guess(noise), phi, likelihood)
        noise = scaled_noise(peak, phi, self.fit, likelihood, self.sample, settings)
        return replace(self.fit, drift=drift, noise=noise).process

    @property
    def persistence(self) -> Array:
        """In time units, where each column's own autocorrelation falls to a half."""
        return self.settings.dt * halving_times(np.abs(diagonals(self.sample.gamma)))


def _averaged(weighing: Weighing, sample: Sample) -> Fit:
    """Return the root with each mode at its mean rate, and the noise that goes with that drift."""
    root, settings, modes = weighing.root, weighing.settings, weighing.modes
    drift = modes.moved(root.drift, weighing.poles)
    drift = kept_within(drift, settings.structure.free, sample.n_rows, settings.continuous)[0]
    fit = replace(root, drift=drift)
    has_moved = (np.abs(weighing.poles - modes.poles) > _UNNOTICED * weighing.peaks[1][0]).any()
    if has_moved or root.noise.matrix_lags:  # the root's moving average may have no slow power left
        fit = replace(with_drift(root, drift, weighing.rivals, sample, settings), settled=True)
    # A root that had to be kept in bounds casts no doubt, if the noises together rule out both bounds.
    is_inside = min(each.end_statistics.min() for each in weighing.posteriors) > special.chdtri(1, 0.05)
    return replace(fit, status="solved") if is_inside else fit
