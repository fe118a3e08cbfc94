"""Maxima of the likelihood, by Newton's method within bounds."""

from collections.abc import Sequence

import numpy as np

from skcare._base import Array, Structure, diagonals, stepped, transposed, whitening
from skcare._likelihood.base import Explanation, Likelihood, Trials
from skcare._likelihood.whittle import Whittle
from skcare._likelihood.wide import climb_by_gradient

# A Newton step takes n⁶ operations. Wider series are climbed by the gradient, and the widest column by column.
WIDEST_JOINT, _WIDEST_CLIMBED = 12, 64
_MOST_STEPS, _MOST_HALVINGS = 40, 8
_LONGEST_SHAPE_STEP, _LONGEST_PHI_STEP = 0.15, 0.3  # beyond these the quadratic model is seldom any guide
_FLAT = 10  # a step this many times too long follows one flat direction, and shortening it would stall the rest
_RIDGE = 1e-9


def maximize(
    likelihood: Likelihood,
    starts: Sequence[Explanation],
    tolerance: float = 0.02,
    hopeless: Sequence[float] | float = np.inf,
    holds_drift: bool = False,
) -> list[Explanation]:
    """Climb from each start until a step would lower the cost by less than `tolerance`.

    A trial is dropped once it has no prospect of a cost below `hopeless`. All starts must have the same number of
    matrix lags, and all or none a shape of two fields.
    """
    if not starts:
        return []
    if isinstance(likelihood, Whittle) and likelihood.size > WIDEST_JOINT:
        pairs = zip(starts, np.broadcast_to(hopeless, len(starts)), strict=True)
        return [_without_hessian(likelihood, *pair, tolerance) for pair in pairs]
    trials = likelihood.trials(starts)
    if holds_drift:
        trials.low[..., trials.phi] = trials.high[..., trials.phi] = trials.start[..., trials.phi]
    x, costs = trials.start, np.array([start.cost for start in starts])
    active, bars = np.flatnonzero(np.isfinite(costs)), np.broadcast_to(hopeless, len(costs))
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        stepped()
        steps, gains = _newton_steps(trials, active, x[active])
        promising = (gains > tolerance) & (costs[active] - 2 * gains < bars[active])
        active, steps = active[promising], steps[promising]
        waiting = np.arange(len(active))
        for _ in range(_MOST_HALVINGS):
            if not (moving := active[waiting]).size:
                break
            moved = trials.within_bounds(moving, x[moving] + steps[waiting])
            found = trials.costs(moving, moved)
            better = found < costs[moving] + 1e-13 * np.abs(costs[moving])  # the last steps gain less than rounding
            x[moving[better]], costs[moving[better]] = moved[better], found[better]
            waiting = waiting[~better]
            steps[waiting] /= 3
        active = np.delete(active, waiting)
    return [trials.explanation(k, x[k], float(costs[k])) for k in range(len(starts))]


def covariances(likelihood: Likelihood, explanations: Sequence[Explanation]) -> Array:
    """Return the covariance of Φ's entries, the error's variances and the shape, by explanation and block."""
    trials = likelihood.trials(explanations)
    _, hessian = trials.derivatives(np.arange(len(explanations)), trials.start)
    # A shape is known to lie within its range, so its variance is at most that of a uniform law there.
    shape = np.r_[trials.shape]
    hessian[..., shape, shape] += 2 * 12 / (hessian.shape[1] if trials.shared else 1)
    kept = np.r_[trials.phi, trials.error, trials.shape]
    return 2 * _ArrowInverse(hessian, trials.low == trials.high, trials.shared).blocks()[..., kept[:, None], kept]


def _without_hessian(likelihood: Whittle, start: Explanation, hopeless: float, tolerance: float) -> Explanation:
    """With no error, the regression that gave the start is already close to the peak."""
    if not start.noise.has_error or start.noise.matrix_lags:
        return start
    if start.noise.estimates_error:
        columns = Whittle(likelihood.sample, Structure.named("diagonal", likelihood.size))
        error = maximize(columns, [columns.first_guess(start.noise)], tolerance)[0].noise.error
        # Coupling passes for error in a single column, so try less of it too.
        guesses = [start.noise.with_error(share * error, estimated=True) for share in (1, 0.5)]
        start = min([start, *map(likelihood.first_guess, guesses)], key=lambda each: each.cost)
    is_far_behind = start.cost - hopeless > likelihood.size**2 + 0.05 * likelihood.n_rows * likelihood.size
    if likelihood.size > _WIDEST_CLIMBED or is_far_behind or not (np.isfinite(start.cost) and start.noise.error.any()):
        return start
    return climb_by_gradient(likelihood, start, tolerance)


