"""The built-in noises that forget over a timescale of their own, as a drift makes a series do."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from skcare._base import Array, finite_array, positive_number, transposed
from skcare._noise.base import Noise
from skcare._noise.shape import Axis
from skcare._noise.variogram import Variogram


class _Relaxing(Noise):
    timescale: Any
    _continuous = False

    def _checked(self, n: int) -> Self:
        timescale = None if self.timescale is None else positive_number(self.timescale, "timescale")
        return super()._checked(n)._with(timescale=timescale)

    def _axis(self, name: str, dt: float) -> Axis:
        if name != "timescale":
            return super()._axis(name, dt)
        low, high = self.bounds[name]
        # Below 0.15 rows an AR(1) is white to three digits. The steps are even up to about a row, then even in ratio.
        low = low if self._continuous else max(low, min(0.15, high / 2))
        return Axis(name, low * dt, high * dt, float(np.log1p(high / 0.6)))

    def _relaxation(self) -> float:
        return self.timescale

    def _near_white(self, dt: float) -> Self:
        return self._midway()._with(timescale=dt)


class RedNoise(_Relaxing):
    """Increments whose correlation decays exponentially, as ``exp(-lag / timescale)``.

    In the AR(1) model they are themselves an AR(1), with coefficient ``exp(-1 / timescale)``. In
    the Langevin model the noise's velocity is an Ornstein-Uhlenbeck process. A noise of your own making
    has the first form, and the ``noise_`` of a Langevin fit the second.

    For one series, swapping the noise's timescale with the drift's gives the same process. An
    estimate therefore takes the noise to be the faster of the two.

    Parameters
    ----------
    timescale : float, duration, array-like of shape (n,) or "per_column", optional
        In units of time; or such as ``"2h"``, in a Langevin fit whose ``dt`` is a duration or an index of dates.
        ``None`` estimates one for all columns, ``"per_column"`` one for each. An estimate lies within ``bounds``,
        which count rows.
    cov : float or array-like of shape (n, n), optional
        Covariance of the increment over one unit of time.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare.noise import RedNoise
    >>> RedNoise(timescale=1 / np.log(2), cov=1.0).autocovariance([0, 1, 2]).ravel().round(9)
    array([1.  , 0.5 , 0.25])
    """

    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {"timescale": (0.01, 400.0)}

    def __init__(self, timescale: Any = None, cov: Any = None) -> None:
        self.timescale = timescale
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return the variance of the increments summed over ``t``, as a multiple of that over one unit of time."""
        return self._summed(np.asarray(t, float), 1 / float(self.timescale))

    def _summed(self, t: Array, rate: Array | float) -> Array:
        if self._continuous:
            return _curved(rate * t) / _curved(np.asarray(rate))
        # Σ a^|i - j| over t × t terms, arranged so that nothing cancels as a nears 1.
        return t + 2 * np.exp(-rate) * (_curved(rate * t) - t * _curved(np.asarray(rate))) / np.expm1(-rate) ** 2

    @property
    def _label(self) -> str:
        return "red noise" if type(self) is RedNoise else super()._label

    def _in_model(self, continuous: bool) -> Self:
        return self if continuous == self._continuous else self._with(_continuous=continuous)

    def _checked(self, n: int) -> Self:
        if not self._is_per_column():
            return super()._checked(n)
        timescale = self.timescale
        if not isinstance(timescale, str):
            timescale = finite_array(timescale, "timescale")
            if timescale.shape != (n,) or timescale.min() <= 0:
                raise ValueError(
                    f"timescale must be a positive number, or one for each of the {n} series; got {self.timescale!r}."
                )
        return self._with(timescale=None)._checked(n)._with(timescale=timescale)

    def _is_per_column(self) -> bool:
        return self.timescale == "per_column" if isinstance(self.timescale, str) else np.ndim(self.timescale) > 0

    def _free_shape(self) -> list[str]:
        return ["timescale"] if isinstance(self.timescale, str) else super()._free_shape()

    def _n_series(self) -> int:
        return len(self.timescale) if np.ndim(self.timescale) else super()._n_series()

    def _of_column(self, i: int) -> Self:
        return self._with(timescale=self.timescale[i]) if np.ndim(self.timescale) else self

    # With a timescale for each column, each smooths its own share of one white noise. Column i's later increments
    # then forget column j's at i's own rate, and `cov` is still the covariance over one unit of time.

    def _one_sided(self, t: Array) -> Array:
        """Return each column's curve: twice the part of v(t) in which that column's increment is the later one."""
        rates = 1 / self.timescale
        t = np.asarray(t, float)[..., None]
        if self._continuous:
            return 2 * _curved(rates * t) / rates**2
        return self._summed(t, rates)

    def _growth_by_entry(self, t: float) -> Array:
        if np.ndim(self.timescale) == 0:
            return super()._growth_by_entry(t)
        at_t, at_one = self._one_sided(np.array([t, 1.0]))
        return np.add.outer(at_t, at_t) / np.add.outer(at_one, at_one)

    def _coherence(self) -> Array:
        """Return the covariance of the white noise that is smoothed, over `cov`."""
        rates = np.add.outer(1 / self.timescale, 1 / self.timescale)
        at_one = self._one_sided(np.ones(()))
        return (rates if self._continuous else -np.expm1(-rates)) * 2 / np.add.outer(at_one, at_one)

    def _definite(self, cov: Array) -> Array:
        if np.ndim(self.timescale) == 0:
            return super()._definite(cov)
        return super()._definite(cov * self._coherence()) / self._coherence()

    def _variogram(self, dt: float) -> Variogram:
        if np.ndim(self.timescale) == 0:
            return super()._variogram(dt)
        n = len(self.timescale)
        at_one = self._one_sided(np.ones(()))
        rows = np.eye(n)[:, :, None] * self.cov * 2 / np.add.outer(at_one, at_one)

        def curves(s: Array) -> Array:
            own = self._one_sided(np.abs(s) * dt)
            return np.concatenate([own * (s > 0)[..., None], own * (s < 0)[..., None]], axis=-1)

        return Variogram(curves, np.concatenate([rows, transposed(rows)]))


