"""The families of noises."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skcare._base import Array, covariance_matrix, finite_array, positive_number, whole_number
from skcare._noise.moving_average import ma_autocovariance
from skcare._noise.variogram import Variogram


class Noise(BaseEstimator):
    """Base class of the noises: ``v(t) = growth(t) * cov``.

    To add a noise, subclass this and define :meth:`growth`. A subclass with parameters
    of its own stores them, and ``cov``, in ``__init__`` as any scikit-learn estimator does.

    Parameters
    ----------
    cov : float or array-like of shape (n, n), optional
        The noise's scale. A number stands for that multiple of the identity.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare.noise import Noise
    >>> class SmoothNoise(Noise):
    ...     def growth(self, t):  # an integrated Ornstein-Uhlenbeck process
    ...         return t + np.expm1(-t)
    >>> SmoothNoise(cov=2.0).variance(3.0).round(2)
    array([[4.1]])
    """

    def __init__(self, cov: Any = None) -> None:
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return the factor by which ``cov(G_t)`` exceeds ``cov``.

        Parameters
        ----------
        t : ndarray
            Times, none negative.

        Returns
        -------
        ndarray of the shape of ``t``
            Zero where ``t`` is zero.
        """
        raise NotImplementedError(f"{type(self).__name__} has no growth(t). Define it, or use variance(t).")

    def variance(self, t: ArrayLike, *, dt: float = 1.0) -> Array:
        """Return ``v(t) = cov(G_t)``.

        Parameters
        ----------
        t : float or array-like
            Times.
        dt : float, default=1.0
            The time between rows. It matters only to a moving average, whose lags are rows.

        Returns
        -------
        ndarray of shape ``np.shape(t) + (n, n)``
        """
        dt = positive_number(dt, "dt")
        return self._specified()._variogram(dt).variance(np.abs(finite_array(t, "t")) / dt)

    def autocovariance(self, t: ArrayLike, *, delta: float | None = None, dt: float = 1.0) -> Array:
        """Return ``r(t)``, the covariance of two increments that lie ``t`` apart.

        Parameters
        ----------
        t : float or array-like
            Times by which the first increment follows the second.
        delta : float, optional
            The span of each increment. One row by default.
        dt : float, default=1.0
            The time between rows.

        Returns
        -------
        ndarray of shape ``np.shape(t) + (n, n)``
        """
        dt = positive_number(dt, "dt")
        span = 1.0 if delta is None else positive_number(delta, "delta") / dt
        return self._specified()._variogram(dt).increment_covariance(finite_array(t, "t") / dt, span)

    def __getstate__(self) -> dict[str, Any]:
        # Without scikit-learn's version stamp, which would warn of a change that cannot affect these fields.
        return dict(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def _with(self, **fields: Any) -> Self:
        noise = copy.copy(self)
        for name, value in fields.items():
            setattr(noise, name, value)
        return noise

    def _checked(self, n: int) -> Self:
        """Return a copy for n series whose given fields are valid arrays."""
        cov = getattr(self, "cov", None)
        if cov is not None:
            cov = covariance_matrix(finite_array(cov, "cov") * np.eye(n) if np.ndim(cov) == 0 else cov, "cov", n)
        return self._with(cov=cov)

    def _shape_is_known(self) -> bool:
        """Say whether all but the scale is given."""
        return True

    def _is_known(self) -> bool:
        return self._shape_is_known() and self.cov is not None

    def _n_series(self) -> int:
        cov: Any = getattr(self, "cov", None)
        return len(cov) if np.ndim(cov) else 1

    def _specified(self, n: int | None = None) -> Self:
        """Return a checked copy with nothing left to estimate. The scale defaults to the identity."""
        n = n or self._n_series()
        noise = self._checked(n)
        if not noise._shape_is_known():
            raise ValueError(f"{self!r} has fields left to estimate. Give them values, or use a fitted noise_.")
        return noise if noise._is_known() else noise._with(cov=np.eye(n))

    def _of_column(self, i: int) -> Self:
        """Return a noise with the shape of column i's."""
        return self

    def _growth_by_entry(self, t: float) -> Array:
        """Return v(t) / cov, as a number or entry by entry."""
        return self.growth(np.asarray(t, float))

    def _variogram(self, dt: float) -> Variogram:
        return Variogram(lambda s: np.asarray(self.growth(np.abs(s) * dt))[..., None], self.cov[None])


class WhiteNoise(Noise):
    """Uncorrelated increments: ``v(t) = t * cov``. In continuous time, Brownian motion.

    Parameters
    ----------
    cov : float or array-like of shape (n, n), optional
        Covariance of the increment over one unit of time.

    Examples
    --------
    >>> from skcare.noise import WhiteNoise
    >>> WhiteNoise(cov=2.0).variance(3)
    array([[6.]])
    """

    def growth(self, t: Array) -> Array:
        """Return ``t``."""
        return np.asarray(t, float)

    def _variogram(self, dt: float) -> Variogram:
        return Variogram.short_memory(dt * self.cov[None])


class MovingAverageNoise(Noise):
    """A moving average of order q.

    The increments are ``ε[s] + coefs[0] @ ε[s - 1] + ... + coefs[q - 1] @ ε[s - q]``, for a white ε.
    The lags are rows in both models. In continuous time G is the same combination of
    delayed copies of a Brownian motion.

    Parameters
    ----------
    q : int, default=1
        The order.
    coefs : array-like of shape (q, n, n), optional
        The coefficient matrices. Shape ``(q,)`` stands for multiples of the identity,
        and one matrix will do when ``q`` is 1. Estimated coefficients are invertible.
    cov : float or array-like of shape (n, n), optional
        Covariance of ε per unit of time.

    Examples
    --------
    >>> from skcare.noise import MovingAverageNoise
    >>> MovingAverageNoise(coefs=[0.5], cov=1.0).autocovariance([0, 1, 2]).ravel()
    array([1.25, 0.5 , 0.  ])
    """

    def __init__(self, q: int = 1, coefs: Any = None, cov: Any = None) -> None:
        self.q = q
        self.coefs = coefs
        self.cov = cov

    def _checked(self, n: int) -> Self:
        q, coefs = whole_number(self.q, "q", 1), self.coefs
        if coefs is not None:
            coefs = finite_array(coefs, "coefs")
            coefs = coefs.reshape(-1, 1, 1) * np.eye(n) if coefs.ndim < 2 else np.array(coefs, ndmin=3)
            if coefs.shape != (q, n, n):
                raise ValueError(
                    f"coefs must have shape ({q}, {n}, {n}) for q={q} and {n} series; "
                    f"got shape {np.shape(self.coefs)}. Set q to the number of coefficients."
                )
        return super()._checked(n)._with(q=q, coefs=coefs)

    def _shape_is_known(self) -> bool:
        return self.coefs is not None

    def _n_series(self) -> int:
        return np.shape(self.coefs)[-1] if np.ndim(self.coefs) > 1 else super()._n_series()

    def _variogram(self, dt: float) -> Variogram:
        return Variogram.short_memory(ma_autocovariance(self.coefs, dt * self.cov))


class FractionalNoise(Noise):
    """Fractional Brownian motion: ``v(t)[i, j] = t ** (hurst[i] + hurst[j]) * cov[i, j]``.

    Parameters
    ----------
    hurst : float, array-like of shape (n,) or "per_column", optional
        The Hurst index, in (0, 1): rough below 1/2, white at 1/2, long memory above.
        ``None`` estimates one index for all columns, ``"per_column"`` one for each.
    cov : float or array-like of shape (n, n), optional
        Covariance of the increment over one unit of time.

    Examples
    --------
    >>> from skcare.noise import FractionalNoise
    >>> FractionalNoise(hurst=0.25, cov=1.0).variance(16)
    array([[4.]])
    """

    def __init__(self, hurst: Any = None, cov: Any = None) -> None:
        self.hurst = hurst
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return ``t ** (2 * hurst)``, for a Hurst index common to all columns."""
        return np.asarray(t, float) ** (2 * float(self.hurst))

    def _checked(self, n: int) -> Self:
        hurst = self.hurst
        if isinstance(hurst, str) and hurst != "per_column":
            raise ValueError(f"hurst must be a number, one number per column, 'per_column' or None; got {hurst!r}.")
        if self._shape_is_known():
            hurst = finite_array(hurst, "hurst")
            if not ((hurst > 0) & (hurst < 1)).all():
                raise ValueError(f"hurst must lie strictly between 0 and 1; got {self.hurst!r}.")
            if hurst.shape not in ((), (n,)):
                raise ValueError(f"hurst must be one number, or one for each of the {n} series; got {self.hurst!r}.")
            hurst = hurst if hurst.ndim else float(hurst)
        return super()._checked(n)._with(hurst=hurst)

    def _shape_is_known(self) -> bool:
        return self.hurst is not None and not isinstance(self.hurst, str)

    def _n_series(self) -> int:
        return len(self.hurst) if np.ndim(self.hurst) else super()._n_series()

    def _of_column(self, i: int) -> Self:
        return self._with(hurst=self.hurst[i]) if np.ndim(self.hurst) else self

    def _growth_by_entry(self, t: float) -> Array:
        return np.asarray(t ** np.add.outer(self.hurst, self.hurst))

    def _variogram(self, dt: float) -> Variogram:
        if np.ndim(self.hurst) == 0:
            return super()._variogram(dt)
        by_entry = np.add.outer(self.hurst, self.hurst)
        powers = np.unique(by_entry)
        return Variogram(lambda s: np.abs(s * dt)[..., None] ** powers, self.cov * (by_entry == powers[:, None, None]))


class KnownNoise(Noise):
    """A callable v(t), read as a time-reversible noise."""

    def __init__(self, v: Callable[[float], ArrayLike], n: int, discrete: bool) -> None:
        self.v = v
        self.n = n
        self.discrete = discrete

    def _checked(self, n: int) -> Self:
        return self

    def _is_known(self) -> bool:
        return True

    def _checked_variance(self, t: float) -> Array:
        return covariance_matrix(self.v(int(t) if self.discrete else t), f"v({t:g})", self.n)

    def _at(self, t: float) -> Array:
        if t == 0:
            return np.zeros(self.n**2)
        if not self.discrete:
            return np.ravel(self.v(t))
        # The discrete model promises to ask for whole rows only.
        whole, part = divmod(t, 1)
        return (1 - part) * self._at(whole) + part * self._at(whole + 1) if part else np.ravel(self.v(int(t)))

    def _variogram(self, dt: float) -> Variogram:
        def curves(s: Array) -> Array:
            times, position = np.unique(np.abs(s) * dt, return_inverse=True)
            return np.array([self._at(float(t)) for t in times], float)[position.reshape(np.shape(s))]

        return Variogram(curves, np.eye(self.n**2).reshape(-1, self.n, self.n))
