"""Regressors go by label, or are refused."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

pytestmark = pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")
DAYS = pd.date_range("2021", periods=160)
MONTHS = pd.date_range("1990", periods=160, freq="MS")
WEEKS = pd.date_range("2010-01-04", periods=160, freq="7D").isocalendar().astype(int)
CLOSE = 0.06  # five standard deviations of the noise


def driven(index):
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=len(index))}, index)
    return (5 * X.price + 0.01 * simulate_ar1(len(index), 0.5, random_state=1)[:, 0]).rename("y"), X


def white():
    return RiccatiAR1Estimator(noise="white")


@pytest.mark.filterwarnings("ignore::skcare.exceptions.SkcareWarning")
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.round(1990 + np.arange(160) / 12, 3)),
        pd.MultiIndex.from_frame(WEEKS[["year", "week"]]),
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.strftime("%b")], names=["year", "month"]),
        MONTHS.strftime("%YM%m"),
        MONTHS + pd.to_timedelta(MONTHS.days_in_month / 2, "D"),
        pd.bdate_range("2021", periods=162).delete([40, 143]),
        pd.Index([f"run {k}" for k in range(160)]),
    ],
    ids=["decimal years", "weeks", "month names", "1990M01", "mid-month", "holiday ahead", "words"],
)
def test_a_forecast_takes_the_rows_that_follow_the_series_in_the_regressors(index):
    y, X = driven(index)
    fitted = pickle.loads(pickle.dumps(white().fit(y.iloc[20:140], exog=X)))
    assert_allclose(fitted.predict(fh=[2, 6], exog=X), y.iloc[[141, 145]], atol=CLOSE)
    assert_allclose(fitted.predict(fh=6, exog=X.iloc[140:146]), y.iloc[140:146], atol=CLOSE)
    assert_allclose(fitted.predict(y.iloc[30:100], fh=2, exog=X), y.iloc[100:102], atol=CLOSE)
    with pytest.raises(ValueError, match="too short"):
        fitted.predict(fh=6, exog=X.iloc[:143])


def test_a_holiday_in_the_regressors_labels_the_forecast_on_both_routes():
    y, X = driven(pd.bdate_range("2021", periods=162).delete([40, 143]))
    by_estimator = white().fit(y[:140], exog=X).predict(fh=6, exog=X)
    by_forecaster = RiccatiAR1Forecaster(noise="white").fit(y[:140], X=X[:140]).predict(range(1, 7), X=X[140:])
    assert by_estimator.index.equals(y.index[140:146])
    pd.testing.assert_series_equal(by_forecaster, by_estimator, check_freq=False)


def test_a_finer_table_and_one_with_a_hole_do_not_pass_for_the_next_rows():
    y, X = driven(DAYS)
    fitted = white().fit(y[:140:2], exog=X)
    assert_allclose(fitted.predict(fh=2, exog=X), y.iloc[[140, 142]], atol=CLOSE)
    with pytest.raises(ValueError, match="no row for 2021-05-21"):
        fitted.predict(fh=2, exog=X.drop(DAYS[140]))


def test_an_array_is_read_only_where_it_has_one_reading():
    y, X = (each.to_numpy().reshape(-1, 1) for each in driven(DAYS))
    fitted = white().fit(y[:60], exog=X[:60])
    forecaster = RiccatiAR1Forecaster(noise="white").fit(y[:60], X=X[:60])
    for exog in (X, X[60:65], X[[61, 64]]):
        assert_allclose(fitted.predict(fh=[2, 5], exog=exog), y[[61, 64]], atol=CLOSE)
        assert_allclose(forecaster.predict([2, 5], X=exog), y[[61, 64]], atol=CLOSE)
    with pytest.raises(ValueError, match="too short or too long"):
        fitted.predict(fh=3, exog=X[60:])
    with pytest.raises(ValueError, match="too short or too long"):
        fitted.predict(y[:9], fh=9, exog=X[:9])


@pytest.mark.parametrize("pool", [False, True])
def test_a_panel_matches_its_regressors_by_name_or_shares_them(pool):
    y, X = driven(pd.MultiIndex.from_product([list("abc"), DAYS], names=["shop", "time"]))
    y, is_past = y.to_frame(), y.index.get_level_values("time") < DAYS[140]
    fitted = RiccatiAR1Forecaster(noise="white", pool=pool).fit(y[is_past].loc[["c", "a"]], X=X[is_past])
    forecast = fitted.predict([1, 2], X=X[~is_past])
    assert_allclose(forecast, y.loc[forecast.index], atol=CLOSE)
    twins = pd.concat({"p": y.loc["a"][:140], "q": y.loc["a"][:140] + np.cos(np.arange(140) ** 2)[:, None] / 100})
    fitted = RiccatiAR1Forecaster(noise="white", pool=pool).fit(twins, X=X.loc["a"])
    assert_allclose(fitted.predict([1], X=X.loc["a"]), y.loc["a"].iloc[[140, 140]], atol=CLOSE)


@pytest.mark.parametrize("container", ["category", "text", "polars"])
def test_categories_become_indicators(container):
    effects = pd.Series(3.0 * (DAYS.day_of_week == 5), DAYS)
    y = effects + 0.01 * simulate_ar1(160, 0.5, random_state=0)[:, 0]
    X = pd.DataFrame({"day": DAYS.day_name()}, DAYS)
    past = {"category": X.astype("category"), "text": X, "polars": pl.DataFrame({"day": list(X.day[:150])})}[container]
    fitted = white().fit(y[:150], exog=past)
    assert len(fitted.coef_names_) == 6
    assert_allclose(fitted.predict(fh=2, exog=X[150:152]), effects[150:152], atol=CLOSE)
    with pytest.warns(SkcareWarning, match="has not seen, 'Holiday'"):
        fitted.predict(fh=1, exog=pd.DataFrame({"day": ["Holiday"]}, DAYS[150:151]))


def test_a_forecaster_keeps_its_categories_through_an_update():
    y = pd.Series(3.0 * (DAYS.day_of_week == 5) + 0.01 * simulate_ar1(160, 0.5, random_state=0)[:, 0], DAYS)
    X = pd.DataFrame({"day": DAYS.day_name()}, DAYS)
    fitted = RiccatiAR1Forecaster(noise="white").fit(y[:100], X=X[:100]).update(y[100:103], X=X[100:103])
    assert_allclose(fitted.predict(range(1, 8), X=X[103:]), y[103:110], atol=CLOSE)


def test_a_constant_regressor_is_left_out_and_one_flat_row_is_taken():
    y, X = driven(DAYS)
    X["promotion"] = 1.0 * (DAYS[150] < DAYS)
    with pytest.warns(SkcareWarning, match="'promotion': constant"):
        fitted = white().fit(y[:140], exog=X)
    assert list(fitted.coef_names_) == ["price"]
    for row in (X.iloc[140], X.iloc[140].to_numpy()):
        assert_allclose(fitted.predict(fh=1, exog=row), y.iloc[140], atol=CLOSE)


def test_a_spike_in_a_regressor_is_named_only_if_the_series_ignores_it():
    y, X = driven(DAYS)
    spike = 200.0 * (DAYS[70] == DAYS)
    white().fit(y + 5 * spike, exog=X.price + spike)
    with pytest.warns(SkcareWarning, match="regressor 'price' has"):
        white().fit(y, exog=X.price + spike)


def test_a_time_zone_on_one_side_is_named():
    y, X = driven(DAYS)
    with pytest.raises(ValueError, match="time zone"):
        white().fit(y, exog=X.tz_localize("UTC"))


def test_memory_grows_with_the_regressors_and_not_with_their_square():
    X, exog = simulate_ar1(1500, 0.8, random_state=0), np.random.default_rng(1).normal(size=(1500, 60))
    tracemalloc.start()
    white().fit(X, exog=exog)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * exog.nbytes


def test_regressors_that_start_late_are_matched_by_label_or_doubted():
    days = pd.bdate_range("2021", periods=260)
    y, X = driven(days)
    fitted = white().fit(y[:200], exog=X[:200])
    assert fitted.predict(fh=[2, 3], exog=X[201:]).index.equals(days[201:203])
    with pytest.warns(SkcareWarning, match="taken as holidays"):
        fitted.predict(fh=3, exog=X[200::5])


def test_a_noise_pipeline_takes_its_labels_from_the_regressors():
    days = pd.bdate_range("2021", periods=260)
    y, X = driven(days)
    with pytest.warns(SkcareWarning, match="go on acting"):  # as a regressor of the series does in its increments
        pipeline = (NoiseExtractor(white()) * RiccatiAR1Forecaster(noise="white")).fit(y[:200], X=X[:200])
    assert pipeline.predict([1, 2, 3], X=X.drop(days[201])[200:]).index.equals(days[[200, 202, 203]])


def test_a_wild_regressor_in_a_forecast_is_named_and_too_many_categories_are_refused():
    y, X = driven(DAYS)
    with pytest.warns(SkcareWarning, match="'price' has -999 in the forecast"):
        white().fit(y[:140], exog=X).predict(fh=1, exog=X[140:141] * 0 - 999)
    with pytest.raises((ValueError, MemoryError), match="15,000 categories"):
        white().fit(pd.Series(np.sin(np.arange(30_000.0))), exog=pd.Series(pd.Categorical(np.arange(30_000) // 2)))


def test_a_list_of_dated_recordings_shares_one_table_of_regressors():
    y, X = driven(DAYS)
    parts = [y[:80].to_frame(), y[80:].to_frame()]
    assert_allclose(white().fit(parts, exog=X).coef_, white().fit(parts, exog=[X[:80], X[80:]]).coef_)
