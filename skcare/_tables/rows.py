"""The rows themselves, which a fit keeps if its mean moves; and where other rows lie in their time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skcare._base import Array, Points, Recordings, warn
from skcare._data import Settings
from skcare._tables.clock import Clock
from skcare._tables.elapsed import since_starts
from skcare._tables.exog import last_labels_of
from skcare._tables.grid import Grid
from skcare._tables.labels import Labels
from skcare._tables.table import Table
from skcare._tables.timeline import Timeline
from skcare.exceptions import IndexWarning


@dataclass(frozen=True)
class Rows(Recordings):
    keys: Array
    exog: Array
    exog_names: tuple[str, ...]
    labels: Labels | None  # without them, the keys number each recording's rows
    last_labels: list[str] | None = None  # of each recording, if they spell no times but can place regressors

    @classmethod
    def of(cls, table: Table, earlier: "Rows | None", positions: Array) -> "Rows":
        """Each of the table's recordings continues the earlier one at its position, or is new."""
        rows = Recordings(np.array(table.values, float), table.lengths)
        labels = earlier.labels if earlier else None if table.times is None else Labels.of(table.times)
        is_placed = labels is not None and table.times is not None and labels.accepts(table.times)
        if earlier and labels and not is_placed:  # the labels end here, so count rows from the start
            earlier, labels = replace(earlier, keys=earlier.numbers), None
        keys = labels.keys(table.times) if labels and is_placed else rows.ages
        exog = rows.values[:, :0] if table.exog is None else table.exog
        last_labels = last_labels_of(table) if table.exog_names else None
        if earlier is None:
            return cls(rows.values, rows.lengths, keys.copy(), exog.copy(), table.exog_names, labels, last_labels)
        goes_on = positions < len(earlier)
        last = earlier.keys[earlier.ends[positions * goes_on] - 1]
        is_numbered_afresh = goes_on & (keys[rows.starts] <= last)
        keys = keys + rows.by_row(np.where(is_numbered_afresh, last + 1 - keys[rows.starts], 0))
        if last_labels is not None:
            by_position = dict(enumerate(earlier.last_labels or ())) | dict(zip(positions, last_labels, strict=True))
            last_labels = [by_position.get(k, "") for k in range(max(len(earlier), positions.max() + 1))]
        owners = np.append(earlier.owners, rows.by_row(positions))
        order = np.argsort(owners, kind="stable")
        pairs = [(earlier.values, rows.values), (earlier.keys, keys), (earlier.exog, exog)]
        values, keys, exog = (np.concatenate(pair)[order] for pair in pairs)
        return cls(values, np.bincount(owners), keys, exog, earlier.exog_names, labels, last_labels)

    @property
    def numbers(self) -> Array:
        """Each row's number since its recording's first, with those that its labels skip."""
        assert self.labels
        grid = Clock.of_recordings(self.labels, self.keys, self.lengths).grid
        return Points.of(self, grid.places(self.keys, self.lengths)).offsets.astype(int)

    def grid(self, clock: Clock | None) -> Grid:
        return clock.grid if clock and self.labels else Grid(Labels(np.dtype("i8"), None), 1)

    def timeline(self, clock: Clock | None, settings: Settings) -> Timeline:
        return Timeline.of(
            self.grid(clock), self.keys, self.lengths, settings.dt, settings.time_unit, settings.by_index
        )

    def points(self, clock: Clock | None, settings: Settings, variances: Array | None) -> Points:
        grid = self.grid(clock)
        if settings.by_index:
            steps = since_starts(grid.labels.index(self.keys), self.lengths, settings.time_unit) / settings.dt
        else:
            steps = grid.places(self.keys, self.lengths)
        return Points.of(self, steps, variances)

    def place(self, table: Table, timeline: Timeline, positions: Array) -> tuple[Array, Array | None]:
        """Return the time of each of the table's rows. If that is a guess, also the values that it should have."""
        new = Recordings(table.values, table.lengths)
        labels = timeline.grid.labels
        if self.labels is None and len(self) > 1:  # trials, each of which has a time of its own
            return new.ages + new.by_row(self._trial_starts(table)), None
        is_labelled = table.times is not None and labels.accepts(table.times)
        if is_labelled and not (isinstance(table.times, pd.RangeIndex) and table.times[0] == 0 == timeline.origin):
            return timeline.times(labels.keys(table.times)), None
        own = np.where(positions >= 0, positions, np.arange(len(new)) * (len(new) == len(self)))
        beyond = (new.ages - new.by_row(self.lengths[own] - 1)).clip(0)
        at = new.by_row(self.starts[own]) + new.ages - beyond
        times = timeline.times(labels.keys(table.times)) if is_labelled else timeline.times(self.keys[at]) + beyond
        return times, np.where(beyond[:, None] > 0, np.nan, self.values[at])

    def _trial_starts(self, table: Table) -> Array:
        """Return 0 for each trial, unless X is one, and a later stretch of one that was fitted."""
        if len(table.lengths) > 1 or len(table.values) < 2:
            return np.zeros(len(table.lengths))
        found = np.flatnonzero(
            ((self.values[:-1] == table.values[0]) & (self.values[1:] == table.values[1])).any(axis=1)
        )
        for row in found[np.argsort(self.ages[found], kind="stable")]:
            own = self.values[row : self.ends[self.owners[row]]][: len(table.values)]
            if len(own) > 4 and np.array_equal(own, table.values[: len(own)], equal_nan=True):
                return self.ages[[row]] * 1.0
        if table.times is not None and table.times.dtype.kind in "iu" and table.times[0]:
            warn(
                f"X is taken for a trial from its start, as the fitted ones were, though its index begins at "
                f"{table.times[0]}. To place rows by their labels, fit to recordings that have a named index.",
                IndexWarning,
            )
        return np.zeros(1)


def agrees(values: Array, fitted: Array) -> bool:
    """Say whether rows hold the values that the fit had there, as far as both have any."""
    return not (np.abs(values - fitted) > 1e-6 * np.abs(np.nan_to_num(fitted)).max(axis=0)).any()
