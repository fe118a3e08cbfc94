"""What is known of one mode's pole φ, on a grid of z = artanh φ.

For a slow mode z is half the log of its half-life, plus a constant. Unlike that log, it passes smoothly through φ = 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, interpolate, special

from skcare._base import Array
from skcare._fit.prior import log_pole_prior
from skcare._process import pole_range

_FINEST_STEP, _COARSEST_STEP = 0.06, 0.15  # of the grid; 12% and 30% of a long half-life
_UNIT_ROOT = 30  # a relaxation time of so many times the sample's length stands for a unit root
_NEAR_A_PEAK = np.linspace(-5, 5, 13)  # standard errors


def pole_grid(n_rows: float, can_alternate: bool, peaks: Array, errors: Array) -> Array:
    """Return z from end to end, and more finely about each peak that is narrower than the steps."""
    highest = np.arctanh(pole_range(_UNIT_ROOT * n_rows, False)[1])
    lowest = -highest if can_alternate else pole_range(n_rows, True)[0]
    # Nodes lie a standard error of white noise apart, within limits. Few series alternate, and those have a peak.
    fine = np.linspace(-highest, highest, 400)
    standard_errors = np.cosh(fine) / np.sqrt(n_rows)  # of z, since var(φ) = (1 − φ²) / T
    steps = np.where(fine > -0.3, standard_errors.clip(_FINEST_STEP, _COARSEST_STEP), 2 * _COARSEST_STEP)
    counts = integrate.cumulative_trapezoid(1 / steps, fine, initial=0)
    even = np.interp(np.arange(0.5, counts[-1] - 0.5), counts, fine)
    near = peaks[:, None] + errors[:, None] * _NEAR_A_PEAK
    near = near[errors < (1 - peaks**2) * np.interp(peaks, np.tanh(fine), steps)]
    z = np.concatenate([even, np.arctanh(near[np.abs(near) < 1]), [lowest, highest]])
    return np.unique(z.clip(lowest, highest).round(9))


@dataclass(frozen=True)
class Posterior:
    z: Array
    log_likelihood: Array  # with the noise summed out

    @cached_property
    def masses(self) -> Array:
        """The probability of each node."""
        return special.softmax(self.log_likelihood + log_masses(self.z))

    @property
    def spread(self) -> float:
        """The standard deviation of z."""
        return float(np.sqrt(self.masses @ (self.z - self.masses @ self.z) ** 2))

    def mean(self, slowest: float) -> float:
        """Return the pole at the mean of z. Moduli beyond `slowest` count as that, as the sample cannot rank them."""
        return float(np.tanh(self.masses @ self.z.clip(-np.arctanh(slowest), np.arctanh(slowest))))

    @property
    def end_statistics(self) -> Array:
        """Twice the log of the likelihood ratio against the lowest pole, and against the highest."""
        return 2 * (self.log_likelihood.max() - self.log_likelihood[[0, -1]])

    @property
    def unit_root_statistic(self) -> float:
        """The same against a modulus of 1."""
        return float(self.end_statistics[np.abs(self.z[[0, -1]]) == self.z[-1]].min())

    def no_memory_statistic(self, poles: Array) -> float:
        """Return the same against a pole of zero. Where it may be of either sign, these draws show how often."""
        if self.z[0] >= 0:
            return float(self.end_statistics[0])
        return float(special.ndtri(min(np.mean(poles > 0), np.mean(poles < 0))) ** 2)

    def quantiles(self, levels: Array) -> Array:
        """Return the poles below which these shares of the draws lie.

        No prior may rule out a unit root. So half its p-value is set aside for it, and a central interval reaches it
        exactly when the test does not reject.
        """
        z, log_likelihood = self._refined
        log_density = log_likelihood + log_pole_prior(z)
        density = np.exp(log_density - log_density.max())
        below = integrate.cumulative_trapezoid(density, z, initial=0)
        is_unit_root = np.abs(z[[0, -1]]) == z[-1]  # at each end of the grid
        low, high = np.where(is_unit_root, special.chdtrc(1, self.end_statistics) / 2, 0.0)
        return np.tanh(np.interp(levels, low + (1 - low - high) * below / below[-1], z))

    def profile_quantiles(self, levels: Array) -> Array:
        """Return the same with no prior on the pole: where the likelihood ratio reaches each normal quantile."""
        z, log_likelihood = self._refined
        best = log_likelihood.argmax()
        # The ratio may not fall back on the way out, so an interval takes in every peak that is high enough.
        rising = np.maximum.accumulate(log_likelihood[:best])
        falling = np.maximum.accumulate(log_likelihood[best:][::-1])[::-1]
        roots = np.sqrt(2 * (log_likelihood[best] - np.append(rising, falling)))
        return np.tanh(np.interp(special.ndtri(levels), roots * np.sign(z - z[best]), z))

    @cached_property
    def _refined(self) -> tuple[Array, Array]:
        z = np.interp(np.arange(0, len(self.z) - 0.9, 1 / 8), np.arange(len(self.z)), self.z)
        return z, interpolate.PchipInterpolator(self.z, self.log_likelihood)(z)


def log_masses(z: Array) -> Array:
    """Return the log of each node's prior probability, by the trapezoid rule."""
    widths = np.diff(z, prepend=z[0]) + np.diff(z, append=z[-1])
    return log_pole_prior(z) + np.log(widths)


def log_sum(log_terms: Array, axis: int = 0) -> Array:
    """Return the log of the terms' sum. SciPy's logsumexp takes five times as long."""
    highest = log_terms.max(axis=axis, keepdims=True)
    # Terms too small to count would be subnormal numbers, which are slow.
    terms = log_terms - highest
    total = np.exp(np.maximum(terms, -60, out=terms), out=terms).sum(axis=axis)
    return highest.squeeze(axis).astype(float) + np.log(total)
