"""The Bayes factor of a term of the mean, with the drift and the noise summed out.

The cosine coefficients of a series are nearly independent, and their variances are its spectrum (Whittle, 1953). So
under each spectrum a term is one more column of a weighted regression. If its coefficient has a normal prior, adding it
to m coefficients multiplies the likelihood by

    (1 + prior variance / squared standard error)^(−1/2) × (squares before / squares after)^(m/2).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from skcare._base import Array, log_sum
from skcare._mean.spectra import POLES, weights_of_cosines

_REPEATS = 1e-9  # the share of a column's squares that earlier terms must leave, for it to add anything
_EXACT = 1e-12  # the share of the series' squares that is taken for rounding


@dataclass(frozen=True)
class TermEvidence:
    """One series, given the terms so far. Arrays run over the spectra first, by pole and noise."""

    weights: Array  # on the cosines, which make them alike
    log_masses: Array  # prior times likelihood
    rest: Array  # the weighted cosines that the terms leave
    basis: tuple[Array, ...]  # the terms, made orthonormal

    @classmethod
    def of(cls, x: Array) -> "TermEvidence":
        weights, log_prior = weights_of_cosines(len(x))
        rest = weights * _cosines(x / x.std())
        return cls(weights, log_prior - (len(x) - 1) / 2 * np.log(_inner(rest, rest)[..., 0]), rest, ())

    @property
    def log_total(self) -> float:
        return float(log_sum(self.log_masses.ravel()))

    def given(self, column: Array) -> "TermEvidence":
        """Return the evidence with this term too. It may differ by pole, along a first axis."""
        size = column.std(axis=-1, keepdims=True).clip(1e-300)
        own = self.weights * np.atleast_2d(_cosines(column / size))[:, None]
        whole = _inner(own, own)
        for each in self.basis:
            own -= each * _inner(own, each)
        information = _inner(own, own)
        is_new = information > _REPEATS * whole
        own *= is_new / np.sqrt(information.clip(1e-300))
        loading = _inner(own, self.rest)
        log_masses = self.log_masses + self._log_factors(loading**2, information * is_new)[..., 0]
        return replace(self, log_masses=log_masses, rest=self.rest - own * loading, basis=(*self.basis, own))

    def given_shock(self, step: Array) -> "TermEvidence":
        """Return the evidence with a shock of any size where this step is. Unlike the step, it relaxes."""
        jumps = np.diff(step, prepend=step[0])
        return self.given(np.array([signal.lfilter([1], [1, -pole], jumps) for pole in POLES]))

    def of_steps(self) -> Array:
        """Return the `log_total` given a step before each value but the first."""
        steps, whole = _unit_steps(self.rest.shape[-1] + 1)

        def inner(cosines: Array) -> Array:
            return np.tensordot(self.weights * cosines, steps, 1)

        information = whole - sum(inner(each) ** 2 for each in self.basis)
        information = information * (information > _REPEATS * whole)
        explained = inner(self.rest) ** 2 / np.where(information, information, np.inf)
        log_masses = self.log_masses[..., None] + self._log_factors(explained, information)
        return log_sum(log_masses.reshape(-1, log_masses.shape[-1]), axis=0)

    def _log_factors(self, explained: Array, information: Array) -> Array:
        df = max(self.rest.shape[-1] - len(self.basis), 1)
        before = _inner(self.rest, self.rest) + _EXACT
        after = (before - explained).clip(_EXACT)
        return df / 2 * np.log(before / after) - np.log1p(information * df / after) / 2


def _inner(one: Array, other: Array) -> Array:
    return np.einsum("pnj,pnj->pn", one, other)[..., None]


def _cosines(x: Array) -> Array:
    """Leave out the first, which is the level."""
    return fft.dct(x, norm="ortho")[..., 1:]


@lru_cache(maxsize=16)
def _unit_steps(count: int) -> tuple[Array, Array]:
    """Return the cosines of each step, scaled to a variance of 1, by cosine and step; and their weighted squares."""
    steps = 1 - np.tri(count)[:-1]
    cosines = _cosines(steps / steps.std(axis=1, keepdims=True)).T
    return cosines, np.tensordot(weights_of_cosines(count)[0] ** 2, cosines**2, 1)
