"""The drift and the pushes that fit the response to the inputs, by Gauss-Newton on generalized least squares.

The response is in the mean and the noise in the covariances, so their likelihoods multiply. That of the noise enters as
a normal prior on the drift.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from skcare._base import Array, Points, in_blocks, lift_eigenvalues, scaled_inverse, unit_scale, whitening
from skcare._data import Settings
from skcare._fit.model import Model
from skcare._forecast import Predictor, window_length
from skcare._mean import Course
from skcare._process import kept_within

_RATES_TRIED = 12
_MOST_STEPS, _MOST_HALVINGS = 30, 8
_RIDGE = 1e-12  # on columns of unit length; it decides only between those that repeat each other
_UNTOLD = 1e-8  # the share of a response's squares that is its own; with less, it only repeats the other terms
_MOST_WHITENINGS = 3  # in a round; the next goes on from there
_ALIKE = 0.2  # rates that differ by less give nearly the same whitening
_SETTLED = 0.05  # in −2 log L, for each entry of the drift
_NUDGE = 1e-4  # of the drift, for a derivative: far above rounding, and far below any curvature
_MOST_DISCOUNT = 1e4  # the noise then hardly counts, but still holds a mode that no input reaches
_DISAGREEMENT = 1e-3  # the chance of one that is large enough to discount the noise
_WINDOW_VALUES = 50  # from which a whitening forecasts; a shorter window costs a little efficiency, and no bias
_DEVIANCE = attrgetter("deviance")

Whiten = Callable[[Array], Array]


class Solution(NamedTuple):
    drift: Array
    push: Array
    deviance: float
    starts: Array | None = None  # by recording and series, if each has its own

    def with_common_start(self) -> "Solution":
        """Return it with the starts' average as the last column of C."""
        if self.starts is None:
            return self
        return self._replace(push=np.column_stack([self.push[:, :-1], self.starts.mean(axis=0)]), starts=None)


