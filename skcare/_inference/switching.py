"""A pole for each label, by generalized least squares under each of many colours of noise.

The model is x[t] = c + φ[label of t] x[t − 1] + ε[t]. A colour's filter whitens ε, and the regression is run on the
filtered rows. The colours are averaged by their marginal likelihoods. A measurement error makes ε a moving average,
which is among them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from skcare._base import Array, scaled_inverse
from skcare._inference.draws import even_normals

_TAPS = 200  # of a fractional filter
_SLACK = 0.04  # the prior standard deviation of a colour's departure from its node, which is about half their spacing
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
    found = []
    for fraction, red, echo, odds in [(0.0, 0.0, 0.0, 1.0)] if is_white else _colours():
        if red <= max(pooled, 0):  # a red noise could swap roles with the drift, and is taken to be the faster
            whitened = signal.lfilter([1, -red], [1, echo], _differenced(columns, fraction))
            own = _regressed(whitened, is_used, count, 1e-9 if is_white else _SLACK)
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


def _differenced(columns: Array, fraction: float) -> Array:
    if not fraction:
        return columns
    lags = np.arange(1, _TAPS)
    taps = np.cumprod(np.append(1, (lags - 1 - fraction) / lags))
    return signal.oaconvolve(columns, taps[None], axes=1)[:, : columns.shape[1]]


def _regressed(whitened: Array, is_used: Array, count: int, slack: float) -> _Regression:
    """The errors' own past joins the regressors, under a tight prior, for the colours that lie between the nodes."""
    target, regressors = whitened[0], whitened[1:]
    used = regressors[:, is_used]
    errors = target - scaled_inverse(used @ used.T) @ (used @ target[is_used]) @ regressors
    past = [signal.lfilter([0, 1], [1, -pole], errors) * np.sqrt(1 - pole**2) for pole in (0, 0.8)]
    used = np.vstack([regressors, past])[:, is_used]
    target = target[is_used]

    variance = np.mean(errors[is_used] ** 2)
    ridge = variance * np.append(np.ones(len(regressors)), 2 * [slack**-2])  # a pole's prior has a variance of 1
    squares = used @ used.T + np.diag(ridge)
    inverse = np.linalg.inv(squares)
    coefs = inverse @ (used @ target)
    errors = target - coefs @ used
    log_mass = (
        -(len(target) * np.log(errors @ errors + ridge @ coefs**2) + np.linalg.slogdet(squares / variance)[1]) / 2
    )

    # White's (1980) covariance, since the shocks may be larger under one label than under another.
    covariance = inverse @ ((used * errors**2) @ used.T + variance * np.diag(ridge)) @ inverse
    own = slice(1, 1 + count)
    return _Regression(float(log_mass), coefs[own], covariance[own, own])
