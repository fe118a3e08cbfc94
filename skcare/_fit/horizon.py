"""The choice of the horizon t."""

import math

import numpy as np

from skcare._base import Array, eigenvalues
from skcare._data import Sample, Settings
from skcare._fit.admissibility import first_admissible
from skcare._fit.drift import solve_drift
from skcare._likelihood import MOST_INSTRUMENTS, regress, regress_sample
from skcare._noise import NoiseModel
from skcare._process import transition

_FEWEST_LAGS = 32  # of a whitening filter
_WORTH_A_CHANGE = 1.2  # the horizon is lengthened only if the root asks for more than this multiple of it


def efficient_horizon(sample: Sample, noise: NoiseModel, settings: Settings) -> int:
    """Return the admissible t of least variance, or if none is admissible the one that would be."""
    t = _least_variance(_pilot_poles(sample, noise, settings), sample, noise, settings)
    longest = max(t, int(min(sample.lags, sample.n_rows / 4)))
    admissible = first_admissible(sample, noise, t, longest, settings)
    if admissible is None or (admissible == t and not noise.is_verbatim):
        return t
    # The pilot's poles are unreliable: their horizon was not admissible, or a given v(t) was treated as white noise.
    # So choose t again from the root's own poles, until they ask for no longer a horizon.
    while admissible is not None:
        t = admissible
        phi = transition(solve_drift(sample, noise, admissible, settings).drift, settings.continuous)
        wanted = _least_variance(np.linalg.eigvalsh(phi), sample, noise, settings)
        if wanted <= _WORTH_A_CHANGE * t:
            break
        admissible = first_admissible(sample, noise, wanted, longest, settings)
    return t


def _least_variance(poles: Array, sample: Sample, noise: NoiseModel, settings: Settings) -> int:
    """Return the t of least variance if the model is right.

    By Bartlett's formula for one series, that is close to 6 (0.85 - hurst) relaxation times.
    The loss of efficiency grows like t / time above it and like time / t below, and the
    relaxation time used here minimizes the sum of those losses over the modes.
    """
    shortest = noise.shortest_horizon(settings.delta)
    slowest = math.exp(-1 / min(sample.n_rows, 1e9))
    rates = -np.log(np.minimum(np.maximum(poles, 0.05), slowest))
    if settings.structure.is_tied:
        mean_hurst = float(noise.hurst.sum()) / noise.hurst.size
        multiple = max(6 * (0.85 - mean_hurst), 0.3)
        relaxation_time = math.sqrt((1 / rates).sum() / rates.sum())
        t = round(shortest - 1 + multiple * relaxation_time)
    elif noise.memory is not None:
        t = noise.memory + MOST_INSTRUMENTS if noise.memory else shortest
    else:  # the length of the whitening filter, which only gains by being longer
        t = round(max(_FEWEST_LAGS, 10 / rates.min()))
    return int(max(shortest, min(t, sample.lags, sample.n_rows / 4)))


def _pilot_poles(sample: Sample, noise: NoiseModel, settings: Settings) -> Array:
    order = 0 if noise.is_verbatim else sample.filter_order  # v may be known at a few horizons only
    if settings.structure.by_column:
        return np.ravel([regress(sample.column(i).gamma, noise.of_column(i), order).phi for i in range(sample.n)])
    poles = eigenvalues(regress_sample(sample, noise, order).phi)
    return poles.real if settings.structure.is_tied else np.abs(poles)
