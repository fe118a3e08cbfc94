"""The likelihood of values at any times, each with any error. The means are integrated out, as in REML."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skcare._base import Array, diagonals, transposed, whitening
from skcare._likelihood.base import Explanation
from skcare._likelihood.conditional import Conditional, pair_weights, sensitivity
from skcare._moments import Points, Sample
from skcare._process import Neighbours, Process

# The new values in a stack, which are about as many as the given ones. A short series can afford more.
_SMALL_STACK, _STACK_OF_FEW, _FEW_VALUES, _LARGEST_STACK = 13, 20, 1500, 100
MOST_AVERAGED = 64  # values; if it takes more to see through the errors, the stacks are too small for honest intervals
_VALUES_PER_CHUNK = 1800
_MOST_CACHED = 4e6  # values times the size of their stacks, at about 130 bytes each
_MISFIT_LAGS = 20


class Vecchia(Conditional):
    def __init__(self, sample: Sample, by_column: bool, continuous: bool) -> None:
        super().__init__(sample, by_column)
        assert sample.points is not None
        self.continuous, self.points = continuous, sample.points
        values, variances = self.points.centred / self.scale, self.points.variances / self.scale**2
        room = _MOST_CACHED / self.points.counts.sum()
        self._blocks = [
            _Block(replace(self.points, values=values[:, own], variances=variances[:, own]), room)
            for own in np.arange(sample.n).reshape(-1, self.size)
        ]

    def table(self, block: int, process: Process) -> Array:
        return self._blocks[block].stacks.grid.of(process)

    def prepare(self, block: int, process: Process) -> None:
        self._blocks[block].resolve(process)

    def cost(self, block: int, table: Array, roughly: bool = False) -> float:
        return self._blocks[block].evaluated(table, roughly).cost

    def slopes(self, block: int, table: Array, changes: Array) -> tuple[Array, Array]:
        own = self._blocks[block]
        return changes @ own.slope(table), own.information(table, changes)

    def residuals(self, explanation: Explanation) -> tuple[Array, Array]:
        """Return the likeliest common mean, and each value's standardized innovation."""
        offsets, innovations = [], np.full(self.points.values.shape, np.nan)
        for k, (block, table) in enumerate(zip(self._blocks, self.tables(explanation), strict=True)):
            offsets.append(block.evaluated(table).means[0] * (not self.points.own_means))
            innovations[block.stacks.rows, k + block.stacks.columns] = block.innovations(table)
        return self.points.mean + self.scale * np.concatenate(offsets), innovations

    def misfit(self, explanation: Explanation) -> tuple[float, float]:
        """Innovations should be uncorrelated, unless their recordings' own means were taken off."""
        statistic, innovations = 0.0, self.residuals(explanation)[1]
        for own in np.split(innovations, len(self._blocks), axis=1) if not self.points.own_means else ():
            z = own[~np.isnan(own)]
            products = (z[lag:] * z[:-lag] for lag in range(1, min(_MISFIT_LAGS, len(z) // 4) + 1))
            statistic += sum(each.sum() ** 2 / max(each @ each, 1e-300) for each in products)
        return statistic, _MISFIT_LAGS * len(self._blocks) + explanation.phi.size + explanation.matrices.size

    def _scale_for(self, block: int, unit: Process, error: Array) -> Array:
        """Match the changes from each value to the next of its column."""
        stacks, scales = self._blocks[block].stacks, []
        table, owners = stacks.table(unit), self.points.recordings.by_row(np.arange(len(self.points.lengths)))
        for column in range(self.size):
            own = np.flatnonzero(stacks.columns == column)
            noise = stacks.variances[own[1:]] + stacks.variances[own[:-1]] + 2 * error[column]
            weights = (np.diff(owners[stacks.rows[own]]) == 0) / (1 + noise) ** 2
            squares = np.diff(stacks.values[own]) ** 2
            model = 2 * (table[0] - np.interp(np.diff(stacks.times[own]), stacks.grid.lags, table))
            scales.append(max(weights @ (squares - noise), 0.1 * weights @ squares) / (weights @ model))
        return np.diag(scales)


def values_to_average(points: Points) -> int:
    """Return how many neighbours must be averaged before the series moves by as much as their errors leave."""
    most = 1
    for column in points.centred.T:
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
    means: Array  # for each recording, or one for all
    precision: Array  # of those means


class _Block:
    """The stacks of one block of columns, in chunks that each sample the whole series evenly."""

    def __init__(self, points: Points, room: float) -> None:
        observed, n = ~np.isnan(points.values), points.values.shape[1]
        size = _STACK_OF_FEW if observed.sum() <= _FEW_VALUES else _SMALL_STACK
        size = int(np.clip(2 * n * (values_to_average(points) - 2), size, _LARGEST_STACK))
        self.stacks = stacks = Neighbours(points, observed, size, size + 4 * (n - 1))
        self._is_cached, self._count = size <= room, -(-len(stacks.members) * stacks.new // _VALUES_PER_CHUNK)
        self._owners = stacks.owners * points.own_means
        self._operators: dict[int, Any] = {}
        self._table, self._whitened = b"", dict[int, tuple[Array, Array]]()
        # Each entry's value, then whether it is of each column. The last row stands for no entry.
        self._data = np.pad(np.column_stack([stacks.values, np.eye(stacks.n)[stacks.columns]]), ((0, 1), (0, 0)))

    def resolve(self, process: Process) -> None:
        if (grid := self.stacks.grid.resolving(process)) is not self.stacks.grid:
            self.stacks.grid, self._operators = grid, {}

    def evaluated(self, table: Array, roughly: bool = False) -> _Evaluation:
        new, n, log_det = self.stacks.new, self.stacks.n, 0.0
        sums = np.zeros((self._owners.max() + 1, n + 1, n + 1))
        for chunk in range(1 if roughly else self._count):
            filters, data = self._whiten(chunk, table)
            log_det -= 2 * np.log(diagonals(filters)[:, -new:]).sum()
            np.add.at(sums, self._owners[chunk :: self._count], transposed(data[:, -new:]) @ data[:, -new:])
        precision = sums[:, 1:, 1:] + np.eye(n) * (sums[:, 1:, 1:] == 0)  # a recording may lack a column
        means = np.linalg.solve(precision, sums[:, 1:, :1])[..., 0]
        squares = sums[:, 0, 0].sum() - np.vdot(means, sums[:, 0, 1:])
        return _Evaluation(float(log_det + squares + np.linalg.slogdet(precision)[1].sum()), means, precision)

    def innovations(self, table: Array) -> Array:
        found, means, new = np.zeros(len(self._data)), self.evaluated(table).means, self.stacks.new
        for chunk in range(self._count):
            found[self._members(chunk)[:, -new:]] = self._centred(chunk, table, means)[:, -new:, 0]
        return found[:-1]

    def slope(self, table: Array) -> Array:
        """Return the cost's gradient in the table."""
        (_, means, precision), new, slope = self.evaluated(table), self.stacks.new, np.zeros(len(table))
        spread = np.linalg.inv(precision)
        for chunk in range(self._count):
            (filters, data), z = self._whiten(chunk, table), self._centred(chunk, table, means)
            of_means = data[:, -new:, 1:] @ spread[self._owners[chunk :: self._count]] @ transposed(data[..., 1:])
            half = sensitivity(filters, self._pairs, z[:, -new:] * transposed(z) + of_means)
            slope += self._operator(chunk).T @ (half + transposed(half)).ravel()
        return slope

    def information(self, table: Array, changes: Array) -> Array:
        """Return the Hessian less the terms that vanish where the model fits. One chunk tells it well enough.

        Its expectation would not do: near a unit root that counts on swings about the mean that the sample lacks.
        """
        (filters, data), members, new = self._whiten(0, table), self._members(0), self.stacks.new
        z, size, owners = (
            self._centred(0, table, self.evaluated(table).means),
            members.shape[1],
            self._owners[:: self._count],
        )
        half = np.ascontiguousarray((self._operator(0) @ changes.T).T).reshape(len(changes), *filters.shape)
        moved = filters[:, -new:] @ (half + transposed(half)) @ transposed(filters)
        of_variances = (diagonals(moved[..., -new:]) * ~self._spent_on_means[members[:, -new:]]).reshape(
            len(changes), -1
        )
        of_forecasts = np.moveaxis((moved * np.tri(new, size, size - new - 1)) @ z, 0, -2)[..., 0]
        # What a shift of the means could do as well tells nothing.
        both, n = np.concatenate([data[:, -new:, 1:], of_forecasts], axis=-1), self.stacks.n
        sums = np.add.reduceat(transposed(both) @ both, np.unique(owners, return_index=True)[1])
        rest = sums[:, n:, n:] - sums[:, n:, :n] @ np.linalg.pinv(sums[:, :n, :n], hermitian=True) @ sums[:, :n, n:]
        share = np.count_nonzero(members[:, -new:] >= 0) / len(self.stacks.values)
        return (of_variances @ of_variances.T + 2 * rest.sum(axis=0)) / share

    @cached_property
    def _spent_on_means(self) -> Array:
        """The first entry of each column, in each recording that has a mean of its own."""
        stacks, spent = self.stacks, np.zeros(len(self._data), bool)
        owners = self._owners[np.nonzero(stacks.members[:, -stacks.new :] >= 0)[0]]
        spent[np.unique(owners * stacks.n + stacks.columns, return_index=True)[1]] = True
        return spent

    @cached_property
    def _pairs(self) -> Array:
        return pair_weights(np.ones(self.stacks.new), self.stacks.members.shape[1])

    def _members(self, chunk: int) -> Array:
        return self.stacks.members[chunk :: self._count]

    def _operator(self, chunk: int) -> Any:
        if chunk not in self._operators:
            self._operators = self._operators if self._is_cached else {}
            self._operators[chunk] = self.stacks.operator(self._members(chunk))
        return self._operators[chunk]

    def _whiten(self, chunk: int, table: Array) -> tuple[Array, Array]:
        """Return the filters, and the data after them. Those of the last table are kept."""
        if (key := table.tobytes()) != self._table or not (self._is_cached or chunk in self._whitened):
            self._table, self._whitened = key, {}
        if chunk not in self._whitened:
            members = self._members(chunk)
            filters = whitening(self.stacks.covariances(members, self._operator(chunk), table))
            self._whitened[chunk] = filters, filters @ self._data[members]
        return self._whitened[chunk]

    def _centred(self, chunk: int, table: Array, means: Array) -> Array:
        data = self._whiten(chunk, table)[1]
        return data[..., :1] - data[..., 1:] @ means[self._owners[chunk :: self._count], :, None]
