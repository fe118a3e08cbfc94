"""The semivariance γ(0) − γ(k) of one mode, under many noises and poles at once.

A noise is written as a sum of exponentials, v(t) = a t + Σ cⱼ (1 − exp(−μⱼ t)), as in Prony's method. Such a term has
the spectrum h′(μ) / (h(μ) + s), and so has a mode of rate λ. In continuous time h(μ) = μ² and s = ω². In discrete time
h(μ) = 2 cosh μ − 2 and s = 2 − 2 cos ω. By partial fractions, the mode's γ(k) is then the real part of

    a exp(−λk) + Σ cⱼ [h(μⱼ) h′(λ) exp(−μⱼk) − h(λ) h′(μⱼ) exp(−λk)] / 2 [h(μⱼ) − h(λ)].

λ is complex if the mode alternates or oscillates. The scale is that at which white noise gives a variance of a.

A moving average with the coefficient θ is no such sum in continuous time. In both models it has a = (1 + θ)², and one
further term at whole lags, θ [(2 cosh λ − 2) exp(−λk) − 2 sinh λ δ(k)]. That term's coefficient comes next.

One series that swings has a last term, exp(−ak) sin(ωk) a / ω for λ = a + iω, by which it is smoother.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from skcare._base import Array

_RATIO = 1.5  # of neighbouring rates; any exponential between two is then matched to about five digits
_LONGEST = 1e8  # rows
_SHORTEST = 0.01  # in continuous time
_TOLERANCE = 0.01  # of v, beyond which the sum does not describe a noise


@cache
def rates_and_spans(continuous: bool) -> tuple[Array, Array]:
    """Return the μⱼ, and the times at which their sum is matched to a noise."""
    fastest = 10 / _SHORTEST if continuous else 30
    rates = fastest / _RATIO ** np.arange(np.log(10 * _LONGEST * fastest) / np.log(_RATIO))
    spans = np.geomspace(_SHORTEST if continuous else 1, _LONGEST, 2 * len(rates))
    return rates, spans if continuous else np.unique(spans.round())


class Matching:
    """Least squares for noises that resemble one, in proportion to its v. They all share the factorization."""

    def __init__(self, growth: Array, continuous: bool) -> None:
        rates, spans = rates_and_spans(continuous)
        weights = 1 / np.where(np.isfinite(growth) & (growth > 0), growth, spans)
        self._terms = np.column_stack([spans, -np.expm1(-np.outer(spans, rates))])
        sizes = (self._terms * weights[:, None]).max(axis=0)
        left, values, right = np.linalg.svd(self._terms * weights[:, None] / sizes, full_matrices=False)
        kept = values > 1e-15 * values[0]
        self._left = left[:, kept].T * weights
        self._right = right[kept].T / values[kept] / sizes[:, None]

    def coefficients(self, growth: Array) -> Array:
        """Return a and the cⱼ for a noise with this v at the spans; NaN if no such sum describes it."""
        found = self._right @ (self._left @ growth)
        is_matched = np.abs(self._terms @ found / growth - 1).max() < _TOLERANCE
        return np.append(found, [0, 0]) * (1 if is_matched else np.nan)


def moving_average(theta: float, continuous: bool) -> Array:
    return np.concatenate([[(1 + theta) ** 2], 0 * rates_and_spans(continuous)[0], [theta, 0]])


def swings(smoothness: float, continuous: bool) -> Array:
    return np.concatenate([[1], 0 * rates_and_spans(continuous)[0], [0, smoothness]])


def decays(rates: Array, lags: Array) -> Array:
    """Return 1 − exp(−rate × lag), by rate and lag."""
    return -np.expm1(-rates[:, None] * lags)


class Pairs(NamedTuple):
    """Modes, each under a noise. Many share one or the other."""

    noises: Array  # a row of `coefficients` for each
    rates: Array
    shapes: Array  # by pair, a position among the noises
    poles: Array  # likewise among the rates

    def at(self, which: Array) -> "Pairs":
        return self._replace(shapes=self.shapes[which], poles=self.poles[which])


def semivariances(pairs: Pairs, of_terms: Array, of_mode: Array, continuous: bool) -> Array:
    """Return sums of semivariances over lags, by pair and sum.

    `of_terms` and `of_mode` are the same sums of the `decays` of the μⱼ and of the modes' rates.
    """
    noises, rates, shapes, poles = pairs
    white, terms, echo, sine = noises[:, :1], noises[:, 1:-2], noises[:, -2:-1], noises[:, -1:]
    own, own_slope = _h(rates_and_spans(continuous)[0], continuous)
    h, slope = _h(rates[:, None], continuous)
    gaps = 2 * (own - h)
    h_in_rows, slope_in_rows = _h(rates, continuous=False)

    on_terms = terms.take(shapes, axis=0) * (own * slope / gaps).real.take(poles, axis=0)
    on_terms[:, 0] -= echo[shapes, 0] * slope_in_rows.real[poles]  # the fastest term is gone within a row
    on_mode = white - terms @ (h * own_slope / gaps).T + echo * h_in_rows
    if rates.imag.any():
        on_mode += 1j * sine * rates.real / np.where(rates.imag, rates.imag, 1)
    return on_terms @ of_terms + (on_mode[shapes, poles, None] * of_mode.take(poles, axis=0)).real


def _h(rates: Array, continuous: bool) -> tuple[Array, Array]:
    """Return h and its derivative."""
    if continuous:
        return rates**2, 2 * rates
    return 4 * np.sinh(rates / 2) ** 2, 2 * np.sinh(rates)
