"""The peak of a likelihood under one family of noises, by Fisher scoring, and its curvature there.

A deviance is −2 log L up to a constant. It depends on a process through a table that is linear in γ. Only that table is
differenced, so the data are passed over once for all the parameters.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg, optimize

from skcare._base import NUDGE, Array, lift_eigenvalues, stepped, unit_scale
from skcare._noise import NoiseModel, Variogram
from skcare._process import Process, Structure, drift_within, transition

_MOST_STEPS = 40
_MOST_BACKTRACKS = 8  # each of which cuts the step to a third
_LONGEST_STEP = 0.15  # of a shape's range; beyond it the quadratic model is seldom any guide
_LONGEST_PULL = 2.0  # likewise for an entry of the drift, between columns of unit variance
_LAST_STEP = 0.05  # of the tolerance; a step that promises more is worth one evaluation
_RIDGE = 1e-9


class Likelihood(Protocol):
    n_rows: float
    scale: Array  # of the columns

    def tables(self, processes: Sequence[Process]) -> Array:
        """Return a table for each. They lie close to the first, and their noises have its shape."""

    def deviance(self, table: Array) -> float:
        """Raise LinAlgError unless the table is that of a process."""

    def slopes(self, table: Array, changes: Array) -> tuple[Array, Array]:
        """Return the deviance's gradient and approximate Hessian, along these changes of the table."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A drift and a noise, at a peak or on the way to one."""

    drift: Array
    noise: NoiseModel  # with its shape and measurement error
    r: Array  # the autocovariances of a row's noise, as far as they are matrices of their own
    known: Variogram | None = None  # the noise, if nothing of it is estimated
    deviance: float = np.inf

    @cached_property
    def process(self) -> Process:
        noise = self.noise
        variogram = self.known or (noise.variogram if self.has_scale else noise.variogram_with(self.r))
        return Process(self.drift, noise.continuous, variogram, noise.error)

    @property
    def has_scale(self) -> bool:
        """Whether that was given."""
        return self.noise.fixes_variance and not self.noise.matrix_lags

    def column(self, i: int) -> "Trial":
        """Return one series by itself."""
        known = self.process.noise.mixed(np.eye(1, self.noise.n, i)) if self.has_scale else None
        noise = self.noise.of_column(i).for_series(1).with_error(self.noise.error[i], self.noise.estimates_error)
        return Trial(self.drift[i, i, None, None], noise, self.r[:, i, i, None, None], known)


