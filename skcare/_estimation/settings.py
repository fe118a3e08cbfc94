"""What a fit is asked to do, in rows."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array
from skcare._noise import NoiseModel


@dataclass(frozen=True)
class Settings:
    continuous: bool
    dt: float = 1.0
    t: int | None = None  # None: choose
    delta: int = 1
    noise: NoiseModel | None = None  # None: choose
    structure: str = "symmetric"
    on_indefinite: str = "repair"
    time_unit: str | None = None  # the unit of dt, if it was given as a duration
    measurement_error: bool | str | Array = False  # True to estimate, "auto" to weigh, or known standard deviations
    group_means: bool = False
    by_index: bool = False  # times come from the index, and dt is their usual step
    shrinkage: float | str | None = None  # an amount, or "auto"

    @property
    def leaves_a_choice(self) -> bool:
        """Whether there may be several explanations, or one that has to be searched for."""
        return self.noise is None or bool(self.noise.axes) or self.measurement_error is True

    @property
    def known_error(self) -> Array | float:
        """The variance of the measurement error, if it is given."""
        return self.measurement_error**2 if isinstance(self.measurement_error, np.ndarray) else 0.0

    @property
    def shrinks(self) -> bool:
        return bool(self.shrinkage)

    @property
    def diagonal(self) -> bool:
        return self.structure == "diagonal"


def lags_needed(settings: Settings) -> int:
    """Return the lag that γ must reach for any fit."""
    noise, delta = settings.noise, settings.delta
    if noise is None:
        return settings.t or delta + 1
    return max(settings.t or noise.shortest_horizon(delta), noise.matrix_lags + 1)


def free_entries(n: int, structure: str) -> list[tuple[int, int]]:
    """Return the positions in the drift that are estimated, each symmetric pair once."""
    if structure == "diagonal":
        return [(i, i) for i in range(n)]
    return [(i, j) for i in range(n) for j in range(i if structure == "symmetric" else 0, n)]
