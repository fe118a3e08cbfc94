"""The columns of exog, lined up with a table's rows, or with those of a forecast.

Labelled ones are matched by label, or refused. Others go by position, where that has one reading.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings, counted, groups_of, warn
from skcare._tables.elapsed import as_instants
from skcare._tables.grid import Grid
from skcare._tables.groups import one_each
from skcare._tables.horizons import with_ids
from skcare._tables.labels import is_time_like
from skcare._tables.lazy import loaded
from skcare._tables.regressors import Exog
from skcare._tables.table import Table
from skcare._tables.time_levels import calendar_times, time_levels
from skcare._tables.times import as_times
from skcare.exceptions import DataWarning, IndexWarning

_EASTER, _HOLIDAY_SHARE = 2, 0.1  # the days that an exchange may close for at once, and its share of holidays at most
_WILD, _SHOWS_ITS_RANGE = 20, 30  # times a regressor's range over at least so many rows


class Horizon(NamedTuple):
    """The rows that regressors are wanted for. Arrays and lists run over the recordings."""

    steps: Array  # past each one's end
    labels: pd.Index | None = None  # the times of those steps, end to end
    ids: pd.Index | None = None
    end: tuple[Grid, Array] | None = None  # the grid and the last keys, if the steps count rows
    last_labels: list[str] | None = None  # as text, if the labels spell no times
    past: Recordings | None = None  # the regressors of the series' own rows
    has_past: bool = False  # whether those rows were read from the same table


def with_exog(table: Table, exog: Any, names: Sequence[str] | None = None, is_longer: bool = False) -> Table:
    """Return the table with its regressors. A row that lacks one of them counts as missing."""
    exog = Exog.read(exog, names, table.layout.is_list)
    if exog is None:
        return table
    table = loaded(table)
    values = at_rows(exog, table, is_longer)
    lacking = np.isnan(values).any(axis=1, keepdims=True)
    if lacking.any():
        table = replace(table, values=np.where(lacking, np.nan, table.values))
    return replace(table, exog=values, exog_names=exog.names)


def at_rows(exog: Exog, table: Table, is_longer: bool) -> Array:
    """Return its values at each of the table's rows. `is_longer` allows unlabelled rows past the table's own."""
    groups = table.groups
    if not (exog.is_list or table.layout.is_list):
        values = _beside(exog.frames[0], table.index if exog.is_labelled else None, len(table.values), is_longer)
        return values if groups is None else groups.gathered(values)
    count = len(table.lengths)
    is_shared = exog.is_labelled and not exog.is_list and exog.frames[0].index.dtype.kind not in "iu"
    frames = exog.frames * count if is_shared else one_each(exog.frames if exog.is_list else None, "exog", count)
    indexes: list[Any] = [None] * count
    if exog.is_labelled and groups and groups.indexes:
        indexes = groups.indexes
    elif exog.is_labelled and table.times is not None and table.times.dtype.kind not in "iu":
        indexes = [table.times[rows] for rows in Recordings(np.arange(len(table.times)), table.lengths)]
    return np.concatenate([_beside(*each, is_longer) for each in zip(frames, indexes, table.lengths, strict=True)])


def rows_ahead(exog: Exog, horizon: Horizon) -> Iterator[tuple[pd.DataFrame, Array | None]]:
    """Yield each recording's frame; and which of its rows are the forecast's, unless its labels are to say."""
    for k, frame in enumerate(by_recording(exog, horizon.ids, *horizon.steps.shape)):
        is_by_label = exog.is_labelled and _goes_by_label(frame, horizon, k)
        yield frame, None if is_by_label else _by_position(frame, horizon, k)


def exog_ahead(exog: Exog | None, horizon: Horizon) -> tuple[Array, pd.Index | None]:
    """Return the regressors of a forecast, end to end; and its labels, if the regressors have given them."""
    count, size = horizon.steps.shape
    if exog is None:
        return np.zeros((count * size, 0)), None
    values, labels = [], []
    for k, (frame, positions) in enumerate(rows_ahead(exog, horizon)):
        rows, own = _by_label(frame.index, horizon, k) if positions is None else (positions, None)
        values.append(frame.to_numpy()[rows])
        labels.append(own)
    ahead = np.concatenate(values)
    _doubt_missing(ahead, exog.names)
    doubt_wild(ahead, horizon.past, exog.names)
    found = [each for each in labels if each is not None]
    if len(found) < count:
        return ahead, None
    return ahead, found[0].append(found[1:]) if count > 1 else found[0]


def last_labels_of(table: Table) -> list[str] | None:
    """Return each recording's last label as text, if its labels spell no times."""
    if table.times is not None or table.index is None or table.index.dtype.kind in "iu":
        return None
    rows = np.arange(len(table.values))
    rows = rows if table.groups is None else table.groups.gathered(rows)
    return _as_text(_split(table.index)[1][rows[np.cumsum(table.lengths) - 1]])


