"""Additive statistics of pairs of rows, and the autocovariances that follow from them."""

from dataclasses import dataclass

import numpy as np

from skcare._core.matrices import Array, diagonals, lift_eigenvalues, symmetric_part, transposed
from skcare._core.products import lagged_products


@dataclass(frozen=True)
class Totals:
    """Sums over the pairs of rows (early, late) that lie k apart, each of shape (lags + 1, n, n).

    Entry (i, j) runs over the pairs in which columns i and j are both observed. Where all
    entries along an axis are equal, as without gaps, that axis has length 1 and broadcasts.
    """

    pairs: Array  # 1
    early: Array  # early[i]
    late: Array  # late[i]
    products: Array  # late[i] early[j]
    squares: Array  # (late[i] late[j] + early[i] early[j]) / 2

    def plus(self, other: "Totals", weight: float = 1) -> "Totals":
        def add(left: Array, right: Array) -> Array:
            out = np.zeros((max(len(left), len(right)), *np.broadcast_shapes(left.shape[1:], right.shape[1:])))
            out[: len(left)] = left
            out[: len(right)] += weight * right
            return out

        return Totals(**{name: add(mine, getattr(other, name)) for name, mine in vars(self).items()})

    def shifted(self, offset: Array) -> "Totals":
        """Return the totals of the same rows less `offset`."""
        early, late = self.early - self.pairs * offset[:, None], self.late - self.pairs * offset[:, None]
        products = self.products - self.late * offset - transposed(early * offset)
        squares = self.squares - symmetric_part((self.late + early + self.early + late) / 2 * offset)
        return Totals(self.pairs, early, late, products, squares)

    def mean(self) -> Array:
        return diagonals(np.broadcast_to(self.early[0] / self.pairs[0], self.products.shape[1:]))

    def autocovariance(self) -> Array:
        """Return the mean lagged products about the mean, free of the end effect.

        The rows that enter at lag k have a slightly different variance from the whole sample.
        In a persistent series that difference swamps γ(0) - γ(k). Adding it back in proportion
        to the autocorrelation removes it there, and adds no noise where the correlation is gone.
        """
        centred = self.shifted(self.mean())
        gamma = centred.products / centred.pairs
        variance = gamma[0] = symmetric_part(gamma[0])
        shortfall = variance - centred.squares / centred.pairs
        correlation = symmetric_part(gamma + shortfall) @ np.linalg.inv(lift_eigenvalues(variance, 1e-9))
        return gamma + symmetric_part(correlation @ shortfall)


def pair_totals(X: Array, lags: int, origin: Array) -> Totals:
    """Return the totals of X - origin, up to `lags` or the last lag that X has."""
    lags = min(lags, len(X) - 1)
    products, total = lagged_products(X, lags, origin)
    # Lag k leaves out the first k rows as late ones, and the last k as early ones.
    ends = np.zeros((lags + 1, 2, X.shape[1]))
    ends[1:, 0], ends[1:, 1] = X[:lags] - origin, X[::-1][:lags] - origin
    late, early = (total - np.cumsum(ends, axis=0)).swapaxes(0, 1)[..., None]
    squares = symmetric_part(products[0]) - np.cumsum(transposed(ends) @ ends, axis=0) / 2
    pairs = len(X) - np.arange(lags + 1.0)
    return Totals(pairs[:, None, None], early, late, products, squares)
