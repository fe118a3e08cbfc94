"""The fields of a noise that are found by search, and the grid that is searched."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from skcare._base import Array

_MOST_FIELDS = 2
_NODES = {1: 49, 2: 25}  # per axis: interpolating a likelihood through them errs by far less than any sample does


@dataclass(frozen=True)
class Axis:
    """A field's range, as equal steps of a coordinate in which the likelihood is smooth."""

    name: str
    low: float
    high: float
    to_value: Callable[[float], float] = float
    to_coordinate: Callable[[Any], Any] = np.asarray

    @classmethod
    def between(cls, name: str, low: float, high: float) -> "Axis":
        if 0 < 10 * low <= high and high > 1:  # it spans a decade and is no fraction, so it is a scale
            return cls(name, float(np.log(low)), float(np.log(high)), np.exp, np.log)
        return cls(name, float(low), float(high))

    def value(self, share: float) -> float:
        """Return the field's value at a share of the way from one end to the other."""
        return float(self.to_value(self.low + share * (self.high - self.low)))

    def share(self, value: Any) -> Array:
        return np.clip((self.to_coordinate(value) - self.low) / (self.high - self.low), 0, 1)


def grid_shares(n_axes: int) -> Array:
    """Return the grid's nodes as shares of each axis, with shape (nodes, ..., nodes, n_axes)."""
    return np.stack(np.meshgrid(*n_axes * [np.linspace(0, 1, _NODES[n_axes])], indexing="ij"), axis=-1)


def check_bounds(bounds: Any, fields: Mapping[str, Any], family: str) -> None:
    if not isinstance(bounds, Mapping):
        raise ValueError(f"{family}.bounds must be a dict such as {{'hurst': (0.1, 0.9)}}; got {bounds!r}.")
    for name, ends in bounds.items():
        if name not in fields or name == "cov":
            raise ValueError(
                f"{family}.bounds names {name!r}, which is not one of its shape fields, "
                f"{[field for field in fields if field not in ('cov', 'bounds')]}. Store it in __init__, or correct "
                "the name. The scale, cov, needs no bounds."
            )
        is_pair = isinstance(ends, tuple | list | np.ndarray) and len(ends) == 2
        if not (is_pair and all(isinstance(end, Real) and np.isfinite(float(end)) for end in ends)):
            raise ValueError(f"{family}.bounds[{name!r}] must be two finite numbers, (low, high); got {ends!r}.")
        if not ends[0] < ends[1]:
            raise ValueError(
                f"{family}.bounds[{name!r}] is reversed or empty: {ends!r}. Put the lower bound first, or give the "
                "field a value to fix it."
            )
    if len(free := [name for name in bounds if fields[name] is None]) > _MOST_FIELDS:
        raise ValueError(
            f"{family} leaves {free} to estimate, but at most {_MOST_FIELDS} can be. Give the rest values."
        )
