"""From a table of recordings to what is kept of them, so that more can follow."""

import numpy as np
import pandas as pd

from skcare._base import Array, require_room, warn
from skcare._clock import Clock, Grid
from skcare._io.seen import Seen
from skcare._io.table import Table
from skcare._moments import Moments, Pool, first_values

_SHOWS_ITS_STEP = 8  # rows; fewer may all follow a gap by chance


def take_in_recordings(table: Table, max_lag: int, earlier: Seen | None, own_means: bool) -> Seen:
    """A label that was seen continues its recording, and so do rows with no label. A list's items are always new."""
    earlier = _as_pool(earlier or Seen(Pool.empty(max_lag, first_values(table.values), own_means), None), own_means)
    pool, count = earlier.moments, len(table.lengths)
    assert isinstance(pool, Pool)
    if pool.own_means != own_means:
        raise ValueError(
            "The earlier rows were summed under the other setting of group_means. Restore it, or call fit."
        )
    ids = [None] if table.groups is None else None if table.groups.ids is None else table.groups.ids.tolist()
    positions = np.full(count, -1) if ids is None else earlier.positions_of(ids)
    is_new = positions < 0
    positions[is_new] = len(pool.lengths) + np.arange(is_new.sum())
    new_ids = [Seen.LISTED] * count if ids is None else [ids[k] for k in np.flatnonzero(is_new)]
    clock, ends = earlier.clock, np.concatenate([earlier.ends, np.zeros(is_new.sum(), earlier.ends.dtype)])
    if table.times is not None and (not len(pool.lengths) or (clock and clock.labels.accepts(table.times))):
        clock, table, ends = _on_the_clock(table, clock, ends, positions, ~is_new)
    else:
        clock = None
    rows = table.recordings
    require_room(min(max_lag, int(rows.lengths.max() + pool.lengths.max(initial=0))), len(pool.origin), "Lower t.")
    names = earlier.id_names or (
        list(table.groups.ids.names) if table.groups and table.groups.ids is not None else None
    )
    return Seen(pool.extended(rows, positions), clock, [*earlier.ids, *new_ids], names, ends)


def _as_pool(seen: Seen, own_means: bool) -> Seen:
    if not isinstance(seen.moments, Moments):
        return seen
    ends = np.array([seen.clock.last if seen.clock else 0])
    return Seen(Pool.around(seen.moments, own_means), seen.clock, [None], None, ends)


def _on_the_clock(
    table: Table, known: Clock | None, ends: Array, positions: Array, goes_on: Array
) -> tuple[Clock, Table, Array]:
    """Learn from each recording's times, after its last one so far, and place its rows."""
    times: pd.Index = table.times
    labels = known.labels if known else Clock.of(times[:1]).labels
    keys, stops = labels.keys(times), np.cumsum(table.lengths)
    starts, ends = stops - table.lengths, ends.astype(keys.dtype)
    if labels.are_numbers:  # chunks may number their rows afresh
        goes_on = goes_on & ((keys[starts] != 0) | (ends[positions] < 0))
    if (late := goes_on & (keys[starts] <= ends[positions])).any():
        k = int(late.argmax())
        raise ValueError(
            f"Recording {table.groups.name(k) if table.groups else None} starts at {labels.text(keys[starts[k]])}, but "
            f"its rows so far run to {labels.text(ends[positions[k]])}. Pass each recording's rows once, in order."
        )
    clock = Clock.of_recordings(
        labels, np.insert(keys, starts[goes_on], ends[positions[goes_on]]), table.lengths + goes_on, known
    )
    joins = clock.grid.steps(np.column_stack([ends[positions], keys[starts]]).ravel())[::2]
    ends[positions] = keys[stops - 1]
    _warn_of_other_steps(table, keys, clock.grid)
    return clock, table.on(clock.grid, skipped_first=np.where(goes_on, joins - 1, 0)), ends


def _warn_of_other_steps(table: Table, keys: Array, grid: Grid) -> None:
    stops = np.cumsum(table.lengths)
    gaps = np.append(np.diff(keys), 0) / grid.step
    gaps[stops - 1] = np.inf
    shortest = np.minimum.reduceat(gaps, stops - table.lengths)
    if table.groups and (other := (table.lengths >= _SHOWS_ITS_STEP) & (np.abs(np.log(shortest)) > 0.5)).any():
        warn(
            f"The rows of recording {table.groups.name(int(other.argmax()))} lie {shortest[other][0]:.3g} times as far "
            "apart as is usual in the others. Resample the recordings to one step."
        )
