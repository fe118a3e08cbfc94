"""Values that cannot be reduced to sums: at uneven times, or each with an error of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcare._base import Array, Recordings


@dataclass(frozen=True)
class Points:
    """Recordings that lie end to end. Times are in steps, each recording's from an origin of its own."""

    times: Array
    values: Array
    variances: Array  # of each value's known error
    lengths: Array
    own_means: bool = False
    on_grid: bool = False  # the times are whole rows, as a discrete model or a moving average needs

    @cached_property
    def recordings(self) -> Recordings:
        return Recordings(self.values, self.lengths)

    @property
    def counts(self) -> Array:
        return np.count_nonzero(~np.isnan(self.values), axis=0)

    @property
    def spans(self) -> Array:
        return self.times[self.recordings.ends - 1] - self.times[self.recordings.starts] + 1

    @property
    def mean(self) -> Array:
        return np.nansum(self.weights * self.values, axis=0) / self.weights.sum(axis=0)

    @property
    def means(self) -> Array:
        """Each recording's own; the common one where it has no value."""
        sums, weights = (
            self.recordings.sums(each) for each in (self.weights * np.nan_to_num(self.values), self.weights)
        )
        return np.where(weights > 0, sums / weights.clip(1e-300), self.mean)

    @property
    def centred(self) -> Array:
        return self.recordings.less(self.means if self.own_means else self.mean).values

    @property
    def typical_variances(self) -> Array:
        return np.nanmedian(np.where(np.isnan(self.values), np.nan, self.variances), axis=0)

    @cached_property
    def weights(self) -> Array:
        """A value whose error exceeds the series' own spread counts for little."""
        observed = ~np.isnan(self.values)
        if not self.variances.any():
            return observed.astype(float)
        spread = np.nanmedian((self.values - np.nanmedian(self.values, axis=0)) ** 2, axis=0) / 0.455  # as if Gaussian
        spread = np.maximum(spread, self.typical_variances).clip(1e-300)
        return observed * spread / (spread + self.variances)


def blank_points(times: Array, n: int) -> Points:
    """Return one recording of zeros, to stand for the cells that a path should fill."""
    on_grid = bool(np.allclose(times, np.arange(len(times)), rtol=1e-9, atol=0))
    return Points(
        times.round() if on_grid else times,
        np.zeros((len(times), n)),
        np.zeros((len(times), n)),
        np.array([len(times)]),
        False,
        on_grid,
    )
