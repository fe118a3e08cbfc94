"""The Gaussian likelihood of values given some of their predecessors (Vecchia, 1988).

With e a value's error of prediction from those, and s² its variance, −2 log L = Σ (log s² + e² / s²). This asks nothing
of a process but a table of γ, so it serves every noise, and it is consistent however few the predecessors are. Each
term is a stack of covariances whose last entries are new and whose first are given.
"""

import itertools
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from skcare._base import Array, diagonals, lift_eigenvalues, transposed
from skcare._data import halving_times
from skcare._likelihood.base import Candidate, Likelihood, Parametrization, distinct
from skcare._likelihood.newton import maximize
from skcare._noise import NoiseModel, Variogram
from skcare._process import Process, Structure, drift_of, pole_range, transition

# Fisher's information takes a table of γ for each of some 1.5 n² parameters.
WIDEST_CONDITIONAL = 6
_NUDGE = 1e-6
_START_SHAPES = (0.25, 0.65)  # shares of each axis: a rough or brief noise, and a persistent one
_EVIDENT_RELAXATIONS = 50  # in the sample; a rate is then known to 20%, which will do for a start
# In deviance per value. A start so far behind the other is smooth where the data are rough, and only climbs to the
# other's peak by a longer way.
_FAR_OFF = 2
_START_ERROR = 0.1  # of the variance


