"""The sufficient statistics of recordings of one process. Two merge exactly. One series is one recording."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skcare._base import Array, Points, Recordings
from skcare._data.batches import pair_sums_of_recordings
from skcare._data.block_means import BlockMeans
from skcare._data.gaps import blended_autocovariance, pairwise_weight
from skcare._data.jumps import Jumps, may_have_gulf
from skcare._data.pair_sums import PairSums
from skcare._data.passes import pair_sums
from skcare._data.sample import Sample
from skcare._data.sample_mean import SampleMean, Sharing, first_values

_WELL_PAIRED = 0.45  # of the pairs at lag 1; lags with fewer are too noisy to be weighed alike


@dataclass(frozen=True)
class SufficientStatistics:
    max_lag: int
    mean: SampleMean
    totals: PairSums  # about the mean's origin, or each recording's own level
    counted: Jumps | None  # unless the kept rows are all that there are
    kept: Recordings  # of each from its first value to its last, the first and the last `max_lag` rows
    idle: Array  # by recording, the empty rows before its first value and after its last
    outlined: BlockMeans | None  # likewise

    @classmethod
    def of(
        cls, X: Recordings, max_lag: int, sharing: Sharing = False, ages: Any = 0, is_final: bool = False
    ) -> "SufficientStatistics":
        """`ages` says how many rows of each recording came before these. A final summary serves for its sums alone."""
        first, stop = X.extents.T
        rows = X if (stop - first == X.lengths).all() else X.trimmed()
        if len(X) == 1:  # the one pass gives its mean too
            origin = first_values(rows.values)
            totals = pair_sums(rows.values, max_lag, origin)
            mean = SampleMean(origin, totals.counts[None], totals.sums[None], rows.lengths).shared_as(sharing)
        else:
            mean = SampleMean.of(rows, sharing)
            totals = pair_sums_of_recordings(rows.less(_centres(mean)), max_lag)
        is_cut = rows.lengths.max() > 2 * max_lag and not is_final
        block_means = _block_means(rows, ages + first) if is_cut or np.count_nonzero(ages) else None
        idle = np.array([first, X.lengths - stop]).T
        return cls(max_lag, mean, totals, Jumps.of(rows) if is_cut else None, _ends(rows, max_lag), idle, block_means)

    def followed_by(self, later: "SufficientStatistics", positions: Array | None = None) -> "SufficientStatistics":
        """Continue the recordings at these positions, by default the first. Positions past the last begin new ones."""
        lags = self.max_lag
        n = len(self.mean.origin)
        at = np.arange(len(later.kept)) if positions is None else positions
        more = max(at.max() + 1 - len(self.kept), 0)
        spans = np.pad(self.mean.spans, (0, more))
        idle = np.pad(self.idle, ((0, more), (0, 0)))
        has_begun = spans[at] > 0
        goes_on = later.mean.spans > 0
        pause = idle[at, 1] + later.idle[:, 0]
        idle[at, 0] += pause * (goes_on & ~has_begun)
        idle[at, 1] = np.where(goes_on, later.idle[:, 1], pause + later.idle[:, 1])
        pause = pause * (has_begun & goes_on)
        spans[at] += later.mean.spans + pause
        mean = self.mean.followed_by(later.mean, at, spans)
        centres = np.broadcast_to(_centres(mean), mean.sums.shape)
        totals = self.about(centres[: len(self.kept)]).plus(later.about(centres[at]))

        kept = self.kept.beside(Recordings.blank(np.zeros(more, int), n))
        before = kept.chosen(at).continued_by(Recordings.blank(np.minimum(pause, 2 * lags), n))
        joins = np.flatnonzero(has_begun & goes_on)
        tails = before.chosen(joins).last(lags)
        heads = later.kept.chosen(joins).first(lags)
        for rows, sign in [(tails.continued_by(heads), 1), (tails, -1), (heads, -1)]:  # leaves the pairs across
            totals = totals.plus(pair_sums_of_recordings(rows.less(centres[at[joins]]), lags), sign)
        jumps = self.jumps.followed_by(Jumps.between(tails, heads)).followed_by(later.jumps)
        order = np.arange(len(kept))
        order[at] = len(kept) + np.arange(len(at))
        kept = kept.beside(_ends(before.continued_by(later.kept), lags)).chosen(order)
        return SufficientStatistics(lags, mean, totals, jumps, kept, idle, self.block_means.plus(later.block_means))

    def after(self, skipped: Array | int) -> "SufficientStatistics":
        """Return the summary with so many more empty rows before each recording."""
        is_empty = self.mean.spans == 0
        return replace(self, idle=self.idle + np.column_stack([skipped * ~is_empty, skipped * is_empty]))

    def about(self, centres: Array, own: Array | None = None) -> PairSums:
        """Return the totals with each recording about another centre, from those that they have as their `own`.

        The kept rows show how the sums change at the ends. Between them only a gap makes that inexact, and slightly.
        """
        mean = self.mean
        own = self.centres if own is None else own
        moves = (centres - own) * (mean.counts > 0)
        if not mean.is_own:
            return self.totals.shifted(moves[mean.counts.argmax(axis=0), np.arange(moves.shape[1])])
        moved = np.flatnonzero(moves.any(axis=1))
        totals = self.totals
        rows = self.kept.chosen(moved).less(own[moved])
        moves = moves[moved]
        totals = totals.plus(pair_sums_of_recordings(rows.less(moves), self.max_lag)).plus(
            pair_sums_of_recordings(rows, self.max_lag), -1
        )
        counts, sums = rows.counts_and_sums()
        counts = mean.counts[moved] - counts
        sums = (mean.sums - mean.counts * (own - mean.origin))[moved] - sums
        for k in np.flatnonzero(counts.any(axis=1)):
            level = sums[k] / counts[k].clip(1)
            ones = np.ones((len(totals.pairs), 1, 1))
            squares = np.outer(level - moves[k], level - moves[k]) - np.outer(level, level)
            linear = -ones * (counts[k] * moves[k])[:, None]
            squares = ones * np.minimum.outer(counts[k], counts[k]) * squares
            totals = totals.plus(PairSums(0 * ones, linear, linear, squares, squares))
        return totals

    def less(self, change: Array) -> "SufficientStatistics":
        """Return the summary with this taken off the kept rows. It must vanish well before those not kept."""
        kept = replace(self.kept, values=self.kept.values - change)
        centres = self.centres
        totals = self.totals.plus(pair_sums_of_recordings(kept.less(centres), self.max_lag))
        totals = totals.plus(pair_sums_of_recordings(self.kept.less(centres), self.max_lag), -1)
        if not self.has_all_rows:  # at the last lags, the partners of the changed rows are gone
            totals = totals.up_to(self.max_lag - kept.ages[change.any(axis=1)].max(initial=0) - 1)
        taken = np.where(np.isnan(kept.values), np.nan, -change)
        mean = replace(self.mean, sums=self.mean.sums + kept.sums(np.nan_to_num(taken)))
        moved = _block_means(replace(kept, values=taken), self.idle[:, 0])
        block_means = self.block_means.plus(replace(moved, counts=0 * moved.counts))
        statistics = replace(self, mean=mean, totals=totals, counted=self.jumps, kept=kept, outlined=block_means)
        return replace(statistics, totals=statistics.about(statistics.centres, own=centres))

    @cached_property
    def jumps(self) -> Jumps:
        return self.counted or Jumps.of(self.kept)

    @cached_property
    def may_be_wild(self) -> bool:
        return self.counted is not None or len(self.kept) > 1 or may_have_gulf(self.kept.values)

    @property
    def block_means(self) -> BlockMeans:
        return self.outlined or _block_means(self.kept, self.idle[:, 0])

    @property
    def heads(self) -> Points:
        """Each recording's first rows, less the mean, as far as they are kept without a break."""
        rows = self.mean.centred(self.kept)
        return Points.of(rows if self.has_all_rows else rows.first(self.max_lag))

    @property
    def stretches(self) -> Recordings:
        """The kept rows, with each recording's first and last ones apart if the rows between are gone."""
        kept = self.kept
        is_cut = self.mean.spans > self.kept.lengths
        lengths = np.column_stack([kept.lengths - is_cut * self.max_lag, is_cut * self.max_lag])
        return Recordings(kept.values, lengths.ravel())

    @property
    def centres(self) -> Array:
        return _centres(self.mean)

    @property
    def lengths(self) -> Array:
        return self.mean.spans + self.idle.sum(axis=1)

    @property
    def has_all_rows(self) -> bool:
        """Whether every value is still at hand."""
        return bool((self.kept.lengths == self.mean.spans).all())

    @property
    def is_unbroken(self) -> bool:
        """Whether it is one recording with no gap, whose sums follow from its products and its ends."""
        return len(self.kept) == 1 and bool((self.mean.counts == self.mean.spans).all()) and not self.mean.is_pooled

    @property
    def recent(self) -> Points:
        """Each recording's last rows, and an empty one at its very end."""
        rows = self.kept.last(self.max_lag).continued_by(
            Recordings.blank(np.ones(len(self.kept), int), len(self.mean.origin))
        )
        times = rows.ages * 1.0
        times[rows.ends - 1] += self.idle[:, 1] - 1
        return Points(rows.values, rows.lengths, times, np.zeros(rows.values.shape))

    def sample(self, lags_needed: int = 0, is_coupled: bool = True) -> Sample:
        """Return γ. Among several recordings it stops where pairs get scarce, though not before `lags_needed`.

        Unless the columns are coupled, only each one's own γ matters, so that rests on all its rows.
        """
        mean = self.mean
        totals = self.totals
        weight = 1.0
        if is_coupled and totals.complete and totals.complete.reach() > lags_needed:
            totals = replace(totals, complete=self._complete_totals)
            weight = pairwise_weight(totals, mean.is_own)
        least = totals.pairs.min(axis=(1, 2))
        lags = self.max_lag
        if mean.is_pooled:
            is_well_paired = least >= _WELL_PAIRED * least[:2][-1]
            lags = max(int(np.argmin(np.append(is_well_paired, False))) - 1, lags_needed)
        gamma = centred_autocovariance(totals, mean, lags, weight)
        if mean.is_own:  # a column may vary by no more than what rounding leaves of the levels
            varies = np.diag(gamma[0]) > 1e-24 * (mean.levels**2).max(axis=0)
            gamma *= np.outer(varies, varies)
        n_rows = totals.counts.min()
        neighbours = least[:2][-1]
        if totals.complete and weight < 1:  # the counts and the mean follow γ
            n_rows = weight * n_rows + (1 - weight) * totals.complete.counts.min()
            neighbours = weight * neighbours + (1 - weight) * totals.complete.pairs[1].min()
            if mean.is_own:
                mean = replace(mean, sums=mean.sums + (1 - weight) * mean.counts * self._complete_offsets)
            else:
                mean = replace(mean, origin=mean.origin + (1 - weight) * (totals.complete.mean() - totals.mean()))
        paired = min(1.0, float((neighbours + mean.count) / n_rows))
        from_pairs = min(lags, totals.reach() - 1) == 1
        return Sample(gamma, float(n_rows), paired, mean, from_pairs, pairwise=weight)

    def autocovariance_from_changes(self, pairwise: float) -> Array:
        """Return γ as far as any pairs reach, such that γ(0) − γ(k) rests on changes alone."""
        totals = self.totals if pairwise == 1 else replace(self.totals, complete=self._complete_totals)
        return blended_autocovariance(totals, pairwise, from_changes=True)

    @cached_property
    def _complete_rows(self) -> Recordings:
        """The kept rows less their levels, and empty unless every column is observed."""
        return self.mean.centred(self.kept).with_complete_rows()

    @cached_property
    def _complete_offsets(self) -> Array:
        """By recording, how far the mean of the complete rows lies from the level; 0 if not all of them are kept."""
        mean = self.mean
        counts, sums = self._complete_rows.counts_and_sums()
        rows_gone = mean.of_group(mean.spans - self.kept.lengths)
        offsets = mean.of_group(sums) / mean.of_group(counts).clip(1)
        return np.where(rows_gone[:, None] > 0, 0.0, offsets)

    @cached_property
    def _complete_totals(self) -> PairSums | None:
        """The totals of the complete rows, about levels that rest on those rows alone.

        Levels that rest on each column's own rows err apart, which gives a spread a false offset in each recording.
        """
        complete = self.totals.complete
        if complete is None or not self.mean.is_own:
            return complete
        rows = self._complete_rows
        before = pair_sums_of_recordings(rows, self.max_lag)
        after = pair_sums_of_recordings(rows.less(self._complete_offsets), self.max_lag)
        return complete.plus(after).plus(before, -1).up_to(len(complete.pairs) - 1)

    @property
    def false_offset_variances(self) -> Array:
        """By column, the variance that levels from other rows should add to the complete ones, where rows are gone."""
        complete = self.totals.complete
        if complete is None or not self.mean.is_own:
            return np.zeros(len(self.mean.origin))
        is_cut = self.mean.spans > self.kept.lengths
        n_levels = len(np.unique(self.mean.owners[is_cut]))
        counts = self.totals.counts.clip(1)
        variances = self.totals.products[0].diagonal() / counts
        return variances * n_levels * (1 / complete.counts.clip(1) - 1 / counts)


