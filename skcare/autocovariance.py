"""γ(k) = cov(X_k, X_0), from data and from a model. Each result has shape ``(lags + 1, n, n)``."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcare._base import positive_number, whole_number
from skcare._process import stationary_process
from skcare._tables import read_lazily, take_in

__all__ = ["ar1_autocovariance", "langevin_autocovariance", "sample_autocovariance"]


def sample_autocovariance(X: Any, lags: int) -> np.ndarray:
    """Estimate γ at all lags up to ``lags``, in one pass.

    Each lag averages the products of the rows that lie that far apart. A correction then
    removes the end effect, which would otherwise swamp ``γ(0) - γ(k)`` in a persistent series.

    Parameters
    ----------
    X : array-like of shape (n_samples, n)
        Rows are consecutive times.
    lags : int
        The last lag, in rows.

    Returns
    -------
    ndarray of shape (lags + 1, n, n)

    Examples
    --------
    >>> from skcare.autocovariance import sample_autocovariance
    >>> sample_autocovariance([[1.0], [-1.0]] * 5, lags=2).ravel().round(9)
    array([ 1., -1.,  1.])
    """
    lags = whole_number(lags, "lags", 0)
    gamma = take_in(read_lazily(X), max(lags, 1)).statistics.totals.autocovariance()
    if len(gamma) <= lags:
        raise ValueError(f"X has pairs of rows up to lag {len(gamma) - 1} only. Lower lags={lags}, or add rows.")
    return gamma[: lags + 1]


def ar1_autocovariance(phi: ArrayLike, noise: Any, lags: int, *, measurement_error: ArrayLike = 0) -> np.ndarray:
    """Compute γ of the stationary solution of ``X_t = phi @ X_{t-1} + ΔG_t``.

    Parameters
    ----------
    phi : array-like of shape (n, n)
        The transition, with all eigenvalues inside the unit circle.
    noise : "white", Noise or callable
        A noise with its shape given, or ``v(t)``. A ``cov`` left out is the identity.
    lags : int
        The last lag.
    measurement_error : float or array-like of shape (n,), default=0
        The standard deviation of a white Gaussian error that is added to each value.

    Returns
    -------
    ndarray of shape (lags + 1, n, n)

    Examples
    --------
    >>> from skcare.autocovariance import ar1_autocovariance
    >>> ar1_autocovariance([[0.5]], "white", lags=2).ravel().round(3)
    array([1.333, 0.667, 0.333])
    """
    return stationary_process(phi, noise, None, measurement_error).autocovariance(whole_number(lags, "lags", 0))


def langevin_autocovariance(
    H: ArrayLike, noise: Any, lags: int, *, dt: float = 1.0, measurement_error: ArrayLike = 0
) -> np.ndarray:
    """Compute γ(0), γ(dt), ... of the stationary solution of ``dX = -H @ X dt + dG``.

    Parameters
    ----------
    H : array-like of shape (n, n)
        The drift, whose eigenvalues have positive real parts.
    noise : "white", Noise or callable
        A noise with its shape given, or ``v(t)``. A ``cov`` left out is the identity.
    lags : int
        The last lag, in rows.
    dt : float, default=1.0
        The time between rows.
    measurement_error : float or array-like of shape (n,), default=0
        The standard deviation of a white Gaussian error that is added to each value.

    Returns
    -------
    ndarray of shape (lags + 1, n, n)

    Examples
    --------
    >>> from skcare.autocovariance import langevin_autocovariance
    >>> langevin_autocovariance([[0.5]], "white", lags=2, dt=2.0).ravel().round(3)
    array([1.   , 0.368, 0.135])
    """
    return stationary_process(H, noise, positive_number(dt, "dt"), measurement_error).autocovariance(
        whole_number(lags, "lags", 0)
    )