class ConditionalLikelihood(Likelihood):
    """A candidate's matrices are the autocovariances of a row's noise."""

    held: Structure | None = None  # to which Φ is restricted

    @property
    def precision(self) -> float:
        return 1e-6  # slopes by differences allow no better

    @abstractmethod
    def table(self, block: int, process: Process) -> Array:
        """Return the values of a block's γ in which its covariances are linear."""

    def tables_near(self, block: int, processes: Sequence[Process]) -> Array:
        """Return the tables of processes that lie close to the first, and whose noises have its shape."""
        return np.array([self.table(block, each) for each in processes])

    def prepare(self, block: int, process: Process) -> None:
        """Make the tables fine enough for this process and those close to it."""

    @abstractmethod
    def deviance(self, block: int, table: Array, roughly: bool = False) -> float:
        """Raise LinAlgError unless the covariances are positive definite. `roughly` allows for part of the data."""

    @abstractmethod
    def slopes(self, block: int, table: Array, changes: Array) -> tuple[Array, Array]:
        """Return the deviance's gradient and approximate Hessian, along these changes of the table."""

    @abstractmethod
    def _scale_for(self, block: int, unit: Process, error: Array) -> Array:
        """Return the covariance by which a scalar process of unit noise comes to resemble the block."""

    def process(self, block: int, noise: NoiseModel, phi: Array, matrices: Array, error: Array) -> Process:
        """Return one block's process in standard units."""
        return replace(self.stationary(self.restricted(phi), self.variogram(block, noise, matrices)), error=error)

    def variogram(self, block: int, noise: NoiseModel, matrices: Array) -> Variogram:
        if _has_known_scale(noise):
            return noise.variogram.mixed(np.diag(1 / self.scale)[block * self.size :][: self.size])
        return (noise.of_column(block) if self.size == 1 else noise).variogram_with(matrices)

    def signal(self, candidate: Candidate) -> Process:
        phi = np.array([self.restricted(each) for each in candidate.phi])
        noise = candidate.noise
        process = super().signal(replace(candidate, phi=phi))
        return replace(process, noise=noise.variogram) if _has_known_scale(noise) else process

    def restricted(self, phi: Array) -> Array:
        return self.held.nearest(phi, self.scale) if self.held else phi

    def tables(self, candidate: Candidate) -> Iterator[Array]:
        noise = candidate.noise
        for block, own in enumerate(zip(candidate.phi, candidate.matrices, self.error_by_block(noise), strict=True)):
            process = self.process(block, noise, *own)
            self.prepare(block, process)
            yield self.table(block, process)

    def with_deviance(self, candidate: Candidate) -> Candidate:
        deviance = np.inf
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(candidate.matrices[:, 0])
            deviance = sum(self.deviance(block, table) for block, table in enumerate(self.tables(candidate)))
        return replace(candidate, deviance=deviance if np.isfinite(deviance) else np.inf)

    def starts(self, noise: NoiseModel, hopeless: float = np.inf) -> list[Candidate]:
        shape = (self.sample.n, len(noise.axes)) if noise.is_per_column else len(noise.axes)
        shaped = [noise.at(np.full(shape, share)) for share in _START_SHAPES] if noise.axes else [noise]
        guesses = [self.first_guess(each) for each in shaped]
        bar = min(each.deviance for each in guesses) + _FAR_OFF * self.n_rows * self.sample.n
        near = [each for each in guesses if each.deviance <= bar]
        return distinct(maximize(self, near, tolerance=0.5, hopeless=hopeless))

    def starts_after(self, noise: NoiseModel, found: Sequence[Candidate], hopeless: float) -> list[Candidate]:
        """A family of many parameters climbs slowly, so it sets out from the peaks of the simpler one that it holds.

        Fractional noise by column does not: a column may peak as rough and slow while the others are smooth and fast.
        """
        plain = [each for each in found if not each.noise.estimates_error]
        if noise.matrix_lags:
            return [self.next_to(each, noise) for each in plain if each.noise.memory == 0] or self.starts(noise)
        red = [each for each in plain if each.noise.relaxation and each.noise.name == noise.name]
        if noise.is_per_column and red:
            starts = [self.rescaled(each, noise.at(np.tile(each.noise.shares, (self.sample.n, 1)))) for each in red]
            return distinct(maximize(self, starts, tolerance=0.5, hopeless=hopeless))
        return self.starts(noise, hopeless)

    def first_guess(self, noise: NoiseModel) -> Candidate:
        """Try a few speeds for each block, with no coupling, and slower than the noise."""
        best = []
        fastest = 1.5 / max(4 * noise.relaxation, 1)
        slowest = 2 / max(self.sample.n_rows, 4)
        for block, error in enumerate(self.error_by_block(noise)):
            scalar = noise.of_column(block * self.size).unit_variogram
            found = []
            rates = np.geomspace(max(fastest, slowest), slowest, 2 + int(np.log(self.sample.n_rows) / 1.5))
            if self.size == 1 and noise.memory == 0 and not error.any():
                rates = np.array(self._evident_rate(block) or rates)
            for rate in rates:
                matrices = np.zeros((1 + noise.matrix_lags, self.size, self.size))
                unit = self.stationary(np.exp([[-rate]]), scalar)
                matrices[0] = lift_eigenvalues(self._scale_for(block, unit, error), 1e-6)
                phi = np.exp(-rate) * np.eye(self.size)
                deviance = np.inf
                with suppress(np.linalg.LinAlgError):
                    deviance = self.deviance(
                        block, self.table(block, self.process(block, noise, phi, matrices, error)), roughly=True
                    )
                found.append((deviance, phi, matrices))
            best.append(min(found, key=lambda each: each[0])[1:])
        phis, matrices = map(np.array, zip(*best, strict=True))
        return self.with_deviance(Candidate(noise, phis, matrices, np.inf))

    def _evident_rate(self, column: int) -> list[float]:
        """Under white noise a column's persistence is its half-life, if the sample holds many of them."""
        rate = np.log(2) / halving_times(np.abs(self.sample.gamma[:, column, column, None]))[0]
        return [rate] if _EVIDENT_RELAXATIONS / self.sample.n_rows < rate < 1 and not self.sample.mean.is_own else []

    def next_to(self, white: Candidate, noise: NoiseModel) -> Candidate:
        matrices = np.pad(white.matrices, ((0, 0), (0, noise.matrix_lags), (0, 0), (0, 0)))
        return self.with_deviance(Candidate(noise.whitest(), white.phi, matrices, np.inf))

    def with_free_error(self, candidate: Candidate) -> Candidate:
        """An error that was ignored may have driven the drift too far off to return from."""
        fresh = self.first_guess(candidate.noise.with_error(_START_ERROR * self.scale**2, estimated=True))
        fresh = maximize(self, [fresh], tolerance=0.5, hopeless=candidate.deviance)[0]
        return min(super().with_free_error(candidate), fresh, key=lambda each: each.deviance)

    def rescaled(self, candidate: Candidate, noise: NoiseModel) -> Candidate:
        noise = noise.with_error(candidate.noise.error, candidate.noise.estimates_error)
        return self.with_deviance(replace(candidate, noise=noise))

    def trials(self, candidates: Sequence[Candidate]) -> Parametrization:
        return _NumericalParametrization(self, candidates)


