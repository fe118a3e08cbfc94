"""The built-in noises that have no timescale of their own, and a noise that is given as a function."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special

from skcare._base import Array, covariance_matrix, finite_array, require_at_most, shrunk, whole_number
from skcare._noise.base import Noise
from skcare._noise.moving_average import factorize, innovation_covariance, ma_autocovariance
from skcare._noise.shape import Axis
from skcare._noise.variogram import Variogram

_MOST_AVERAGED_VALUES = 400  # q times the number of series; the work grows with its cube
_MOST_TABULATED = 4096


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

    @property
    def _label(self) -> str:
        return "white noise" if type(self) is WhiteNoise else super()._label

    def _memory(self) -> int | None:
        return 0 if type(self).growth is WhiteNoise.growth else None  # a subclass may have its own

    def _variogram(self, dt: float) -> Variogram:
        return Variogram.short_memory(dt * self.cov[None]) if self._memory() == 0 else super()._variogram(dt)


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

    @property
    def _label(self) -> str:
        return f"MA({self.q}) noise" if type(self) is MovingAverageNoise else super()._label

    def _checked(self, n: int) -> Self:
        q = whole_number(self.q, "q", 1)
        coefs = self.coefs
        require_at_most(q, max(_MOST_AVERAGED_VALUES // n, 5), "q", "For a long memory use red or fractional noise.")
        if coefs is not None:
            coefs = finite_array(coefs, "coefs")
            coefs = coefs.reshape(-1, 1, 1) * np.eye(n) if coefs.ndim < 2 else np.array(coefs, ndmin=3)
            if coefs.shape != (q, n, n):
                raise ValueError(
                    f"coefs must have shape ({q}, {n}, {n}) for q={q} and {n} series; "
                    f"got shape {np.shape(self.coefs)}. Set q to the number of coefficients."
                )
        return super()._checked(n)._with(q=q, coefs=coefs)

    def _free_coefficients(self) -> list[str]:
        return ["coefs"] if self.coefs is None else []

    def _memory(self) -> int:
        return self.q

    def _n_series(self) -> int:
        return np.shape(self.coefs)[-1] if np.ndim(self.coefs) > 1 else super()._n_series()

    def _variogram(self, dt: float) -> Variogram:
        return Variogram.short_memory(ma_autocovariance(self.coefs, dt * self.cov))

    def _null_horizons(self, t: int, delta: int, dt: float) -> dict[int, float]:
        start = max(self.q, delta)  # v is a straight line from here on
        return {t: 1.0, start + 1: start - t, start: t - start - 1}

    def _read_from(self, r: Array, delta: int, dt: float, given: Self) -> Self:
        r = r[: self.q + 1]
        coefs, cov = factorize(r) if given.coefs is None else (given.coefs, innovation_covariance(r, given.coefs))
        return self._with(coefs=coefs, cov=cov / dt if given.cov is None else given.cov)


class FractionalNoise(Noise):
    """Fractional Brownian motion: ``v(t)[i, j] = t ** (hurst[i] + hurst[j]) * cov[i, j]``.

    Its increments are the fractional Gaussian noise of Mandelbrot and Van Ness (1968).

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

    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {"hurst": (0.02, 0.98)}

    def __init__(self, hurst: Any = None, cov: Any = None) -> None:
        self.hurst = hurst
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return ``t ** (2 * hurst)``, for a Hurst index common to all columns."""
        return np.asarray(t, float) ** (2 * float(self.hurst))

    @property
    def _label(self) -> str:
        return "fractional noise" if type(self) is FractionalNoise else super()._label

    def _checked(self, n: int) -> Self:
        hurst = self.hurst
        if isinstance(hurst, str) and hurst != "per_column":
            raise ValueError(f"hurst must be a number, one number per column, 'per_column' or None; got {hurst!r}.")
        if hurst is not None and not isinstance(hurst, str):
            hurst = finite_array(hurst, "hurst")
            if not ((hurst > 0) & (hurst < 1)).all():
                raise ValueError(f"hurst must lie strictly between 0 and 1; got {self.hurst!r}.")
            if hurst.shape not in ((), (n,)):
                raise ValueError(f"hurst must be one number, or one for each of the {n} series; got {self.hurst!r}.")
            hurst = hurst if hurst.ndim else float(hurst)
        return super()._checked(n)._with(hurst=hurst)

    def _free_shape(self) -> list[str]:
        if not isinstance(self.hurst, str):
            return super()._free_shape()
        others = super()._free_shape()
        if others:
            raise ValueError(f"hurst='per_column' cannot be estimated together with {others}. Give those values.")
        return ["hurst"]

    def _axis(self, name: str, dt: float) -> Axis:
        return Axis(name, *self.bounds[name]) if name == "hurst" else super()._axis(name, dt)

    def _near_white(self, dt: float) -> Self:
        return self._with(hurst=0.6)

    def _is_per_column(self) -> bool:
        return isinstance(self.hurst, str) or np.ndim(self.hurst) > 0

    def _n_series(self) -> int:
        return len(self.hurst) if np.ndim(self.hurst) else super()._n_series()

    def _of_column(self, i: int) -> Self:
        return self._with(hurst=self.hurst[i]) if np.ndim(self.hurst) else self

    def _growth_by_entry(self, t: float) -> Array:
        if np.ndim(self.hurst) == 0:
            return super()._growth_by_entry(t)
        return t ** np.add.outer(self.hurst, self.hurst)

    def _definite(self, cov: Array) -> Array:
        # Motions of unlike roughness cannot be fully correlated: it is cov * coherence that must be definite.
        power = np.add.outer(self.hurst, self.hurst)
        coherence = special.gamma(power + 1) * np.sin(np.pi * power / 2)
        return super()._definite(cov * coherence) / coherence

    def _variogram(self, dt: float) -> Variogram:
        if np.ndim(self.hurst) == 0:
            return super()._variogram(dt)
        by_entry = np.add.outer(self.hurst, self.hurst)
        powers = np.unique(by_entry)
        return Variogram(lambda s: np.abs(s * dt)[..., None] ** powers, self.cov * (by_entry == powers[:, None, None]))


class KnownNoise(Noise):
    """A callable v(t), read as a time-reversible noise."""

    _verbatim = True

    def __init__(self, v: Callable[[float], ArrayLike], n: int, discrete: bool) -> None:
        self.v = v
        self.n = n
        self.discrete = discrete

    @property
    def _label(self) -> str:
        return "the given v(t)"

    def _checked(self, n: int) -> Self:
        return self

    def _fixes_variance(self) -> bool:
        return True

    def _variance_at(self, rows: int, dt: float) -> Array:
        t = rows * dt
        return covariance_matrix(self.v(int(t) if self.discrete else t), f"v({t:g})", self.n)

    def _shrunk(self, amount: float) -> Self:
        return self._with(v=lambda t: shrunk(np.atleast_2d(self.v(t)), amount))

    def _at(self, t: float) -> Array:
        if t == 0:
            return np.zeros(self.n**2)
        if self.discrete and t % 1:  # the discrete model promises to ask for whole rows only
            whole, part = divmod(t, 1)
            return (1 - part) * self._at(whole) + part * self._at(whole + 1)
        try:
            return np.ravel(np.asarray(self.v(int(t) if self.discrete else t), float))
        except (LookupError, ValueError, TypeError):
            return np.full(self.n**2, np.nan)

    def _variogram(self, dt: float) -> Variogram:
        @cache
        def between_entries() -> Callable[[Array], Array]:
            """Where a table of v has no entry, it runs straight between the nearest ones, and on past the last."""
            times = dt * np.arange(_MOST_TABULATED + 1)
            table = np.array([self._at(float(t)) for t in times])
            known = np.isfinite(table).all(axis=1)
            return interpolate.make_interp_spline(times[known], table[known], k=1)

        def curves(s: Array) -> Array:
            times, position = np.unique(np.abs(s) * dt, return_inverse=True)
            values = np.array([self._at(float(t)) for t in times], float)
            unknown = ~np.isfinite(values).all(axis=1)
            if unknown.any():
                values[unknown] = between_entries()(times[unknown])
            return values[position.reshape(np.shape(s))]

        return Variogram(curves, np.eye(self.n**2).reshape(-1, self.n, self.n))
