"""Values in stacks: a run of consecutive ones, after a choice of their predecessors.

Taking each value given only those before it in its stack is Vecchia's approximation. The covariances are a sparse
linear map of one table of γ, so the work is linear in the number of values.
"""

from typing import Any

import numpy as np
from scipy import sparse

from skcare._base import Array, Recordings
from skcare._moments import Points
from skcare._process.lags import LagTable
from skcare._process.process import Process

_FURTHEST = 400  # values of one column


class Neighbours:
    """`members` holds each stack's entries, with -1 for none. An entry is a cell of the points, in reading order."""

    def __init__(self, points: Points, wanted: Array, new: int, given: int) -> None:
        """Only the `wanted` cells are entries. A stack has `new` of them, after about `given` that are not NaN."""
        rows, self.columns = np.nonzero(wanted)
        self.n, self.times, self.rows = wanted.shape[1], points.times[rows], rows
        self.values, self.variances = points.values[wanted], points.variances[wanted]
        ends = np.searchsorted(rows, points.recordings.ends)
        starts = np.append(0, ends[:-1])
        self.new = int(min(new, (ends - starts).max()))
        stacks = Recordings(np.zeros(0), -((starts - ends) // self.new))
        self.owners = stacks.by_row(np.arange(len(ends)))
        first = starts[self.owners] + self.new * (np.arange(len(self.owners)) - stacks.by_row(stacks.starts))
        runs = first[:, None] + np.arange(self.new)
        earlier = np.hstack([self._before(first, column, max(given // self.n, 3)) for column in range(self.n)])
        earlier[earlier < starts[self.owners, None]] = -1
        self.members = np.hstack(
            [earlier[:, (earlier >= 0).any(axis=0)], np.where(runs < ends[self.owners, None], runs, -1)]
        )

        times, gaps = np.where(self.members < 0, np.nan, self.times[self.members]), np.abs(np.diff(self.times))
        longest = max((np.nanmax(times, axis=1) - np.nanmin(times, axis=1)).max(), 1)
        self.grid = LagTable(points.on_grid, gaps[gaps > 0].min(initial=1), longest)

    def table(self, process: Process) -> Array:
        """Refine the grid if need be. Operators that were made before then no longer apply."""
        self.grid = self.grid.resolving(process)
        return self.grid.of(process)

    def operator(self, members: Array) -> Any:
        """Return the map from a table to the lower triangles of these stacks' covariances, with half the diagonal."""
        size = members.shape[1]
        below, above = np.tril_indices(size)
        times, columns = self.times[members], self.columns[members].astype(np.int32)
        lags, one, other = times[:, below] - times[:, above], columns[:, below], columns[:, above]
        cells = np.where(lags >= 0, one * self.n + other, other * self.n + one)
        nodes, weights = self.grid.stencils(np.abs(lags))
        weights *= (np.where(below == above, 0.5, 1) * ((members[:, below] >= 0) & (members[:, above] >= 0)))[..., None]
        taps = np.tile(np.tri(size, dtype=np.int32).ravel() * weights.shape[-1], len(members))
        parts = (
            weights.ravel(),
            (nodes * self.n**2 + cells[..., None]).ravel(),
            np.append(np.int32(0), np.cumsum(taps, dtype=np.int32)),
        )
        return sparse.csr_array(parts, shape=(len(taps), len(self.grid.lags) * self.n**2))

    def covariances(self, members: Array, operator: Any, table: Array) -> Array:
        """Return the lower triangles, with each value's own error. A place with no entry has unit variance."""
        size = members.shape[1]
        flat = (operator @ table).reshape(len(members), -1)
        flat[:, :: size + 1] += flat[:, :: size + 1] + np.where(members < 0, 1, self.variances[members])
        return flat.reshape(-1, size, size)

    def _before(self, first: Array, column: int, count: int) -> Array:
        """The nearest values pin down the state, and a few far ones the level and the long memory."""
        near = -(-2 * count // 3)
        back = np.append(np.arange(1, near), np.geomspace(near, _FURTHEST, count - near + 2)[:-1].round()).astype(int)
        known = np.append(-1, np.flatnonzero((self.columns == column) & ~np.isnan(self.values)))
        return known[(np.searchsorted(known, first)[:, None] - np.unique(back)[::-1]).clip(0)]
