"""The paper's equations, as functions of the autocovariance γ.

Without ``dt`` a function belongs to the AR(1) model: times are rows and the drift is Θ.
With ``dt`` it belongs to the Langevin model: ``gamma[k]`` is γ(k dt), times are in the
unit of ``dt``, the drift is H, and integrals are taken by the trapezoid rule.
"""

import numpy as np
from numpy.typing import ArrayLike

from skcare._base import (
    Array,
    autocovariance_array,
    covariance_matrix,
    finite_array,
    rows_on_grid,
    square_matrix,
    time_step,
)
from skcare._riccati import Equation, combined_equation, increment_terms, root_perturbation
from skcare.exceptions import NoSolutionError

__all__ = [
    "L1",
    "L2",
    "increment_autocovariance",
    "increment_roots",
    "perturbation_bounds",
    "riccati_coefficients",
    "riccati_roots",
]


def riccati_coefficients(
    gamma: ArrayLike, t: float, v: ArrayLike, *, dt: float | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Form B, C and D of the equation ``B.T @ A + A @ B - A @ C @ A + D = 0`` that a symmetric drift solves.

    Parameters
    ----------
    gamma : array-like of shape (lags + 1, n, n)
        Autocovariances, up to ``t`` at least.
    t : float
        The horizon.
    v : array-like of shape (n, n)
        The noise variance ``cov(G_t)`` at that horizon.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    B, C, D : ndarray of shape (n, n)

    Examples
    --------
    >>> from skcare.autocovariance import ar1_autocovariance
    >>> from skcare.equations import riccati_coefficients
    >>> from skcare.linalg import solve_care
    >>> gamma = ar1_autocovariance([[0.7]], "white", lags=5)
    >>> solve_care(*riccati_coefficients(gamma, t=5, v=[[5.0]])).round(9)
    array([[0.3]])
    """
    B, C, D = L1(gamma, t, dt=dt)
    return B, C, D + covariance_matrix(v, "v", len(D))


def riccati_roots(gamma: ArrayLike, t: float, v: float, *, dt: float | None = None) -> np.ndarray:
    """Return both roots of the Riccati equation of one series. The estimator takes the larger.

    Parameters
    ----------
    gamma : array-like of shape (lags + 1,) or (lags + 1, 1, 1)
        Autocovariances, up to ``t`` at least.
    t : float
        The horizon.
    v : float
        The noise variance at that horizon.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    ndarray of shape (2,)
        Values of Θ or H, the smaller first.

    Examples
    --------
    >>> from skcare.equations import riccati_roots
    >>> riccati_roots([4 / 3, 2 / 3, 1 / 3, 1 / 6], t=3, v=3.0).round(3)
    array([-0.182,  0.5  ])
    """
    B, C, D = riccati_coefficients(_one_series(gamma), t, v, dt=dt)
    return _quadratic_roots(C.item(), -2 * B.item(), -D.item())


def increment_autocovariance(
    gamma: ArrayLike, drift: ArrayLike, t: float, *, delta: float | None = None, dt: float | None = None
) -> np.ndarray:
    """Return r(t), the autocovariance of the noise increments that γ and a drift imply.

    For the AR(1) model and a ``delta`` of one row, this is
    ``γ(t) - Φ γ(t - 1) - γ(t + 1) Φ.T + Φ γ(t) Φ.T``. The drift need not be symmetric.

    Parameters
    ----------
    gamma : array-like of shape (lags + 1, n, n)
        Autocovariances, up to ``abs(t) + delta`` at least.
    drift : array-like of shape (n, n)
        Θ or H.
    t : float
        The lag, of either sign.
    delta : float, optional
        The span of an increment. One row by default.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    ndarray of shape (n, n)

    Examples
    --------
    >>> from skcare.equations import increment_autocovariance
    >>> increment_autocovariance([4 / 3, 2 / 3], drift=[[0.5]], t=0).round(9)
    array([[1.]])
    """
    constant, left, right, quadratic = _increment_terms(gamma, t, delta, dt)
    A = square_matrix(drift, "drift", len(constant))
    return constant + A @ left + right @ A.T + A @ quadratic @ A.T


def increment_roots(
    gamma: ArrayLike, r: float, t: float, *, delta: float | None = None, dt: float | None = None
) -> np.ndarray:
    """Estimate the drift of one series from a known r(t): both roots of the increment equation.

    The equation cannot tell which is right. In continuous time they are ±H. In discrete time
    the true one is shared by every lag; if both are, the series is degenerate. The discrete
    equation is ``γ(t) Φ² - (γ(t + 1) + γ(t - 1)) Φ + γ(t) - r(t) = 0``, with Θ = 1 - Φ. The
    paper's lemma on degenerate series misprints the inner plus as a minus.

    Parameters
    ----------
    gamma : array-like of shape (lags + 1,) or (lags + 1, 1, 1)
        Autocovariances, up to ``abs(t) + delta`` at least.
    r : float
        The autocovariance of the noise increments at lag ``t``.
    t : float
        The lag.
    delta : float, optional
        The span of an increment. One row by default.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    ndarray of shape (2,)
        Values of Θ or H, the smaller first.

    Raises
    ------
    skcare.exceptions.NoSolutionError
        If the equation does not have two real roots.

    Examples
    --------
    >>> from skcare.equations import increment_roots
    >>> 1 - increment_roots([4 / 3, 2 / 3, 1 / 3], r=0.0, t=1).round(9)  # Φ and 1 / Φ
    array([2. , 0.5])
    """
    constant, left, right, quadratic = (term.item() for term in _increment_terms(_one_series(gamma), t, delta, dt))
    return _quadratic_roots(quadratic, left + right, constant - square_matrix(r, "r", 1).item())


def L1(dgamma: ArrayLike, t: float, *, dt: float | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Map a change of γ to the change of B, C and D: the first map of the limit theorems.

    Parameters
    ----------
    dgamma : array-like of shape (lags + 1, n, n)
        The change of the autocovariances, up to ``t`` at least.
    t : float
        The horizon.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    dB, dC, dD : ndarray of shape (n, n)
        In this order, and as matrices. The paper stacks them as one vector, with C first.

    Examples
    --------
    >>> from skcare.equations import L1
    >>> [change.item() for change in L1([1.0, 0.0, 0.0], t=2)]
    [1.0, 2.0, -2.0]
    """
    step = time_step(dt)
    rows = rows_on_grid(t, "t", step)
    B, C, D = combined_equation(autocovariance_array(dgamma, rows), {rows: 1}, trapezoid=dt is not None)
    return B * step, C * step**2, D


def L2(B: ArrayLike, C: ArrayLike, A: ArrayLike, dB: ArrayLike, dC: ArrayLike, dD: ArrayLike) -> np.ndarray:
    """Map a change of B, C and D to the first-order change of the solution: the second map of the limit theorems.

    Parameters
    ----------
    B, C : array-like of shape (n, n)
        Coefficients of the Riccati equation.
    A : array-like of shape (n, n)
        Its solution.
    dB, dC, dD : array-like of shape (n, n)
        The change of the coefficients, as from :func:`L1`.

    Returns
    -------
    ndarray of shape (n, n)
        The ``dA`` for which ``(B - C A).T dA + dA (B - C A) = -(dB.T A + A dB - A dC A + dD)``.

    Examples
    --------
    >>> from skcare.equations import L2
    >>> L2(B=0.0, C=1.0, A=2.0, dB=0.0, dC=0.0, dD=1.0)  # the slope of √D at 4
    array([[0.25]])
    """
    B = square_matrix(B, "B")
    named = {"C": C, "A": A, "dB": dB, "dC": dC, "dD": dD}
    C, A, *change = (square_matrix(value, name, len(B)) for name, value in named.items())
    poles = np.linalg.eigvals(B - C @ A)
    if np.abs(np.add.outer(poles, poles)).min() <= 1e-12 * max(np.abs(B).max(), np.abs(C @ A).max()):
        raise NoSolutionError(
            "A is a double root, so it has no derivative. Use a horizon at which C and D are definite."
        )
    return root_perturbation(B, C, A, Equation(*change))


def perturbation_bounds(dgamma: ArrayLike, t: float, *, dt: float | None = None) -> tuple[float, float, float]:
    """Bound the spectral norms of the changes of B, C and D: ``2 t M``, ``t² M`` and ``4 M``.

    ``M`` is the largest spectral norm of the change of γ at the lags up to ``t``.

    Parameters
    ----------
    dgamma : array-like of shape (lags + 1, n, n)
        The change of the autocovariances, up to ``t`` at least.
    t : float
        The horizon.
    dt : float, optional
        The time between rows of the Langevin model. Leave it out for the AR(1) model.

    Returns
    -------
    tuple of three floats

    Examples
    --------
    >>> from skcare.equations import perturbation_bounds
    >>> perturbation_bounds([0.5, -0.25, 0.0, 0.25], t=3)
    (3.0, 4.5, 2.0)
    """
    rows = rows_on_grid(t, "t", time_step(dt))
    M = float(np.linalg.norm(autocovariance_array(dgamma, rows)[: rows + 1], 2, axis=(1, 2)).max())
    return 2 * t * M, t**2 * M, 4 * M


def _increment_terms(gamma: ArrayLike, t: float, delta: float | None, dt: float | None) -> list[Array]:
    step = time_step(dt)
    span = 1 if delta is None else rows_on_grid(delta, "delta", step)
    lag = int(np.sign(t)) * rows_on_grid(abs(t), "t", step) if finite_array(t, "t").item() else 0
    terms = increment_terms(autocovariance_array(gamma, abs(lag) + span), lag, span, trapezoid=dt is not None)
    return [term * step**power for term, power in zip(terms, (0, 1, 1, 2), strict=True)]


def _one_series(gamma: ArrayLike) -> Array:
    gamma = autocovariance_array(gamma)
    if gamma.shape[1] != 1:
        raise ValueError(f"gamma must belong to one series, not {gamma.shape[1]}. Pass gamma[:, i, i].")
    return gamma


def _quadratic_roots(a: float, b: float, c: float) -> Array:
    discriminant = b * b - 4 * a * c
    if a == 0 or discriminant < -1e-12 * b * b:
        raise NoSolutionError("The equation does not have two real roots. Try another t, or check the noise's value.")
    return np.sort((-b + np.array([-1, 1]) * np.sqrt(max(discriminant, 0))) / (2 * a))
