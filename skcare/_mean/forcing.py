"""The part of the mean that inputs make: m_t = Φ m_{t−1} + C u_t, or dm = (−H m + C u) dt.

An input holds over the span that ends at its label. Inputs count from their average. Where the response starts is
unknown, so one more input pushes in each recording's first stretch alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcare._base import NUDGE, Array, run_varying
from skcare._process import Modes, Structure


class Course(NamedTuple):
    """The inputs of recordings that lie end to end, as stretches over which they are constant."""

    values: Array
    spans: Array  # in steps; whole ones for the AR(1) model
    is_first: Array  # of its recording
    wanted: Array  # the stretches at whose ends the response is asked for

    @classmethod
    def joined(cls, parts: list["Course"]) -> "Course":
        starts = np.cumsum([0, *(len(each.spans) for each in parts[:-1])])
        moved = [each._replace(wanted=each.wanted + start) for each, start in zip(parts, starts, strict=True)]
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def about(self, centre: Array) -> "Course":
        """Return the inputs less their average, and then the one that sets the start."""
        return self._replace(values=np.column_stack([self.values - centre, self.is_first / self.spans]))

    @property
    def shortest_warm_up(self) -> float:
        """The steps from a recording's first input to its first wanted row."""
        elapsed = np.cumsum(self.spans)
        firsts = np.flatnonzero(self.is_first)
        return float(np.min(elapsed[self.wanted[self.wanted.searchsorted(firsts)]] - elapsed[firsts]))

    def by_mode(self, modes: Modes, pushes: Array, continuous: bool) -> Array:
        """Return each mode's response to these pushes. Both run over the stretches, the modes and one more axis."""
        rates = modes.values
        if continuous:
            poles = np.exp(-np.outer(self.spans, rates))
            gains = -np.expm1(-np.outer(self.spans, rates)) / rates
        else:
            poles = np.tile(1 - rates, (len(self.spans), 1))
            gains = np.ones(poles.shape)
        poles[self.is_first] = 0
        return run_varying(gains[:, :, None] * pushes, poles[:, :, None])[self.wanted]

    def response(self, drift: Array, push: Array, continuous: bool) -> Array:
        modes = Modes.of(drift)
        pushes = self.values @ (modes.inverse @ push).T
        return (self.by_mode(modes, pushes[..., None], continuous)[..., 0] @ modes.vectors.T).real

    def unit_responses(self, drift: Array, free: Array, continuous: bool) -> Array:
        """Return the response to a unit of each free entry of C, by entry, wanted row and series."""
        modes = Modes.of(drift)
        by_mode = self.by_mode(modes, self.values[:, None], continuous)
        return np.array([(by_mode[:, :, j] * modes.inverse[:, i] @ modes.vectors.T).real for i, j in np.argwhere(free)])


@dataclass(frozen=True)
class Forcing:
    """It is stored field by field. The parameters are the drift's free entries, and then those of C."""

    names: tuple[str, ...]
    centre: Array  # the inputs' average
    push: Array  # C, per step, and a last column for the start
    free: Array  # its entries that are estimated
    information: Array  # that the response holds of the parameters, beyond what the mean's other terms could explain
    moves_terms: Array  # how a change of each parameter moves those terms' coefficients, by parameter, term and series
    discount: float  # by which the variance of the noise's own estimate of the drift is multiplied
    errors: Array  # changes of the parameters, whose squares add up to their covariance

    def response(self, course: Course, drift: Array, continuous: bool) -> Array:
        return course.about(self.centre).response(drift, self.push, continuous)

    def response_errors(self, course: Course, drift: Array, structure: Structure, continuous: bool) -> Array:
        """Return what each of the `errors` does to the response, to first order; by error, wanted row and series."""
        course = course.about(self.centre)
        here = course.response(drift, self.push, continuous)
        found = []
        for error in NUDGE * self.errors:
            of_drift, of_push = np.split(error, [len(structure.entries)])
            push = self.push.copy()
            push[self.free] += of_push
            found.append(course.response(drift + structure.with_entries(of_drift), push, continuous) - here)
        return np.array(found) / NUDGE
