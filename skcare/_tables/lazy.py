"""Dask arrays and data frames, which a fit reduces where they lie."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, require_memory
from skcare._data import SufficientStatistics
from skcare._tables.containers import in_memory, is_lazy
from skcare._tables.layout import Layout
from skcare._tables.table import Table, empty_rows, read_table

_FAN_IN = 4


def read_lazily(X: Any, groups: Any = None) -> Table:
    """Read X for a fit. Of a Dask data frame only the index is fetched, unless it holds recordings."""
    if not is_lazy(X) or groups is not None:
        return read_table(X, groups)
    if hasattr(X, "known_divisions"):
        return _read_frame(X)
    if X.ndim != 2 or not X.shape[1] >= 1:
        raise ValueError(f"X must have shape (n_samples, n), with n known; got a Dask array of shape {X.shape}.")
    return Table(X.rechunk({1: -1}), Layout())


def loaded(table: Table) -> Table:
    """Return the table with its values in memory, and checked."""
    if not is_lazy(table.values):
        return table
    size = table.values.size
    if np.isfinite(size):
        require_memory(64 * size, "A moving mean keeps the rows, and these", "Fit a part, or take the mean off first.")
    return replace(table, values=read_table(table.values).values)


def summarize_lazily(
    X: Any, steps: Array | None, summarize: Callable[..., SufficientStatistics], age: int, progress: bool | None
) -> SufficientStatistics:
    """Merge neighbours in a tree. Only the root comes back, and a lost worker's tasks can be rerun."""
    from dask import delayed

    blocks = X.to_delayed().ravel()
    places: list[Array | None] = [None] * len(blocks)
    lengths = (X.copy().compute_chunk_sizes() if np.isnan(X.shape[0]) else X).chunks[0]
    ends = np.cumsum(lengths)[:-1]
    starts = np.append(0, ends)
    if steps is not None:
        starts = np.append(0, np.append(0, steps + 1)[ends])
        places = [own - start for own, start in zip(np.split(steps, ends), starts, strict=True)]
    parts = [
        delayed(_summarize_block, pure=True)(*each, summarize)
        for each in zip(blocks, places, age + starts, strict=True)
    ]
    while len(parts) > 1:
        parts = [delayed(_merge, pure=True)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    statistics = _compute_with_bar(parts[0]) if progress else parts[0].compute()
    if statistics is None:
        raise ValueError("X has 0 samples (rows). Check the filters that made the Dask array.")
    return statistics


def _read_frame(X: Any) -> Table:
    import dask.array

    parts = [dask.delayed(in_memory)(part) for part in X.to_delayed()]
    outlines = dask.compute(*map(dask.delayed(_outline), parts))
    heads, indexes, empties = zip(*outlines, strict=True)
    index = indexes[0].append(list(indexes[1:]))
    if not len(index):
        raise ValueError("X has 0 samples (rows). Check the filters that made the Dask data frame.")
    if index.dtype.kind in "iu" and index.name is None and not index.is_unique:
        index = pd.RangeIndex(len(index))  # each partition of a file numbers its rows afresh
    if index.nlevels > 1:
        return read_table(X)
    layout = read_table(next(head for head in heads if len(head))).layout
    width = len(layout.columns or ())
    blocks = [
        dask.array.from_delayed(dask.delayed(_values)(part), (len(own), width), float)
        for part, own in zip(parts, indexes, strict=True)
        if len(own)
    ]
    return replace(Table.indexed(dask.array.concatenate(blocks), layout, index), empty=np.concatenate(empties))


def _outline(part: Any) -> tuple[Any, pd.Index, Array]:
    empty = empty_rows(_values(part)) if len(part) else None
    return part.iloc[:1].reset_index(drop=True), part.index, np.zeros(len(part), bool) if empty is None else empty


def _values(part: Any) -> Array:
    return read_table(part.reset_index(drop=True)).values


def _summarize_block(
    block: Any, steps: Array | None, age: int, summarize: Callable[..., SufficientStatistics]
) -> SufficientStatistics | None:
    if not len(block):
        return None
    skipped = 0 if steps is None else int(steps[0])
    return summarize(replace(read_table(block), steps=steps).recordings, ages=age + skipped).after(skipped)


def _merge(*parts: SufficientStatistics | None) -> SufficientStatistics | None:
    present = [part for part in parts if part is not None]
    return reduce(SufficientStatistics.followed_by, present) if present else None


def _compute_with_bar(task: Any) -> SufficientStatistics | None:
    from dask.diagnostics import ProgressBar

    try:
        import distributed

        client = distributed.get_client()
    except (ImportError, ValueError):
        with ProgressBar():
            return task.compute()
    running = client.persist(task, optimize_graph=False)
    distributed.progress(running, notebook=False)
    return running.compute()