@dataclass(frozen=True, eq=False)
class ResponseFit:
    points: Points
    course: Course  # centred, and wanted at each of the points
    free: Array  # the entries of C
    terms: Array  # the mean's other terms, by row
    owners: Array  # the level that each recording has
    settings: Settings
    has_own_starts: bool = False  # then they are projected out, as the levels are, and C has no column for the start

    def first_guess(self) -> Solution:
        """Take the best of some rates that all series share, and refine it by ordinary least squares."""
        n = self.points.values.shape[1]
        scale, plain = self.scale, self._plain
        rates = np.geomspace(2 / max(self.points.offsets.max(), 4), 2, _RATES_TRIED)
        drifts = (rates if self.settings.continuous else -np.expm1(-rates))[:, None, None] * np.eye(n)
        best = min(map(plain.with_push, drifts), key=_DEVIANCE)
        # A weak input must not lead the drift astray, so the pull back is as if it were known to a factor of two.
        units = np.array([scale[j] / scale[i] for i, j in self.settings.structure.entries])
        return plain.solved(best.drift, best.drift, np.diag((units / best.drift[0, 0]) ** 2))

    def plainly_under(self, drift: Array) -> Solution:
        """Return the pushes of ordinary least squares."""
        return self._plain.with_push(drift)

    def combined(self, start: Solution, model: Model, covariance: Array) -> tuple[Solution, Array, Array, float]:
        """Return the solution; and `information`, `moves_terms` and `discount`, as `Forcing` has them.

        `model` is fitted to what the response leaves, and `covariance` is that of its drift. If the two clearly
        disagree, the noise gives way, since only its estimate rests on an assumed spectrum.
        """
        whitened = self._whitened(start, model)
        centre = model.fit.drift
        precision = scaled_inverse(covariance)
        # Ordinary least squares can be drawn to a unit root by the noise's slow swings, so start from both sides.
        both = min((whitened.solved(each, centre, precision) for each in (start.drift, centre)), key=_DEVIANCE)

        # The noise relaxes at the joint drift too. Whitened at a faster one, its slow swings would pass for a response.
        whitened_at = centre
        for _ in range(_MOST_WHITENINGS):
            if np.allclose(whitened_at.diagonal(), both.drift.diagonal(), rtol=_ALIKE, atol=0):
                break
            whitened_at = both.drift
            whitened = self._whitened_at(both, model)
            both = whitened.solved(both.drift, centre, precision)

        if whitened.shows_response(centre):  # or else any drift fits it, and there is nothing to disagree
            nearest = min(whitened.with_push(start.drift), whitened.with_push(both.drift), key=_DEVIANCE)
            alone = whitened.solved(nearest.drift, centre, precision / _MOST_DISCOUNT)
            discount = self._discount(both.deviance - alone.deviance)
            if discount > 1:  # for the same reason, the gain must hold under the response's own drift too
                slower = self._whitened_at(alone, model)
                gain = slower.with_push(both.drift).deviance - slower.with_push(alone.drift).deviance
                discount = min(discount, self._discount(gain))
            if discount > 1:
                both = whitened.solved(alone.drift, centre, precision / discount)
                return both, *whitened.information(both), discount
        return both, *whitened.information(both), 1.0

    def rejects_symmetry(self, solution: Solution, model: Model) -> bool:
        """Say whether a general drift gives a clearly better response than this symmetric one."""
        structure = self.settings.structure
        if not structure.is_tied or structure.width == 1:
            return False
        general = replace(self, settings=replace(self.settings, structure=structure.loosened()))
        whitened = general._whitened(solution, model)
        free = whitened.solved(solution.drift, solution.drift, np.zeros(2 * [structure.free.size]), most_steps=3)
        gain = whitened.with_push(solution.drift).deviance - free.deviance
        return bool(gain > special.chdtri(structure.free.size, _DISAGREEMENT**2))

    def starts_differ(self, solution: Solution, model: Model, shared: "ResponseFit") -> bool:
        """Say whether the recordings' own starts fit clearly better than the one that they have in `shared`."""
        whiten = whitener(model, self.points)
        unbound = np.zeros(2 * [len(self.settings.structure.entries)])
        own = _Whitened(self, whiten).solved(solution.drift, solution.drift, unbound)
        common = _Whitened(shared, whiten).solved(solution.drift, solution.drift, unbound)
        added = (len(self.points) - 1) * len(solution.drift)
        return bool(common.deviance - own.deviance > special.chdtri(added, _DISAGREEMENT))

    def outweighs_noise(self, solution: Solution) -> bool:
        """Say whether the response, without its start, is larger than the noise in any series."""
        pushed = self.course.response(solution.drift, solution.push * self.is_input, self.settings.continuous)
        rest = self._plain.under(solution.drift).left_by(solution)
        sizes = np.sum((pushed / self.scale) ** 2, axis=0, where=~np.isnan(self.points.values))
        return bool((sizes > np.sum(rest**2, axis=0)).any())

    def untold(self, drift: Array) -> Array:
        """Say which columns of C have a response that the mean's other terms, or the other columns, could mimic."""
        shares = np.ones(self.free.shape)
        shares[self.free] = self._plain.under(drift).own_shares(drift)
        return shares.min(axis=0) < _UNTOLD

    def response(self, solution: Solution) -> Array:
        pushed = self.course.response(solution.drift, solution.push, self.settings.continuous)
        if solution.starts is None:
            return pushed
        return pushed + np.einsum("ti,itj->tj", solution.starts[self.points.owners], self.decays(solution.drift))

    def decays(self, drift: Array) -> Array:
        """Return the response to a unit start in each series."""
        start = self.course._replace(values=self.course.values[:, -1:])
        return start.unit_responses(drift, np.ones((len(drift), 1), bool), self.settings.continuous)

    @property
    def is_input(self) -> Array:
        """By column of C; the last is for the start."""
        return np.arange(self.free.shape[1]) < self.free.shape[1] - 1

    @cached_property
    def scale(self) -> Array:
        return np.nanstd(self.points.values, axis=0).clip(1e-300)

    @cached_property
    def _plain(self) -> "_Whitened":
        is_missing = np.isnan(self.points.values)
        return _Whitened(self, lambda stack: np.where(is_missing, 0, stack / self.scale))

    def _discount(self, gain: float) -> float:
        """Return the factor on the noise's variance, if the response gains so much deviance by ignoring the noise."""
        # A mode that no input reaches is free to chase the noise, and gains more than a chi-squared.
        # So the gain must also repay BIC's penalty for the drift.
        size = len(self.settings.structure.entries)
        by_chance = max(special.chdtri(size, _DISAGREEMENT), size * np.log(len(self.points.values)))
        return float(np.exp(np.clip(gain - by_chance, 0, np.log(_MOST_DISCOUNT))))

    def _whitened_at(self, solution: Solution, model: Model) -> "_Whitened":
        return self._whitened(solution, replace(model, fit=model.estimation.with_drift(model.fit, solution.drift)))

    def _whitened(self, start: Solution, model: Model) -> "_Whitened":
        """The recordings' first values count for less if they scatter more than the model allows."""
        whiten = whitener(model, self.points)
        rest = self.points.values - self.response(start)
        rest = model.mean.levels.centred(replace(self.points, values=rest)).values
        rest = rest - model.mean.at(self.terms if self.terms.size else None)
        is_first = self.points.ranks() == 1
        size = np.sqrt(np.mean(whiten(rest[None])[0][is_first] ** 2))
        weights = np.where(is_first, 1 / max(size, 1), 1) * ~np.isnan(self.points.values)
        return _Whitened(self, lambda stack: whiten(stack) * weights)


