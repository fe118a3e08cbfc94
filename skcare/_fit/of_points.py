"""Uneven times, or an error for each value: the restricted likelihood gives the posterior, and its peak the drift."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, Points, Recordings, unit_scale
from skcare._data import SampleMean, Settings, UnevenData
from skcare._fit.estimation import Estimation
from skcare._fit.root import Fit
from skcare._fit.structure_test import is_clear_asymmetry
from skcare._fit.sufficiency import require_enough_points
from skcare._fit.transient import transient_of_points
from skcare._forecast import completed
from skcare._likelihood import WIDEST_CONDITIONAL, Trial, VecchiaLikelihood, block_of
from skcare._noise import NoiseModel
from skcare._posterior import Evidence, ExactEvidence, ModeBasis
from skcare._process import Process, draw_like, pole_range
from skcare.exceptions import NoSolutionError

_RELAXATIONS_SHOWN = 3
_AT_THE_PEAK = 0.01  # in −2 log L
_BRIEF = 4000  # rows that are enough to check a noise
_FEWEST_COMPLETE = 0.7  # of the rows of a mode's leading column; with fewer, the other columns are filled in


class LikelihoodEstimation(Estimation):
    data: UnevenData

    widest = WIDEST_CONDITIONAL

    def require_enough(self, labels: list[str]) -> None:
        require_enough_points(self.data, labels)

    def likelihood(self, columns: Array, pilot: Process) -> VecchiaLikelihood:
        data = self.data
        rows = data.centred
        points = replace(rows, values=rows.values[:, columns], variances=rows.variances[:, columns])
        scale = unit_scale(data.sample.gamma[0])[columns]
        is_white = pilot.noise.memory == 0
        return VecchiaLikelihood(
            points, self._terms, data.mean.owners, data.on_grid, is_white, scale, data.sample.n_rows
        )

    def root(self, noise: NoiseModel, start: Array) -> tuple[Fit, SampleMean]:
        structure = self.settings.structure
        near = self.peak(noise, start, None, tolerance=1)  # a wrong scale would send the drift astray
        peak = self.peak(near.noise, start, structure, _AT_THE_PEAK, near.r)
        if not np.isfinite(peak.deviance):
            raise NoSolutionError("No model gives these values a likelihood. Check for columns that repeat each other.")

        fit = self._fit_at(peak)
        if structure.n_constraints:
            free = self.peak(peak.noise, peak.drift, structure.loosened(), r=peak.r)
            fit = replace(fit, asymmetric=is_clear_asymmetry(peak.deviance - free.deviance, self.data))

        n = len(start)
        parts = [(np.arange(n), peak)] if n <= self.widest else [(np.array([i]), peak.column(i)) for i in range(n)]
        levels = np.concatenate([self.likelihood(columns, each.process).level(each.process) for columns, each in parts])
        return fit, self.data.mean.moved_to(self.data.mean.overall + levels)

    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        settings = self.settings
        path = replace(self.data.points, values=draw_like(fit.process, self.data.points, rng))
        other = replace(self, data=UnevenData(settings, path, transient=transient_of_points(path, settings)))
        return other._fit_at(other.peak(fit.noise, fit.drift, settings.structure, r=fit.r))

    @property
    def _terms(self) -> Array:
        return self.design.basis[0] if self.design else self.data.centred.values[:, :0]

    def _fit_at(self, peak: Trial) -> Fit:
        """The horizon plays no part, but says how far γ is worth looking at."""
        process = peak.process
        sample = self.data.sample
        fastest, slowest = pole_range(sample.n_rows, process.continuous)
        is_inside = np.abs(process.poles).min() > fastest * (1 + 1e-6) and process.rates.min() > -1.01 * np.log(slowest)
        t = int(np.clip(_RELAXATIONS_SHOWN / process.rates.min(), 2, sample.lags))
        return Fit(peak.drift, peak.noise.read_from(peak.r, 1), t, "solved" if is_inside else "repaired")

    def _evidence(
        self, modes: ModeBasis, process: Process, noise: NoiseModel, count: int, settings: Settings, is_brief: bool
    ) -> list[Evidence]:
        data = self.data
        found: list[Evidence] = []
        for weights, shares, turn in zip(modes.weights[:count], modes.shares_of_columns, modes.turns, strict=False):
            points, is_used = self._mode(weights, int(shares.argmax()), process)
            if is_brief:
                is_used &= is_used.cumsum() <= _BRIEF
            points = points.where(is_used)
            levels = data.mean.owners
            block = block_of(points, self._terms[is_used], levels, data.on_grid, settings.is_white and not turn, True)
            block.resolve(process)
            sizes = len(np.unique(levels[points.owners])), self._terms.shape[1]
            design_effect = data.design_effect
            found.append(
                ExactEvidence(points, block, *sizes, design_effect, data.sample.n_rows, process.continuous, turn)
            )
        return found

    def _mode(self, weights: Array, leading: int, process: Process) -> tuple[Points, Array]:
        """Return a mode as a series, and the rows at which it is known."""
        rows = self.data.centred
        columns = np.flatnonzero(weights)
        values = rows.values
        is_used = np.asarray(~np.isnan(values[:, columns]).any(axis=1))
        if is_used.sum() < _FEWEST_COMPLETE * np.count_nonzero(~np.isnan(values[:, leading])):
            is_used = ~np.isnan(values[:, leading])
            values = completed(process, rows)

        # Of a pair that oscillates, the part that varies most has the pair's own autocovariance.
        series = values[:, columns] @ weights[columns]
        phase = np.exp(-0.5j * np.angle(np.sum(series[is_used] ** 2))) if weights.imag.any() else 1
        weights = (phase * weights[columns]).real
        variances = np.nan_to_num(rows.variances[:, columns]) @ weights**2
        return replace(rows, values=values[:, columns] @ weights[:, None], variances=variances[:, None]), is_used

    def _scaled(self, noise: NoiseModel, drift: Array) -> NoiseModel:
        peak = self.peak(noise, drift, None)
        return peak.noise.read_from(peak.r, 1)

    @property
    def _allows_moving_average(self) -> bool:
        return self.data.on_grid
