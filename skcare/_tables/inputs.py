"""The columns of exog that push the series. They keep times of their own, which may be finer or begin earlier."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings
from skcare._data import Settings
from skcare._mean import Course
from skcare._tables.clock import Clock
from skcare._tables.elapsed import elapsed
from skcare._tables.exog import (
    Horizon,
    at_rows,
    by_recording,
    doubt_holidays,
    doubt_wild,
    is_numbered,
    next_rows,
    rows_ahead,
)
from skcare._tables.grid import Grid
from skcare._tables.labels import Labels
from skcare._tables.layout import Layout
from skcare._tables.regressors import Exog
from skcare._tables.table import Table
from skcare._tables.timeline import Timeline
from skcare._tables.times import as_times

_FINER = 0.8  # of the rows' pace; calendar days beside business days are 5/7
_REGULAR = 0.9  # of the gaps; if so many are the usual one, a longer one lacks a value
_ROUNDING, _JITTER = 1e-6, 0.2  # of a step
# An input that is later may be labelled by the start of its span, as Mondays beside Sundays.
_PUNCTUAL = 0.05  # of a step
_FIRST_DAYS = 4  # of a month, among which its first business day lies
_ROW_NUMBERS = Grid(Labels(np.dtype("i8"), None), 1)


class Inputs(NamedTuple):
    """Those of one recording."""

    keys: Array
    values: Array
    rows: Array  # the keys of the series' own rows, which tie labels to steps
    start: Array | float = 0.0  # how far its response starts from the common start, if the fit has told that

    def at_last_rows(self, count: int) -> Array:
        return self.values[self.keys.searchsorted(self.rows[-count:]).clip(max=len(self.keys) - 1)]

    def after(self, earlier: "Inputs") -> "Inputs":
        """Return these, with the earlier ones as far as they come before."""
        kept = earlier.keys < (self.keys[0] if len(self.keys) else np.inf)
        rows = earlier.rows[earlier.rows < self.rows[0]] if len(self.rows) else earlier.rows
        keys = np.append(earlier.keys[kept], self.keys)
        values = np.vstack([earlier.values[kept], self.values])
        start = earlier.start if keys[0] == earlier.keys[0] else 0.0
        return Inputs(keys, values, np.append(rows, self.rows), start)


class InputAxis(NamedTuple):
    """How labels become steps."""

    grid: Grid
    settings: Settings
    names: Sequence[str]

    @classmethod
    def of(cls, clock: Clock | None, settings: Settings, names: Sequence[str]) -> "InputAxis":
        return cls(clock.grid if clock else _ROW_NUMBERS, settings, names)

    def rows_ahead(self, inputs: Inputs, count: int) -> Array:
        """Return the keys of the next rows. As with any regressor, the inputs' own labels can tell of a holiday."""
        last = inputs.rows[-1]
        if self.grid.is_open is not None:
            keys = next_rows(self.grid.labels.index(inputs.keys), self.grid, last, count)[1]
            if len(keys) == count:
                doubt_holidays(self.grid, last, keys)
                return keys
        return self.grid.keys_after(last, np.arange(1, count + 1))

    def course(self, inputs: Inputs, wanted: Array, needed_from: Any = None) -> Course:
        """Return the stretches up to these keys. Before the first that is needed, what is missing is passed over."""
        start = wanted.min() if needed_from is None else min(needed_from, wanted.min())
        times, at, is_finer = self._steps(inputs, np.append(wanted, start))
        if is_finer:
            self._require_cover(inputs.keys, times, at)
        times, firsts, counts = np.unique(self._snapped(times, at, is_finer), return_index=True, return_counts=True)
        at = at.round(6)
        if not len(times) or times[-1] < at.max():
            self._refuse("have no value at", wanted.max(), "Extend exog up to there")
        keys = inputs.keys[firsts]
        values = np.add.reduceat(inputs.values, firsts) / counts[:, None]  # of those that fall in one step
        usual, is_after_hole = self._spacing(times, keys, inputs.rows, is_finer)

        first, last = times.searchsorted([at[-1], at.max()])
        holes = np.flatnonzero((is_after_hole & (times - usual >= at[-1] - _ROUNDING))[: last + 1])
        if len(holes):
            self._refuse("skip the times just before", keys[holes[0]], "Add rows for them")
        blanks = np.argwhere(np.isnan(values[: last + 1]))
        if len(blanks) and blanks[-1, 0] >= first:
            row, column = blanks[blanks[:, 0] >= first][0]
            self._refuse("is missing at", keys[row], "Fill it", self.names[column])

        # A stretch ends at each input and at each wanted time. The warm-up begins after its last blank.
        begin = blanks[-1, 0] + 1 if len(blanks) else 0
        ends = np.union1d(times[begin:last], at)
        owners = times.searchsorted(ends)
        longest = np.where(is_after_hole[owners], ends - times[owners] + usual, np.inf)
        spans = np.minimum(longest, np.diff(ends, prepend=ends[0] - usual))
        return Course(values[owners], spans, np.arange(len(ends)) == 0, ends.searchsorted(at[:-1]))

    def _require_cover(self, keys: Array, times: Array, at: Array) -> None:
        """Finer inputs must fill each row that is wanted, by their own clock. Otherwise some would stand for all."""
        are_needed = (at.min() - 1 < times) & (times <= at.max() + _ROUNDING)
        if times[-1] + 1.5 * np.median(np.diff(times)) < at.max():
            self._refuse("end within a row, at", keys[-1], "Extend exog to the end of that row")
        grid = Clock.of(pd.Index(keys) if self.grid.labels.are_numbers else self.grid.labels.index(keys)).grid
        skips = grid.steps(keys) > 1 if grid.is_regular else np.diff(keys) > 1.5 * np.median(np.diff(keys))
        holes = np.flatnonzero(skips & are_needed[1:] & are_needed[:-1])
        if len(holes):
            self._refuse("skip the times just before", keys[holes[0] + 1], "Add rows for them")

    def _snapped(self, times: Array, at: Array, is_finer: bool) -> Array:
        """Inputs at about the rows' own times go to those. The AR(1) model takes any others at the next row."""
        among_rows = times[(at.min() <= times) & (times <= at.max())]
        lateness = np.median(among_rows - among_rows.round()) if len(among_rows) else 0
        is_offset = len(among_rows) and np.median(np.abs(among_rows - among_rows.round())) > _JITTER
        if lateness > _PUNCTUAL and not (self.settings.by_index or is_finer or is_offset):
            raise ValueError(
                f"The inputs {list(self.names)} are labelled a little after the rows of the series, so each may belong "
                "to the row before it or to the one after. Give each input the label of the row that it pushes."
            )
        if not (self.settings.by_index or is_finer or is_offset):
            return times.round()
        return times.round(6) if self.settings.continuous else np.ceil(times - _ROUNDING)

    def _spacing(self, times: Array, keys: Array, rows: Array, is_finer: bool) -> tuple[float, Array]:
        """Return the usual steps between inputs, and which of them follow a hole. The first always does."""
        gaps = np.diff(times)
        by_index = self.settings.by_index
        usual = float(np.median(gaps)) if len(gaps) and (is_finer or by_index) else 1.0
        if not (by_index and len(gaps)) or np.mean(np.abs(gaps / usual - 1) < 0.15) > _REGULAR:
            return usual, np.append(True, gaps > 1.5 * usual)
        if not np.array_equal(keys[keys >= rows[0]], rows):
            raise ValueError(
                f"The inputs {list(self.names)} come at uneven times, which are not those of the series, so it is "
                "unclear how long each acts. Put them on an even grid, with 0 where there was none."
            )
        return usual, np.arange(len(times)) == 0

    def _steps(self, inputs: Inputs, wanted: Array) -> tuple[Array, Array, bool]:
        """Return the steps of the inputs and of the wanted keys, and whether the inputs are finer than the rows."""
        grid, settings = self.grid, self.settings
        origin = inputs.rows[0]
        if settings.by_index:
            unit = elapsed(
                grid.labels.index(np.array([origin + 1])), grid.labels.index(inputs.rows[:1]), settings.time_unit
            )
            pace = settings.dt / (1 if grid.labels.are_numbers else unit.item())
            return (inputs.keys - origin) / pace, (wanted - origin) / pace, False
        pace = grid.step / (1 if grid.is_open is None else grid.is_open.mean())
        is_finer = len(inputs.keys) > 1 and np.diff(inputs.keys).mean() < _FINER * pace
        if grid.counts_months and not is_finer:
            months = Timeline(grid, origin, 1.0, None, False)  # a month is the same whichever day names it
            return months.times(inputs.keys), months.times(wanted), False
        if grid.counts_months and (grid.labels.index(inputs.rows).day <= _FIRST_DAYS).all():
            raise ValueError(
                f"The inputs {list(self.names)} are finer than the series, whose rows are labelled by the starts of "
                "months. An input pushes the next label, so each month would get the last one's. If a row stands for "
                "its month, label it by the month's end. If it is a reading on that day, resample exog to those "
                "labels, as in exog.resample('MS', closed='right', label='right').mean()."
            )
        anchors = inputs.rows
        if grid.is_open is not None and not is_finer:
            anchors = np.union1d(anchors, inputs.keys)
        known = Recordings.one((anchors - origin) * 1.0)
        steps = grid.rows(anchors) * 1.0

        def placed(keys: Array) -> Array:
            offsets = (keys - origin) * 1.0
            return np.interp(offsets, known.values, steps) + (offsets - offsets.clip(*known.values[[0, -1]])) / pace

        return placed(inputs.keys), placed(wanted), bool(is_finer)

    def _refuse(self, problem: str, key: Any, remedy: str, name: str | None = None) -> None:
        subject = f"The inputs {list(self.names)}" if name is None else f"The input {name!r}"
        raise ValueError(
            f"{subject} {problem} {self.grid.labels.text(key)}. An input pushes at every step, also where the series "
            f"is missing, and is never taken as zero. {remedy}, with 0 if there was none."
        )


