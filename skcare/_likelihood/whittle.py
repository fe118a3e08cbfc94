"""Whittle's (1953) likelihood of several series.

With S the power in a band of m degrees of freedom, and F the model's through the same window,

    −2 log L = Σ m (log det F + trace F⁻¹ S).
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from skcare._base import Array, diagonals, symmetric_part, transposed, unit_scale
from skcare._data import MOST_COHERENT, Sample, Spectrum
from skcare._process import Process, autocovariances_near

WIDEST_JOINT = 12  # a Newton step takes n⁶ operations


class WhittleLikelihood:
    def __init__(self, spectrum: Spectrum, sample: Sample, pilot: Process, design_effect: float) -> None:
        """`pilot` says roughly how coherent the columns are."""
        self.n_rows = sample.n_rows
        self.scale = unit_scale(sample.gamma[0])
        self._reach = reach = spectrum.sines.shape[1]
        powers = spectrum.powers

        is_near = ~spectrum.window[:, reach:-1].any(axis=1)  # the lowest band of a long series needs too many lags
        self._counts = spectrum.powers_and_counts()[1][is_near].mean(axis=1) / design_effect
        window = spectrum.window[is_near]
        self._weights = np.block(
            [[window.sum(axis=1, keepdims=True), -window[:, :reach]], [0 * window[:, :1], 2 * spectrum.sines[is_near]]]
        )
        self._units = np.outer(self.scale, self.scale)
        coherences = np.zeros(len(window))
        if sample.n > 1:
            of_pilot = self.tables([pilot]).reshape(-1, *self._units.shape)
            coherences = np.abs(np.linalg.eigvals(np.linalg.pinv(of_pilot.real) @ of_pilot.imag)).max(axis=1)
        kept = MOST_COHERENT / coherences.clip(MOST_COHERENT)
        self._weights[len(window) :] *= kept[:, None]
        self._powers = (powers.real[is_near] + 1j * kept[:, None, None] * powers.imag[is_near]) / self._units

    def plus(self, change: Array) -> "WhittleLikelihood":
        """Return the same, with this added to the first lags of γ. The last of them goes on unchanged."""
        change = np.pad(change, ((0, self._reach), (0, 0), (0, 0)), "edge")[: self._reach + 1]
        other = copy(self)
        other._powers = self._powers + self._powers_of(np.tensordot(self._weights, change, 1)[None])[0]
        return other

    def tables(self, processes: Sequence[Process]) -> Array:
        sums = autocovariances_near(processes, self._reach, lambda gamma: np.tensordot(self._weights, gamma, 1))
        return self._powers_of(sums).reshape(len(processes), -1)

    def deviance(self, table: Array) -> float:
        whiten, ratios = self._whitened(table)
        # With gaps S need not be definite, and a negative trace would reward a vanishing F.
        traces = diagonals(ratios).real.clip(0).sum(axis=1)
        return float(self._counts @ (traces - 2 * np.log(diagonals(whiten).real).sum(axis=1)))

    def slopes(self, table: Array, changes: Array) -> tuple[Array, Array]:
        whiten, ratios = self._whitened(table)
        weights = np.sqrt(self._counts)[:, None, None]
        moved = whiten @ changes.reshape(len(changes), *whiten.shape) @ transposed(whiten).conj() * weights
        moved = moved.reshape(len(changes), -1).view(float)
        shortfalls = (np.eye(len(self.scale)) - ratios) * weights
        return moved @ shortfalls.ravel().view(float), moved @ moved.T

    def _powers_of(self, sums: Array) -> Array:
        even, odd = np.split(sums / self._units, 2, axis=1)
        return symmetric_part(even) + 0.5j * (odd - transposed(odd))

    def _whitened(self, table: Array) -> tuple[Array, Array]:
        """Return what turns each F into the identity, and what it makes of S."""
        whiten = np.linalg.inv(np.linalg.cholesky(table.reshape(self._powers.shape)))
        return whiten, whiten @ self._powers @ transposed(whiten).conj()
