"""The fitted model, as a value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, Points, diagonals
from skcare._data import Data
from skcare._estimation import Fit, Settings, fill_noise, fit_with
from skcare._likelihood import WIDEST_JOINT, Explanation
from skcare._model.moving import Moving
from skcare._moments import Mean, Sample, Start, halving_times
from skcare._noise import NoiseModel
from skcare._prediction import Following, Origins, Predictor, choose_pooling, smoothed, window_length
from skcare._process import Process, drift_of, kept_within, transition
from skcare._selection import PLAUSIBLE, Ladders, Rivals, ladders_of, resting_on
from skcare._terms import Terms
from skcare.exceptions import NoSolutionError


@dataclass(frozen=True)
class Model:
    data: Data
    fit: Fit
    mean: Mean
    saved: Predictor | None = None  # of a model that was stored, whose forecasts must not change
    moving: Moving | None = None
    whole: Fit | None = None  # to all the changes, if `fit` rests on the slow ones

    @classmethod
    def estimate(cls, data: Data, labels: list[str]) -> "Model":
        """The one path from data to a fit."""
        data.require_enough(labels)
        fit, mean = data.solve()
        settings = data.settings
        if data.start:
            fit = _masked(_with_decay(fit, data.start, data), data)
        model = cls(data, fit, mean)
        ladders = model.ladders if model.is_noise_chosen and not settings.t else {}
        if ladders and (slowed := resting_on(ladders, fit, model.sample, model.rivals.misfit.is_clear)):
            model = cls(data, slowed := _masked(slowed, data), mean, whole=fit)
            fit = slowed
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
    def whole_band(self) -> "Model":
        """The model of all the changes. Forecasts, and whatever else turns on the fast ones, come from it."""
        return self if self.whole is None else self._whole_band

    @cached_property
    def _whole_band(self) -> "Model":
        return replace(self, fit=self.whole or self.fit, whole=None)

    @cached_property
    def ladders(self) -> Ladders:
        """What the slow changes say of each mode of `whole_band`, if that is in doubt."""
        if self.whole:
            return self.whole_band.ladders
        start, fit = self.data.start, self.fit
        is_trusted = self.rivals.fits and not self.is_noise_chosen
        is_wide = fit.shrinkage and self.n > WIDEST_JOINT  # its modes are no series of their own
        if is_trusted or is_wide or fit.status == "zero" or (start and start.outweighs(self.sample)):
            return {}
        return ladders_of(fit, sample, not self.rivals.fits) if (sample := self.data.in_steps) else {}

    def allows(self, explanation: Explanation) -> bool:
        """Say whether the slow changes allow its longest half-life, if the fit rests on them."""
        ladders = sorted(self.ladders.values(), key=lambda each: each.rate) if self.whole else []
        return not ladders or ladders[0].deficit(explanation.slowest_rate) <= PLAUSIBLE

    def finds_plausible(self, explanation: Explanation) -> bool:
        return self.allows(explanation) if self.whole else self.rivals.is_plausible(explanation)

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
        if self.whole:
            return self.whole_band.predictor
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
        process, is_whole, settings = self.whole_band.process, X.times % 1 == 0, self.settings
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

    @property
    def explanations(self) -> list[tuple[Explanation, NoiseModel, float]]:
        """Each rival with its noise and its longest half-life. The fit speaks for the one that it came from."""
        if self.whole:
            return self.whole_band.explanations
        rivals, noise = self.rivals, self.fit.noise
        found = [(each, each.noise, rivals.half_life(each) * self.settings.dt) for each in rivals.distinct]
        # A model that an earlier release chose may not be the likelihood's first.
        kinds = [(other.name, other.has_error) for _, other, _ in found]
        if (kind := (noise.name, noise.has_error)) in kinds:
            found.insert(0, (found.pop(kinds.index(kind))[0], noise, float(self.half_lives[0])))
        return found

    @property
    def persistence(self) -> Array:
        """In time units, where each column's own autocorrelation falls to a half."""
        return self.settings.dt * halving_times(np.abs(diagonals(self.sample.gamma)))


def _masked(fit: Fit, data: Data) -> Fit:
    """Moving a mode's rate can fill entries that a mask rules out."""
    settings = data.settings
    if not settings.structure.is_masked:
        return fit
    return replace(
        fit, drift=kept_within(fit.drift, settings.structure.free, data.sample.n_rows, settings.continuous)[0]
    )


def _with_decay(fit: Fit, start: Start, data: Data) -> Fit:
    """A long way back to equilibrium shows the drift better than the noise around it does."""
    sample, settings = data.sample, data.settings
    if (phi := start.blended(fit.process.phi, sample.n_rows * sample.gamma[0])) is None or fit.shrinkage:
        return fit
    phi = phi if settings.structure.is_masked else settings.structure.nearest(phi, np.ones(sample.n))
    drift, is_inside = drift_of(phi, sample.n_rows, settings.continuous)
    return replace(fit, drift=drift, status="solved") if is_inside else fit
