"""All that is kept of the rows that a fit has seen."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skcare._base import Array, Points
from skcare._data import Settings, SufficientStatistics
from skcare._mean import Design, Terms
from skcare._tables.clock import Clock
from skcare._tables.grid import Grid
from skcare._tables.groups import Groups, leaders_of
from skcare._tables.outliers import Outliers
from skcare._tables.rows import Rows
from skcare._tables.timeline import Timeline


@dataclass(frozen=True)
class TrainingState:
    LISTED: ClassVar[Any] = ...  # stands for the id of a list's item, which no later label can match

    kept: SufficientStatistics | Points
    clock: Clock | None
    ids: list[Any]  # the recordings' labels, with None for rows that had none
    id_names: list[Any] | None
    ends: Array  # each recording's last key
    rows: Rows | None = None  # if the mean moves, or they are so few that later ones may yet show it to
    parents: list[Any] | None = None  # each recording's group, if the index has broken the groups up
    parent_names: list[Any] | None = None
    outliers: Outliers | None = None  # they are missing in `kept` and in `rows`

    def positions_of(self, ids: list[Any]) -> Array:
        """Return where each label is among the recordings, or -1."""
        return np.array([self._positions.get(label, -1) for label in ids], int)

    def positions_in(self, groups: Groups) -> Array:
        """Return the same for these recordings. For a new one in a known group, the first of that group stands in."""
        assert groups.ids is not None
        labels = groups.ids.tolist()
        parents = labels if groups.parents is None else groups.parents.tolist()
        leaders = dict(reversed([(label, k) for k, label in enumerate(self.parents or self.ids)]))
        pairs = zip(labels, parents, strict=True)
        return np.array([self._positions.get(label, leaders.get(parent, -1)) for label, parent in pairs], int)

    @property
    def regressors(self) -> tuple[str, ...]:
        return () if self.rows is None else self.rows.exog_names

    @property
    def leaders(self) -> Array | None:
        """By recording, the position of the first one in its group."""
        return None if self.parents is None else leaders_of(self.parents)

    @property
    def parent_index(self) -> pd.Index | None:
        return None if self.parents is None else _as_index(self.parents, self.parent_names)

    def refined(self, times: pd.Index | None) -> "TrainingState":
        """Return the same in ticks that are fine enough for these later times."""
        if times is None or self.clock is None:
            return self
        clock = self.clock.refined(times)
        if clock is self.clock:
            return self
        factor = self.clock.labels.finer_by(times)
        rows = self.rows
        rows = None if rows is None else replace(rows, keys=rows.keys * factor, labels=clock.labels)
        outliers = self.outliers and replace(self.outliers, keys=self.outliers.keys * factor)
        return replace(self, clock=clock, ends=self.ends * factor, rows=rows, outliers=outliers)

    def timeline(self, settings: Settings) -> Timeline:
        if self.rows is not None:
            return self.rows.timeline(self.clock, settings)
        clock = self.clock or Clock.of(pd.RangeIndex(2))
        keys = np.array([clock.tally.first])
        return Timeline.of(clock.grid, keys, np.ones(1, int), settings.dt, settings.time_unit, settings.by_index)

    def starts(self, settings: Settings) -> Array:
        """Return the step at which each recording begins, after the earliest."""
        if len(self.ids) == 1 or self.clock is None:
            return np.zeros(len(self.ids))
        kept = self.kept
        spans = kept.lengths - 1 if isinstance(kept, SufficientStatistics) else kept.offsets[kept.ends - 1]
        starts = self.timeline(settings).times(self.ends) - spans
        return starts - starts.min()

    def terms_at(
        self, terms: Terms, settings: Settings, times: Array, exog: Array | None, known: Array | None = None
    ) -> Array:
        """Return the terms at these times. `known` are those of other consecutive rows, which show their holidays."""
        rows = self.rows
        assert rows is not None
        used = [rows.exog_names.index(name) for name in terms.regressors]
        regressors = np.zeros((len(times), 0)) if exog is None else exog[:, used]
        if not terms.on_other_clock:
            return terms.at(times, regressors, times)
        timeline = self.timeline(settings)
        known = np.append(timeline.times(rows.keys), [] if known is None else known)
        return terms.at(times, regressors, timeline.other_times(times, known))

    def points(self, settings: Settings) -> Points:
        assert self.rows is not None
        return self.rows.points(self.clock, settings, self.kept.variances if isinstance(self.kept, Points) else None)

    def without(self, is_aside: Array, settings: Settings) -> "TrainingState":
        """Set these values of the kept rows aside, and sum the others anew, about the levels that the settings have."""
        assert self.rows is not None
        rows = replace(self.rows, values=np.where(is_aside, np.nan, self.rows.values))
        training = replace(self, rows=rows, outliers=Outliers.of(self.rows, is_aside))
        if isinstance(self.kept, Points):
            return replace(training, kept=replace(self.kept, values=rows.values))
        points = training.points(settings)
        return replace(training, kept=SufficientStatistics.of(points.as_rows(), self.kept.max_lag, settings.sharing))

    def design(self, terms: Terms, settings: Settings) -> Design:
        """Return these terms of a mean at the kept rows."""
        rows = self.rows
        assert rows is not None
        points = self.points(settings)
        at_rows = self.terms_at(terms, settings, self.timeline(settings).times(rows.keys), rows.exog)
        return Design(points, at_rows, settings.sharing, not settings.by_index or points.is_even, self.starts(settings))

    @property
    def statistics(self) -> SufficientStatistics:
        """The sums, for more rows to follow."""
        if not isinstance(self.kept, SufficientStatistics):
            raise ValueError("A fit with errors, or at uneven times, cannot be continued. Call fit on all the rows.")
        return self.kept

    @property
    def end(self) -> tuple[Grid, Array] | None:
        """The grid and each recording's last key, from which the labels go on."""
        return (self.clock.grid, self.ends) if self.clock else None

    @property
    def index(self) -> pd.Index | None:
        """The recordings' labels, with positions for those that have none. A plain series has no such index."""
        if self.ids == [None]:
            return None
        labels = [k if label is None or label is self.LISTED else label for k, label in enumerate(self.ids)]
        return _as_index(labels, self.id_names)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.ids)}


def _as_index(labels: list[Any], names: list[Any] | None) -> pd.Index:
    index = pd.Index(labels)
    return index.set_names(names) if len(names or ()) == index.nlevels else index
