"""Roots of the Riccati equation."""

import warnings

import numpy as np
from scipy import linalg

from skcare._base import Array, is_positive_definite, symmetric_part, unit_scale
from skcare._riccati.coefficients import Equation
from skcare._riccati.doubling import doubling

_ROUNDING = 1e-13
_ACCEPTED = 1e-7
_NEWTON_STEPS = 12


def stabilizing_solution(equation: Equation) -> Array | None:
    """Return the root with B - C A stable, or None: by doubling, and by SciPy's QZ method where that falls short."""
    balanced, units = _balanced(equation)
    root, was_quick = doubling(balanced)
    if root is not None and was_quick and _residual(balanced, root)[1] < _ROUNDING:
        return root * units
    best, best_residual = None, np.inf
    for attempt in (lambda: root, lambda: _by_scipy(balanced), lambda: _by_scipy(equation, units)):
        if (A := attempt()) is not None:
            A, residual = _refined(balanced, A)
            if residual < best_residual and (residual < _ACCEPTED or _is_rounding(balanced, A)):
                best, best_residual = A * units, residual
        if best_residual < _ROUNDING:
            break
    return best


def positive_solution(equation: Equation) -> Array | None:
    """Return a positive definite root, or None. Unless C is positive definite it need not be the stabilizing one.

    This serves estimated coefficients, so it spends nothing on the last digits, nor on a
    second opinion where there may well be no root.
    """
    balanced, units = _balanced(equation)
    A = doubling(balanced)[0] if is_positive_definite(equation.C) else _by_eigenvectors(balanced)
    if A is None or not _residual(balanced, A)[1] < _ACCEPTED:
        has_root = is_positive_definite(equation.C) and is_positive_definite(equation.D)
        A = stabilizing_solution(balanced) if has_root else None
    return A * units if A is not None and is_positive_definite(A) else None


def root_perturbation(B: Array, C: Array, A: Array, change: Equation) -> Array:
    """Return the first-order change of the root A: a Lyapunov solve."""
    forcing = change.B.T @ A + A @ change.B - A @ change.C @ A + change.D
    return symmetric_part(linalg.solve_continuous_lyapunov((B - C @ A).T, -forcing))


def _by_eigenvectors(equation: Equation) -> Array:
    """Pick the eigenvectors (x, A x) of the Hamiltonian with xᴴ A x > 0, as those of a positive A have."""
    B, C, D = equation
    x, y = np.split(np.linalg.eig(np.block([[B, -C], [-D, -B.T]]))[1], 2)
    chosen = np.argsort(-(x.conj() * y).sum(axis=0).real)[: len(B)]
    return symmetric_part((y[:, chosen] @ np.linalg.pinv(x[:, chosen])).real)


def _by_scipy(equation: Equation, units: Array | float = 1.0) -> Array | None:
    B, C, D = equation
    values, vectors = np.linalg.eigh(C)
    signs = np.diag(np.where(values < -1e-14 * np.abs(values).max(), -1.0, 1.0))
    try:
        with np.errstate(all="ignore"):
            A = linalg.solve_continuous_are(B, vectors * np.sqrt(np.abs(values)), D, signs)
    except (np.linalg.LinAlgError, ValueError):
        return None
    return A / units if np.isfinite(A).all() else None


def _refined(equation: Equation, A: Array) -> tuple[Array, float]:
    """Take Newton steps while they shrink, and return the root with its relative residual.

    In a nearly singular equation a residual at rounding level still hides a large error,
    so it is computed in extended precision where the platform has that.
    """
    B, C, _ = equation
    precise = Equation(*(M.astype(np.longdouble) for M in equation))
    trial, size, last_step = A, _residual(precise, A)[1], np.inf
    for _ in range(_NEWTON_STEPS):
        residual, trial_size = _residual(precise, trial)
        if trial_size < max(size, np.finfo(float).eps):
            A, size = trial, trial_size
        with warnings.catch_warnings(action="ignore"):  # near a double root the step is poor, and is then refused
            step = root_perturbation(B, C, trial, Equation(0 * B, 0 * C, residual.astype(float)))
        if not 1e-15 * np.abs(trial).max() < np.abs(step).max() < last_step:
            break
        trial, last_step = trial + step, np.abs(step).max()
    return A, size


def _balanced(equation: Equation) -> tuple[Equation, Array]:
    """Return an equation whose C and D have like diagonals, and the powers of two that turn its root into ours."""
    B, C, D = equation
    scale = 2.0 ** np.round(np.log2(unit_scale(D) / unit_scale(C)) / 2)
    units = np.outer(scale, scale)
    return Equation(B * np.outer(scale, 1 / scale), C * units, D / units), units


def _residual(equation: Equation, A: Array) -> tuple[Array, float]:
    """Return the equation's left side, and its size relative to that of the terms."""
    B, C, D = equation
    linear, quadratic = A @ B, A @ C @ A
    residual = linear + linear.T - quadratic + D
    terms = 2 * np.abs(linear).max() + np.abs(quadratic).max() + np.abs(D).max()
    return residual, float(np.abs(residual).max() / terms) if terms else 0.0


def _is_rounding(equation: Equation, A: Array) -> bool:
    """Say whether cancellation within A C A, as for a nearly singular C, explains the residual."""
    uncancelled = np.abs(A) @ np.abs(equation.C) @ np.abs(A)
    residual, size = _residual(equation, A)
    return bool(size < 1e-2 and np.abs(residual).max() < _ROUNDING * uncancelled.max())
