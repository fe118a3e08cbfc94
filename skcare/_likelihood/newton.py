"""Maxima of the likelihood, by Fisher scoring within bounds.

All the starts climb together, so that one NumPy call serves them all. SciPy's minimizers take one at a time.
"""

from collections.abc import Sequence

import numpy as np

from skcare._base import Array, diagonals, stepped, transposed, whitening
from skcare._likelihood.base import Candidate, Likelihood, Parametrization
from skcare._likelihood.whittle import WhittleLikelihood
from skcare._likelihood.wide import climb_by_gradient
from skcare._process import Structure

# A Newton step takes n⁶ operations. Wider series are climbed by the gradient, and the widest column by column.
WIDEST_JOINT, _WIDEST_CLIMBED = 12, 64
_MOST_STEPS = 40
_MOST_BACKTRACKS = 8  # of the line search, each of which cuts the step to a third
_LONGEST_SHAPE_STEP, _LONGEST_PHI_STEP = 0.15, 0.3  # beyond these the quadratic model is seldom any guide
_RIDGE = 1e-9


def maximize(
    likelihood: Likelihood,
    starts: Sequence[Candidate],
    tolerance: float = 0.02,
    hopeless: Sequence[float] | float = np.inf,
    holds_drift: bool = False,
) -> list[Candidate]:
    """Climb from each start until a step would lower the deviance by less than `tolerance`.

    A trial is dropped once it has no prospect of a deviance below `hopeless`. All starts must have the same number of
    matrix lags, and all or none a shape of two fields.
    """
    if not starts:
        return []
    if isinstance(likelihood, WhittleLikelihood) and likelihood.size > WIDEST_JOINT:
        pairs = zip(starts, np.broadcast_to(hopeless, len(starts)), strict=True)
        return [_without_hessian(likelihood, *pair, tolerance) for pair in pairs]
    trials = likelihood.trials(starts)
    if holds_drift:
        trials.low[..., trials.phi] = trials.high[..., trials.phi] = trials.start[..., trials.phi]
    x = trials.start
    deviances = np.array([start.deviance for start in starts])
    active = np.flatnonzero(np.isfinite(deviances))
    bars = np.broadcast_to(hopeless, len(deviances))
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        stepped()
        steps, gains = _newton_steps(trials, active, x[active])
        promising = (gains > tolerance) & (deviances[active] - 2 * gains < bars[active])
        active = active[promising]
        steps = steps[promising]
        waiting = np.arange(len(active))
        for _ in range(_MOST_BACKTRACKS):
            moving = active[waiting]
            if not moving.size:
                break
            moved = trials.within_bounds(moving, x[moving] + steps[waiting])
            found = trials.deviances(moving, moved)
            rounding = 1e-13 * np.abs(deviances[moving])  # the last steps may gain less than this
            better = found < deviances[moving] + rounding
            x[moving[better]] = moved[better]
            deviances[moving[better]] = found[better]
            waiting = waiting[~better]
            steps[waiting] /= 3
        active = np.delete(active, waiting)
    return [trials.candidate(k, x[k], float(deviances[k])) for k in range(len(starts))]


def covariances(likelihood: Likelihood, candidates: Sequence[Candidate]) -> Array:
    """Return the covariance of Φ's entries, the error's variances and the shape, by candidate and block."""
    trials = likelihood.trials(candidates)
    _, hessian = trials.derivatives(np.arange(len(candidates)), trials.start)
    # A shape lies within its range, so its variance is at most the 1 / 12 of a uniform law there. That precision is
    # added, twice over since the Hessian is of −2 log L.
    shape = np.r_[trials.shape]
    hessian[..., shape, shape] += 2 * 12 / (hessian.shape[1] if trials.shared else 1)
    kept = np.r_[trials.phi, trials.error, trials.shape]
    return 2 * _ArrowInverse(hessian, trials.low == trials.high, trials.shared).blocks()[..., kept[:, None], kept]


def _without_hessian(likelihood: WhittleLikelihood, start: Candidate, hopeless: float, tolerance: float) -> Candidate:
    """With no error, the regression that gave the start is already close to the peak."""
    if not start.noise.has_error or start.noise.matrix_lags:
        return start
    if start.noise.estimates_error:
        columns = WhittleLikelihood(likelihood.sample, Structure.named("diagonal", likelihood.size))
        error = maximize(columns, [columns.first_guess(start.noise)], tolerance)[0].noise.error
        # Coupling passes for error in a single column, so try less of it too.
        guesses = [start.noise.with_error(share * error, estimated=True) for share in (1, 0.5)]
        start = min([start, *map(likelihood.first_guess, guesses)], key=lambda each: each.deviance)
    is_far_behind = start.deviance - hopeless > likelihood.size**2 + 0.05 * likelihood.n_rows * likelihood.size
    can_climb = np.isfinite(start.deviance) and start.noise.error.any()
    if likelihood.size > _WIDEST_CLIMBED or is_far_behind or not can_climb:
        return start
    return climb_by_gradient(likelihood, start, tolerance)


def _newton_steps(trials: Parametrization, active: Array, x: Array) -> tuple[Array, Array]:
    """Return a step within the bounds for each trial, and the fall in deviance that it promises."""
    gradient, hessian = trials.derivatives(active, x)
    low = trials.low[active] - x
    high = trials.high[active] - x
    step = _step_within(gradient, hessian, low, high, trials.shared)
    slope = (gradient * step).sum(axis=(1, 2))
    gain = np.maximum(-slope - np.einsum("rbp,rbpq,rbq->r", step, hessian, step) / 2, -slope / 4)
    longest = np.full(x.shape[-1], np.inf)
    longest[trials.shape] = _LONGEST_SHAPE_STEP
    longest[: trials.phi.stop : trials.likelihood.size + 1] = _LONGEST_PHI_STEP
    length = np.abs(step / longest).max(axis=(1, 2))
    step /= np.maximum(length, 1)[:, None, None]
    return step, gain


def _step_within(gradient: Array, hessian: Array, low: Array, high: Array, shared: int) -> Array:
    """Whatever would cross a bound is put on it, and the rest solved again."""
    fixed = low == high
    forced = np.zeros_like(gradient)
    for _ in range(4):
        pull = gradient + (hessian @ forced[..., None])[..., 0]
        step = forced - _ArrowInverse(hessian, fixed, shared).times(pull)
        beyond = (step < low) | (step > high)
        if not beyond.any():
            break
        fixed = fixed | beyond
        forced = np.where(beyond, np.clip(step, low, high), forced)
    return np.clip(step, low, high)


class _ArrowInverse:
    """The inverse, on the entries that are not fixed, of a Hessian whose blocks have their last entries in common.

    Such a matrix is a block arrowhead, and is inverted through the Schur complement of its own entries.
    """

    def __init__(self, hessian: Array, fixed: Array, shared: int) -> None:
        self._free = ~fixed
        own = hessian.shape[-1]
        if hessian.shape[1] > 1:  # a single block has no other to share with
            own -= shared
        self._own = own
        hessian = np.where(fixed[..., None] | fixed[..., None, :], np.eye(fixed.shape[-1]), hessian)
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
        mixed = -self._link @ self._outer
        outer = self._outer.repeat(self._link.shape[1], axis=1)
        inverse = np.block([[self._inner - mixed @ transposed(self._link), mixed], [transposed(mixed), outer]])
        return inverse * self._free[..., None] * self._free[..., None, :]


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