class _Directions:
    """How a trial can change: in its drift, its noise's matrices, its errors and its shape, in that order."""

    def __init__(self, trial: Trial, structure: Structure | None, scale: Array, holds_shape: bool) -> None:
        """The drift is held unless its structure is given."""
        n = len(scale)
        noise = trial.noise
        self._trial = trial
        self._scale = scale
        self.drifts = np.array([*structure.basis(scale)] if structure else []).reshape(-1, n, n)

        # Changes of the matrices are relative to the covariance, which may be nearly singular.
        units = np.eye(trial.r.size * (not trial.has_scale)).reshape(-1, *trial.r.shape)
        units = units[~np.tril(units[:, 0], -1).any(axis=(1, 2))]
        units[:, 0] += np.triu(units[:, 0], 1).swapaxes(1, 2)
        root = np.linalg.cholesky(lift_eigenvalues(trial.r[0], 1e-12))
        self._matrices = root @ units @ root.T

        self.error_units = (trial.r[0].diagonal() + noise.error)[: n * noise.estimates_error]
        self._shares = np.zeros(0) if holds_shape or trial.known else noise.shares.ravel()
        self.ends = np.cumsum([len(self.drifts), len(self._matrices), len(self.error_units), len(self._shares)])

    @property
    def bounds(self) -> tuple[Array, Array]:
        errors = self._trial.noise.error[: len(self.error_units)] / self.error_units
        reach = np.append(np.full(len(self.drifts), _LONGEST_PULL), np.full(len(self._matrices), np.inf))
        low = [-reach, -errors, -self._shares.clip(max=_LONGEST_STEP)]
        high = [reach, np.full(len(errors), np.inf), (1 - self._shares).clip(max=_LONGEST_STEP)]
        return np.concatenate(low), np.concatenate(high)

    def moved(self, step: Array) -> Trial:
        trial = self._trial
        of_drift, of_matrices, of_errors, of_shares = np.split(step, self.ends[:-1])
        noise = trial.noise
        if of_errors.any():
            noise = noise.with_error((noise.error + of_errors * self.error_units).clip(0), estimated=True)
        if of_shares.any():
            noise = noise.at((self._shares + of_shares).clip(0, 1).reshape(noise.shares.shape))
        drift = trial.drift + np.tensordot(of_drift, self.drifts, 1)
        return Trial(drift, noise, trial.r + np.tensordot(of_matrices, self._matrices, 1), trial.known)

    def tables(self, likelihood: Likelihood) -> tuple[Array, Array]:
        """Return the trial's table, and its slope in each direction."""
        here = self._trial.process
        nudges = np.full(self.ends[-1], NUDGE)
        nudges[: self.ends[0]] *= min(here.rates.min(), 1) / 10
        nudges[self.ends[2] :] *= np.where(self._shares < 0.5, 1, -1)
        of_drifts = [replace(here, drift=here.drift + nudges[0] * each) for each in self.drifts]
        of_noises = [self.moved(each).process for each in np.diag(nudges)[self.ends[0] :]]
        alike, reshaped = of_noises[: self.ends[2] - self.ends[0]], of_noises[self.ends[2] - self.ends[0] :]

        table, *others = likelihood.tables([here, *of_drifts, *alike])
        others += [likelihood.tables([here.under(each.noise)])[0] for each in reshaped]
        return table, (np.array(others) - table) / nudges[:, None]

    def slopes(self, likelihood: Likelihood, tables: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """Return the gradient and the Hessian. An error or a shape that the data leave open still has its range."""
        gradient, hessian = likelihood.slopes(*(tables or self.tables(likelihood)))
        of_ranges = 2 * 12 * (np.arange(len(gradient)) >= self.ends[1])  # twice the precision of a uniform law
        return gradient, hessian + np.diag(of_ranges + _RIDGE * hessian.diagonal() + 1e-12)


def climb(
    likelihood: Likelihood, start: Trial, structure: Structure | None, tolerance: float, holds_shape: bool = False
) -> Trial:
    """Step until that would lower the deviance by less than `tolerance`. With no structure, the drift is held."""
    best = _with_deviance(likelihood, start)
    for _ in range(_MOST_STEPS if np.isfinite(best.deviance) else 0):
        stepped()
        directions = _Directions(best, structure, likelihood.scale, holds_shape)
        step, gain = _step(directions, likelihood) if directions.ends[-1] else (np.zeros(0), 0.0)
        if gain < tolerance * _LAST_STEP:
            break

        for k in range(_MOST_BACKTRACKS):
            trial = directions.moved(step / 3**k)
            if structure:
                phi = transition(trial.drift, trial.noise.continuous)
                drift = drift_within(phi, structure, likelihood.n_rows, trial.noise.continuous)[0]
                trial = replace(trial, drift=structure.imposed_on(drift))
            trial = _with_deviance(likelihood, trial)
            if trial.deviance < best.deviance:
                break
        gain = best.deviance - trial.deviance
        best = trial if gain > 0 else best
        if not gain > tolerance:
            break
    return best


def following(likelihood: Likelihood, peak: Trial, structure: Structure) -> Callable[[Likelihood], Trial]:
    """Return what finds the peak of slightly different data in one step, with no new tables."""
    directions = _Directions(peak, structure, likelihood.scale, holds_shape=False)
    tables = directions.tables(likelihood)
    return lambda other: replace(directions.moved(_step(directions, other, tables)[0]), deviance=peak.deviance)


def errors_at(likelihood: Likelihood, trial: Trial, structure: Structure) -> tuple[Array, Array, Array]:
    """Return errors of the drift, the measurement error's variances and the shape's shares, one per first index.

    Their squares add up to twice the inverse Hessian (Laplace's approximation). The trial's distance from the peak is
    one more error (Hausman, 1978).
    """
    directions = _Directions(trial, structure, likelihood.scale, holds_shape=False)
    gradient, hessian = directions.slopes(likelihood)
    root, sizes = _root_of(hessian)
    errors = linalg.solve_triangular(root, np.diag(1 / sizes), lower=True)
    errors = np.vstack([np.sqrt(2) * errors, errors @ gradient @ errors])
    of_drift, _, of_errors, of_shares = np.split(errors, directions.ends[:-1], axis=1)
    of_errors = of_errors * directions.error_units if of_errors.size else np.zeros((len(errors), trial.noise.n))
    return np.tensordot(of_drift, directions.drifts, 1), of_errors, of_shares


def _step(
    directions: _Directions, likelihood: Likelihood, tables: tuple[Array, Array] | None = None
) -> tuple[Array, float]:
    """Return Newton's step within the bounds, and the fall in deviance that it promises."""
    gradient, hessian = directions.slopes(likelihood, tables)
    root, sizes = _root_of(hessian)
    target = -linalg.solve_triangular(root, gradient / sizes, lower=True)
    low, high = directions.bounds
    found = optimize.lsq_linear(root.T, target, (low * sizes, high * sizes), method="bvls")
    return found.x / sizes, float(target @ target / 2 - found.cost)


def _root_of(hessian: Array) -> tuple[Array, Array]:
    """Return the Cholesky factor at a unit diagonal, and the sizes that give it that."""
    sizes = unit_scale(hessian)
    return np.linalg.cholesky(lift_eigenvalues(hessian / np.outer(sizes, sizes), _RIDGE)), sizes


def _with_deviance(likelihood: Likelihood, trial: Trial) -> Trial:
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(trial.r[0])
        return replace(trial, deviance=deviance_of(likelihood, trial.process))
    return replace(trial, deviance=np.inf)


def deviance_of(likelihood: Likelihood, process: Process) -> float:
    """Return −2 log L, or infinity if the process has no valid covariance."""
    deviance = np.inf
    with suppress(np.linalg.LinAlgError):
        deviance = likelihood.deviance(likelihood.tables([process])[0])
    return deviance if np.isfinite(deviance) else np.inf
