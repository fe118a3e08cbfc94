"""The continuous-time algebraic Riccati equation."""

import numpy as np
from numpy.typing import ArrayLike

from skcare._base import square_matrix, symmetric_matrix
from skcare._riccati import Equation, stabilizing_solution
from skcare.exceptions import NoSolutionError

__all__ = ["solve_care"]


def solve_care(B: ArrayLike, C: ArrayLike, D: ArrayLike) -> np.ndarray:
    """Solve ``B.T @ A + A @ B - A @ C @ A + D = 0`` for its stabilizing solution.

    That is the symmetric ``A`` for which no eigenvalue of ``B - C @ A`` has a positive
    real part. When ``C`` and ``D`` are positive definite it is the only positive
    semidefinite solution.

    The equation is rescaled and solved by structured doubling. A root that comes quickly is
    accepted on a residual at rounding level, in the units given as well as the rescaled ones.
    Any other is refined by Newton steps, and SciPy's solver takes over on hard cases. It is
    returned only if ``B - C @ A`` is stable to within rounding and one more step would change
    it by less than 1e-5 of its largest entry. Near a double root, where the step says nothing,
    it must instead solve the equation to within the rounding of each coefficient.

    Parameters
    ----------
    B : array-like of shape (n, n)
        Any real matrix.
    C, D : array-like of shape (n, n)
        Symmetric matrices, usually positive semidefinite.

    Returns
    -------
    ndarray of shape (n, n)

    Raises
    ------
    skcare.exceptions.NoSolutionError
        If there is no such solution, or the equation is too ill-conditioned to verify one.

    Examples
    --------
    >>> from skcare.linalg import solve_care
    >>> solve_care([[0.0]], [[1.0]], [[4.0]]).round(12)
    array([[2.]])
    """
    B = square_matrix(B, "B")
    A = stabilizing_solution(Equation(B, symmetric_matrix(C, "C", len(B)), symmetric_matrix(D, "D", len(B))))
    if A is None:
        raise NoSolutionError(
            "Found no stabilizing solution of the Riccati equation: either there is none, or the equation is too "
            "ill-conditioned to verify one. One exists when C and D are positive definite; check their eigenvalues."
        )
    return A
