"""Draws that have the sampling covariance of γ, so that the matrix itself is never formed.

Reweighting the sample by a slow cosine moves γ as much as drawing a new sample would, and
different cosines do so nearly independently. Averaging their squares is the equal-weighted
cosine estimator of a long-run variance. It assumes nothing of the noise's distribution,
and with k cosines a studentized error follows Student's t with k degrees of freedom.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from skcare._base import Array
from skcare._moments import Totals, pair_totals, pairs_ending_in

FEWEST_COSINES = 4
_BLOCKS_PER_COSINE = 3
_MAX_VALUES = 2**24
_BATCH = 16
_NUDGE = 1e-5


def autocovariance_deviations(X: Array, mean: Array, lags: int, count: int) -> Iterator[Array]:
    """Yield up to `count` deviations of γ(0..lags); fewer if they would take too much memory."""
    whole = pair_totals(X, lags, mean)
    if whole.reach() <= lags:
        raise ValueError(f"X has no pair of observed rows {whole.reach()} apart. Pass the training series.")
    count = max(FEWEST_COSINES, min(count, _MAX_VALUES // sum(sums.size for sums in vars(whole).values())))
    n_blocks = min(_BLOCKS_PER_COSINE * count, len(X))
    edges = np.linspace(0, len(X), n_blocks + 1).round().astype(int)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, count + 1), edges[1:] + edges[:-1]) / (2 * len(X)))
    nothing = whole.plus(whole, weight=-1)
    weighted = {name: np.zeros((count, *value.shape)) for name, value in vars(whole).items()}
    for first in range(0, n_blocks, _BATCH):
        bounds = pairwise(edges[first : first + _BATCH + 1])
        blocks = [nothing.plus(pairs_ending_in(X, start, stop, lags, mean)) for start, stop in bounds]
        for name, sums in weighted.items():
            sums += np.tensordot(cosines[:, first : first + _BATCH], [getattr(block, name) for block in blocks], 1)
    gamma = whole.autocovariance()
    for cosine in range(count):
        change = Totals(**{name: sums[cosine] for name, sums in weighted.items()})
        yield (whole.plus(change, weight=_NUDGE).autocovariance() - gamma) / _NUDGE
