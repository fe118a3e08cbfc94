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
from skcare._estimation import Fit, Settings
from skcare._likelihood import Whittle
from skcare._moments import Sample
from skcare._process import pole_range
from skcare._selection.accounts import Account, Curve, accounts_of
from skcare._selection.curvature import Normal, normals_at
from skcare._selection.local_whittle import FEWEST_BANDS, LocalWhittle, Table
from skcare._selection.mode_basis import ModeBasis
from skcare._selection.posterior import Posterior, log_masses, log_sum, pole_grid
from skcare._selection.prior import families_for, has_grid
from skcare._selection.rivals import Rivals, in_time_domain, needs_time_domain

_NEGLIGIBLE = 0.003  # a weight that cannot move a 95% interval by enough to be worth its computation
_NEGLIGIBLE_BANDS = 0.03  # the same for the narrow bandwidths, whose curves are flatter
_SHARED_NOISE = 0.7  # the prior probability that all modes have one noise
_NARROW = 0.5  # the weight of a lower half of the frequencies, beside that of them all
_SHARP = (
    0.05  # in artanh φ, or a tenth of a slow rate. A posterior this narrow is near normal, and too fine for the grid.
)


class _Alone(NamedTuple):
    """What one mode's whole spectrum says, without the other modes."""

    log_prior: Array  # by shape and pole
    table: Table
    log_bayes_factors: Array  # by shape
    spread: float  # of artanh φ


class _Weighed(NamedTuple):
    posteriors: list[Posterior]
    log_bayes_factors: Array  # of each shape, from all the modes
    slowest: int
    rests_on_slow_changes: bool


