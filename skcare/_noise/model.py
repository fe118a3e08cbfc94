"""The one interface to a noise. Everything outside this package is written against it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from skcare._base import Array, diagonals
from skcare._noise.base import Noise
from skcare._noise.families import FractionalNoise, KnownNoise, MovingAverageNoise, WhiteNoise
from skcare._noise.relaxing import RedNoise, TwoScaleNoise
from skcare._noise.shape import Axis
from skcare._noise.swinging import SwingingNoise
from skcare._noise.variogram import Variogram


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A noise for n series whose rows lie `dt` apart, at any stage of being estimated. Spans are in rows."""

    given: Noise  # what is None here is to be estimated
    current: Noise  # the same, with the estimates so far
    n: int
    dt: float
    continuous: bool
    axes: tuple[Axis, ...]  # of the fields that are found by search
    error: Array  # the variance of the white measurement error in each column
    estimates_error: bool = False

    @classmethod
    def of(cls, noise: Any, n: int, dt: float, continuous: bool) -> "NoiseModel":
        """Check a user's description of a noise. The caller's object is never touched."""
        if isinstance(noise, type) and issubclass(noise, Noise):
            raise TypeError(f"noise must be an instance, not a class. Pass {noise.__name__}().")
        if isinstance(noise, str) and noise.replace("-", "_") in _NAMED:
            noise = _NAMED[noise.replace("-", "_")]()
        elif callable(noise) and not isinstance(noise, Noise):
            noise = KnownNoise(noise, n, discrete=not continuous)
        if not isinstance(noise, Noise):
            raise ValueError(
                f"noise must be {', '.join(map(repr, _NAMED))}, an object from skcare.noise, a callable v(t) or, "
                f"in an estimator, 'auto'; got {noise!r}."
            )
        checked = noise._checked(n)._in_model(continuous)
        return cls.load(checked, checked, n, dt, continuous)

    @staticmethod
    def with_timescale(noise: Any, read: Callable[[Any], Any]) -> Any:
        """Return a user's noise with any timescale as `read` takes it."""
        timescale = getattr(noise, "timescale", None) if isinstance(noise, Noise) else None
        return noise if timescale is None else noise._with(timescale=read(timescale))

    @classmethod
    @lru_cache(maxsize=16)
    def built_in(cls, n: int, dt: float, continuous: bool) -> tuple["NoiseModel", ...]:
        """Return the families that "auto" weighs, white noise first."""
        noises = (*_NAMED, MovingAverageNoise(1))
        return tuple(cls.of(noise, n, dt, continuous) for noise in noises)

    @classmethod
    def by_column(cls, n: int, dt: float, continuous: bool) -> list["NoiseModel"]:
        """Return the families that give each column a shape of its own. Both hold white noise."""
        return [cls.of(noise, n, dt, continuous) for noise in (FractionalNoise("per_column"), RedNoise("per_column"))]

    def specified(self) -> "NoiseModel":
        """Return the noise with nothing left to estimate, or raise. The scale defaults to the identity."""
        noise = self.current._specified(self.n)
        noise._variance_at(1, self.dt)  # a callable is checked when it is called
        return replace(self, given=noise, current=noise)

    # What kind of noise it is

    @property
    def name(self) -> str:
        return self.given._label

    @property
    def kind(self) -> str:
        return f"{self.name} with measurement error" if self.error.any() else self.name

    @property
    def description(self) -> str:
        shape = ", ".join(
            f"{name} {np.array2string(value, formatter={'all': '{:.2g}'.format})}" for name, value in self.shape.items()
        )
        shape = f"period {self.period * self.dt:.3g}" if self.period < np.inf else shape
        return self.name + (f" ({shape})" if shape else "") + (" with measurement error" if self.has_error else "")

    @property
    def is_verbatim(self) -> bool:
        """Whether it is a bare v(t), which asks for the paper's estimator with no correction."""
        return self.given._verbatim

    @property
    def fixes_variance(self) -> bool:
        """Whether v(t) is known once the shape is, so that the paper's own equation applies."""
        return self.given._fixes_variance()

    @property
    def is_per_column(self) -> bool:
        """Whether each column has a shape of its own."""
        return self.current._is_per_column()

    @property
    def memory(self) -> int | None:
        """The last lag at which increments are correlated, if there is one."""
        return self.given._memory()

    @property
    def matrix_lags(self) -> int:
        """The lags at which the covariance is a matrix of its own. No scalar filter can whiten those."""
        return self.memory or 0

    @property
    def hurst(self) -> Array:
        """The power of t at which the noise's standard deviation grows in the long run."""
        return self.current._hurst()

    @property
    def relaxation(self) -> float:
        """The rows in which the increments forget, if they could swap roles with the drift; otherwise 0."""
        return float(np.max(self.current._relaxation())) / self.dt

    @property
    def period(self) -> float:
        """The rows in which it makes a series swing back and forth; infinite for most."""
        return self.current.period / self.dt if isinstance(self.current, SwingingNoise) else np.inf

    def swinging(self, turn: float, rate: float, smoothness: float) -> "NoiseModel":
        """Return the noise under which a drift of this rate makes one series turn by this angle in each row."""
        noise = SwingingNoise(2 * np.pi / turn * self.dt, self.dt / rate, smoothness)
        return NoiseModel.of(noise, 1, self.dt, self.continuous)

    def beside(self, rate: float) -> "NoiseModel":
        """Return the noise for a drift of this rate. Only swings depend on that, since they fade with it."""
        if not isinstance(self.current, SwingingNoise):
            return self
        given, current = (each._with(timescale=self.dt / rate) for each in (self.given, self.current))
        return replace(self, given=given, current=current)

    # Its measurement error

    @property
    def has_error(self) -> bool:
        return self.estimates_error or bool(self.error.any())

    def with_error(self, variances: Array | float, estimated: bool = False) -> "NoiseModel":
        return replace(self, error=variances * np.ones(self.n), estimates_error=estimated)

    # Its free shape

    @property
    def shape(self) -> dict[str, Array]:
        """The current values of the fields that are searched for."""
        return {name: np.array(getattr(self.current, name), float) for name in self.given._free_shape()}

    @property
    def shares(self) -> Array:
        """Where the current shape lies along each axis. The axes come last, after any columns."""
        return np.transpose([axis.share(getattr(self.current, axis.name)) for axis in self.axes])

    @property
    def fingerprint(self) -> tuple[Any, ...]:
        """Equal for families that are equal at every shape. Their other fields, and dt, show in the values at one."""
        return _fingerprint(self.given, self.axes, self.dt, self.continuous)

    def near_white(self) -> "NoiseModel":
        return replace(self, current=self.current._near_white(self.dt))

    @property
    def at_bounds(self) -> list[Axis]:
        """The axes on which the estimate has stopped at an end."""
        return [axis for k, axis in enumerate(self.axes) if np.abs(self.shares[..., k] - 0.5).max() > 0.5 - 1e-9]

    def at(self, shares: Array) -> "NoiseModel":
        """Return the noise with the shape at these shares of its axes."""
        values = {
            axis.name: np.array([axis.value(share) for share in own]) if own.ndim else axis.value(own)
            for axis, own in zip(self.axes, np.moveaxis(shares, -1, 0), strict=True)
        }
        return replace(self, current=self.current._with(**values))

    def relaxing_in(self, rows: float | Array) -> "NoiseModel":
        """Return the noise with this relaxation time, if that is estimated."""
        if "timescale" not in self.shape:
            return self
        return replace(self, current=self.current._with(timescale=rows * self.dt))

    def held(self, shrinkage: float) -> "NoiseModel":
        """Return the noise with its shape taken as given and no error. A given scale is pulled to its diagonal."""
        given = self.given._with(**{name: getattr(self.current, name) for name in self.shape})._shrunk(shrinkage)
        return replace(self, given=given, current=given, axes=()).with_error(0.0)

    def for_series(self, n: int) -> "NoiseModel":
        """Return the same family and shape for n series. Any other number than its own needs a shape that all share."""
        return self if n == self.n else replace(self, n=n).with_error(0.0, self.estimates_error)

    def of_column(self, i: int) -> "NoiseModel":
        """Return a noise with the shape of column i's."""
        return replace(self, current=self.current._of_column(i))

    # Its formulas

    @property
    def variogram(self) -> Variogram:
        return self.current._variogram(self.dt)

    def variance(self, span: int) -> Array:
        return self.current._variance_at(span, self.dt)

    def growth(self, spans: Array) -> Array:
        """Return v up to a factor, for a shape that all columns share."""
        return self.current._tried(spans * self.dt)

    def growth_ratio(self, t: int, delta: int) -> Array:
        """Return v(t) / v(delta), as a number or entry by entry."""
        return self.current._growth_by_entry(t * self.dt) / self.current._growth_by_entry(delta * self.dt)

    def null_horizons(self, t: int, delta: int) -> dict[int, float]:
        """Return weights on horizons for which Σ weight v(horizon) = 0, whatever is unknown of the scale."""
        return self.current._null_horizons(t, delta, self.dt)

    def shortest_horizon(self, delta: int) -> int:
        """Return the least t at which the equation says anything about the drift."""
        return max(self.matrix_lags, delta) + 2 if self.matrix_lags and not self.fixes_variance else delta + 1

    def scalar_autocovariance(self, lags: int) -> Array:
        """Return r of each column's increments up to a factor, by lag and column. One column stands for all alike."""
        shape = self._shape_variogram
        lags = lags if shape.memory is None else shape.memory
        return shape.increment_curves(np.arange(lags + 1)) @ diagonals(shape.matrices)

    @property
    def _shape_variogram(self) -> Variogram:
        return self.current._with(cov=np.eye(self.n if self.is_per_column else 1))._variogram(self.dt)

    def variogram_with(self, r: Array) -> Variogram:
        """Return the variogram of this shape whose one-row increments have the autocovariances r."""
        if self.memory is not None:
            return Variogram.short_memory(r)
        return self.current._read_from(r, 1, self.dt, self.given)._variogram(self.dt)

    def read_from(self, r: Array, delta: int) -> "NoiseModel":
        """Return the noise with its scale, and any coefficients, read from its increments' autocovariance."""
        if self.fixes_variance:
            return self
        return replace(self, current=self.current._read_from(r, delta, self.dt, self.given))

    def neighbours(self, step: float, units: Array) -> Iterator[Variogram]:
        """Yield the variogram with each estimated number but the scale nudged in turn.

        `units` are those of a matrix that acts on the series.
        """
        for position in np.ndindex(self.shares.shape):
            shares = self.shares
            shares[position] += step if shares[position] < 0.5 else -step
            yield self.at(shares).variogram
        for name in self.given._free_coefficients():
            for position in np.ndindex(np.shape(getattr(self.current, name))):
                value = np.array(getattr(self.current, name))
                value[position] += step * units[position[-2:]]
                yield self.current._with(**{name: value})._variogram(self.dt)

    # As users and files see it

    def published(self) -> Noise:
        """Return a copy that shares no array with the model."""
        return self.current._with(**{k: v.copy() for k, v in vars(self.current).items() if isinstance(v, np.ndarray)})

    def dump(self) -> tuple[Any, Any]:
        """Return the noise as given and as fitted. A family is stored as itself: its class and fields are public."""
        given, current = (dict(vars(noise)) if self.is_verbatim else noise for noise in (self.given, self.current))
        return given, current

    @classmethod
    def load(cls, given: Any, current: Any, n: int, dt: float, continuous: bool) -> "NoiseModel":
        given, current = (KnownNoise(**noise) if isinstance(noise, dict) else noise for noise in (given, current))
        axes = tuple(given._axis(name, dt) for name in given._free_shape())
        return cls(given, current, n, dt, continuous, axes, np.zeros(n))


@lru_cache(maxsize=64)
def _fingerprint(given: Noise, axes: tuple[Axis, ...], dt: float, continuous: bool) -> tuple[Any, ...]:
    """`given` is our own copy and never changes, so it is known again by its identity."""
    if given._memory():
        return type(given), given._memory()
    family = NoiseModel(given, given, 1, dt, continuous, axes, np.zeros(1))
    probe = (family.at(np.full(len(axes), 0.37)) if axes else family).scalar_autocovariance(8)
    return type(given), axes, continuous, probe.tobytes()


_NAMED = {"white": WhiteNoise, "fractional": FractionalNoise, "red": RedNoise, "two_scale": TwoScaleNoise}
