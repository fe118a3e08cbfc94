"""The two ways from data to a drift: the root of a Riccati equation, and the peak of a likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from skcare._base import Array, Points, Recordings, fields_of
from skcare._data import (
    Data,
    EvenData,
    SampleMean,
    Settings,
    SufficientStatistics,
    UnevenData,
    centred_autocovariance,
    lags_to_keep,
    pair_sums_of_recordings,
    with_full_rank,
)
from skcare._fit.averaging import ModelAveraging
from skcare._fit.bias_correction import lags_used, likelihood_of, riccati_fit
from skcare._fit.comparison import ModelComparison
from skcare._fit.peak import fit_at, peak_within_structure
from skcare._fit.root import Fit
from skcare._fit.shrinkage import unshrunk_settings
from skcare._fit.structure_test import is_clear_asymmetry, rejects_structure
from skcare._fit.sufficiency import require_enough_pairs, require_enough_points
from skcare._fit.transient import transient_of_points, transient_of_rows, with_decay
from skcare._likelihood import Likelihood, VecchiaLikelihood, maximize
from skcare._mean import Coefficients, Design
from skcare._process import draw_like, draw_recordings
from skcare.exceptions import NoSolutionError


@dataclass(frozen=True, eq=False)
class Estimation(ABC):
    """The steps of a fit, in order. Each is taken when it is first needed, so a stored model takes none to forecast."""

    data: Data
    design: Design | None = None  # if the data are what a moving mean leaves
    coefs: Coefficients | None = None  # of the mean that was taken off

    __getstate__ = fields_of

    @abstractmethod
    def require_enough(self, labels: list[str]) -> None:
        """Raise unless the data allow a fit."""

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood:
        """Step 1: what judges a drift and a noise."""

    @cached_property
    def comparison(self) -> ModelComparison:
        """Step 2: each family of noises at its peak of that likelihood, ranked."""
        return ModelComparison.of(self.likelihood, self.data.settings, self.data.dependence)

    @cached_property
    def solution(self) -> tuple[Fit, SampleMean]:
        """Step 3: the drift under the noise that was given or is likeliest, and the mean that goes with it."""
        fit, mean = self._solve()
        if self.data.transient:
            fit = with_decay(fit, self.data.transient, self.data.sample, self.data.settings)
        return fit, mean

    @cached_property
    def averaging(self) -> ModelAveraging | None:
        """Step 4: each mode's rate, averaged over the noises; None if no noise gives these data a likelihood."""
        data = self.data
        if not np.isfinite(self.comparison.candidates[0].deviance):
            return None
        roughness = self.design.roughness if self.design else np.zeros(0)
        # A transient is in no spectrum, so where it says the most, the likeliest noise speaks alone.
        in_steps = None if data.transient and data.transient.outweighs(data.sample) else data.in_steps
        return ModelAveraging(self.solution[0], self.comparison, data.settings, in_steps, roughness)

    @abstractmethod
    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        """Return the same kind of fit to a path of this one. It has our times and gaps, which `like` may show."""

    @abstractmethod
    def _solve(self) -> tuple[Fit, SampleMean]: ...