def read_forcing(forcing: Any, names: Sequence[str], layout: Layout, n: int) -> tuple[tuple[str, ...], Array]:
    """Return which of these columns of exog push, and which of them may push which series."""
    if isinstance(forcing, bool | np.bool_):
        return tuple(names), np.ones((n, len(names)), bool)
    if np.shape(forcing) == (len(names),) and np.asarray(forcing).dtype == bool:  # one row of a mask, for all series
        columns = forcing.index.map(str) if isinstance(forcing, pd.Series) else names
        mask = pd.DataFrame(np.tile(forcing, (n, 1)), layout.labels(n), columns)
    elif isinstance(forcing, str) or np.ndim(forcing) == 1:
        chosen = [str(name) for name in ([forcing] if isinstance(forcing, str) else forcing)]
        chosen = [f"exog{name}" if f"exog{name}" in names else name for name in chosen]  # an array's go by position
        mask = pd.DataFrame(True, layout.labels(n), chosen)
    elif isinstance(forcing, pd.DataFrame):
        mask = forcing.rename(columns=str, index=str)
        if not set(mask.index) & set(layout.labels(n)) and list(forcing.index) == list(range(n)):
            mask = mask.set_axis(layout.labels(n))
    elif np.shape(forcing) == (n, len(names)):
        mask = pd.DataFrame(forcing, layout.labels(n), names)
    else:
        raise ValueError(
            f"forcing must be True, a list of names, or a mask of shape ({n}, {len(names)}), for the series by the "
            f"columns of exog; got {'shape ' + str(np.shape(forcing)) if np.ndim(forcing) else repr(forcing)}."
        )
    mask = _by_indicator(mask, names)
    unknown = [name for name in mask.columns if name not in names]
    if unknown:
        raise ValueError(f"forcing names {unknown}, but the columns of exog are {list(names)}. Use those names.")
    if sorted(mask.index) != sorted(layout.labels(n)) or not mask.isin([True, False]).all(axis=None):
        raise ValueError(f"A mask as forcing must have a row of True and False for each of {layout.labels(n)}.")
    pushing = tuple(name for name in names if name in mask.columns and mask[name].any())
    return pushing, mask.loc[layout.labels(n), list(pushing)].to_numpy(bool)


