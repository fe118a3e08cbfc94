"""The equations that tie γ, a drift and the noise together (Voutilainen, 2020). All are linear in γ.

Summed over t rows, the model says G(t) = (X[t] − X[0]) + A Σ X. The variance of both sides is the Riccati equation
Bᵀ A + A B − A C A + D = 0, with C = var(Σ X), B = −cov(Σ X, X[t] − X[0]) and D = v(t) − var(X[t] − X[0]).
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skcare._base import Array, combined, symmetric_part, transposed, two_sided


class Equation(NamedTuple):
    """Bᵀ A + A B - A C A + D = 0."""

    B: Array
    C: Array
    D: Array


def combined_equation(gamma: Array, horizons: Mapping[int, float], trapezoid: bool) -> Equation:
    """Return the equation Σ weight v_A(horizon) = 0, for a noise variance v_A that A implies.

    Adding a known v to D gives the paper's equation. The trapezoid form averages each row
    with the one before it, in place of taking the earlier row alone.
    """
    weights = _weights_of(tuple(horizons.items()))
    area, C, V = combined(weights, gamma[: weights.shape[1]])
    skew = area - area.T  # zero for a process that is reversible in time
    C = symmetric_part(C)  # var(Σ X)
    V = symmetric_part(V)  # var(X[t] − X[0])
    if trapezoid:
        return Equation(skew, C - V / 4, -V)
    return Equation(skew + V / 2, C, -V)


@lru_cache(maxsize=64)
def _weights_of(horizons: tuple[tuple[int, float], ...]) -> Array:
    """Return the weights on γ(0), γ(1), ... of three sums, each added up over the horizons s with their weights.

    They are the area under γ from 0 to s by the trapezoid rule, s γ(0) + 2 Σ (s − k) γ(k), and 2 γ(0) − 2 γ(s).
    """
    lag = np.arange(max(horizons)[0] + 1)
    weights = np.zeros((3, len(lag)))
    for s, weight in horizons:
        ends = (lag == 0) | (lag == s)
        weights[0] += weight * (lag <= s) * np.where(ends, 0.5, 1)
        weights[1] += weight * (s - lag).clip(0) * np.where(lag == 0, 1, 2)
        weights[2] += weight * ends * np.where(lag == 0, 2, -2)
    return weights


def increment_terms(gamma: Array, lag: int, span: int, trapezoid: bool) -> list[Array]:
    """Return the K, L, M and N in r(lag) = K + A L + M Aᵀ + A N Aᵀ, for increments over `span` rows.

    An increment is the series' change over the span, plus A times its sum or integral.
    """
    change = np.zeros(span + 1)
    area = np.ones(span + 1)
    change[[0, -1]] = -1, 1
    area[[0, -1]] = (0.5, 0.5) if trapezoid else (1, 0)
    centre = len(gamma) - 1 + lag
    nearby = two_sided(gamma)[centre - span : centre + span + 1]
    pairs = [(change, change), (area, change), (change, area), (area, area)]
    return [np.tensordot(np.correlate(later, earlier, "full"), nearby, 1) for later, earlier in pairs]


def residual_autocovariance(gamma: Array, phi: Array) -> Array:
    """Return the autocovariance of X[s] - Φ X[s - 1], one lag shorter than γ."""
    before = np.concatenate([transposed(gamma[1:2]), gamma[:-2]])
    return gamma[:-1] - phi @ before + (phi @ gamma[:-1] - gamma[1:]) @ phi.T
