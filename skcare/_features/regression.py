"""Every recording's drift under white noise, all at once: least squares, less its bias."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skcare._base import Array, Points, Recordings, diagonals, groups_of, in_blocks, symmetric_part, transposed
from skcare._features.estimates import OwnEstimates
from skcare._noise import Variogram
from skcare._process import Process, Structure, draw_recordings, kept_within

_SPARE_PAIRS = 4  # beyond the coefficients; with fewer, the error's own estimate is worthless
_SIMULATED, _MOST_VALUES = 4000, 500_000  # recordings, which give a variance to 2%; and a fraction of a second's work
_COLLINEAR = 1e-10  # the least eigenvalue of the regressors' correlations


def by_regression(X: Points, members: Array, structure: Structure, continuous: bool) -> OwnEstimates:
    """`members` numbers each recording's group from 0. A group has one mean, and no pair spans two recordings."""
    count = members.max() + 1
    n = X.values.shape[1]
    phi, variances = np.full((2, count, n, n), np.nan)
    rows, noise_std, noise_correlation = np.full((3, count, n), np.nan)
    X = X.chosen(np.argsort(members, kind="stable"))
    is_next = (X.ages > 0) & (np.diff(X.times, prepend=0) == 1)
    by_group = Recordings(X.values, np.bincount(np.sort(members), X.lengths).astype(int))

    for block in in_blocks(np.arange(count), int(by_group.lengths.mean() + n) * n + 1):
        own = by_group.chosen(block)
        follows = Recordings(is_next, by_group.lengths).chosen(block).values
        for targets, regressors in _equations(structure):
            found = _regressed(own, follows, targets, regressors, structure, continuous)
            phi[np.ix_(block, targets, regressors)] = found.phi
            variances[np.ix_(block, targets, regressors)] = found.variances
            for by_column, values in zip((rows, noise_std, noise_correlation), found[2:], strict=True):
                by_column[np.ix_(block, targets)] = values
    return OwnEstimates(phi, variances, rows, noise_std, noise_correlation)


