"""The posterior of all the modes. Each is a series of its own, but they tend to share their noise.

Rates, intervals, tests and the weights of the noises are all read from here.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array, groups_of, log_sum
from skcare._noise import NoiseModel
from skcare._posterior.cells import ERROR, FIRST, FIRST_NODES, POLE, Cells, explored, pole_edges
from skcare._posterior.evidence import Evidence
from skcare._posterior.mode_basis import ModeBasis
from skcare._posterior.pole import PolePosterior
from skcare._posterior.prior import SHARED_NOISE, SWAPPED, Family, Swings
from skcare._process import pole_range

_ODD_ONE_OUT = 0.02  # the least that one mode can make of a noise's odds, so that a few cannot outvote many
_CLEARLY = 5  # if the odds of a shared noise are within this factor of that floor, columns get shapes of their own
_UNMIXINGS = 20  # steps from the modes' errors to the columns'; more would chase their sampling error


class Account(NamedTuple):
    """What one kind of noise says of a mode."""

    noise: NoiseModel  # of one series, at its mean shape
    log_weight: float
    z: float  # the mean of artanh φ
    spread: float  # and its standard deviation

    @property
    def weight(self) -> float:
        return float(np.exp(self.log_weight))

    @property
    def rate(self) -> float:
        return float(-np.log(max(np.tanh(abs(self.z)), 1e-9)))


@dataclass(frozen=True, eq=False)
class Posterior:
    modes: ModeBasis
    families: list[Family]
    own: list[Cells]  # by mode, from its own values alone
    ends: list[Array]  # of its z
    n_bins: int  # of a family's first axis, within which two modes count as sharing a noise
    slowest_pole: float  # that the sample can tell from a unit root

    @classmethod
    def of(
        cls,
        modes: ModeBasis,
        evidence: list[Evidence],
        families: list[list[Family]],
        has_curve: bool,
        holds_poles: bool = False,
    ) -> "Posterior":
        """`evidence` may be that of the slowest few modes alone."""
        own, ends = [], []
        for k, (each, allowed) in enumerate(zip(evidence, families, strict=False)):
            edges = pole_edges(each, can_alternate=not (each.continuous or modes.oscillates[k]))
            if holds_poles:
                edges = np.full(2, np.arctanh(modes.poles[k]))
            # The slowest mode settles which of two roles a noise has. The others may then be faster than it.
            own.append(explored(each, allowed, edges, has_curve, may_swap=k > 0))
            ends.append(edges[[0, -1]])
        n_bins = FIRST_NODES // evidence[0].thinning
        return cls(modes, families[0], own, ends, n_bins, pole_range(evidence[0].n_rows, False)[1])

    # The poles

    @cached_property
    def by_mode(self) -> list[PolePosterior]:
        return [PolePosterior.of(*each) for each in zip(self._shared, self.ends, strict=True)]

    @property
    def poles(self) -> Array:
        """The averages over the noises. As in any fit, no mode may outlast the sample."""
        return np.array([each.mean(self.slowest_pole) for each in self.by_mode])

    @property
    def slowest(self) -> int:
        return int(np.abs(self.poles).argmax())

    # The noises

    @cached_property
    def accounts(self) -> list[Account]:
        """What each kind of noise says of the slowest mode, the weightiest first. Rough and smooth are two kinds."""
        cells = _within(self._shared[self.slowest])
        is_fractional = np.array([each.first_axis == "hurst" for each in self.families])
        is_smooth = is_fractional[cells.families] & (cells.centres[:, FIRST] > 0.5)
        found = []
        for members in groups_of(2 * cells.families + is_smooth):
            own = cells.at(members)
            family = self.families[own.families[0]]
            mean, variance = _moments(own)
            noise = family.at(mean[FIRST:ERROR], mean[POLE]).with_error(0.0, estimated=family.has_error)
            log_weight = _log_total(own) - _log_total(cells)
            found.append(Account(noise, log_weight, float(mean[POLE]), float(np.sqrt(variance[POLE]))))
        return sorted(found, key=lambda each: -each.log_weight)

    @property
    def chance_of_curve(self) -> float:
        """The probability that no family describes the slowest mode's noise."""
        cells = _within(self._shared[self.slowest])
        return float(special.softmax(cells.log_masses) @ (cells.curves > 0))

    @property
    def chance_of_error(self) -> float:
        """The greatest probability that a mode has a measurement error."""
        return max(float(special.softmax(each.log_masses) @ (each.errors > 0)) for each in map(_within, self._shared))

    @property
    def log_odds_of_curve(self) -> float:
        """The same as log odds, for the mode that needs a curve most, from its own values."""
        own = [_within(cells) for cells, varies in zip(self.own, self.modes.varies, strict=False) if varies]
        odds = (_log_total(each.at(each.curves > 0)) - _log_total(each.at(each.curves == 0)) for each in own)
        return max(odds, default=-np.inf)

    def turn_quantiles(self, levels: Array) -> Array:
        """Return those of the angle by which one series turns in a row. It is zero where the series does not swing."""
        cells = _within(self.own[0])
        turns = np.array(
            [self.families[k].turns(first) for k, first in zip(cells.families, cells.centres[:, FIRST], strict=True)]
        )
        distinct, members = np.unique(turns, return_inverse=True)
        masses = np.bincount(members, special.softmax(cells.log_masses))
        found = np.interp(levels, (masses.cumsum() - masses / 2)[distinct > 0], distinct[distinct > 0])
        return found * (levels > masses[distinct == 0].sum())

    def given(self, poles: Array) -> "Posterior":
        """Return that of the noise alone, if the modes have these poles and a family must describe it."""
        found = []
        for cells, z, ends in zip(
            map(_within, self.own), np.arctanh(poles.clip(-1 + 1e-15, 1 - 1e-15)), self.ends, strict=True
        ):
            outside = np.abs(cells.centres[:, POLE] - z.clip(*ends)) - cells.widths[:, POLE] / 2
            cells = cells.at(outside <= max(outside.min(), 1e-12))
            cells = cells.at(cells.curves == cells.curves.min())  # where no family comes close, the least curve will do
            found.append(cells._replace(log_masses=cells.log_masses - np.log(cells.widths[:, POLE])))
        return replace(self, own=found)

    def likeliest(self, by_column: list[NoiseModel]) -> tuple[NoiseModel, Array]:
        """Return the noise that suits all the modes best, with its shape and errors; and their poles under it.

        If they clearly differ, it is one of `by_column`, which give each column a shape of its own.
        """
        log_prior, log_factors = self._log_factors
        shared = log_sum(log_prior + log_factors.sum(axis=0), axis=1)
        best = int(shared.argmax())
        noise = self.families[best].noise.for_series(len(self.modes.variances))
        if by_column and (noise.is_per_column or log_sum(shared) < np.log(_ODD_ONE_OUT * _CLEARLY)):
            noises = {each.name: each for each in by_column}
            unshared = log_sum(log_factors, axis=2).sum(axis=0)
            best = max((k for k, each in enumerate(self.families) if each.noise.name in noises), key=unshared.item)
            noise = noises[self.families[best].noise.name]

        # A mode may have no cell of the family, if that would be slower than it.
        cells = [
            each.at(each.families == best) if best in each.families else each for each in map(_within, self._shared)
        ]
        means, variances = np.array([_moments(each) for each in cells]).swapaxes(0, 1)
        if noise.axes:
            axes = slice(FIRST, FIRST + len(noise.axes))
            weights = (
                self.modes.shares_of_columns[..., None] if noise.is_per_column else 1 / (variances[:, axes] + 1e-12)
            )
            shares = means[:, None, axes] if noise.is_per_column else means[:, axes]
            noise = noise.at(np.sum(weights * shares, axis=0) / weights.sum(axis=0))
        if isinstance(self.families[best], Swings):
            noise = self.families[best].at(means[0, FIRST:ERROR], means[0, POLE])
        if self.families[best].has_error:
            errors = np.array([special.softmax(each.log_masses) @ each.errors for each in cells])
            noise = noise.with_error(_unmixed(errors, self.modes), estimated=True)
        return noise, np.tanh(means[:, POLE]).clip(-self.slowest_pole, self.slowest_pole)

    # What the modes say of each other

    def _bins(self, cells: Cells) -> Array:
        return cells.families * self.n_bins + (cells.centres[:, FIRST] * self._bin_counts[cells.families]).astype(int)

    @cached_property
    def _bin_counts(self) -> Array:
        """By family. A moving average has a matrix of coefficients, so it is one noise whatever the modes' own are."""
        return np.array([self.n_bins if each.noise.axes else 1 for each in self.families])

    @cached_property
    def _prior(self) -> Array:
        """By family and bin."""
        odds = np.array([[each.odds] for each in self.families])
        counts = self._bin_counts[:, None]
        return odds / odds.sum() * (np.arange(self.n_bins) < counts) / counts

    def _factors(self, cells: Cells, swap_odds: Array | float) -> Array:
        """Return a mode's posterior over the prior, by family and bin."""
        cells = _within(cells)
        masses = np.exp((cells.log_masses - _log_total(cells.at(~cells.is_swapped))).clip(max=600))
        plain, swapped = (
            np.bincount(self._bins(cells), masses * each, self._prior.size)
            for each in (~cells.is_swapped, cells.is_swapped)
        )
        return (plain + swap_odds * swapped).reshape(self._prior.shape) / self._prior.clip(1e-9)

    @cached_property
    def _swap_odds(self) -> Array:
        """By bin. A noise may be slower than a mode only as far as the slowest mode has that noise."""
        return SWAPPED * self._factors(self.own[0], 0).ravel().clip(1e-300, 1)

    @cached_property
    def _log_factors(self) -> tuple[Array, Array]:
        """The log prior, and by mode the log of its factors."""
        factors = np.array([self._factors(cells, self._swap_odds) for cells in self.own]) + _ODD_ONE_OUT
        return np.log(self._prior.clip(1e-300)), np.log(factors) * self.modes.varies[: len(factors), None, None]

    @cached_property
    def _shared(self) -> list[Cells]:
        """Each mode's cells, in which a noise that suits the other modes counts as likelier."""
        if len(self.own) == 1:
            return self.own
        log_prior, log_factors = self._log_factors
        found = []
        for cells, of_others in zip(self.own, log_factors.sum(axis=0) - log_factors, strict=True):
            of_others = (of_others.ravel() - log_sum((log_prior + of_others).ravel()))[self._bins(cells)]
            shared = np.log(SHARED_NOISE) + of_others + np.log(self._swap_odds)[self._bins(cells)] * cells.is_swapped
            tilts = np.where(cells.is_swapped, shared, np.logaddexp(shared, np.log(1 - SHARED_NOISE)))
            found.append(cells._replace(log_masses=cells.log_masses + tilts))
        return found


def _within(cells: Cells) -> Cells:
    return cells.at(~cells.is_unit_root)


def _log_total(cells: Cells) -> float:
    return float(log_sum(cells.log_masses))


def _moments(cells: Cells) -> tuple[Array, Array]:
    """Return the mean and the variance of each coordinate."""
    weights = special.softmax(cells.log_masses)
    mean = weights @ cells.centres
    return mean, weights @ ((cells.centres - mean) ** 2 + cells.widths**2 / 12)


def _unmixed(of_modes: Array, modes: ModeBasis) -> Array:
    """Return the columns' errors that give the modes these, by the steps of Richardson (1972) and Lucy (1974)."""
    loadings = np.abs(modes.weights) ** 2
    found = modes.variances
    for _ in range(_UNMIXINGS):
        parts = loadings * found / (loadings @ found).clip(1e-300)[:, None]
        found = found * (of_modes / (loadings @ found).clip(1e-300) @ parts) / parts.sum(axis=0).clip(1e-300)
    return found
