"""How far each column moves from one value to the next: a mergeable histogram in which a wild value stands apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from skcare._base import BLOCK_VALUES, CACHE_VALUES, Array, Points, Recordings, has_gaps, map_threads

MEDIAN_SQUARE = 0.455  # of a standard normal value
_BINS_PER_OCTAVE = 4
_BINS = 2**14  # room for every float
# Two empty octaves below the largest jump have a chance of about 4 ** -df under Student's t.
_GULF = 8
_MOST_WILD, _FEWEST_ORDINARY = 0.6, 20  # a wild value makes two jumps
_HARMLESS = 0.1  # of the squared jumps; the half-life is off by about that share


@dataclass(frozen=True)
class Jumps:
    bins: Array  # a row for each column and size: its code, how many, and the first one's row, start and end
    n_rows: int

    @classmethod
    def of(cls, X: Recordings) -> "Jumps":
        step = max(BLOCK_VALUES // X.values.shape[1], 256)

        def of_stretch(start: int) -> Jumps:
            rows = X.values[start : start + step + 1]
            breaks = X.starts[1:] - start
            bins = (_screened if rows.size > CACHE_VALUES and not has_gaps(rows) else _counted)(rows, breaks)
            return Jumps(bins, len(rows))

        return reduce(Jumps.followed_by, map_threads(of_stretch, range(0, len(X.values) or 1, step)))

    @classmethod
    def of_points(cls, points: Points) -> "Jumps":
        """A change may be the larger for the time that it spans, and for the errors of its two values."""
        entries = []
        for column, is_observed in enumerate(~np.isnan(points.values.T)):
            own = points.where(is_observed)
            rows = np.flatnonzero(own.ages > 0)
            start = own.values[rows - 1, column]
            end = own.values[rows, column]
            steps = np.maximum(own.times[rows] - own.times[rows - 1], 1)
            per_step = np.median((end - start) ** 2 / steps) / MEDIAN_SQUARE
            errors = own.variances[rows, column] + own.variances[rows - 1, column]
            spans = steps + errors / max(per_step, 1e-100)
            entries.append(_entries(np.full(len(rows), column), rows, start, end, spans))
        return cls(_pooled(np.vstack(entries)), len(points.values))

    @classmethod
    def between(cls, earlier: Recordings, later: Recordings) -> "Jumps":
        """Return the jumps from the last values of some recordings to the first of their continuations."""
        ends = earlier.ranks(from_end=True) == 1, later.ranks() == 1
        last, first = (
            replace(X, values=np.where(end, X.values, np.nan)) for X, end in zip((earlier, later), ends, strict=True)
        )
        return cls.of(last.continued_by(first))

    def followed_by(self, later: "Jumps") -> "Jumps":
        bins = _pooled(np.vstack([self.bins, later.bins + np.array([0, 0, self.n_rows, 0, 0])]))
        return Jumps(bins, self.n_rows + later.n_rows)

    def largest(self, n: int) -> Array:
        """Return about the largest jump in each of the n columns."""
        found = np.zeros(n)
        np.maximum.at(found, (self.bins[:, 0] // _BINS).astype(int), np.abs(self.bins[:, 4] - self.bins[:, 3]))
        return found

    def wild(self, mean: Array) -> Iterator[tuple[int, float, float]]:
        """Yield each column that has wild values, with the first of them and its ordinary neighbour."""
        columns, sizes = np.divmod(self.bins[:, 0], _BINS)
        above_gulf = ((sizes[1:] - sizes[:-1] >= _GULF) & (columns[1:] == columns[:-1])).nonzero()[0] + 1
        named = set()
        for split in above_gulf:
            column = int(columns[split])
            start, stop = columns.searchsorted((column, column + 1))
            counts = self.bins[start:stop, 1]
            cut = split - start
            if column in named or counts[:cut].sum() < max(_FEWEST_ORDINARY, (1 - _MOST_WILD) * counts.sum()):
                continue
            squares = counts * 4.0 ** ((sizes[start:stop] - sizes[stop - 1]) / _BINS_PER_OCTAVE)
            if squares[cut:].sum() > _HARMLESS * squares[:cut].sum():
                named.add(column)
                before, after = min(self.bins[split:stop], key=lambda entry: entry[2])[3:]
                starts_wild = abs(before - mean[column]) > 2 * abs(after - mean[column])
                yield (column, before, after) if starts_wild and counts[cut:].sum() % 2 else (column, after, before)


def may_have_gulf(X: Array) -> bool:
    """Say whether one series' jumps are worth counting. This is far quicker for a short one."""
    sizes = np.sort(np.abs(X[1:] - X[:-1]), axis=0)[_FEWEST_ORDINARY - 1 :]
    return not (sizes[1:] <= 2 ** ((_GULF - 1) / _BINS_PER_OCTAVE) * sizes[:-1]).all()


def _counted(X: Array, breaks: Array) -> Array:
    """`breaks` are the rows at which another recording begins."""
    columns, rows = np.nonzero(~np.isnan(X.T))
    values = X[rows, columns]
    owners = columns * (len(breaks) + 1) + breaks.searchsorted(rows, side="right")
    ends = np.where(owners[1:] == owners[:-1], values[1:], np.nan)
    return _pooled(_entries(columns[1:], rows[1:], values[:-1], ends, np.maximum(rows[1:] - rows[:-1], 1)))


def _screened(X: Array, breaks: Array) -> Array:
    """Count the ordinary jumps together, at their ceiling, since sorting them all would double the time of a fit."""
    n = X.shape[1]
    probes = np.arange(1, len(X), max(len(X) // 512, 1))
    ceiling = 3 * np.quantile(np.abs(X[probes] - X[probes - 1]), 0.75, axis=0)
    step = max(CACHE_VALUES // n, 1)
    ceilings = np.tile(ceiling, (step, 1))
    sizes = np.empty((step, n))
    found = []
    for start in range(1, len(X), step):
        block = X[start : start + step]
        jumps = np.subtract(block, X[start - 1 : start - 1 + len(block)], out=sizes[: len(block)])
        found.append(start * n + np.flatnonzero(np.abs(jumps, out=jumps) > ceilings[: len(block)]))
    rows, columns = np.divmod(np.concatenate(found), n)
    rows, columns = (each[~np.isin(rows, breaks)] for each in (rows, columns))
    ordinary = _entries(np.arange(n), np.zeros(n), np.zeros(n), ceiling, 1)
    ordinary[:, 1] = (len(X) - 1 - np.bincount(columns, minlength=n))[ceiling > 0]
    return _pooled(np.vstack([ordinary, _entries(columns, rows, X[rows - 1, columns], X[rows, columns], 1)]))


def _entries(columns: Array, rows: Array, start: Array, end: Array, spans: Array | int) -> Array:
    """Over a gap a series may wander by the root of its length."""
    sizes = np.abs(end.astype(float) - start) / np.sqrt(spans)
    codes = np.floor(_BINS_PER_OCTAVE * np.log2(np.minimum(sizes + 1e-300, 1e300))) + (columns * _BINS + _BINS // 2)
    return np.array([codes, np.ones(len(sizes)), rows, start, end]).T.compress(sizes > 0, axis=0)


def _pooled(entries: Array) -> Array:
    order = entries[:, 0].argsort(kind="stable")
    codes = entries[:, 0][order]
    first = np.concatenate([codes[:1] >= 0, codes[1:] != codes[:-1]]).nonzero()[0]
    bins = entries[order[first]]
    bins[:, 1] = np.add.reduceat(entries[:, 1][order], first)
    return bins
