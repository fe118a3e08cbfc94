"""Stationary sample paths of both models, in O(T log T). They are exact in distribution, unless said otherwise."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcare._base import positive_number, random_generator, whole_number
from skcare._process import draw_at, draw_path, stationary_process
from skcare._tables import read_times

__all__ = ["simulate_ar1", "simulate_langevin"]


def simulate_ar1(
    n_samples: int,
    phi: ArrayLike,
    noise: Any = "white",
    *,
    df: float | None = None,
    measurement_error: ArrayLike = 0,
    random_state: Any = None,
) -> np.ndarray:
    """Draw a centred stationary path of ``X_t = phi @ X_{t-1} + ΔG_t``.

    Parameters
    ----------
    n_samples : int
        Number of rows.
    phi : array-like of shape (n, n)
        The transition, with all eigenvalues inside the unit circle. It need not be symmetric.
    noise : "white", Noise or callable, default="white"
        A noise with its shape given, or ``v(t)``. A ``cov`` left out is the identity.
    df : float, optional
        Degrees of freedom, above 2, for Student's t innovations with the same covariance.
        For white and moving-average noise only. By default the noise is Gaussian.
    measurement_error : float or array-like of shape (n,), default=0
        The standard deviation of a white Gaussian error that is added to each value.
    random_state : int, Generator or RandomState, optional
        Seed.

    Returns
    -------
    ndarray of shape (n_samples, n)

    Examples
    --------
    >>> from skcare.noise import MovingAverageNoise
    >>> from skcare.simulate import simulate_ar1
    >>> simulate_ar1(100, [[0.7, 0.1], [0.1, 0.5]], MovingAverageNoise(coefs=[0.4]), random_state=0).shape
    (100, 2)
    """
    process = stationary_process(phi, noise, None, measurement_error)
    if df is not None and (positive_number(df, "df") <= 2 or process.noise.memory is None):
        raise ValueError("df must be above 2, for a finite variance, and needs white or moving-average noise.")
    return draw_path(process, whole_number(n_samples, "n_samples", 1), random_generator(random_state), df)


def simulate_langevin(
    n_samples: Any,
    H: ArrayLike,
    noise: Any = "white",
    *,
    dt: float = 1.0,
    measurement_error: ArrayLike = 0,
    random_state: Any = None,
) -> np.ndarray:
    """Draw a centred stationary Gaussian path of ``dX = -H @ X dt + dG``.

    There is no discretization error, but for one case. If the rows times the square of the series pass four million,
    a noise with long memory is drawn in a few parts per row, provided that loses under a thousandth of the variance.

    Parameters
    ----------
    n_samples : int or array-like
        Number of rows, or increasing numbers: the times at which to draw. A path of over 1,000 such values
        is drawn in runs, each given some 60 earlier values. That is exact for white noise, and close otherwise.
    H : array-like of shape (n, n)
        The drift, whose eigenvalues have positive real parts. It need not be symmetric.
    noise : "white", Noise or callable, default="white"
        A noise with its shape given, or ``v(t)``. A ``cov`` left out is the identity.
    dt : float, default=1.0
        The time between rows.
    measurement_error : float or array-like of shape (n,), default=0
        The standard deviation of a white Gaussian error that is added to each value.
    random_state : int, Generator or RandomState, optional
        Seed.

    Returns
    -------
    ndarray of shape (n_samples, n)

    Examples
    --------
    >>> from skcare.noise import FractionalNoise
    >>> from skcare.simulate import simulate_langevin
    >>> simulate_langevin(100, [[0.5]], FractionalNoise(hurst=0.3), dt=0.1, random_state=0).shape
    (100, 1)
    """
    process = stationary_process(H, noise, positive_number(dt, "dt"), measurement_error)
    if np.ndim(n_samples):
        times = read_times(n_samples, None)[1] / dt
        return draw_at(process, times, random_generator(random_state))
    return draw_path(process, whole_number(n_samples, "n_samples", 1), random_generator(random_state))
