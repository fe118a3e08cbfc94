"""From forecasts of the noise to forecasts of the series. In sample, each is one step ahead."""

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skcare._base import Array, Points, Recordings, has_gaps, require_memory
from skcare._process import extract_noise, increment_gain, rebuild_series
from skcare._sktime.tracking import Tracker


def series_forecast(tracker: Tracker, noise: Array, steps: Array, origin: int) -> Array:
    """The steps ahead of the row `origin` must have no gap. A mean that moves is left out but for its level."""
    model = tracker.model
    ahead = steps > 0
    start = max(origin + min(steps.min(), 0) - model.settings.delta - model.predictor.window, 0)
    seen = tracker.history.between(start, origin + 1)
    if model.mean.moves:
        seen -= tracker.moving_at(tracker.history.labels_of(np.arange(start, origin + 1)))
    if has_gaps(seen):
        seen = np.where(np.isnan(seen), tracker.forecast(np.arange(start - origin, 1), origin)[0], seen)
    increments = extract_noise(seen, *model.filter)
    rows = origin + steps[~ahead] - start
    means = np.empty_like(noise)
    surprise = (increments[rows.clip(0)] - noise[~ahead]) @ _inverse_gain(tracker).T
    means[~ahead] = np.where(rows[:, None] < 0, np.nan, seen[rows.clip(0)] - surprise)
    means[ahead] = rebuild_series(np.concatenate([increments, noise[ahead]]), *model.filter)[len(seen) :]
    return means


def series_variance(tracker: Tracker, of_noise: Tracker, steps: Array, cutoff: pd.Index, terms: Array | None) -> Array:
    horizon = ForecastingHorizon(steps)
    n = tracker.model.n
    predictor = of_noise.model.predictor
    last = max(int(steps.max()), 1)
    origin = of_noise.history.locate(horizon, cutoff)[2]
    require_memory(48 * (last * n) ** 2, f"The covariance across {last:,} steps", "Forecast fewer.")
    every = np.arange(1, last + 1)
    joint = predictor.joint_covariance(of_noise.past(origin)[0], every, of_noise.forecast(every, origin)[1]).reshape(
        last * n, last * n
    )
    impulses = np.eye(last * n, n).T.reshape(n, last, n)
    response = np.stack([rebuild_series(each, np.zeros(n), *tracker.model.filter[1:]) for each in impulses], axis=-1)
    lag = steps.clip(1)[:, None] - 1 - np.arange(last)
    weights = (response[lag.clip(0)] * (lag >= 0)[..., None, None]).swapaxes(1, 2).reshape(len(steps), n, last * n)
    # Where recent values are missing, the state that the noise is added to is uncertain too.
    window = Points.of(Recordings.one(np.zeros((tracker.model.predictor.window, n))))
    complete = tracker.model.predictor.forecast(window, steps.clip(1)[None])[1][0]
    unknown_state = tracker.forecast(steps, tracker.history.locate(horizon, cutoff)[2], terms)[1] - complete
    return np.sum(weights @ joint * weights, axis=-1) + unknown_state


def _inverse_gain(tracker: Tracker) -> Array:
    return np.linalg.inv(increment_gain(tracker.model.phi, tracker.model.settings.continuous))
