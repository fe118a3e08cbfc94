"""Trying terms of the mean on the kept rows."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, Points, gathering, remembered
from skcare._data import SampleMean, Settings, by_time
from skcare._fit import transient_of_points
from skcare._mean import Design, LineSearch, Terms, require_distinct
from skcare._tables import Rows, Timeline, TrainingState

_MOST_SCANNED, _SPARSEST = 2**21, 64  # steps in a search for lines: in all, and for each row


@dataclass(frozen=True)
class Trial:
    """The kept rows, on which terms are tried by least squares."""

    training: TrainingState
    settings: Settings
    labels: list[str]
    designs: dict[Terms, Design] = field(default_factory=dict, init=False)
    searches: dict[tuple[Terms, bool], LineSearch] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> Rows:
        assert self.training.rows
        return self.training.rows

    @cached_property
    def points(self) -> Points:
        return self.training.points(self.settings)

    @cached_property
    def timeline(self) -> Timeline:
        return self.training.timeline(self.settings)

    @cached_property
    def times(self) -> Array:
        return self.timeline.times(self.rows.keys)

    @cached_property
    def other_times(self) -> Array:
        with gathering():  # a guess at holidays matters only if a season comes to count rows
            return self.timeline.other_times(self.times, self.times)

    @property
    def has_other_clock(self) -> bool:
        return not np.array_equal(self.times, self.other_times)

    @cached_property
    def owners(self) -> Array:
        """The level that each row has."""
        return self.points.by_row(SampleMean.of(self.points, self.settings.sharing).owners)

    def without(self, is_aside: Array) -> "Trial":
        if not is_aside.any():
            return self
        rows = replace(self.rows, values=np.where(is_aside, np.nan, self.rows.values))
        return replace(self, training=replace(self.training, rows=rows))

    def settled(self) -> "Trial":
        """Leave out the values that have yet to recover from a start far from equilibrium, which mimics any term."""
        transient = transient_of_points(self.points, self.settings)
        is_early = np.zeros(self.points.values.shape, bool)
        if transient:
            is_early[self.points.is_filled] = np.abs(transient.decays(self.points.filled)) > transient.scale
        return self.without(is_early)

    def labelled(self, terms: Terms) -> Terms:
        """Give each step the label of its first row."""
        keys = (self.rows.keys[self.times >= time].min() for time, _ in terms.breaks)
        names = map(self.timeline.grid.labels.text, keys)
        return replace(terms, breaks=tuple((time, name) for (time, _), name in zip(terms.breaks, names, strict=True)))

    def design(self, terms: Terms) -> Design:
        size = self.times.size * len(terms.names)
        with gathering():  # the fit warns again of the terms that it keeps
            return remembered(self.designs, terms, lambda: self.training.design(terms, self.settings), size)

    def columns(self, terms: Terms) -> Array:
        return self.design(terms).terms if terms.names else self.points.values[:, :0]

    def require_distinct(self, terms: Terms) -> None:
        if terms.names:
            require_distinct(terms, self.design(terms), self.labels)

    def is_distinct(self, terms: Terms) -> bool:
        fewest = np.count_nonzero(~np.isnan(self.points.values), axis=0).min()
        with suppress(MemoryError):  # nobody asked for these terms, so fewer will do
            return fewest >= len(terms.names) + 4 and not (terms.names and self.design(terms).collinear())
        return False

    def residuals(self, terms: Terms) -> Points:
        """Return what the terms leave, with the levels still in it."""
        return self.design(terms).residuals(self.design(terms).plain) if terms.names else self.points

    def search(self, terms: Terms, on_other_clock: bool) -> LineSearch:
        key = terms, on_other_clock
        return remembered(self.searches, key, lambda: self._search(*key), 8 * self.points.values.size)

    def _search(self, terms: Terms, on_other_clock: bool) -> LineSearch:
        times = self.other_times.clip(0) if on_other_clock else self.times
        size = 1 + times.max() // min(_MOST_SCANNED, _SPARSEST * len(times))
        return LineSearch(by_time(times / size, self._centred(terms)), size)

    def deviances(self, terms: Terms) -> Array:
        x = np.nan_to_num(self._centred(terms))
        squares = (x * x).sum(axis=0).clip(1e-300)
        rho = (x[1:] * x[:-1]).sum(axis=0) / squares
        return len(x) * np.log(squares * (1 - rho**2))

    def _centred(self, terms: Terms) -> Array:
        rest = self.residuals(terms)
        return SampleMean.of(rest, self.settings.sharing).centred(rest).values
