"""The likelihood of values at any times, each with any error. The mean is integrated out, as in REML."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcare._base import Array, Points, Structure, diagonals, transposed, whitening
from skcare._likelihood.base import Explanation
from skcare._likelihood.conditional import Conditional, pair_weights, sensitivity
from skcare._moments import Sample
from skcare._process import LONGEST_WHOLE, Joint, LagTable, Process, Stacks

# The new values in a stack, which are about as many as the given ones. A short series can afford more.
_SMALL_STACK, _STACK_OF_FEW, _FEW_VALUES, _LARGEST_STACK = 13, 20, 1500, 100
_VALUES_PER_CHUNK = 1800
_CACHED_VALUES = 4e6  # values times the size of their stacks, at about 150 bytes each
_MISFIT_LAGS = 20


class Vecchia(Conditional):
    def __init__(self, points: Points, sample: Sample, structure: Structure, continuous: bool, on_grid: bool) -> None:
        """The points must be centred, with no empty row."""
        super().__init__(sample, structure)
        self.continuous, self.counts_rows, self.points = continuous, on_grid, points
        values, variances, self._blocks = points.values / self.scale, points.variances / self.scale**2, []
        for own in np.arange(sample.n).reshape(-1, self.size):
            part = replace(points, values=values[:, own], variances=variances[:, own])
            self._blocks.append(_Block(part, sample.mean.owners, on_grid, self.size / sample.n))

    def coupling(self, structure: Structure) -> "Vecchia":
        """Return the likelihood of all the series together, with Φ held to this structure."""
        joint = copy.copy(self)
        if self.size < (n := self.sample.n):
            joint = Vecchia(self.points, self.sample, Structure.named("general", n), self.continuous, self.counts_rows)
        joint.held = structure
        return joint

    def table(self, block: int, process: Process) -> Array:
        return self._blocks[block].grid.of(process)

    def prepare(self, block: int, process: Process) -> None:
        self._blocks[block].resolve(process)

    def cost(self, block: int, table: Array, roughly: bool = False) -> float:
        return self._blocks[block].evaluated(table, roughly).cost

    def slopes(self, block: int, table: Array, changes: Array) -> tuple[Array, Array]:
        own = self._blocks[block]
        return changes @ own.slope(table), own.information(table, changes)

    def level(self, explanation: Explanation) -> Array:
        """Return how far the likeliest level of the first recording lies from the one that was taken off."""
        pairs = zip(self._blocks, self.tables(explanation), strict=True)
        return self.scale * np.concatenate([block.evaluated(table).means[0] for block, table in pairs])

    def innovations(self, explanation: Explanation) -> Array:
        """Return each value's, standardized."""
        found = np.full(self.points.values.shape, np.nan)
        for k, (block, table) in enumerate(zip(self._blocks, self.tables(explanation), strict=True)):
            found[block.stacks.rows, k + block.stacks.cells.columns[:-1]] = block.innovations(table)
        return found

    def misfit(self, explanation: Explanation) -> tuple[float, float]:
        """Innovations should be uncorrelated, unless their recordings' own means were taken off."""
        statistic = 0.0
        for own in (
            () if self.sample.mean.is_own else np.split(self.innovations(explanation), len(self._blocks), axis=1)
        ):
            z = own[~np.isnan(own)]
            products = (z[lag:] * z[:-lag] for lag in range(1, min(_MISFIT_LAGS, len(z) // 4) + 1))
            statistic += sum(each.sum() ** 2 / max(each @ each, 1e-300) for each in products)
        return statistic, _MISFIT_LAGS * len(self._blocks) + explanation.phi.size + explanation.matrices.size

    def _scale_for(self, block: int, unit: Process, error: Array) -> Array:
        """Match the changes from each value to the next of its column."""
        self.prepare(block, unit)
        stacks, lags = self._blocks[block].stacks, self._blocks[block].grid.lags
        table, scales = self.table(block, unit), []
        for column in range(self.size):
            own = np.flatnonzero(stacks.cells.columns[:-1] == column)
            times, _, variances = stacks.cells.at(own)
            noise, squares = variances[1:] + variances[:-1] + 2 * error[column], np.diff(stacks.values[own]) ** 2
            weights = (np.diff(self.points.owners[stacks.rows[own]]) == 0) / (1 + noise) ** 2
            model = 2 * (table[0] - np.interp(np.diff(times), lags, table))
            scales.append(max(weights @ (squares - noise), 0.1 * weights @ squares) / (weights @ model))
        return np.diag(scales)


def values_to_average(centred: Array) -> int:
    """Return how many neighbours must be averaged before the series moves by as much as their errors leave."""
    most = 1
    for column in centred.T:
        means, count, first = column[~np.isnan(column)], 1, None
        while len(means) >= 16:
            change = count * np.mean(np.diff(means) ** 2)
            if change > 2 * (first := first or change):
                most = max(most, count)
                break
            means, count = means[: len(means) // 2 * 2].reshape(-1, 2).mean(axis=1), 2 * count
    return most


class _Evaluation(NamedTuple):
    cost: float
    means: Array  # a row for each level
    precision: Array  # of those


class _Block:
    """The stacks of one block of columns, in chunks that each sample the whole series evenly.

    The first chunks keep their operators and their last filters, as far as there is room.
    """

    _evaluation: _Evaluation | None
    _whitened: dict[int, tuple[Joint, Array, Array]]

    def __init__(self, points: Points, levels: Array, on_grid: bool, share: float) -> None:
        """`levels` says which level each recording has, and `share` is this block's of the room."""
        observed, self.n = ~np.isnan(points.values), points.values.shape[1]
        size = _STACK_OF_FEW if observed.sum() <= _FEW_VALUES else _SMALL_STACK
        size = int(np.clip(2 * self.n * (values_to_average(points.values) - 2), size, _LARGEST_STACK))
        self.stacks = stacks = Stacks(points, observed, size, size + 4 * (self.n - 1))
        grid = LagTable.spanning(stacks.cells.times[stacks.members])
        self.grid = replace(grid, is_whole=on_grid, longest=min(grid.longest, LONGEST_WHOLE if on_grid else np.inf))
        self._count = -(-len(stacks.members) * stacks.new // _VALUES_PER_CHUNK)
        self._cached, self._levels = share * _CACHED_VALUES / (size * _VALUES_PER_CHUNK), levels[stacks.owners]
        self._joints: dict[int, Joint] = {}
        self._forget(b"")
        # Each entry's value, then whether it is of each column.
        self._data = np.column_stack([stacks.values, np.eye(self.n)[stacks.cells.columns]])
        self._data[-1] = 0

    def resolve(self, process: Process) -> None:
        if (grid := self.grid.resolving(process)) is not self.grid:
            self.grid, self._joints = grid, {}

    def evaluated(self, table: Array, roughly: bool = False) -> _Evaluation:
        if table.tobytes() != self._table:
            self._forget(table.tobytes())
        if self._evaluation and not roughly:
            return self._evaluation
        new, n, log_det = self.stacks.new, self.n, 0.0
        sums = np.zeros((self._levels.max() + 1, n + 1, n + 1))
        for chunk in range(1 if roughly else self._count):
            _, filters, data = self._whiten(chunk, table)
            log_det -= 2 * np.log(diagonals(filters)[:, -new:]).sum()
            self._shocks[chunk :: self._count] = data[:, -new:]
            np.add.at(sums, self._levels[chunk :: self._count], transposed(data[:, -new:]) @ data[:, -new:])
        precision = sums[:, 1:, 1:] + np.eye(n) * (sums[:, 1:, 1:] == 0)  # a recording may lack a column
        means = np.linalg.solve(precision, sums[:, 1:, :1])[..., 0]
        squares = sums[:, 0, 0].sum() - np.vdot(means, sums[:, 0, 1:])
        found = _Evaluation(float(log_det + squares + np.linalg.slogdet(precision)[1].sum()), means, precision)
        self._evaluation = None if roughly else found
        return found

    def innovations(self, table: Array) -> Array:
        means = self.evaluated(table).means[self._levels]
        return _centred(self._shocks, means)[self.stacks.members[:, -self.stacks.new :] >= 0, 0]

    def slope(self, table: Array) -> Array:
        """Return the cost's gradient in the table."""
        (_, means, precision), new, slope = self.evaluated(table), self.stacks.new, np.zeros(len(table))
        spread, size = np.linalg.inv(precision), self.stacks.members.shape[1]
        pairs, once = pair_weights(np.ones(new), size), 1 - np.eye(size) / 2
        for chunk in range(self._count):
            (joint, filters, data), levels = self._whiten(chunk, table), self._levels[chunk :: self._count]
            z, of_means = _centred(data, means[levels]), data[:, -new:, 1:] @ spread[levels] @ transposed(data[..., 1:])
            half = sensitivity(filters, pairs, z[:, -new:] * transposed(z) + of_means)
            slope += joint.operator.T @ ((half + transposed(half)) * once).ravel()
        return slope

    def information(self, table: Array, changes: Array) -> Array:
        """Return the Hessian less the terms that vanish where the model fits. One chunk tells it well enough.

        Its expectation would not do: near a unit root that counts on swings about the mean that the sample lacks.
        """
        members, levels, new = self.stacks.members[:: self._count], self._levels[:: self._count], self.stacks.new
        means, (joint, filters, data), size = self.evaluated(table).means, self._whiten(0, table), members.shape[1]
        lower = np.ascontiguousarray((joint.operator @ changes.T).T).reshape(len(changes), *filters.shape)
        moved = filters[:, -new:] @ ((lower + transposed(lower)) * (1 - np.eye(size) / 2)) @ transposed(filters)
        of_variances = (diagonals(moved[..., -new:]) * ~self._spent_on_means[members[:, -new:]]).reshape(len(moved), -1)
        of_forecasts = np.moveaxis((moved * np.tri(new, size, size - new - 1)) @ _centred(data, means[levels]), 0, -2)
        # What a shift of the means could do as well tells nothing.
        both, n = np.concatenate([data[:, -new:, 1:], of_forecasts[..., 0]], axis=-1), self.n
        sums = np.add.reduceat(transposed(both) @ both, np.unique(levels, return_index=True)[1])
        rest = sums[:, n:, n:] - sums[:, n:, :n] @ np.linalg.pinv(sums[:, :n, :n], hermitian=True) @ sums[:, :n, n:]
        share = np.count_nonzero(members[:, -new:] >= 0) / len(self.stacks.rows)
        return (of_variances @ of_variances.T + 2 * rest.sum(axis=0)) / share

    @cached_property
    def _spent_on_means(self) -> Array:
        """The first entry of each column about each level."""
        stacks, spent = self.stacks, np.zeros(len(self._data), bool)
        levels = self._levels[np.nonzero(stacks.members[:, -stacks.new :] >= 0)[0]]
        spent[np.unique(levels * self.n + stacks.cells.columns[:-1], return_index=True)[1]] = True
        return spent

    def _forget(self, table: bytes) -> None:
        self._table, self._shocks = table, np.empty((len(self._levels), self.stacks.new, self.n + 1))
        self._evaluation, self._whitened = None, {}

    def _whiten(self, chunk: int, table: Array) -> tuple[Joint, Array, Array]:
        """Return a chunk's covariances as a map of the table, its filters, and the data after them."""
        if chunk in self._whitened:
            return self._whitened[chunk]
        members = self.stacks.members[chunk :: self._count]
        joint = self._joints.get(chunk) or Joint(self.stacks.cells.at(members), self.grid, self.n)
        found = joint, (filters := whitening(joint.lower(table))), filters @ self._data[members]
        if chunk <= self._cached:
            self._joints[chunk], self._whitened[chunk] = joint, found
        return found


def _centred(data: Array, means: Array) -> Array:
    return data[..., :1] - data[..., 1:] @ means[..., None]