class _NumericalParametrization(Parametrization):
    """Only the table of γ is differenced. The data are passed over once for all the parameters."""

    likelihood: ConditionalLikelihood

    def __init__(self, likelihood: ConditionalLikelihood, candidates: Sequence[Candidate]) -> None:
        super().__init__(likelihood, candidates)
        if likelihood.size == 1:
            self.low[..., self.phi], self.high[..., self.phi] = pole_range(
                likelihood.sample.n_rows, likelihood.continuous
            )
        if _has_known_scale(self.noises[0]):
            self.low[..., self.cov] = self.high[..., self.cov] = self.start[..., self.cov]

    def within_bounds(self, trials: Array, x: Array) -> Array:
        """Beyond the stationary drifts the deviance is flat, and a search would get lost. Stay just inside."""
        x = super().within_bounds(trials, x)
        likelihood = self.likelihood
        for own in x[:, 0] if likelihood.size > 1 else ():
            phi = own[self.phi].reshape(likelihood.size, -1)
            drift, is_inside = drift_of(phi, 0.995 * likelihood.sample.n_rows, likelihood.continuous)
            if not is_inside:
                own[self.phi] = transition(drift, likelihood.continuous).ravel()
        return x

    def deviances(self, trials: Array, x: Array) -> Array:
        pairs = zip(trials, x, strict=True)
        return np.array([self.likelihood.with_deviance(self.candidate(k, own, np.inf)).deviance for k, own in pairs])

    def derivatives(self, trials: Array, x: Array, second: bool = True) -> tuple[Array, Array]:
        gradient = np.zeros(x.shape)
        hessian = np.zeros((*x.shape, x.shape[-1]))
        for (row, trial), block in itertools.product(enumerate(trials), range(x.shape[1])):
            free = np.flatnonzero(self.low[trial, block] < self.high[trial, block])
            table, changes = self._table_and_slopes(trial, x[row], block, free)
            with suppress(np.linalg.LinAlgError):
                gradient[row, block, free], hessian[row, block, free[:, None], free] = self.likelihood.slopes(
                    block, table, changes
                )
        if self.likelihood.held:  # keep the steps within the structure
            units = np.eye(self.phi.stop).reshape(-1, self.likelihood.size, self.likelihood.size)
            outside = (units - self.likelihood.restricted(units)).reshape(len(units), -1)
            hessian[..., self.phi, self.phi] += self.likelihood.n_rows * outside @ outside.T
        return gradient, hessian

    def _nudges(self, x: Array) -> Array:
        phi, matrices, _ = self._unpacked(x)
        steps = np.full(len(x), _NUDGE * diagonals(matrices[0]).min())
        room = 1 - np.abs(np.linalg.eigvals(phi)).max()  # before a unit root; go towards the middle
        steps[self.phi] = 10 * _NUDGE * max(room, 1 / self.likelihood.sample.n_rows) * (1 if room > 0.5 else -1)
        steps[self.shape] = np.where(x[self.shape] < 0.5, _NUDGE, -_NUDGE)
        return steps

    def _table_and_slopes(self, trial: int, x: Array, block: int, free: Array) -> tuple[Array, Array]:
        """Return a block's table, and its derivative in each of these entries."""
        likelihood = self.likelihood
        steps = self._nudges(x[block])
        noise = self.candidate(trial, x, np.inf).noise
        here = likelihood.process(block, noise, *self._unpacked(x[block]))
        alike, reshaped = [here], []
        for entry, step in zip(free, np.diag(steps)[free], strict=True):
            phi, matrices, error = self._unpacked(x[block] + step)
            if entry < self.phi.stop:
                alike.append(replace(likelihood.stationary(likelihood.restricted(phi), here.noise), error=error))
            elif entry < self.error.start:
                alike.append(replace(here, noise=likelihood.variogram(block, noise, matrices)))
            elif entry < self.shape.start:
                alike.append(replace(here, error=error))
            else:
                other = self.candidate(trial, x + step, np.inf).noise
                reshaped.append(likelihood.table(block, here.under(likelihood.variogram(block, other, matrices))))
        table, *others = likelihood.tables_near(block, alike)
        return table, (np.array(others + reshaped) - table) / steps[free, None]


def _has_known_scale(noise: NoiseModel) -> bool:
    return noise.fixes_variance and not noise.matrix_lags


def pair_weights(weights: Array, size: int) -> Array:
    """Return how often each pair of a new innovation with an earlier one counts; `weights` are the new ones' own."""
    new = weights.shape[-1]
    return weights[..., None] * (np.tri(new, size, size - new) + np.tri(new, size, size - new - 1))


def sensitivity(filters: Array, pairs: Array, products: Array) -> Array:
    """Return the deviance's derivative in the covariances. `products` are those of the new innovations with all."""
    new, size = pairs.shape[-2:]
    return transposed(filters[:, -new:]) @ (pairs * (np.eye(new, size, size - new) - products)) @ filters
