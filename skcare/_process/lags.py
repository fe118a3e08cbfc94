"""The lags at which γ is tabulated, and how any other lag is read from the table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skcare._base import Array
from skcare._process.process import Process

_SPACING = float(np.log(1.04))  # of the lag; a cubic between neighbours errs by about 1e-7
_RADIANS = 0.15  # between neighbours, where a mode oscillates
_FADED, _SLOW_TURNING = 8, 2  # relaxation times; radians in one, below which even ratios will do
_MOST_EXTRA = 4000
_SHORTEST, LONGEST_WHOLE = 1e-3, 2**14
_NUGGET = 1e-11  # of the variance; a smooth process at two close times is otherwise singular to rounding


@dataclass(frozen=True)
class LagTable:
    """Whole rows, or lags in even ratios with more of them as far as an oscillation lasts."""

    is_whole: bool
    shortest: float
    longest: float
    frequency: float = 0.0
    reach: float = 1.0

    @classmethod
    def spanning(cls, times: Array) -> "LagTable":
        """Return a table for the lags along the last axis of these times, which may be NaN."""
        gaps = np.nan_to_num(np.diff(np.sort(times)))
        return cls(not (gaps % 1).any(), gaps[gaps > 0].min(initial=1), gaps.sum(axis=-1).max(initial=1))

    def resolving(self, process: Process) -> "LagTable":
        """Return this table, or a finer one if the process needs that."""
        values = np.append(process.modes.values, process.noise.turning)
        turns = np.abs(values.imag) > _SLOW_TURNING * values.real
        if self.is_whole or not turns.any():
            return self
        frequency = np.abs(values[turns].imag).max()
        reach = min(_FADED / values[turns].real.min(), self.longest)
        if frequency <= self.frequency and reach <= self.reach:
            return self
        return replace(self, frequency=max(1.2 * frequency, self.frequency), reach=max(1.5 * reach, self.reach))

    @cached_property
    def lags(self) -> Array:
        if self.is_whole:
            return np.arange(self.longest + 1)
        fine = np.geomspace(self._first, 1.2 * self.longest, 4000 if self.frequency else 2)
        nodes = np.arange(float(self._position(np.array(self.longest))) + 4)
        lags = np.exp(np.interp(nodes, self._position(fine), np.log(fine)))
        for _ in range(3):  # Newton's method
            slope = 1 / _SPACING + self._extra * lags / self.reach * np.exp(-lags / self.reach)
            lags *= np.exp((nodes - self._position(lags)) / slope)
        return np.append(0, lags)

    def of(self, process: Process) -> Array:
        if self.is_whole:
            return process.autocovariance(int(self.longest)).ravel()
        if process.noise.memory:
            raise ValueError("The lags of a moving average are rows, so it has no meaning at uneven times.")
        gamma = process.autocovariance_at(self.lags)
        gamma[0] *= 1 + _NUGGET * np.eye(len(gamma[0]))
        return gamma.ravel()

    def operator(self, lags: Array, one: Array, other: Array, n: int, places: Array | None = None) -> Any:
        """Return the sparse map from a table to the covariance of columns `one` with `other`, so many lags earlier.

        A lag of NaN gives zero. `places` marks where the results go along a longer last axis.
        """
        nodes, weights = self._stencils(np.nan_to_num(np.abs(lags), copy=False))
        weights *= ~np.isnan(lags)[..., None]
        nodes *= n**2
        nodes += np.where(lags >= 0, one * n + other, other * n + one)[..., None]
        taps = np.full(lags.size, True) if places is None else np.tile(places, lags.size // lags.shape[-1])
        starts = np.append(np.int32(0), np.cumsum(taps, dtype=np.int32)) * weights.shape[-1]
        return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape=(len(taps), len(self.lags) * n**2))

    def _stencils(self, lags: Array) -> tuple[Array, Array]:
        """Return the entries and the weights that give each lag, along a new last axis."""
        if self.is_whole:
            return lags.clip(max=self.longest).astype(np.int32)[..., None], np.ones((*lags.shape, 1))
        position = self._position(lags.clip(self.lags[2], self.lags[-3]))
        nodes = position.astype(np.int32).clip(1)
        x = np.where(lags > 0, position - nodes, -1)  # at -1 the whole weight is on the first entry
        weights = np.empty((*lags.shape, 4))
        inner = x * (x - 1) / 6
        outer = (x + 1) * (x - 2) / 2
        weights[..., 0] = inner * (2 - x)
        weights[..., 1] = outer * (x - 1)
        weights[..., 2] = -outer * x
        weights[..., 3] = inner * (x + 1)
        return (nodes * (lags > 0))[..., None] + np.arange(4, dtype=np.int32), weights

    @property
    def _first(self) -> float:
        return min(self.shortest, _SHORTEST) * float(np.exp(-2 * _SPACING))

    @property
    def _extra(self) -> float:
        return min(self.frequency * self.reach / _RADIANS, _MOST_EXTRA)

    def _position(self, lags: Array) -> Array:
        position = np.log(lags / self._first) / _SPACING
        return position - self._extra * np.expm1((self._first - lags) / self.reach) if self.frequency else position
