"""The mergeable summary of several recordings of one process."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, Recordings, has_gaps
from skcare._moments.batches import pooled_totals
from skcare._moments.jumps import Jumps
from skcare._moments.moments import Moments, Summary
from skcare._moments.sample import Sample
from skcare._moments.totals import Totals

_WELL_PAIRED = 0.45  # of the pairs at lag 1; lags with fewer are too noisy to be weighed alike


@dataclass(frozen=True)
class Pool(Summary):
    """Totals over all recordings, each about its `centres` row: the common origin, or with `own_means` its mean."""

    own_means: bool
    tails: Recordings  # the last rows of each, which pair up with its next ones
    lengths: Array
    extents: Array  # the first row of each that has a value, and the row after the last
    own_counts: Array
    own_sums: Array  # about the origin
    centres: Array  # likewise

    @classmethod
    def empty(cls, max_lag: int, origin: Array, own_means: bool) -> "Pool":
        n, whole = len(origin), np.zeros(0, int)
        nothing, tails = np.zeros((0, n)), Recordings(np.zeros((0, n)), whole)
        totals = Totals(np.zeros((1, 1, 1)), *np.zeros((2, 1, n, 1)), *np.zeros((2, 1, n, n)))
        jumps = Jumps.of(np.full((1, n), np.nan))
        return cls(max_lag, origin, totals, jumps, own_means, tails, whole, np.zeros((0, 2)), nothing, nothing, nothing)

    @classmethod
    def around(cls, single: Moments, own_means: bool) -> "Pool":
        """Return the pool whose one recording is a series that was seen alone."""
        counts, shift = single.counts[None], (single.mean - single.origin)[None]
        length, centre = max(len(single.tail), single.jumps.n_rows, int(counts.max())), own_means * shift
        each = (
            Recordings.one(single.tail),
            np.array([length]),
            np.array([[0.0, length]]),
            counts,
            counts * shift,
            centre,
        )
        return cls(single.max_lag, single.origin, single.totals.shifted(centre[0]), single.jumps, own_means, *each)

    def extended(self, rows: Recordings, positions: Array) -> "Pool":
        """Continue the recordings at these positions. Positions past the last begin new ones."""
        more = max(positions.max() + 1 - len(self.lengths), 0)
        lengths, extents, counts, sums, centres = (
            np.concatenate([part, np.zeros((more, *part.shape[1:]), part.dtype)])
            for part in (self.lengths, self.extents, self.own_counts, self.own_sums, self.centres)
        )
        tails = self.tails.beside(Recordings(self.tails.values[:0], np.zeros(more, int)))
        before, totals = tails.chosen(positions), self.totals
        if len(before.values):
            totals = totals.plus(pooled_totals(before.less(self.origin + centres[positions]), self.max_lag), weight=-1)
        new_counts, new_sums = rows.counts_and_sums()
        first, last = lengths[positions] + _extents(rows)
        is_first, has_values = ~counts[positions].any(axis=1), new_counts.any(axis=1)
        extents[positions[is_first], 0], extents[positions[has_values], 1] = first[is_first], last[has_values]
        counts[positions] += new_counts
        sums[positions] += new_sums - new_counts * self.origin
        if self.own_means:  # a recording that is no longer all at hand keeps its centre
            whole = positions[before.lengths == lengths[positions]]
            centres[whole] = sums[whole] / counts[whole].clip(1)
        lengths[positions] += rows.lengths
        joined = before.continued_by(rows)
        centred = joined.less(self.origin + centres[positions] if self.own_means else self.origin)
        totals = totals.plus(pooled_totals(centred, self.max_lag))
        steps = before.last(1).continued_by(rows)
        jumps = self.jumps.followed_by(Jumps.of(steps.values, breaks=steps.starts[1:]), joined=False)
        order = np.arange(len(lengths))
        order[positions] = len(tails) + np.arange(len(positions))
        kept = joined.last(self.max_lag)
        tails = tails.beside(kept).chosen(order) if len(self.lengths) else kept
        return Pool(
            self.max_lag, self.origin, totals, jumps, self.own_means, tails, lengths, extents, counts, sums, centres
        )

    @property
    def mean(self) -> Array:
        return self.origin + self.own_sums.sum(axis=0) / self.own_counts.sum(axis=0).clip(1)

    @property
    def means(self) -> Array:
        """Each recording's own; the common one where it has no value."""
        return np.where(self.own_counts > 0, self.origin + self.own_sums / self.own_counts.clip(1), self.mean)

    @property
    def paired(self) -> float:
        pairs = self.totals.pairs
        return min(1.0, float((pairs[min(1, len(pairs) - 1)].min() + len(self.lengths)) / self.counts.min()))

    def sample(self, lags_needed: int) -> Sample:
        filled = self.own_counts.any(axis=1)
        spans, n_rows = np.diff(self.extents[filled])[:, 0], float(self.counts.min())
        if len(spans) == 1:
            return Sample(self.totals.autocovariance(), n_rows, self.paired)
        pairs = self.totals.pairs.min(axis=(1, 2))
        lags = max(int(np.argmin(np.append(pairs >= _WELL_PAIRED * pairs[1], False))) - 1, lags_needed)
        gamma = autocovariance_of_pool(self.totals, lags, self.own_means)
        # Lengths within a tenth of each other count as one, so that the table stays short.
        kinds = np.unique(np.where(spans > 12, 12 + np.ceil(10 * np.log(spans / 12)), spans), return_inverse=True)[1]
        numbers, observed = np.bincount(kinds), np.bincount(kinds, self.own_counts[filled].mean(axis=1))
        table = np.array([np.bincount(kinds, spans) / numbers, numbers, observed]).T
        if not self.own_means:
            return Sample(gamma, n_rows, self.paired, table, float(spans @ spans / spans.sum()), from_pairs=lags == 1)
        drifted = (self.own_sums - self.own_counts * self.centres) / np.sqrt(self.own_counts.clip(1) * self.counts)
        gamma -= drifted.T @ drifted
        varies = np.diag(gamma[0]) > 1e-24 * (self.means**2).max(axis=0)  # beyond what rounding leaves of the levels
        return Sample(gamma * np.outer(varies, varies), n_rows, self.paired, table, span=0, has_own_means=True)


def autocovariance_of_pool(totals: Totals, lags: int, own_means: bool) -> Array:
    """Pairs of rows show lag 1 alone. That fixes a drift only under white noise, which then gives lag 2 as well."""
    gamma = totals.autocovariance(from_changes=own_means)[: lags + 1]
    if len(gamma) != 2:
        return gamma
    return np.concatenate([gamma, [gamma[1] @ np.linalg.pinv(gamma[0], hermitian=True) @ gamma[1]]])


def centred(X: Recordings, mean: Array, own_means: bool) -> Recordings:
    if not own_means:
        return X.less(mean)
    counts, sums = X.counts_and_sums()
    return X.less(sums / counts.clip(1))


def _extents(rows: Recordings) -> Array:
    if not has_gaps(rows.values):
        return np.array([0 * rows.lengths, rows.lengths])
    filled = ~np.isnan(rows.values).all(axis=1)
    first = np.minimum.reduceat(np.where(filled, rows.ages, len(rows.values)), rows.starts)
    return np.array([first, np.maximum.reduceat(filled * (rows.ages + 1), rows.starts)])
