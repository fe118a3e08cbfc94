"""Whether the half-life grows or shrinks with time."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcare._base import Array, Points, probability
from skcare._data import Settings, SufficientStatistics, TooFewRowsError, lags_to_keep
from skcare._diagnostics.one_mode import projected, weights_of_mode
from skcare._diagnostics.results import SlowingTestResult
from skcare._estimators import centred, fitted_model, read, state_of
from skcare._fit import estimation_of
from skcare._posterior import PolePosterior, log_pole_prior
from skcare._process import Structure
from skcare._tables import Table

_WINDOWS = 4  # more would follow a bend better, but each must tell its own noise from its drift
_FEWEST_VALUES = 30  # in a window
_LOG_RATIOS = np.linspace(-6, 6, 601)  # beyond a ratio of 400, the interval is taken to have no end
_MIDDLES = 400  # half-lives that are tried at the middle of the sample


def slowing_test(
    estimator: Any,
    X: Any,
    alpha: float = 0.05,
    *,
    mode: int = 0,
    groups: Any = None,
    errors: Any = None,
    exog: Any = None,
) -> SlowingTestResult:
    """Test that the half-life is the same at the end of the sample as at its start.

    A rolling autocorrelation also rises when only the noise reddens. Here the rows are cut into four windows, each with
    a noise and a measurement error of its own, and their likelihoods are multiplied along a straight line in the log of
    the half-life. The test is two-sided, so read the direction from ``ratio``.

    Parameters
    ----------
    estimator : fitted estimator
        It gives the mean and the modes. With a family of noise named, each window has that family.
    X : array-like of shape (n_samples, n)
        The series. Recordings are cut by their labels, or else by the time since each began.
    alpha : float, default=0.05
        One minus the confidence level of the intervals.
    mode : int, default=0
        The mode's place in ``half_lives_``.
    groups, errors, exog : array-like, optional
        As in ``fit``.

    Returns
    -------
    SlowingTestResult

    Examples
    --------
    >>> import numpy as np
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import slowing_test
    >>> from skcare.simulate import simulate_ar1
    >>> X = np.vstack([simulate_ar1(2000, phi, random_state=0) for phi in (0.7, 0.95)])
    >>> found = slowing_test(RiccatiAR1Estimator().fit(X), X)
    >>> found.pvalue < 0.05, found.lower > 1
    (True, True)
    """
    levels = np.array([probability(alpha, "alpha") / 2, 0.5, 1 - alpha / 2])
    weights = weights_of_mode(estimator, mode)
    fitted = state_of(estimator)
    table = read(fitted, X, groups, errors, exog)
    points = projected(centred(fitted, table).points, weights)
    settings = _of_one_series(fitted_model(estimator).settings, weights, points)

    # The windows hold equally many values, so that a sparse stretch does not leave one empty.
    times = _common_times(table, points)
    seen = times[points.is_filled]
    windows = np.searchsorted(np.quantile(seen, np.arange(1, _WINDOWS) / _WINDOWS), times) if len(seen) else 0 * times
    masks = [points.is_filled & (windows == k) for k in range(_WINDOWS)]
    members = [np.flatnonzero(mask) for mask in masks]
    if min(map(len, members)) < _FEWEST_VALUES:
        raise ValueError(
            f"The sample is too short to cut: each of {_WINDOWS} windows needs {_FEWEST_VALUES} values, and one has "
            f"{min(map(len, members))}. Add rows."
        )
    posteriors = [_posterior(points.where(mask), settings) for mask in masks]
    places = np.array([(times[rows].mean() - seen.min()) / np.ptp(seen) for rows in members])

    below = _posterior_of_ratio(posteriors, places, len(seen))
    lower, ratio, upper = np.exp(np.interp(levels, below, _LOG_RATIOS))
    pvalue = float(np.clip(2 * min(below[len(below) // 2], 1 - below[len(below) // 2]), 1e-16, 1))
    reach = np.exp(0.8 * _LOG_RATIOS[-1])

    middles = [rows[np.argsort(times[rows], kind="stable")[len(rows) // 2]] for rows in members]
    index = pd.Index(points.ages[middles]) if table.times is None else table.times[middles]
    half_lives = [_half_lives(each.quantiles(levels), len(seen)) * settings.dt for each in posteriors]
    by_window = pd.DataFrame(half_lives, index, ["lower", "half_life", "upper"])[["half_life", "lower", "upper"]]
    by_window.attrs["counted_in"] = fitted.time_unit.counted
    bounds = float(lower * (lower > 1 / reach)), float(upper if upper < reach else np.inf)
    return SlowingTestResult(float(special.chdtri(1, pvalue)), 1, pvalue, float(ratio), *bounds, by_window)


def _of_one_series(settings: Settings, weights: Array, points: Points) -> Settings:
    """A noise with a given scale or matrix says nothing of one mode in one window, so that is left open."""
    noise = settings.noise
    if noise and (noise.fixes_variance or noise.matrix_lags or noise.is_per_column):
        noise = None
    error = settings.measurement_error
    if isinstance(error, np.ndarray):
        error = np.sqrt(error**2 @ weights[:, None] ** 2)
    return Settings(
        settings.continuous,
        Structure.named("symmetric", 1),
        settings.dt,
        noise=noise and noise.for_series(1),
        measurement_error=error,
        group_means=settings.group_means,
        by_index=settings.by_index,
        by_value=not points.are_rows,
    )


def _common_times(table: Table, points: Points) -> Array:
    if table.times is None or len(points) == 1:
        return points.offsets
    return np.unique(table.times.to_numpy(), return_inverse=True)[1] * 1.0


def _posterior(points: Points, settings: Settings) -> PolePosterior:
    points = points.chosen(points.lengths > 0)
    lags = lags_to_keep(1, settings)
    kept = points if settings.by_value else SufficientStatistics.of(points.as_rows(), lags, settings.sharing)
    estimation = estimation_of(kept, settings, None)
    try:
        estimation.require_enough(["the mode"])
    except TooFewRowsError as error:
        raise ValueError(f"The sample is too short to cut into {_WINDOWS} windows. In one of them: {error}") from None
    return estimation.posterior.by_mode[0]


def _posterior_of_ratio(posteriors: list[PolePosterior], places: Array, count: int) -> Array:
    """Return the probability below each of the log ratios. The middle half-life has the prior of any pole."""
    z = np.linspace(0.01, np.arctanh(0.5 ** (1 / count)), _MIDDLES)[:, None]
    log_rates = np.log(-np.log(np.tanh(z)))
    log_masses = log_pole_prior(z)
    for posterior, place in zip(posteriors, places, strict=True):
        poles = np.exp(-np.exp(log_rates - _LOG_RATIOS * (place - 0.5)))
        log_masses = log_masses + np.interp(np.arctanh(poles), posterior.z, posterior.log_likelihood)
    masses = special.softmax(log_masses).sum(axis=0)
    return masses.cumsum() - masses / 2


def _half_lives(poles: Array, count: int) -> Array:
    """One that outlasts the whole sample counts as endless."""
    found = np.log(0.5) / np.log(poles.clip(1e-300))
    return np.where(found < count, found, np.inf)
