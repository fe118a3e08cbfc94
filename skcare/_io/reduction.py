"""From a table to what is kept of it: its moments and its clock."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from skcare._base import Array, require_room, warn, with_progress
from skcare._clock import Clock, is_time_like, ordered_times
from skcare._io.containers import in_memory, is_lazy
from skcare._io.lazy import summarize_lazily
from skcare._io.pooling import take_in_recordings
from skcare._io.seen import Seen
from skcare._io.table import Table, empty_rows, spread
from skcare._moments import Moments

_VALUES_PER_STEP = 2**24


def take_in(
    table: Table, max_lag: int, earlier: Seen | None = None, progress: bool | None = None, own_means: bool = False
) -> Seen:
    """Return what is kept of the `earlier` rows followed by the table's, with skipped labels as missing rows."""
    before = earlier and earlier.moments
    if table.groups is not None or not isinstance(before, Moments | None):
        return take_in_recordings(replace(table, values=in_memory(table.values)), max_lag, earlier, own_means)
    times, index, clock, rows = table.times, table.index, None, None
    if times is not None:
        if earlier and earlier.clock and index is not None and index.nlevels == 1 and not is_time_like(index):
            times = ordered_times(index, after=earlier.clock.labels_ahead(np.array([0])))
        known = earlier.clock if earlier and earlier.clock and earlier.clock.is_continued_by(times) else None
        empty = table.empty if is_lazy(table.values) else empty_rows(table.values)
        clock = Clock.of(times, empty, known.labels if known else None)
        if before and known:
            clock = known.followed_by(clock)
            before = _recounted(before, known, clock) if clock.recounts(known) else before
            rows = clock.grid.rows(np.append(known.last, clock.labels.keys(times)))[1:] - 1
        elif len(clock.tally.gaps) > 1:
            rows = clock.grid.rows(clock.labels.keys(times))
    moments = _summarize(table.values, rows, max_lag, progress)
    return Seen(before.followed_by(moments) if before else moments, clock)


def _recounted(moments: Moments, before: Clock, after: Clock) -> Moments:
    """Lay the earlier rows out anew, which is possible while all of them are still kept."""
    keys = before.tally.recent
    if len(keys) == before.tally.count and len(moments.head) == (rows := before.grid.rows(keys))[-1] + 1:
        return Moments.of(spread(moments.head[rows], after.grid.rows(keys)), moments.max_lag)
    warn(
        "These rows change what the index says of the step or the working week, and the earlier rows can no longer "
        "be recounted. Call fit on all the rows, or pass chunks on an even grid, with NaN for what is missing."
    )
    return moments


def _summarize(X: Any, rows: Array | None, max_lag: int, progress: bool | None) -> Moments:
    # A Dask array may not know its length, and min then ignores the NaN.
    length = X.shape[0] if rows is None else rows[-1] + 1
    require_room(min(max_lag, length - 1), X.shape[1], "Lower t or the lags, set t='auto', or use fewer series.")
    if is_lazy(X):
        return summarize_lazily(X, rows, max_lag, progress)
    X = spread(X, rows)
    step = max(_VALUES_PER_STEP // X.shape[1], 64 * max_lag, 500 * X.shape[1])  # long enough that merging is cheap
    starts = range(0, len(X), step)
    parts = (Moments.of(X[start : start + step], max_lag) for start in starts)
    return reduce(Moments.followed_by, with_progress(parts, len(starts), "autocovariances", progress))