def _by_indicator(mask: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Let the name of a column of categories stand for all its indicators."""
    columns = {}
    for name, column in mask.items():
        indicators = [each for each in names if each.startswith(f"{name}[") and name not in names]
        for own in indicators or [name]:
            columns[own] = column
    return pd.DataFrame(columns, mask.index)


def inputs_beside(exog: Exog, table: Table, axis: InputAxis, is_longer: bool = False) -> list[Inputs]:
    """Return those of each of the table's recordings. Unless they have times of their own, they go with its rows."""
    rows = Recordings(table.values, table.lengths)
    labels = axis.grid.labels
    is_dated = table.times is not None and labels.accepts(table.times)
    keys = Recordings(labels.keys(table.times) if is_dated else rows.ages, rows.lengths)

    def has_own_times(index: pd.Index) -> bool:
        has_warm_up = labels.are_numbers and index.dtype.kind in "if" and index.min() < 0
        is_row_by_row = table.index is not None and index.equals(table.index)
        is_in_step = is_numbered(index) and (not labels.are_numbers or len(index) in (len(rows.values), *rows.lengths))
        return not is_row_by_row and (has_warm_up or (is_dated and not is_in_step))

    if exog.is_labelled and any(has_own_times(frame.index) for frame in exog.frames):
        frames = by_recording(exog, table.groups and table.groups.ids, len(rows))
        return [_by_label(frame, axis, own) for frame, own in zip(frames, keys, strict=True)]
    values = Recordings(at_rows(exog, table, is_longer), rows.lengths)
    return [Inputs(own, each, own) for each, own in zip(values, keys, strict=True)]


def inputs_ahead(exog: Exog, known: list[Inputs], keys: list[Array], horizon: Horizon, axis: InputAxis) -> list[Inputs]:
    """Return the known inputs, continued by these. `keys` are those of each recording's steps to come."""
    found = []
    for (frame, rows), earlier, own in zip(rows_ahead(exog, horizon), known, keys, strict=True):
        later = _by_label(frame, axis, own[:0]) if rows is None else Inputs(own, frame.to_numpy()[rows], own[:0])
        is_new = later.keys > earlier.rows[-1]  # the fit's own account of the past stands
        doubt_wild(later.values[is_new & (later.keys <= own.max())], horizon.past, axis.names)
        found.append(later._replace(keys=later.keys[is_new], values=later.values[is_new]).after(earlier))
    return found


def _by_label(frame: pd.DataFrame, axis: InputAxis, rows: Array) -> Inputs:
    labels = axis.grid.labels
    times = as_times(frame.index) if frame.index.nlevels == 1 else None
    is_number = times is not None and labels.are_numbers and times.dtype.kind in "iuf"
    if times is None or not (is_number or labels.accepts(times)):
        raise ValueError(
            f"exog is indexed by {frame.index.dtype}, but the series by {labels.dtype}. Give both one kind of label."
        )
    if not times.is_unique or times.hasnans:
        raise ValueError("The index of exog repeats a time, or lacks one. Drop such rows.")
    keys = times.to_numpy(float) if is_number and (times.to_numpy() % 1).any() else labels.keys(times)
    order = np.argsort(keys)
    return Inputs(keys[order], frame.to_numpy()[order], rows)
