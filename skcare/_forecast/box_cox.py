"""The scale on which a positive series is forecast (Box and Cox, 1964)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from skcare._base import Array

_HIGHEST = 1e6  # times the level; far quantiles of a log would overflow


@dataclass(frozen=True)
class BoxCox:
    """It takes deviations from the level, and leaves small ones as they are. A power of 1 changes nothing.

    Below the floor `inner` goes on as a straight line, so later values need not be positive. Forecasts always are.
    """

    power: float = 1.0
    level: float = 1.0
    floor: float = 0.0  # as a share of the level

    def inner(self, deviations: Array) -> Array:
        if self.power == 1:
            return deviations
        ratios = 1 + deviations / self.level
        held = np.maximum(ratios, self.floor)
        return self.level * (special.boxcox(held, self.power) + (ratios - held) * self.floor ** (self.power - 1))

    def outer(self, values: Array) -> Array:
        if self.power == 1:
            return values
        lowest, highest = special.boxcox([0, _HIGHEST], self.power)
        return self.level * (special.inv_boxcox(np.clip(values / self.level, lowest, highest), self.power) - 1)

    def log_slopes(self, deviations: Array) -> Array:
        """Return the log of the derivative of `inner`."""
        return (self.power - 1) * np.log(np.maximum(1 + deviations / self.level, self.floor))
