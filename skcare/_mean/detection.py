"""What an evenly spaced series shows of a trend, a step or a season. Columns are judged one by one.

A term's strength is its squared t-statistic, if what it leaves is an AR(1). A slow term is judged on a few hundred
block means, where any short memory is close to that. The thresholds keep false alarms near 1% under each noise, once
the sample spans some dozens of relaxation times. A shorter one often seems to have a trend.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from skcare._base import Array, has_gaps
from skcare._data import BLOCKS

_FEWEST_VALUES = 24
# The least strength of each kind of term. That of a spectral line is half its chi-squared.
_TREND = 14
_STEP = 28  # it has a time to choose, as in the sup-F test (Andrews, 1993)
_BEND = 40
_SLOW_LINE = 19
_LINE = 24  # it has many frequencies to choose from (Fisher, 1929)
_STEP_CLEARLY_BETTER, _STEP_BETTER = 10, 2  # than a trend, in −2 log L; between the two, both are named
# Long memory mimics a slow term that is small. So one that explains less of the variance than this needs more strength.
_LARGE_SHARE = 0.12
_FEWEST_CYCLES, _MANY_CYCLES = 2.5, 10
_STRETCHES = 20
_SUDDEN = 6.5  # robust standard deviations
_NEIGHBOURS = 16  # frequencies on either side, which show the spectrum around a line


class Finding(NamedTuple):
    kind: str  # "trend", "step" or "season"
    columns: Array  # a mask
    where: float = 0.0  # a trend's least degree, a step's time, or a season's frequency
    margin: float = 0.0  # how far that may be off
    height: float = 0.0  # a line's power, where white noise of the series' variance has 1


class TermSearch:
    def __init__(self, X: Array, size: float = 1, variance: Array | float = 0.0) -> None:
        """Each row of X is the mean of `size` steps, and single values have this `variance`."""
        self.size = size
        self.counts = np.full(X.shape[1], len(X))
        if has_gaps(X):
            self.counts = np.count_nonzero(~np.isnan(X), axis=0)
            X = np.column_stack([_bridged(x) for x in X.T])
        X = np.asfortranarray(X)
        x = X - X.sum(axis=0) / len(X)
        self.x = x
        self.squares = (x * x).sum(axis=0) + 1e-300
        ramp = np.arange(len(x)) - (len(x) - 1) / 2
        self.variance = np.maximum(variance, self.squares / len(x))
        self.detrended = x - np.outer(ramp @ x / max(ramp @ ramp, 1), ramp).T
        self.left = (self.detrended**2).sum(axis=0)
        self.counts[(self.counts < _FEWEST_VALUES) | (self.squares < 1e-12 * self.variance)] = 0
        self.margin = 1 + math.log(x.shape[1]) / 6  # for the chances that more columns have

    @cached_property
    def coarse(self) -> "TermSearch":
        size = -(-len(self.x) // BLOCKS)
        if size == 1:
            return self
        blocks = self.x[: len(self.x) // size * size].reshape(-1, size, self.x.shape[1]).mean(axis=1)
        scan = TermSearch(blocks, size * self.size, self.variance)
        scan.counts = np.minimum(scan.counts, self.counts)
        return scan

    def sudden_step(self) -> list[Finding]:
        """Return a lasting change between neighbouring stretches that dwarfs the rest, whatever else there is."""
        m = len(self.x)
        width = max(len(self.x) // 40, 3)
        if m < 120 or self.size == 1:  # in so few rows, one large shock would pass for it
            return []
        sums = np.pad(self.x.cumsum(axis=0), ((1, 0), (0, 0)))
        at = np.arange(3 * width, m + 1 - 3 * width)
        near, far = ((sums[at + k] - 2 * sums[at] + sums[at - k]) / k for k in (width, 3 * width))
        if (np.abs(near).max(axis=0) < _SUDDEN / 1.5 * np.abs(near).sum(axis=0) / len(near)).all():  # as is usual
            return []
        near, far = (each - np.median(each, axis=0) for each in (near, far))
        sizes = np.abs(near) / (1.48 * np.median(np.abs(near), axis=0) + 1e-9 * np.sqrt(self.variance))
        sizes *= (far * near > 0.7 * near * near) * (near * near > 4 * _LARGE_SHARE * self.variance) * (self.counts > 0)
        best = sizes.max(axis=1).argmax()
        size = sizes[best]
        if size.max() < _SUDDEN * self.margin:
            return []
        return [Finding("step", size > size.max() / 2, at[best] * self.size, 2 * self.size)]

    def shifts(self) -> list[Finding]:
        """Return a trend in the columns that have one, and the step that explains most."""
        m = len(self.x)
        if not self.counts.any():
            return []
        before = np.arange(1, m)[:, None]
        explained = self.x.cumsum(axis=0)[:-1] ** 2 * (m / (before * (m - before)))  # by a step after each row
        edge = m // 50 + 2  # a few values at an end may just be wild
        explained[:edge] = explained[-edge:] = 0
        if self._is_level(explained.max(axis=0)):
            return []

        # What a trend, the best step and a parabola each leave, over (term, row, column).
        at = explained.argmax(axis=0)
        step = np.where(np.arange(m)[:, None] > at, 1 / (m - at - 1), -1 / (at + 1))
        bend = np.linspace(-1, 1, m)[:, None] ** 2
        residuals = np.array([self.detrended, _less(self.x, step), _less(self.detrended, bend - bend.mean())])
        left = (residuals * residuals).sum(axis=1) + 1e-12 * self.squares
        rho = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / left
        strengths = self._strengths(residuals, left, self._debiased(rho))
        trends, steps, bends = strengths > np.array([[_TREND], [_STEP], [_BEND]]) * self.margin
        shifted = trends | steps
        if not shifted.any():
            return [Finding("trend", bends, 2)] if bends.any() else []

        # Either resembles the other, so see which leaves the smaller shocks.
        shocks = residuals[:, 1:] - rho[:, None] * residuals[:, :-1]
        of_trend, of_step, _ = np.log((shocks**2).sum(axis=1) + 1e-12 * self.squares)
        lead = self.counts * (of_trend - of_step)
        found = [Finding("trend", shifted & (lead < _STEP_CLEARLY_BETTER))]
        steps = shifted & (lead > _STEP_BETTER)
        if steps.any():
            time = at[np.where(steps, strengths[1], -1).argmax()]
            found.append(Finding("step", steps & (np.abs(at - time) <= 1), (time + 1) * self.size, 2 * self.size))
        return [each for each in found if each.columns.any()]

    def _is_level(self, by_best_step: Array) -> bool:
        """Say quickly that no shift can pass, as of most series. A step explains 3/4 or more of what a trend would."""
        share = (by_best_step / self.squares).clip(max=0.999)
        rho = ((self.x[1:] * self.x[:-1]).sum(axis=0) / self.squares - share) / (1 - share)
        is_weak = len(self.x) * share * (1 - rho) < _TREND / 2 * (1 - share) * (1 + rho)
        return bool((is_weak & (share < 2 * _LARGE_SHARE)).all())

    def _strengths(self, residuals: Array, left: Array, rho: Array) -> Array:
        """Return the F statistic of each term, over the residuals' long-run variance."""
        # A slow part under a fast one shows only in the sums of long stretches.
        sums = np.add.reduceat(residuals, np.arange(_STRETCHES) * len(self.x) // _STRETCHES, axis=1)
        inflation = np.maximum((1 + rho) / (1 - rho), 1.3 * (sums * sums).sum(axis=1) / left)
        return self.counts * (self.squares / left - 1) / inflation * self._weight(self.squares - left)

    def lines(self) -> list[Finding]:
        """Return the sharp lines of the spectrum, the slowest first."""
        if self.coarse is not self:
            return self.coarse._lines(_FEWEST_CYCLES, _MANY_CYCLES) + self._lines(_MANY_CYCLES, np.inf)
        return [] if self._is_smooth() else self._lines(_FEWEST_CYCLES, np.inf)

    def _is_smooth(self) -> bool:
        """Say quickly, as of most short series, that no line is near strong enough."""
        x = self.detrended
        shocks = x[1:] - x[:-1] * ((x[1:] * x[:-1]).sum(axis=0) / (self.left + 1e-300))
        peak = np.abs(fft.rfft(shocks, 2 * len(x), axis=0)).max(axis=0) ** 2
        return bool((peak <= _SLOW_LINE / 2.5 * (shocks * shocks).sum(axis=0)).all())

    def line_strengths(self, frequencies: Array) -> Array:
        """Return the strength at each of these frequencies, by column."""
        cycles = frequencies * self.size * len(self.x)
        _, ratios = self._spectrum
        turns = (each / len(self.x) * np.arange(len(self.x)) % 1 for each in cycles)
        found = np.abs([np.exp(-2j * np.pi * each) @ self.detrended for each in turns]) ** 2
        nearest = (2 * cycles).round().astype(int).clip(1, len(ratios) - 1)
        return self._against_ar1(found, cycles) / np.array([self._background(each) for each in nearest])

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The power at every half cycle in the sample, and its strength."""
        power = np.abs(fft.rfft(self.detrended, 2 * len(self.x), axis=0)) ** 2
        return power, self._against_ar1(power, np.arange(len(power)) / 2)

    def _against_ar1(self, power: Array, cycles: Array) -> Array:
        x = self.detrended
        left = self.left + 1e-12 * self.squares
        m = len(self.x)
        share = (power / left * (2 / m)).clip(max=0.999)
        cosine = np.cos(cycles * (2 * np.pi / m))[:, None]
        rho = self._debiased(((x[1:] * x[:-1]).sum(axis=0) / left - share * cosine) / (1 - share))
        return (self.counts / 2) * share / (1 - share) * (1 + rho * (rho - 2 * cosine)) / (1 - rho * rho)

    def _background(self, at: int) -> Array:
        """Return the mean strength around a frequency. A few neighbours may raise it, but only many can lower it."""
        ratios = self._spectrum[1]
        reach = min(2 * _NEIGHBOURS, at - 2)
        near = np.concatenate([ratios[at - reach : max(at - 2, 0)], ratios[at + 3 : at + reach + 1]])
        level = np.median(near, axis=0) / math.log(2) if len(near) else np.ones(ratios.shape[1])
        return level.clip(1e-6 if at >= 2 * _MANY_CYCLES else 1)

    def _lines(self, fewest: float, most: float) -> list[Finding]:
        power, ratios = self._spectrum
        found = []
        best = ratios.max(axis=1)
        if not best[int(2 * fewest) :].max(initial=0) > _LINE / 3:
            return []
        peaks = np.flatnonzero((best > _LINE / 3) & (best == ndimage.maximum_filter1d(best, 7)))
        peaks = peaks[(peaks >= 2 * fewest) & (peaks < 2 * most)]
        for at in np.sort(peaks[np.argsort(-best[peaks])[:_NEIGHBOURS]]):
            strengths = ratios[at] / self._background(at)
            least = _SLOW_LINE if at < 2 * _MANY_CYCLES else _LINE
            if at < 2 * _MANY_CYCLES or self.size > 1:
                strengths = strengths * self._weight(2 * power[at] / len(self.x))
            columns = strengths > least * self.margin
            if columns.any():
                cycles = self._refined(at / 2, int(strengths.argmax()))
                span = len(self.x) * self.size
                # A frequency's standard error is 0.39 / √strength cycles in the sample.
                margin = (0.02 + 1.2 / np.sqrt(strengths.max())) / span
                height = (power[at] / self.variance)[columns].max() * self.size / len(self.x)
                found.append(Finding("season", columns, cycles / span, margin, height))
        return found

    def _refined(self, cycles: float, column: int) -> float:
        time = np.arange(len(self.x)) / len(self.x)
        x = self.detrended[:, column]

        def unexplained(cycles: float) -> float:
            design = np.array(
                [np.sin(2 * np.pi * cycles * time), np.cos(2 * np.pi * cycles * time), time, 1 + 0 * time]
            )
            products = design @ x
            return -float(products @ np.linalg.lstsq(design @ design.T, products, rcond=1e-12)[0])

        bounds = cycles - 0.5, min(cycles + 0.5, len(x) / 2)
        return float(optimize.minimize_scalar(unexplained, bounds=bounds, options={"xatol": 1e-3}).x)

    def _debiased(self, rho: Array) -> Array:
        m = len(self.x)
        return (rho + (2 + 4 * rho) / m).clip(-0.9, 1 - 1 / m)

    def _weight(self, squares: Array) -> Array:
        return (squares / (_LARGE_SHARE * len(self.x) * self.variance)).clip(0, 1) ** (2 / 3)


def _less(x: Array, term: Array) -> Array:
    return x - term * ((term * x).sum(axis=0) / (term * term).sum(axis=0))


def _bridged(x: Array) -> Array:
    """Fill short gaps from their ends, and long ones with the mean."""
    seen = np.flatnonzero(~np.isnan(x))
    if not len(seen):
        return np.zeros(len(x))
    rows = np.arange(len(x))
    mean = x[seen].mean()
    after = seen.searchsorted(rows).clip(max=len(seen) - 1)
    distance = np.minimum(np.abs(seen[after] - rows), np.abs(seen[(after - 1).clip(0)] - rows))
    return np.where(distance <= 1 + 2 * len(x) / len(seen), np.interp(rows, seen, x[seen]), mean)
