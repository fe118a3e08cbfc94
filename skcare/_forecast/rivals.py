"""The rivals of the fitted process: what else one series may be, as far as a forecast is concerned.

A rival is a sum of independent parts: a drift with its noise, perhaps a slope, and perhaps a season that evolves. Each
part has a closed-form semivariance at any lag. The unit root and the slope are given such slow rates that they never
show, so every rival is a stationary process, and the usual conditioning serves.

The priors were chosen on the M3 competition's series.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from skcare._base import Array
from skcare._process import Process

UNIT_ROOT = 1 - 1e-5
SLOPES = {0.0: 0.4, 0.03: 0.3, 0.3: 0.27, 30.0: 0.03}  # a slope's variance over a change's, and its probability
_SEASONS = {
    (0.1, 1.0): 1,
    (1, 1.0): 1,
    (10, 1.0): 1,
    (300, 1.0): 0.3,
    (1, 0.98): 1,
    (10, 0.98): 1,
    (50, 0.98): 1,
    (3, 0.9): 0.5,
}
_SEASONAL = 0.7  # the probability of a season. Each has a variance as above, and a correlation one period apart.
_POLES = {0.3: 0.1, 0.7: 0.1, 0.88: 0.1, 0.96: 0.1, UNIT_ROOT: 0.6}

# A part is its two poles. The second is that of a red noise, and 0 for a white one.
_ERROR = (0.0, 0.0)
_FAST, _RED, _DAMPED = (0.5, 0.85), (0.1, 0.4), (0.8, 0.95)
_PARTS = [
    _ERROR,
    *((pole, 0.0) for pole in (*_POLES, *_FAST)),
    *((pole, red) for pole in _POLES for red in _RED if red < pole),
    *((UNIT_ROOT, red) for red in _DAMPED),
]
SLOPE = len(_PARTS)  # its place among the parts; those of a season follow
_KEPT = sorted({kept for _, kept in _SEASONS})
N_PARTS = SLOPE + 1 + len(_KEPT)
_SLOPE_LASTS = 1500  # rows. With more, its variance would swamp the other parts in rounding.
_FAR = 1e9  # a lag at which nothing is left


def semivariances(lags: Array, period: float) -> Array:
    """Return each part's, along a new first axis. A change has a variance of 1, and so has the season."""
    found = [_semivariance(lags, *part) / (2 * _semivariance(np.ones(()), *part)) for part in _PARTS]
    found.append(-(_SLOPE_LASTS**2) * np.expm1(-((lags / _SLOPE_LASTS) ** 2) / 2))
    harmonics = np.arange(1, int(period / 2) + 1)
    pattern = sum(np.cos(2 * np.pi * k / period * lags) for k in harmonics) / max(len(harmonics), 1)
    found += [(1 - pattern * min(kept, UNIT_ROOT) ** (lags / max(period, 1))) * bool(period) for kept in _KEPT]
    return np.array(found)


def autocovariances(lags: Array, period: float) -> Array:
    parts = semivariances(np.append(lags, _FAR), period)
    return parts[:, -1:] - parts[:, :-1]


def _semivariance(lags: Array, pole: float, red: float) -> Array:
    def relaxing(pole: float) -> Array:
        return np.expm1(np.log(pole) * lags) / np.log(pole)

    if not pole:
        return 1.0 * (lags > 0)
    return relaxing(pole) - (relaxing(red) if red else 0)


@cache
def noises(is_white: bool) -> tuple[Array, Array, Array]:
    """Return each drift and noise as weights on the parts, whether it has the unit root, and its log prior."""
    found = []
    for pole, probability in _POLES.items():
        shapes = [({(pole, 0.0): 1.0}, 2.0)] + ([] if is_white else _coloured(pole))
        total = sum(odds for _, odds in shapes)
        for sizes, odds in shapes:
            weights = np.zeros(N_PARTS)
            weights[[*map(_PARTS.index, sizes)]] = [*sizes.values()]
            found.append((weights / weights.sum(), pole == UNIT_ROOT, np.log(probability * odds / total)))
    weights, has_unit_root, log_prior = map(np.array, zip(*found, strict=True))
    return weights, has_unit_root, log_prior


def _coloured(pole: float) -> list[tuple[dict[tuple[float, float], float], float]]:
    """Return the size of each part, and the odds beside white noise's 2."""
    drift = (pole, 0.0)
    shapes = [({drift: 1.0, _ERROR: size}, 0.4) for size in (0.5, 2, 8, 32, 128)]
    shapes += [({(pole, red): 1.0}, 0.3) for red in _RED if red < pole]
    if pole > 0.9:  # a slow part, a fast one and an error together act as long memory does
        parts = [{drift: 1.0, (fast, 0.0): size} for fast in _FAST for size in (1, 6)]
        shapes += [({**each, _ERROR: error * sum(each.values())}, 0.1) for each in parts for error in (0, 1, 5)]
    if pole == UNIT_ROOT:  # a slope that fades
        parts = [{drift: 1.0, (pole, red): size} for red in _DAMPED for size in (0.1, 1)]
        shapes += [({**each, _ERROR: error}, 0.15) for each in parts for error in (0, 2, 18)]
    return shapes


def seasons(period: float) -> tuple[Array, Array]:
    """Return each season as weights on the parts, and its log prior. The first is none."""
    if not period:
        return np.zeros((1, N_PARTS)), np.zeros(1)
    weights = [np.zeros(N_PARTS)] + [size * np.eye(N_PARTS)[SLOPE + 1 + _KEPT.index(kept)] for size, kept in _SEASONS]
    odds = np.array([*_SEASONS.values()])
    return np.array(weights), np.log(np.append(1 - _SEASONAL, _SEASONAL * odds / odds.sum()))


@dataclass(frozen=True, kw_only=True)
class Rival(Process):
    """The fitted process, in which some combinations of the columns follow rivals instead."""

    kept: Array  # the map that takes those combinations out of the columns
    loadings: Array  # by column and combination
    weights: Array  # by combination and part
    levels: Array  # the variance of each one's level
    period: float

    def autocovariance(self, lags: int) -> Array:
        return self._with_rivals(super().autocovariance(lags) if self.kept.any() else None, np.arange(lags + 1.0))

    def autocovariance_at(self, lags: Array) -> Array:
        return self._with_rivals(super().autocovariance_at(lags) if self.kept.any() else None, lags)

    def _with_rivals(self, of_fit: Array | None, lags: Array) -> Array:
        own = self.weights @ autocovariances(lags, self.period) + self.levels[:, None]
        gamma = (self.loadings * own.T[:, None]) @ self.loadings.T
        return gamma if of_fit is None else gamma + self.kept @ of_fit @ self.kept.T
