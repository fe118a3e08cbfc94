"""Where rows lie in the time of a moving mean, if no labels tell: where they fit it best."""

import numpy as np
from scipy import signal

from skcare._base import Array, Recordings
from skcare._estimators.fitted import Fitted

# Rows that follow the fit are by far the commonest, and then a new sample that starts as the fit's did.
_FOLLOWS, _STARTS_ANEW = 0.6, 0.2
_FORGIVEN = 1 / 3  # of the squares of rows that follow, as far as their level is off: a trend that is carried on errs


def likeliest_times(fitted: Fitted, rows: Recordings, exog: Array | None) -> Array:
    """Slide each recording along the mean, from before the fit to well after it. What is left counts as an AR(1)."""
    model = fitted.model
    end = following_time(fitted)
    if exog is not None:
        rows = Recordings(
            rows.values - _mean_at(fitted, np.zeros(len(exog)), exog) + _mean_at(fitted, [0]), rows.lengths
        )
    longest = int(rows.lengths.max())
    reach = end + longest
    means = _mean_at(fitted, np.arange(-reach, 2 * reach + longest)) + model.mean.overall

    variance, lagged = (each.diagonal() for each in model.process.autocovariance(1))
    poles = lagged / variance
    deviations = np.sqrt(variance * (1 - poles**2)).clip(1e-150)

    def whitened(values: Array) -> Array:
        return (values[1:] - poles * values[:-1]) / deviations

    log_prior = np.full(3 * reach, np.log((1 - _FOLLOWS - _STARTS_ANEW) / (3 * reach)))
    log_prior[[reach + end, reach]] = np.log([_FOLLOWS, _STARTS_ANEW])
    expected = whitened(means - model.mean.overall)
    starts = []
    for own in rows:
        squares = np.nansum((own[0] - means[: 3 * reach]) ** 2 / variance, axis=1)
        for x, mean in zip(whitened(own - model.mean.overall).T, expected.T, strict=True) if len(own) > 1 else ():
            of_mean = signal.correlate(mean**2, 1.0 * ~np.isnan(x), "valid")
            squares += (np.nansum(x**2) + of_mean - 2 * signal.correlate(mean, np.nan_to_num(x), "valid"))[: 3 * reach]
        misses = whitened(own - means[reach + end :][: len(own)])
        of_level = np.sum(np.nansum(misses, axis=0) ** 2) / len(own) + np.nansum(
            (own[0] - means[reach + end]) ** 2 / variance
        )
        squares[reach + end] -= min(of_level, _FORGIVEN * squares[reach + end])
        starts.append(np.argmax(log_prior - squares / 2) - reach)
    return rows.by_row(np.array(starts, float)) + rows.ages


def following_time(fitted: Fitted) -> int:
    """Return the time of the row after the fitted ones."""
    assert fitted.training.rows
    return round(fitted.timeline.times(fitted.training.rows.keys).max()) + 1


def _mean_at(fitted: Fitted, times: Array | list[int], exog: Array | None = None) -> Array:
    """Return it less its level; by default with every regressor at zero."""
    mean = fitted.model.mean
    times = np.asarray(times, float)
    exog = np.zeros((len(times), len(fitted.regressors))) if exog is None else exog
    used = [fitted.regressors.index(name) for name in mean.terms.regressors]
    return mean.at(mean.terms.at(times, exog[:, used], times))
