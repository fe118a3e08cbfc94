"""Finding a start that is no draw from the stationary law, and using what its decay shows of the drift."""

from dataclasses import replace

import numpy as np
from scipy import linalg, special

from skcare._base import Array, Points, Recordings, lift_eigenvalues, square_root, unit_scale
from skcare._data import Sample, SampleMean, Settings, SufficientStatistics, Transient, decays_from, weights_of
from skcare._fit.root import Fit
from skcare._process import drift_within

_MANY = 8  # recordings, from which their first rows can be set beside their last
_SUSPECT, _FAR = 2.5, 6  # standard deviations: with the start's own decay counted in, and without
_FEWEST_RELAXATIONS = 4  # over all the recordings; with fewer, a random walk often looks like a decay
_MANY_RELAXATIONS = 30
_MOST_COUPLED = 12
_TRUST = 10  # in the decay as an instrument, which no coloured noise biases, over the values themselves


def transient_of_rows(statistics: SufficientStatistics, settings: Settings) -> Transient | None:
    totals = statistics.totals
    if not totals.counts.all() or totals.reach() < 2 or settings.is_verbatim:
        return None
    edges = statistics.kept.values[statistics.kept.edges] - statistics.mean.levels[statistics.mean.spans > 0]
    variance = totals.squares[0].diagonal() / totals.counts - totals.mean() ** 2
    if not _is_odd_start(edges, variance, totals.counts.min()):
        return None
    return _estimate(statistics.heads, statistics.mean.is_own)


def transient_of_points(points: Points, settings: Settings) -> Transient | None:
    rows = points.filled
    if not rows.counts_and_sums()[0].any(axis=0).all():
        return None
    mean = SampleMean.of(rows, settings.sharing, weights=weights_of(rows))
    rows = mean.centred(rows)
    variance = np.nanvar(rows.values, axis=0)
    if (rows.variances[rows.edges[0]] > variance).any():  # a first value may be far off by its own error alone
        return None
    if not _is_odd_start(rows.values[rows.edges], variance, len(rows.values)):
        return None
    return _estimate(rows, mean.is_own)


def with_decay(fit: Fit, transient: Transient, sample: Sample, settings: Settings) -> Fit:
    """Average the fit's Φ with the decay's by their sums of squares, if the decay says more and the two agree."""
    squares = sample.n_rows * sample.gamma[0]
    weight = transient.evidence @ np.linalg.inv(transient.evidence + squares)
    move = (transient.phi - fit.process.phi) @ weight
    wald = np.trace(np.linalg.solve(transient.noise, move @ squares @ move.T))
    if fit.shrinkage or not (weight.trace() > 0.5 and wald < 2 * special.chdtri(sample.n, 1e-3)):
        return fit
    drift, is_inside = drift_within(fit.process.phi + move, settings.structure, sample.n_rows, settings.continuous)
    return replace(fit, drift=drift, status="solved") if is_inside else fit


def _estimate(heads: Points, is_own: bool) -> Transient | None:
    try:
        return _by_instruments(heads, is_own)
    except np.linalg.LinAlgError:  # a column is constant, or repeats others
        return None


