"""The means of blocks of rows, which show what is slower than the lags reach. Recordings are averaged by their age."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, in_blocks

BLOCKS = 256  # in which slow changes are looked for
FIRST_STEPS = 2**14  # in which fast cycles are looked for
_FINE = 32  # rows in a block; the rows that a summary keeps show any period that these are too long for


@dataclass(frozen=True)
class BlockMeans:
    """Arrays run over (scale, block, column). One scale holds the first rows finely, and the other all of them."""

    size: int  # of the second scale's blocks. It is a power of two, so that block means merge exactly.
    sums: Array
    counts: Array

    @classmethod
    def empty(cls, n: int, size: int = 1) -> "BlockMeans":
        return cls(size, np.zeros((2, BLOCKS, n)), np.zeros((2, BLOCKS, n), np.int32))

    @classmethod
    def of(cls, values: Array, ages: Array | int) -> "BlockMeans":
        """`ages` are the rows' numbers, or the first of consecutive ones."""
        last = ages.max(initial=0) if isinstance(ages, np.ndarray) else ages + max(len(values) - 1, 0)
        blocks = cls.empty(values.shape[1], 1 << int(last // BLOCKS).bit_length())
        for sums, counts, size in zip(blocks.sums, blocks.counts, (_FINE, blocks.size), strict=True):
            if isinstance(ages, np.ndarray):
                own = np.flatnonzero(ages < size * BLOCKS)
                for rows in in_blocks(own, values.shape[1]):
                    np.add.at(sums, ages[rows] // size, np.nan_to_num(values[rows]))
                    np.add.at(counts, ages[rows] // size, ~np.isnan(values[rows]))
            elif len(values) and ages < size * BLOCKS:
                rows = values[: size * BLOCKS - ages]
                edges = np.arange(-(ages % size), len(rows), size).clip(0)
                at = slice(ages // size, ages // size + len(edges))
                sums[at], counts[at] = _block_sums(rows, edges, size)
        return blocks

    def plus(self, other: "BlockMeans") -> "BlockMeans":
        both = BlockMeans.empty(self.sums.shape[2], max(self.size, other.size))
        for each in (self, other):
            for total, own in [(both.sums, each.sums), (both.counts, each.counts)]:
                total[0] += own[0]
                np.add.at(total[1], np.arange(BLOCKS) * each.size // both.size, own[1])
        return both

    def means(self, rows: float) -> list[tuple[Array, int]]:
        """Return the means within the first `rows`, and the size of their blocks; all the rows come last."""
        scales = [(0, _FINE), (1, self.size)] if self.size > _FINE else [(1, self.size)]
        found = []
        for k, size in scales:
            sums, counts = (each[k, : round(rows / size)] for each in (self.sums, self.counts))
            found.append((sums / np.where(counts, counts, np.nan), size))
        return found


def _block_sums(rows: Array, edges: Array, size: int) -> tuple[Array, Array]:
    """Return the sums and the counts from each edge to the next."""
    if size < _FINE**2 / 4:
        sums = np.add.reduceat(rows, edges, dtype=float)
    else:  # a product is several times as fast along long blocks
        sums = np.array([np.ones(len(block)) @ block for block in np.split(rows, edges[1:])])
    stops = np.append(edges[1:], len(rows))
    counts = (stops - edges)[:, None].repeat(rows.shape[1], axis=1)
    for k in np.flatnonzero(np.isnan(sums).any(axis=1)):
        block = rows[edges[k] : stops[k]]
        sums[k] = np.nansum(block, axis=0, dtype=float)
        counts[k] = (block == block).sum(axis=0)
    return sums, counts


def by_time(times: Array, values: Array) -> Array:
    """Return the mean of the values at each whole time, with NaN where there is none."""
    at = times.round().astype(int)
    observed = ~np.isnan(values)
    sums, counts = (np.array([np.bincount(at, own) for own in each.T]).T for each in (np.nan_to_num(values), observed))
    return sums / np.where(counts > 0, counts, np.nan)


def in_common(times: Array, values: Array) -> Array:
    """Return the same for the first steps, less those at either end that few of the recordings reach."""
    early = times < FIRST_STEPS
    if not early.any():
        return values[:0]
    means = by_time(times[early], values[early])
    counts = np.bincount(times[early].round().astype(int))
    well = np.flatnonzero(counts >= np.median(counts[counts > 0]) / 2)
    means[: well[0]] = np.nan
    return means[: well[-1] + 1]
