"""Each mode's rate, averaged over the noises (Hoeting, Madigan, Raftery and Volinsky, 1999).

A mode's combination of the columns is a series of its own, with one pole φ. Each of several likelihoods gives
L(φ) = Σ prior(noise) L(φ, noise). Their logs are averaged, and each counts as far as it fits and those before it do not:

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
from skcare._noise import NoiseModel
from skcare._process import pole_range
from skcare._selection.curvature import Normal, normal_at
from skcare._selection.local_whittle import FEWEST_BANDS, LocalWhittle
from skcare._selection.mode_basis import ModeBasis
from skcare._selection.posterior import STEP, Posterior, log_masses, pole_grid
from skcare._selection.rivals import Rivals
from skcare._selection.search import CLEARLY_ALTERNATING
import os
NEGLIGIBLE = 1e-3  # a weight that is not worth its computation
_SHARED_NOISE = 0.7  # the prior probability that all modes have one noise
_NARROW = float(os.environ.get("NW",0.5))  # the weight of a lower half of the frequencies, beside that of them all
LEAK = float(os.environ.get("LEAK",1))
SH = float(os.environ.get("SH",0.05))


class Account(NamedTuple):
    """What one kind of noise says of the slowest mode."""

    noise: NoiseModel  # at its likeliest shape
    weight: float
    z: float  # the mean of artanh |φ|
    spread: float  # and its standard deviation

    @property
    def rate(self) -> float:
        return float(-np.log(np.tanh(max(self.z, 1e-9))))


class _Curves(NamedTuple):
    """One likelihood of a mode, for each of some noises."""

    weight: float
    log_terms: Array  # log prior(noise) L(φ, noise), by noise and pole
    is_joint: bool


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
    def normals(self) -> list[Normal]:
        """The law of the drift under each noise that has any weight. The likeliest has the equation's root."""
        rivals, structure = self.rivals, None if self.root.asymmetric else self.settings.structure
        kept = rivals.explanations[: max(np.count_nonzero(rivals.weights > NEGLIGIBLE), 1)]
        first, *others = (
            normal_at(each, rivals.likelihood, structure, self.settings.continuous, rivals.dispersion) for each in kept
        )
        return [first.centred_on(self.root.drift), *others]

    @property
    def posteriors(self) -> list[Posterior]:
        return self._weighed[0]

    @property
    def accounts(self) -> list[Account]:
        """The weightiest first."""
        return self._weighed[1]

    @property
    def narrow_weight(self) -> float:
        """How far the slowest mode's rate rests on the low frequencies alone."""
        return self._weighed[2]

    @property
    def is_tested(self) -> bool:
        """Whether the data allow any test of fit."""
        return self.rivals.misfit is not None or self._whittle is not None

    @property
    def poles(self) -> Array:
        slowest = pole_range(self._n_rows, self.settings.continuous)[1]
        return np.array([each.mean(slowest) for each in self.posteriors])

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """Each mode's pole and its standard error, by noise and mode."""
        poles = [self.modes.poles_of(each.drift) for each in self.normals]
        errors = [self.modes.pole_errors(each.drift, each.drift_errors) for each in self.normals]
        return np.array(poles), np.nan_to_num(errors, nan=1.0).clip(1e-3 / self._n_rows, 1)

    @property
    def _n_rows(self) -> float:
        return self.rivals.likelihood.sample.n_rows

    @cached_property
    def _whittle(self) -> LocalWhittle | None:
        if self.in_steps is None:
            return None
        whittle = LocalWhittle(self.in_steps, _families(self.settings, self.rivals), self.roughness)
        return whittle if whittle.bandwidths[0] >= FEWEST_BANDS else None

    @cached_property
    def _weighed(self) -> tuple[list[Posterior], list[Account], float]:
        modes, (poles, errors) = self.modes, self.peaks
        can_alternate = ~modes.oscillates & (not self.settings.continuous)
        grids = [pole_grid(self._n_rows, *each) for each in zip(can_alternate, poles.T, errors.T, strict=True)]
        alone = [self._alone(k, z) for k, z in enumerate(grids)]
        of_all = sum(each[0] for each in alone if each)

        posteriors = []
        for k, z in reversed(list(enumerate(grids))):
            curves = self._curves(k, z, alone[k], of_all)
            totals = [_summed(each.log_terms) for each in curves]
            shares = np.array([each.weight for each in curves]) / sum(each.weight for each in curves)
            posteriors.insert(0, Posterior(z, shares @ totals))
        # The loop has ended on the slowest mode.
        return posteriors, self._accounts(curves, totals, shares, posteriors[0]), float(shares[2:].sum())

    def _alone(self, k: int, z: Array) -> tuple[Array, float] | None:
        """Return the log Bayes factor of each shape, and the spread of z, from this mode's whole spectrum alone."""
        whittle, weights = self._whittle, self.modes.weights[k].real
        if whittle is None or self.modes.oscillates[k] or not weights @ whittle.sample.gamma[0] @ weights > 0:
            return None
        log_prior = whittle.shapes.log_prior(np.tanh(z))
        (table,) = whittle.tables(weights, z, whittle.bandwidths[:1], log_prior)
        log_terms = table.log_likelihood / table.misfit.dispersion + log_prior
        prior, posterior = (_summed((each + log_masses(z)).T) for each in (log_prior, log_terms))
        factors = special.log_softmax(posterior) - special.log_softmax(prior)
        return factors, Posterior(z, _summed(log_terms)).spread

    def _curves(self, k: int, z: Array, alone: tuple[Array, float] | None, of_all: Array) -> list[_Curves]:
        rivals, whittle = self.rivals, self._whittle
        poles, errors = (each[:, k, None] for each in self.peaks)
        log_terms = np.log(rivals.weights[: len(poles), None] / errors) - ((np.tanh(z) - poles) / errors) ** 2 / 2
        if alone is None or whittle is None:
            return [_Curves(1.0, log_terms, True)]
        factors, spread = alone
        weights, log_prior = self.modes.weights[k].real, whittle.shapes.log_prior(np.tanh(z))
        # A noise that suits the other modes counts as likelier.
        log_prior = log_prior + np.logaddexp(np.log(_SHARED_NOISE) + of_all - factors, np.log(1 - _SHARED_NOISE))[:, None]

        (whole,) = whittle.tables(weights, z, whittle.bandwidths[:1], log_prior)
        joint = (rivals.misfit or whole.misfit).credit
        if self._is_tabulated and self.modes.poles[k] > -CLEARLY_ALTERNATING:
            joint /= 1 + (spread / SH) ** 4
        tables, credits = [whole], [(1 - joint) * whole.misfit.credit]
        left = 1 - LEAK * (joint + credits[0])
        if left > NEGLIGIBLE:
            tables += whittle.tables(weights, z, whittle.bandwidths[1:], log_prior)
            credits += [_NARROW * left * each.misfit.credit for each in tables[1:]]
        curves = [
            _Curves(credit, table.log_likelihood / table.misfit.dispersion + log_prior, False)
            for table, credit in zip(tables, credits, strict=True)
        ]
        return [_Curves(joint, log_terms, True), *curves]

    @property
    def _is_tabulated(self) -> bool:
        """Whether the grid of shapes holds every noise that may be, and Whittle's is the data's own likelihood."""
        is_whittles = isinstance(self.rivals.likelihood, Whittle)
        return is_whittles and _is_scalar(self.settings.noise) and not np.any(self.settings.known_error)

    def _accounts(self, curves: list[_Curves], totals: list[Array], shares: Array, posterior: Posterior) -> list[Account]:
        """Split the posterior among the kinds of noise, by each one's part of the sum at each pole."""
        powers = np.abs(posterior.z)[:, None] ** [0, 1, 2] * posterior.masses[:, None]
        joint, *tabulated = (
            share * np.exp(each.log_terms - total) @ powers
            for each, total, share in zip(curves, totals, shares, strict=True)
        )
        noises = [each.noise for each in self.rivals.explanations[: len(joint)]]
        parts = list(zip(noises, joint, joint[:, 0], strict=True))
        if tabulated and self._whittle:
            shapes, moments = self._whittle.shapes, np.sum(tabulated, axis=0)
            for members in shapes.kinds:
                best = members[moments[members, 0].argmax()]
                parts.append((shapes.noise(best), moments[members].sum(axis=0), moments[members, 0].sum()))

        kinds: dict[str, tuple[NoiseModel, Array]] = {}
        for noise, moments, _ in sorted(parts, key=lambda part: -part[2]):
            first, total = kinds.get(noise.kind, (noise, np.zeros(3)))
            kinds[noise.kind] = first, total + moments
        accounts = [
            Account(noise, weight, mean / weight, np.sqrt(max(square / weight - (mean / weight) ** 2, 0)))
            for noise, (weight, mean, square) in kinds.values()
            if weight > 0
        ]
        return sorted(accounts, key=lambda each: -each.weight)