def _by_instruments(heads: Points, is_own: bool) -> Transient | None:
    """Regress the slopes on the levels, with the decay as an instrument.

    `heads` are each recording's first rows, less the mean, and begin with a value.
    """
    n = heads.values.shape[1]
    has_rows = heads.lengths > 0
    gaps = np.diff(heads.times, prepend=0)
    late = heads.successors
    if len(late) < 10 + 2 * min(n, _MOST_COUPLED):
        return None
    pairs = Recordings(late, np.bincount(heads.owners[late], minlength=len(heads)) if is_own else np.array([len(late)]))
    first = np.zeros((len(heads), n))
    first[has_rows] = heads.values[heads.starts[has_rows]]
    gap = gaps[late, None]
    before = heads.values[late - 1]
    slopes = (heads.values[late] - before) / gap
    middles = (heads.values[late] + before) / 2
    mask = 1 if n <= _MOST_COUPLED else np.eye(n)
    decay = np.zeros(heads.values.shape)

    def average(values: Array) -> Array:
        return pairs.sums(values * gap) / pairs.sums(gap).clip(1e-300)

    for _ in range(2):  # the trapezoid rule, which is exact for rows one step apart
        instruments = before + _TRUST * decay[late - 1]
        instruments = (instruments - pairs.by_row(average(instruments))) * gap
        rate = -np.linalg.solve(instruments.T @ middles * mask, instruments.T @ slopes * mask).T
        phi = 2 * np.linalg.inv(np.eye(n) + rate / 2) - np.eye(n)
        slowest = -np.log(np.abs(np.linalg.eigvals(phi)).max().clip(1e-300))
        relaxations = slowest * gap.sum()
        # Each recording must last long enough to decay, unless there are so many that their first rows show it.
        is_brief = slowest * heads.offsets.max() < 0.5 and (is_own or relaxations < _MANY_RELAXATIONS)
        if relaxations < _FEWEST_RELAXATIONS / 2 or is_brief:
            return None
        rest = average(middles) + np.linalg.solve(rate, average(slopes).T).T
        away = np.nan_to_num(first - rest) * has_rows[:, None]
        decay = decays_from(phi, away, heads)
    shocks = (slopes + (middles - (pairs.by_row(rest))) @ rate.T) * np.sqrt(gap) @ (np.eye(n) + phi).T / 2
    noise = lift_eigenvalues(shocks.T @ shocks / len(shocks) * mask, 1e-9)
    scale = unit_scale(noise)  # in mixed units the equation would be ill-conditioned
    units = np.outer(scale, scale)
    variance = units * linalg.solve_discrete_lyapunov(phi * scale / scale[:, None], noise / units)
    count = np.count_nonzero(has_rows)
    if count < _MANY:
        left = np.nanvar(heads.values - decay, axis=0) if not is_own else 0
        far = _FAR * (1 if relaxations > _FEWEST_RELAXATIONS else 3)
        if (away**2 < far**2 * np.maximum(variance.diagonal(), left)).all():
            return None
    elif count > 2 * n:  # typical first rows: the true ones, moved and stretched to the stationary law
        z = away[has_rows] / unit_scale(variance) + 1e-3 * np.random.default_rng(0).standard_normal((count, n))
        z -= z.mean(axis=0)
        away[has_rows] -= z @ np.linalg.inv(square_root(z.T @ z / count)).T @ square_root(variance).T
    dilution = (variance.diagonal() / np.mean(before**2, axis=0)).max() if count >= _MANY and not is_own else 1
    return Transient(
        phi, away * (first == first), unit_scale(variance), decay.T @ decay * mask, noise, max(dilution, 1)
    )


def _is_odd_start(edges: Array, variance: Array, n_rows: float) -> bool:
    """Say whether the recordings' first rows deserve a closer look. `edges` are those and the last, less the mean."""
    first = edges[0]
    if len(first) < _MANY:
        # In a short series the decay is most of the variance.
        return bool((first * first > min(_SUSPECT**2, n_rows / 12) * variance).any())
    # A stationary series looks the same from either end. The log of the ratio has a standard error of 2 / √count.
    counts = np.count_nonzero(~np.isnan(edges), axis=1)  # by end and column
    early, late = np.log(np.nansum(edges**2, axis=1) / counts.clip(1) + 1e-300)
    fewest = counts.min(axis=0)
    differs = np.abs(early - late) > np.maximum(9 / np.sqrt(fewest.clip(1)), 0.3)
    changes = np.nan_to_num(edges[0] ** 2 - edges[1] ** 2)  # in short recordings the two ends go together
    differs |= np.abs(changes.sum(axis=0)) > 4 * np.sqrt(np.sum(changes**2, axis=0))
    return bool((differs & (fewest >= _MANY)).any())
