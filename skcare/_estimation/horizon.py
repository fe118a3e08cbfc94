"""The choice of t, and of how many lags to keep."""

import numpy as np

from skcare._base import Array, most_lags
from skcare._estimation.likelihood import MAX_FILTER_ORDER, filter_order
from skcare._estimation.regression import MOST_INSTRUMENTS, regress
from skcare._estimation.settings import Settings, lags_needed, shortest_horizon
from skcare._noise import KnownNoise, MovingAverageNoise, Noise, WhiteNoise

_MOST_LAGS, _FEWEST_LAGS = 1024, 32
_LAG_BUDGET = 2**18  # numbers in γ


def lags_to_keep(n: int, settings: Settings) -> int:
    """Return the last lag to accumulate. It ignores the number of rows, so that a stream can be fitted."""
    wanted = min(max(_LAG_BUDGET // n**2, _FEWEST_LAGS), _MOST_LAGS)
    wanted = max(wanted, 4 * lags_needed(settings)) if settings.t is None else min(wanted, MAX_FILTER_ORDER + 2)
    return int(max(min(wanted, most_lags(n)), lags_needed(settings)))


def efficient_horizon(gamma: Array, noise: Noise, n_rows: float, settings: Settings) -> int:
    """Return the t of least variance if the model is right.

    By Bartlett's formula for one series, that is close to 6 (0.85 - hurst) relaxation times.
    The loss of efficiency grows like t / time above it and like time / t below, and the
    relaxation time used here minimizes the sum of those losses over the modes.
    """
    shortest = shortest_horizon(noise, settings.delta)
    shape = WhiteNoise() if isinstance(noise, KnownNoise) else noise
    rates = -np.log(_pilot_poles(gamma, shape, n_rows, settings).clip(0.05, np.exp(-1 / min(n_rows, 1e9))))
    if settings.structure != "general":
        multiple = max(6 * (0.85 - np.mean(getattr(noise, "hurst", 0.5))), 0.3)
        t = round(shortest - 1 + multiple * np.sqrt((1 / rates).sum() / rates.sum()))
    elif isinstance(noise, WhiteNoise | MovingAverageNoise):
        t = noise.q + MOST_INSTRUMENTS if isinstance(noise, MovingAverageNoise) else shortest
    else:  # the length of the whitening filter, which only gains by being longer
        t = round(max(_FEWEST_LAGS, 10 / rates.min()))
    return int(max(shortest, min(t, len(gamma) - 1, n_rows / 4)))


def _pilot_poles(gamma: Array, noise: Noise, n_rows: float, settings: Settings) -> Array:
    order = filter_order(len(gamma) - 1, n_rows)
    if settings.diagonal:
        own = [(gamma[:, i, i, None, None], noise._of_column(i)) for i in range(gamma.shape[1])]
        return np.ravel([regress(*column, order, settings.dt).phi for column in own])
    poles = np.linalg.eigvals(regress(gamma, noise, order, settings.dt).phi)
    return np.abs(poles) if settings.structure == "general" else poles.real


def long_horizon(gamma: Array, n_rows: float) -> int:
    """Return the t that suits a series which no model fits exactly: it ties the drift to the long-run variance."""
    return int(min(n_rows / 20, len(gamma) - 1))
