"""The paper's equations, as functions of the autocovariance γ.

Without ``dt`` a function belongs to the AR(1) model: times are rows and the drift is Θ.
With ``dt`` it belongs to the Langevin model: ``gamma[k]`` is γ(k dt), times are in the
unit of ``dt``, the drift is H, and integrals are taken by the trapezoid rule.
"""

import numpy as np
from numpy.typing import ArrayLike

from skcare._core.arguments import autocovariance_array, covariance_matrix, rows_on_grid, time_step
from skcare._core.coefficients import combined_equation

__all__ = ["riccati_coefficients"]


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
    step = time_step(dt)
    rows = rows_on_grid(t, "t", step)
    B, C, D = combined_equation(autocovariance_array(gamma, rows), {rows: 1}, trapezoid=dt is not None)
    return B * step, C * step**2, D + covariance_matrix(v, "v", len(D))
