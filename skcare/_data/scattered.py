"""Values at uneven times, or each with an error of its own. The peak of their likelihood gives the drift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import CACHE_VALUES, Array, Points, Recordings, diagonals, name_columns
from skcare._data.base import Data
from skcare._data.summed import Summed
from skcare._estimation import Fit, Settings, TooFewRowsError, fit_at, lags_to_keep, peak_within_structure
from skcare._likelihood import WIDEST_CONDITIONAL, Coefficients, Design, Vecchia, maximize, values_to_average
from skcare._moments import (
    SCARCE,
    Mean,
    Outline,
    Pool,
    Sample,
    Start,
    binned,
    binned_sample,
    is_odd_start,
    typical_variances,
    weights_of,
)
from skcare._process import Cells, Process, condition, draw_like
from skcare._selection import ROWS_PER_SERIES, is_clear_asymmetry
from skcare._terms import FIRST_STEPS, in_common
from skcare.exceptions import NoSolutionError

_FEWEST_CHANGES = 3
_WILD = 220  # times the median square: ten standard deviations
_MOST_AVERAGED = 64  # values; if it takes more to see through the errors, the stacks are too small for honest intervals


@dataclass(frozen=True, eq=False)
class Scattered(Data):
    given: Points

    has_equation = False

    @cached_property
    def start(self) -> Start | None:
        rows = self.given.filled
        if not rows.counts_and_sums()[0].any(axis=0).all():
            return None
        rows = (mean := Mean.of(rows, self.settings.group_means, weights=weights_of(rows))).centred(rows)
        variance = np.nanvar(rows.values, axis=0)
        if (rows.variances[rows.edges[0]] > variance).any():  # a first value may be far off by its own error alone
            return None
        return (
            Start.of(rows, mean.is_own) if is_odd_start(rows.values[rows.edges], variance, len(rows.values)) else None
        )

    @cached_property
    def points(self) -> Points:
        if self.start is None:
            return self.given
        values = self.given.values.copy()
        values[self.given.is_filled] -= self.start.decays(self.given.filled)
        return replace(self.given, values=values)

    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        rows = self._centred
        values, ages = np.where(weights_of(rows) > SCARCE, rows.values, np.nan), rows.offsets + rows.by_row(starts)
        first, spans = in_common(ages, values), self._mean.spans
        end = np.quantile((starts + spans)[spans > 0], 0.5)
        return first, [] if ages.max() < FIRST_STEPS else Outline.of(values, ages.round().astype(int)).means(end)

    @cached_property
    def observed(self) -> Sample:
        return binned_sample(self.points.filled, self._mean)

    @cached_property
    def _mean(self) -> Mean:
        points, spans = self.points.filled, np.zeros(len(self.points))
        spans[points.owners] = points.offsets + 1  # the last stays
        return Mean.of(points, self.settings.group_means, spans, weights_of(points))

    @cached_property
    def _centred(self) -> Points:
        return self._mean.centred(self.points.filled)

    @property
    def _on_grid(self) -> bool:
        return not self.settings.by_index or self.points.is_even

    def restored(self, fit: Fit) -> Sample:
        """Binned lags are too coarse for the correction to matter."""
        return self.sample

    @property
    def recent(self) -> Points:
        return self.given

    @property
    def rows(self) -> Pool | None:
        return self._pool(self.points.filled) if self.points.are_rows else None

    @cached_property
    def usual_variances(self) -> Array:
        return typical_variances(self.points)

    def are(self, X: Recordings) -> bool:
        return self.given.are(X)

    def require_enough(self, labels: list[str]) -> None:
        n, settings = len(labels), self.settings
        needed = _FEWEST_CHANGES + n * (not settings.structure.by_column)
        if (few := (self.points.counts_and_sums()[0] - 1).clip(0).sum(axis=0) < needed).any():
            raise TooFewRowsError(
                f"{name_columns(labels, few)}: too few values. A column needs {needed} besides each recording's first."
            )
        if (constant := np.nanmax(np.abs(self._centred.values), axis=0) <= 1e-14 * np.abs(self._mean.overall)).any():
            raise ValueError(
                f"{name_columns(labels, constant)}: constant, so there is no drift to fit. Drop such columns."
            )
        if settings.shrinks:
            raise ValueError(
                "shrinkage is not supported at uneven times or with errors. Set structure='diagonal' instead."
            )
        if settings.structure.width > WIDEST_CONDITIONAL:
            raise ValueError(
                f"At uneven times, or with errors, at most {WIDEST_CONDITIONAL} series can be coupled; X has {n}. Set "
                "structure='diagonal', or fit fewer at a time."
            )
        if settings.noise and settings.noise.matrix_lags and not self._on_grid:
            raise ValueError(
                "The lags of a moving average are rows, so it has no meaning at uneven times. Use red noise, or set "
                "measurement_error=True."
            )

    def likelihood(self) -> Vecchia:
        return self._vecchia

    @cached_property
    def _vecchia(self) -> Vecchia:
        terms = self.design.basis[0] if self.design else self._centred.values[:, :0]
        settings, is_white = self.settings, self.settings.noise is not None and self.settings.noise.memory == 0
        structure, continuous = settings.structure, settings.continuous
        return Vecchia(self._centred, terms, self.observed, structure, continuous, self._on_grid, is_white)

    def solve(self) -> tuple[Fit, Mean]:
        if not np.isfinite((free := self.rivals.explanations[0]).cost):
            raise NoSolutionError("No model gives these values a likelihood. Check for columns that repeat each other.")
        likelihood, peak = peak_within_structure(self._vecchia, free, self.settings)
        fit = replace(
            fit_at(likelihood, peak), asymmetric=is_clear_asymmetry(peak.cost - free.cost, self.settings.structure)
        )
        return fit, self._mean.moved_to(self._mean.overall + likelihood.level(peak))

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        likelihood = replace(self, given=replace(self.points, values=draw_like(fit.process, self.points, rng)))._vecchia
        (found,) = maximize(likelihood, [likelihood.first_guess(fit.noise)])
        return fit_at(*peak_within_structure(likelihood, found, self.settings))

    def wild_values(self, labels: list[str]) -> list[str]:
        """The size of a jump depends on its span and its errors, so a wild value shows only in the innovations."""
        squares = self._vecchia.innovations(self.rivals.explanations[0]) ** 2
        largest = np.nanmax(squares, axis=0)
        wild = (largest > _WILD * np.nanmedian(squares, axis=0)) & (largest > 0.1 * np.nansum(squares, axis=0))
        value = self.points.filled.values[np.nanargmax(squares[:, wild.argmax()]), wild.argmax()]
        return bool(wild.any()) * [
            f"{name_columns(labels, wild)}: the value {value:.8g}, or the one before, is far beyond what its "
            "neighbours and its error allow, which can ruin the half-lives. Make such values NaN. If values are "
            "noisy, pass errors or set measurement_error=True."
        ]

    def flaws(self, fit: Fit) -> Iterator[str]:
        if not self.settings.continuous and not (self._centred.steps(self._centred.times) % 2).any():
            yield (
                "All the values lie an even number of rows apart, so the sign of phi_ cannot be told. The half-lives "
                "hold either way. If the series does not alternate, use RiccatiLangevinEstimator."
            )
        if (count := values_to_average(self._centred.values)) > _MOST_AVERAGED:
            yield (
                f"The values are so dense and noisy that it takes some {count} to see the series move. That costs "
                f"accuracy, and the intervals are too narrow. Average them in groups of {count // 8}, with errors "
                "to match."
            )

    def repair(self, fit: Fit) -> str:
        return (
            "A mode has stopped at the slowest rate that this span of time can show, or at the fastest, 6 / dt_. "
            "Distrust its half-life. Noisy values pass for fast reversion: pass errors, or set measurement_error=True."
        )

    @cached_property
    def variance(self) -> Array:
        x = self._centred.values[~np.isnan(self._centred.values).any(axis=1)]
        return np.atleast_2d(np.cov(x.T)) if len(x) > ROWS_PER_SERIES * x.shape[1] else self.observed.gamma[0]

    def by_step(self, fit: Fit) -> Sample:
        """Each column is summed alone, since two may never share a step; unless their correlations plainly fade."""
        own = diagonals(self.observed.gamma)
        if (np.abs(own[len(own) // 2 :]) < own[0] / 4).all():
            return self.observed
        points = self.points.filled
        columns = (
            replace(points, values=points.values[:, [i]], variances=points.variances[:, [i]])
            for i in range(self.observed.n)
        )
        samples = [self._pool(each.filled, is_final=True).sample() for each in columns]
        own = np.column_stack([each.gamma[: 1 + min(each.lags for each in samples), 0, 0] for each in samples])
        return Sample(
            own[..., None] * np.eye(len(samples)),
            min(each.n_rows for each in samples),
            min(each.paired for each in samples),
        )

    @cached_property
    def in_steps(self) -> Sample | None:
        pool = self._pool(self.points.filled, is_final=True)
        return pool.sample() if pool.totals.coverage(1) > SCARCE else None

    def largest_error(self) -> Array:
        found = []
        for i, weights in enumerate(weights_of(self._centred).T):
            own, weights = self._centred.where(weights > 0), weights[weights > 0]
            pairs = (weights[1:] * weights[:-1])[own.ages[1:] > 0]
            found.append(np.average(own.steps(own.values[:, i]) ** 2, weights=pairs) / 2)
        return np.array(found)

    def variance_within(self, process: Process) -> Array:
        """It is half the mean squared difference between two values of a recording, drawn at random."""
        found, rng = [], np.random.default_rng(0)
        for i, observed in enumerate(~np.isnan(self.points.values.T)):
            own = self.points.where(observed)
            one = rng.integers(len(own.times), size=CACHE_VALUES)
            other = one - own.ages[one] + rng.integers(own.lengths[own.owners[one]])
            times = own.times[np.column_stack([one, other])[one != other]]
            root = condition(process, Cells(times, np.full(times.shape, i), np.zeros(times.shape))).root
            found.append(np.sum((root[:, 1] - root[:, 0]) ** 2) / (2 * len(one)))
        # The known errors were taken off γ(0), but not off the variance of the recordings' means.
        return np.array(found) - self.usual_variances * self._mean.count / self._mean.counts.sum(axis=0)

    def _pool(self, points: Points, is_final: bool = False) -> Pool:
        """Average the values within each step. A step whose values count for little is empty."""
        weights, lags = weights_of(points), lags_to_keep(points.values.shape[1], self.settings)
        sums, total = (binned(points, terms, lags) for terms in (weights * np.nan_to_num(points.values), weights))
        values = sums.values / np.where(total.values > SCARCE, total.values, np.nan)
        return Pool.of(Recordings(values, sums.lengths), lags, self.settings.group_means, is_final=is_final)


def data_of(kept: Pool | Points, settings: Settings) -> Data:
    return Summed(settings, kept) if isinstance(kept, Pool) else Scattered(settings, kept)


def data_left_by(design: Design, coefs: Coefficients, settings: Settings) -> Data:
    """Return what is left of the values once the mean has stopped moving."""
    rest = design.residuals(coefs)
    rest = replace(rest, values=np.where(design.is_exact, 0 * rest.values + coefs.values[0], rest.values))
    if settings.by_value:
        return Scattered(settings, rest, design=design, coefs=coefs)
    pool = Pool.of(rest.as_rows(), lags_to_keep(rest.values.shape[1], settings), settings.group_means)
    return Summed(settings, pool, design=design, coefs=coefs)
