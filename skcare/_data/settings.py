"""What a fit is asked to do, in rows."""

from dataclasses import dataclass, replace

import numpy as np

from skcare._base import Array, most_lags
from skcare._data.sample import MAX_FILTER_ORDER
from skcare._data.sample_mean import Sharing
from skcare._noise import NoiseModel
from skcare._process import Structure

ROWS_PER_SERIES = 10  # with fewer, an unrestricted drift is mostly noise
FEWEST_LAGS_WEIGHED = 3  # with two, every family of noises fits exactly
_MOST_LAGS, _FEWEST_LAGS = 1024, 32
_LAG_BUDGET = 2**18  # numbers in γ


class TooFewRowsError(ValueError):
    """More rows would make a fit possible."""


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

    may_loosen: bool = False  # the drift is symmetric only if the data allow that

    # What a forecast may add to the fit.
    may_trend: bool = True
    calendar: tuple[float, ...] = ()  # the periods that it may try
    box_cox: bool = False
    has_named_terms: bool = True  # which it must keep as they were fitted

    start: str = "mean"  # where rows with no known past are taken to come from
    groups: Array | None = None  # by recording, the position of the first one in its group, if any has several

    @property
    def sharing(self) -> Sharing:
        return self.groups if self.group_means and self.groups is not None else self.group_means

    @property
    def white(self) -> NoiseModel:
        return NoiseModel.of("white", len(self.structure.free), self.dt, self.continuous)

    @property
    def quick(self) -> "Settings":
        """Those of a pilot fit, which takes the noise as white and does not fail for want of a stationary root."""
        return replace(self, noise=self.white, t=None, delta=1, measurement_error=False, on_indefinite="repair")

    @property
    def leaves_a_choice(self) -> bool:
        """Whether the posterior must choose the noise's family, its shape or its error."""
        return self.noise is None or bool(self.noise.axes) or self.measurement_error is True

    @property
    def is_white(self) -> bool:
        """Whether the noise was given as white."""
        return self.noise is not None and self.noise.memory == 0

    @property
    def is_verbatim(self) -> bool:
        """Whether the noise is a bare v(t), which asks for the paper's estimator with no correction."""
        return self.noise is not None and self.noise.is_verbatim

    @property
    def known_error(self) -> Array | float:
        """The variance of the measurement error, if it is given."""
        return self.measurement_error**2 if isinstance(self.measurement_error, np.ndarray) else 0.0

    @property
    def unit(self) -> str:
        """What results count time in, if that has a name."""
        if self.time_unit:
            return f"{self.time_unit}s"
        return "rows" if self.dt == 1 and not self.by_index else ""

    @property
    def shrinks(self) -> bool:
        return bool(self.shrinkage)

    @property
    def n_coupled(self) -> int:
        """How many series must have a covariance of full rank, which shrinkage gives to any number."""
        return 1 if self.shrinks else self.structure.width


def lags_needed(settings: Settings) -> int:
    """Return the lag that γ must reach for any fit."""
    noise = settings.noise
    delta = settings.delta
    if noise is None:
        return settings.t or delta + 1
    return max(settings.t or noise.shortest_horizon(delta), noise.matrix_lags + 1)


def lags_to_keep(n: int, settings: Settings) -> int:
    """Return the last lag to accumulate. It ignores the number of rows, so that a stream can be fitted."""
    wanted = min(max(_LAG_BUDGET // n**2, _FEWEST_LAGS), _MOST_LAGS)
    wanted = max(wanted, 4 * lags_needed(settings)) if settings.t is None else min(wanted, MAX_FILTER_ORDER + 2)
    return int(max(most_lags(n, wanted), lags_needed(settings)))
