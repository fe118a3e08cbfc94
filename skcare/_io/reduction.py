"""From a table, in memory or on a cluster, to its mergeable moments."""

from functools import reduce
from typing import Any

from skcare._base import require_room, with_progress
from skcare._io.table import Table, is_dask_array, read_table
from skcare._moments import Moments

_VALUES_PER_STEP = 2**24
_FAN_IN = 4


def summarize(table: Table, max_lag: int, progress: bool | None) -> Moments:
    X = table.values
    # A Dask array may not know its length, and min then ignores the NaN.
    require_room(min(max_lag, X.shape[0] - 1), X.shape[1], "Lower t or the lags, set t='auto', or use fewer series.")
    if is_dask_array(X):
        return _summarize_on_dask(X, max_lag, progress)
    step = max(_VALUES_PER_STEP // X.shape[1], 64 * max_lag, 500 * X.shape[1])  # long enough that merging is cheap
    starts = range(0, len(X), step)
    parts = (Moments.of(X[start : start + step], max_lag) for start in starts)
    return reduce(Moments.followed_by, with_progress(parts, len(starts), "autocovariances", progress))


def _summarize_on_dask(X: Any, max_lag: int, progress: bool | None) -> Moments:
    """Merge neighbours in a tree. Only the root comes back, and a lost worker's tasks can be rerun."""
    from dask import delayed

    blocks = X.rechunk({1: -1}).to_delayed().ravel()
    parts = [delayed(_summarize_block, pure=True)(block, max_lag) for block in blocks]
    while len(parts) > 1:
        parts = [delayed(_merge, pure=True)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    moments = _compute_with_bar(parts[0]) if progress else parts[0].compute()
    if moments is None:
        raise ValueError("X has 0 samples (rows). Check the filters that made the Dask array.")
    return moments


def _summarize_block(block: Any, max_lag: int) -> Moments | None:
    return Moments.of(read_table(block).values, max_lag) if len(block) else None


def _merge(*parts: Moments | None) -> Moments | None:
    present = [part for part in parts if part is not None]
    return reduce(Moments.followed_by, present) if present else None


def _compute_with_bar(task: Any) -> Moments | None:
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
