"""The clock of a series: learned from its whole index, however that arrives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, warn
from skcare._tables.elapsed import gaps_within
from skcare._tables.grid import Grid
from skcare._tables.grid_learning import learn_grid, rows_between
from skcare._tables.index_summary import IndexSummary, merged_gaps, own_offset
from skcare._tables.labels import Labels
from skcare.exceptions import IndexWarning

SHOWS_ITS_STEP = 8  # rows; fewer may all follow a gap by chance


@dataclass(frozen=True)
class Clock:
    labels: Labels
    tally: IndexSummary

    @classmethod
    def of(cls, times: pd.Index, empty: Array | None = None, labels: Labels | None = None) -> "Clock":
        """`empty` marks the rows that hold no value."""
        labels = labels or Labels.of(times)
        return cls(labels, IndexSummary.of(labels, labels.keys(times), empty, own_offset(times)))

    @classmethod
    def of_recordings(cls, labels: Labels, keys: Array, lengths: Array, known: "Clock | None" = None) -> "Clock":
        """Learn the step from all the recordings, and the working week from the longest."""
        stop = np.cumsum(lengths)[lengths.argmax()]
        tally = IndexSummary.of(labels, keys[stop - lengths.max() : stop], None)
        sizes, counts = np.unique(gaps_within(keys, lengths), return_counts=True)
        gaps = np.array([counts, sizes, sizes], float).T
        if known is not None:
            tally = max(known.tally, tally, key=lambda each: each.count)
            gaps = np.vstack([known.tally.gaps, gaps])
        return cls(labels, replace(tally, gaps=merged_gaps(gaps)))

    @cached_property
    def grid(self) -> Grid:
        tally = self.tally
        grid = replace(learn_grid(self.labels, tally), freq=tally.offset)
        if (
            self.labels.dtype.kind == "f"
            and grid.is_regular
            and tally.count > 2
            and tally.gaps[-1, 2] < 1.5 * grid.step
        ):
            return replace(grid, step=(self.last - tally.first) / (tally.count - 1))  # decimal years are rounded
        return grid

    @property
    def last(self) -> Any:
        return self.tally.recent[-1]

    def followed_by(self, later: "Clock") -> "Clock":
        if later.tally.first <= self.last:
            raise ValueError(
                f"These rows start at {self.labels.text(later.tally.first)}, but those already seen run to "
                f"{self.labels.text(self.last)}. Pass chunks in increasing order, with no repeated times, or call fit "
                "to start again."
            )
        return Clock(self.labels, self.tally.followed_by(later.tally))

    def refined(self, times: pd.Index) -> "Clock":
        """Return the clock in ticks that are fine enough for these times."""
        factor = self.labels.finer_by(times)
        if factor == 1:
            return self
        tally = self.tally
        keys = {name: getattr(tally, name) * factor for name in ("first", "recent", "longest")}
        return Clock(self.labels.refined(times), replace(tally, gaps=tally.gaps * [1, factor, factor], **keys))

    def is_continued_by(self, times: pd.Index) -> bool:
        """Say whether these labels go on from ours. Chunks may instead number their rows afresh."""
        return self.labels.accepts(times) and not (times.dtype.kind in "iu" and times[0] in (0, self.tally.first))

    def recounts(self, earlier: "Clock") -> bool:
        """Say whether what has been learned since changes which of the earlier rows are missing."""
        keys = earlier.tally.recent
        if len(keys) == earlier.tally.count:
            return not np.array_equal(self.grid.rows(keys), earlier.grid.rows(keys))
        has_skips = len(earlier.tally.gaps) > 1 or self.grid.step < 0.75 * earlier.grid.step
        return has_skips and self.grid.rule != earlier.grid.rule

    def labels_ahead(self, steps: Array) -> pd.Index:
        return self.labels.index(self.grid.keys_after(self.last, steps))


def grid_for(times: pd.Index, known: Clock | None, lengths: Array | None = None) -> Grid:
    """Return the grid of a series that a fit is applied to: the fit's own, unless the series contradicts it.

    Recordings, which have `lengths`, may each be too sparse to show the step.
    """
    known = known and known.refined(times)
    if lengths is not None:
        labels = Labels.of(times)
        if known is None or known.labels != labels:
            known = Clock.of_recordings(labels, labels.keys(times), lengths)
        return known.grid
    if known is None or not known.labels.accepts(times) or known.labels.zone != getattr(times, "tz", None):
        return Clock.of(times).grid
    own = Clock.of(times, labels=known.labels)
    grid = known.grid
    if rows_between(grid, own.tally.first, own.last) > 5 * len(times) + 2**16:
        return own.grid
    has_same_step = 0.75 < own.grid.step / grid.step < 1.33
    is_more_informed = len(times) > known.tally.count
    is_the_fits = len(times) < SHOWS_ITS_STEP or (has_same_step and not is_more_informed)
    knows_its_step = grid.is_regular and not (grid.labels.are_numbers and grid.step == 1)  # or it just numbers rows
    if knows_its_step and own.grid.is_regular and not (is_the_fits or has_same_step):
        is_the_fits = own.grid.step > grid.step  # then rows are missing between these
        if not is_the_fits:
            warn(
                "The rows of X lie closer together than those of the fit, but each counts as a step. Resample X.",
                IndexWarning,
            )
    return replace(grid if is_the_fits else own.grid, labels=replace(grid.labels, name=times.name))
