"""The sample as forecast origins, each with the window before it and the rows that it is to forecast."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skcare._base import Array, Recordings
from skcare._data import SufficientStatistics

_STEPS = (1, 5, 20)
_ROWS_PER_LAG, _FEWEST_ORIGINS, _MOST_ORIGINS = 5, 20, 4000
_SHORTEST_CENTRED = 200  # rows; the mean of a shorter recording gives away too much of its future
_JITTER = 1e-11  # of the variance, so that a series with no noise can be regressed

# The second moments of some combinations of the entries, over the origins at which the listed columns are observed.
Moments = Callable[[list[int], Array], Array]


@dataclass(frozen=True)
class ForecastOrigins:
    """An origin's entries are its window, then a row for each step, all less the mean; and last a 1."""

    window: int
    steps: Array
    counts: Array  # by column
    moments: Moments

    @classmethod
    def of(cls, statistics: SufficientStatistics, window: int) -> "ForecastOrigins | None":
        """A series without gaps has the exact sums. Otherwise the rows that were kept from the ends stand for all."""
        kept = statistics.mean.centred(statistics.kept)
        lengths = statistics.stretches.lengths
        rows = Recordings(kept.values, lengths)
        count = statistics.mean.spans[0] if statistics.is_unbroken else lengths.sum()
        length = count if statistics.is_unbroken else np.median(rows.by_row(lengths))
        window = int(min(window, count / _ROWS_PER_LAG, length / 2, statistics.max_lag - 1))
        if window < 2 or (statistics.mean.is_own and length < _SHORTEST_CENTRED):
            return None
        room = min(count / 8, length / 4, statistics.max_lag - window)
        steps = np.array([step for step in _STEPS if step == 1 or step < room])
        offsets = np.append(np.arange(1 - window, 1), steps)
        if statistics.is_unbroken:
            counts = np.full(kept.values.shape[1], count - window - steps[-1])
            moments = _from_sums(statistics, offsets)
        else:
            counts, moments = _from_rows(rows, offsets, window)
        return cls(window, steps, counts * (counts >= max(_FEWEST_ORIGINS, 3 * window)), moments)


def _from_sums(statistics: SufficientStatistics, offsets: Array) -> Moments:
    means, moments = statistics.window_moments(offsets)
    with_constant = np.block([[moments + _JITTER * np.diag(moments.diagonal()), means[:, None]], [means, 1]])
    return lambda _, combinations: combinations @ with_constant @ combinations.T


def _from_rows(rows: Recordings, offsets: Array, window: int) -> tuple[Array, Moments]:
    """Gaps within a window are bridged. Its last row must be there, or the bridge would show what follows."""
    origins = np.flatnonzero((rows.ages >= window - 1) & (rows.ages + offsets[-1] < rows.by_row(rows.lengths)))
    at = origins[:: 1 + len(origins) // _MOST_ORIGINS, None] + offsets
    missing = np.isnan(rows.values)
    filled = np.nan_to_num(rows.values)
    for column in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        seen = np.flatnonzero(~missing[:, column])
        filled[:, column] = np.interp(np.arange(len(filled)), seen, filled[seen, column])
    entries = np.column_stack([filled[at].reshape(len(at), len(offsets) * filled.shape[1]), np.ones(len(at))])
    is_usable = np.asarray(~missing[at[:, window - 1 :]].any(axis=1))
    jitter = _JITTER * np.append(np.tile(np.mean(filled**2, axis=0), len(offsets)), 0)

    def moments(columns: list[int], combinations: Array) -> Array:
        values = (entries @ combinations.T)[is_usable[:, columns].all(axis=1)]
        return values.T @ values / max(len(values), 1) + combinations * jitter @ combinations.T

    return is_usable.sum(axis=0), moments