@dataclass(frozen=True, eq=False)
class Weighing:
    root: Fit  # under the likeliest noise
    rivals: Rivals
    settings: Settings
    in_steps: Sample | None  # from which spectra can be read
    roughness: Array  # of the terms that move the mean

    @cached_property
    def modes(self) -> ModeBasis:
        return ModeBasis(self.root.process, self.settings.structure, self.rivals.likelihood.sample.gamma[0])

    @cached_property
    def joint(self) -> Rivals:
        """The peaks of the likelihood of all the columns together."""
        return in_time_domain(self.rivals, self.root) if needs_time_domain(self.rivals, self.root) else self.rivals

    @cached_property
    def normals(self) -> list[Normal]:
        """The law of the drift under each noise that has any weight. The likeliest is centred on the root."""
        joint, continuous = self.joint, self.settings.continuous
        structure = None if self.root.asymmetric else self.settings.structure
        kept = joint.explanations[: max(int(np.sum(joint.weights > _NEGLIGIBLE)), 1)]
        first, *others = normals_at(kept, joint.likelihood, structure, continuous, joint.inflation)
        return [first.centred_on(self.root.drift), *others]

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """The poles of those laws and their standard errors, by noise and mode."""
        poles = [self.modes.poles_of(each.drift) for each in self.normals]
        errors = [self.modes.pole_errors(each.drift, each.drift_errors) for each in self.normals]
        return np.array(poles), np.nan_to_num(errors, nan=1.0).clip(1e-3 / self._n_rows, 1)

    @property
    def posteriors(self) -> list[Posterior]:
        return self._weighed.posteriors

    @property
    def poles(self) -> Array:
        """The averages. As in any fit, no mode may outlast the sample."""
        slowest = pole_range(self._n_rows, self.settings.continuous)[1]
        return np.array([each.mean(slowest) for each in self.posteriors])

    @property
    def slowest(self) -> Posterior:
        return self.posteriors[self._weighed.slowest]

    @cached_property
    def accounts(self) -> list[Account]:
        """What each kind of noise says of the slowest mode, the weightiest first. The tables are too large to keep."""
        mode, z = self._weighed.slowest, self.slowest.z
        curves = self._curves(mode, z, self._alone(mode, z), self._weighed.log_bayes_factors)
        noises = [each.noise for each in self.joint.explanations[: len(self.normals)]]
        # The built-in noises may only stand in for a given one, and are then listed if it misfits.
        lists_the_grid = self._has_grid(mode) or self.settings.noise is None or curves[0].weight < 1
        shapes = self._whittle.shapes if self._whittle and lists_the_grid else None
        return accounts_of(mode, self.slowest, curves, noises, shapes)

    @property
    def rests_on_slow_changes(self) -> bool:
        """Whether no noise fits all the frequencies, so that the low ones give the slowest mode's rate."""
        return self._weighed.rests_on_slow_changes

    @property
    def is_tested(self) -> bool:
        """Whether the data allow any test of fit."""
        return self.joint.misfit is not None or self._whittle is not None

    @property
    def _n_rows(self) -> float:
        return self.rivals.likelihood.sample.n_rows

    @cached_property
    def _whittle(self) -> LocalWhittle | None:
        if self.in_steps is None:
            return None
        families = families_for(self.settings, self.rivals.are_all_white)
        if not self.rivals.likelihood.counts_rows:  # a moving average has no meaning at uneven times
            families = [each for each in families if not each.matrix_lags]
        whittle = LocalWhittle(self.in_steps, families, self.roughness, self.rivals.clustering)
        return whittle if whittle.bandwidths[0] >= FEWEST_BANDS else None

    @cached_property
    def _weighed(self) -> _Weighed:
        poles, errors = self.peaks
        can_alternate = ~self.modes.oscillates & (not self.settings.continuous)
        grids = [pole_grid(self._n_rows, *each) for each in zip(can_alternate, poles.T, errors.T, strict=True)]
        alone = [self._alone(k, z) for k, z in enumerate(grids)]
        of_all_modes = np.sum([each.log_bayes_factors for each in alone if each], axis=0)

        posteriors, are_narrow = [], []
        for k, (z, own) in enumerate(zip(grids, alone, strict=True)):
            curves = self._curves(k, z, own, of_all_modes)
            posteriors.append(Posterior(z, np.sum([each.weight * log_sum(each.log_terms) for each in curves], axis=0)))
            is_rejected = own is not None and own.table.misfit.acceptance < 1
            are_narrow.append(is_rejected and sum(each.weight for each in curves[2:]) > 0.5)
        slowest = int(np.argmax([abs(each.masses @ each.z) for each in posteriors]))
        return _Weighed(posteriors, of_all_modes, slowest, are_narrow[slowest])

    def _alone(self, k: int, z: Array) -> _Alone | None:
        """Return None for a mode that has no spectrum of its own to weigh."""
        whittle, weights = self._whittle, self.modes.weights[k].real
        if whittle is None or self.modes.oscillates[k] or not weights @ whittle.sample.gamma[0] @ weights > 0:
            return None
        log_prior = whittle.shapes.log_prior(np.tanh(z))
        (table,) = whittle.tables(weights, z, whittle.bandwidths[:1], log_prior)
        log_terms = table.log_likelihood + log_prior
        spread = Posterior(z, log_sum(log_terms)).spread
        if len(self.modes.poles) == 1:
            return _Alone(log_prior, table, np.zeros(len(log_prior)), spread)
        masses = special.softmax(log_masses(z)).astype(np.float32)
        prior = np.log((np.exp(log_prior) @ masses).clip(1e-30))
        posterior = special.log_softmax(log_sum(log_terms + np.log(masses), axis=1))
        return _Alone(log_prior, table, (posterior - special.log_softmax(prior)).clip(-100), spread)

    def _curves(self, k: int, z: Array, alone: _Alone | None, of_all_modes: Array) -> list[Curve]:
        """Return the joint likelihood's curve, and then each bandwidth's, with weights that add up to one."""
        rivals, whittle = self.joint, self._whittle
        poles, errors = (each[:, k, None] for each in self.peaks)
        joint = np.log(rivals.weights[: len(poles), None] / errors) - ((np.tanh(z) - poles) / errors) ** 2 / 2
        if alone is None or whittle is None:
            return [Curve(1.0, joint)]

        tables = [alone.table]
        weights = [(rivals.misfit or alone.table.misfit).acceptance]
        if self._has_grid(k):
            weights[0] *= 1 - whittle.resolution / (1 + (_SHARP / max(alone.spread, 1e-9)) ** 4)
        weights.append((1 - weights[0]) * alone.table.misfit.credit)
        if (left := 1 - sum(weights)) > _NEGLIGIBLE_BANDS:
            tables += whittle.tables(self.modes.weights[k].real, z, whittle.bandwidths[1:], alone.log_prior)
            weights += [_NARROW * left * each.misfit.credit for each in tables[1:]]

        # A noise that suits the other modes counts as likelier.
        of_others = of_all_modes - alone.log_bayes_factors
        shared = np.logaddexp(np.log(_SHARED_NOISE) + of_others, np.log(1 - _SHARED_NOISE))
        log_prior = alone.log_prior + (shared - shared.max()).astype(np.float32)[:, None]
        whole, *narrow = (each.log_likelihood + log_prior for each in tables)
        if narrow:  # the low frequencies cannot see alternation, so they take the whole spectrum's word for it
            curve = log_sum(whole)
            alternation = np.where(z < 0, curve - np.interp(0, z, curve), 0)
            narrow = [each + alternation for each in narrow]
        terms = [joint, whole, *narrow]
        return [Curve(weight / sum(weights), each) for weight, each in zip(weights, terms, strict=True)]

    def _has_grid(self, k: int) -> bool:
        """Say whether Whittle's is the data's own likelihood, and its grid holds all that this mode may be."""
        settings = self.settings
        if not isinstance(self.rivals.likelihood, Whittle) or np.any(settings.known_error):
            return False
        return settings.noise is None or (has_grid(settings.noise) and self.modes.poles[k] > 0)
