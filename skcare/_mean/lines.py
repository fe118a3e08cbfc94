"""The sharp lines in the spectrum of an evenly spaced series. Columns are judged one by one.

A line's strength is its power over that of the frequencies around it, which is half a chi-squared if it is chance. A
slow one is judged on a few hundred block means. The thresholds keep false alarms near 1% under each noise.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from skcare._base import Array, has_gaps
from skcare._data import BLOCKS

_FEWEST_VALUES = 24
_SLOW_LINE = 19  # the least strength
_LINE = 24  # it has many frequencies to choose from (Fisher, 1929)
# Long memory mimics a slow line that is small. So one that explains less of the variance than this needs more strength.
_LARGE_SHARE = 0.12
_FEWEST_CYCLES, MANY_CYCLES = 2.5, 10
_SHARP = 30  # swings that fade within the sample spread their power, so their peak seldom stands out so far
_NEIGHBOURS = 16  # frequencies on either side, which show the spectrum around a line


class Line(NamedTuple):
    frequency: float  # in cycles per step
    margin: float  # how far that may be off
    is_sharp: bool  # or else it may be the peak of swings that fade


class LineSearch:
    def __init__(self, X: Array, size: float = 1, variance: Array | float = 0.0) -> None:
        """Each row of X is the mean of `size` steps, and single values have this `variance`."""
        self.size = size
        self.counts = np.full(X.shape[1], len(X))
        self.is_known = np.broadcast_to(True, X.shape)
        if has_gaps(X):
            self.counts = np.count_nonzero(~np.isnan(X), axis=0)
            X = np.column_stack([_bridged(x) for x in X.T])
            self.is_known = ~np.isnan(X)
            X = np.where(self.is_known, X, np.nansum(X, axis=0) / self.is_known.sum(axis=0).clip(1))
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
    def coarse(self) -> "LineSearch":
        size = -(-len(self.x) // BLOCKS)
        if size == 1:
            return self
        blocks = self.x[: len(self.x) // size * size].reshape(-1, size, self.x.shape[1]).mean(axis=1)
        scan = LineSearch(blocks, size * self.size, self.variance)
        scan.counts = np.minimum(scan.counts, self.counts)
        scan.is_known = self.is_known[size // 2 :: size][: len(blocks)]
        return scan

    @cached_property
    def lines(self) -> list[Line]:
        """The sharp lines of the spectrum, the slowest first."""
        if self.coarse is not self:
            return self.coarse._lines(_FEWEST_CYCLES, MANY_CYCLES) + self._lines(MANY_CYCLES, np.inf)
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
        return level.clip(1e-6 if at >= 2 * MANY_CYCLES else 1)

    def _lines(self, fewest: float, most: float) -> list[Line]:
        power, ratios = self._spectrum
        found = []
        best = ratios.max(axis=1)
        if not best[int(2 * fewest) :].max(initial=0) > _LINE / 3:
            return []
        peaks = np.flatnonzero((best > _LINE / 3) & (best == ndimage.maximum_filter1d(best, 7)))
        peaks = peaks[(peaks >= 2 * fewest) & (peaks < 2 * most)]
        for at in np.sort(peaks[np.argsort(-best[peaks])[:_NEIGHBOURS]]):
            strengths = ratios[at] / self._background(at)
            least = _SLOW_LINE if at < 2 * MANY_CYCLES else _LINE
            if at < 2 * MANY_CYCLES or self.size > 1:
                strengths = strengths * self._weight(2 * power[at] / len(self.x))
            if strengths.max() > least * self.margin:
                cycles, sharpness = self._refined(at / 2, int(strengths.argmax()))
                span = len(self.x) * self.size
                # A frequency's standard error is 0.39 / √strength cycles in the sample.
                margin = (0.02 + 1.2 / np.sqrt(strengths.max())) / span
                found.append(Line(cycles / span, margin, sharpness > _SHARP))
        return found

    def _refined(self, cycles: float, column: int) -> tuple[float, float]:
        """Return the line's cycles in the sample, and its power over what it leaves at the nearest frequencies."""
        time = np.arange(len(self.x)) / len(self.x)
        is_known = self.is_known[:, column]  # a line would look blurred if it had to fit the long gaps too
        x = self.detrended[:, column] * is_known

        def left_by(cycles: float) -> Array:
            design = is_known * np.array(
                [np.sin(2 * np.pi * cycles * time), np.cos(2 * np.pi * cycles * time), time, 1 + 0 * time]
            )
            return x - np.linalg.lstsq(design @ design.T, design @ x, rcond=1e-12)[0] @ design

        bounds = cycles - 0.5, min(cycles + 0.5, len(x) / 2)
        best = optimize.minimize_scalar(lambda each: np.sum(left_by(each) ** 2), bounds=bounds, options={"xatol": 1e-3})
        carrier = np.exp(-2j * np.pi * best.x * time)
        beside = np.abs(fft.fft(left_by(best.x) * carrier)[[-3, -2, -1, 1, 2, 3]]) ** 2
        return float(best.x), float(abs(x @ carrier) ** 2 / (beside.mean() + 1e-300))

    def _debiased(self, rho: Array) -> Array:
        m = len(self.x)
        return (rho + (2 + 4 * rho) / m).clip(-0.9, 1 - 1 / m)

    def _weight(self, squares: Array) -> Array:
        return (squares / (_LARGE_SHARE * len(self.x) * self.variance)).clip(0, 1) ** (2 / 3)


def _bridged(x: Array) -> Array:
    """Fill short gaps from their ends."""
    seen = np.flatnonzero(~np.isnan(x))
    if not len(seen):
        return x
    rows = np.arange(len(x))
    after = seen.searchsorted(rows).clip(max=len(seen) - 1)
    distance = np.minimum(np.abs(seen[after] - rows), np.abs(seen[(after - 1).clip(0)] - rows))
    return np.where(distance <= 1 + 2 * len(x) / len(seen), np.interp(rows, seen, x[seen]), np.nan)
