"""What scikit-learn and sktime may ask, in the containers that they ask for."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_html_repr
from sktime.forecasting.naive import NaiveForecaster

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import impulse_response
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.impute import SmoothingImputer
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

pytestmark = pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")
Y = pd.Series(simulate_ar1(300, 0.7, random_state=0)[:, 0], pd.date_range("2020", periods=300), name="y")


def white(**params):
    return RiccatiAR1Estimator(noise="white", **params)


def test_the_imputer_sees_the_dates_in_an_sktime_pipeline():
    y = (Y + np.arange(300)).drop(Y.index[100:110])
    y.iloc[97:103] = np.nan
    imputer = SmoothingImputer(white(trend=1, seasons="7D"))
    stored = pickle.dumps((imputer * NaiveForecaster()).fit(y))
    assert b"skcare._" not in stored
    assert_allclose(pickle.loads(stored).steps_[0][1].transform(y), imputer.fit_transform(y))


@pytest.mark.parametrize("transformer", [white(), SmoothingImputer(white())])
def test_a_series_comes_out_as_polars_on_request(transformer):
    expected = clone(transformer).fit_transform(Y)
    assert_allclose(clone(clone(transformer).set_output(transform="polars")).fit_transform(Y)["y"], expected)
    with sklearn.config_context(transform_output="polars"):
        assert_allclose(clone(transformer).fit(Y).transform(Y)["y"], expected)


@pytest.mark.filterwarnings("ignore:Forecasters' predict_proba")
@pytest.mark.parametrize("pool", [False, True])
def test_a_panel_has_a_predictive_law(pool):
    fitted = RiccatiAR1Forecaster(noise="white", pool=pool).fit(pd.concat({"a": Y[:150], "b": Y[150:]}).to_frame())
    law = fitted.predict_proba([1, 2])
    assert_allclose(law.mean(), fitted.predict([1, 2]))
    assert_allclose(law.var(), fitted.predict_var([1, 2]))


def test_a_horizon_is_routed_through_a_pipeline():
    with sklearn.config_context(enable_metadata_routing=True):
        assert len(make_pipeline(StandardScaler(), white()).fit(Y.to_frame()).predict(Y.to_frame(), fh=3)) == 3


def test_a_notebook_shows_an_alternating_fit_without_a_warning():
    assert "RiccatiAR1Estimator" in estimator_html_repr(white().fit(simulate_ar1(400, -0.6, random_state=0)))


def test_one_series_has_nothing_to_shrink():
    plain, shrunk = (RiccatiLangevinEstimator(shrinkage=each).fit(Y).inference(Y) for each in (None, 0.2))
    assert_allclose(shrunk.stderr, plain.stderr)


def test_long_responses_have_intervals_in_little_memory():
    fitted = white().fit(Y)
    short = impulse_response(fitted, 3000, alpha=0.1)
    tracemalloc.start()
    long = impulse_response(fitted, 200_000, alpha=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e7
    assert_allclose(long.upper[:3001], short.upper, atol=1e-200)


def test_too_many_columns_are_refused_at_once(monkeypatch):
    monkeypatch.setattr("skcare._base.resources.memory_limit", lambda: 4e9)
    with pytest.raises(MemoryError, match="A fit of 3,000 series"):
        white(structure="diagonal").fit(np.zeros((50, 3000)))


def test_a_panel_has_the_residuals_of_its_series():
    parts = {"a": Y[:150].to_frame(), "b": Y[150:].to_frame()}
    expected = {key: RiccatiAR1Forecaster(noise="white").fit(y).predict_residuals() for key, y in parts.items()}
    found = RiccatiAR1Forecaster(noise="white").fit(pd.concat(parts)).predict_residuals()
    pd.testing.assert_frame_equal(found, pd.concat(expected))
