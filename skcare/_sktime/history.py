"""The rows of one series that an sktime object has seen, and where a horizon lies among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skcare._base import Array
from skcare._data import Settings
from skcare._tables import Clock, Grid, Labels, as_instants, empty_rows, is_time_like, later_by, read_table


class Located(NamedTuple):
    """A horizon, on either side of a history's end."""

    inside: pd.Index
    ahead: pd.Index
    steps: Array  # to the labels ahead
    counts_rows: bool  # so that regressors may yet show a holiday among those labels

    @property
    def fh(self) -> Any:
        """The part ahead, as an estimator takes it."""
        return self.steps if self.counts_rows else ForecastingHorizon(self.ahead, is_relative=False)


@dataclass(frozen=True)
class History:
    y: pd.DataFrame
    X: pd.DataFrame | None = None  # the regressors as numbers; inputs may have times of their own
    errors: pd.DataFrame | None = None
    freq: Any = None  # that the index had at first

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None, errors: pd.DataFrame | None) -> "History":
        """Return copies. Regressors beyond the last row are left out, since each forecast brings its own."""
        if not is_time_like(y.index):
            raise ValueError(f"The index must hold integers, dates or periods; got {y.index.dtype}.")
        labels = Labels.of(y.index)
        index = labels.index(labels.keys(y.index))
        own = pd.DataFrame(np.array(read_table(y).values, float), index, y.columns)
        if X is not None:
            X = X[as_instants(X.index) <= as_instants(index[-1:])[0]].sort_index()
        freq = y.index.freq if isinstance(y.index, pd.DatetimeIndex) else None
        return cls(own, X, None if errors is None else errors.set_axis(index), freq)

    @cached_property
    def clock(self) -> Clock:
        clock = Clock.of(self.y.index, empty_rows(self.y.to_numpy()))
        return replace(clock, tally=replace(clock.tally, offset=self.freq))

    @property
    def keys(self) -> Array:
        return self.clock.labels.keys(self.y.index)

    def aligned(self, y: Any) -> pd.DataFrame:
        """Return y with our columns. An array has no labels, so it continues ours."""
        columns = self.y.columns
        if not isinstance(y, pd.DataFrame):
            y = pd.DataFrame(y, self.clock.labels_ahead(np.arange(1, len(y) + 1)))
        are_ours = set(y.columns) == set(columns)
        are_numbered = len(columns) == 1 or isinstance(y.columns, pd.RangeIndex)
        if len(y.columns) != len(columns) or not (are_ours or are_numbered):
            raise ValueError(f"The columns must be those seen in fit, {list(columns)}; got {list(y.columns)}.")
        return y[columns] if are_ours and columns.is_unique else y.set_axis(columns, axis=1)

    def revised_by(self, later: "History") -> "History":
        """A later row replaces the old one even if it is NaN, which withdraws it."""
        if not self.clock.labels.accepts(later.y.index):
            raise ValueError(f"The index must hold {self.y.index.dtype}, as in fit; got {later.y.index.dtype}.")
        y, X, errors = map(_merged, (self.y, self.X, self.errors), (later.y, later.X, later.errors))
        return History(y, X, errors, self.freq)

    def until(self, cutoff: pd.Index | None) -> "History":
        """Sktime moves its cutoff back if an update only revises an old row."""
        if cutoff is None or cutoff[0] >= self.y.index[-1]:
            return self
        count = max(self.y.index.searchsorted(cutoff[0], "right"), 1)
        return replace(self, y=self.y[:count], errors=None if self.errors is None else self.errors[:count])

    def including(self, labels: pd.Index) -> "History":
        """Return the history with an empty row for each of these labels that it skips."""
        index = self.y.index
        skipped = labels[(labels > index[0]) & ~labels.isin(index)]
        if not len(skipped):
            return self
        y, X, errors = (
            None if each is None else each.reindex(each.index.union(skipped.unique()), fill_value=blank)
            for each, blank in [(self.y, np.nan), (self.X, np.nan), (self.errors, 0.0)]
        )
        return replace(self, y=y, X=X, errors=errors)

    def locate(self, fh: ForecastingHorizon, grid: Grid, settings: Settings) -> Located:
        """Rows are counted here and not by sktime, which cannot without a frequency."""
        wanted = fh.to_pandas()
        keys = self.keys
        labels = self.clock.labels
        if counts_rows(fh) and not settings.by_index:
            steps = wanted.to_numpy()
            ahead = steps[steps > 0]
            inside = _keys_back(grid, keys, steps[steps <= 0])
            return Located(labels.index(inside), labels.index(grid.keys_after(keys[-1], ahead)), ahead, True)

        if counts_rows(fh):  # times ahead, or rows back
            spans = wanted.to_numpy().clip(0)
            back = self.y.index[(len(keys) - 1 + wanted.to_numpy()).clip(0, len(keys) - 1)]
            is_periodic = isinstance(back, pd.PeriodIndex)
            wanted = back + spans if is_periodic else later_by(back, spans * 1.0, settings.time_unit)
        elif fh.is_relative:
            wanted = pd.Index([self.y.index[-1] + duration for duration in wanted])
        wanted = labels.of_horizon(wanted)
        is_ahead = wanted > self.y.index[-1]
        steps = grid.steps_to(keys[-1], labels.keys(wanted[is_ahead])) if is_ahead.any() else np.zeros(0, int)
        return Located(wanted[~is_ahead], wanted[is_ahead], steps, False)


def counts_rows(fh: ForecastingHorizon) -> bool:
    return fh.is_relative and fh.to_pandas().dtype.kind in "iu"


def _merged(old: Any, new: Any) -> Any:
    if old is None or new is None:
        return old
    if getattr(old.index, "tz", None):
        new = new.tz_convert(old.index.tz)
    merged = pd.concat([old[~old.index.isin(new.index)], new.rename_axis(old.index.name)])
    return merged.sort_index()


def _keys_back(grid: Grid, keys: Array, steps: Array) -> Array:
    """Return the keys that lie these steps, none above 0, from the last. A label that was skipped counts as a row."""
    if not len(steps):
        return keys[:0]
    rows = grid.rows(keys)
    at = (rows.searchsorted(rows[-1] + steps, "right") - 1).clip(0)
    beyond = rows[-1] + steps - rows[at]
    found = keys[at]
    for known in np.unique(at[beyond != 0]):
        is_skipped = (at == known) & (beyond != 0)
        found[is_skipped] = grid.keys_after(keys[known], beyond[is_skipped])
    return found