def error_factors(X: Points, members: Array, structure: Structure, phi: Array) -> Array:
    """Return how many times the true variance of each estimate exceeds the one that its regression claims.

    In a short or a slow recording that is far from 1, and would pass for a spread. So recordings like these, with their
    gaps, are simulated from the one typical Φ. Where they are too long for enough of them, the factor is near 1.
    """
    n = len(phi)
    groups = groups_of(members)
    count = min(_SIMULATED, _MOST_VALUES * len(groups) // (int(X.offsets[X.ends - 1].sum() + len(X)) * n))
    if count < _SIMULATED // 8:
        return np.ones((n, n))
    chosen = [groups[k] for k in np.linspace(0, len(groups), count, endpoint=False).astype(int)]
    like = X.chosen(np.concatenate(chosen)).as_rows()
    drift = kept_within(np.eye(n) - phi, structure.free, len(X.values), False)[0]
    process = Process(drift, False, Variogram.short_memory(np.eye(n)[None]))
    paths = draw_recordings(process, like.lengths, np.random.default_rng(0))
    paths.values[np.isnan(like.values)] = np.nan
    found = by_regression(Points.of(paths), np.arange(count).repeat(list(map(len, chosen))), structure, False)

    # The weights are about those that the spread is estimated with.
    weights = np.where(np.isnan(found.phi), 0, found.rows[:, :, None] ** 2)
    estimates, claimed = (np.where(weights > 0, each, 0) for each in (found.phi, found.variances))
    centre = np.sum(weights * estimates, axis=0) / weights.sum(axis=0).clip(1e-300)
    actual, claimed = (np.sum(weights * each, axis=0) for each in ((estimates - centre) ** 2, claimed))
    return np.where(claimed > 0, actual / claimed.clip(1e-300), 1)


def _equations(structure: Structure) -> Iterator[tuple[Array, Array]]:
    """Yield the series that share their regressors, and those."""
    for targets in groups_of(structure.free):
        yield targets, np.flatnonzero(structure.free[targets[0]])


def _regressed(
    X: Recordings, follows: Array, targets: Array, regressors: Array, structure: Structure, continuous: bool
) -> OwnEstimates:
    """Regress these columns on those of the row before, within each recording."""
    now = X.values[:, targets]
    before = np.roll(X.values[:, regressors], 1, axis=0)
    is_pair = follows & ~np.isnan(now).any(axis=1) & ~np.isnan(before).any(axis=1)
    is_chained = (is_pair & np.roll(is_pair, 1))[is_pair]
    pairs = Recordings(is_chained, X.sums(is_pair).astype(int))
    counts = pairs.lengths.clip(1)[:, None, None]
    now, before = (_centred(replace(pairs, values=each[is_pair].astype(float))) for each in (now, before))

    inverse, is_shown = _inverted(_products(pairs, before, before))
    plain = _products(pairs, now, before) @ inverse
    residuals = now - _applied(plain, pairs, before)
    covariance = _products(pairs, residuals, residuals) / (counts - len(regressors) - 1).clip(1)
    variances = diagonals(covariance)[:, :, None] * diagonals(inverse)[:, None, :]
    is_own = np.equal.outer(targets, regressors)
    chained = pairs.sums(is_chained)[:, None, None] / counts
    phi, gain = _less_bias(plain, is_own, chained / counts)
    variances *= gain**2

    is_known = (pairs.sums(now**2) > 0)[:, :, None] & is_shown[:, None, :]
    is_known &= counts >= len(regressors) + _SPARE_PAIRS
    if structure.is_tied and len(targets) > 1:
        with_mirror = covariance * inverse * gain * transposed(gain)
        phi, variances = _symmetric(phi, variances, with_mirror)
        is_known &= transposed(is_known)

    squares = pairs.sums(residuals**2).clip(1e-300)
    neighbours = pairs.sums(residuals * np.roll(residuals, 1, axis=0) * is_chained[:, None])
    correlation = (neighbours / squares / chained[:, 0].clip(1e-300)).clip(-1, 1)
    std = np.sqrt(diagonals(covariance))
    if continuous:  # the shock of a row is what is left of the noise after part of a row's decay
        pole = (phi * is_own).sum(axis=2).clip(np.exp(-6), 1 - 1e-9)
        std *= np.sqrt(-2 * np.log(pole) / (1 - pole**2))
    is_measured = (counts[:, 0] >= len(regressors) + _SPARE_PAIRS) * np.ones(len(targets), bool)
    return OwnEstimates(
        np.where(is_known, phi, np.nan),
        variances,
        counts[:, 0] * np.ones(len(targets)),
        np.where(is_measured, std, np.nan),
        np.where(is_measured & (std > 0) & (chained[:, 0] > 0), correlation, np.nan),
    )


def _symmetric(phi: Array, variances: Array, with_mirror: Array) -> tuple[Array, Array]:
    """Return the mean of each entry and its mirror image, and its variance. `with_mirror` is their covariance.

    The two estimate one number. Their errors differ by the square of the ratio of the columns' units, so each is
    weighted by its precision.
    """
    weights = transposed(variances) / (variances + transposed(variances)).clip(1e-300)
    mean = 2 * symmetric_part(weights * phi)
    variance = 2 * symmetric_part(weights**2 * variances) + 2 * weights * transposed(weights) * with_mirror
    return mean, variance


def _less_bias(plain: Array, is_own: Array, share: Array) -> tuple[Array, Array]:
    """Return Φ less the bias of least squares, and how much each entry's error grows by that.

    Over T rows one series has the bias −(1 + 3φ) / T (Kendall, 1954). Each further regressor adds about −φ / T for its
    own φ, and a coupling is too small by 2 / T of itself. Only pairs that follow one another cause it, so `share` is
    their share over T.
    """
    poles = (plain * is_own).sum(axis=2, keepdims=True).clip(-1, 1)
    bias = -share * (2 * plain.clip(-1, 1) + is_own * (1 + is_own.shape[1] * poles))
    slope = share * (2 + is_own * is_own.shape[1])
    gain = 1 / (1 - slope.clip(max=0.5))  # since the bias depends on the true Φ, and not on its estimate
    return plain - gain * bias, gain


def _centred(X: Recordings) -> Array:
    """Taking off the first value beforehand leaves a constant column exactly zero."""
    if not len(X.values):
        return X.values
    X = X.less(X.values[X.starts.clip(max=len(X.values) - 1)])
    return X.less(X.sums(X.values) / X.lengths.clip(1)[:, None]).values


def _products(pairs: Recordings, left: Array, right: Array) -> Array:
    """Return the sum of the rows' outer products, by recording."""
    return np.stack([pairs.sums(column[:, None] * right) for column in left.T], axis=1)


def _applied(matrices: Array, pairs: Recordings, rows: Array) -> Array:
    """Multiply each row by its own recording's matrix."""
    return np.column_stack([np.sum(pairs.by_row(own) * rows, axis=1) for own in matrices.swapaxes(0, 1)])


def _inverted(squares: Array) -> tuple[Array, Array]:
    """Return the inverses, and which regressors have an effect that can be told: they vary, and not as others do."""
    scale = np.sqrt(diagonals(squares))
    scale = np.where(scale > 0, scale, np.inf)
    units = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(squares / units)
    is_null = (values < _COLLINEAR)[:, None, :]
    inverse = (vectors / np.where(is_null, np.inf, values[:, None, :])) @ transposed(vectors)
    return inverse / units, np.sum(vectors**2 * is_null, axis=2) < 1e-6
