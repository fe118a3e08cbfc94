"""The spectra that a series may have about its mean, with their prior.

A term of the mean must beat all of them, the random walk too. They are a coarse version of the posterior's cells, which
is enough to choose a term, and far quicker.
"""

from functools import lru_cache

import numpy as np

from skcare._base import Array

# The pole of the drift, by its relaxation time in rows. Beyond the last it cannot be told from the unit root.
POLES = np.array([0, *np.exp(-1 / np.geomspace(0.8, 50, 7)), 1])
_UNIT_ROOT = 0.3  # its prior probability
_FRACTIONS = {-0.3: 0.3, -0.15: 0.3, 0.15: 0.3, 0.3: 0.15}  # Hurst index less 1/2, and its odds beside white noise's 2
_REDNESSES = {0.3: 0.6, 0.6: 0.3, 0.85: 0.1}  # the pole of a red noise, and its odds
_ERRORS = (0.5, 3, 20, 150)  # the variance of a faster part, over that of the shocks
_FAST_POLES = {0.0: 0.2, 0.6: 0.05}  # the pole of that part, and the odds of each of its sizes
# By noise, whether the drift's shocks are most of a row's change. Elsewhere a large jump cannot well be one of them.
SHOCKS_SHOW = np.array(
    [True] * (1 + len(_FRACTIONS) + len(_REDNESSES)) + [size < 1 for size in _ERRORS for _ in _FAST_POLES]
)


def spectra_at(frequencies: Array) -> tuple[Array, Array]:
    """Return each spectrum at these angular frequencies, by pole and noise; and its log prior."""
    chords = 4 * np.sin(frequencies / 2) ** 2

    def gain(pole: Array | float) -> Array:
        return 1 / ((1 - pole) ** 2 + pole * chords)

    white = gain(POLES[:, None])
    shapes = [(white, 2.0)]
    shapes += [(white * chords**-fraction, odds) for fraction, odds in _FRACTIONS.items()]
    shapes += [(white * gain(pole), odds) for pole, odds in _REDNESSES.items()]
    shapes += [(white + size * gain(pole), odds) for size in _ERRORS for pole, odds in _FAST_POLES.items()]
    spectra, odds = zip(*shapes, strict=True)

    of_poles = np.where(POLES == 1, _UNIT_ROOT, (1 - _UNIT_ROOT) / (len(POLES) - 1))
    return np.stack(spectra, axis=1), np.log(np.outer(of_poles, odds) / sum(odds))


@lru_cache(maxsize=8)
def weights_of_cosines(count: int) -> tuple[Array, Array]:
    """Return the same as inverse deviations of the cosines of so many values. Each spectrum has a determinant of 1."""
    spectra, log_prior = spectra_at(np.pi * np.arange(1, count) / count)
    logs = np.log(spectra)
    return np.exp((logs.mean(axis=-1, keepdims=True) - logs) / 2), log_prior
