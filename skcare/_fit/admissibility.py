"""Whether the paper's equation singles out the drift at a horizon.

With v(t) known, the drift is the only positive root when C and D are positive definite. Otherwise the
equation may have a second one, and nothing at that horizon tells which is right.
"""

import numpy as np

from skcare._base import is_positive_definite
from skcare._data import Sample, Settings
from skcare._fit.symmetric import riccati_equation
from skcare._noise import NoiseModel

_STANDARD_ERRORS = 4
_WIDEST_MARGIN = 0.25  # at the efficient horizon D is over half of V, so a short sample still leaves room


def is_admissible(sample: Sample, noise: NoiseModel, t: int, settings: Settings) -> bool:
    """Say whether C and D are positive definite beyond chance. An equation without a known v always passes."""
    if not noise.fixes_variance or not settings.structure.is_tied:
        return True
    _, C, D = riccati_equation(sample.gamma, noise, t, settings)
    # D is v less the variance V of a change over t, whose relative error is about √((t + 2) / T).
    V = noise.variance(t) - D
    D = D - V * min(_STANDARD_ERRORS * np.sqrt((t + 2) / sample.n_rows), _WIDEST_MARGIN)
    return all(is_positive_definite(settings.structure.within(M)) for M in (C, D))


def first_admissible(sample: Sample, noise: NoiseModel, t: int, longest: int, settings: Settings) -> int | None:
    while t <= longest:
        try:
            if is_admissible(sample, noise, t, settings):
                return t
        except LookupError:  # a table of v(t) has ended
            break
        t += 1 + t // 8
    return None
