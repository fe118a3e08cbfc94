"""The likelihood of short recordings, from their pooled γ.

Whittle's needs many more lags than the noise has memory. Here each row is conditioned on just the rows that its
recording has before it, with the distant ones averaged in groups.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from skcare._base import Array, diagonals, symmetric_part, transposed, whitening
from skcare._data import Sample
from skcare._likelihood.base import Candidate
from skcare._likelihood.conditional import ConditionalLikelihood, pair_weights, sensitivity
from skcare._process import Process, Structure

_GROWTH = 1.45  # of the groups' reach


class RecordingsLikelihood(ConditionalLikelihood):
    def __init__(self, sample: Sample, structure: Structure) -> None:
        super().__init__(sample, structure)
        lengths, numbers, _, _ = sample.mean.by_span
        self._averages, edges = _groups(int(min(sample.seen_lags(sample.lags), lengths.max() - 1)))
        self._lags = int(edges[-1])
        # A stack for each number of groups that a row can have behind it. The row itself comes last.
        rows = -np.diff(np.subtract.outer(lengths, edges).clip(0).T @ numbers, append=0)
        rows *= self.n_rows / rows.sum()
        rows[0] *= not sample.mean.is_free  # a first row only fixes its recording's level
        present = np.tri(len(edges), k=-1, dtype=bool) | (np.arange(len(edges)) == len(edges) - 1)
        self._present = present.repeat(self.size, axis=1)
        self._weights = rows[:, None] * np.ones(self.size)
        self._pairs = pair_weights(self._weights, self._present.shape[1])
        self._gamma = self.blocks(sample.gamma[: self._lags + 1])
        self._scatter = [self._covariances(sample.mean.integrated_out(gamma).ravel()) for gamma in self._gamma]

    def table(self, block: int, process: Process) -> Array:
        return self.tables_near(block, [process])[0]

    def tables_near(self, block: int, processes: Sequence[Process]) -> Array:
        return self.sample.mean.expected(processes, self.sample.n_rows, self._lags).reshape(len(processes), -1)

    def deviance(self, block: int, table: Array, roughly: bool = False) -> float:
        filters, products = self._innovations(block, table)
        terms = diagonals(products[..., -self.size :]).clip(0) - 2 * np.log(diagonals(filters)[:, -self.size :])
        return float(np.vdot(self._weights, terms))

    def slopes(self, block: int, table: Array, changes: Array) -> tuple[Array, Array]:
        filters, products = self._innovations(block, table)
        moved = self._covariances(changes)
        gradient = np.tensordot(moved, sensitivity(filters, self._pairs, products).sum(axis=0))
        whitened = filters[:, -self.size :] @ moved[:, None] @ transposed(filters) * np.sqrt(self._pairs)
        return gradient, np.tensordot(whitened, whitened, ((1, 2, 3), (1, 2, 3)))

    def goodness_of_fit(self, candidate: Candidate) -> tuple[float, float] | None:
        """Innovations should be uncorrelated with each group. Gaps add a noise that this cannot tell from misfit."""
        if self.sample.paired <= 0.99:
            return None
        statistic = 0.0
        terms = 0
        counts = self._weights[:, :1] * self._present
        for block, table in enumerate(self.tables(candidate)):
            products = self._innovations(block, table)[1]
            sums = np.einsum("sk,sik->ik", counts, products)[:, : -self.size]
            statistic = statistic + (sums**2 / counts.sum(axis=0)[: -self.size]).sum()
            terms = terms + sums.size
        return statistic, terms

    def _scale_for(self, block: int, unit: Process, error: Array) -> Array:
        gamma = self._gamma[block]
        model = unit.autocovariance(1).ravel()
        change = symmetric_part(gamma[0] - gamma[1])
        return (change - np.diag(np.minimum(error, 0.9 * np.diag(change)))) / (model[0] - model[1])

    def _covariances(self, tables: Array) -> Array:
        d = self.size
        size = self._present.shape[1]
        half = (self._averages @ tables.reshape(*tables.shape[:-1], -1, d * d)).reshape(-1, *2 * [size // d], d, d)
        half = half.swapaxes(2, 3).reshape(*tables.shape[:-1], size, size)
        return half + transposed(half)

    def _innovations(self, block: int, table: Array) -> tuple[Array, Array]:
        both = self._present[:, :, None] & self._present[:, None]
        filters = whitening(np.where(both, self._covariances(table), np.eye(both.shape[1]))) * both
        return filters, filters[:, -self.size :] @ self._scatter[block] @ transposed(filters)


@lru_cache(maxsize=16)
def _groups(lags: int) -> tuple[Array, Array]:
    """Return the weight of each lag in each pair of groups, with lag 0 halved; and how far back each group reaches."""
    edges = [0]
    while edges[-1] < lags:
        edges.append(min(max(edges[-1] + 1, int(_GROWTH * edges[-1])), lags))
    first = np.append(np.add(edges[:-1], 1), 0)
    last = np.append(edges[1:], 0)
    lag = np.arange(lags + 1)
    starts = np.maximum(first[:, None, None], first[:, None] - lag)
    stops = np.minimum(last[:, None, None], last[:, None] - lag)
    weights = (stops - starts + 1.0).clip(0)
    sizes = last - first + 1
    weights[..., 0] /= 2
    return (weights / np.outer(sizes, sizes)[..., None]).reshape(-1, lags + 1), np.array(edges)
