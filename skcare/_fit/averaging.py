"""Each mode's rate, averaged over the noises (Hoeting, Madigan, Raftery and Volinsky, 1999).

A mode's combination of the columns is a series of its own, with one pole φ. Each of several likelihoods gives a curve
L(φ) = Σ prior(noise) L(φ, noise). Their logs are averaged. Each counts as far as it fits and those before it do not:

1. that of all the columns together, by Laplace's approximation at each noise's peak;
2. Whittle's of the mode alone, on a grid of shapes, which takes over where the posterior is too wide for Laplace's;
3. the same on each lower half of the frequencies.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array
from skcare._data import Sample, Settings
from skcare._fit.comparison import ModelComparison, in_time_domain, needs_time_domain
from skcare._fit.components import Component, Curve, components_of
from skcare._fit.laplace import LaplaceApproximation, laplace_approximations
from skcare._fit.mode_basis import ModeBasis
from skcare._fit.posterior import Posterior, log_masses, log_sum, pole_grid
from skcare._fit.prior import families_for, has_grid
from skcare._fit.root import Fit
from skcare._fit.whittle_grid import FEWEST_BANDS, LikelihoodTable, WhittleGrid
from skcare._likelihood import WhittleLikelihood
from skcare._process import pole_range

_NEGLIGIBLE = 0.003  # a weight that cannot move a 95% interval by enough to be worth its computation
_NEGLIGIBLE_BANDS = 0.03  # the same for the narrow bandwidths, whose curves are flatter
_SHARED_NOISE = 0.7  # the prior probability that all modes have one noise
_NARROW = 0.5  # the weight of a lower half of the frequencies, beside that of them all
# A posterior this narrow in artanh φ, which is a tenth of a slow rate, is near normal and too fine for the grid.
_SHARP = 0.05


class _OwnSpectrum(NamedTuple):
    """What one mode's whole spectrum says, without the other modes."""

    log_prior: Array  # by shape and pole
    table: LikelihoodTable
    log_bayes_factors: Array  # by shape
    spread: float  # of artanh φ


class _Posteriors(NamedTuple):
    posteriors: list[Posterior]
    log_bayes_factors: Array  # of each shape, from all the modes
    slowest: int
    rests_on_slow_changes: bool


