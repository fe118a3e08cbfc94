"""The likelihood of values at any times, each with any error. The mean is integrated out, as in REML."""

import copy
from collections.abc import Sequence

import numpy as np

from skcare._base import Array, Points
from skcare._data import Sample
from skcare._likelihood.base import Candidate
from skcare._likelihood.block import VecchiaBlock, blocks_of, by_block
from skcare._likelihood.conditional import ConditionalLikelihood
from skcare._likelihood.markov import MarkovBlock
from skcare._process import Process, Structure

_TESTED_LAGS = 20


class VecchiaLikelihood(ConditionalLikelihood):
    def __init__(
        self,
        points: Points,
        terms: Array,
        sample: Sample,
        structure: Structure,
        continuous: bool,
        on_grid: bool,
        is_white: bool = False,
    ) -> None:
        """The points must be centred, with no empty row. `terms` has a column for each further term of the mean."""
        super().__init__(sample, structure)
        self.continuous = continuous
        self.counts_rows = on_grid
        self.points = points
        self.terms = terms
        self._blocks: Sequence[VecchiaBlock | MarkovBlock]
        if is_white and self.size == 1:  # rivals would have to be judged by the same approximation
            self._blocks = [MarkovBlock(part, terms, sample.mean.owners) for part in by_block(points, self.scale, 1)]
        else:
            self._blocks = blocks_of(points, self.scale, self.size, terms, sample.mean.owners, on_grid)

    def coupling(self, structure: Structure) -> "VecchiaLikelihood":
        """Return the likelihood of all the series together, with Φ held to this structure."""
        joint = copy.copy(self)
        n = self.sample.n
        if self.size < n:
            joint = VecchiaLikelihood(
                self.points, self.terms, self.sample, Structure.named("general", n), self.continuous, self.counts_rows
            )
        joint.held = structure
        return joint

    def table(self, block: int, process: Process) -> Array:
        return self._blocks[block].table(process)

    def prepare(self, block: int, process: Process) -> None:
        self._blocks[block].resolve(process)

    def deviance(self, block: int, table: Array, roughly: bool = False) -> float:
        return self._blocks[block].evaluated(table, roughly).deviance

    def slopes(self, block: int, table: Array, changes: Array) -> tuple[Array, Array]:
        return self._blocks[block].slopes(table, changes)

    def level(self, candidate: Candidate) -> Array:
        """Return how far the likeliest level of the first recording lies from the one that was taken off."""
        pairs = zip(self._blocks, self.tables(candidate), strict=True)
        return self.scale * np.concatenate([block.evaluated(table).means[0, : self.size] for block, table in pairs])

    def innovations(self, candidate: Candidate) -> Array:
        """Return each value's, standardized."""
        found = np.full(self.points.values.shape, np.nan)
        for k, (block, table) in enumerate(zip(self._blocks, self.tables(candidate), strict=True)):
            found[block.stacks.rows, k + block.stacks.cells.columns[:-1]] = block.innovations(table)
        return found

    def goodness_of_fit(self, candidate: Candidate) -> tuple[float, float] | None:
        """Innovations should be uncorrelated, unless their recordings' own means were taken off."""
        if self.sample.mean.is_own:
            return None
        statistic = 0.0
        for own in np.split(self.innovations(candidate), len(self._blocks), axis=1):
            z = own[~np.isnan(own)]
            products = (z[lag:] * z[:-lag] for lag in range(1, min(_TESTED_LAGS, len(z) // 4) + 1))
            statistic += sum(each.sum() ** 2 / max(each @ each, 1e-300) for each in products)
        return statistic, _TESTED_LAGS * len(self._blocks) + candidate.phi.size + candidate.matrices.size

    def _scale_for(self, block: int, unit: Process, error: Array) -> Array:
        """Match the changes from each value to the next of its column."""
        self.prepare(block, unit)
        stacks = self._blocks[block].stacks
        table = self.table(block, unit)
        scales = []
        for column in range(self.size):
            own = np.flatnonzero(stacks.cells.columns[:-1] == column)
            times, _, variances = stacks.cells.at(own)
            noise = variances[1:] + variances[:-1] + 2 * error[column]
            squares = np.diff(stacks.values[own]) ** 2
            weights = (np.diff(self.points.owners[stacks.rows[own]]) == 0) / (1 + noise) ** 2
            model = 2 * self._blocks[block].semivariances(table, np.diff(times))
            scales.append(max(weights @ (squares - noise), 0.1 * weights @ squares) / (weights @ model))
        return np.diag(scales)
