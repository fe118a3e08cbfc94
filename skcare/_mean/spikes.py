"""Values that the next rows do not relax from: the additive outliers of Fox (1972).

After a shock, however large, the series goes on from where the shock left it. After a spike it goes on from where it
was before.
"""

import numpy as np

from skcare._base import Array, Points

_FAR, _BACK = 5, 3.5  # standard deviations: of a spike from its forecast, and of the value after it at most
_CLEARLY = 25  # by which that value's squared error must fall, once the spike is left out
_LONGEST_RUN = 3  # each further value in a run takes as many standard deviations again
_PROBES, _NEIGHBOURS = 4000, 15  # pairs that give the pilot; and values on each side that give the local volatility
_FEWEST_VALUES = 20
_GULF = 6  # a ratio between neighbouring sizes that even Student's t with 3 degrees of freedom leaves once in 200
_STUCK, _OFTEN_RESTS, _LONGEST_REST = 1e-4, 0.1, 9  # a run's chance; a share of the values; and rows, as of holidays
_MOST_WILD, _MOST_MARKED = 0.05, 0.45  # shares of the values: of all sorts, and of those that repeat one number


def beyond_gulf(x: Array) -> Array:
    """Say which values lie many times further out than all the rest, as markers of missing data do.

    They need no next row to show it. A long run counts only if it repeats one number, since otherwise it is a step.
    """
    count = np.count_nonzero(~np.isnan(x))
    sizes = np.nan_to_num(np.abs(x - (np.nanmedian(x) if count else 0)))
    rising = np.sort(sizes[sizes > 0])[_FEWEST_VALUES - 1 :][-int(_MOST_MARKED * count) - 1 :]
    gulfs = np.flatnonzero(rising[1:] > _GULF * rising[:-1])
    rows = np.flatnonzero(sizes > rising[gulfs[0]]) if len(gulfs) else np.zeros(0, int)

    runs = np.cumsum(np.diff(rows, prepend=-2) > 1)
    _, kinds, repeats = np.unique(x[rows], return_inverse=True, return_counts=True)
    is_marker = repeats[kinds] > max(len(rows) / 10, 1)
    is_brief = (np.bincount(runs)[runs] <= _LONGEST_RUN) & (np.sum(~is_marker) <= max(_MOST_WILD * count, 1))
    return np.isin(np.arange(len(x)), rows[is_marker | is_brief])


def repeats(x: Array) -> Array:
    """Say which values repeat the one before, in a run too long for chance, as a stuck sensor's do.

    A series that often rests, as a policy rate does, has none. Nor is a run of zeros one, since it may be a dry spell.
    """
    is_repeat = np.append(False, x[1:] == x[:-1])
    runs = np.cumsum(~is_repeat)
    lengths = np.bincount(runs)
    chance = (np.count_nonzero(lengths > 1) + 1) / (len(lengths) + 1)  # that a new value is repeated
    if chance > _OFTEN_RESTS or len(lengths) < _FEWEST_VALUES:
        return np.zeros(len(x), bool)
    longest = max(np.log(_STUCK / len(lengths)) / np.log(chance) + 1, _LONGEST_REST)
    return is_repeat & (lengths[runs] > longest) & (x != 0)


def spikes_in(points: Points, column: int) -> Array:
    """Return the rows at which this column has one."""
    seen = np.flatnonzero(~np.isnan(points.values[:, column]))
    x = points.values[seen, column]
    if len(x) < _FEWEST_VALUES:
        return seen[:0]
    level, pole, deviation = _pilot(x)
    changes = np.diff(x)
    starts = 1 + np.flatnonzero(np.abs(changes) > (_FAR - 1) * deviation) if deviation else seen[:0]

    # A wild spell, a long gap or a large known error excuses a larger change.
    around = np.abs(changes[(starts[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)).clip(0, len(changes) - 1)])
    usual = np.maximum(deviation, np.quantile(around, 0.7, axis=1) * np.sqrt((1 + pole) / 2))
    gap = np.median(np.diff(points.times[seen[:_PROBES]]))

    found = []
    for length in range(1, _LONGEST_RUN + 1):
        fits = starts + length < len(x)
        at = starts[fits, None] + np.arange(-1, length + 1)  # the value before, the run, and the value after
        rows = seen[at]
        spans = np.diff(points.times[rows]).max(axis=1, initial=0) / gap
        variances = usual[fits] ** 2 * spans.clip(1) + 2 * points.variances[rows, column].max(axis=1, initial=0)
        z = (x[at] - level) / np.sqrt(variances)[:, None]

        decays = pole ** np.arange(length + 2)
        errors = np.abs(z[:, 1:] - z[:, :1] * decays[1:]) / np.sqrt(np.cumsum(decays[:-1] ** 2))
        if_shock = z[:, -1] - pole * z[:, -2]
        is_spike = (errors[:, :-1] > _FAR * length).all(axis=1) & (errors[:, -1] < _BACK)
        is_spike &= if_shock**2 - errors[:, -1] ** 2 > _CLEARLY
        is_spike &= np.equal(*points.ends.searchsorted(rows[:, [0, -1]].T, "right"))  # within one recording
        found.append(rows[is_spike, 1:-1].ravel())
    return np.unique(np.concatenate(found))


def _pilot(x: Array) -> tuple[float, float, float]:
    """Return the level, the pole and the shocks' standard deviation of an AR(1) that a few spikes do not move."""
    late = np.arange(1, len(x), len(x) // _PROBES + 1)
    before, after = x[late - 1], x[late]
    sizes = np.abs(after - before)
    is_ordinary = sizes <= 3 * np.quantile(sizes, 0.8)
    level = float(np.mean(after[is_ordinary]))
    before, after = before - level, after - level
    products = np.array([before * after, (before**2 + after**2) / 2])[:, is_ordinary].sum(axis=1)
    pole = float(products[0] / (products[1] + 1e-300))
    return level, pole, float(np.quantile(np.abs(after - pole * before), 0.8) / 1.28)
