"""What every likelihood offers to the search among candidate models.

A deviance is −2 log L up to a constant. Columns are standardized. They come in blocks that are taken as independent:
one block of all columns, or a block for each.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, diagonals, unit_scale
from skcare._data import Sample
from skcare._noise import NoiseModel, Variogram
from skcare._process import Process, Structure, drift_of

# Past this many rows, a flaw in a model that is too small to matter would be significant.
_MOST_CONVINCING_ROWS = 1e6
_LARGEST_ERROR_SHARE = 0.95  # of a column's variance; with no cap, a faint enough drift of any speed would fit


@dataclass(frozen=True, eq=False)
class Candidate:
    """A drift and a noise at a maximum of the likelihood, or on the way to one."""

    noise: NoiseModel  # with its shape and measurement error; its scale is in `matrices`
    phi: Array  # by block, unrestricted, in standard units
    matrices: Array  # by block, the noise's covariance and then any lags of a moving average
    deviance: float

    @cached_property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.phi).ravel()

    @cached_property
    def slowest_rate(self) -> float:
        return float(-np.log(np.abs(self.poles).max().clip(1e-300)))

    def is_like(self, other: "Candidate") -> bool:
        return self.noise.given is other.noise.given and self.noise.estimates_error == other.noise.estimates_error


def distinct(found: list[Candidate]) -> list[Candidate]:
    """Merge the climbs that reached the same optimum."""
    kept: list[Candidate] = []
    for each in sorted(found, key=lambda each: each.deviance):
        gaps = (np.abs(each.noise.shares - other.noise.shares).max(initial=0) for other in kept if each.is_like(other))
        if all(gap > 0.1 for gap in gaps):
            kept.append(each)
    return kept


class Likelihood(ABC):
    continuous = False  # whether a candidate is a Langevin process, and not just a recursion that resembles one
    counts_rows = True  # whether its lags are whole rows, as a moving average needs

    def __init__(self, sample: Sample, structure: Structure) -> None:
        """Φ is unrestricted among the series that the structure couples."""
        self.sample = sample
        self.structure = structure
        self.size = structure.width
        self.scale = unit_scale(sample.gamma[0])
        self.n_rows = min(sample.evidence, _MOST_CONVINCING_ROWS)

    @property
    def precision(self) -> float:
        """The least gain in deviance that is worth a step, where a peak must be exact."""
        return 1e-13 * self.n_rows

    @abstractmethod
    def starts(self, noise: NoiseModel) -> list[Candidate]:
        """Return a candidate near each peak that this family has, with its error held."""

    @abstractmethod
    def first_guess(self, noise: NoiseModel) -> Candidate:
        """Return a drift and a scale that suit the noise's current shape and error."""

    def next_to(self, white: Candidate, noise: NoiseModel) -> Candidate:
        """Return a start for this family that is close to a peak under white noise."""
        return min(self.starts(noise), key=lambda each: each.deviance)

    def starts_after(self, noise: NoiseModel, found: Sequence[Candidate], hopeless: float) -> list[Candidate]:
        """Return the starts of a family, once these candidates of simpler families have been found.

        One with no prospect of a deviance below `hopeless` may be far from its peak.
        """
        return self.starts(noise)

    def with_free_error(self, candidate: Candidate) -> Candidate:
        """Return a start from which to estimate a measurement error."""
        return replace(candidate, noise=candidate.noise.with_error(0.0, estimated=True))

    @abstractmethod
    def rescaled(self, candidate: Candidate, noise: NoiseModel) -> Candidate:
        """Return the candidate with another shape or family of noise, of about the same power."""

    @abstractmethod
    def trials(self, candidates: Sequence[Candidate]) -> "Parametrization":
        """Return the candidates as parameters, in which the deviance has derivatives."""

    @abstractmethod
    def goodness_of_fit(self, candidate: Candidate) -> tuple[float, float] | None:
        """Return a chi-squared distance from the sample and its number of terms; None if there is no such test."""

    def noise_autocovariance(self, candidate: Candidate) -> Array:
        """Return that of the noise's increments over one row, in the data's units."""
        scale = self.scale * self._deviations(candidate.noise)
        return self.from_blocks(candidate.matrices) * np.outer(scale, scale)

    def signal(self, candidate: Candidate) -> Process:
        """Return the stationary process that a candidate describes, without its measurement error."""
        r = self.noise_autocovariance(candidate)
        return self.stationary(self.transition(candidate.phi), candidate.noise.variogram_with(r))

    def measured(self, candidate: Candidate) -> Process:
        """Return the same with its measurement error."""
        return replace(self.signal(candidate), error=candidate.noise.error)

    def stationary(self, phi: Array, noise: Variogram) -> Process:
        return Process(drift_of(phi, self.sample.n_rows, self.continuous)[0], self.continuous, noise)

    def _deviations(self, noise: NoiseModel) -> Array | float:
        """Return the standard deviation of a row's noise if a candidate's matrix is the identity."""
        return 1.0

    def error_by_block(self, noise: NoiseModel) -> Array:
        """Return the variance of the measurement error by block, in standard units."""
        return (noise.error / self.scale**2).reshape(-1, self.size)

    @cached_property
    def largest_error(self) -> Array:
        """The cap on an estimated error's variance: it must fit within what the other columns leave unexplained."""
        variance = self.blocks(self.sample.gamma[:1])[:, 0]
        return _LARGEST_ERROR_SHARE / diagonals(np.linalg.inv(variance))

    def blocks(self, matrices: Array) -> Array:
        """Return a stack of n × n covariances in standard units, by block."""
        if self.size == 1:
            return (diagonals(matrices) / self.scale**2).T[..., None, None]
        return (matrices / np.outer(self.scale, self.scale))[None]

    def from_blocks(self, blocks: Array) -> Array:
        """Return matrices by block, with any axes between, as n × n matrices in standard units."""
        return np.moveaxis(blocks[..., 0, 0], 0, -1)[..., None] * np.eye(len(blocks)) if self.size == 1 else blocks[0]

    def standardized(self, phi: Array) -> Array:
        """Return Φ by block, in standard units."""
        return self.blocks((phi * self.scale**2)[None])[:, 0]

    def transition(self, phi: Array) -> Array:
        """Return Φ in the data's units."""
        return self.from_blocks(phi) * np.outer(self.scale, 1 / self.scale)


