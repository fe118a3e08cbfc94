"""The posterior of a mode, split among the kinds of noise."""

from typing import NamedTuple

import numpy as np

from skcare._base import Array
from skcare._noise import NoiseModel
from skcare._selection.posterior import Posterior, log_sum
from skcare._selection.prior import Shapes

_LEAST_WEIGHT = 1e-20  # below it the sums are cut off


class Curve(NamedTuple):
    """One likelihood of a mode's pole."""

    weight: float
    log_terms: Array  # log prior(noise) L(φ, noise), by noise and pole
    log_sum: Array  # over the noises

    @classmethod
    def of(cls, weight: float, log_terms: Array) -> "Curve":
        return cls(weight, log_terms, log_sum(log_terms))

    @property
    def shares(self) -> Array:
        """Each noise's share of the sum, by pole."""
        return np.exp(np.maximum(self.log_terms - self.log_sum.astype(self.log_terms.dtype), -60))


class Account(NamedTuple):
    """What one kind of noise says of a mode."""

    mode: int
    noise: NoiseModel  # at its likeliest shape
    weight: float
    z: float  # the mean of artanh φ
    spread: float  # and its standard deviation

    @property
    def rate(self) -> float:
        return float(-np.log(max(np.tanh(abs(self.z)), 1e-9)))


def accounts_of(
    mode: int, posterior: Posterior, curves: list[Curve], peaks: list[NoiseModel], shapes: Shapes | None
) -> list[Account]:
    """The first curve has a term for each of the `peaks`, and the others one for each of the `shapes`.

    At each pole a noise has its share of each curve's sum. So the accounts' weighted mean is the posterior's.
    """
    powers = posterior.masses[:, None] * posterior.z[:, None] ** [0, 1, 2]
    of_peaks, *by_bandwidth = (each.weight * each.shares @ powers for each in curves)
    parts = list(zip(peaks, of_peaks, strict=True))
    if shapes and by_bandwidth:
        of_shapes = np.sum(by_bandwidth, axis=0)
        for members in shapes.kinds:
            likeliest = members[of_shapes[members, 0].argmax()]
            parts.append((shapes.noise(likeliest), of_shapes[members].sum(axis=0)))

    kinds: dict[str, tuple[NoiseModel, Array]] = {}
    for noise, moments in sorted(parts, key=lambda part: -part[1][0]):
        weightiest, total = kinds.get(noise.kind, (noise, np.zeros(3)))
        kinds[noise.kind] = weightiest, total + moments
    accounts = []
    for noise, (weight, first, second) in kinds.values():
        if weight > _LEAST_WEIGHT:
            mean = first / weight
            accounts.append(Account(mode, noise, weight, mean, np.sqrt(max(second / weight - mean**2, 0))))
    return sorted(accounts, key=lambda each: -each.weight)
