"""What a fit is asked to do, in rows."""

from dataclasses import dataclass

import numpy as np

from skcare._base import Array, Structure
from skcare._noise import NoiseModel


@dataclass(frozen=True)
class Settings:
    continuous: bool
    structure: Structure
    dt: float = 1.0
    t: int | None = None  # None: choose
    delta: int = 1
    noise: NoiseModel | None = None  # None: choose
    on_indefinite: str = "repair"
    time_unit: str | None = None  # the unit of dt, if it was given as a duration
    measurement_error: bool | str | Array = False  # True to estimate, "auto" to weigh, or known standard deviations
    shrinkage: float | str | None = None  # an amount, or "auto"
    group_means: bool = False
    by_index: bool = False  # times come from the index, and dt is their usual step
    by_value: bool = False  # the values cannot be reduced to sums, so they are kept

    @property
    def leaves_a_choice(self) -> bool:
        """Whether there may be several explanations, or one that has to be searched for."""
        return self.noise is None or bool(self.noise.axes) or self.measurement_error is True

    @property
    def known_error(self) -> Array | float:
        """The variance of the measurement error, if it is given."""
        return self.measurement_error**2 if isinstance(self.measurement_error, np.ndarray) else 0.0

    @property
    def unit(self) -> str:
        """What results count time in, if that has a name."""
        return f"{self.time_unit}s" if self.time_unit else "rows" * (self.dt == 1 and not self.by_index)

    @property
    def shrinks(self) -> bool:
        return bool(self.shrinkage)

    @property
    def n_coupled(self) -> int:
        """How many series must have a covariance of full rank, which shrinkage gives to any number."""
        return 1 if self.shrinks else self.structure.width


def lags_needed(settings: Settings) -> int:
    """Return the lag that γ must reach for any fit."""
    noise, delta = settings.noise, settings.delta
    if noise is None:
        return settings.t or delta + 1
    return max(settings.t or noise.shortest_horizon(delta), noise.matrix_lags + 1)
