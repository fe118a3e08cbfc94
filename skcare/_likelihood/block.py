"""The restricted likelihood of a block of columns (Patterson and Thompson, 1971; Harville, 1977).

With Σ the values' covariance, F the mean's terms, and r what generalized least squares on F leaves,

    −2 log L = log det Σ + log det(Fᵀ Σ⁻¹ F) + rᵀ Σ⁻¹ r.

Σ⁻¹ is applied stack by stack, in Vecchia's approximation.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcare._base import Array, Points, diagonals, inverse_of_lower, require_memory, root_and_whitened, transposed
from skcare._process import LONGEST_WHOLE, JointCovariance, LagTable, Process, Stacks

# The new values in a stack, which are about as many as the given ones. A short series can afford more.
_SMALL_STACK, _STACK_OF_FEW, _FEW_VALUES, _LARGEST_STACK = 13, 20, 1500, 100
_THIN_STACK = 8  # where hundreds of processes are tried
_VALUES_PER_CHUNK = 1800
_CACHED_VALUES = 4e6  # values times the size of their stacks, at about 150 bytes each


def values_to_average(centred: Array) -> int:
    """Return how many neighbours must be averaged before the series moves by as much as their errors leave."""
    most = 1
    for column in centred.T:
        means = column[~np.isnan(column)]
        count = 1
        first = None
        while len(means) >= 16:
            change = count * np.mean(np.diff(means) ** 2)
            first = first or change
            if change > 2 * first:
                most = max(most, count)
                break
            means = means[: len(means) // 2 * 2].reshape(-1, 2).mean(axis=1)
            count = 2 * count
    return most


class Evaluation(NamedTuple):
    deviance: float
    means: Array  # a row for each level: its own by column, then the terms' coefficients by term and column
    spread: Array  # the covariance of each row


class VecchiaBlock:
    """The stacks of one block of columns, in chunks that each sample the whole series evenly.

    The first chunks keep their operators and their last factors, as far as there is room.
    """

    skipped = 0  # the first rows of each recording that say nothing of the mean; for `evaluated` alone
    _evaluation: Evaluation | None
    _whitened: dict[int, tuple[JointCovariance, Array, Array]]

    def __init__(
        self, points: Points, terms: Array, levels: Array, on_grid: bool, share: float, is_thin: bool = False
    ) -> None:
        """`terms` has a column for each, `levels` says which each recording has, and `share` is ours of the room."""
        observed = ~np.isnan(points.values)
        self.n = points.values.shape[1]
        size = _THIN_STACK if is_thin else _STACK_OF_FEW if observed.sum() <= _FEW_VALUES else _SMALL_STACK
        size = int(np.clip(2 * self.n * (values_to_average(points.values) - 2), size, _LARGEST_STACK))
        self.stacks = stacks = Stacks(points, observed, size, size + 4 * (self.n - 1))
        grid = LagTable.spanning(stacks.cells.times[stacks.members])
        self.grid = replace(grid, is_whole=on_grid, longest=min(grid.longest, LONGEST_WHOLE if on_grid else np.inf))
        self._count = -(-len(stacks.members) * stacks.new // _VALUES_PER_CHUNK)
        self._cached = share * _CACHED_VALUES / (size * _VALUES_PER_CHUNK)
        self._levels = levels[stacks.owners]
        self._joints: dict[int, tuple[JointCovariance, Array]] = {}
        self._ages = np.append(points.ages[stacks.rows], 0)
        self._terms = np.pad(np.column_stack([np.ones(len(terms)), terms])[stacks.rows], ((0, 1), (0, 0)))
        self._width = 1 + self.n * self._terms.shape[1]
        self._cached /= max(self._width / (4 * size), 1)
        needed = 32 * (self._levels.max() + 1) * self._width**2
        require_memory(needed, "The recordings' own means beside these terms", "Use fewer terms, or one mean.")
        self._forget(b"")

    def table(self, process: Process) -> Array:
        return self.grid.of(process)

    def slopes(self, table: Array, changes: Array) -> tuple[Array, Array]:
        return changes @ self.slope(table), self.information(table, changes)

    def resolve(self, process: Process) -> None:
        grid = self.grid.resolving(process)
        if grid is not self.grid:
            self.grid = grid
            self._joints = {}

    def evaluated(self, table: Array) -> Evaluation:
        if table.tobytes() != self._table:
            self._forget(table.tobytes())
        if self._evaluation:
            return self._evaluation
        new = self.stacks.new
        log_det = 0.0
        sums = np.zeros((self._levels.max() + 1, self._width, self._width))
        for chunk in range(self._count):
            _, roots, data = self._whiten(chunk, table)
            log_det += 2 * np.log(diagonals(roots)[:, -new:]).sum()
            self._add_products(sums, chunk, data[:, -new:])
        self._evaluation = integrated(sums, self.n, log_det)
        return self._evaluation

    def innovations(self, table: Array) -> Array:
        means = self.evaluated(table).means
        new = self.stacks.new
        found = np.empty((len(self._levels), new, 1))
        for chunk in range(self._count):
            own = slice(chunk, None, self._count)
            found[own] = _centred(self._whiten(chunk, table)[2][:, -new:], means[self._levels[own]])
        return found[self.stacks.members[:, -new:] >= 0, 0]

    def slope(self, table: Array) -> Array:
        """Return the deviance's gradient in the table."""
        _, means, spread = self.evaluated(table)
        new = self.stacks.new
        slope = np.zeros(len(table))
        size = self.stacks.members.shape[1]
        pairs = np.tri(new, size, size - new) + np.tri(new, size, size - new - 1)  # how often each pair counts
        once = 1 - np.eye(size) / 2
        for chunk in range(self._count):
            joint, roots, data = self._whiten(chunk, table)
            filters = inverse_of_lower(roots)
            levels = self._levels[chunk :: self._count]
            z = _centred(data, means[levels])
            of_means = data[:, -new:, 1:] @ spread[levels] @ transposed(data[..., 1:])
            shortfalls = np.eye(new, size, size - new) - z[:, -new:] * transposed(z) - of_means
            half = transposed(filters[:, -new:]) @ (pairs * shortfalls) @ filters
            slope += joint.operator.T @ ((half + transposed(half)) * once).ravel()
        return slope

    def information(self, table: Array, changes: Array) -> Array:
        """Return the Hessian less the terms that vanish where the model fits. One chunk tells it well enough.

        Its expectation would not do: near a unit root that counts on swings about the mean that the sample lacks.
        """
        members = self.stacks.members[:: self._count]
        levels = self._levels[:: self._count]
        new = self.stacks.new
        means = self.evaluated(table).means
        joint, roots, data = self._whiten(0, table)
        filters = inverse_of_lower(roots)
        size = members.shape[1]
        lower = np.ascontiguousarray((joint.operator @ changes.T).T).reshape(len(changes), *filters.shape)
        moved = filters[:, -new:] @ ((lower + transposed(lower)) * (1 - np.eye(size) / 2)) @ transposed(filters)
        of_variances = (diagonals(moved[..., -new:]) * ~self._spent_on_means[members[:, -new:]]).reshape(len(moved), -1)
        of_forecasts = np.moveaxis((moved * np.tri(new, size, size - new - 1)) @ _centred(data, means[levels]), 0, -2)
        # What a shift of the means could do as well tells nothing.
        both = np.concatenate([data[:, -new:, 1:], of_forecasts[..., 0]], axis=-1)
        terms = self._width - 1 - self.n
        sums = _products_by_level(both, levels)
        rest = _beyond(_beyond(sums, self.n).sum(axis=0), terms)
        share = np.count_nonzero(members[:, -new:] >= 0) / len(self.stacks.rows)
        return (of_variances @ of_variances.T + 2 * rest) / share

    @cached_property
    def _spent_on_means(self) -> Array:
        """The first entry of each column about each level."""
        stacks = self.stacks
        spent = np.zeros(len(self._terms), bool)
        levels = self._levels[np.nonzero(stacks.members[:, -stacks.new :] >= 0)[0]]
        spent[np.unique(levels * self.n + stacks.cells.columns[:-1], return_index=True)[1]] = True
        return spent

    def _forget(self, table: bytes) -> None:
        self._table = table
        self._evaluation = None
        self._whitened = {}

    def _add_products(self, sums: Array, chunk: int, data: Array) -> None:
        if self.skipped:
            data = data * (
                self._ages[self.stacks.members[chunk :: self._count, -self.stacks.new :, None]] >= self.skipped
            )
        if len(sums) == 1:
            flat = data.reshape(-1, self._width)
            sums += flat.T @ flat
        else:
            levels = self._levels[chunk :: self._count]
            sums[np.unique(levels)] += _products_by_level(data, levels)

    def _whiten(self, chunk: int, table: Array) -> tuple[JointCovariance, Array, Array]:
        """Return a chunk's covariances as a map of the table, their Cholesky factors, and the whitened data."""
        if chunk in self._whitened:
            return self._whitened[chunk]
        joint, data = self._joints.get(chunk) or self._joint_and_data(chunk)
        found = joint, *root_and_whitened(joint.lower(table), data)
        if chunk <= self._cached:
            self._joints[chunk] = joint, data
            self._whitened[chunk] = found
        return found

    def _joint_and_data(self, chunk: int) -> tuple[JointCovariance, Array]:
        """The data are each entry's value, and then what each coefficient adds to it."""
        members = self.stacks.members[chunk :: self._count]
        design = self._terms[members][..., None] * np.eye(self.n)[self.stacks.cells.columns[members]][..., None, :]
        data = np.dstack([np.nan_to_num(self.stacks.values[members]), design.reshape(*members.shape, -1)])
        return JointCovariance(self.stacks.cells.at(members), self.grid, self.n), data