def _newton_steps(trials: Trials, active: Array, x: Array) -> tuple[Array, Array]:
    """Return a step within the bounds for each trial, and the fall in cost that it promises."""
    gradient, hessian = trials.derivatives(active, x)
    low, high = trials.low[active] - x, trials.high[active] - x
    step = _step_within(gradient, hessian, low, high, trials.shared)
    slope = (gradient * step).sum(axis=(1, 2))
    gain = np.maximum(-slope - np.einsum("rbp,rbpq,rbq->r", step, hessian, step) / 2, -slope / 4)
    longest = np.full(x.shape[-1], np.inf)
    longest[trials.shape] = _LONGEST_SHAPE_STEP
    longest[: trials.phi.stop : trials.likelihood.size + 1] = _LONGEST_PHI_STEP
    length = np.abs(step / longest).max(axis=(1, 2))
    step /= np.maximum(length, 1)[:, None, None]
    if (far := length > _FLAT).any():
        low, high = np.maximum(low[far], -longest), np.minimum(high[far], longest)
        step[far] = _step_within(gradient[far], hessian[far], low, high, trials.shared)
    return step, gain


def _step_within(gradient: Array, hessian: Array, low: Array, high: Array, shared: int) -> Array:
    """Whatever would cross a bound is put on it, and the rest solved again."""
    fixed, forced = low == high, np.zeros_like(gradient)
    for _ in range(4):
        pull = gradient + (hessian @ forced[..., None])[..., 0]
        step = forced - _ArrowInverse(hessian, fixed, shared).times(pull)
        if not (beyond := (step < low) | (step > high)).any():
            break
        fixed, forced = fixed | beyond, np.where(beyond, np.clip(step, low, high), forced)
    return np.clip(step, low, high)


class _ArrowInverse:
    """The inverse, on the entries that are not fixed, of a Hessian whose blocks have their last entries in common."""

    def __init__(self, hessian: Array, fixed: Array, shared: int) -> None:
        self._free, self._own = ~fixed, hessian.shape[-1] - shared * (hessian.shape[1] > 1)
        own, hessian = self._own, np.where(fixed[..., None] | fixed[..., None, :], np.eye(fixed.shape[-1]), hessian)
        self._inner = _definite_inverse(hessian[..., :own, :own])
        self._link = self._inner @ hessian[..., :own, own:]
        self._outer = (hessian[..., own:, own:] - hessian[..., own:, :own] @ self._link).sum(axis=1, keepdims=True)
        if self._outer.size:
            self._outer = _definite_inverse(self._outer)

    def times(self, vector: Array) -> Array:
        own, common = np.split((vector * self._free)[..., None], [self._own], axis=-2)
        common = self._outer @ (common - transposed(self._link) @ own).sum(axis=1, keepdims=True)
        parts = [self._inner @ own - self._link @ common, common.repeat(own.shape[1], axis=1)]
        return np.concatenate(parts, axis=-2)[..., 0] * self._free

    def blocks(self) -> Array:
        mixed, outer = -self._link @ self._outer, self._outer.repeat(self._link.shape[1], axis=1)
        whole = np.block([[self._inner - mixed @ transposed(self._link), mixed], [transposed(mixed), outer]])
        return whole * self._free[..., None] * self._free[..., None, :]


def _definite_inverse(M: Array) -> Array:
    """Invert with any negative curvature turned positive, so that a step still goes downhill."""
    scale = np.sqrt(np.abs(diagonals(M)).clip(1e-100))
    units = scale[..., None] * scale[..., None, :]
    M = M / units + _RIDGE * np.eye(M.shape[-1])
    try:
        half = whitening(M)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(M)
        half = transposed(vectors) / np.sqrt(np.abs(values).clip(_RIDGE))[..., None]
    return transposed(half) @ half / units
