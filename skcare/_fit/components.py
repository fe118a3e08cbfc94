"""The posterior as a mixture: what each kind of noise says of a mode, and how much weight it has."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array
from skcare._fit.posterior import Posterior, log_masses, log_sum
from skcare._fit.prior import NoiseGrid
from skcare._noise import NoiseModel

# By the sign of the Hurst index less 1/2. Only the slope of its spectrum shows at low frequencies.
_SLOW_CHANGES = {-1: "rough noise", 0: "short memory", 1: "long memory"}


class Curve(NamedTuple):
    """One likelihood of a mode's pole."""

    weight: float
    log_terms: Array  # log prior(noise) L(φ, noise), by noise and pole


class Component(NamedTuple):
    mode: int
    source: NoiseModel | str  # at its likeliest shape; or the name of several, on the low frequencies alone
    log_weight: float
    z: float  # the mean of artanh φ
    spread: float  # and its standard deviation

    @property
    def weight(self) -> float:
        return float(np.exp(self.log_weight))

    @property
    def noise(self) -> NoiseModel | None:
        return None if isinstance(self.source, str) else self.source

    @property
    def description(self) -> str:
        return f"{self.source} in the slow changes" if isinstance(self.source, str) else self.source.description

    @property
    def rate(self) -> float:
        return float(-np.log(max(np.tanh(abs(self.z)), 1e-9)))


def components_of(
    mode: int, posterior: Posterior, curves: list[Curve], peaks: list[NoiseModel], shapes: NoiseGrid | None
) -> list[Component]:
    """The first curve has a term for each of the `peaks`, and each bandwidth's has one for each of the `shapes`."""
    joint, *by_bandwidth = (_by_noise(each, posterior) for each in curves)
    parts = [_merged(mode, noise, row[None]) for noise, row in zip(peaks, joint, strict=True)]
    if shapes and by_bandwidth:
        for members in shapes.kinds:
            rows = by_bandwidth[0][members]
            parts.append(_merged(mode, shapes.noise(members[rows[:, 0].argmax()]), rows))
    if shapes and len(by_bandwidth) > 1:
        slopes = np.sign(shapes.hursts - 0.5)
        for slope in np.unique(slopes):
            rows = np.vstack([each[slopes == slope] for each in by_bandwidth[1:]])
            parts.append(_merged(mode, _SLOW_CHANGES[int(slope)], rows))

    kinds: dict[str, list[Component]] = {}
    for part in sorted(parts, key=lambda each: -each.log_weight):
        kinds.setdefault(part.noise.kind if part.noise else part.description, []).append(part)
    components = []
    for alike in kinds.values():
        moments = np.array([(each.log_weight, each.z, each.z**2 + each.spread**2) for each in alike])
        components.append(_merged(mode, alike[0].source, moments))
    return sorted(components, key=lambda each: -each.log_weight)


def _by_noise(curve: Curve, posterior: Posterior) -> Array:
    """Return a row for each noise: the log of its weight, and its means of z and z².

    The posterior's mass at each pole is split by the noises' shares of the curve there. So the components add up to it.
    """
    z = posterior.z
    log_terms = curve.log_terms + (posterior.log_likelihood + log_masses(z) - log_sum(curve.log_terms))
    highest = log_terms.max(axis=1)
    total, first, second = (z ** np.arange(3)[:, None]) @ np.exp(np.maximum(log_terms - highest[:, None], -60)).T
    log_weights = np.log(max(curve.weight, 1e-300)) + special.log_softmax(highest + np.log(total))
    return np.column_stack([log_weights, first / total, second / total])


def _merged(mode: int, source: NoiseModel | str, rows: Array) -> Component:
    log_weight = np.logaddexp.reduce(rows[:, 0])
    first, second = np.exp(rows[:, 0] - log_weight) @ rows[:, 1:]
    return Component(mode, source, float(log_weight), float(first), float(np.sqrt(max(second - first**2, 0))))
