"""Containers, time indexes, and columns that cannot be fitted as they are."""

import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiLangevinForecaster
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, PHI, both_estimators

pytestmark = pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")

ROWS = 1500
X = (100 * simulate_ar1(ROWS, PHI, NOISES["white"], random_state=0)).round()
TRADING_DAYS = pd.bdate_range("2001-01-02", "2008-01-01").difference(USFederalHolidayCalendar().holidays())[:ROWS]
FRAME = pd.DataFrame(X, TRADING_DAYS, ["north", "south"])
HOURS = pd.date_range("2020-01-01", periods=10 * ROWS, freq="h")


def phi(data):
    return RiccatiAR1Estimator().fit(data).phi_


def messages(data, estimator=None):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = (estimator or RiccatiAR1Estimator()).fit(data)
    assert np.isfinite(np.asarray(fitted.predict(fh=3))).all()
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.astype("Int64"),
        FRAME.astype({"north": "Float32", "south": object}),
        FRAME.astype(str),
        pl.DataFrame(X.astype(int), schema=["north", "south"]),
        X.tolist(),
        X.astype("int16"),
        X.astype("float32"),
    ],
)
def test_containers_give_the_same_fit(data):
    assert_allclose(phi(data), phi(X), atol=1e-12)


def test_every_kind_of_missing_value_is_missing():
    holed = X.copy()
    holed[::17, 0] = np.nan
    cells = [[None if np.isnan(value) else value for value in row] for row in holed]
    masked = np.ma.masked_equal(np.nan_to_num(holed, nan=-9999), -9999)
    for data in (pd.DataFrame(holed).astype("Int64"), pl.DataFrame(cells, orient="row"), cells, masked):
        assert_allclose(phi(data), phi(holed), atol=1e-12)


@both_estimators
@pytest.mark.parametrize(
    "data", [FRAME.rename_axis(index="day", columns="site"), FRAME.north, FRAME.north.rename(None)]
)
def test_names_and_index_carry_through(cls, data):
    fitted = cls().fit(data)
    increments = fitted.transform(data)
    for output in (
        increments,
        fitted.inverse_transform(increments),
        fitted.predict(data),
        *fitted.predict_interval(data),
    ):
        assert type(output) is type(data)
        for ours, theirs in zip(output.axes, data.axes, strict=True):
            pd.testing.assert_index_equal(ours, theirs)
        assert getattr(output, "name", 0) == getattr(data, "name", 0)
    assert type(fitted.sample(3)) is type(fitted.predict(fh=2)) is type(data)


def test_polars_comes_back_as_polars():
    frame = pl.DataFrame(X, schema=["north", "south"])
    fitted = RiccatiAR1Estimator().fit(frame)
    for output in (fitted.transform(frame), fitted.predict(frame, fh=2), fitted.sample(2)):
        assert output.columns == ["north", "south"]
    assert RiccatiAR1Estimator().fit_transform(frame["south"]).name == "south"
    assert "theta[north, south]" in fitted.inference(frame).summary()


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2001", periods=ROWS, tz="Europe/Helsinki").tolist(),
        pd.date_range("2021-03-01", periods=ROWS, freq="h", tz="Europe/Helsinki").tolist(),
        pd.date_range("1900", periods=ROWS, freq="BME").tolist(),
        pd.period_range("1500-01", periods=ROWS, freq="M"),
        pd.bdate_range("2001", periods=ROWS, freq="C", weekmask="Sun Mon Tue Wed Thu").tolist(),
        TRADING_DAYS.to_period("D"),
        TRADING_DAYS.strftime("%Y-%m-%d"),
        TRADING_DAYS.strftime("%d/%m/%Y"),
        TRADING_DAYS.date,
        HOURS[(HOURS.hour > 8) & (HOURS.hour < 17) & (HOURS.day_of_week < 5)][:ROWS],
        np.arange(ROWS) * 0.1,
        [f"row {i}" for i in range(ROWS)],
    ],
)
def test_calendars_count_as_consecutive_rows(index):
    assert_allclose(phi(FRAME.set_axis(index)), phi(X), atol=1e-12)


@pytest.mark.parametrize(
    "index",
    [
        TRADING_DAYS,
        TRADING_DAYS.to_period("D"),
        TRADING_DAYS.strftime("%Y-%m-%d"),
        TRADING_DAYS.strftime("%d.%m.%Y"),
        pd.RangeIndex(ROWS, name="year"),
        np.arange(ROWS) * 0.1,
    ],
)
def test_disordered_times_are_errors(index):
    frame = FRAME.set_axis(index)
    fitted = RiccatiAR1Estimator().fit(frame)
    cases = {"newest first": frame.iloc[::-1], "out of order": frame.sample(frac=1, random_state=0)}
    for message, data in {**cases, "repeats": pd.concat([frame.iloc[:10], frame.iloc[9:]])}.items():
        for method in (fitted.fit, fitted.transform, fitted.score):
            with pytest.raises(ValueError, match=message):
                method(data)


def test_disordered_row_numbers_only_warn():
    assert "reset_index" in messages(FRAME.reset_index(drop=True)[::-1])


def test_chunks_must_follow_one_another():
    stream = RiccatiAR1Estimator().partial_fit(FRAME[:1000])
    with pytest.raises(ValueError, match="already seen"):
        stream.partial_fit(FRAME[990:])
    stream.partial_fit(FRAME[1000:-1]).partial_fit(FRAME[-1:])
    pd.testing.assert_frame_equal(stream.predict(fh=7), RiccatiAR1Estimator().fit(FRAME).predict(fh=7))


