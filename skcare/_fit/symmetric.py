"""The symmetric drift, from the Riccati equation."""

import numpy as np

from skcare._base import Array, fixed_point, is_positive_definite, lift_eigenvalues, symmetric_part, variance_of_sum
from skcare._data import Sample, Settings
from skcare._fit.root import Root
from skcare._likelihood import regress
from skcare._noise import NoiseModel
from skcare._process import Modes, increment_gain, stationary_drift
from skcare._riccati import Equation, combined_equation, positive_solution, residual_autocovariance


def riccati_equation(gamma: Array, noise: NoiseModel, t: int, settings: Settings) -> Equation:
    """Return the equation of a symmetric drift.

    A known v gives the paper's equation. Otherwise the equations at several horizons are combined so that the unknown
    scale of v cancels: under white noise, v(t) − (t / δ) v(δ) = 0. That combination is the same for both models. It is
    taken in trapezoid form, where the stationary root is the positive one even for an alternating series.
    """
    if noise.fixes_variance:
        B, C, D = combined_equation(gamma, {t: 1}, trapezoid=settings.continuous)
        return Equation(B, C, D + noise.variance(t))
    return combined_equation(gamma, noise.null_horizons(t, settings.delta), trapezoid=True)


def is_one_equation(noise: NoiseModel) -> bool:
    """Say whether `riccati_equation` is all there is to solve; with a shape per column it is not."""
    return noise.fixes_variance or not noise.is_per_column


def drift_from_root(root: Array, noise: NoiseModel, n_rows: float, continuous: bool) -> tuple[Array, bool]:
    """Turn a root of `riccati_equation` into a stationary drift, and say whether that needed no clipping."""
    modes = Modes.of(root)
    if noise.is_verbatim:  # the paper's estimator is the root itself
        if modes.values.min() > 0 and (continuous or modes.values.max() < 2):
            return root, True
        poles = np.exp(-modes.values) if continuous else 1 - modes.values
    elif noise.fixes_variance and not continuous:  # the root is Θ = I − Φ
        poles = 1 - modes.values
    else:  # the trapezoid form has the root 2 (I − Φ) (I + Φ)⁻¹, a Cayley transform of Φ
        poles = (2 - modes.values) / (2 + modes.values)
    return stationary_drift(modes, poles, n_rows, continuous)


def solve_symmetric(equation: Equation, sample: Sample, noise: NoiseModel, t: int, settings: Settings) -> Root:
    def solve(equation: Equation) -> tuple[Array, Root]:
        definite = is_positive_definite(equation.C) and is_positive_definite(equation.D)
        root = positive_solution(equation)
        solved = root is not None
        if root is None:
            root = _repaired_root(equation, sample, noise)
        drift, stationary = drift_from_root(root, noise, sample.n_rows, settings.continuous)
        return root, Root(drift, solved and stationary, definite)

    if is_one_equation(noise):
        return solve(equation)[1]

    # Each entry of v grows at its own rate. The equation holds the mean rate; iterate on the rest.
    gamma = sample.gamma
    ratio = noise.growth_ratio(t, settings.delta)
    units = np.sqrt(np.outer(np.diag(gamma[0]), np.diag(gamma[0]))) * ratio.mean()
    identity = np.eye(len(ratio))

    def step(excess: Array) -> tuple[Array, Root]:
        root, solution = solve(equation._replace(D=equation.D + excess * units))
        phi = 2 * np.linalg.inv(identity + root / 2) - identity
        gain = increment_gain(phi, settings.continuous)
        v_delta = gain @ variance_of_sum(residual_autocovariance(gamma[: settings.delta + 1], phi), settings.delta)
        to_trapezoid = identity if settings.continuous else identity + root / 2
        rest = (ratio - ratio.mean()) * (v_delta @ gain.T)
        return symmetric_part(to_trapezoid @ rest @ to_trapezoid) / units, solution

    solution, converged = fixed_point(step, np.zeros_like(ratio))
    return solution._replace(solved=solution.solved and converged)


def _repaired_root(equation: Equation, sample: Sample, noise: NoiseModel) -> Array:
    """Solve with C and D made just definite. Where C has no reason to be, fall back on a regression."""
    B, C, D = equation
    if noise.fixes_variance or is_positive_definite(C):
        root = positive_solution(Equation(B, lift_eigenvalues(C, 1e-10), lift_eigenvalues(D, 1e-10)))
        return np.zeros_like(C) if root is None else root
    pilot = regress(sample.gamma, noise, sample.filter_order)
    modes = Modes.of(pilot.nearest_symmetric()[0])
    poles = modes.values.clip(1e-9 - 1, 1)
    return modes.with_values(2 * (1 - poles) / (1 + poles))