def _summed(log_terms: Array) -> Array:
    """Return the log of the sum over the first axis. SciPy's logsumexp takes five times as long."""
    highest = log_terms.max(axis=0)
    return highest + np.log(np.exp((log_terms - highest).clip(-60).astype(np.float32)).sum(axis=0))


def _is_scalar(noise: NoiseModel | None) -> bool:
    """Say whether a noise is of one shape in every combination of the columns, with a scale to be estimated."""
    return noise is None or not (noise.matrix_lags or noise.is_per_column or noise.fixes_variance)


def _families(settings: Settings, rivals: Rivals) -> list[NoiseModel]:
    """Return the noises of one mode that the settings allow. The built-in ones stand in for any that has no grid."""
    noise, error = settings.noise, settings.measurement_error
    if noise is None and rivals.are_all_white:  # there are too few rows for more
        noise = rivals.explanations[0].noise
    if noise is not None and _is_scalar(noise):
        plain = noisy = [noise.for_series(1).with_error(0.0)]
    else:
        *plain, _ = NoiseModel.built_in(1, settings.dt, settings.continuous)
        noisy = plain[:2]  # under red or two-scale noise an error is much like another shape
    if error is False or (noise is not None and isinstance(error, str)):
        return plain
    noisy = [each.with_error(0.0, estimated=True) for each in noisy]
    return noisy if error is True else plain + noisy
