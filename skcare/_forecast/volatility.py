"""Shocks like those observed: filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).

A one-step error u, in the model's standard deviations, is √v z. The variance v follows the recent squares, as
v' = 0.01 + 0.93 v + 0.06 u², and z is drawn from the fit's own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from skcare._base import Array, Recordings

# The newest square has the weight that is customary for daily prices. The pull back to 1 is slight, but keeps a spell
# of stale prices from claiming that nothing can happen.
_NEWEST, _PULL = 0.06, 0.01
_KEPT = 1 - _NEWEST - _PULL
_FEWEST_ERRORS = 100
_WILDEST = 5  # of z, in its effect on a path's volatility; or one crash would have to be paid for by calm elsewhere


@dataclass(frozen=True)
class ObservedShocks:
    z: Array  # by row and column; NaN where there was no value

    @classmethod
    def of(cls, errors: Recordings) -> "ObservedShocks":
        fewest = np.count_nonzero(~np.isnan(errors.values), axis=0).min()
        if fewest < _FEWEST_ERRORS:
            raise ValueError(
                f"shocks='observed' needs {_FEWEST_ERRORS} of the fit's one-step errors, but it has kept {fewest}. Fit "
                "more rows, or fewer series that share their rows; or use shocks='gaussian'."
            )
        z = errors.values / np.sqrt(recent_variances(errors)[0])
        return cls(z - np.nanmean(z, axis=0))

    def quantile(self, level: float) -> Array:
        """Beyond the most extreme error, the tail goes on as a normal one does."""
        rarest = 1 / (np.count_nonzero(~np.isnan(self.z), axis=0).min() + 1)
        (seen,), (stretch,) = normal_tail(np.array([level]), rarest)
        return stretch * np.nanquantile(self.z, seen, axis=0, method="weibull")

    def draw(self, variances: Array, count: int, spans: Array, rng: np.random.Generator) -> Array:
        """Return errors by path, step and column, from these variances on. Each row of z comes about equally often.

        `spans` are the steps from each row to the next. Over those that are not drawn, v moves as it does on average.
        """
        z = self.z[~np.isnan(self.z).any(axis=1)]
        squares = (z**2).clip(max=_WILDEST**2)
        size = squares.mean(axis=0).clip(1e-300)  # over 1, since v is itself an estimate
        errors = np.empty((count, len(spans), z.shape[1]))
        for step, span in enumerate(spans):
            variances = 1 / size + (variances - 1 / size) * (1 - _PULL) ** max(span - 1, 0)
            rows = rng.permutation(np.resize(rng.permutation(len(z)), count))
            errors[:, step] = np.sqrt(variances) * z[rows]
            variances = variances * (_KEPT + _NEWEST * squares[rows] / size) + _PULL / size
        return errors


def normal_tail(levels: Array, rarest: float) -> tuple[Array, Array]:
    """Return the nearest levels that a sample can show, and the factors that carry a normal quantile on from there."""
    seen = np.clip(levels, rarest, 1 - rarest)
    is_beyond = seen != levels
    stretch = np.ones(len(levels))
    stretch[is_beyond] = special.ndtri(levels[is_beyond]) / special.ndtri(seen[is_beyond])
    return seen, stretch


def recent_variances(errors: Recordings) -> tuple[Array, Array]:
    """Return v for each row, from the rows before it alone; and for the row after each recording's last."""
    before = np.empty(errors.values.shape)
    after = np.empty((len(errors), errors.values.shape[1]))
    for k, (own, out) in enumerate(zip(errors, Recordings(before, errors.lengths), strict=True)):
        for i, column in enumerate(own.T):
            variances = _variances(column)
            out[:, i] = variances[:-1]
            after[k, i] = variances[-1]
    return before, after


def _variances(errors: Array) -> Array:
    """Return v for each error and for the next. A missing u² is taken as v, its mean, so a spell fades over a gap."""
    kept = _KEPT + _NEWEST * np.isnan(errors)
    added = _PULL + _NEWEST * np.nan_to_num(errors) ** 2
    # From v = 1 on, v' − kept v = added is a system with two bands.
    bands = np.array([np.ones(len(errors) + 1), np.append(-kept, 0)])
    return linalg.solve_banded((1, 0), bands, np.append(1, added), check_finite=False)
