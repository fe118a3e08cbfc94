"""Values at uneven times, or each with an error of its own. No sums can stand for them, so they are kept."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, Points, Recordings, diagonals
from skcare._data.base import Data
from skcare._data.binning import binned, binned_sample, typical_variances, weights_of
from skcare._data.block_means import FIRST_STEPS, BlockMeans, in_common
from skcare._data.jumps import Jumps
from skcare._data.pair_sums import SCARCE
from skcare._data.sample import Sample
from skcare._data.sample_mean import SampleMean
from skcare._data.settings import ROWS_PER_SERIES, lags_to_keep
from skcare._data.statistics import SufficientStatistics
from skcare._process import Process


@dataclass(frozen=True, eq=False)
class UnevenData(Data):
    given: Points

    @cached_property
    def points(self) -> Points:
        if self.transient is None:
            return self.given
        values = self.given.values.copy()
        values[self.given.is_filled] -= self.transient.decays(self.given.filled)
        return replace(self.given, values=values)

    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        rows = self.centred
        values = np.where(weights_of(rows) > SCARCE, rows.values, np.nan)
        ages = rows.offsets + rows.by_row(starts)
        first = in_common(ages, values)
        spans = self.mean.spans
        end = np.quantile((starts + spans)[spans > 0], 0.5)
        return first, [] if ages.max() < FIRST_STEPS else BlockMeans.of(values, ages.round().astype(int)).means(end)

    @cached_property
    def observed(self) -> Sample:
        return binned_sample(self.points.filled, self.mean)

    @cached_property
    def mean(self) -> SampleMean:
        points = self.points.filled
        spans = np.zeros(len(self.points))
        spans[points.owners] = points.offsets + 1  # the last stays
        return SampleMean.of(points, self.settings.sharing, spans, weights_of(points))

    @cached_property
    def centred(self) -> Points:
        return self.mean.centred(self.points.filled)

    @property
    def on_grid(self) -> bool:
        return not self.settings.by_index or self.points.is_even

    def restored(self, process: Process) -> Sample:
        """Binned lags are too coarse for the correction to matter."""
        return self.sample

    @property
    def recent(self) -> Points:
        return self.given

    @property
    def rows(self) -> SufficientStatistics | None:
        return self._statistics(self.points.filled) if self.points.are_rows else None

    @cached_property
    def usual_variances(self) -> Array:
        return typical_variances(self.points)

    def are(self, X: Recordings) -> bool:
        return self.given.are(X)

    def _in_own_time(self) -> tuple[Recordings, Array, Array]:
        rows = self.points.filled
        return rows, self.points.offsets[self.points.is_filled], rows.owners

    @cached_property
    def jumps(self) -> Jumps:
        return Jumps.of_points(self.points)

    @cached_property
    def variance(self) -> Array:
        x = self.centred.values[~np.isnan(self.centred.values).any(axis=1)]
        return np.atleast_2d(np.cov(x.T)) if len(x) > ROWS_PER_SERIES * x.shape[1] else self.observed.gamma[0]

    def by_step(self, restored: Sample) -> Sample:
        """Each column is summed alone, since two may never share a step; unless their correlations plainly fade."""
        own = diagonals(self.observed.gamma)
        if (np.abs(own[len(own) // 2 :]) < own[0] / 4).all():
            return self.observed
        points = self.points.filled
        columns = (
            replace(points, values=points.values[:, [i]], variances=points.variances[:, [i]])
            for i in range(self.observed.n)
        )
        samples = [self._statistics(each.filled, is_final=True).sample() for each in columns]
        own = np.column_stack([each.gamma[: 1 + min(each.lags for each in samples), 0, 0] for each in samples])
        return Sample(
            own[..., None] * np.eye(len(samples)),
            min(each.n_rows for each in samples),
            min(each.paired for each in samples),
        )

    def largest_error(self) -> Array:
        found = []
        for i, weights in enumerate(weights_of(self.centred).T):
            own = self.centred.where(weights > 0)
            weights = weights[weights > 0]
            pairs = (weights[1:] * weights[:-1])[own.ages[1:] > 0]
            found.append(np.average(own.steps(own.values[:, i]) ** 2, weights=pairs) / 2)
        return np.array(found)

    def _statistics(self, points: Points, is_final: bool = False) -> SufficientStatistics:
        """Average the values within each step. A step whose values count for little is empty."""
        weights = weights_of(points)
        lags = lags_to_keep(points.values.shape[1], self.settings)
        sums, total = (binned(points, terms, lags) for terms in (weights * np.nan_to_num(points.values), weights))
        values = sums.values / np.where(total.values > SCARCE, total.values, np.nan)
        return SufficientStatistics.of(Recordings(values, sums.lengths), lags, self.settings.sharing, is_final=is_final)
