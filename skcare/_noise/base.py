"""The base class of the noises."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skcare._base import (
    Array,
    covariance_matrix,
    finite_array,
    lift_eigenvalues,
    positive_number,
    shrunk,
    variance_of_sum,
)
from skcare._noise.shape import Axis, check_bounds
from skcare._noise.variogram import Variogram


class Noise(BaseEstimator):
    """Base class of the noises: ``v(t) = growth(t) * cov``.

    To add a noise, subclass this and define :meth:`growth`. A subclass with parameters
    of its own stores them, and ``cov``, in ``__init__`` as any scikit-learn estimator does.
    To have one or two of them estimated, list them in ``bounds`` and leave them as ``None``.

    Parameters
    ----------
    cov : float or array-like of shape (n, n), optional
        The noise's scale. A number stands for that multiple of the identity.

    Attributes
    ----------
    bounds : dict
        The range in which to search for each field that can be estimated, as in
        ``bounds = {"hurst": (0.02, 0.98)}``. ``growth`` must be valid at both ends.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare.noise import Noise
    >>> class SmoothNoise(Noise):
    ...     bounds = {"time": (0.1, 5.0)}
    ...     def __init__(self, time=None, cov=None):
    ...         self.time, self.cov = time, cov
    ...     def growth(self, t):  # an integrated Ornstein-Uhlenbeck process
    ...         return t + self.time * np.expm1(-t / self.time)
    >>> SmoothNoise(time=1.0, cov=2.0).variance(3.0).round(2)
    array([[4.1]])
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(20_000, [[0.95]], SmoothNoise(time=2.0), random_state=0)
    >>> round(RiccatiAR1Estimator(noise=SmoothNoise()).fit(X).noise_.time)
    2
    """

    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {}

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

    # The rest is what a built-in family may override. Only `NoiseModel` calls it.

    _verbatim: ClassVar[bool] = False  # v(t) is taken at its word, as the paper takes it

    @property
    def _label(self) -> str:
        """The family, as messages name it."""
        return type(self).__name__

    def _with(self, **fields: Any) -> Self:
        noise = object.__new__(type(self))
        noise.__dict__.update(self.__dict__)
        for name, value in fields.items():
            setattr(noise, name, value)
        return noise

    def _checked(self, n: int) -> Self:
        """Return a copy for n series whose given fields are valid arrays."""
        check_bounds(self.bounds, vars(self), type(self).__name__)
        cov = getattr(self, "cov", None)
        if cov is not None:
            cov = covariance_matrix(finite_array(cov, "cov") * np.eye(n) if np.ndim(cov) == 0 else cov, "cov", n)
        return self._with(cov=cov)

    def _n_series(self) -> int:
        cov: Any = getattr(self, "cov", None)
        return len(cov) if np.ndim(cov) else 1

    def _specified(self, n: int | None = None) -> Self:
        """Return a checked copy with nothing left to estimate. The scale defaults to the identity."""
        n = n or self._n_series()
        noise = self._checked(n)
        if noise._free_shape() or noise._free_coefficients():
            raise ValueError(f"{self!r} has fields left to estimate. Give them values, or use a fitted noise_.")
        return noise if noise._fixes_variance() else noise._with(cov=np.eye(n))

    def _free_shape(self) -> list[str]:
        """Return the fields to be found by a search within `bounds`."""
        return [name for name in self.bounds if getattr(self, name) is None]

    def _free_coefficients(self) -> list[str]:
        """Return the fields, besides `cov`, to be read from the residuals."""
        return []

    def _fixes_variance(self) -> bool:
        """Say whether v(t) is known once the shape is."""
        return self.cov is not None and not self._free_coefficients()

    def _axis(self, name: str, dt: float) -> Axis:
        def effect(value: float) -> Array:
            with np.errstate(all="ignore"):
                return np.diff(np.log(self._midway()._with(**{name: value})._tried(dt * 4.0 ** np.arange(5))))

        return Axis.evenly_felt(name, *self.bounds[name], effect)

    def _midway(self) -> Self:
        """Return a shape well inside the bounds. Their very middle is often special, as a Hurst index of 1/2 is."""
        return self._with(**{name: np.dot(self.bounds[name], [0.57, 0.43]) for name in self._free_shape()})

    def _tried(self, t: Array) -> Array:
        """Return growth(t), or explain the mistake in a subclass."""
        try:
            return np.asarray(self.growth(t), float)
        except TypeError as error:
            empty = [name for name, value in vars(self).items() if value is None and name != "cov"]
            remedy = f"Give {empty} values, or list them in bounds." if empty else "It must take an array of times."
            raise ValueError(f"{type(self).__name__}.growth failed: {error}. {remedy}") from error

    def _in_model(self, continuous: bool) -> Self:
        """Return the noise as it is defined in discrete or in continuous time."""
        return self

    def _relaxation(self) -> float:
        """Return the time in which the increments forget, if they do so in the way that a drift makes a series."""
        return 0.0

    def _near_white(self, dt: float) -> Self:
        """Return the noise with a mildly persistent shape, from which to start a search."""
        return self._midway()

    def _is_per_column(self) -> bool:
        return False

    def _of_column(self, i: int) -> Self:
        """Return a noise with the shape of column i's."""
        return self

    def _memory(self) -> int | None:
        """Return the last lag, in rows, at which increments are correlated, if there is one."""
        return None

    def _hurst(self) -> Array:
        """Return the power of t at which the standard deviation grows in the long run."""
        return np.asarray(getattr(self, "hurst", 0.5), float)

    def _growth_by_entry(self, t: float) -> Array:
        """Return v(t) / cov, as a number or entry by entry."""
        return self._tried(np.asarray(t, float))

    def _variogram(self, dt: float) -> Variogram:
        return Variogram(lambda s: self._tried(np.abs(s) * dt)[..., None], self.cov[None])

    def _variance_at(self, rows: int, dt: float) -> Array:
        return self._variogram(dt).variance(rows)

    def _null_horizons(self, t: int, delta: int, dt: float) -> dict[int, float]:
        """Return weights on horizons, in rows, for which Σ weight v(horizon) = 0 whatever the scale."""
        ratio = self._growth_by_entry(t * dt) / self._growth_by_entry(delta * dt)
        return {t: 1.0, delta: -float(ratio.mean() if ratio.ndim else ratio)}

    def _read_from(self, r: Array, delta: int, dt: float, given: Self) -> Self:
        """Return the noise that has the increments' autocovariance r, and keeps what was given."""
        return self._with(cov=self._definite(variance_of_sum(r, delta) / self._growth_by_entry(delta * dt)))

    def _shrunk(self, amount: float) -> Self:
        return self if self.cov is None else self._with(cov=shrunk(self.cov, amount))

    def _definite(self, cov: Array) -> Array:
        return lift_eigenvalues(cov, 1e-12)
