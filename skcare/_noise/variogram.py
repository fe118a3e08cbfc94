"""The second-order structure of a noise with stationary increments."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skcare._base import Array, combined, two_sided


@dataclass(frozen=True)
class Variogram:
    """K(s) = Σ curves(s)[m] matrices[m], with cov(G[s + h] - G[s], G[h]) = (K(s + h) + K(s - h)) / 2 - K(s).

    For a time-reversible noise K(s) is v(|s|). In general K(-s) = K(s)ᵀ, which keeps the
    lead and lag between columns that v averages out. Holding scalar curves apart from
    their matrices lets the work along time be done once, not n² times.
    """

    curves: Callable[[Array], Array]  # any shape -> that shape + (m,)
    matrices: Array  # (m, n, n)
    memory: int | None = None  # one-row increments further apart than this are uncorrelated
    turning: complex = 0j  # the rate per row at which the curves oscillate and fade, if they do

    @classmethod
    def short_memory(cls, r: Array) -> "Variogram":
        """From the autocovariances r(0..q) of one-row increments."""
        if len(r) == 1:
            return cls(lambda s: np.abs(s[..., None]), r, 0)
        lags = np.arange(1 - len(r), len(r))
        return cls(lambda s: np.abs(s[..., None] - lags), two_sided(r), len(r) - 1)

    def increment_curves(self, lags: Array, span: float | Array = 1.0) -> Array:
        lags, span = np.broadcast_arrays(np.asarray(lags, float), span)
        # Far out, a wider stencil gives the same second difference without cancellation.
        width = np.maximum(span, np.abs(lags) / 4096)
        difference = (self.curves(lags + width) + self.curves(lags - width)) / 2 - self.curves(lags)
        return difference * np.where(width > span, span / np.where(width > 0, width, 1), 1)[..., None] ** 2

    def increment_covariance(self, lags: Array, span: float | Array = 1.0) -> Array:
        """Return the autocovariance of increments over `span`."""
        return combined(self.increment_curves(lags, span), self.matrices)

    def variance(self, span: float | Array) -> Array:
        """Return v(span)."""
        if self.memory == 0:
            return np.multiply.outer(span, self.matrices[0])
        return self.increment_covariance(np.zeros(()), span)

    def mixed(self, mixing: Array) -> "Variogram":
        """Return the variogram of mixing @ G."""
        return replace(self, matrices=mixing @ self.matrices @ mixing.T)