class Parametrization(ABC):
    """Several candidates as one array of parameters, over (trial, block, entry).

    The entries are Φ, the noise's matrices, the error's variances, and the shape.
    """

    def __init__(self, likelihood: Likelihood, candidates: Sequence[Candidate]) -> None:
        self.likelihood = likelihood
        self.noises = [each.noise for each in candidates]
        d = likelihood.size
        self.q = self.noises[0].matrix_lags
        self.n_axes = max(len(noise.axes) for noise in self.noises)
        self.shared = 0 if self.noises[0].is_per_column else self.n_axes  # the last entries, equal in all blocks
        self._upper = np.triu_indices(d)
        sizes = [d * d, len(self._upper[0]), self.q * d * d, d, self.n_axes * (1 if self.shared else d)]
        ends = np.cumsum(sizes)
        slices = [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]
        self.phi, self.cov, self.lags, self.error, self.shape = slices
        self.start = np.zeros((len(candidates), len(candidates[0].phi), sum(sizes)))
        self.low = np.full_like(self.start, -np.inf)
        self.high = np.full_like(self.start, np.inf)
        for x, low, high, each in zip(self.start, self.low, self.high, candidates, strict=True):
            x[:, self.phi] = each.phi.reshape(len(x), -1)
            x[:, self.cov] = each.matrices[:, 0, *self._upper]
            x[:, self.lags] = each.matrices[:, 1:].reshape(len(x), -1)
            x[:, self.error] = low[:, self.error] = high[:, self.error] = likelihood.error_by_block(each.noise)
            if each.noise.estimates_error:
                low[:, self.error] = 0
                high[:, self.error] = likelihood.largest_error
            low[:, self.shape] = 0
            high[:, self.shape] = 0  # equal bounds hold an entry fixed
            if each.noise.axes:
                high[:, self.shape] = 1
                x[:, self.shape] = each.noise.shares.reshape(1 if self.shared else len(x), -1)

    def candidate(self, trial: int, x: Array, deviance: float) -> Candidate:
        noise = self.noises[trial]
        phi, matrices, error = self._unpacked(x)
        if noise.estimates_error:
            noise = noise.with_error(error.ravel() * self.likelihood.scale**2, estimated=True)
        return Candidate(noise.at(self._shares(x)) if noise.axes else noise, phi, matrices, deviance)

    def within_bounds(self, trials: Array, x: Array) -> Array:
        return np.clip(x, self.low[trials], self.high[trials])

    @abstractmethod
    def deviances(self, trials: Array, x: Array) -> Array:
        """Return the deviance of each of these trials at x; infinite where x describes no process."""

    @abstractmethod
    def derivatives(self, trials: Array, x: Array, second: bool = True) -> tuple[Array, Array]:
        """Return the deviance's gradient, and its Hessian less the terms that vanish where the model fits."""

    def _unpacked(self, x: Array) -> tuple[Array, Array, Array]:
        d = self.likelihood.size
        matrices = np.empty((*x.shape[:-1], 1 + self.q, d, d))
        matrices[..., 0, *self._upper] = matrices[..., 0, *self._upper[::-1]] = x[..., self.cov]
        matrices[..., 1:, :, :] = x[..., self.lags].reshape(*x.shape[:-1], self.q, d, d)
        return x[..., self.phi].reshape(*x.shape[:-1], d, d), matrices, x[..., self.error]

    def _shares(self, x: Array) -> Array:
        return x[0, self.shape] if self.shared or not self.n_axes else x[:, self.shape].reshape(-1, self.n_axes)
