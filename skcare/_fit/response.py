"""The drift and the pushes that fit the response to the inputs, by Gauss-Newton on generalized least squares.

The response is in the mean and the noise in the covariances, so their likelihoods multiply. That of the noise enters as
a normal prior on the drift.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array, Points, lift_eigenvalues, unit_scale, whitening
from skcare._data import Settings
from skcare._fit.model import Model
from skcare._mean import Course
from skcare._process import kept_within

_RATES_TRIED = 12
_MOST_STEPS, _MOST_HALVINGS = 30, 8
_SETTLED = 0.05  # in −2 log L
_MOST_DISCOUNT = 1e4
_DISAGREEMENT = 1e-3  # the chance of one that is large enough to discount the noise

Whiten = Callable[[Array], Array]


class Solution(NamedTuple):
    drift: Array
    push: Array
    deviance: float


@dataclass(frozen=True, eq=False)
class ResponseFit:
    points: Points
    course: Course  # centred, and wanted at each of the points
    free: Array  # the entries of C
    terms: Array  # the mean's other terms, by row
    owners: Array  # the level that each recording has
    settings: Settings

    def first_guess(self) -> Solution:
        """Take the best of some rates that all series share, and refine it by ordinary least squares."""
        n = self.points.values.shape[1]
        scale = np.nanstd(self.points.values, axis=0).clip(1e-300)
        plain = _Whitened(self, lambda stack: np.where(np.isnan(self.points.values), 0, stack / scale))
        rates = np.geomspace(2 / max(self.points.offsets.max(), 4), 2, _RATES_TRIED)
        drifts = (rates if self.settings.continuous else -np.expm1(-rates))[:, None, None] * np.eye(n)
        best = min(map(plain.with_push, drifts), key=lambda each: each.deviance)
        # A weak input must not lead the drift astray, so the pull back is as if it were known to a factor of two.
        units = np.array([scale[j] / scale[i] for i, j in self.settings.structure.entries])
        return plain.solved(best.drift, best.drift, np.diag((units / best.drift[0, 0]) ** 2))

    def combined(self, start: Solution, model: Model, covariance: Array) -> tuple[Solution, Array, Array, float]:
        """Return the solution, and the last three fields of `Forcing`.

        `model` is fitted to what the response leaves, and `covariance` is that of its drift. If the two clearly
        disagree, the noise gives way, since only its estimate rests on an assumed spectrum.
        """
        whitened = self._whitened(start, model)
        precision = scaled_inverse(covariance)
        # Ordinary least squares can be drawn to a unit root by the noise's slow swings, so start from both sides.
        starts = (start.drift, model.fit.drift)
        both = min((whitened.solved(each, model.fit.drift, precision) for each in starts), key=attrgetter("deviance"))
        if not whitened.shows_response(model.fit.drift):  # then any drift fits it, and there is nothing to disagree
            return both, *whitened.information(both), 1.0
        start = min(whitened.with_push(start.drift), whitened.with_push(both.drift), key=attrgetter("deviance"))
        alone = whitened.solved(start.drift, model.fit.drift, precision / _MOST_DISCOUNT)
        # A mode that no input reaches is free to chase the noise, and gains more than a chi-squared.
        # So the gain must also repay BIC's penalty for the drift.
        size = len(covariance)
        by_chance = max(special.chdtri(size, _DISAGREEMENT), size * np.log(len(self.points.values)))
        excess = both.deviance - alone.deviance - by_chance
        discount = float(np.exp(np.clip(excess, 0, np.log(_MOST_DISCOUNT))))
        if discount > 1:
            both = whitened.solved(alone.drift, model.fit.drift, precision / discount)
        return both, *whitened.information(both), discount

    def rejects_symmetry(self, solution: Solution, model: Model) -> bool:
        """Say whether a general drift gives a clearly better response than this symmetric one."""
        structure = self.settings.structure
        if not structure.is_tied or structure.width == 1:
            return False
        general = replace(self, settings=replace(self.settings, structure=structure.loosened()))
        whitened = general._whitened(solution, model)
        free = whitened.solved(solution.drift, solution.drift, np.zeros(2 * [structure.free.size]))
        gain = whitened.with_push(solution.drift).deviance - free.deviance
        return bool(gain > special.chdtri(structure.free.size, _DISAGREEMENT**2))

    def _whitened(self, start: Solution, model: Model) -> "_Whitened":
        """The recordings' first values count for less if they show that each response starts somewhere else."""
        whiten = whitener(model, self.points)
        rest = self.points.values - self.course.response(start.drift, start.push, self.settings.continuous)
        rest = model.mean.levels.centred(replace(self.points, values=rest)).values
        rest = rest - model.mean.at(self.terms if self.terms.size else None)
        is_first = self.points.ranks() == 1
        size = np.sqrt(np.mean(whiten(rest[None])[0][is_first] ** 2))
        weights = np.where(is_first, 1 / max(size, 1), 1) * ~np.isnan(self.points.values)
        return _Whitened(self, lambda stack: whiten(stack) * weights)


