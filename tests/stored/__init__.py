"""Objects saved by each format, and what they answered then.

``python -m tests.stored`` writes the current format's folder. Run it once per format, with the
oldest supported dependencies, and never again: the old folders are the promise to users.
"""

import numpy as np
import pandas as pd

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.features import DriftFeatures
from skcare.forecasting import NoiseExtractor, NoisePipeline, RiccatiAR1Forecaster, RiccatiLangevinForecaster
from skcare.noise import FractionalNoise, MovingAverageNoise, RedNoise


def white_variance(t):
    return t * np.eye(2)


def frames(values):
    """Return the data as it is given to the fit, and the rows that follow."""
    days = pd.bdate_range("2020-01-01", periods=len(values) + 20, tz="Europe/Helsinki").delete(slice(7, 400, 20))
    frame = pd.DataFrame(values, days[: len(values)], ["a", "b"])
    return frame[:400], frame[400:]


def as_panel(frame):
    return pd.concat({"x": frame, "y": 1 - frame / 2 + frame.shift(3).fillna(0)}, names=["id", "day"])


def as_long(frame):
    """Return more rows than a fit keeps."""
    return pd.concat([frame, frame[::-1]]).set_axis(pd.bdate_range(end=frame.index[-1], periods=2 * len(frame)))


def ringing(frame):
    """Return a series that no noise fits."""
    return frame + frame.shift(5).fillna(3)


def regressor(frame):
    return pd.DataFrame({"day": frame.index.day}, frame.index, dtype=float)


def pushed(frame):
    return frame.add(regressor(frame).day.ewm(alpha=0.3).mean(), axis=0)


def raw(frame):
    """Return one positive series that grows, with a season and a wild value."""
    rows = np.arange(len(frame))
    y = np.exp(frame[["a"]].div(20).add(rows / 200 + np.cos(rows * 2 * np.pi / 5) / 4, axis=0))
    y.iloc[100] *= 50
    return y.set_axis(pd.bdate_range("2020-01-01", periods=len(y)))