def whitener(model: Model, points: Points) -> Whiten:
    """Return what turns a stack of arrays like these values into independent shocks, under the model's process."""
    is_markov = model.process.noise.memory == 0 and not np.any(model.process.error)
    predictor = Predictor(model.process, 1 if is_markov else window_length(model.n, max(_WINDOW_VALUES // model.n, 8)))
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

    def whiten(stack: Array) -> Array:
        blocks = in_blocks(stack, 8 * points.values.size)
        return np.concatenate([np.nan_to_num(standard_errors(each)) @ rotation for each in blocks])

    return whiten


@dataclass(frozen=True, eq=False)
class _Whitened:
    """The regression after one whitening, with the levels, any own starts and the other terms projected out."""

    fit: ResponseFit
    whiten: Whiten
    decays: Array | None = None  # those of the own starts, under one drift
    _found: dict[bytes, Solution] = field(default_factory=dict, init=False)

    def under(self, drift: Array) -> "_Whitened":
        return replace(self, decays=self.fit.decays(drift)) if self.fit.has_own_starts else self

    def with_push(self, drift: Array) -> Solution:
        """Return the best pushes under this drift. Searches often come back to one, so each is kept."""
        key = drift.tobytes()
        if key not in self._found:
            self._found[key] = self.under(drift)._solution(drift)
        return self._found[key]

    def shows_response(self, drift: Array) -> bool:
        """Say whether, under this drift, the pushes explain clearly more than chance would."""
        values = self.under(drift)._values
        explained = values @ values - self.with_push(drift).deviance
        return bool(explained > special.chdtri(self.fit.free.sum(), _DISAGREEMENT))

    def left_by(self, solution: Solution) -> Array:
        """Return the whitened residuals, by row and series."""
        flat = self._values - self._rest(self.fit.response(solution)[None])[0]
        return flat.reshape(self.fit.points.values.shape)

    def own_shares(self, drift: Array) -> Array:
        """Return the share of each unit response's squares that nothing else in the mean could explain."""
        units = self._unit_responses(drift)
        sizes = np.linalg.norm(self._flat(units), axis=1).clip(1e-300)
        rest = self._rest(units) / sizes[:, None]
        return 1 / np.linalg.inv(rest @ rest.T + _RIDGE * np.eye(len(rest))).diagonal()

    def solved(self, drift: Array, centre: Array, precision: Array, most_steps: int = _MOST_STEPS) -> Solution:
        """Minimize the squares plus (θ − centre)ᵀ precision (θ − centre), for the drift's free entries θ."""
        fit, settings = self.fit, self.fit.settings

        def at(drift: Array) -> Solution:
            found = self.with_push(kept_within(drift, settings.structure.free, self._span, settings.continuous)[0])
            away = settings.structure.entries_of(found.drift - centre)
            return found._replace(deviance=found.deviance + away @ precision @ away)

        best = at(drift)
        size = len(precision)
        settled = _SETTLED * size
        for _ in range(most_steps):
            here = self.under(best.drift)
            slopes = here._rest(self._slopes(best))
            curvature = slopes @ slopes.T
            gradient = slopes @ (here._values - best.push[fit.free] @ slopes[size:])
            curvature[:size, :size] += precision
            gradient[:size] -= precision @ settings.structure.entries_of(best.drift - centre)
            step = scaled_inverse(curvature) @ gradient
            if step @ gradient < settled:
                break
            change = settings.structure.with_entries(step[:size])
            trials = (at(best.drift + change / 2**halvings) for halvings in range(_MOST_HALVINGS))
            better = next((each for each in trials if each.deviance < best.deviance), best)
            gain, best = best.deviance - better.deviance, better
            if gain < settled:
                break
        return best

    def information(self, solution: Solution) -> tuple[Array, Array]:
        """Return that of the parameters, and how each moves the coefficients of the other terms."""
        here = self.under(solution.drift)
        slopes = here._less_own(self._flat(self._slopes(solution)))
        weights = here._on_others(slopes)
        rest = slopes - weights @ here._others
        n = len(solution.drift)
        return rest @ rest.T, -weights.reshape(len(slopes), -1, n)

    def _solution(self, drift: Array) -> Solution:
        fit = self.fit
        units = self._rest(self._unit_responses(drift))
        push = np.zeros(fit.free.shape)
        push[fit.free] = scaled_inverse(units @ units.T) @ (units @ self._values)
        found = Solution(drift, push, float(np.sum((self._values - push[fit.free] @ units) ** 2)))
        return found._replace(starts=self._starts(found)) if fit.has_own_starts else found

    def _starts(self, solution: Solution) -> Array:
        """Return those that best fit what this solution, which has none yet, leaves."""
        points = self.fit.points
        rest = points.values - self.fit.response(solution)
        flat = self._flat((rest - np.nanmean(rest, axis=0))[None])
        flat = flat - self._on_others(self._less_own(flat)) @ self._terms
        n = len(solution.drift)
        return self._own.coefficients(flat)[0, -n * len(points) :].reshape(n, -1).T

    def _slopes(self, solution: Solution) -> Array:
        """Return the response's derivative in each parameter."""
        fit, structure = self.fit, self.fit.settings.structure
        drift = solution.drift
        here = fit.response(solution)
        slopes = []
        for direction, entry in zip(structure.basis(fit.scale), structure.entries, strict=True):
            change = direction * _NUDGE * np.abs(drift.diagonal()).mean()
            there = fit.response(solution._replace(drift=drift + change))
            slopes.append((there - here) / change[entry])
        return np.concatenate([slopes, self._unit_responses(drift)])

    def _unit_responses(self, drift: Array) -> Array:
        return self.fit.course.unit_responses(drift, self.fit.free, self.fit.settings.continuous)

    def _rest(self, stack: Array) -> Array:
        flat = self._less_own(self._flat(stack))
        return flat - self._on_others(flat) @ self._others

    def _flat(self, stack: Array) -> Array:
        return self.whiten(stack).reshape(len(stack), -1)

    def _less_own(self, flat: Array) -> Array:
        return flat - self._own.explained(flat)

    def _on_others(self, flat: Array) -> Array:
        return flat @ self._others.T @ self._inverse_of_others

    @cached_property
    def _own(self) -> "_ByOwner":
        """A constant in each series for each level, and then any start in each series for each recording."""
        points = self.fit.points
        n_rows, n = points.values.shape
        stack = in_each_series(np.ones((n_rows, 1)), n)
        owners = n * [points.by_row(self.fit.owners)]
        if self.decays is not None:
            stack = np.concatenate([stack, self.decays])
            owners += n * [points.owners]
        return _ByOwner(self._flat(stack), np.repeat(owners, n, axis=1))

    @cached_property
    def _terms(self) -> Array:
        terms, values = self.fit.terms, self.fit.points.values
        if not terms.size:
            return np.zeros((0, values.size))
        return self._flat(in_each_series(terms - np.nanmean(terms, axis=0), values.shape[1]))

    @cached_property
    def _others(self) -> Array:
        return self._less_own(self._terms)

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


class _ByOwner:
    """Least squares on columns that have a coefficient for each owner of their entries."""

    def __init__(self, columns: Array, owners: Array) -> None:
        counts = owners.max(axis=1) + 1
        places = (owners + (np.cumsum(counts) - counts)[:, None]).ravel()
        entries = np.tile(np.arange(columns.shape[1]), len(columns))
        sizes = np.sqrt(np.bincount(places, columns.ravel() ** 2))
        self._sizes = np.where(sizes > 0, sizes, 1)
        self._design = sparse.csr_array((columns.ravel() / self._sizes[places], (places, entries)))
        squares = self._design @ self._design.T + _RIDGE * sparse.identity(len(sizes))
        self._factors = splu(sparse.csc_matrix(squares))

    def coefficients(self, flat: Array) -> Array:
        """Return them by row of `flat`, and by column and owner."""
        return self._solved(flat).T / self._sizes

    def explained(self, flat: Array) -> Array:
        return (self._design.T @ self._solved(flat)).T

    def _solved(self, flat: Array) -> Array:
        return self._factors.solve(self._design @ flat.T)


def in_each_series(terms: Array, n: int) -> Array:
    """Return a stack of tables, in each of which one term fills one of the n series."""
    return np.einsum("tk,ij->kitj", np.nan_to_num(terms), np.eye(n)).reshape(-1, len(terms), n)