def _beside(frame: pd.DataFrame, index: pd.Index | None, length: int, is_longer: bool) -> Array:
    """Return the regressors of the rows with this index, or without one of the first rows."""
    is_by_position = is_numbered(frame.index) and len(frame) == length
    if index is not None and not frame.index.equals(index) and not (is_by_position and index.dtype.kind not in "iu"):
        if not frame.index.is_unique:
            repeated = frame.index[frame.index.duplicated()][0]
            raise ValueError(f"exog and X are misaligned: exog repeats {repeated}. Drop it.")
        rows = _positions(frame.index, index)
        if rows.min() < 0:
            how = "exog.reindex(X.index), where NaN makes a row missing"
            how = how if rows.max() >= 0 else "exog.set_axis(X.index), if its rows are those of X under other labels"
            how = "one table of the rows of X and those ahead" if is_longer else how
            raise ValueError(
                f"exog and X are misaligned: exog has no row for {index[rows.argmin()]}. Give it the index of X, "
                f"as in {how}. To go by position, pass an array."
            )
        return frame.to_numpy()[rows]
    if index is None and length > 1 and frame.index.dtype.kind == "M" and frame.index.is_monotonic_decreasing:
        raise ValueError("exog runs newest first, and X has no labels to match it by. Sort it with exog.sort_index().")
    if len(frame) < length or (len(frame) > length and not is_longer):
        raise ValueError(f"exog has {len(frame)} rows, but X has {length}. Give one for each row of X.")
    return frame.to_numpy()[:length]


def _positions(index: pd.Index, labels: pd.Index) -> Array:
    """Return where each label is, or -1. Times alone serve all the recordings."""
    are_named = None not in index.names and len(set(labels.names)) == labels.nlevels
    if labels.nlevels > 1 and are_named and set(index.names) <= set(labels.names):
        levels = [labels.get_level_values(name) for name in index.names]
        labels = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    if index.nlevels == labels.nlevels > 1 and (index.get_indexer(labels) >= 0).all():
        return index.get_indexer(labels)
    ids, times = _split(index)
    wanted_ids, wanted = _split(labels)
    times, wanted = _comparable(times, wanted)
    if ids is not None and wanted_ids is not None:
        times, wanted = with_ids(times, ids), with_ids(wanted, wanted_ids)
    if not times.is_unique or times.nlevels != wanted.nlevels:
        return np.full(len(labels), -1)
    return times.get_indexer(wanted)


def _split(index: pd.Index) -> tuple[pd.Index | None, pd.Index]:
    """Return what tells the recordings apart, and the times; as they stand if they spell none."""
    ids = None
    if index.nlevels > 1:
        timed = time_levels(index)
        others = [level for level in range(index.nlevels) if level not in timed]
        ids = index.droplevel(timed) if others else None
        index = index.droplevel(others)
    if index.nlevels == 1 and is_time_like(index):
        return ids, index
    codes, distinct = index.factorize(sort=index.nlevels > 1, use_na_sentinel=False)
    times = as_times(distinct) if index.nlevels == 1 else calendar_times(distinct.set_names(index.names))
    if times is None:
        return ids, index
    return ids, times[codes].rename(times.name or index.name)


def _comparable(index: pd.Index, labels: pd.Index) -> tuple[pd.Index, pd.Index]:
    if index.dtype == labels.dtype:
        return index, labels
    index, labels = as_instants(index), as_instants(labels)
    if index.dtype.kind == labels.dtype.kind == "M" and (index.tz is None) != (labels.tz is None):
        raise ValueError(
            "exog and X are misaligned: only one of them has a time zone. Give both the same, with tz_localize."
        )
    return index, labels


