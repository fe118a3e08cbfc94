"""Gaussian conditioning (Rasmussen and Williams, 2006), on which forecasts, draws and smoothing all rest.

Given known values x, wanted ones y have the mean Σ_yx Σ_xx⁻¹ x and the covariance Σ_yy − Σ_yx Σ_xx⁻¹ Σ_xy.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from skcare._base import (
    Array,
    diagonals,
    inverse_of_lower,
    is_positive_definite,
    lenient_cholesky,
    require_memory,
    symmetric_part,
    transposed,
)
from skcare._process.lags import LONGEST_WHOLE, LagTable
from skcare._process.process import Process


class Cells(NamedTuple):
    """Values of a process, along the last axis; any axes before it are stacks. A time of NaN marks an empty place."""

    times: Array
    columns: Array
    variances: Array  # of each one's own error

    @classmethod
    def rows(cls, times: Any, n: int) -> "Cells":
        """Return every column at each of these times."""
        times = np.repeat(np.asarray(times, float), n, axis=-1)
        return cls(times, np.broadcast_to(np.arange(times.shape[-1]) % n, times.shape), np.zeros(times.shape))

    def at(self, which: Any) -> "Cells":
        return Cells(*(part[..., which] for part in self))


class JointCovariance:
    """The covariance within each stack of cells, as a linear map of a table of γ."""

    def __init__(self, cells: Cells, grid: LagTable, n: int) -> None:
        self._size = cells.times.shape[-1]
        columns = cells.columns.astype(np.int32)
        below, above = np.tril_indices(self._size)
        lags = cells.times[..., below] - cells.times[..., above]
        lower = np.tri(self._size, dtype=bool).ravel()
        self.operator = grid.operator(lags, columns[..., below], columns[..., above], n, lower)
        self._added = np.where(np.isnan(cells.times), 1, cells.variances)

    def lower(self, table: Array) -> Array:
        """Return the lower triangles, with each value's own error. An empty place has unit variance."""
        flat = (self.operator @ table).reshape(*self._added.shape[:-1], -1)
        flat[..., :: self._size + 1] += self._added
        return flat.reshape(*self._added.shape, self._size)


@dataclass(frozen=True)
class GaussianConditional:
    """The Gaussian law of the wanted cells given the known ones."""

    known: Cells
    wanted: Cells
    grid: LagTable
    table: Array
    n: int
    causal: bool  # whether each wanted cell is given only the known ones before it, which must then come first

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor of the known cells' covariance: each given those before it."""
        return lenient_cholesky(JointCovariance(self.known, self.grid, self.n).lower(self.table))

    @cached_property
    def filters(self) -> Array:
        """What turns the known values into independent shocks."""
        scale = diagonals(self.root)[..., None]  # the columns' units may lie far apart
        return inverse_of_lower(self.root / scale) / transposed(scale)

    @cached_property
    def weights(self) -> Array:
        """The weights on the known values that give the wanted ones' means."""
        return self._loadings @ self.filters

    def means(self, values: Array) -> Array:
        """Return the wanted cells' means given each stack's known values. It spares `weights` an inverse."""
        solved = [lapack.dpotrs(root.T, own)[0] for root, own in zip(self.root, values, strict=True)]
        return (self._cross @ np.array(solved)[..., None])[..., 0]

    def covariances(self, size: int | None = None) -> Array:
        """Return the covariance within each run of `size` wanted cells; by default within each row."""
        runs = Cells(*(part.reshape(*part.shape[:-1], -1, size or self.n) for part in self.wanted))
        prior = JointCovariance(runs, self.grid, self.n).lower(self.table)
        loadings = self._loadings
        loadings = loadings.reshape(*runs.times.shape, loadings.shape[-1])
        found = symmetric_part(prior + transposed(np.tril(prior, -1)) - loadings @ transposed(loadings))
        if is_positive_definite(found - 1e-13 * prior * np.eye(prior.shape[-1])):
            return found
        # Rounding has left nothing of the variance in some direction.
        units = np.sqrt(diagonals(prior)[..., None] * diagonals(prior)[..., None, :]).clip(1e-200)
        values, vectors = np.linalg.eigh(found / units)
        return symmetric_part((vectors * values.clip(1e-13)[..., None, :]) @ transposed(vectors)) * units

    @cached_property
    def _lags(self) -> Array:
        return self.wanted.times[..., None] - self.known.times[..., None, :]

    @cached_property
    def _cross(self) -> Array:
        columns = self.wanted.columns[..., None], self.known.columns[..., None, :]
        return (self.grid.operator(self._lags, *columns, self.n) @ self.table).reshape(self._lags.shape)

    @cached_property
    def _loadings(self) -> Array:
        loadings = self._cross @ transposed(self.filters)
        return loadings * (self._lags > 0) if self.causal else loadings


def condition(process: Process, known: Cells, wanted: Cells | None = None, causal: bool = False) -> GaussianConditional:
    wanted = known.at(slice(0)) if wanted is None else wanted
    grid = LagTable.spanning(np.concatenate([known.times, wanted.times], axis=-1))
    if grid.longest > LONGEST_WHOLE and process.continuous and not process.noise.memory:
        grid = replace(grid, is_whole=False)
    grid = grid.resolving(process)
    return GaussianConditional(known, wanted, grid, grid.of(process), len(process.drift), causal)


def from_window(process: Process, length: int, steps: Any) -> GaussianConditional:
    """Return the law of the rows that lie these steps past a window of consecutive ones."""
    n = len(process.drift)
    require_memory(80 * (length * n) ** 2, f"Forecasts of {n:,} series", "Fit fewer at a time.")
    return condition(process, Cells.rows(np.arange(1 - length, 1), n), Cells.rows(steps, n))


def roots_of(processes: list[Process], cells: Cells) -> Iterator[Array]:
    """Yield the Cholesky factor of these cells' covariance under each process, of which the first is typical."""
    grid = condition(processes[0], cells).grid
    for process in processes:
        grid = grid.resolving(process)
    joint = JointCovariance(cells, grid, len(processes[0].drift))
    for process in processes:
        yield lenient_cholesky(joint.lower(grid.of(process)))
