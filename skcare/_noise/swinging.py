"""The noise that makes one series swing."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from skcare._base import Array, finite_array, positive_number
from skcare._noise.base import Noise
from skcare._noise.variogram import Variogram


class SwingingNoise(Noise):
    """The noise of one series that swings back and forth, as El Niño and business cycles do.

    Such a series is one coordinate of a pair of modes that turn. A single real drift can give its decay but not its
    turning, so the noise carries that. Under a drift that relaxes in ``timescale``, the series has the autocorrelation

    ``exp(-t / timescale) * (cos(ω t) + smoothness * sin(ω t) / (ω timescale))``, where ``ω = 2π / period``.

    ``noise="auto"`` weighs it for one series, and finds its fields. To use it yourself, give all three.

    Parameters
    ----------
    period : float
        In units of time.
    timescale : float
        The time in which the swings fade by a factor of e.
    smoothness : float, default=0
        From -1 to 1. At 0 the shocks hit both coordinates alike, and at 1 the series is a damped oscillator.
    cov : float, optional
        The noise's scale, which is about the series' variance.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.noise import SwingingNoise
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(5000, np.exp(-1 / 20), SwingingNoise(period=40, timescale=20), random_state=0)
    >>> RiccatiAR1Estimator().fit(X).periods_.round(-1)
    array([40.])
    """

    _continuous = False

    def __init__(self, period: Any = None, timescale: Any = None, smoothness: Any = 0.0, cov: Any = None) -> None:
        self.period = period
        self.timescale = timescale
        self.smoothness = smoothness
        self.cov = cov

    def growth(self, t: Array) -> Array:
        """Return the variance of ``X(t) - X(0) + rate * ∫X``, which in rows is a sum by the trapezoid rule."""
        rate = self._rate
        weight = 1 + 1j * self.smoothness * rate.real / rate.imag
        pull, reach = (rate.real, 2 / rate) if self._continuous else (2 * np.tanh(rate.real / 2), 1 / np.tanh(rate / 2))
        decay = -np.expm1(-rate * np.asarray(t, float))
        return (weight * (2 * decay + pull**2 * reach * (t - reach * decay / 2))).real

    @property
    def _rate(self) -> complex:
        return complex(1 / self.timescale, -2 * np.pi / self.period)

    @property
    def _label(self) -> str:
        return "swinging noise"

    def _checked(self, n: int) -> Self:
        smoothness = finite_array(self.smoothness, "smoothness")
        if smoothness.ndim or abs(smoothness) > 1:
            raise ValueError(f"smoothness must be one number from -1 to 1; got {self.smoothness!r}.")
        times = {name: positive_number(getattr(self, name), name) for name in ("period", "timescale")}
        return super()._checked(n)._with(smoothness=float(smoothness), **times)

    def _in_model(self, continuous: bool) -> Self:
        return self if continuous == self._continuous else self._with(_continuous=continuous)

    def _variogram(self, dt: float) -> Variogram:
        return replace(super()._variogram(dt), turning=self._rate * dt)
