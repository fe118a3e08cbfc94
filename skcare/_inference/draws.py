"""The one set of draws behind every interval and test, and how quantiles and tails are read from it."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from skcare._base import Array
from skcare._noise import NoiseModel

_TAIL_SCORES = np.array([1.3, 2.5])  # past the second, a tail goes on as a normal one does between the two


class Draws(NamedTuple):
    """Errors that an estimate might have had, one per first index, in rows. The estimate less an error is a draw."""

    drift: Array
    rates: Array  # the slowest mode first
    noise: Array  # of `parameters_of`
    dof: int | None  # of Student's t for linearized draws; otherwise None
    # By mode, −2 log of the likelihood ratio against a unit root, and against no memory at all; if they are known.
    end_statistics: Array | None = None


def parameters_of(noise: NoiseModel) -> Array:
    """Return the fields that were searched for, end to end, and then the variances of the measurement error."""
    return np.concatenate([*map(np.ravel, noise.shape.values()), noise.error])


def even_normals(count: int, width: int) -> Array:
    """Return seeded normal vectors that fill space evenly (Sobol', 1967), so that quantiles wobble less."""
    uniform = stats.qmc.Sobol(width, seed=0).random_base2(int(np.ceil(np.log2(max(count, 1)))))
    return special.ndtri(uniform[:count].clip(1e-9, 1 - 1e-9))


def upper_quantile(values: Array, score: float) -> Array:
    """Return the quantile, along the first axis, that lies this many standard deviations up in a normal law."""
    if score <= _TAIL_SCORES[1]:
        return np.quantile(values, special.ndtr(score), axis=0, method="weibull")
    inner, outer = (upper_quantile(values, each) for each in _TAIL_SCORES)
    return outer + (outer - inner) * (score - _TAIL_SCORES[1]) / np.ptp(_TAIL_SCORES)


def score_of_zero(values: Array) -> float:
    """Return how many standard deviations a central interval must span to reach zero. It has no ceiling."""
    values = values if np.median(values) < 0 else -values
    inner, outer = (float(upper_quantile(values, each)) for each in _TAIL_SCORES)
    if outer < 0:
        return float(_TAIL_SCORES[1] - outer * np.ptp(_TAIL_SCORES) / max(outer - inner, 1e-100))
    level = np.interp(0, np.sort(values), np.arange(1, len(values) + 1) / (len(values) + 1))
    return float(special.ndtri(level))
