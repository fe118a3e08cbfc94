"""Where skcare meets the conventions of scikit-learn, sktime, pandas and polars."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.naive import NaiveForecaster

from skcare import RiccatiAR1Estimator
from skcare.exceptions import DataWarning, IndexWarning, ModelWarning
from skcare.features import DriftFeatures
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster
from skcare.impute import SmoothingImputer
from skcare.simulate import simulate_ar1
from tests.truth import PHI, assert_allclose

pytestmark = pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")
X = simulate_ar1(400, PHI, random_state=0)
Y = pd.DataFrame(X, pd.date_range("2020", periods=400), ["a", "b"])


def white(**params):
    return RiccatiAR1Estimator(noise="white", **params)


def test_sktimes_pipeline_on_threads_forecasts_and_refuses_bounds_as_without():
    panel = pd.concat({"x": Y, "y": 2 * Y}, names=["id", "time"])
    threads = {"backend:parallel": "threading", "backend:parallel:params": {"n_jobs": 2}}
    steps = [NoiseExtractor(white()).set_config(**threads), NaiveForecaster("mean")]
    pipeline = TransformedTargetForecaster(steps).fit(panel)
    alone = (NoiseExtractor(white()) * NaiveForecaster("mean")).fit(2 * Y)
    assert_allclose(pipeline.predict([1, 2, 3]).loc["y"], alone.predict([1, 2, 3]))
    with pytest.raises(ValueError, match="covariance across steps"):
        pipeline.predict_interval([1, 2, 3])
    with pytest.raises(ValueError, match="every increment"):
        pipeline.predict([3])


@pytest.mark.parametrize("freq", ["D", "B", "15min", "MS", "W-FRI"])
def test_forecasts_keep_the_frequency_of_the_index(freq):
    y = Y.set_axis(pd.date_range("2020", periods=400, freq=freq))
    forecaster = pickle.loads(pickle.dumps(RiccatiAR1Forecaster(noise="white").fit(y[:390]))).update(y[390:])
    pipeline = (NoiseExtractor(white()) * NaiveForecaster()).fit(y)
    fitted = white().fit(y)
    forecasts = [forecaster.predict([-1, 0, 1]), forecaster.predict_interval([1, 2]), pipeline.predict([1, 2])]
    for forecast in [*forecasts, fitted.predict(fh=2), fitted.predict(y[:50], fh=2)]:
        assert forecast.index.freq == y.index.freq
    assert forecaster.predict([1, 2, 5]).index.freq is None


def test_a_horizon_may_name_its_rows():
    fitted = white(trend=1, seasons={7: 1}).fit(Y[:390])
    expected = fitted.predict(fh=[2, 7])
    for fh in (Y.index[[391, 396]], list(Y.index[[391, 396]]), ForecastingHorizon(Y.index[[391, 396]], False)):
        assert_frame_equal(fitted.predict(fh=fh), expected)
    with pytest.raises(ValueError, match="after the last row"):
        fitted.predict(fh=Y.index[389:])
    with pytest.raises(ValueError, match="the series has none"):
        white().fit(X).predict(fh=Y.index[:1])


def test_the_covariance_across_steps_is_that_of_a_vector_autoregression():
    fitted = white().fit([X[:200], X[200:]])
    phi, cov = fitted.phi_, fitted.noise_.cov
    own = np.block([[cov, cov @ phi.T], [phi @ cov, cov + phi @ cov @ phi.T]])
    assert_allclose(fitted.predict_covariance(2, combine=False).reshape(8, 8), np.kron(np.eye(2), own), atol=1e-9)


def test_repeated_column_names_work_throughout():
    y = Y.set_axis(["a", "a"], axis=1)
    fitted = white().fit(y[:300]).partial_fit(y[300:])
    assert_allclose(fitted.predict(y), white().fit(Y[:300]).partial_fit(Y[300:]).predict(Y))
    assert list(fitted.transform(y).columns) == list(fitted.predict(fh=1).columns) == ["a", "a"]


@pytest.mark.parametrize("transformer", [white(), SmoothingImputer(white())])
@pytest.mark.parametrize("parts", [[X[:150], X[150:]], [Y[:150], Y[150:]]])
def test_recordings_come_out_as_one_table_on_request(transformer, parts):
    expected = clone(transformer).fit_transform(parts)
    found = clone(transformer).set_output(transform="pandas").fit_transform(parts)
    assert_allclose(found.loc[1], expected[1])
    assert_allclose(clone(transformer).set_output(transform="polars").fit_transform(parts), np.vstack(expected))


def test_a_polars_column_of_dates_is_the_time():
    y = Y.drop(Y.index[100:105]).tz_localize("Europe/Helsinki")
    rain = pd.DataFrame({"rain": np.cos(np.arange(400.0))}, Y.index.tz_localize("Europe/Helsinki"))

    def polars(frame):
        return pl.DataFrame({"day": list(frame.index.to_pydatetime()), **{k: frame[k].to_numpy() for k in frame}})

    found = white().fit(polars(y[:390]), exog=polars(rain)).predict(fh=2, exog=polars(rain))
    expected = white().fit(y[:390], exog=rain).predict(fh=2, exog=rain)
    assert_allclose(found, expected)
    assert list(found.index) == list(expected.index)


def test_a_score_weighs_each_rows_density():
    fitted = white().fit(X[:, :1])
    x = np.where(np.arange(400)[:, None] % 50 == 7, np.nan, X[:, :1])
    lower, upper = fitted.predict_interval(x, coverage=2 * stats.norm.cdf(1) - 1)
    densities = stats.norm.logpdf(x, (lower + upper) / 2, (upper - lower) / 2)[:, 0]
    weights = np.random.default_rng(0).random(400)
    expected = np.nansum(weights * densities) / weights[~np.isnan(densities)].sum()
    assert fitted.score(x, sample_weight=weights) == pytest.approx(expected)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(white().set_score_request(sample_weight=True)).fit(X[:, :1])
        assert pipeline.score(x, sample_weight=weights) == pytest.approx(expected)
    with pytest.raises(ValueError, match="each of the 400 rows"):
        fitted.score(x, sample_weight=weights[1:])


@pytest.mark.parametrize("copied", [clone, DriftFeatures.clone, lambda each: pickle.loads(pickle.dumps(each))])
def test_features_keep_what_either_library_has_configured(copied):
    features = copied(DriftFeatures(white()).set_output(transform="pandas").set_config(warnings="off"))
    assert features.get_config()["warnings"] == "off"
    assert isinstance(features.fit_transform(np.split(X, 4)), pd.DataFrame)


def test_each_class_of_warning_comes_once_and_can_be_filtered():
    y = (Y + np.arange(400)[:, None] / 10).drop(Y.index[100:270])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = white(trend=0).fit(y)
    assert [each.category for each in caught] == [IndexWarning, ModelWarning]
    assert "seems to be a trend" in " ".join(fitted.inference().summary().split())
    with warnings.catch_warnings(action="ignore", category=IndexWarning):
        white(trend=1).fit(y)
    with pytest.warns(DataWarning, match="-999"):
        white().fit(Y.mask(np.arange(800).reshape(400, 2) == 301, -999))
