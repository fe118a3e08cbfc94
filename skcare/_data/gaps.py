"""γ where some rows have only some of the columns.

Pairwise deletion gives each entry all the rows that it can have. But entries that rest on different rows err apart, and
that swamps any combination of the columns that varies far less than they do, such as a spread. Listwise deletion, which
keeps only the complete rows, is free of that fault, but drops the rest. If the first is sound, the two differ by no
more than the rows that the second lacks can explain (Hausman, 1978). So the estimate is

    γ = listwise + w (pairwise − listwise),    w = min(1, allowed / observed squared difference).
"""

import numpy as np

from skcare._base import Array, least_squares, whitening
from skcare._data.pair_sums import PairSums
from skcare._data.settings import ROWS_PER_SERIES

_LAGS = 4  # at which the two are compared
_TOLERANCE = 6  # times the expected squared difference, which is then passed by chance in about 1% of samples


def pairwise_weight(totals: PairSums, from_changes: bool) -> float:
    """Return w. The difference is that of the regression's normal equations, γ(k) − Φ γ(k − 1), in standard units."""
    if totals.complete is None:
        return 1.0
    n = totals.early.shape[1]
    lags = min(_LAGS, totals.complete.reach() - 1)
    if lags < 1 or totals.complete.pairs[1].min() < ROWS_PER_SERIES * n:
        return 1.0
    pairwise, listwise = (each.up_to(lags).autocovariance(from_changes) for each in (totals, totals.complete))
    if listwise[0].diagonal().min() <= 0:
        return 1.0
    phi, variance, residual = least_squares(listwise[0], listwise[1])
    difference = pairwise - listwise
    scores = whitening(residual) @ (difference[1:] - phi @ difference[:-1]) @ whitening(variance).T
    fewest, usual = totals.complete.pairs[1].min(), totals.pairs[1].mean()
    allowed = _TOLERANCE * scores.size * max(1 / fewest - 1 / usual, 0)
    observed = float(np.sum(scores**2))
    return allowed / observed if observed > allowed else 1.0


def blended_autocovariance(totals: PairSums, weight: float, from_changes: bool) -> Array:
    pairwise = totals.autocovariance(from_changes)
    if totals.complete is None or weight == 1:
        return pairwise
    listwise = totals.complete.autocovariance(from_changes)
    return listwise + weight * (pairwise[: len(listwise)] - listwise)
