"""Roots of the Riccati equation."""

import numpy as np
from scipy import linalg

from skcare._core.coefficients import Equation
from skcare._core.matrices import Array, is_positive_definite, symmetric_part, unit_scale


def stabilizing_solution(equation: Equation) -> Array | None:
    """Return the root with B - C A stable, or None."""
    balanced, units = _balanced(equation)
    B, C, D = balanced
    values, vectors = np.linalg.eigh(C)
    try:
        A = linalg.solve_continuous_are(B, vectors * np.sqrt(abs(values)), D, np.diag(np.where(values < 0, -1.0, 1.0)))
    except (np.linalg.LinAlgError, ValueError):
        return None
    return A * units if _relative_residual(balanced, A) < 1e-7 else None


def positive_solution(equation: Equation) -> Array | None:
    """Return a positive definite root, or None. Unless C is positive definite it need not be the stabilizing one."""
    if is_positive_definite(equation.C):
        A = stabilizing_solution(equation)
        return A if A is not None and is_positive_definite(A) else None
    balanced, units = _balanced(equation)
    B, C, D = balanced
    # Each eigenvector (x, A x) of the Hamiltonian that belongs to a positive A has xᴴ A x > 0.
    x, y = np.split(np.linalg.eig(np.block([[B, -C], [-D, -B.T]]))[1], 2)
    chosen = np.argsort(-(x.conj() * y).sum(axis=0).real)[: len(B)]
    A = symmetric_part((y[:, chosen] @ np.linalg.pinv(x[:, chosen])).real)
    return A * units if is_positive_definite(A) and _relative_residual(balanced, A) < 1e-7 else None


def root_perturbation(B: Array, C: Array, A: Array, change: Equation) -> Array:
    """Return the first-order change of the root A: a Lyapunov solve."""
    forcing = change.B.T @ A + A @ change.B - A @ change.C @ A + change.D
    return symmetric_part(linalg.solve_continuous_lyapunov((B - C @ A).T, -forcing))


def _balanced(equation: Equation) -> tuple[Equation, Array]:
    """Return an equation whose C and D have like diagonals, and the factors that turn its root into ours."""
    B, C, D = equation
    scale = np.sqrt(unit_scale(D) / unit_scale(C))
    units = np.outer(scale, scale)
    return Equation(B * np.outer(scale, 1 / scale), C * units, D / units), units


def _relative_residual(equation: Equation, A: Array) -> float:
    B, C, D = equation
    linear, quadratic = A @ B, A @ C @ A
    size = 2 * np.abs(linear).max() + np.abs(quadratic).max() + np.abs(D).max()
    return float(np.abs(linear + linear.T - quadratic + D).max() / size) if size else 0.0
