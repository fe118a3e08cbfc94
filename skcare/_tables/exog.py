"""Regressors that come beside a table, lined up with its rows or with those of a forecast."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._tables.containers import library_of, with_labels
from skcare._tables.elapsed import as_instants
from skcare._tables.groups import is_list_of_tables, listed, one_each
from skcare._tables.labels import is_time_like
from skcare._tables.lazy import loaded
from skcare._tables.table import Table, read_beside
from skcare._tables.times import ordered_times

_ROUTING = "In a search or a pipeline, call sklearn.set_config(enable_metadata_routing=True) so that it is passed on."


def with_exog(table: Table, exog: Any, names: Sequence[str] | None = None, is_longer: bool = False) -> Table:
    """Return the table with its regressors, which must have these `names` if they are given.

    A row that lacks one of them counts as missing. `is_longer` allows unlabelled rows past the table's own.
    """
    if not require_like_fit(exog, names):
        return table
    table, groups = loaded(table), table.groups
    if groups is not None and groups.indexes is not None:
        parts = zip(one_each(exog, "exog", len(groups.lengths)), groups.indexes, groups.lengths, strict=True)
        found = []
        for own, index, length in parts:
            frame = _frame(own, names)
            names = tuple(frame.columns)
            found.append(_at(frame, _is_labelled(own), index, length, is_longer))
        values = np.concatenate(found)
    else:
        frame = _frame(exog, names)
        names = tuple(frame.columns)
        values = _at(frame, _is_labelled(exog), table.index, len(table.values), is_longer)
        values = values if groups is None else groups.gathered(values)
    lacking = np.isnan(values).any(axis=1, keepdims=True)
    if lacking.any():
        table = replace(table, values=np.where(lacking, np.nan, table.values))
    return replace(table, exog=values, exog_names=tuple(names or ()))


def exog_ahead(exog: Any, names: Sequence[str], labels: pd.Index | None, steps: Array, before: Array) -> Array:
    """Return the regressors of a forecast, by recording and step. `before` says how many rows each recording has."""
    count, size = steps.shape
    if not require_like_fit(exog, names):
        return np.zeros((count, size, 0))
    exog = listed(exog)
    if is_list_of_tables(exog) or (count > 1 and isinstance(exog, list | tuple) and np.ndim(exog[0])):
        return np.concatenate(
            [
                exog_ahead(
                    pd.DataFrame(own) if _is_labelled(own) else np.asarray(own),
                    names,
                    None if labels is None else labels.get_level_values(-1)[k * size :][:size],
                    steps[[k]],
                    before[[k]],
                )
                for k, own in enumerate(one_each(exog, "exog", count))
            ]
        )
    frame = _frame(exog, names)
    if _is_labelled(exog) and labels is not None:
        at, lacking = _positions(frame.index, labels)
        if at.min() >= 0:
            return frame.to_numpy()[at].reshape(count, size, -1)
        if not frame.index.equals(pd.RangeIndex(steps.size)):
            raise ValueError(
                f"exog is too short for the forecast: it has no row for {lacking}. Extend it over the "
                "horizon, with the labels that the forecast has."
            )
    if len(frame) == steps.size:
        return frame.to_numpy().reshape(count, size, -1)
    if count == 1 and not (steps % 1).any():
        for first in (0, before[0]):
            if len(frame) == first + steps.max() or (first and len(frame) > first + steps.max()):
                return frame.to_numpy()[first + steps.astype(int) - 1]
    raise ValueError(
        f"exog has {len(frame)} rows, which is too short or too long for this forecast. Pass a row for each of its "
        f"{steps.size} rows, or the series' own rows followed by those of every step ahead."
    )


def require_like_fit(exog: Any, names: Sequence[str] | None) -> bool:
    """Say whether there are regressors, and raise if the fit differed in that."""
    if exog is None and names:
        raise ValueError(f"exog is missing: the fit has the regressors {list(names)}. Pass them as exog. {_ROUTING}")
    if exog is not None and names is not None and not names:
        raise ValueError("The fit has no regressors, so exog cannot be used. Leave it out, or pass it to fit too.")
    return exog is not None


def _is_labelled(exog: Any) -> bool:
    return (
        isinstance(exog, pd.Series | pd.DataFrame) or library_of(exog) == "xarray" or hasattr(exog, "known_divisions")
    )


def _frame(exog: Any, names: Sequence[str] | None) -> pd.DataFrame:
    """Return the regressors as floats, under their names and in the order of the fit."""
    exog = with_labels(exog)
    index = exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None
    try:
        table = read_beside(exog)
    except (TypeError, ValueError) as error:
        raise ValueError(f"exog must be a table of numbers, with a column for each regressor. {error}") from None
    columns = table.layout.columns
    n = table.values.shape[1]
    is_named = columns not in (None, [None], list(range(n)))
    own = table.layout.labels(n) if is_named else [f"exog{k}" for k in range(n)]
    if len(set(own)) < n:
        raise ValueError(f"exog repeats a name: {own}. Give each regressor one of its own.")
    frame = pd.DataFrame(table.values.astype(float), index, own)
    if names is None:
        return frame
    if set(names) <= set(own) and (is_named or n == len(names)):
        return frame[list(names)]
    if n != len(names) or (is_named and list(names) != [f"exog{k}" for k in range(n)]):
        raise ValueError(f"exog must have the regressors of the fit, {list(names)}; got {own}. Select or rename them.")
    return frame.set_axis(list(names), axis=1)


def _at(frame: pd.DataFrame, is_labelled: bool, index: pd.Index | None, length: int, is_longer: bool) -> Array:
    if is_labelled and index is not None and not frame.index.equals(index):
        if not frame.index.is_unique:
            raise ValueError(
                f"exog and X are misaligned: exog repeats {frame.index[frame.index.duplicated()][0]}. Drop it."
            )
        at, lacking = _positions(frame.index, index)
        if at.min() >= 0:
            return frame.to_numpy()[at]
        if not frame.index.equals(pd.RangeIndex(length)) or index.dtype.kind in "iu":
            raise ValueError(
                f"exog and X are misaligned: exog has no row for {lacking}. Give it the index of X, "
                "as in exog.reindex(X.index), where NaN makes a row missing. To go by position, pass an array."
            )
    if len(frame) < length or (len(frame) > length and not is_longer):
        raise ValueError(f"exog has {len(frame)} rows, but X has {length}. Give one for each row of X.")
    return frame.to_numpy()[:length]


def _positions(index: pd.Index, labels: pd.Index) -> tuple[Array, Any]:
    """Return where each label is, or -1; and the first that is not there. Times alone serve all the recordings."""
    wanted = labels = labels if index.nlevels == labels.nlevels else labels.get_level_values(-1)
    if not index.is_unique or index.nlevels != labels.nlevels:
        return np.full(len(labels), -1), labels[0]
    if index.nlevels == 1 and index.dtype != labels.dtype:  # dates may be text, or periods
        index, wanted = _as_dates(index), _as_dates(labels)
    at = index.get_indexer(wanted)
    return at, labels[at.argmin()]


def _as_dates(index: pd.Index) -> pd.Index:
    times = index if is_time_like(index) else ordered_times(index)
    return index if times is None else as_instants(times)
