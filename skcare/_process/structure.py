"""Which entries of a drift are estimated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from skcare._base import Array, symmetric_part, transposed


@dataclass(frozen=True, eq=False)
class Structure:
    """A linear basis for the drift: its free entries, each perhaps tied to its mirror image."""

    name: str
    free: Array
    is_tied: bool  # then the drift is symmetric, and one Riccati equation can fix it

    @classmethod
    @lru_cache(maxsize=16)
    def named(cls, name: str, n: int) -> "Structure":
        return cls(name, np.eye(n, dtype=bool) if name == "diagonal" else np.ones((n, n), bool), name != "general")

    @classmethod
    def masked(cls, free: Array) -> "Structure":
        """The diagonal must be free. A mask that a name describes gets that name, and so its estimator."""
        n = len(free)
        count = np.count_nonzero(free)
        if count in (n, n * n):
            return cls.named("general" if count == n * n else "diagonal", n)
        return cls("masked", free, False)

    @property
    def is_masked(self) -> bool:
        return self.name == "masked"

    @cached_property
    def width(self) -> int:
        """How many series are coupled, and so must be fitted together."""
        return len(self.free) if np.count_nonzero(self.free) > len(self.free) else 1

    @property
    def by_column(self) -> bool:
        return self.width < len(self.free)

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The positions that are estimated, each tied pair once."""
        return [(i, j) for i, j in np.argwhere(np.triu(self.free) if self.is_tied else self.free).tolist()]

    @cached_property
    def n_constraints(self) -> int:
        return self.excess(self.free * 1.0).size

    def entries_of(self, matrices: Array) -> Array:
        """Return their free entries, along the last axis."""
        i, j = np.transpose(self.entries)
        return matrices[..., i, j]

    def with_entries(self, values: Array) -> Array:
        """Return the matrices that have these free entries."""
        i, j = np.transpose(self.entries)
        matrices = np.zeros((*values.shape[:-1], *self.free.shape))
        if self.is_tied:
            matrices[..., j, i] = values
        matrices[..., i, j] = values
        return matrices

    def loosened(self) -> "Structure":
        """Return the structure that couples the same series, in any way."""
        return self if self.by_column else Structure.named("general", len(self.free))

    def within(self, M: Array) -> Array:
        """Return M without its entries for series that are not coupled."""
        return M * self.free if self.by_column else M

    def imposed_on(self, drifts: Array) -> Array:
        """Return drifts that have this structure but for rounding, with it to the last digit."""
        drifts = np.where(self.free, drifts, 0.0)
        return symmetric_part(drifts) if self.is_tied else drifts

    def excess(self, M: Array) -> Array:
        """Return, along the last axis, what must vanish among coupled series for M to have this structure."""
        among = self.within(np.ones_like(self.free))
        asymmetry = (M - transposed(M))[..., np.triu(self.free, 1) & self.is_tied]
        return np.concatenate([asymmetry, M[..., among & ~self.free]], axis=-1)

    def nearest(self, M: Array, scale: Array) -> Array:
        """Return the nearest matrix that has this structure in the data's units. Both are in units of `scale`."""
        units = np.outer(scale, 1 / scale)
        M = M * self.free
        return (M / units + transposed(M) * units) / (units**2 + units**-2) / units if self.is_tied else M

    def basis(self, scale: Array) -> Iterator[Array]:
        """Yield a change of each free entry, in the data's units, that is at most 1 in units of `scale`."""
        for i, j in self.entries:
            change = np.zeros(self.free.shape)
            change[i, j] = scale[i] / scale[j]
            if self.is_tied:
                change[i, j] = change[j, i] = min(change[i, j], 1 / change[i, j])
            yield change