def is_numbered(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _as_text(labels: pd.Index) -> list[str]:
    return [", ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]


def lies_end_to_end(exog: Exog, count: int, size: int) -> bool:
    """Say whether it is one unlabelled table with `size` rows for each of several recordings."""
    frame = exog.frames[0]
    is_unlabelled = not exog.is_labelled or is_numbered(frame.index)
    return count > 1 and not exog.is_list and is_unlabelled and len(frame) == count * size


def by_recording(exog: Exog, wanted: pd.Index | None, count: int, size: int = 0) -> Sequence[pd.DataFrame]:
    """Return the part of each `wanted` recording."""
    if exog.is_list and (wanted is None or exog.frames[0].index.nlevels == 1):  # or else the items say whose they are
        return one_each(exog.frames, "exog", count)
    frame = pd.concat(exog.frames)
    if lies_end_to_end(exog, count, size):
        return [frame.iloc[k * size :][:size].reset_index(drop=True) for k in range(count)]
    ids, times = _split(frame.index)
    frame = frame.set_axis(times)
    if ids is None:
        return [frame] * count
    if wanted is not None and ids.nlevels > 1 and None not in wanted.names and set(ids.names) == set(wanted.names):
        ids = ids.reorder_levels(wanted.names)
    codes, known = ids.factorize()
    parts = groups_of(codes)
    if wanted is None and len(known) == count == 1:
        return [frame]
    if wanted is None or wanted.nlevels != known.nlevels:
        raise ValueError(
            "exog is indexed by other recordings than the series is. Select theirs, as in exog.loc[label]."
        )
    which = known.get_indexer(wanted)
    if which.min() < 0:
        raise ValueError(f"exog has no rows for the recording {wanted.tolist()[which.argmin()]!r}. Add them.")
    return [frame.iloc[parts[k]] for k in which]


def _goes_by_label(frame: pd.DataFrame, horizon: Horizon, k: int) -> bool:
    """A default index says nothing, unless the series is numbered too and these rows go on from its own."""
    if horizon.labels is None and horizon.last_labels is None:
        return False
    if not is_numbered(frame.index):
        return True
    if horizon.labels is None or horizon.labels.dtype.kind not in "iu":
        return False
    steps = horizon.steps[k]
    is_just_the_future = len(frame) in (len(steps), steps.max()) and not _begins_with_past(frame, horizon, k)
    return horizon.has_past or not is_just_the_future or len(frame) > horizon.labels[(k + 1) * len(steps) - 1]


def _begins_with_past(frame: pd.DataFrame, horizon: Horizon, k: int) -> bool:
    if horizon.past is None:
        return False
    past = horizon.past.values[horizon.past.starts[k] : horizon.past.ends[k]]
    return len(frame) >= len(past) and np.allclose(frame.to_numpy()[: len(past)], past, 1e-6, 0, equal_nan=True)


def _by_position(frame: pd.DataFrame, horizon: Horizon, k: int) -> Array:
    steps = horizon.steps[k]
    are_rows = not (steps % 1).any()
    if are_rows and horizon.past is not None and _begins_with_past(frame, horizon, k):
        if len(frame) >= horizon.past.lengths[k] + steps.max():
            return horizon.past.lengths[k] + steps.astype(int) - 1
    elif len(frame) == len(steps) and not horizon.has_past:
        return np.arange(len(steps))
    elif are_rows and len(frame) == steps.max() and not horizon.has_past:
        return steps.astype(int) - 1
    raise ValueError(
        f"exog has {len(frame)} rows, which is too short or too long for this forecast. Pass a row for each of its "
        f"{horizon.steps.size} rows, or the series' own rows followed by those of every step ahead. With several "
        "recordings, pass the second as a list, or label the rows."
    )


def _by_label(index: pd.Index, horizon: Horizon, k: int) -> tuple[Array, pd.Index]:
    """Return the rows of recording k's forecast, and their labels.

    The regressors may know the coming labels better than the series' grid does, as with a holiday ahead.
    """
    steps = horizon.steps[k]
    index = _split(index)[1]
    if not index.is_unique:
        raise ValueError(f"exog repeats {index[index.duplicated()][0]}. Drop it.")
    if horizon.labels is None:
        rows = _after_label(index, horizon, k)
        return rows, index[rows]
    labels = horizon.labels[k * len(steps) :][: len(steps)]
    rows = _positions(index, labels)
    if horizon.end is not None:
        grid, last = horizon.end[0], horizon.end[1][k]
        following, keys = next_rows(index, grid, last, int(steps.max()))
        may_start_late = rows.min() >= 0 and len(following) and index[following[0]] == index.min()
        if len(following) == steps.max() and not may_start_late and _are_due(keys, grid, last):
            doubt_holidays(grid, last, keys)
            ahead = steps.astype(int) - 1
            return following[ahead], grid.with_freq(grid.labels.index(keys[ahead]))
    if rows.min() < 0:
        raise ValueError(
            f"exog is too short for the forecast: it has no row for {labels[rows.argmin()]}. Extend it over the "
            "horizon, with the labels that the forecast has."
        )
    return rows, labels


def _are_due(keys: Array, grid: Grid, last: Any) -> bool:
    """The end of a month lies a whole step after its start, but it names the same month and not the next."""
    if not grid.counts_months:
        return True
    due = grid.keys_after(last, np.arange(1, len(keys) + 1))
    return grid.labels.index(keys).month.equals(grid.labels.index(due).month)


def next_rows(index: pd.Index, grid: Grid, last: Any, count: int) -> tuple[Array, Array]:
    """Return the positions and the keys of the labels after the last, as far as each is one row after the other."""
    if isinstance(index, pd.PeriodIndex) and not grid.labels.accepts(index):
        index = as_instants(index)
    if not grid.labels.accepts(index):
        return np.zeros(0, int), np.zeros(0, int)
    keys = grid.labels.keys(index)
    rows = np.flatnonzero(keys > last)
    rows = rows[np.argsort(keys[rows], kind="stable")][:count]
    path = np.append(last, keys[rows])
    is_next = grid.steps(path) == 1
    if grid.is_regular:  # a finer table has rows between the series' own
        is_next &= np.diff(grid.open_time(path)) > 0.7 * grid.step
    rows = rows[: np.argmin(np.append(is_next, False))]
    return rows, keys[rows]


def doubt_holidays(grid: Grid, last: Any, keys: Array) -> None:
    """Regressors that start late, or that are sparse, look just like holidays."""
    if grid.is_open is None:
        return
    per_day = max(grid.labels.day * grid.is_open.mean() / grid.step, 1)
    start, stop = grid.open_time(np.array([last, keys[-1]]))
    skipped = (stop - start) / grid.step - len(keys)
    if skipped > _EASTER * per_day + _HOLIDAY_SHARE * len(keys) + 0.5:
        warn(
            f"exog lacks {skipped:.0f} of the rows that are due up to {grid.labels.text(keys[-1])}. They are taken as "
            "holidays, in which no time passes. If they are not, give exog a row for each.",
            IndexWarning,
        )


def _doubt_missing(ahead: Array, names: Sequence[str]) -> None:
    counts = np.isnan(ahead).sum(axis=0)
    if counts.any():
        warn(
            f"The regressor {names[counts.argmax()]!r} is missing in {counted(counts.max(), 'row')} of the forecast, "
            "which is NaN there. Fill it in with the values that you expect.",
            DataWarning,
        )


def doubt_wild(ahead: Array, past: Recordings | None, names: Sequence[str]) -> None:
    if past is None or len(past.values) < _SHOWS_ITS_RANGE:
        return
    low, high = np.fmin.reduce(past.values), np.fmax.reduce(past.values)
    is_wild = (np.maximum(ahead - high, low - ahead) > _WILD * (high - low)) & (high > low)
    if is_wild.any():
        row, k = np.argwhere(is_wild)[0]
        warn(
            f"The regressor {names[k]!r} has {ahead[row, k]:.8g} in the forecast, but has so far lain between "
            f"{low[k]:.4g} and {high[k]:.4g}. The forecast follows it. If the value is wrong, correct it.",
            DataWarning,
        )


def _after_label(index: pd.Index, horizon: Horizon, k: int) -> Array:
    """Labels that spell no times go by their order: after the series' last, or else the table is just the future."""
    assert horizon.last_labels
    steps, last, labels = horizon.steps[k].astype(int), horizon.last_labels[k], _as_text(index)
    if last in labels:
        rows = labels.index(last) + steps
        if rows.max() < len(index):
            return rows
    elif len(index) in (len(steps), steps.max()):
        return np.arange(len(steps)) if len(index) == len(steps) else steps - 1
    raise ValueError(
        f"exog is too short for the forecast, or its labels cannot be placed. Pass the row {last} and the "
        f"{steps.max()} after it, or those alone."
    )
