"""Evenly spaced rows, reduced to their lagged sums. A Riccati equation gives the drift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, Points, Recordings, first_few, name_columns
from skcare._data.base import Data
from skcare._estimation import (
    Fit,
    TooFewRowsError,
    first_admissible,
    fit_with,
    is_admissible,
    is_shaped_by_likelihood,
    lags_needed,
    lags_used,
    likelihood_of,
    require_enough_rows,
    require_room_for_error,
    unshrunk_settings,
)
from skcare._likelihood import WIDEST_CONDITIONAL, Likelihood
from skcare._moments import (
    SCARCE,
    Jumps,
    Mean,
    Pool,
    Sample,
    Start,
    centred_autocovariance,
    clustering,
    is_odd_start,
    pooled_totals,
    with_full_rank,
)
from skcare._process import Process, draw_recordings
from skcare._selection import FEWEST_LAGS_WEIGHED, rejects_structure
from skcare._terms import in_common

FEWEST_RELAXATIONS = 15  # about the 5% point of the Dickey-Fuller coefficient test
_FEW_PAIRED = 0.2  # of the values; with fewer, asymptotic intervals missed in a third or more of simulations
_WIDEST_SCALE = 1e60
_MOST_ALIASING = 0.17  # rate per row × (1/2 - hurst); simulated fits go astray from about here


@dataclass(frozen=True, eq=False)
class Summed(Data):
    summed: Pool

    has_equation = True

    @cached_property
    def observed(self) -> Sample:
        """Among recordings, the lags that it takes to weigh the noises are kept even if their pairs are scarce."""
        lags = self._lags_needed
        if self.settings.noise is None and self.pool.totals.coverage(FEWEST_LAGS_WEIGHED) > SCARCE:
            lags = max(lags, FEWEST_LAGS_WEIGHED)
        sample = self.pool.sample(lags)
        if self.design is None or self.coefs is None or not len(self.coefs.errors):
            return sample
        return sample.with_gamma(sample.gamma + self.design.taken_from_gamma(self.coefs, sample.lags))

    @property
    def in_steps(self) -> Sample:
        if self.design is None:
            return self.sample
        return self.sample.with_gamma(with_full_rank(self.pool.sample(self.sample.lags).gamma))

    @cached_property
    def start(self) -> Start | None:
        pool, totals = self.summed, self.summed.totals
        if not totals.counts.all() or totals.reach() < 3 or (self.settings.noise and self.settings.noise.is_verbatim):
            return None
        edges = pool.kept.values[pool.kept.edges] - pool.mean.levels[pool.mean.spans > 0]
        variance = totals.squares[0].diagonal() / totals.counts - totals.mean() ** 2
        return Start.of(pool.heads, pool.mean.is_own) if is_odd_start(edges, variance, totals.counts.min()) else None

    @cached_property
    def _decays(self) -> Array | None:
        """What the start adds to the kept rows, if that fades in good time before those that are not kept."""
        pool = self.summed
        if self.start is None:
            return None
        decays = self.start.decays(Points.of(pool.kept))
        if pool.is_whole:
            return decays
        beyond = pool.kept.ages >= pool.max_lag - max(pool.max_lag // 4, 2 * lags_needed(self.settings) + 4)
        return None if (np.abs(decays[beyond]) > self.start.scale).any() else decays * ~beyond[:, None]

    @cached_property
    def pool(self) -> Pool:
        return self.summed if self._decays is None else self.summed.less(self._decays)

    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        pool, mean = self.pool, self.pool.mean
        if len(rows := pool.kept) == 1:
            if len(rows.values) == mean.spans[0]:
                return rows.values, []
            return rows.values[: pool.max_lag], pool.outline.means(pool.idle[0, 0] + mean.spans[0])
        heads, ends = pool.heads, (mean.spans + pool.idle[:, 0])[mean.spans > 0]
        first = in_common(heads.times + heads.by_row(pool.idle[:, 0] + starts), heads.values)
        # Recordings at different levels would make steps as they come and go.
        is_mixed = mean.is_own and (pool.idle[:, 0].any() or (mean.counts < 0.9 * mean.spans[:, None]).any())
        return first, [] if pool.is_whole or is_mixed or starts.any() else pool.outline.means(ends.min())

    @cached_property
    def recent(self) -> Points:
        return self.summed.recent

    @property
    def rows(self) -> Pool:
        return self.pool

    def are(self, X: Recordings) -> bool:
        ours, theirs = self.summed.mean, Mean.of(X, False)
        tolerance = 1e-6 * np.sqrt(np.diag(self.variance).clip(0)) + 1e-9 * np.abs(ours.overall)
        is_as_long = np.array_equal(ours.counts.sum(axis=0).round(), theirs.counts.sum(axis=0))
        return is_as_long and bool((np.abs(theirs.overall - ours.overall) <= tolerance).all())

    def require_enough(self, labels: list[str]) -> None:
        totals, settings, n = self.pool.totals, self.settings, len(labels)
        if not (n_rows := int((counts := totals.counts).min())):
            raise TooFewRowsError(f"{name_columns(labels, counts == 0)}: every value is missing. Drop empty columns.")
        require_enough_rows(
            n_rows, n, settings, "X" if n_rows == counts.max() else name_columns(labels, counts == n_rows)
        )
        if (longest := self.pool.mean.spans.max()) <= (lags := self._lags_needed):
            raise TooFewRowsError(
                f"The longest recording has {longest} row{'s' * bool(longest != 1)}, but this t, noise and "
                f"group_means need {lags + 1}. Lower t, assume a simpler noise, or check that the labels mark "
                "recordings and not times."
            )
        if (lag := totals.reach()) <= lags:
            unpaired = np.broadcast_to(totals.pairs[lag] < 0.5, (n, n))
            culprits = np.diag(unpaired) if np.diag(unpaired).any() else unpaired.sum(axis=0) > 0
            when = f"in two rows {lag} apart" if lag else "in the same row"
            raise TooFewRowsError(
                f"{name_columns(labels, culprits)}: never observed {when}, which the fit needs. Resample to the "
                "step of the sparsest column, drop a column, lower t, or use RiccatiLangevinEstimator(dt='index')."
            )
        size = np.sqrt(np.abs(totals.squares[0].diagonal()) / counts)
        if (extreme := ~(size < _WIDEST_SCALE) | ((size > 0) & (size < 1 / _WIDEST_SCALE))).any():
            raise ValueError(
                f"{name_columns(labels, extreme)}: too large or too small for floating point. Change units."
            )
        require_room_for_error(self.sample.gamma, settings, labels)

    @cached_property
    def _lags_needed(self) -> int:
        """The lag that the pairs must reach. Among short recordings, each further unknown takes a further one."""
        settings, mean = self.settings, self.pool.mean
        noise, lags, has_error = settings.noise, lags_needed(settings), settings.measurement_error is True
        if mean.count == 1:
            return lags
        is_white = noise is None or (noise.memory == 0 and not noise.fixes_variance)
        if is_white and lags == 2 and not (settings.t or mean.is_own or has_error):
            return 1
        return max(lags, 1 + mean.is_own) + has_error + (len(noise.axes) if noise and lags < 4 else 0)

    def likelihood(self) -> Likelihood:
        return likelihood_of(self.sample, unshrunk_settings(self.sample, self.settings))

    @property
    def clustering(self) -> float:
        return clustering(self.pool.stretches)

    def solve(self) -> tuple[Fit, Mean]:
        settings, noise = self.settings, self.settings.noise
        if noise is None or settings.leaves_a_choice:
            noise = self.rivals.explanations[0].noise
        elif isinstance(settings.known_error, np.ndarray):
            noise = noise.with_error(settings.known_error)
        fit = fit_with(noise, self.sample, settings)
        is_asymmetric = rejects_structure(self.restored(fit), fit.noise, settings)
        return replace(fit, asymmetric=True) if is_asymmetric else fit, self.sample.mean

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        pool, sample = self.pool, self.sample
        like = pool.kept if pool.is_whole else like and like.trimmed()
        paths = draw_recordings(fit.process, like.lengths if like else pool.mean.counts.min(axis=1).astype(int), rng)
        if like:
            paths.values[np.isnan(like.values)] = np.nan
        lags = sample.seen_lags(lags_used(sample, fit.noise, fit.t, self.settings))
        totals = pooled_totals(Mean.of(paths, pool.mean.by_recording).centred(paths), lags)
        gamma = with_full_rank(centred_autocovariance(totals, pool.mean, lags))
        return fit_with(fit.noise, sample.with_gamma(gamma), self.settings, fit.t)

    def wild_values(self, labels: list[str]) -> list[str]:
        return wild_jumps(self.pool.jumps, self.pool.mean.overall, labels) if self.pool.may_be_wild else []

    def flaws(self, fit: Fit) -> Iterator[str]:
        settings, sample, noise, dt = self.settings, self.sample, fit.noise, self.settings.dt
        if fit.status == "zero":
            return
        if self.start and self._decays is None:
            yield (
                "The series starts far from its equilibrium, and nears it too slowly for the lags that are kept. That "
                "distorts the half-lives. Drop the first rows, until it has settled."
            )
        if self.start and sample.mean.is_own and not self.start.outweighs(sample):
            yield (
                "The recordings do not start in equilibrium. With a mean for each, that can be allowed for only in "
                "part, and the half-lives may be too short. Drop their first rows, or let them share a mean."
            )
        if self.lacks_pairs:
            yield (
                "The gaps leave few pairs of neighbouring values, and the drift rests on those alone, so it may be far "
                "off. Leave out the empty rows, and use RiccatiLangevinEstimator(dt='index'), which takes every value."
            )
        if sample.mean.count > 1 and settings.structure.width > WIDEST_CONDITIONAL:
            is_short = sample.mean.is_own or sample.lags * fit.process.rates.min() < FEWEST_RELAXATIONS
            if is_short and (is_shaped_by_likelihood(sample, noise) or (noise.memory != 0 and not settings.noise)):
                yield (
                    f"With more than {WIDEST_CONDITIONAL} coupled series, recordings this short bias the estimate of "
                    "a coloured noise or a measurement error, and so the half-lives. Fit fewer series, or a "
                    "diagonal drift."
                )
        if self.may_have_second_root(fit):
            better = first_admissible(self.restored(fit), noise, fit.t, sample.lags, settings)
            none = "No horizon within reach is better: check v(t), or leave the noise's scale to be estimated."
            yield (
                f"At t={fit.t * dt:g} the equation's D is not clearly positive definite, so it may have two stationary "
                "roots, and the one returned may be the wrong one. "
            ) + (f"Use t='auto', or t >= {better * dt:g}." if better else none)
        is_coarse = settings.continuous and noise.axes and fit.settled
        if is_coarse and np.abs(fit.process.modes.values).max() * (0.5 - noise.hurst.min()) > _MOST_ALIASING:
            yield (
                "The rows are too far apart for the Langevin model to tell a noise this rough from the drift, so the "
                "half-lives may be half of the truth. Sample more often, give the noise's shape, or use the "
                "AR(1) model."
            )
        at_limit = settings.t is None and fit.t == sample.lags and settings.structure.is_tied and sample.mean.count == 1
        if at_limit and fit.status == "solved" and (fastest := fit.process.rates.max()) * fit.t < 0.5:
            yield (
                f"t='auto' stops at {fit.t} rows, well short of the relaxation time, which costs accuracy. "
                f"Set t near {3 * np.log(2) * dt / fastest:.3g}, or sample less often."
            )

    @property
    def lacks_pairs(self) -> bool:
        if self.sample.paired > _FEW_PAIRED:
            return False
        coupled = np.broadcast_to(self.pool.totals.pairs[1], (free := self.settings.structure.free).shape)[free]
        return bool(coupled.min() + self.sample.mean.count < _FEW_PAIRED * self.sample.n_rows)

    def repair(self, fit: Fit) -> str:
        return (
            f"The equation at t={fit.t * self.settings.dt:g} has no stationary solution, so the nearest stationary "
            "drift is returned: some mode reverts too slowly for this sample, or too fast for its sampling. Forecasts "
            "remain usable, but do not trust the extreme half-lives. Try another t or noise."
        )

    def may_have_second_root(self, fit: Fit) -> bool:
        is_plain = fit.status == "solved" and not fit.shrinkage and fit.noise.fixes_variance
        return is_plain and not is_admissible(self.restored(fit), fit.noise, fit.t, self.settings)

    def largest_error(self) -> Array:
        return self.sample.gamma[0].diagonal() - np.abs(self.sample.gamma[1].diagonal())

    def variance_within(self, process: Process) -> Array:
        variance = process.autocovariance(0)[0]
        return np.diag(variance + replace(self.pool.mean, by_recording=True).bias(process, 0, variance, 0)[0])


def wild_jumps(jumps: Jumps, mean: Array, labels: list[str]) -> list[str]:
    wild = [f"{labels[i]!r} has {value:.8g} next to {other:.4g}" for i, value, other in jumps.wild(mean)]
    return bool(wild) * [
        f"Column {first_few(wild, '; ')}: a jump far beyond all others, which can ruin the half-lives "
        "and the forecasts. If such values mark missing data or are slips of the decimal point, make them NaN."
    ]