class TwoScaleNoise(_Relaxing):
    """A noise whose variance grows at one pace over short times and at another over long ones.

    ``v(t) = (t + weight * timescale * (1 - exp(-t / timescale))) * cov``

    With a weight above 0, the series is a slow part plus an independent fast one that fades over ``timescale``, and
    the half-life is the slow part's. A weight of 0 is white noise, and -1 is the Langevin model's red noise. As there,
    an estimate takes the noise to be faster than the drift.

    Parameters
    ----------
    timescale : float or duration, optional
        In units of time; or such as ``"2h"``, in a Langevin fit whose ``dt`` is a duration or an index of dates.
        An estimate lies within ``bounds``, which count rows.
    weight : float, optional
        From -1 up. Over short times the variance grows ``1 + weight`` times as fast as over long ones.
    cov : float or array-like of shape (n, n), optional
        The growth of the covariance per unit of time, in the long run.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.simulate import simulate_ar1
    >>> slow = simulate_ar1(50_000, 0.99, random_state=0)  # halves in 69 rows
    >>> fast = simulate_ar1(50_000, 0.8, random_state=1)  # fades over 4.5 rows
    >>> fitted = RiccatiAR1Estimator(noise="two_scale").fit(slow + 4 * fast)
    >>> bool(55 < fitted.half_lives_[0] < 85), bool(4 < fitted.noise_.timescale < 5)
    (True, True)
    """

    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {"timescale": (0.15, 400.0), "weight": (-0.99, 999.0)}

    def __init__(self, timescale: Any = None, weight: Any = None, cov: Any = None) -> None:
        self.timescale = timescale
        self.weight = weight
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return ``t + weight * timescale * (1 - exp(-t / timescale))``."""
        t = np.asarray(t, float)
        timescale = float(self.timescale)
        weight = float(self.weight)
        if weight < 0:  # the two terms would cancel
            return (1 + weight) * t - weight * timescale * _curved(t / timescale)
        return t - weight * timescale * np.expm1(-t / timescale)

    @property
    def _label(self) -> str:
        return "two-scale noise" if type(self) is TwoScaleNoise else super()._label

    def _checked(self, n: int) -> Self:
        weight = None if self.weight is None else finite_array(self.weight, "weight")
        if weight is not None and (weight.ndim or weight < -1):
            raise ValueError(f"weight must be one number, from -1 up; got {self.weight!r}.")
        return super()._checked(n)._with(weight=None if weight is None else float(weight))

    def _axis(self, name: str, dt: float) -> Axis:
        if name != "weight":
            return super()._axis(name, dt)
        low, high = self.bounds[name]
        return Axis(name, low, high, float(np.log((1 + high) / max(1 + low, 0.01))))  # even in the log of 1 + weight


def _curved(x: Array) -> Array:
    """Return x - 1 + exp(-x), by its series where the terms would cancel."""
    small = np.minimum(x, 1e-3)
    return np.where(x < 1e-3, small**2 * (1 / 2 - small / 6 + small**2 / 24), x + np.expm1(-x))
