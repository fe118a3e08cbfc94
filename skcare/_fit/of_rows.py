"""Evenly spaced rows: bands give the posterior, and the Riccati equation gives the drift."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from skcare._base import Array, Recordings
from skcare._data import EvenData, Sample, SampleMean, Settings, Spectrum, SufficientStatistics
from skcare._fit.bias_correction import lags_solved, riccati_fit
from skcare._fit.estimation import Estimation
from skcare._fit.measurement import with_room, without_error
from skcare._fit.noise_scale import fill_noise
from skcare._fit.root import Fit
from skcare._fit.structure_test import rejects_structure
from skcare._fit.sufficiency import require_enough_pairs
from skcare._likelihood import WIDEST_JOINT, Trial, WhittleLikelihood, following, regress_sample
from skcare._noise import NoiseModel
from skcare._posterior import BandEvidence, Evidence, ModeBasis
from skcare._process import Process, draw_recordings, drift_of, transition

_ROWS_PER_SERIES_MA = 60  # the fewest with which a moving average is tried, since it has a matrix of coefficients
_FAMILY_FITS = 0.7  # the chance of a curve, below which the cells without one are fine enough to give a shape
_AT_THE_PEAK = 1e-4  # in −2 log L, or a hundredth of a standard error


class RiccatiEstimation(Estimation):
    data: EvenData

    widest = WIDEST_JOINT

    def require_enough(self, labels: list[str]) -> None:
        require_enough_pairs(self.data, labels)

    @cached_property
    def spectrum(self) -> Spectrum:
        sample = self.data.sample
        slowest = (sample.gamma[1].diagonal() / sample.gamma[0].diagonal()).max().clip(0, 0.999)
        return Spectrum.of(self.data.statistics, sample, self.design.leverages(slowest) if self.design else None)

    def needs_likelihood(self, noise: NoiseModel) -> bool:
        """Say whether the equation needs more than γ: a shape, an error, or the bias of the recordings' own means."""
        return not noise.is_verbatim and (bool(noise.axes) or noise.has_error or self.data.sample.mean.is_own)

    def lags_used(self, noise: NoiseModel, t: int) -> int:
        sample = self.data.sample
        if self.needs_likelihood(noise) or self.settings.shrinks:
            return sample.lags
        return lags_solved(sample, noise, t, self.settings)

    def likelihood(self, columns: Array, pilot: Process) -> WhittleLikelihood:
        sample = self.data.sample
        spectrum = self.spectrum.of_columns(np.eye(sample.n)[columns])
        sample = sample.with_gamma(sample.gamma[:, columns[:, None], columns])
        return WhittleLikelihood(spectrum, sample, pilot, self.data.design_effect)

    def root(self, noise: NoiseModel, start: Array) -> tuple[Fit, SampleMean]:
        # One series is its own mode, and the posterior will replace its rate. So the posterior's shape will do.
        settings = self.settings
        is_root_needed = settings.t or settings.on_indefinite != "repair" or self.data.transient
        is_replaced = len(start) == 1 and self.weighs_noises and not is_root_needed
        signal, noise = self._signal_at(None, self.data.sample, noise) if is_replaced else self.signal(noise, start)
        fit = riccati_fit(noise, signal, settings)
        is_rejected = rejects_structure(signal.restored(fit.process), fit, self.data)
        return replace(fit, asymmetric=True) if is_rejected else fit, self.data.sample.mean

    def signal(self, noise: NoiseModel, start: Array, tolerance: float = _AT_THE_PEAK) -> tuple[Sample, NoiseModel]:
        """Return the sample that the equation is solved on, and the noise with its likeliest shape and errors."""
        return self._signal_at(self._peak_for(noise, start, tolerance), self.data.sample, noise)

    def signal_near(self, noise: NoiseModel, start: Array) -> Callable[[Array], tuple[Sample, NoiseModel]]:
        """Return the same as a function of a small change in the first lags of γ.

        Too many series for one likelihood fix the noise so well that it is held.
        """
        sample = self.data.sample
        peak = self._peak_for(noise, start, _AT_THE_PEAK)
        follow = None
        if peak and np.isfinite(peak.deviance) and sample.n <= self.widest:
            likelihood = self.likelihood(np.arange(sample.n), peak.process)
            follow = following(likelihood, peak, self.settings.structure.loosened())

        def signal(change: Array) -> tuple[Sample, NoiseModel]:
            changed = sample.with_gamma(sample.gamma[: len(change)] + change)
            return self._signal_at(follow(likelihood.plus(change)) if follow else peak, changed, noise)

        return signal

    def _peak_for(self, noise: NoiseModel, start: Array, tolerance: float) -> Trial | None:
        sample = self.data.sample
        # Shrinkage allows more series than rows, and the likelihood does not.
        has_rows = not self.settings.shrinks or sample.evidence > _ROWS_PER_SERIES_MA * sample.n / 2
        if has_rows and self.needs_likelihood(noise):
            return self.peak(noise, start, self.settings.structure.loosened(), tolerance)
        return None

    def _signal_at(self, peak: Trial | None, sample: Sample, noise: NoiseModel) -> tuple[Sample, NoiseModel]:
        settings = self.settings
        if not self.needs_likelihood(noise):
            return sample.less_error(noise.error) if noise.has_error else sample, noise

        noise = with_room(peak.noise if peak else noise, sample, settings.structure)
        if peak and np.isfinite(peak.deviance):
            sample = sample.restored(peak.process)
            if noise.error.any():
                sample = without_error(sample, noise.error, peak.process, settings.structure)
            return sample, noise

        # Centring each recording biases γ (Nickell, 1981). At a long horizon the correction can feed on itself.
        sample = sample.less_error(noise.error)
        if sample.mean.is_own:
            pilot = riccati_fit(noise, sample, replace(settings, t=noise.shortest_horizon(settings.delta)))
            sample = sample.restored(pilot.process)
        return sample, noise

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        statistics = self.data.statistics
        if statistics.has_all_rows:
            like = statistics.kept
        if like:
            like = like if statistics.has_all_rows else like.trimmed()
            paths = draw_recordings(fit.process, like.lengths, rng)
            paths.values[np.isnan(like.values)] = np.nan
        else:
            paths = draw_recordings(fit.process, statistics.mean.counts.min(axis=1).astype(int), rng)

        lags = statistics.max_lag if self.needs_likelihood(fit.noise) else self.lags_used(fit.noise, fit.t)
        sums = SufficientStatistics.of(paths, lags, statistics.mean.sharing, is_final=True)
        data = EvenData(replace(self.settings, t=fit.t), sums)
        signal, noise = RiccatiEstimation(data).signal(fit.noise, fit.drift, tolerance=0.01)
        return riccati_fit(noise, signal, self.settings, min(fit.t, signal.lags))

    def _evidence(
        self, modes: ModeBasis, process: Process, noise: NoiseModel, count: int, settings: Settings, is_brief: bool
    ) -> list[Evidence]:
        sample = self.data.sample
        weights = modes.weights
        if settings.structure.is_tied and 1 < settings.structure.width <= self.widest and not settings.shrinks:
            # One horizon serves all the modes of a symmetric root, so it leaves a little of a slow one in a fast one.
            signal = sample.less_error(process.error * np.ones(sample.n))
            phi = regress_sample(signal, noise, 0 if noise.is_verbatim else sample.filter_order).phi
            weights = modes.without_leaks(drift_of(phi, sample.n_rows, settings.continuous)[0])

        known_errors = np.abs(weights) ** 2 @ (settings.known_error * np.ones(sample.n))
        # A mode that turns has two sides to its spectrum, which are independent as far as its shocks are circular.
        shocks = weights @ process.noise.variance(1)
        variances = np.sum(shocks * weights.conj(), axis=1).real.clip(1e-300)
        flatness = np.abs(np.sum(shocks * weights, axis=1)) / variances
        effects = self.data.design_effect * np.where(modes.turns, (1 + flatness**2) / 2, 1)
        found: list[Evidence] = []
        for own, error, effect, turn in zip(weights[:count], known_errors, effects, modes.turns, strict=False):
            evidence = BandEvidence(self.spectrum.of_mode(own), error, effect, sample.n_rows, settings.continuous, turn)
            evidence.thinning = 2 if is_brief else 1
            found.append(evidence)
        return found

    def _scaled(self, noise: NoiseModel, drift: Array) -> NoiseModel:
        """The residuals' variance is the scale, unless they hold an error.

        Their lagged covariances would give a moving average too little of its slow power.
        """
        sample = self.data.sample
        settings = self.settings
        has_its_shape = sample.n == 1 and self.weighs_noises and self.posterior.chance_of_curve < _FAMILY_FITS
        if noise.has_error or noise.matrix_lags or (noise.axes and not has_its_shape):
            peak = self.peak(noise, drift, None)
            noise = peak.noise
            if np.isfinite(peak.deviance) and (noise.has_error or noise.matrix_lags):
                return noise.read_from(peak.r, 1)
        gamma = sample.less_error(noise.error).gamma
        phi = transition(drift, settings.continuous)
        if sample.mean.is_own:
            gamma = gamma - sample.centring_bias(self._start(noise, drift).process, sample.lags)
        return fill_noise(gamma, phi, noise, settings, sample.evidence)

    @property
    def _allows_moving_average(self) -> bool:
        sample = self.data.sample
        reach = min(self.settings.t or sample.lags, sample.lags)
        return sample.evidence >= _ROWS_PER_SERIES_MA * sample.n and self.settings.delta + 2 <= reach
