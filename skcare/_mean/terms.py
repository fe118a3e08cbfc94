"""Trends, seasons, steps and regressors, as functions of time. Times and periods are in steps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, require_memory


@dataclass(frozen=True)
class Terms:
    dt: float = 1.0
    degree: int = 0
    seasons: tuple[tuple[float, int], ...] = ()  # each period, and its number of harmonics
    breaks: tuple[tuple[float, str], ...] = ()  # each time, and its label
    regressors: tuple[str, ...] = ()
    is_whole: bool = True  # whether the rows lie whole steps apart, where a period of two has no sine
    on_other_clock: tuple[float, ...] = ()  # the periods that follow the wall clock, or count rows without holidays

    @cached_property
    def waves(self) -> list[tuple[float, int, str]]:
        """Each sinusoid's period, harmonic and function. A harmonic that two seasons share is the shorter one's."""
        found: list[tuple[float, int, str]] = []
        for period, count in sorted(self.seasons):
            taken = np.array([k / other for other, k, _ in found])
            for k in range(1, count + 1):
                if k == 1 or not np.isclose(taken, k / period, rtol=1e-6, atol=0).any():
                    has_sine = not (self.is_whole and math.isclose(2 * k, period))
                    if has_sine:
                        found.append((period, k, "sin"))
                    found.append((period, k, "cos"))
        return found

    @cached_property
    def names(self) -> list[str]:
        names = ["trend" if power == 1 else f"trend^{power}" for power in range(1, self.degree + 1)]
        for period, k, function in self.waves:
            length = f"{period * self.dt:.6g}"
            names.append(f"{function}({length})" if k == 1 else f"{function}({length}/{k})")
        names += [f"step({label})" for _, label in self.breaks]
        return [*names, *self.regressors]

    @property
    def needs_time(self) -> bool:
        return bool(self.degree or self.seasons or self.breaks)

    def with_season(self, period: float, harmonics: int = 1) -> "Terms":
        return replace(self, seasons=(*self.seasons, (period, harmonics)))

    def at(self, times: Array, regressors: Array, other_times: Array) -> Array:
        """Return a column for each term. `other_times` are the same times by the other clock."""
        require_memory(64 * len(times) * len(self.names), f"{len(self.names):,} terms of the mean", "Use fewer.")
        clocks = {period: other_times if period in self.on_other_clock else times for period, _ in self.seasons}
        columns = [
            *((times * self.dt) ** power for power in range(1, self.degree + 1)),
            *(getattr(np, name)(2 * np.pi * k * (clocks[period] / period % 1)) for period, k, name in self.waves),
            *(times >= time - 1e-9 for time, _ in self.breaks),
            *regressors.T,
        ]
        return np.array(columns, float).reshape(len(columns), len(times)).T

    def season_at(self, period: float, times: Array, derivative: int = 0) -> Array:
        """Return the same columns, or a derivative of them in time, with zeros but for this season."""
        found = np.zeros((len(times), len(self.names)))
        for column, (own, k, name) in enumerate(self.waves, self.degree):
            if own == period:
                speed = 2 * np.pi * k / period
                found[:, column] = speed**derivative * getattr(np, name)(speed * times + derivative * np.pi / 2)
        return found