@dataclass(frozen=True, eq=False)
class ModelAveraging:
    root: Fit  # under the likeliest noise
    comparison: ModelComparison
    settings: Settings
    in_steps: Sample | None  # from which spectra can be read
    roughness: Array  # of the terms that move the mean

    @cached_property
    def modes(self) -> ModeBasis:
        return ModeBasis(self.root.process, self.settings.structure, self.comparison.likelihood.sample.gamma[0])

    @cached_property
    def joint(self) -> ModelComparison:
        """The peaks of the likelihood of all the columns together."""
        if needs_time_domain(self.comparison, self.root):
            return in_time_domain(self.comparison, self.root)
        return self.comparison

    @cached_property
    def approximations(self) -> list[LaplaceApproximation]:
        """The law of the drift under each noise that has any weight. The likeliest is centred on the root."""
        first, *others = self._at_peaks
        return [first.centred_on(self.root.drift), *others]

    @cached_property
    def _at_peaks(self) -> list[LaplaceApproximation]:
        joint = self.joint
        continuous = self.settings.continuous
        structure = None if self.root.asymmetric else self.settings.structure
        n_kept = max(int(np.count_nonzero(joint.weights > _NEGLIGIBLE)), 1)
        kept = joint.candidates[:n_kept]
        return laplace_approximations(kept, joint.likelihood, structure, continuous, joint.inflation)

    @cached_property
    def _series(self) -> Array:
        """The weights that make each mode a series of its own.

        A symmetric root has one horizon for all modes, so it leaves a little of a slow mode in a fast one. If the slow
        one varies far more, that little passes for a slow drift behind an error. The likelihood's peak knows better.
        """
        if not self.settings.structure.is_tied or self.joint.likelihood.size == 1 or self.root.asymmetric:
            return self.modes.weights.real
        return self.modes.without_leaks(self._at_peaks[0].drift)

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """The poles of those laws and their standard errors, by noise and mode."""
        poles = [self.modes.poles_of(each.drift) for each in self.approximations]
        errors = [self.modes.pole_errors(each.drift, each.drift_errors) for each in self.approximations]
        return np.array(poles), np.nan_to_num(errors, nan=1.0).clip(1e-3 / self._n_rows, 1)

    @property
    def posteriors(self) -> list[Posterior]:
        return self._found.posteriors

    @property
    def poles(self) -> Array:
        """The averages. As in any fit, no mode may outlast the sample."""
        slowest = pole_range(self._n_rows, self.settings.continuous)[1]
        return np.array([each.mean(slowest) for each in self.posteriors])

    @property
    def slowest(self) -> Posterior:
        return self.posteriors[self._found.slowest]

    @cached_property
    def components(self) -> list[Component]:
        """What each kind of noise says of the slowest mode, the weightiest first. The tables are too large to keep."""
        mode = self._found.slowest
        z = self.slowest.z
        curves = self._curves(mode, z, self._own_spectrum(mode, z), self._found.log_bayes_factors)
        noises = [each.noise for each in self.joint.candidates[: len(self.approximations)]]
        # The built-in noises may only stand in for a given one, and are then listed if it misfits.
        lists_the_grid = self._has_grid(mode) or self.settings.noise is None or curves[0].weight < 1
        shapes = self._whittle.shapes if self._whittle and lists_the_grid else None
        return components_of(mode, self.slowest, curves, noises, shapes)

    @property
    def rests_on_slow_changes(self) -> bool:
        """Whether no noise fits all the frequencies, so that the low ones give the slowest mode's rate."""
        return self._found.rests_on_slow_changes

    @property
    def is_tested(self) -> bool:
        """Whether the data allow any test of fit."""
        return self.joint.goodness_of_fit is not None or self._whittle is not None

    @property
    def _n_rows(self) -> float:
        return self.comparison.likelihood.sample.n_rows

    @cached_property
    def _whittle(self) -> WhittleGrid | None:
        if self.in_steps is None:
            return None
        families = families_for(self.settings, self.comparison.are_all_white)
        if not self.comparison.likelihood.counts_rows:  # a moving average has no meaning at uneven times
            families = [each for each in families if not each.matrix_lags]
        whittle = WhittleGrid(self.in_steps, families, self.roughness, self.comparison.dependence)
        return whittle if whittle.bandwidths[0] >= FEWEST_BANDS else None

    @cached_property
    def _found(self) -> _Posteriors:
        poles, errors = self.peaks
        can_alternate = ~self.modes.oscillates & (not self.settings.continuous)
        grids = [pole_grid(self._n_rows, *each) for each in zip(can_alternate, poles.T, errors.T, strict=True)]
        alone = [self._own_spectrum(k, z) for k, z in enumerate(grids)]
        of_all_modes = np.sum([each.log_bayes_factors for each in alone if each], axis=0)

        posteriors, are_narrow = [], []
        for k, (z, own) in enumerate(zip(grids, alone, strict=True)):
            curves = self._curves(k, z, own, of_all_modes)
            log_likelihood = np.sum([each.weight * log_sum(each.log_terms) for each in curves], axis=0)
            posteriors.append(Posterior(z, log_likelihood))
            is_rejected = own is not None and not own.table.goodness_of_fit.is_passed
            narrow_weight = sum(each.weight for each in curves[2:])  # of the lower halves of the frequencies
            are_narrow.append(is_rejected and narrow_weight > 0.5)
        slowest = int(np.argmax([abs(each.masses @ each.z) for each in posteriors]))
        return _Posteriors(posteriors, of_all_modes, slowest, are_narrow[slowest])

    @cached_property
    def _joint_suffices(self) -> bool:
        """Whether the joint likelihood fits, and is so sharp in every mode that the grids would get no weight."""
        poles, errors = self.peaks
        spreads = (np.ptp(poles, axis=0) + errors.max(axis=0)) / (1 - poles**2).min(axis=0).clip(1e-12)  # in z
        return self.joint.fits and bool(spreads.max() < _SHARP / 10)

    def _own_spectrum(self, k: int, z: Array) -> _OwnSpectrum | None:
        """Return None for a mode that has no spectrum of its own to weigh, or needs none."""
        if self._joint_suffices:
            return None
        whittle = self._whittle
        weights = self._series[k]
        if whittle is None or self.modes.oscillates[k] or not weights @ whittle.sample.gamma[0] @ weights > 0:
            return None
        log_prior = whittle.shapes.log_prior(np.tanh(z))
        (table,) = whittle.tables(weights, z, whittle.bandwidths[:1], log_prior)
        log_terms = table.log_likelihood + log_prior
        spread = Posterior(z, log_sum(log_terms)).spread
        if len(self.modes.poles) == 1:
            return _OwnSpectrum(log_prior, table, np.zeros(len(log_prior)), spread)
        masses = special.softmax(log_masses(z)).astype(np.float32)
        prior = np.log((np.exp(log_prior) @ masses).clip(1e-30))
        posterior = special.log_softmax(log_sum(log_terms + np.log(masses), axis=1))
        return _OwnSpectrum(log_prior, table, (posterior - special.log_softmax(prior)).clip(-100), spread)

    def _curves(self, k: int, z: Array, alone: _OwnSpectrum | None, of_all_modes: Array) -> list[Curve]:
        """Return the joint likelihood's curve, and then each bandwidth's, with weights that add up to one."""
        comparison = self.joint
        whittle = self._whittle
        poles, errors = (each[:, k, None] for each in self.peaks)
        # By Laplace's approximation, each noise adds a normal density in φ, times its posterior probability.
        standardized = (np.tanh(z) - poles) / errors
        joint = np.log(comparison.weights[: len(poles), None] / errors) - standardized**2 / 2
        if alone is None or whittle is None:
            return [Curve(1.0, joint)]

        tables = [alone.table]
        joint_test = comparison.goodness_of_fit or alone.table.goodness_of_fit
        joint_weight = joint_test.acceptance
        if self._has_grid(k):
            # The grid takes over smoothly as the posterior becomes wider than _SHARP.
            grid_share = whittle.resolution / (1 + (_SHARP / max(self._spread(k, alone), 1e-9)) ** 4)
            joint_weight *= 1 - grid_share
        wide_weight = (1 - joint_weight) * alone.table.goodness_of_fit.credit
        weights = [joint_weight, wide_weight]
        left = 1 - sum(weights)
        if left > _NEGLIGIBLE_BANDS:
            tables += whittle.tables(self._series[k], z, whittle.bandwidths[1:], alone.log_prior)
            weights += [_NARROW * left * each.goodness_of_fit.credit for each in tables[1:]]

        # A noise that suits the other modes counts as likelier.
        of_others = of_all_modes - alone.log_bayes_factors
        shared = np.logaddexp(np.log(_SHARED_NOISE) + of_others, np.log(1 - _SHARED_NOISE))
        log_prior = alone.log_prior + (shared - shared.max()).astype(np.float32)[:, None]
        wide, *narrow = (each.log_likelihood + log_prior for each in tables)
        if narrow:
            # A negative pole shows only at high frequencies, so for φ < 0 add the whole spectrum's log ratio to φ = 0.
            curve = log_sum(wide)
            alternation = np.where(z < 0, curve - np.interp(0, z, curve), 0)
            narrow = [each + alternation for each in narrow]
        terms = [joint, wide, *narrow]
        return [Curve(weight / sum(weights), each) for weight, each in zip(weights, terms, strict=True)]

    def _spread(self, k: int, alone: _OwnSpectrum) -> float:
        """Return the width of a mode's posterior in artanh φ, which says whether Laplace's approximation will do.

        Coupled modes share the columns' measurement errors, and together they settle what each alone leaves open. So
        as far as such errors are likely, the width under the joint likelihood counts.
        """
        if self.joint.likelihood.size == 1:
            return alone.spread
        poles, errors = (each[:, k] for each in self.peaks)
        weights = self.joint.weights[: len(poles)]
        centre = np.average(poles, weights=weights)
        variance = np.average(errors**2 + (poles - centre) ** 2, weights=weights)
        of_joint = min(np.sqrt(variance) / max(1 - centre**2, 1e-12), alone.spread)
        has_error = [each.noise.estimates_error for each in self.joint.candidates]
        chance = self.joint.weights @ has_error
        return float(chance * of_joint + (1 - chance) * alone.spread)

    def _has_grid(self, k: int) -> bool:
        """Say whether Whittle's is the data's own likelihood, and its grid holds all that this mode may be."""
        settings = self.settings
        if not isinstance(self.comparison.likelihood, WhittleLikelihood) or np.any(settings.known_error):
            return False
        return settings.noise is None or (has_grid(settings.noise) and self.modes.poles[k] > 0)
