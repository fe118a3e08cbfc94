"""A start that is no draw from the stationary law, as with a burn-in or trials that begin with a kick or at rest.

The model still holds from the first row on. So taking off the decay of the start's excess over a typical first row
leaves a stationary series with the same noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from skcare._base import Array, Modes, Points, Recordings, lift_eigenvalues, square_root, unit_scale
from skcare._moments.sample import Sample

_MANY = 8  # recordings, from which their first rows can be set beside their last
_SUSPECT, _FAR = 2.5, 6  # standard deviations: with the start's own decay counted in, and without
_FEWEST_RELAXATIONS = 4  # over all the recordings; with fewer, a random walk often looks like a decay
_MOST_COUPLED = 12
_TRUST = 10  # in the decay as an instrument, which no coloured noise biases, over the values themselves
_FADED = 0.02  # of a standard deviation


@dataclass(frozen=True)
class Start:
    phi: Array  # as the decay shows it
    excess: Array  # by recording
    scale: Array  # the stationary standard deviations
    evidence: Array  # the decay's sums of squares
    noise: Array  # the covariance of a step's shock

    @classmethod
    def of(cls, heads: Points, is_own: bool) -> "Start | None":
        try:
            return cls._fitted(heads, is_own)
        except np.linalg.LinAlgError:  # a column is constant, or repeats others
            return None

    @classmethod
    def _fitted(cls, heads: Points, is_own: bool) -> "Start | None":
        """`heads` are each recording's first rows, less the mean, and begin with a value."""
        n, has_rows = heads.values.shape[1], heads.lengths > 0
        gaps, late = np.diff(heads.times, prepend=0), heads.successors
        if len(late) < 10 + 2 * min(n, _MOST_COUPLED):
            return None
        pairs = Recordings(
            late, np.bincount(heads.owners[late], minlength=len(heads)) if is_own else np.array([len(late)])
        )
        first = np.zeros((len(heads), n))
        first[has_rows] = heads.values[heads.starts[has_rows]]
        gap, before = gaps[late, None], heads.values[late - 1]
        slopes, middles = (heads.values[late] - before) / gap, (heads.values[late] + before) / 2
        mask, decay = 1 if n <= _MOST_COUPLED else np.eye(n), np.zeros(heads.values.shape)

        def average(values: Array) -> Array:
            return pairs.sums(values * gap) / pairs.sums(gap).clip(1e-300)

        for _ in range(2):  # the trapezoid rule, which is exact for rows one step apart
            instruments = before + _TRUST * decay[late - 1]
            instruments = (instruments - pairs.by_row(average(instruments))) * gap
            rate = -np.linalg.solve(instruments.T @ middles * mask, instruments.T @ slopes * mask).T
            phi = 2 * np.linalg.inv(np.eye(n) + rate / 2) - np.eye(n)
            slowest = -np.log(np.abs(np.linalg.eigvals(phi)).max().clip(1e-300))
            if (relaxations := slowest * gap.sum()) < _FEWEST_RELAXATIONS / 2 or slowest * heads.offsets.max() < 0.5:
                return None
            rest = average(middles) + np.linalg.solve(rate, average(slopes).T).T
            away = np.nan_to_num(first - rest) * has_rows[:, None]
            decay = _decays(phi, away, heads)
        shocks = (slopes + (middles - (pairs.by_row(rest))) @ rate.T) * np.sqrt(gap) @ (np.eye(n) + phi).T / 2
        noise = lift_eigenvalues(shocks.T @ shocks / len(shocks) * mask, 1e-9)
        variance = linalg.solve_discrete_lyapunov(phi, noise)
        if (count := np.count_nonzero(has_rows)) < _MANY:
            left = np.nanvar(heads.values - decay, axis=0) if not is_own else 0
            far = _FAR * (1 if relaxations > _FEWEST_RELAXATIONS else 3)
            if (away**2 < far**2 * np.maximum(variance.diagonal(), left)).all():
                return None
        elif count > 2 * n:  # typical first rows: the true ones, moved and stretched to the stationary law
            z = away[has_rows] / unit_scale(variance) + 1e-3 * np.random.default_rng(0).standard_normal((count, n))
            z -= z.mean(axis=0)
            away[has_rows] -= z @ np.linalg.inv(square_root(z.T @ z / count)).T @ square_root(variance).T
        return cls(phi, away * (first == first), unit_scale(variance), decay.T @ decay * mask, noise)

    def decays(self, rows: Points) -> Array:
        """Return what the start adds to each of these rows, from each recording's first."""
        found = _decays(self.phi, self.excess, rows)
        return found * (np.abs(found) > _FADED * self.scale).any(axis=1, keepdims=True)

    def outweighs(self, sample: Sample) -> bool:
        """Say whether the decay shows more of some column's drift than the rest of the sample does."""
        return bool((self.evidence > sample.n_rows * sample.gamma[0]).diagonal().any())

    def blended(self, phi: Array, squares: Array) -> Array | None:
        """Weigh a Φ that rests on these sums of squares against the decay's, if that says more and agrees."""
        weight = self.evidence @ np.linalg.inv(self.evidence + squares)
        move = (self.phi - phi) @ weight
        distance = np.trace(np.linalg.solve(self.noise, move @ squares @ move.T))
        return phi + move if weight.trace() > 0.5 and distance < 2 * special.chdtri(len(phi), 1e-3) else None


def is_odd_start(edges: Array, variance: Array, n_rows: float) -> bool:
    """Say whether the recordings' first rows deserve a closer look. `edges` are those and the last, less the mean."""
    first, last = edges
    if len(first) < _MANY:
        # In a short series the decay is most of the variance.
        return bool((first * first > min(_SUSPECT**2, n_rows / 12) * variance).any())
    # A stationary series looks the same from either end. The log of the ratio has a standard error of 2 / √count.
    early, late = (
        np.sum(np.nan_to_num(each) ** 2, axis=0) / np.sum(each == each, axis=0).clip(1) + 1e-300
        for each in (first, last)
    )
    counts = np.minimum(np.sum(first == first, axis=0), np.sum(last == last, axis=0))
    return bool(
        ((np.abs(np.log(early / late)) > np.maximum(9 / np.sqrt(counts.clip(1)), 0.3)) & (counts >= _MANY)).any()
    )


def _decays(phi: Array, starts: Array, rows: Points) -> Array:
    modes = Modes.of(phi)
    powers = np.exp(np.outer(rows.offsets, np.log(modes.values + 1e-300 + 0j)))
    return (rows.by_row(starts @ modes.inverse.T) * powers @ modes.vectors.T).real
