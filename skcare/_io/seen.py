"""All that is kept of the rows that a fit has seen."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings
from skcare._clock import Clock, Grid
from skcare._moments import Moments, Points, Pool


@dataclass(frozen=True)
class Seen:
    LISTED: ClassVar[Any] = ...  # stands for the id of a list's item, which no later label can match

    moments: Moments | Pool | Points
    clock: Clock | None
    # Of a pool's recordings: their labels, None for rows that had none; the labels' names; each one's last key.
    ids: list[Any] = field(default_factory=list)
    id_names: list[Any] | None = None
    ends: Array = field(default_factory=lambda: np.zeros(0, int))

    def positions_of(self, ids: list[Any]) -> Array:
        """Return where each label is among the recordings, or -1."""
        return np.array([self._positions.get(label, -1) for label in ids], int)

    @property
    def recent(self) -> Recordings:
        if isinstance(self.moments, Points):
            return self.moments.recordings
        return self.moments.tails if isinstance(self.moments, Pool) else Recordings.one(self.moments.tail)

    @property
    def lengths(self) -> Array:
        return self.moments.counts.max(keepdims=True) if isinstance(self.moments, Moments) else self.moments.lengths

    @property
    def means(self) -> Array:
        return self.moments.mean[None] if isinstance(self.moments, Moments) else self.moments.means

    @property
    def end(self) -> tuple[Grid, Array] | None:
        """The grid and each recording's last key, from which the labels go on."""
        return (self.clock.grid, self.ends if self.ids else np.array([self.clock.last])) if self.clock else None

    @property
    def index(self) -> pd.Index:
        """The recordings' labels, with positions for those that have none."""
        index = pd.Index([k if label is None or label is self.LISTED else label for k, label in enumerate(self.ids)])
        return index.set_names(self.id_names) if len(self.id_names or ()) == index.nlevels else index

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.ids)}
