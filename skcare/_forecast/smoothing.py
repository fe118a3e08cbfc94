"""The expected value of each cell given the values on both sides of it, free of measurement error."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, Points, in_blocks, require_memory, with_progress
from skcare._process import Neighbours, Process, Stacks, condition, draw_like

_NEW, _GIVEN, _MOST_GIVEN = 24, 18, 150  # values in a stack's run, and on each side of it
_EDGE, _WIDEST_BRIDGED = 2, 8  # rows on each side; and series, since the values added grow with their square
_ROOM = 2**18  # numbers in a block of stacks; larger ones leave the cache
_MEMORIES = 5  # times as many values as it takes to see through the errors


def smoothed(process: Process, X: Points, with_variances: bool) -> tuple[Array, Array]:
    """X is centred. A run of cells is conditioned on its own values, the nearest ones, and a few far ones."""
    n = len(process.drift)
    signal = replace(process, error=0.0)
    X = replace(X, variances=X.variances + process.error)
    given = _given(signal, X)
    everything = np.ones(X.values.shape, bool)
    stacks = Stacks(X, everything, n * max(_NEW // n, 1), given)
    runs = stacks.members[:, -stacks.new :]
    last = X.values.size - 1
    mirrored = Neighbours(Points(X.values[::-1, ::-1], X.lengths[::-1], -X.times[::-1], X.variances), everything)
    later = mirrored.before(last - runs.max(axis=1), len(X) - 1 - stacks.owners, given)
    sides = stacks.members[:, : -stacks.new], np.where(later < 0, -1, last - later)
    members = np.hstack([_with_edges(*sides, n), runs])
    require_memory(100 * members.shape[1] ** 2, f"Smoothing {n} series at once", "Smooth fewer.")

    means = stacks.values.copy()
    variances = np.zeros(len(stacks.values))
    is_open = np.append((np.isnan(X.values) | (X.variances > 0)).ravel(), False)
    blocks = list(in_blocks(members[is_open[runs].any(axis=1)], members.shape[1] ** 2, _ROOM))
    for block in with_progress(blocks, len(blocks), "smoothing", None):
        cells = stacks.cells.at(block)
        values = stacks.values[block]
        own = block[:, -stacks.new :]
        wanted = cells.at(slice(-stacks.new, None))._replace(variances=np.zeros(own.shape))
        law = condition(signal, cells._replace(times=np.where(np.isnan(values), np.nan, cells.times)), wanted)
        means[own[is_open[own]]] = law.means(np.nan_to_num(values))[is_open[own]]
        if with_variances:
            variances[own[is_open[own]]] = law.covariances(1)[..., 0, 0][is_open[own]]
    return means[:-1].reshape(-1, n), variances[:-1].reshape(-1, n)


def completed(process: Process, X: Points) -> Array:
    """Return the values with a draw in each gap, given the others. Their smoothed means would vary too little."""
    path = draw_like(process, replace(X, values=np.zeros(X.values.shape)), np.random.default_rng(0))
    drawn = path + smoothed(process, replace(X, values=X.values - path), False)[0]
    return np.where(np.isnan(X.values), drawn, X.values)


def _with_edges(earlier: Array, later: Array, n: int) -> Array:
    """Add the other columns beside each one's nearest values. A long gap is bridged by how they differ at its edges."""
    found = [earlier, later]
    none = np.iinfo(int).max
    for column in range(n if 1 < n <= _WIDEST_BRIDGED else 0):
        before = np.sort(np.where(earlier % n == column, earlier, -1))[:, -_EDGE:]
        after = np.sort(np.where((later % n == column) & (later >= 0), later, none))[:, :_EDGE]
        edges = np.hstack([before, np.where(after == none, -1, after)])[..., None]
        found.append(np.where(edges < 0, -1, edges - column + np.arange(n)).reshape(len(edges), -1))
    entries = np.sort(np.hstack(found))
    entries[:, 1:][entries[:, 1:] == entries[:, :-1]] = -1
    entries.sort()
    return entries[:, (entries >= 0).any(axis=0)]


def _given(signal: Process, X: Points) -> int:
    """Return how many values to take on each side: more, the longer the series takes to move by as much as an error."""
    least = min(_GIVEN * len(signal.drift), 3 * _GIVEN)
    if not X.variances.any():
        return least
    gamma = signal.autocovariance(1)
    step = X.steps(X.times).mean() if len(X.times) > len(X) else 1
    change = 2 * step * np.diag(gamma[0] - gamma[1]).clip(1e-300)
    memory = np.sqrt((np.median(X.variances, axis=0) / change).max())
    return int(np.clip(_MEMORIES * memory * len(change), least, _MOST_GIVEN))
