"""The steps from data to a drift, which even rows and uneven times share.

1. A root under white noise gives the modes.
2. Their posterior gives the likeliest noise.
3. That noise goes back into the equation.
4. The modes of its root give the posterior from which rates, intervals and tests are read.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from skcare._base import Array, Recordings, diagonals, fields_of, lift_eigenvalues, unit_scale
from skcare._data import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, Data, SampleMean, Settings
from skcare._fit.measurement import with_room
from skcare._fit.root import Fit
from skcare._fit.transient import with_decay
from skcare._likelihood import Likelihood, Trial, climb, deviance_of
from skcare._mean import Coefficients, Design
from skcare._noise import NoiseModel, Variogram
from skcare._posterior import Evidence, Family, ModeBasis, Posterior, Swings, default_families, named_families
from skcare._process import Modes, Process, Structure, increment_gain, kept_within, stationary_drift, transition
from skcare._riccati import residual_autocovariance

_LEAST_SIGNAL = 0.01  # of a residual's variance, at the start of a climb
_NEAR_ENOUGH = 0.1  # in −2 log L, for a noise beside a given drift
_WORTH_A_LOOK = 1.25  # the log odds that a curve must have at the white root, before the other noises are tried
_MANY_RELAXATIONS = 5000  # a rate is then known to 2%
_PENALTY = 8  # in −2 log L, for each parameter; that of BIC at 3,000 rows
_MOST_CHECKED = 6  # series on which one noise is set against another; more would take seconds


@dataclass(frozen=True, eq=False)
class Estimation(ABC):
    """Each step is taken when it is first needed, so a stored model takes none to forecast."""

    data: Data
    design: Design | None = None  # if the data are what a moving mean leaves
    coefs: Coefficients | None = None  # of the mean that was taken off

    widest: ClassVar[int]  # the most series that one likelihood takes

    __getstate__ = fields_of

    @abstractmethod
    def require_enough(self, labels: list[str]) -> None:
        """Raise unless the data allow a fit."""

    @abstractmethod
    def root(self, noise: NoiseModel, start: Array) -> tuple[Fit, SampleMean]:
        """Return the drift under one noise, and the mean. Its shape and errors are sought from theirs and `start`."""

    @abstractmethod
    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        """Return the same kind of fit to a path of this one. It has our times and gaps, which `like` may show."""

    @abstractmethod
    def likelihood(self, columns: Array, pilot: Process) -> Likelihood:
        """Return that of these columns together."""

    @abstractmethod
    def _evidence(
        self, modes: ModeBasis, process: Process, noise: NoiseModel, count: int, settings: Settings, is_brief: bool
    ) -> list[Evidence]:
        """Return that of the slowest few modes of a process with this noise. If it `is_brief`, a rough one will do."""

    @abstractmethod
    def _scaled(self, noise: NoiseModel, drift: Array) -> NoiseModel:
        """Return the noise with the scale that suits this drift."""

    @property
    @abstractmethod
    def _allows_moving_average(self) -> bool: ...

    # The steps

    @cached_property
    def _pilot(self) -> Process:
        settings = self.settings
        sample = self.data.sample
        white = settings.white.with_error(settings.known_error)
        if settings.structure.width > 1:
            return self._root(white, self._first_guess)[0].process
        return Process(self._first_guess, settings.continuous, white.variogram_with(sample.gamma[:1]))

    @cached_property
    def _first_posterior(self) -> Posterior:
        return self._posterior_of(self._pilot, self.settings.white)

    @cached_property
    def solution(self) -> tuple[Fit, SampleMean]:
        """The drift under the noise that was given or is likeliest, and the mean that goes with it."""
        settings = self.settings
        if not settings.leaves_a_choice or self.is_plainly_white:
            return self._root((settings.noise or settings.white).with_error(settings.known_error), self._first_guess)
        noise, poles = self._likeliest(self._first_posterior)
        start = self.moved(self._first_posterior.modes, self._pilot.drift, poles)
        return self._root(self._judged_jointly(noise, start), start)

    @cached_property
    def posterior(self) -> Posterior:
        root = self.solution[0]
        has_same_modes = self.settings.structure.width == 1 or (root.noise.memory == 0 and not root.noise.has_error)
        if self.settings.leaves_a_choice and has_same_modes:
            return self._first_posterior
        return self._posterior_of(root.process, root.noise)

    # What else follows from them

    @property
    def settings(self) -> Settings:
        return self.data.settings

    @property
    def weighs_noises(self) -> bool:
        """Whether the noise is left open, and the sample has the rows and lags to try more than white noise."""
        sample = self.data.sample
        has_rows = sample.evidence >= ROWS_PER_SERIES * (self.settings.n_coupled + 1)
        return self.settings.noise is None and has_rows and sample.lags >= FEWEST_LAGS_WEIGHED

    @cached_property
    def is_plainly_white(self) -> bool:
        """Whether the sample is so long, and white noise fits so well, that the average would be the root."""
        settings = self.settings
        if not self.weighs_noises or settings.measurement_error is True:
            return False
        if self._pilot.rates.min() * self.data.sample.evidence < _MANY_RELAXATIONS:
            return False
        white = replace(settings, noise=settings.white)
        log_odds = self._log_odds_of_curve(self._pilot, settings.white, self.data.sample.n, white, holds_poles=True)
        return log_odds < _WORTH_A_LOOK

    def moved(self, modes: ModeBasis, drift: Array, poles: Array) -> Array:
        """Return the stationary drift whose modes have these poles."""
        settings = self.settings
        drift = modes.moved_safely(drift, poles)
        return kept_within(drift, settings.structure.free, self.data.sample.n_rows, settings.continuous)[0]

    def with_drift(self, fit: Fit, drift: Array, noise: NoiseModel | None = None) -> Fit:
        """Return the fit with this drift, and the likeliest noise beside it, or the likeliest like the one given."""
        settings = self.settings
        if noise is None and self.weighs_noises:
            noise, _ = self._likeliest(self.posterior.given(self.posterior.modes.poles_of(drift)))
            is_joint = fit.noise.matrix_lags or fit.noise.is_per_column  # which no mode shows by itself
            if is_joint and settings.structure.width > 1:
                noise = min(fit.noise, noise, key=lambda each: _cost(self.peak(each, drift, None)))
        noise = noise or fit.noise
        if settings.noise is None:
            noise = noise.beside(-np.log(np.abs(transition(drift, settings.continuous)[0, 0]).clip(1e-9)))
        noise = self._scaled(noise, drift)
        return replace(fit, drift=drift, noise=noise, t=max(fit.t, noise.shortest_horizon(settings.delta)))

    def rules_out_noise(self, log_odds: float) -> bool:
        """Say whether a curve has such odds over the named noise alone. Most noises pass with the poles held."""
        root = self.solution[0]
        count = len(root.drift) if len(root.drift) <= _MOST_CHECKED else 1
        log_odds_of_curve = partial(self._log_odds_of_curve, root.process, root.noise, count, self.settings)
        return all(log_odds_of_curve(holds_poles=each) > log_odds for each in (True, False))

    def has_failed_beside(self, fit: Fit, narrower: Fit) -> bool:
        """Say whether a fit took a repair, and is far less likely than one whose structure it contains."""
        n = len(fit.drift)
        if fit.status == "solved" or n > self.widest:
            return False
        likelihood = self.likelihood(np.arange(n), narrower.process)
        return deviance_of(likelihood, fit.process) > deviance_of(likelihood, narrower.process) + _PENALTY * n**2

    def _judged_jointly(self, noise: NoiseModel, drift: Array) -> NoiseModel:
        """Return this noise, or a rival that suits all the columns together better, where no mode alone can tell.

        One series' shocks may echo another's a row later, as when markets close at different hours. That moving average
        can leave each mode's own shocks white. A pair of modes is judged at one period, which a colour distorts.
        And if the columns differ in colour, a general drift under one shared noise makes up for that by a false pull.
        """
        settings = self.settings
        posterior = self._first_posterior
        if not self.weighs_noises or not 1 < settings.n_coupled <= _MOST_CHECKED:
            return noise
        n = len(drift)
        noises = [noise]
        for family in posterior.families:
            is_new = (family.noise.name, family.has_error) != (noise.name, noise.estimates_error)
            if is_new and (family.noise.matrix_lags or posterior.modes.turns.any()):
                rival = family.noise.for_series(n).near_white()
                noises.append(rival.with_error(settings.known_error, family.has_error))

        if noise.memory != 0 and not noise.is_per_column and not settings.structure.is_tied:
            for each in self._noises_by_column(posterior):
                rival = each.at(np.tile(each.near_white().shares, (n, 1)))
                noises.append(rival.with_error(settings.known_error, settings.measurement_error is True))

        if len(noises) == 1:
            return noise
        return min((self.peak(each, drift, settings.structure.loosened(), n) for each in noises), key=_cost).noise

    def _log_odds_of_curve(
        self, process: Process, noise: NoiseModel, count: int, settings: Settings, holds_poles: bool
    ) -> float:
        """Return how much a curve improves on the named noise, in the worst of the slowest few modes."""
        modes = self._modes(process)
        evidence = self._evidence(modes, process, noise, count, settings, is_brief=True)
        return Posterior.of(modes, evidence, self._families(modes, settings), True, holds_poles).log_odds_of_curve

    def peak(
        self,
        noise: NoiseModel,
        drift: Array,
        structure: Structure | None,
        tolerance: float = _NEAR_ENOUGH,
        r: Array | None = None,
    ) -> Trial:
        """Climb the likelihood from this noise and drift. With no structure, the drift is held.

        Too many series for one likelihood climb one by one if they are not coupled, and otherwise stay as they are.
        """
        start = self._start(noise, drift) if r is None else Trial(drift, noise, r)
        n = len(drift)
        if n <= self.widest:
            return climb(self.likelihood(np.arange(n), start.process), start, structure, tolerance)
        if not self.settings.structure.by_column:
            return start

        alone = structure and Structure.named("diagonal", 1)
        starts = [start.column(i) for i in range(n)]
        peaks = [
            climb(self.likelihood(np.array([i]), each.process), each, alone, tolerance, holds_shape=True)
            for i, each in enumerate(starts)
        ]
        own = np.hstack([each.r[:, 0] for each in peaks])
        ratios = np.sqrt(own[0] / start.r[0].diagonal())
        r = np.concatenate([[start.r[0] * np.outer(ratios, ratios)], own[1:, None] * np.eye(n)])
        noise = noise.with_error(np.hstack([each.noise.error for each in peaks]), noise.estimates_error)
        drift = np.diag([each.drift.item() for each in peaks])
        return Trial(drift, noise, r, deviance=sum(each.deviance for each in peaks))

    def _start(self, noise: NoiseModel, drift: Array) -> Trial:
        """Take the noise's covariance from the residuals, less the errors' share of them."""
        sample = self.data.sample
        noise = with_room(noise, sample, self.settings.structure)
        phi = transition(drift, noise.continuous)
        gain = increment_gain(phi, noise.continuous)
        residuals = residual_autocovariance(sample.gamma[:2], phi)[0]
        if residuals.diagonal().min() <= 0:  # gaps can leave γ(1) above γ(0)
            residuals = np.diag(sample.gamma[0].diagonal())
        # They can also leave the residuals indefinite, and a climb from a singular covariance never gets away.
        scale = unit_scale(residuals)
        least = np.linalg.eigvalsh(residuals / np.outer(scale, scale))[0]
        residuals = lift_eigenvalues(residuals, max(-least, 1e-9))
        of_errors = noise.error + phi**2 @ noise.error
        shares = np.sqrt((1 - of_errors / residuals.diagonal()).clip(_LEAST_SIGNAL))
        r = np.zeros((1 + noise.matrix_lags, *drift.shape))
        r[0] = lift_eigenvalues(gain @ (residuals * np.outer(shares, shares)) @ gain.T, 1e-9)
        return Trial(drift, noise, r)

    @cached_property
    def _first_guess(self) -> Array:
        """Each column's own drift, from its correlation with the row before."""
        sample = self.data.sample
        poles = (diagonals(sample.gamma[1]) / unit_scale(sample.gamma[0]) ** 2).clip(0.1)
        return stationary_drift(Modes.of(np.diag(poles)), poles, sample.n_rows / 2, self.settings.continuous)[0]

    def _root(self, noise: NoiseModel, start: Array) -> tuple[Fit, SampleMean]:
        fit, mean = self.root(noise, start)
        if self.data.transient:
            root, fit = fit, with_decay(fit, self.data.transient, self.data.sample, self.settings)
            if self.settings.may_loosen and fit is not root and len(start) > 1:  # no test vouches for this drift
                fit = replace(fit, asymmetric=True)
        return fit, mean

    def _modes(self, process: Process) -> ModeBasis:
        return ModeBasis(process, self.settings.structure, self.data.sample, self.data.observed.gamma[0])

    def _posterior_of(self, process: Process, noise: NoiseModel) -> Posterior:
        settings = self.settings
        modes = self._modes(process)
        families = self._families(modes, settings)
        # A named noise is believed. The curve stands in only for the further lags of a moving average.
        named = settings.noise
        has_curve = named.matrix_lags > 1 or len(families[0]) > 1 if named else self.weighs_noises
        evidence = self._evidence(modes, process, noise, len(families), settings, is_brief=False)
        return Posterior.of(modes, evidence, families, has_curve)

    def _families(self, modes: ModeBasis, settings: Settings) -> list[list[Family]]:
        """Return those of each mode. The built-in ones stand in for a named noise that has no cells."""
        noise = settings.noise
        built_in = default_families(settings, self._allows_moving_average)
        if self.weighs_noises and settings.noise is None and self.data.sample.n == 1:
            return [built_in + Swings.suggested_by(self.data.sample, settings)]
        if noise is None:
            return len(modes.poles) * [built_in if self.weighs_noises else built_in[:1]]

        def of_mode(weights: Array) -> Variogram:
            return self._start(noise, self._first_guess).process.noise.mixed(weights[None].real)

        has_error = settings.measurement_error is True
        n_rows = self.data.sample.n_rows
        found = [named_families(noise, has_error, partial(of_mode, each), n_rows) for each in modes.weights]
        return found if all(found) else len(found) * [built_in]

    def _likeliest(self, posterior: Posterior) -> tuple[NoiseModel, Array]:
        settings = self.settings
        named = settings.noise
        n = self.data.sample.n
        if named and len(posterior.families) > 1:  # it has no cells, so its climb starts midway
            noise = named.at(np.full((n, 1) if named.is_per_column else len(named.axes), 0.5)) if named.axes else named
            return noise.with_error(settings.known_error, settings.measurement_error is True), posterior.poles

        by_column = [named] if named and named.is_per_column else self._noises_by_column(posterior)
        noise, poles = posterior.likeliest(by_column)
        return noise if noise.estimates_error else noise.with_error(settings.known_error), poles

    def _noises_by_column(self, posterior: Posterior) -> list[NoiseModel]:
        """Return those that may be tried with a shape for each column."""
        settings = self.settings
        n = self.data.sample.n
        if not self.weighs_noises or n == 1 or (n > self.widest and not settings.structure.by_column):
            return []
        names = [each.noise.name for each in posterior.families]
        return [each for each in NoiseModel.by_column(n, settings.dt, settings.continuous) if each.name in names]


def _cost(peak: Trial) -> float:
    """Return the deviance, with a penalty for each parameter of the noise beyond its covariance."""
    n_errors = len(peak.drift) * peak.noise.estimates_error
    return peak.deviance + _PENALTY * (peak.r[1:].size + peak.noise.shares.size + n_errors)