class RiccatiEstimation(Estimation):
    """For evenly spaced rows. The likelihood chooses the noise, and the equation gives the drift under it."""

    data: EvenData

    def require_enough(self, labels: list[str]) -> None:
        require_enough_pairs(self.data, labels)

    @property
    def likelihood(self) -> Likelihood:
        sample = self.data.sample
        return likelihood_of(sample, unshrunk_settings(sample, self.data.settings))

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        statistics = self.data.statistics
        sample = self.data.sample
        settings = self.data.settings
        if statistics.has_all_rows:
            like = statistics.kept
        if like:
            like = like if statistics.has_all_rows else like.trimmed()
            paths = draw_recordings(fit.process, like.lengths, rng)
            paths.values[np.isnan(like.values)] = np.nan
        else:
            paths = draw_recordings(fit.process, statistics.mean.counts.min(axis=1).astype(int), rng)
        if sample.rests_on_complete_rows:  # then so must the levels
            paths = paths.with_complete_rows()
        lags = sample.seen_lags(lags_used(sample, fit.noise, fit.t, settings))
        totals = pair_sums_of_recordings(SampleMean.of(paths, statistics.mean.sharing).centred(paths), lags)
        gamma = with_full_rank(centred_autocovariance(totals, statistics.mean, lags, sample.pairwise))
        return riccati_fit(fit.noise, sample.with_gamma(gamma), settings, fit.t)

    def _solve(self) -> tuple[Fit, SampleMean]:
        sample = self.data.sample
        settings = self.data.settings
        noise = settings.noise
        if noise is None or settings.leaves_a_choice:
            noise = self.comparison.candidates[0].noise
        elif isinstance(settings.known_error, np.ndarray):
            noise = noise.with_error(settings.known_error)
        fit = riccati_fit(noise, sample, settings)
        if rejects_structure(sample.restored(fit.process), fit.noise, self.data):
            fit = replace(fit, asymmetric=True)
        return fit, sample.mean


class LikelihoodEstimation(Estimation):
    """Restricted maximum likelihood, for uneven times or errors that differ by value."""

    data: UnevenData

    def require_enough(self, labels: list[str]) -> None:
        require_enough_points(self.data, labels)

    @cached_property
    def likelihood(self) -> VecchiaLikelihood:
        data = self.data
        settings = self.data.settings
        terms = self.design.basis[0] if self.design else data.centred.values[:, :0]
        return VecchiaLikelihood(
            data.centred, terms, data.observed, settings.structure, settings.continuous, data.on_grid, settings.is_white
        )

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        points = self.data.points
        settings = self.data.settings
        path = replace(points, values=draw_like(fit.process, points, rng))
        data = UnevenData(settings, path, transient=transient_of_points(path, settings))
        likelihood = replace(self, data=data).likelihood
        (found,) = maximize(likelihood, [likelihood.first_guess(fit.noise)])
        return fit_at(*peak_within_structure(likelihood, found, settings))

    def _solve(self) -> tuple[Fit, SampleMean]:
        settings = self.data.settings
        mean = self.data.mean
        free = self.comparison.candidates[0]
        if not np.isfinite(free.deviance):
            raise NoSolutionError("No model gives these values a likelihood. Check for columns that repeat each other.")
        likelihood, peak = peak_within_structure(self.likelihood, free, settings)
        is_rejected = is_clear_asymmetry(peak.deviance - free.deviance, self.data)
        fit = replace(fit_at(likelihood, peak), asymmetric=is_rejected)
        return fit, mean.moved_to(mean.overall + likelihood.level(peak))


def estimation_of(
    kept: SufficientStatistics | Points,
    settings: Settings,
    starts: Array | None,
    design: Design | None = None,
    coefs: Coefficients | None = None,
) -> Estimation:
    """The one place that asks how the data were kept. `starts` has the step at which each recording begins."""
    if isinstance(kept, Points):
        points = UnevenData(settings, kept, transient=transient_of_points(kept, settings), starts=starts)
        return LikelihoodEstimation(points, design, coefs)
    taken = partial(design.taken_from_gamma, coefs) if design and coefs else None
    sums = EvenData(settings, kept, transient=transient_of_rows(kept, settings), starts=starts, taken_by_mean=taken)
    return RiccatiEstimation(sums, design, coefs)


def estimation_about(design: Design, coefs: Coefficients, settings: Settings) -> Estimation:
    """Return the same for what is left of the values once this moving mean is taken off."""
    rest = design.residuals(coefs)
    # Where the terms explain a column exactly, what rounding leaves must not pass for a series. Its gaps stay.
    rest = replace(rest, values=np.where(design.is_exact, 0 * rest.values + coefs.values[0], rest.values))
    if settings.by_value:
        return estimation_of(rest, settings, design.starts, design, coefs)
    lags = lags_to_keep(rest.values.shape[1], settings)
    return estimation_of(
        SufficientStatistics.of(rest.as_rows(), lags, settings.sharing), settings, design.starts, design, coefs
    )
