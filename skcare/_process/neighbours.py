"""Values in stacks: a run of consecutive ones, after a choice of their predecessors.

Taking each value given only those before it in its stack makes the work linear in the number of values (Vecchia, 1988).
The predecessors are mostly near, and a few are far (Stein, Chi and Welty, 2004).
"""

from collections.abc import Iterator

import numpy as np

from skcare._base import Array, Points, Recordings, in_blocks
from skcare._process.conditioning import Cells

_FURTHEST = 400  # values of one column


class Neighbours:
    """The `wanted` cells of some points as entries, in reading order. Entry -1 stands for none."""

    def __init__(self, points: Points, wanted: Array) -> None:
        self.rows, columns = np.nonzero(wanted)
        self.n = wanted.shape[1]
        self.values = np.append(points.values[wanted], np.nan)
        self.cells = Cells(
            np.append(points.times[self.rows], np.nan), np.append(columns, 0), np.append(points.variances[wanted], 0)
        )
        self.starts, self.ends = np.searchsorted(self.rows, [points.starts, points.ends])

    def before(self, entries: Array, owners: Array | slice, count: int) -> Array:
        """Return about `count` entries that precede each of these in its recording, and are not NaN.

        The nearest pin down the state, and a few far ones the level and the long memory.
        """
        count = max(count // self.n, 3)
        near = -(-2 * count // 3)
        found = []
        back = np.append(np.arange(1, near), np.geomspace(near, _FURTHEST, count - near + 2)[:-1].round()).astype(int)
        for column in range(self.n):
            known = np.append(-1, np.flatnonzero((self.cells.columns == column) & ~np.isnan(self.values)))
            found.append(known[(np.searchsorted(known, entries)[:, None] - np.unique(back)[::-1]).clip(0)])
        earlier = np.hstack(found)
        earlier[earlier < self.starts[owners, None]] = -1
        return earlier[:, (earlier >= 0).any(axis=0)]


class Stacks(Neighbours):
    """Each row of `members` holds `new` consecutive entries, after about `given` of their predecessors."""

    def __init__(self, points: Points, wanted: Array, new: int, given: int) -> None:
        super().__init__(points, wanted)
        self.new = int(min(new, (self.ends - self.starts).max()))
        counts = -((self.starts - self.ends) // self.new)
        stacks = Recordings(np.zeros(counts.sum()), counts)
        self.owners = stacks.owners
        runs = (stacks.by_row(self.starts) + self.new * stacks.ages)[:, None] + np.arange(self.new)
        earlier = self.before(runs[:, 0], self.owners, given)
        self.members = np.hstack([earlier, np.where(runs < self.ends[self.owners, None], runs, -1)])

    def batches(self) -> Iterator[tuple[Array, Cells]]:
        """Yield some stacks' members at a time, and their cells."""
        return ((each, self.cells.at(each)) for each in in_blocks(self.members, 8 * self.members.shape[1] ** 2))
