"""From forecasts of the noise to forecasts of the series. In sample, each is one step ahead."""

from functools import partial

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skcare._base import Array, Points, Recordings
from skcare._estimators import fitted_model
from skcare._process import increment_gain, rebuild_series
from skcare._sktime.questions import variances
from skcare._sktime.tracker import Tracker


def series_forecast(tracker: Tracker, noise: pd.DataFrame, cutoff: pd.Index) -> pd.DataFrame:
    """The noise must be forecast at every step after the cutoff, up to its last."""
    estimator = tracker.estimator
    history = tracker.history.until(cutoff)
    noise = history.aligned(noise).astype(float)
    is_ahead = noise.index > history.y.index[-1]
    inside = noise[~is_ahead]
    seen = history.including(inside.index).y
    if seen.isna().any(axis=None):
        seen = seen.fillna(estimator.predict(seen))
    increments = estimator.transform(seen)

    gain = increment_gain(estimator.phi_, tracker.settings.continuous)
    surprises = (increments.reindex(inside.index) - inside).to_numpy() @ np.linalg.inv(gain).T
    rebuilt = estimator.inverse_transform(pd.concat([increments, noise[is_ahead]]))
    return pd.concat([seen.reindex(inside.index) - surprises, rebuilt[len(seen) :]]).set_axis(noise.index)


def series_variance(tracker: Tracker, joint: Array, steps: Array, fh: ForecastingHorizon, cutoff: pd.Index) -> Array:
    """`joint` is the covariance of the noise's errors at every step ahead, and `steps` are those of the horizon."""
    model = fitted_model(tracker.estimator)
    last, n = joint.shape[:2]
    impulses = np.eye(last * n, n).T.reshape(n, last, n)
    response = np.stack([rebuild_series(each, np.zeros(n), *model.filter) for each in impulses], axis=-1)
    lag = steps[:, None] - 1 - np.arange(last)
    weights = (response[lag.clip(0)] * (lag >= 0)[..., None, None]).swapaxes(1, 2).reshape(len(steps), n, last * n)
    of_noise = np.sum(weights @ joint.reshape(last * n, -1) * weights, axis=-1)

    # Where recent values are missing, the state that the noise is added to is uncertain too. So is a moving mean.
    mixture = model.uncombined.predictive.mixture
    if_complete = mixture.forecast(Points.of(Recordings.one(np.zeros((mixture.window, n)))), steps[None])[1][0]
    as_it_is = tracker.answers(partial(variances, tracker.estimator, combine=False), fh, cutoff, None).to_numpy()
    return of_noise + as_it_is - if_complete
