"""The slowly wandering level that forecasts allow for.

Real series shift their level in ways that a fitted model does not expect, and a forecast
that trusts the sample mean then errs for long stretches. Adding a slow component to γ makes
the best linear predictor estimate the level from its window. The component fades over a few
hundred rows, so long forecasts still return to the mean.
"""

import numpy as np

from skcare._base import Array, diagonals, lift_eigenvalues, variance_of_sum
from skcare._prediction.projection import error_covariance
from skcare._process import Process

_TIME_SCALE = 150
_AVERAGING_ROWS = 60
_SIZES = (0.0, 0.1, 0.3, 1.0, 3.0)
_STEPS = (1, 5, 20)
_MIN_ROWS = 100
_CHANCE_GAIN = 10  # under a right model, rows × gain seldom exceeds this


def level_autocovariance(level: Array, lags: int) -> Array:
    """Return a Matérn covariance. It is smooth at zero, so it leaves the short-run variance alone."""
    distance = np.arange(lags + 1)[:, None, None] / _TIME_SCALE
    return (1 + distance) * np.exp(-distance) * level


def choose_level(process: Process, sample: Array, n_rows: float, window: int) -> Array:
    """Return the level's covariance: the multiple of that of long averages which forecasts best in sample."""
    window = int(min(window, len(sample) - _STEPS[-1], n_rows / 4))
    if n_rows < _MIN_ROWS or window < 2:
        return np.zeros_like(sample[0])
    model = process.autocovariance(window + _STEPS[-1])
    span = int(min(_AVERAGING_ROWS, n_rows / 10, len(sample)))
    slow = lift_eigenvalues(variance_of_sum(sample, span) / span**2, 1e-9)

    def cost(size: float) -> float:
        belief = model + level_autocovariance(size * slow, len(model) - 1)
        errors = diagonals(error_covariance(belief, sample, window, _STEPS))
        return float(np.log(errors).mean() + (size > 0) * _CHANCE_GAIN / n_rows) if (errors > 0).all() else np.inf

    return min(_SIZES, key=cost) * slow
