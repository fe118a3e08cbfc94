"""Draws that have the sampling covariance of γ, so that the matrix itself is never formed.

Reweighting the sample by a slow cosine moves γ as much as drawing a new sample would, and
different cosines do so nearly independently. Averaging their squares is the equal-weighted
cosine estimator of a long-run variance (Lazarus, Lewis, Stock and Watson, 2018). It assumes nothing of the noise's law,
and with k cosines a studentized error follows Student's t with k degrees of freedom.

Where there are many recordings, the cosines run over whole ones, in shuffled order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from skcare._base import BLOCK_VALUES, NUDGE, Array, Recordings, in_blocks
from skcare._data import PairSums, SampleMean, Sharing, centred_autocovariance, pair_sums_of_recordings, pairs_by_block

FEWEST_COSINES, FEWEST_RECORDINGS = 4, 16
_BLOCKS_PER_COSINE = 3


def autocovariance_deviations(X: Recordings, sharing: Sharing, lags: int, count: int) -> Iterator[Array]:
    """Yield up to `count` deviations of γ(0..lags); fewer if they would take too much memory."""
    mean = SampleMean.of(X, sharing)
    X = mean.centred(X)
    total = replace(pair_sums_of_recordings(X, lags), complete=None)
    gamma = centred_autocovariance(total, mean, lags)
    if len(gamma) <= lags:
        raise ValueError(f"X has no pair of observed rows {total.reach()} apart. Pass the training series.")
    size = sum(sums.size for sums in total.arrays)
    count = max(FEWEST_COSINES, min(count, 8 * BLOCK_VALUES // size))
    units = len(X) if len(X) >= FEWEST_RECORDINGS else len(X.values)
    n_blocks = min(_BLOCKS_PER_COSINE * count, units)
    edges = np.linspace(0, units, n_blocks + 1).round().astype(int)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, count + 1), edges[1:] + edges[:-1]) / (2 * units))
    blocks = _blocks(X, edges, lags)
    weighted = [np.zeros((count, *sums.shape)) for sums in total.arrays]
    for batch in in_blocks(np.arange(n_blocks), size):
        by_field = zip(*(block.arrays for block in islice(blocks, len(batch))), strict=True)
        for sums, parts in zip(weighted, by_field, strict=True):
            stacked = np.zeros((len(batch), *sums.shape[1:]))
            for place, part in zip(stacked, parts, strict=True):  # where the whole has no gaps, one entry tells all
                place[: len(part)] = part[:, : place.shape[1], : place.shape[2]]
            sums += np.tensordot(cosines[:, batch], stacked, 1)
    for change in map(PairSums, *weighted):
        yield (centred_autocovariance(total.plus(change, weight=NUDGE), mean, lags) - gamma) / NUDGE


def _blocks(X: Recordings, edges: Array, lags: int) -> Iterator[PairSums]:
    """Yield the totals between the edges, which count recordings if there are many, and otherwise rows."""
    if len(X) >= FEWEST_RECORDINGS:
        shuffled = np.random.default_rng(0).permutation(len(X))
        return (pair_sums_of_recordings(X.chosen(shuffled[start:stop]), lags) for start, stop in pairwise(edges))
    # As one series, in which no pair spans the pause from one recording to the next.
    rows = X if len(X) == 1 else X.continued_by(Recordings.blank(np.full(len(X), lags), X.values.shape[1]))
    return pairs_by_block(rows.values, edges + lags * X.starts[1:].searchsorted(edges, "right"), lags)
