"""The decay from a first row that is no draw from the stationary law, as after a burn-in or a kick."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, Points
from skcare._data.sample import Sample
from skcare._process import Modes

_FADED = 0.02  # of a standard deviation


@dataclass(frozen=True)
class Transient:
    """Φᵗ × excess. Taking it off leaves a stationary series with the same drift and noise."""

    phi: Array  # as the decay shows it
    excess: Array  # of each recording's first row over a typical one
    scale: Array  # the stationary standard deviations
    evidence: Array  # the decay's sums of squares
    noise: Array  # the covariance of a step's shock
    dilution: float  # rows that start at rest tell so many times less than the stationary ones that stand in for them

    def decays(self, rows: Points) -> Array:
        """Return what the start adds to each of these rows, from each recording's first."""
        found = decays_from(self.phi, self.excess, rows)
        return found * (np.abs(found) > _FADED * self.scale).any(axis=1, keepdims=True)

    def outweighs(self, sample: Sample) -> bool:
        """Say whether the decay shows more of some column's drift than the rest of the sample does."""
        return bool((self.evidence > sample.n_rows * sample.gamma[0]).diagonal().any())


def decays_from(phi: Array, starts: Array, rows: Points) -> Array:
    modes = Modes.of(phi)
    powers = np.exp(np.outer(rows.offsets, np.log(modes.values + 1e-300 + 0j)))
    return (rows.by_row(starts @ modes.inverse.T) * powers @ modes.vectors.T).real