def whitener(model: Model, points: Points) -> Whiten:
    """Return what turns a stack of arrays like these values into independent shocks, under the model's process."""
    predictor = model.uncombined.predictor
    is_missing = np.isnan(points.values)

    def standard_errors(stack: Array) -> Array:
        count = len(stack)
        values = np.where(is_missing, np.nan, stack).reshape(-1, model.n)
        times, variances = np.tile(points.times, count), np.tile(points.variances, (count, 1))
        means, spread = predictor.one_step(Points(values, np.tile(points.lengths, count), times, variances))
        return ((values - means) / np.sqrt(spread)).reshape(stack.shape)

    shocks = model.process.noise.variance(1) + model.process.error * np.eye(model.n)
    correlation = shocks / np.outer(unit_scale(shocks), unit_scale(shocks))
    rotation = whitening(lift_eigenvalues(correlation, 1e-9)).T / np.sqrt(model.data.common_shocks.design_effect)
    return lambda stack: np.nan_to_num(standard_errors(stack)) @ rotation


@dataclass(frozen=True, eq=False)
class _Whitened:
    """The regression after one whitening, with the levels and the other terms projected out."""

    fit: ResponseFit
    whiten: Whiten

    def with_push(self, drift: Array) -> Solution:
        fit = self.fit
        units = self._rest(fit.course.unit_responses(drift, fit.free, fit.settings.continuous))
        push = np.zeros(fit.free.shape)
        push[fit.free] = scaled_inverse(units @ units.T) @ (units @ self._values)
        return Solution(drift, push, float(np.sum((self._values - push[fit.free] @ units) ** 2)))

    def shows_response(self, drift: Array) -> bool:
        """Say whether, under this drift, the pushes explain clearly more than chance would."""
        explained = self._values @ self._values - self.with_push(drift).deviance
        return bool(explained > special.chdtri(self.fit.free.sum(), _DISAGREEMENT))

    def solved(self, drift: Array, centre: Array, precision: Array) -> Solution:
        """Minimize the squares plus (θ − centre)ᵀ precision (θ − centre), for the drift's free entries θ."""
        fit, settings = self.fit, self.fit.settings

        def at(drift: Array) -> Solution:
            found = self.with_push(kept_within(drift, settings.structure.free, self._span, settings.continuous)[0])
            away = settings.structure.entries_of(found.drift - centre)
            return found._replace(deviance=found.deviance + away @ precision @ away)

        best = at(drift)
        size = len(precision)
        for _ in range(_MOST_STEPS):
            slopes = self._rest(self._slopes(best))
            curvature = slopes @ slopes.T
            gradient = slopes @ (self._values - best.push[fit.free] @ slopes[size:])
            curvature[:size, :size] += precision
            gradient[:size] -= precision @ settings.structure.entries_of(best.drift - centre)
            step = scaled_inverse(curvature) @ gradient
            if step @ gradient < _SETTLED:
                break
            change = settings.structure.with_entries(step[:size])
            trials = (at(best.drift + change / 2**halvings) for halvings in range(_MOST_HALVINGS))
            better = next((each for each in trials if each.deviance < best.deviance), best)
            gain, best = best.deviance - better.deviance, better
            if gain < _SETTLED:
                break
        return best

    def information(self, solution: Solution) -> tuple[Array, Array]:
        """Return that of the parameters, and how each moves the coefficients of the other terms."""
        slopes = self._less_levels(self._flat(self._slopes(solution)))
        weights = slopes @ self._others.T @ self._inverse_of_others
        rest = slopes - weights @ self._others
        n = len(solution.drift)
        return rest @ rest.T, -weights.reshape(len(slopes), -1, n)

    def _slopes(self, solution: Solution) -> Array:
        """Return the response's derivative in each parameter."""
        fit, settings = self.fit, self.fit.settings
        drift, push, _ = solution
        scale = np.nanstd(fit.points.values, axis=0).clip(1e-300)
        here = fit.course.response(drift, push, settings.continuous)
        slopes = []
        for change, entry in zip(settings.structure.basis(scale), settings.structure.entries, strict=True):
            change = change * 1e-4 * np.abs(drift.diagonal()).mean()
            slopes.append((fit.course.response(drift + change, push, settings.continuous) - here) / change[entry])
        return np.concatenate([slopes, fit.course.unit_responses(drift, fit.free, settings.continuous)])

    def _rest(self, stack: Array) -> Array:
        flat = self._less_levels(self._flat(stack))
        return flat - (flat @ self._others.T @ self._inverse_of_others) @ self._others

    def _flat(self, stack: Array) -> Array:
        return self.whiten(stack).reshape(len(stack), -1)

    def _less_levels(self, flat: Array) -> Array:
        for level in self._levels:
            flat = flat - self._along(flat, level)
        return flat

    def _along(self, flat: Array, level: Array) -> Array:
        """Return the part of each row of `flat` that this column explains, with a coefficient for each level."""
        owners = self._owners
        sizes = np.bincount(owners, level**2).clip(1e-300)
        return np.array([(np.bincount(owners, each * level) / sizes)[owners] * level for each in flat]).reshape(
            flat.shape
        )

    @cached_property
    def _owners(self) -> Array:
        points = self.fit.points
        return points.by_row(self.fit.owners).repeat(points.values.shape[1])

    @cached_property
    def _levels(self) -> list[Array]:
        """A constant in each series, made orthogonal within each level."""
        levels: list[Array] = []
        n_rows, n = self.fit.points.values.shape
        for own in self._flat(in_each_series(np.ones((n_rows, 1)), n)):
            for earlier in levels:
                own = own - self._along(own[None], earlier)[0]
            levels.append(own)
        return levels

    @cached_property
    def _others(self) -> Array:
        terms = self.fit.terms
        if not terms.size:
            return np.zeros((0, self.fit.points.values.size))
        stack = in_each_series(terms - np.nanmean(terms, axis=0), self.fit.points.values.shape[1])
        return self._less_levels(self._flat(stack))

    @cached_property
    def _inverse_of_others(self) -> Array:
        return scaled_inverse(self._others @ self._others.T)

    @cached_property
    def _values(self) -> Array:
        values = self.fit.points.values
        return self._rest((values - np.nanmean(values, axis=0))[None])[0]

    @property
    def _span(self) -> float:
        return float(self.fit.points.offsets[self.fit.points.ends - 1].sum() + 1)


def in_each_series(terms: Array, n: int) -> Array:
    """Return a stack of tables, in each of which one term fills one of the n series."""
    return np.einsum("tk,ij->kitj", np.nan_to_num(terms), np.eye(n)).reshape(-1, len(terms), n)


def scaled_inverse(squares: Array) -> Array:
    """Return the pseudo-inverse, whatever the units."""
    if not squares.size:
        return squares
    units = np.outer(unit_scale(squares), unit_scale(squares))
    return np.linalg.pinv(squares / units, 1e-12, hermitian=True) / units
