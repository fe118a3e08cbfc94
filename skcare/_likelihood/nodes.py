"""A family of noises at the nodes of its grid. Samples of every length share one such table."""

from collections import defaultdict
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from skcare._base import Array, remembered
from skcare._noise import NoiseModel, grid_shares

MOST_LAGS = 1023

_known: dict[int, dict[Any, "ShapeGrid"]] = defaultdict(dict)  # apart by the number of axes, since two take much room


class ShapeGrid(NamedTuple):
    grid: tuple[int, ...]
    noises: list[NoiseModel]
    autocovariances: Array  # of the increments, by node and lag; NaN where a user's bounds go too far

    @classmethod
    def of(cls, family: NoiseModel) -> "ShapeGrid":
        count = len(family.axes)
        shares = grid_shares(count)

        def tabulated() -> ShapeGrid:
            noises = [family.at(each) for each in shares.reshape(-1, count)]
            table = np.full((len(noises), MOST_LAGS + 1), np.nan)
            for row, noise in zip(table, noises, strict=True):
                with np.errstate(all="ignore"), suppress(ArithmeticError):
                    row[:] = noise.scalar_autocovariance(MOST_LAGS)[:, 0]
            return cls(shares.shape[:-1], noises, table)

        return remembered(_known[count], family.fingerprint, tabulated, shares[..., 0].size * MOST_LAGS)

    def growth(self, span: float) -> Array:
        """Return each node's v at this span, with the factor that its autocovariances have."""
        found = np.full(len(self.noises), np.nan)
        for k, noise in enumerate(self.noises):
            with np.errstate(all="ignore"), suppress(ArithmeticError):
                found[k] = noise.growth(np.array([span]))[0]
        return found
