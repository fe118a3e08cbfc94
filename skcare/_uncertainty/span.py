"""Intervals at any level, as the union of what each slice of a profile allows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array
from skcare._likelihood import Explanation
from skcare._model import Model

# An estimated rate is too high by about 4 / T: half from centring, half from its skew. Only the slow end of an
# interval is moved by that, since the fast end errs too seldom as it is.
_CENTRING = 4


@dataclass(frozen=True)
class Span:
    """Bounds that hold at any level: the union of the slices' own."""

    deficits: Array
    low: Array  # by slice, the centre from which the lower bound is measured
    high: Array
    stderr: Array

    def bounds(self, alpha: float) -> tuple[Array, Array]:
        room = special.chdtri(1, alpha) - self.deficits
        kept = room >= 0
        margin = np.sqrt(room[kept]).reshape(-1, *[1] * (self.stderr.ndim - 1)) * self.stderr[kept]
        lower = np.fmin.reduce(self.low[kept] - margin, axis=0, initial=np.inf)
        return lower, np.fmax.reduce(self.high[kept] + margin, axis=0, initial=-np.inf)

    def joined(self, other: "Span") -> "Span":
        return Span(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def mapped(self, function: Callable[[Array], Array]) -> "Span":
        return Span(self.deficits, *map(function, (self.low, self.high, self.stderr)))


class Spans(NamedTuple):
    drift: Span  # per row
    moduli: Span
    shape: Span
    explanations: list[Explanation]  # of the first slices


def rate_shift(model: Model) -> float:
    return _CENTRING * (1 + (model.terms.degree + len(model.terms.breaks)) / 4) / model.n_rows