def as_diary(frame):
    """Return the rows as four people's days, and who is who."""
    labels = np.indices((4, len(frame) // 40, 10)).reshape(3, -1)
    return frame.set_axis(pd.MultiIndex.from_arrays(labels, names=["subject", "day", "beep"])), labels[0]


def build(values):
    frame, _ = frames(values)
    holed = frame.mask(np.arange(frame.size).reshape(frame.shape) % 23 == 0)
    terms = {"trend": 1, "seasons": {5: 1}, "breaks": ["2020-09-01"]}
    diary, people = as_diary(frame)
    forced = {"t": 6, "noise": "white", "forcing": True}
    plain = {"t": 6, "structure": "symmetric", "seasons": None}
    return {
        "raw": RiccatiAR1Estimator().fit(raw(frame)),
        "raw_forecaster": RiccatiAR1Forecaster().fit(raw(frame)),
        "forced": RiccatiLangevinEstimator(**forced).fit(pushed(frame), exog=regressor(frame)),
        "forced_forecaster": RiccatiAR1Forecaster(combine=False, **forced).fit(pushed(frame), X=regressor(frame)),
        "diary": RiccatiAR1Estimator(noise="white", group_means=True, start="stationary").fit(diary, groups=people),
        "features": DriftFeatures(RiccatiAR1Estimator(noise="white")).fit(as_panel(frame)),
        "ar1": RiccatiAR1Estimator(t=6, noise=MovingAverageNoise()).set_output(transform="pandas").fit(frame),
        "ar1_known_v": RiccatiAR1Estimator(noise=white_variance, start="mean", **plain).fit(frame),
        "langevin": RiccatiLangevinEstimator(dt="1D", t="9D", noise="fractional", structure="general").fit(holed),
        "red_with_error": RiccatiLangevinEstimator(noise="red", measurement_error=0.2).fit(frame),
        "auto": RiccatiAR1Estimator(measurement_error=True).fit(frame),
        "recordings": RiccatiAR1Estimator(noise="white", t=6, group_means=True).fit(as_panel(frame)),
        "pooled_forecaster": RiccatiAR1Forecaster(noise="white", t=6, pool=True).fit(as_panel(frame)),
        "uneven": RiccatiLangevinEstimator(dt="index", noise="red").fit(holed, errors=abs(frame) / 20),
        "shrunk_and_pooled": RiccatiAR1Estimator(noise="white", shrinkage="auto").fit(frame.cumsum()),
        "moving": RiccatiLangevinEstimator(t=6, noise="white", **terms).fit(holed, exog=regressor(frame)),
        "moving_forecaster": RiccatiAR1Forecaster(t=6, noise="white", **terms).fit(frame, X=regressor(frame)),
        "slow": RiccatiAR1Estimator().fit(ringing(frame)),
        "per_column": RiccatiAR1Estimator(noise=RedNoise(timescale="per_column")).fit(frame),
        "two_scale": RiccatiLangevinEstimator(t=9, noise="two_scale").fit(frame),
        "masked": RiccatiLangevinEstimator(noise="white", structure=np.tri(2, dtype=bool)).fit(frame),
        "outlined": RiccatiAR1Estimator(t=6, noise="white").fit(as_long(frame)),
        "errors_forecaster": RiccatiAR1Forecaster(noise="white").fit(frame, errors=abs(frame) / 20),
        "ar1_forecaster": RiccatiAR1Forecaster(noise="white", **plain).fit(frame, fh=[1, 2]),
        "langevin_forecaster": RiccatiLangevinForecaster(t=6, noise=FractionalNoise(0.6)).fit(frame),
        "pipeline": (NoiseExtractor() * RiccatiAR1Forecaster(noise="white")).fit(frame),
        "extractor": NoiseExtractor(RiccatiAR1Estimator(t=6, delta=2, noise="white")).fit(frame),
    }


class Forecast(np.ndarray):
    """An answer that follows the method of the release that opens the object."""


def forecasts(*values):
    return [np.asarray(each, float).view(Forecast) for each in values]


def answers(saved, values):
    """Return what must stay the same, and the forecasts, ending with a refit on more rows."""
    frame, later = frames(values)
    exog = regressor(later)
    if isinstance(saved, DriftFeatures):
        return [saved.phi_, saved.phi_spread_, *forecasts(saved.transform(as_panel(later)))]  # new estimates
    if isinstance(saved, RiccatiAR1Estimator) and saved.n_features_in_ == 1:
        return [saved.phi_, saved.coef_, saved.transform(raw(frame)), *forecasts(*saved.predict_interval(fh=[1, 9]))]
    if isinstance(saved, RiccatiAR1Forecaster) and saved.estimator_.n_features_in_ == 1:
        return forecasts(saved.predict_interval([-5, 1, 9]))
    if getattr(saved, "forcing", False) and isinstance(saved, RiccatiAR1Forecaster):
        return forecasts(saved.predict_interval([-5, 1, 9], X=exog))
    if getattr(saved, "forcing", False):
        return [saved.gain_, *forecasts(saved.predict(fh=[1, 9], exog=exog)), saved.transform(later, exog=exog)]
    if getattr(saved, "group_means", False) is True and saved.start == "stationary" and saved.t == "auto":
        diary, people = as_diary(frame)
        return [saved.group_means_, *forecasts(saved.predict(fh=[1])), saved.transform(diary, groups=people)]
    if getattr(saved, "trend", 0) == 1 and isinstance(saved, RiccatiAR1Forecaster):
        return [*forecasts(saved.predict_interval([-5, 1, 9], X=exog)), saved.update(later, X=exog).estimator_.coef_]
    if getattr(saved, "trend", 0) == 1:
        bounds = forecasts(*saved.predict_interval(fh=[1, 9], exog=exog))
        results = [saved.coef_, *bounds, saved.predict_mean(later, exog)]
        return [*results, saved.partial_fit(later, exog=exog).mean_]
    if getattr(saved, "dt", None) == "index":
        bounds = saved.predict_interval(fh=["5h", "9D"])
        return [saved.H_, saved.autocovariance_, *forecasts(*bounds, saved.score(later))]
    if getattr(saved, "pool", False):
        results = forecasts(saved.predict_var([1, 9]), saved.predict([1]))
        return [*results, saved.update(as_panel(later)).estimator_.mean_]
    if getattr(saved, "group_means", False) is True:
        return [saved.phi_, *forecasts(saved.predict(fh=[1, 9])), saved.partial_fit(as_panel(later)).group_means_]
    if isinstance(saved, NoiseExtractor):
        return [saved.transform(later), saved.update(later).get_fitted_params()["mean"]]
    if isinstance(saved, NoisePipeline):
        return forecasts(saved.predict_interval([-5, 1, 9]), saved.update(later, update_params=False).predict([2]))
    if isinstance(saved, RiccatiAR1Forecaster | RiccatiLangevinForecaster):
        forecast = saved.predict_interval([-5, 1, 9])
        mean = saved.update(later).get_fitted_params()["mean"]  # a new estimate, which need not be a plain average
        return [*forecasts(forecast), forecast.index.day, *forecasts(mean)]
    forecast = saved.predict(fh=[1, 9])
    attributes = [saved.H_, saved.phi_, saved.autocovariance_, saved.half_lives_, saved.noise_.variance(3), saved.t_]
    results = [*forecasts(forecast), forecast.index.day, saved.transform(frame), *forecasts(saved.score(later))]
    return [*attributes, *results, saved.partial_fit(later).autocovariance_]