def by_block(points: Points, scale: Array, size: int) -> Iterator[Points]:
    """Yield each `size` columns, in units of `scale`."""
    values = points.values / scale
    variances = points.variances / scale**2
    for own in np.arange(len(scale)).reshape(-1, size):
        yield replace(points, values=values[:, own], variances=variances[:, own])


def blocks_of(
    points: Points, scale: Array, size: int, terms: Array, levels: Array, on_grid: bool
) -> list[VecchiaBlock]:
    return [VecchiaBlock(part, terms, levels, on_grid, size / len(scale)) for part in by_block(points, scale, size)]


def integrated(sums: Array, n: int, log_det: float) -> Evaluation:
    """Solve the normal equations: for each level by itself, and then for the terms that all share."""
    own = slice(1, n + 1)
    shared = np.r_[0, n + 1 : sums.shape[1]]
    precision = sums[:, own, own] + np.eye(n) * (sums[:, own, own] == 0)  # a recording may lack a column
    inverse = np.linalg.inv(precision)
    loadings = inverse @ sums[:, own][..., shared]
    rest = (sums[:, shared[:, None], shared] - sums[:, shared, own] @ loadings).sum(axis=0)
    terms = rest[1:, 1:] + 1e-10 * np.eye(len(rest) - 1)  # a part of the rows may not show them all
    covariance = np.linalg.inv(terms)
    coefs = covariance @ rest[1:, 0]
    moves = np.concatenate([-loadings[..., 1:], np.broadcast_to(np.eye(len(terms)), (len(sums), *terms.shape))], axis=1)
    means = moves @ coefs
    spread = moves @ covariance @ transposed(moves)
    means[:, :n] += loadings[..., 0]
    spread[:, :n, :n] += inverse
    log_det += np.linalg.slogdet(precision)[1].sum() + np.linalg.slogdet(terms)[1]
    return Evaluation(float(log_det + rest[0, 0] - coefs @ rest[1:, 0]), means, spread)


def _products_by_level(data: Array, levels: Array) -> Array:
    """Return the sums of squares and products over the stacks of each level."""
    if (np.diff(levels) < 0).any():  # the recordings of a group may lie apart
        order = np.argsort(levels, kind="stable")
        data, levels = data[order], levels[order]
    firsts = np.unique(levels, return_index=True)[1]
    if data.shape[-1] <= data.shape[-2]:  # a matrix for each stack then takes no more room than the data do
        return np.add.reduceat(transposed(data) @ data, firsts)
    parts = (each.reshape(-1, data.shape[-1]) for each in np.split(data, firsts[1:]))
    return np.array([each.T @ each for each in parts])


def _beyond(products: Array, n: int) -> Array:
    """Return the products of the later columns, less what the first n explain."""
    inverse = np.linalg.pinv(products[..., :n, :n], hermitian=True) if n else products[..., :n, :n]
    return products[..., n:, n:] - products[..., n:, :n] @ inverse @ products[..., :n, n:]


def _centred(data: Array, means: Array) -> Array:
    return data[..., :1] - data[..., 1:] @ means[..., None]
