"""The prior of one mode: on its pole φ, on the family of its noise, and on that noise's shape.

The constants were chosen on simulated series of 60 to 100,000 rows, and on the first set of the real-noise benchmark.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from skcare._base import Array, remembered
from skcare._data import Sample, Settings
from skcare._noise import NoiseModel, Variogram
from skcare._posterior.exponentials import (
    Matching,
    Pairs,
    decays,
    moving_average,
    rates_and_spans,
    semivariances,
    swings,
)

# Each family's odds without a measurement error, and with one. Beside the last three an error is just another shape.
# A noise that relaxes loses about half of its odds, since it must be faster than the drift.
_ODDS = {
    "white noise": (2.0, 0.7),
    "fractional noise": (2.0, 0.3),
    "red noise": (1.5, 0.0),
    "two-scale noise": (0.6, 0.0),
    "MA(1) noise": (0.2, 0.0),
}
_SWINGS = (0.2, 0.1)  # the same for swings, within a range of frequencies that is about a quarter of all
_TURN_RANGE, _FASTEST_TURN = 3.0, 2.5  # that range, as a ratio; and radians in a row, beyond which a series alternates
_FEWEST_SWINGS, _SHALLOWEST = 4, 0.08  # in the sample; and the depth of the autocorrelation's trough
CURVES = {0.0: 0.7, 0.25: 0.2, 0.8: 0.1}  # the standard deviation of the curve on the log spectrum, and its probability
SHARED_NOISE = 0.7  # the probability that a mode has the noise that the others show
SWAPPED = 0.1  # the odds that such a noise is slower than the mode

# The powers of 1 − φ and of 1 + φ. At 1 the prior would be uniform in φ, and at 1/2 it would be Jeffreys'.
_SLOW_TAIL, _FAST_TAIL = 1.0, 0.75
_ALTERNATION = 2.5  # the log odds against it. With even odds, data that say little would average to no memory at all.
# Long memory beside a fast drift can mimic almost any slow drift, but a half-life is meant to tell of that slow decay.
_LONG_MEMORY = 9  # the log odds that a shape loses, per unit of its Hurst index above 1/2
_LEAST_EXPLAINED, _FAINTNESS = 0.15, 3  # below this share of the variance, a drift's odds fall by this power of it
_ERRORS = (0.1, 2000.0)  # the range of an error's variance, over the semivariance of the mode's own step
_LARGEST_MA = 0.95
_ALTERNATING = -0.3  # a pole that clearly is; a noise that relaxes cannot stand in for it
_MOST_SHAPES = 5000  # that a family remembers
_MATCHED = 8  # along each axis, the stretches of shapes that share a matching
_named: dict[tuple[Any, ...], "Family"] = {}


@dataclass(frozen=True, eq=False)
class Family:
    """Noises of one series. Shares of its axes, from 0 to 1, give a shape, and the prior is uniform in them."""

    noise: NoiseModel
    has_error: bool
    odds: float
    least_ma: float = -_LARGEST_MA
    is_named: bool = False
    fixed: Array | None = None  # v at the spans, if that alone is known of the noise
    shapes: dict[tuple[float, float], Array] = field(default_factory=dict)  # their terms, as far as they are known
    matchings: dict[tuple[float, float], Matching] = field(default_factory=dict)

    @property
    def n_axes(self) -> int:
        return 1 if self.noise.matrix_lags else len(self.noise.axes)

    @property
    def first_axis(self) -> str | None:
        return self.noise.axes[0].name if self.noise.axes else None

    def turns(self, firsts: Array) -> Array:
        """Return the angle by which each shape makes the series turn in a row."""
        return 0 * firsts

    def at(self, shares: Array, z: float = 0) -> NoiseModel:
        return self.noise.at(shares[: self.n_axes]) if self.noise.axes else self.noise

    def terms(self, first: float, second: float) -> Array:
        """Return the shape at these shares as a sum of exponentials."""
        if self.noise.matrix_lags:
            return moving_average(self.least_ma + first * (_LARGEST_MA - self.least_ma), self.noise.continuous)
        found = self.shapes.get((first, second))
        if found is None:
            if len(self.shapes) > _MOST_SHAPES:
                self.shapes.clear()
            near = (int(first * _MATCHED) + 0.5) / _MATCHED, (int(second * _MATCHED) + 0.5) / _MATCHED
            if near not in self.matchings:
                self.matchings[near] = Matching(self._growth(*near), self.noise.continuous)
            found = self.shapes[first, second] = self.matchings[near].coefficients(self._growth(first, second))
        return found

    def log_tilts(self, firsts: Array, z: Array) -> Array:
        """Return what the prior holds against each shape beside its pole."""
        # A colour that an alternating drift undoes looks like a measurement error, which is the plainer account.
        found = np.where(bool(self.noise.axes and not self.is_named) & (z < _ALTERNATING), -np.inf, 0)
        if self.first_axis == "hurst" and not self.is_named:
            found -= _LONG_MEMORY * (self.noise.axes[0].values(firsts) - 0.5).clip(0)
        return found

    def faster_shares(self, poles: Array) -> Array:
        """Return how far along the first axis the noise is faster than each pole.

        A noise that relaxes could swap roles with the drift, and by convention it is the faster of the two.
        """
        if not self._relaxes:
            return np.ones(len(poles))
        times = -self.noise.dt / np.log(poles.clip(1e-9))
        return np.where(poles < _ALTERNATING, 1, self.noise.axes[0].share(times))

    @cached_property
    def _relaxes(self) -> bool:
        return self.first_axis == "timescale" and bool(self.noise.near_white().relaxation)

    def _growth(self, first: float, second: float) -> Array:
        spans = rates_and_spans(self.noise.continuous)[1]
        if self.fixed is not None:
            return self.fixed
        return self.at(np.array([first, second])).growth(spans)


@dataclass(frozen=True, eq=False)
class Swings(Family):
    """One series that swings. Its axes are the log of its frequency, about a guess at it, and its smoothness."""

    guess: float = 1.0

    @classmethod
    def suggested_by(cls, sample: Sample, settings: Settings) -> list[Family]:
        """Return none unless the autocorrelation has a clear trough. Elsewhere they would only cost time."""
        longest = min(sample.n_rows / _FEWEST_SWINGS, sample.mean.spans.max())
        rho = sample.gamma[: int(longest / 2) + 1, 0, 0] / sample.gamma[0, 0, 0]
        crossing = int((rho < 0).argmax())
        trough = int(rho[: 3 * crossing + 1].argmin())
        by_chance = np.sqrt((2 * rho[:crossing] @ rho[:crossing] + 1) / sample.n_rows)  # Bartlett's standard error
        if trough < 2 or rho[trough] > -max(_SHALLOWEST, by_chance):
            return []
        errors = [each.has_error for each in default_families(settings, False) if each.noise.memory == 0]
        return [cls(settings.white, each, _SWINGS[each], guess=np.pi / trough) for each in errors]

    @property
    def n_axes(self) -> int:
        return 2

    def turns(self, firsts: Array) -> Array:
        return np.minimum(self.guess * _TURN_RANGE ** (firsts - 0.5), _FASTEST_TURN)

    def at(self, shares: Array, z: float = 0) -> NoiseModel:
        return self.noise.swinging(float(self.turns(shares[0])), -np.log(np.tanh(z)), _smoothness(shares[1]))

    def terms(self, first: float, second: float) -> Array:
        return swings(_smoothness(second), self.noise.continuous)

    def log_tilts(self, firsts: Array, z: Array) -> Array:
        """Swings that fade within a radian are no swings, but a red noise."""
        return np.where(np.tanh(z) > np.exp(-self.turns(firsts)), 0, -np.inf)


def _smoothness(share: float) -> float:
    """Real swings tend to be smooth, so the upper half of the range has the most room."""
    return 1 - 1.5 * (1 - share) ** 2


def default_families(settings: Settings, has_moving_average: bool) -> list[Family]:
    """Return the built-in noises, with a measurement error as the settings allow."""
    error = settings.measurement_error
    found = _built_in(settings.dt, settings.continuous, error is not True, error is True or isinstance(error, str))
    return [each for each in found if has_moving_average or not each.noise.matrix_lags]


def named_families(noise: NoiseModel, has_error: bool, of_mode: Callable[[], Variogram], n_rows: float) -> list[Family]:
    """Return a named noise's family, or none if it is no sum of exponentials. `of_mode` gives the mode's part."""
    if noise.axes or noise.matrix_lags or not (noise.is_verbatim or noise.is_per_column):
        family = Family(noise.for_series(1).with_error(0.0), has_error, 1.0, is_named=True)
        known = remembered(_named, (noise.fingerprint, noise.dt, noise.continuous), lambda: family)
        family = replace(family, shapes=known.shapes, matchings=known.matchings)
    else:  # a user's v may be dear far out, so beyond the sample it goes on as a power
        spans = rates_and_spans(noise.continuous)[1]
        v = of_mode().variance(spans[spans < max(n_rows, 4)]).ravel()
        with np.errstate(all="ignore"):
            power = np.log(v[-1] / v[-2]) / np.log(spans[len(v) - 1] / spans[len(v) - 2])
            v = np.append(v, v[-1] * (spans[len(v) :] / spans[len(v) - 1]) ** power)
        family = Family(noise.for_series(1), has_error, 1.0, fixed=v)
    with np.errstate(all="ignore"):
        is_matched = any(np.isfinite(family.terms(share, share)).all() for share in (0.25, 0.75))
    return [family] if is_matched else []


@lru_cache(maxsize=16)
def _built_in(dt: float, continuous: bool, without_error: bool, with_error: bool) -> list[Family]:
    found = []
    for noise in NoiseModel.built_in(1, dt, continuous):
        plain, noisy = _ODDS[noise.name]
        if without_error:  # a negative moving average is the same as an error
            found.append(Family(noise, False, plain, 0 if with_error else -_LARGEST_MA))
        if with_error and noisy:
            found.append(Family(noise, True, noisy))
    return found


def log_pole_prior(z: Array) -> Array:
    """Return the log density of z = artanh φ, up to a constant."""
    beta = -_SLOW_TAIL * np.logaddexp(0, 2 * z) - _FAST_TAIL * np.logaddexp(0, -2 * z)
    return beta + _ALTERNATION * np.tanh(2 * z).clip(max=0)


def error_ratios(shares: Array) -> Array:
    low, high = _ERRORS
    return low * (high / low) ** shares


def errors_and_faintness(pairs: Pairs, ratios: Array, n_rows: float, continuous: bool) -> tuple[Array, Array]:
    """Return the errors that have these ratios to a step; and the log prior of a drift that explains so little.

    A faint enough drift of any speed could hide behind an error or a fast noise. Its share is the correlation that is
    left within its half-life, over what white noise would leave. A mode that turns is judged by its envelope.
    """
    rates = pairs.rates.real
    near, places = np.unique((np.minimum(np.log(2) / rates, n_rows / 8) / 4).round().clip(1), return_inverse=True)
    lags = np.concatenate([[1], near, 16 * near])
    of_mode = decays(rates, lags)
    table = semivariances(
        pairs._replace(rates=rates), decays(rates_and_spans(continuous)[0], lags), of_mode, continuous
    )
    errors = table[:, 0] * ratios

    each, at = np.arange(len(table)), 1 + places[pairs.poles]
    left = 1 - (table[each, at] + errors) / (table[each, at + len(near)] + errors)
    under_white = 1 - of_mode[pairs.poles, at] / of_mode[pairs.poles, at + len(near)]
    return errors, _FAINTNESS * np.log((left / under_white.clip(1e-9) / _LEAST_EXPLAINED).clip(1e-3, 1))
