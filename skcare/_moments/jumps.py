"""How far each column moves from one value to the next: a mergeable histogram in which a wild value stands apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from skcare._base import Array, has_gaps, map_threads

_BINS_PER_OCTAVE = 4
_BINS = 2**14  # room for every float
_STRETCH_VALUES, _SCREENED_VALUES, _CACHE_VALUES = 2**21, 2**15, 2**15
# Two empty octaves below the largest jump have a chance of about 4 ** -df under Student's t.
_GULF = 8
_MOST_WILD, _FEWEST_ORDINARY = 0.6, 20  # a wild value makes two jumps
_HARMLESS = 0.1  # of the squared jumps; the half-life is off by about that share


@dataclass(frozen=True)
class Jumps:
    bins: Array  # a row for each column and size: its code, how many, and the first one's row, start and end
    n_rows: int
    first: Array  # the row and the value of each column's first observation; NaN if it has none
    last: Array

    @classmethod
    def of(cls, X: Array, breaks: Array | None = None) -> "Jumps":
        """`breaks` are the rows at which another recording begins."""
        step, breaks = max(_STRETCH_VALUES // X.shape[1], 256), np.zeros(0, int) if breaks is None else breaks
        parts = map_threads(lambda start: _of_stretch(X[start : start + step], breaks - start), range(0, len(X), step))
        return reduce(partial(Jumps.followed_by, joined=not len(breaks)), parts)

    def followed_by(self, later: "Jumps", joined: bool = True) -> "Jumps":
        first, last = (end + np.array([[self.n_rows], [0]]) for end in (later.first, later.last))
        (row, start), (next_row, end) = self.last, first
        join = _entries(np.arange(len(row)), next_row, start, end if joined else start, next_row - row)
        bins = _pooled(np.vstack([self.bins, join, later.bins + np.array([0, 0, self.n_rows, 0, 0])]))
        ends = np.where(np.isnan(self.first), first, self.first), np.where(np.isnan(last), self.last, last)
        return Jumps(bins, self.n_rows + later.n_rows, *ends)

    def wild(self, mean: Array) -> Iterator[tuple[int, float, float]]:
        """Yield each column that has wild values, with the first of them and its ordinary neighbour."""
        columns, sizes = np.divmod(self.bins[:, 0], _BINS)
        above_gulf = ((sizes[1:] - sizes[:-1] >= _GULF) & (columns[1:] == columns[:-1])).nonzero()[0] + 1
        named = set()
        for split in above_gulf:
            column = int(columns[split])
            start, stop = columns.searchsorted((column, column + 1))
            counts, cut = self.bins[start:stop, 1], split - start
            if column in named or counts[:cut].sum() < max(_FEWEST_ORDINARY, (1 - _MOST_WILD) * counts.sum()):
                continue
            squares = counts * 4.0 ** ((sizes[start:stop] - sizes[stop - 1]) / _BINS_PER_OCTAVE)
            if squares[cut:].sum() > _HARMLESS * squares[:cut].sum():
                named.add(column)
                before, after = min(self.bins[split:stop], key=lambda entry: entry[2])[3:]
                starts_wild = abs(before - mean[column]) > 2 * abs(after - mean[column])
                yield (column, before, after) if starts_wild and counts[cut:].sum() % 2 else (column, after, before)


def _of_stretch(X: Array, breaks: Array) -> Jumps:
    n = X.shape[1]
    if len(X) > 1 and not has_gaps(X):
        ends = np.zeros((2, 2, n))
        ends[1, 0], ends[0, 1], ends[1, 1] = len(X) - 1, X[0], X[-1]
        return Jumps((_screened if X.size > _SCREENED_VALUES else _sorted)(X, breaks), len(X), *ends)
    columns, rows = np.nonzero(~np.isnan(X.T))
    values, same = X[rows, columns].astype(float), columns[1:] == columns[:-1]
    follows = same & (np.diff(np.searchsorted(breaks, rows, side="right")) == 0) if len(breaks) else same
    entries = _entries(columns[1:], rows[1:], values[:-1], np.where(follows, values[1:], np.nan), np.diff(rows).clip(1))
    first, last = np.full((2, 2, n), np.nan)
    for end, at in [(first, np.append(True, ~same)), (last, np.append(~same, True))] if len(rows) else []:
        end[:, columns[at]] = rows[at], values[at]
    return Jumps(_pooled(entries), len(X), first, last)


def _sorted(X: Array, breaks: Array) -> Array:
    sizes = np.abs(np.subtract(X[1:], X[:-1], dtype=float))
    if len(breaks):
        sizes[breaks[(breaks > 0) & (breaks < len(X))] - 1] = 0
    codes = np.where(sizes > 0, _codes(np.arange(X.shape[1]), sizes), -1).ravel()
    order = codes.argsort(kind="stable")
    codes = codes[order]
    edges = np.concatenate([codes[:1] >= 0, codes[1:] != codes[:-1], [True]]).nonzero()[0]
    rows, columns = np.divmod(order[edges[:-1]], X.shape[1])
    return np.array([codes[edges[:-1]], edges[1:] - edges[:-1], rows + 1, X[rows, columns], X[rows + 1, columns]]).T


def _screened(X: Array, breaks: Array) -> Array:
    """Count the ordinary jumps together, at their ceiling, since sorting them all would double the time of a fit."""
    n, probes = X.shape[1], np.arange(1, len(X), max(len(X) // 512, 1))
    ceiling = 3 * np.quantile(np.abs(X[probes] - X[probes - 1]), 0.75, axis=0)
    step = max(_CACHE_VALUES // n, 1)
    ceilings, sizes, found = np.tile(ceiling, (step, 1)), np.empty((step, n)), []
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
    return np.array([_codes(columns, sizes), np.ones(len(sizes)), rows, start, end]).T[sizes > 0]


def _codes(columns: Array, sizes: Array) -> Array:
    return np.floor(_BINS_PER_OCTAVE * np.log2(np.minimum(sizes + 1e-300, 1e300))) + (columns * _BINS + _BINS // 2)


def _pooled(entries: Array) -> Array:
    _, first, position = np.unique(entries[:, 0], return_index=True, return_inverse=True)
    bins = entries[first]
    bins[:, 1] = np.bincount(position, entries[:, 1])
    return bins