def centred_autocovariance(totals: PairSums, mean: SampleMean, lags: int, pairwise: float = 1.0) -> Array:
    """Pairs of rows show lag 1 alone. That fixes a drift only under white noise, which then gives lag 2 as well."""
    gamma = blended_autocovariance(totals, pairwise, mean.is_own)[: lags + 1]
    if len(gamma) != 2:
        return gamma
    return np.concatenate([gamma, [gamma[1] @ np.linalg.pinv(gamma[0], hermitian=True) @ gamma[1]]])


def _block_means(rows: Recordings, ages: Array) -> BlockMeans:
    return BlockMeans.of(rows.values, int(ages[0]) if len(rows) == 1 else rows.by_row(ages) + rows.ages)


def _centres(mean: SampleMean) -> Array:
    return mean.levels if mean.is_own else mean.origin[None]


def _ends(rows: Recordings, count: int) -> Recordings:
    """Return a copy of the first and the last `count` rows of each recording, or all if it has no more."""
    if rows.lengths.max() <= 2 * count:
        return Recordings(rows.values.astype(float), rows.lengths)
    tails = np.clip(rows.lengths - count, 0, count)
    kept = rows.first(count).continued_by(rows.parts(rows.ends - tails, tails))
    return replace(kept, values=kept.values.astype(float, copy=False))
