"""Draws that have the sampling covariance of γ, so that the matrix itself is never formed.

Reweighting the sample by a slow cosine moves γ as much as drawing a new sample would, and
different cosines do so nearly independently. Averaging their squares is the equal-weighted
cosine estimator of a long-run variance. It assumes nothing of the noise's distribution,
and with k cosines a studentized error follows Student's t with k degrees of freedom.

Where there are many recordings, the cosines run over whole ones, in shuffled order.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from skcare._base import BLOCK_VALUES, NUDGE, Array, Recordings, in_blocks
from skcare._moments import Mean, Totals, centred_autocovariance, pairs_ending_in, pooled_totals

FEWEST_COSINES, FEWEST_RECORDINGS = 4, 16
_BLOCKS_PER_COSINE = 3


def autocovariance_deviations(X: Recordings, by_recording: bool, lags: int, count: int) -> Iterator[Array]:
    """Yield up to `count` deviations of γ(0..lags); fewer if they would take too much memory."""
    X = (mean := Mean.of(X, by_recording)).centred(X)
    if len(gamma := centred_autocovariance(whole := pooled_totals(X, lags), mean, lags)) <= lags:
        raise ValueError(f"X has no pair of observed rows {whole.reach()} apart. Pass the training series.")
    size = sum(sums.size for sums in vars(whole).values())
    count = max(FEWEST_COSINES, min(count, 8 * BLOCK_VALUES // size))
    units = len(X) if len(X) >= FEWEST_RECORDINGS else len(X.values)
    n_blocks, shuffled = min(_BLOCKS_PER_COSINE * count, units), np.random.default_rng(0).permutation(len(X))
    edges = np.linspace(0, units, n_blocks + 1).round().astype(int)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, count + 1), edges[1:] + edges[:-1]) / (2 * units))

    def block(start: int, stop: int) -> Iterator[Totals]:
        if len(X) >= FEWEST_RECORDINGS:
            yield pooled_totals(X.chosen(shuffled[start:stop]), lags)
            return
        for first, rows in zip(X.starts, X, strict=True):
            if first < stop and start < first + len(rows):
                yield pairs_ending_in(rows, max(start - first, 0), stop - first, lags, 0 * mean.origin)

    nothing = whole.plus(whole, weight=-1)
    weighted = {name: np.zeros((count, *value.shape)) for name, value in vars(whole).items()}
    for batch in in_blocks(np.arange(n_blocks), size):
        blocks = [reduce(Totals.plus, block(edges[k], edges[k + 1]), nothing) for k in batch]
        for name, sums in weighted.items():
            sums += np.tensordot(cosines[:, batch], [getattr(block, name) for block in blocks], 1)
    for cosine in range(count):
        change = Totals(**{name: sums[cosine] for name, sums in weighted.items()})
        yield (centred_autocovariance(whole.plus(change, weight=NUDGE), mean, lags) - gamma) / NUDGE
