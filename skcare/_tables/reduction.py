"""The entrance: from a table to what is kept of it, after whatever came before."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from skcare._base import BLOCK_VALUES, Array, Recordings, require_room, with_progress
from skcare._data import Sharing, SufficientStatistics
from skcare._tables.containers import in_memory, is_lazy
from skcare._tables.groups import leaders_of
from skcare._tables.lazy import summarize_lazily
from skcare._tables.rows import Rows
from skcare._tables.table import Table
from skcare._tables.timing import follow_many, follow_one
from skcare._tables.training import TrainingState

_VALUES_PER_STEP = 8 * BLOCK_VALUES


def take_in(
    table: Table,
    max_lag: int | None,
    earlier: TrainingState | None = None,
    by_recording: bool = False,
    progress: bool | None = None,
    keeps_rows: bool = False,
) -> TrainingState:
    """Keep the sums up to `max_lag`, or without one the values themselves.

    A label that was seen continues its recording, and so do rows with no label. A list's items are always new.
    """
    earlier = earlier and earlier.refined(table.times)
    positions, ids, names = _identified(table, earlier)
    parents, parent_names = _parents(table, earlier, positions, ids)
    timing = follow_one(table, earlier) if len(ids) == 1 else follow_many(table, earlier, positions)
    if keeps_rows and earlier and earlier.rows is None:
        raise ValueError("The earlier rows were reduced to sums, for a constant mean. Call fit on all the rows.")
    rows = Rows.of(table, earlier.rows if earlier else None, positions) if keeps_rows else None
    if max_lag is None:
        points = replace(timing.table, values=np.array(in_memory(table.values), float)).points
        return TrainingState(points, timing.clock, ids, names, timing.ends, rows, parents, parent_names)
    ages = np.zeros(len(positions), int)  # the rows that each recording has so far
    if timing.before:
        goes_on = positions < len(timing.before.lengths)
        ages[goes_on] = timing.before.lengths[positions[goes_on]]
    sharing = leaders_of(parents)[positions] if by_recording and parents else by_recording
    statistics = _summed(timing.table, max_lag, sharing, ages + timing.skipped, progress)
    before = timing.before
    if before:
        if len(before.kept) > 1 and before.mean.by_recording != by_recording:
            raise ValueError(
                "The earlier rows were summed under the other setting of group_means. Restore it, or call fit."
            )
        require_room(
            min(max_lag, before.lengths.max() + statistics.lengths.max()), len(statistics.mean.origin), "Lower t."
        )
        statistics = before.followed_by(statistics.after(timing.skipped), positions)
    outliers = earlier.outliers if earlier else None
    return TrainingState(statistics, timing.clock, ids, names, timing.ends, rows, parents, parent_names, outliers)


def _identified(table: Table, earlier: TrainingState | None) -> tuple[Array, list[Any], list[Any] | None]:
    """Return the place of each of the table's recordings among all so far, their labels, and the labels' names."""
    known = earlier.ids if earlier else []
    names = earlier.id_names if earlier else None
    groups = table.groups
    if groups is not None and groups.ids is None:  # a list
        count = len(groups.lengths)
        return len(known) + np.arange(count), [*known, *[TrainingState.LISTED] * count], names
    labels = [None]
    if groups is not None and groups.ids is not None:
        labels = groups.ids.tolist()
        names = names or list(groups.ids.names)
    positions = earlier.positions_of(labels) if earlier else np.full(len(labels), -1)
    new = np.flatnonzero(positions < 0)
    positions[new] = len(known) + np.arange(len(new))
    return positions, [*known, *(labels[k] for k in new)], names


def _parents(
    table: Table, earlier: TrainingState | None, positions: Array, ids: list[Any]
) -> tuple[list[Any] | None, list[Any] | None]:
    """Return the group of every recording so far, and the names of those labels."""
    labels = None if table.groups is None else table.groups.parents
    if earlier and (labels is None) != (earlier.parents is None):
        if earlier.parents and positions.max() < len(earlier.ids):
            return earlier.parents, earlier.parent_names
        raise ValueError("Pass groups beside the same levels of the index with every chunk, or with none.")
    if labels is None:
        return None, None
    parents = dict(enumerate(earlier.parents or ())) if earlier else {}
    parents = dict(zip(positions.tolist(), labels.tolist(), strict=True)) | parents
    return [parents[position] for position in range(len(ids))], list(labels.names)


def _summed(table: Table, max_lag: int, sharing: Sharing, ages: Array, progress: bool | None) -> SufficientStatistics:
    n = table.values.shape[1]
    remedy = "Lower t or the lags, set t='auto', or use fewer series."
    if is_lazy(table.values):
        require_room(min(max_lag, table.values.shape[0] - 1), n, remedy)  # min ignores a length that is not known
        return summarize_lazily(
            table.values,
            table.steps,
            partial(SufficientStatistics.of, max_lag=max_lag, sharing=sharing),
            ages[0],
            progress,
        )
    X = table.recordings
    require_room(min(max_lag, X.lengths.max() - 1), n, remedy)
    step = max(_VALUES_PER_STEP // n, 64 * max_lag, 500 * n)  # long enough that merging is cheap
    starts = range(0, len(X.values) if len(X) == 1 else 1, step)
    parts = (X if len(X) > 1 else Recordings.one(X.values[start : start + step]) for start in starts)
    pieces = (
        SufficientStatistics.of(part, max_lag, sharing, ages + start) for part, start in zip(parts, starts, strict=True)
    )
    return reduce(SufficientStatistics.followed_by, with_progress(pieces, len(starts), "autocovariances", progress))
