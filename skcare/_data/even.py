"""Evenly spaced rows, reduced to their lagged sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcare._base import Array, Points, Recordings
from skcare._data.base import Data
from skcare._data.block_means import in_common
from skcare._data.jumps import Jumps
from skcare._data.pair_sums import SCARCE
from skcare._data.sample import Sample
from skcare._data.sample_mean import SampleMean
from skcare._data.settings import FEWEST_LAGS_WEIGHED, lags_needed
from skcare._data.statistics import SufficientStatistics

_FEW_PAIRED = 0.2  # of the values; with fewer, asymptotic intervals missed in a third or more of simulations


@dataclass(frozen=True, eq=False)
class EvenData(Data):
    raw: SufficientStatistics

    @property
    def _lags_wanted(self) -> int:
        """Among recordings, the lags that it takes to weigh the noises are kept even if their pairs are scarce."""
        lags = self.lags_to_pair
        if self.settings.noise is None and self.statistics.totals.coverage(FEWEST_LAGS_WEIGHED) > SCARCE:
            lags = max(lags, FEWEST_LAGS_WEIGHED)
        return lags

    @cached_property
    def observed(self) -> Sample:
        sample = self._sample(self._lags_wanted)
        if self.taken_by_mean is None:
            return sample
        return sample.with_gamma(sample.gamma + self.taken_by_mean(sample.lags))

    def _sample(self, lags: int) -> Sample:
        return self.statistics.sample(lags, is_coupled=not self.settings.structure.by_column)

    @cached_property
    def _decays(self) -> Array | None:
        """What the start adds to the kept rows, if that fades in good time before those that are not kept."""
        statistics = self.raw
        if self.transient is None:
            return None
        decays = self.transient.decays(Points.of(statistics.kept))
        if statistics.has_all_rows:
            return decays
        beyond = statistics.kept.ages >= statistics.max_lag - max(
            statistics.max_lag // 4, 2 * lags_needed(self.settings) + 4
        )
        return None if (np.abs(decays[beyond]) > self.transient.scale).any() else decays * ~beyond[:, None]

    @cached_property
    def statistics(self) -> SufficientStatistics:
        return self.raw if self._decays is None else self.raw.less(self._decays)

    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        statistics = self.statistics
        mean = self.statistics.mean
        rows = statistics.kept
        if len(rows) == 1:
            if len(rows.values) == mean.spans[0]:
                return rows.values, []
            return rows.values[: statistics.max_lag], statistics.block_means.means(
                statistics.idle[0, 0] + mean.spans[0]
            )
        heads = statistics.heads
        ends = (mean.spans + statistics.idle[:, 0])[mean.spans > 0]
        first = in_common(heads.times + heads.by_row(statistics.idle[:, 0] + starts), heads.values)
        # Recordings at different levels would make steps as they come and go.
        is_mixed = mean.is_own and (statistics.idle[:, 0].any() or (mean.counts < 0.9 * mean.spans[:, None]).any())
        return first, [] if statistics.has_all_rows or is_mixed or starts.any() else statistics.block_means.means(
            ends.min()
        )

    @cached_property
    def recent(self) -> Points:
        return self.raw.recent

    @property
    def rows(self) -> SufficientStatistics:
        return self.statistics

    def are(self, X: Recordings) -> bool:
        ours = self.raw.mean
        theirs = SampleMean.of(X, False)
        tolerance = 1e-6 * np.sqrt(np.diag(self.variance).clip(0)) + 1e-9 * np.abs(ours.overall)
        is_as_long = np.array_equal(ours.counts.sum(axis=0).round(), theirs.counts.sum(axis=0))
        return is_as_long and bool((np.abs(theirs.overall - ours.overall) <= tolerance).all())

    @cached_property
    def lags_to_pair(self) -> int:
        """The lag that the pairs must reach. Among short recordings, each further unknown takes a further one."""
        settings = self.settings
        mean = self.statistics.mean
        noise = settings.noise
        lags = lags_needed(settings)
        has_error = settings.measurement_error is True
        if not mean.is_pooled:
            return lags
        is_white = noise is None or (noise.memory == 0 and not noise.fixes_variance)
        if is_white and lags == 2 and not (settings.t or mean.is_own or has_error):
            return 1
        return max(lags, 1 + mean.is_own) + has_error + (len(noise.axes) if noise and lags < 4 else 0)

    def _in_own_time(self) -> tuple[Recordings, Array, Array]:
        statistics = self.statistics
        kept = statistics.kept
        skipped = kept.by_row(statistics.mean.spans - kept.lengths) * (kept.ages >= statistics.max_lag)
        return statistics.stretches, kept.by_row(statistics.idle[:, 0]) + kept.ages + skipped, kept.owners

    @property
    def jumps(self) -> Jumps | None:
        return self.statistics.jumps if self.statistics.may_be_wild else None

    @property
    def has_lasting_transient(self) -> bool:
        """Whether the transient reaches the rows that are not kept, so that it could not be taken off."""
        return self.transient is not None and self._decays is None

    @property
    def lacks_pairs(self) -> bool:
        if self.sample.paired > _FEW_PAIRED:
            return False
        free = self.settings.structure.free
        coupled = np.broadcast_to(self.statistics.totals.pairs[1], free.shape)[free]
        return bool(coupled.min() + self.sample.mean.count < _FEW_PAIRED * self.sample.n_rows)

    def largest_error(self) -> Array:
        return self.sample.gamma[0].diagonal() - np.abs(self.sample.gamma[1].diagonal())
