"""A pole for each label, by generalized least squares under each of many colours of noise.

The model is x[t] = c + φ[label of t] x[t − 1] + ε[t]. A colour's filter whitens ε, and the regression is run on the
filtered rows. The colours are averaged by their marginal likelihoods. A measurement error makes ε a moving average,
which is among them.

The shocks' size may differ by label. It may then scale the noise or only its innovations, so both are tried. Beside an
error of one size, the colour itself changes with the shocks' size, so that is tried too.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import signal, special, stats

from skcare._base import Array, groups_of, scaled_inverse
from skcare._inference.draws import even_normals

_TAPS = 200  # of a fractional filter
_SLACK = 0.04  # the prior standard deviation of a colour's departure from its node, which is about half their spacing
_BY_SIZE = 0.5  # the same for its change with the log of the shocks' size; an error's echo changes by about so much
_CLEAR = 0.01  # the level at which the labels' shocks are taken to differ in size
_DRAWS = 4096
_LONG_MEMORY = 9  # the log odds that a fraction loses for each unit above zero, as in the posterior of a fit


class Poles(NamedTuple):
    draws: Array  # by draw and label
    statistic: float  # Wald's, against equal poles


class _Regression(NamedTuple):
    log_mass: float
    poles: Array
    covariance: Array


def poles_by_label(x: Array, labels: Array, count: int, is_used: Array, is_white: bool) -> Poles:
    """`labels` number each row from 0 to count − 1, or are −1. Rows that are not used only feed the filters."""
    before = np.append(0, x[:-1])
    columns = np.vstack([x, before * (labels == np.arange(-1, count)[:, None]), np.ones(len(x))]) / x.std()
    pooled = x[1:] @ x[:-1] / (x @ x)
    sizes = _sizes(columns, labels, is_used)
    log_sizes = np.log([sizes, np.roll(sizes, 1)])
    found = []
    for fraction, red, echo, odds in [(0.0, 0.0, 0.0, 1.0)] if is_white else _colours():
        if red > max(pooled, 0):  # a red noise could swap roles with the drift, and is taken to be the faster
            continue
        whiten = partial(_whitened, fraction=fraction, red=red, echo=echo)
        whitened = whiten(columns) / sizes
        ways = [(whitened, log_sizes[:0])]
        if np.ptp(sizes) and not is_white:
            ways += [(whiten(columns / sizes), log_sizes[:0]), (whitened, log_sizes)]
        for rows, modifiers in ways:
            own = _regressed(rows, is_used, count, 1e-9 if is_white else _SLACK, modifiers)
            is_swapped = red > own.poles.max() and red > 0
            found.append(own._replace(log_mass=own.log_mass + np.log(odds) - 1e9 * is_swapped))

    log_masses, means, covariances = map(np.array, zip(*found, strict=True))
    weights = special.softmax(log_masses)
    apart = means - weights @ means
    covariance = np.tensordot(weights, covariances, 1) + apart.T * weights @ apart
    contrasts = np.diff(np.eye(count), axis=0)
    differences = contrasts @ (weights @ means)
    statistic = differences @ scaled_inverse(contrasts @ covariance @ contrasts.T) @ differences

    chosen = weights.cumsum().searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS)
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))[chosen] * even_normals(_DRAWS, 1)
    return Poles(means[chosen] + errors, float(statistic))


def _colours() -> Iterator[tuple[float, float, float, float]]:
    """Yield the d, q and θ of ε = (1 + θL) / ((1 − L)^d (1 − qL)) × white noise, and its prior odds."""
    yield 0, 0, 0, 2
    for fraction in np.linspace(-0.42, 0.42, 12):
        yield fraction, 0, 0, np.exp(-_LONG_MEMORY * max(fraction, 0)) / 6
    for red in np.linspace(0.08, 0.88, 11):
        yield 0, red, 0, 1 / 8
    for echo in np.tanh(np.linspace(-2.2, 1.1, 20)):
        yield 0, 0, echo, 1 / 20
    for echo in (-0.85, -0.7, -0.5, -0.25):  # a measurement error beside a colour
        yield from ((fraction, 0, echo, 1 / 40) for fraction in (-0.3, -0.15))
        yield from ((0, red, echo, 1 / 40) for red in (0.35, 0.65))


def _sizes(columns: Array, labels: Array, is_used: Array) -> Array:
    """Return the size of each row's shock, by its label; or ones, unless Levene's test shows that they differ."""
    target, regressors = columns[0, is_used], columns[1:, is_used].T
    errors = target - regressors @ np.linalg.lstsq(regressors, target)[0]
    by_label = [errors[own] for own in groups_of(labels[is_used])]
    if not stats.levene(*by_label).pvalue < _CLEAR:
        return np.ones(len(labels))
    sizes = np.sqrt(np.bincount(labels[is_used], errors**2) / np.bincount(labels[is_used])).clip(0.01 * errors.std())
    return np.append(sizes / stats.gmean(sizes), 1)[labels]


def _whitened(columns: Array, fraction: float, red: float, echo: float) -> Array:
    if fraction:
        lags = np.arange(1, _TAPS)
        taps = np.cumprod(np.append(1, (lags - 1 - fraction) / lags))
        columns = signal.oaconvolve(columns, taps[None], axes=1)[:, : columns.shape[1]]
    return signal.lfilter([1, -red], [1, echo], columns)


def _regressed(whitened: Array, is_used: Array, count: int, slack: float, modifiers: Array) -> _Regression:
    """The errors' own past joins the regressors, under a tight prior, for the colours that lie between the nodes.

    So does that past times each of the `modifiers`, for a colour that changes with them.
    """
    target, regressors = whitened[0], whitened[1:]
    used = regressors[:, is_used]
    errors = target - scaled_inverse(used @ used.T) @ (used @ target[is_used]) @ regressors
    past = [signal.lfilter([0, 1], [1, -pole], errors) * np.sqrt(1 - pole**2) for pole in (0, 0.8)]
    modified = [each * modifier for each in past for modifier in modifiers]
    used = np.vstack([regressors, *past, *modified])[:, is_used]
    target = target[is_used]

    variance = np.mean(errors[is_used] ** 2)
    prior_sds = np.repeat([1, slack, _BY_SIZE], [len(regressors), len(past), len(modified)])
    ridge = variance / prior_sds**2
    squares = used @ used.T + np.diag(ridge)
    inverse = np.linalg.inv(squares)
    coefs = inverse @ (used @ target)
    errors = target - coefs @ used
    log_volume = np.linalg.slogdet(squares)[1] - np.log(ridge).sum()
    log_mass = -(len(target) * np.log(errors @ errors + ridge @ coefs**2) + log_volume) / 2

    # White's (1980) covariance, since the shocks may be larger under one label than under another.
    covariance = inverse @ ((used * errors**2) @ used.T + variance * np.diag(ridge)) @ inverse
    own = slice(1, 1 + count)
    return _Regression(float(log_mass), coefs[own], covariance[own, own])