def test_irregular_spacing_warns():
    ticks = pd.Timestamp("2020") + pd.to_timedelta(np.random.default_rng(0).exponential(size=ROWS).cumsum(), "s")
    assert "X.resample" in messages(FRAME.set_axis(ticks))
    assert "count as missing" in messages(FRAME.drop(TRADING_DAYS[100:-100]))


def test_durations_state_their_unit():
    frame = FRAME.set_axis(pd.date_range("2020", periods=ROWS, freq="5min"))
    plain = RiccatiLangevinEstimator(dt=5, t=60, delta=10).fit(X)
    for dt in ("5min", "300s", datetime.timedelta(minutes=5), np.timedelta64(5, "m"), frame.index.freq):
        fitted = RiccatiLangevinEstimator(dt=dt, t="1h", delta="10min").fit(frame)
        assert (fitted.time_unit_, fitted.t_, fitted.delta_) == ("minute", 60, 10)
        assert_allclose(fitted.H_, plain.H_)
    assert "H is per minute" in fitted.inference(frame).summary()
    assert "Correct dt" in messages(frame, RiccatiLangevinEstimator(dt="1min"))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"t": "1h"}, "need a Langevin dt"),
        ({"dt": "1h", "t": 5}, "a duration"),
        ({"dt": "5"}, "fixed"),
        ({"dt": "1B"}, "fixed"),
    ],
)
def test_ambiguous_durations_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        RiccatiLangevinEstimator(**params).fit(X)


@pytest.mark.slow
def test_forecasters_take_holidays_and_no_frequency():
    assert FRAME.index.freq is None
    forecaster = RiccatiLangevinForecaster().fit(FRAME[:1400]).update(FRAME[1400:1404]).update(FRAME[1404:])
    forecast = forecaster.predict([-300, 0, 1, 5])
    future = pd.bdate_range(TRADING_DAYS[-1], periods=6)
    assert list(forecast.index) == [*TRADING_DAYS[[-301, -1]], *future[[1, 5]]]
    assert_allclose(forecast[2:], RiccatiLangevinEstimator().fit(X).predict(fh=[1, 5]), atol=1e-6)
    assert_allclose(forecaster.predict(ForecastingHorizon(forecast.index, is_relative=False)), forecast)
    assert forecaster.predict_interval([1, 5]).notna().all(axis=None)
    folds = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=1300, step_length=40)
    scores = evaluate(RiccatiLangevinForecaster(), folds, FRAME, strategy="update", error_score="raise")
    assert scores.notna().all(axis=None)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.rename_axis("day").reset_index(), "'day' holds dates.*set_index"),
        (FRAME.assign(day=TRADING_DAYS.strftime("%Y-%m-%d")), "'day' holds dates"),
        (pl.DataFrame({"day": list(TRADING_DAYS.date)}), "'day' holds dates"),
        (FRAME.assign(city="Turku"), "'city' holds text, such as 'Turku'"),
        (FRAME.assign(kind=pd.Categorical([1, 2] * (ROWS // 2))), "'kind' holds categories"),
        (
            FRAME.assign(south=FRAME.south.astype(str).str.replace(".", ",")),
            "'south' holds numbers with decimal commas",
        ),
        (pl.DataFrame({"price": ["1,5"] * 9}), "'price' holds numbers with decimal commas"),
        ([[1.0, "n/a"]] * 9, "'x1' holds text"),
        (FRAME.assign(east=np.nan), "'east': every value is missing"),
        (FRAME.assign(east=None), "'east': every value is missing"),
        (FRAME.assign(south=FRAME.south.mask(FRAME.south > 300, -np.inf)), "'south': holds infinity"),
        (FRAME.assign(south=FRAME.south * 1e80), "'south': too large"),
        (FRAME.set_axis([*TRADING_DAYS[:-1].strftime("%Y-%m-%d"), "Total"]), "dates, but also 'Total'"),
        (FRAME[[]], "no columns"),
        (X[:12].T.repeat(5, axis=0), "only 10 rows for 12 series"),
    ],
)
def test_errors_name_the_column(data, message):
    with pytest.raises(ValueError, match=message):
        phi(data)


@both_estimators
@pytest.mark.parametrize("structure", ["symmetric", "general"])
def test_redundant_columns_warn_and_spoil_no_forecast(cls, structure):
    expected = cls(structure=structure).fit(FRAME).predict(fh=3)
    for extra, message in [(7.0, "'east': constant"), (FRAME.north, "'north', 'east': one duplicates")]:
        estimator = cls(structure=structure)
        assert message in messages(FRAME.assign(east=extra), estimator)
        forecast = estimator.predict(fh=3)
        # A symmetric drift weighs a duplicated column twice, so it moves by a part of its standard error.
        assert_allclose(forecast[["north", "south"]], expected, atol=0.1 * X.std())
        assert_allclose(forecast.east, 7.0 if np.isscalar(extra) else forecast.north, atol=1e-6)


def test_a_diagonal_drift_takes_more_series_than_rows():
    wide = simulate_ar1(100, 0.5 * np.eye(150), random_state=0)
    estimator = RiccatiAR1Estimator(structure="diagonal", noise="white")
    assert "duplicates" not in messages(wide, estimator)
    assert np.diag(estimator.phi_).mean() == pytest.approx(0.5, abs=4 * np.sqrt(0.75 / 100 / 150) + 2 / 100)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_column_that_is_a_walk_is_named(seed):
    walk = 100 * simulate_ar1(ROWS, 0.5, random_state=seed)[:, 0].cumsum()
    with pytest.warns(SkcareWarning, match="'east'.*unit root"):
        RiccatiAR1Estimator().fit(FRAME.assign(east=walk))


def test_a_relaxation_time_beyond_the_lags_kept_warns():
    assert "t='auto' stops" in messages(simulate_ar1(2_000_000, 0.9998, random_state=0))
