"""The symmetric drift, from the Riccati equation."""

import numpy as np

from skcare._base import Array, Modes, fixed_point, is_positive_definite, lift_eigenvalues, symmetric_part
from skcare._estimation.likelihood import filter_order
from skcare._estimation.regression import regress
from skcare._estimation.settings import Settings
from skcare._estimation.stationarity import Solution, stationary_drift
from skcare._noise import KnownNoise, MovingAverageNoise, Noise
from skcare._process import increment_gain
from skcare._riccati import Equation, combined_equation, positive_solution, residual_autocovariance, variance_of_sum


def riccati_equation(gamma: Array, noise: Noise, t: int, settings: Settings) -> Equation:
    """Return the equation of a symmetric drift.

    A known noise gives the paper's equation. Otherwise horizons are combined so that the
    unknown part of v cancels. That combination is the same for both models and is taken in
    trapezoid form, where the stationary root is the positive one even for an alternating series.
    """
    delta, dt = settings.delta, settings.dt
    if noise._is_known():
        B, C, D = combined_equation(gamma, {t: 1}, trapezoid=settings.continuous)
        v = noise._checked_variance(t * dt) if isinstance(noise, KnownNoise) else noise._variogram(dt).variance(t)
        return Equation(B, C, D + v)
    if isinstance(noise, MovingAverageNoise):
        start = max(noise.q, delta)  # v is a straight line from here on
        horizons = {t: 1.0, start + 1: start - t, start: t - start - 1}
    else:
        horizons = {t: 1.0, delta: -float(np.mean(_growth_ratio(noise, t, settings)))}
    return combined_equation(gamma, horizons, trapezoid=True)


def is_one_equation(noise: Noise) -> bool:
    """Say whether `riccati_equation` is all there is to solve; with a Hurst index per column it is not."""
    return noise._is_known() or np.ndim(getattr(noise, "hurst", 0.5)) == 0


def drift_from_root(root: Array, noise: Noise, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Turn a root of `riccati_equation` into a stationary drift, and say whether that needed no clipping."""
    modes = Modes.of(root)
    if isinstance(noise, KnownNoise):  # the paper's estimator is the root itself
        if modes.values.min() > 0 and (continuous or modes.values.max() < 2):
            return root, True
        poles = np.exp(-modes.values) if continuous else 1 - modes.values
    elif noise._is_known() and not continuous:
        poles = 1 - modes.values
    else:
        poles = (2 - modes.values) / (2 + modes.values)
    return stationary_drift(modes, poles, n_rows, continuous)


def solve_symmetric(
    equation: Equation, gamma: Array, noise: Noise, t: int, n_rows: float, settings: Settings
) -> Solution:
    def solve(equation: Equation) -> tuple[Array, Solution]:
        definite = is_positive_definite(equation.C) and is_positive_definite(equation.D)
        root = positive_solution(equation)
        solved = root is not None
        if root is None:
            root = _repaired_root(equation, gamma, noise, n_rows, settings)
        drift, stationary = drift_from_root(root, noise, n_rows, settings.continuous)
        return root, Solution(drift, solved and stationary, definite)

    if is_one_equation(noise):
        return solve(equation)[1]

    # Each entry of v grows at its own rate. The equation holds the mean rate; iterate on the rest.
    ratio = _growth_ratio(noise, t, settings)
    units = np.sqrt(np.outer(np.diag(gamma[0]), np.diag(gamma[0]))) * ratio.mean()
    identity = np.eye(len(ratio))

    def step(excess: Array) -> tuple[Array, Solution]:
        root, solution = solve(equation._replace(D=equation.D + excess * units))
        phi = 2 * np.linalg.inv(identity + root / 2) - identity
        gain = increment_gain(phi, settings.continuous)
        v_delta = gain @ variance_of_sum(residual_autocovariance(gamma[: settings.delta + 1], phi), settings.delta)
        to_trapezoid = identity if settings.continuous else identity + root / 2
        rest = (ratio - ratio.mean()) * (v_delta @ gain.T)
        return symmetric_part(to_trapezoid @ rest @ to_trapezoid) / units, solution

    solution, settled = fixed_point(step, np.zeros_like(ratio))
    return solution._replace(solved=solution.solved and settled)


def _growth_ratio(noise: Noise, t: int, settings: Settings) -> Array:
    return noise._growth_by_entry(t * settings.dt) / noise._growth_by_entry(settings.delta * settings.dt)


def _repaired_root(equation: Equation, gamma: Array, noise: Noise, n_rows: float, settings: Settings) -> Array:
    """Solve with C and D made just definite. Where C has no reason to be, fall back on a regression."""
    B, C, D = equation
    if noise._is_known() or is_positive_definite(C):
        root = positive_solution(Equation(B, lift_eigenvalues(C, 1e-10), lift_eigenvalues(D, 1e-10)))
        return np.zeros_like(C) if root is None else root
    pilot = regress(gamma, noise, filter_order(len(gamma) - 1, n_rows), settings.dt)
    modes = Modes.of(pilot.nearest_symmetric()[0])
    poles = modes.values.clip(1e-9 - 1, 1)
    return modes.with_values(2 * (1 - poles) / (1 + poles))
