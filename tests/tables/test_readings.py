"""Which label is the time, which clock a season keeps, and advice that helps."""

import numpy as np
import pandas as pd
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import compare_fits
from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.impute import SmoothingImputer
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

pytestmark = pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")
DAYS = pd.date_range("2020", periods=120)


def ar(rows, seed=0):
    return simulate_ar1(rows, 0.7, random_state=seed)[:, 0]


def white(**params):
    return RiccatiAR1Estimator(noise="white", **params)


def stacked(times, ids, names):
    paths = np.column_stack([ar(len(times), seed) for seed in range(len(ids))])
    return pd.Series(paths.ravel(), pd.MultiIndex.from_product([times, ids], names=names))


@pytest.mark.parametrize(
    ("times", "ids", "names"),
    [
        (range(120), range(9), ["age", "subject"]),
        (range(2), range(300), ["round", "who"]),
        (DAYS, range(9), ["date", "t"]),
    ],
)
def test_another_level_that_looks_like_the_time_is_named(times, ids, names):
    with pytest.warns(SkcareWarning, match=f"two ways.*{names[0]!r} as naming"):
        white().fit(stacked(times, ids, names))


@pytest.mark.parametrize(
    "names", [["date", "permno"], ["date", "time_to_maturity"], ["date", "T"], ["Time (s)", "cell"]]
)
def test_one_reading_is_taken_in_silence(names):
    y = stacked(DAYS if names[0] == "date" else np.arange(120) / 4, range(9), names)
    assert len(white().fit(y).groups_) == 9
    assert len(white().fit(y.swaplevel().sort_index().rename_axis(["who", "k"])).groups_) == 9


@pytest.mark.parametrize(
    "columns", [list(pd.date_range("2020", periods=12, freq="MS").strftime("%b")), ["Q1", "Q2", "Q3", "Q4"]]
)
def test_a_stacked_table_of_years_is_one_series(columns):
    x = ar(50 * len(columns))
    table = pd.DataFrame(x.reshape(50, -1), range(1950, 2000), columns)
    assert_allclose(white().fit(table.stack()).phi_, white().fit(x[:, None]).phi_)


@pytest.mark.parametrize(
    ("freq", "form"),
    [("D", "%y%b%d"), ("D", "%d%b%Y"), ("MS", "%YM%m"), ("MS", "%Y %b"), ("MS", "%b-%y"), ("W-MON", "%G-W%V")],
)
def test_publishers_dates_are_read(freq, form):
    dates = pd.date_range("1985", periods=300, freq=freq).delete(range(100, 110))
    y = pd.Series(ar(290), dates)
    assert_allclose(white(trend=1).fit(y.set_axis(dates.strftime(form))).coef_, white(trend=1).fit(y).coef_)


def test_text_that_cannot_be_read_as_dates_is_named():
    labels = [f"{year} part {k}" for year in range(1950, 2000) for k in "ABC"]
    with pytest.warns(SkcareWarning, match="not read as dates"):
        white().fit(pd.Series(ar(150), labels))


def test_a_comparison_notices_another_step():
    fits = [white().fit(pd.Series(ar(300, step), step * np.arange(300))) for step in (1, 5)]
    with pytest.warns(SkcareWarning, match="1 in the first fit's index, but 5"):
        compare_fits(*fits)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC"])
@pytest.mark.parametrize("seasons", ["1D", "auto"])
def test_a_daily_season_keeps_the_clock_that_the_data_keep(zone, seasons):
    hours = pd.date_range("2021-03-01", "2021-11-02", freq="h", tz="Europe/Berlin")
    mean = pd.Series(5 * np.sin(2 * np.pi * hours.tz_convert(zone).hour / 24), hours)
    fitted = white(seasons=seasons).fit(mean[:-200] + 0.01 * ar(len(hours) - 200))
    assert_allclose(fitted.predict(fh=200), mean[-200:], atol=0.06)  # across the next change


def test_a_week_keeps_its_phase_over_holidays_while_a_rota_counts_rows():
    days = pd.bdate_range("2020", periods=640).delete(slice(13, 600, 31))
    mean = pd.Series(3.0 * (days.day_of_week == 4) + 2 * np.sin(2 * np.pi * np.arange(len(days)) / 13), days)
    y = mean + 0.01 * ar(len(days))
    fitted = white(seasons=[5, 13]).fit(y[:500])
    assert_allclose(fitted.predict_mean(y[500:]), mean[500:], atol=0.06)
    assert_allclose(fitted.predict(y[:600], fh=5), mean[600:605], atol=0.06)
    forecaster = (
        RiccatiAR1Forecaster(noise="white", seasons=[5, 13]).fit(y[:500]).update(y[500:600], update_params=False)
    )
    assert_allclose(forecaster.predict(range(1, 6)), mean[600:605], atol=0.06)


def test_a_forecaster_counts_steps_where_the_labels_cannot_be_foreseen():
    index = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.cumsum(np.tile([28, 28, 35], 50)), "D")
    mean = np.tile(np.arange(12.0), 14)
    fitted = RiccatiAR1Forecaster(noise="white", seasons={12: 6}).fit(pd.Series(mean[:150] + 0.01 * ar(150), index))
    assert_allclose(fitted.predict(range(1, 13)), mean[150:162], atol=0.06)


def test_jumps_that_last_are_steps_and_one_that_returns_is_wild():
    y = pd.Series(ar(600), pd.date_range("2020", periods=600))
    split = y - 60 * (y.index >= "2020-06-01") - 60 * (y.index >= "2021-02-01")
    assert list(white().fit(split).breaks_) == [pd.Timestamp("2020-06-01"), pd.Timestamp("2021-02-01")]
    with pytest.warns(SkcareWarning, match="1 value set aside"):
        assert not len(white().fit(y.mask(y.index == "2020-06-01", -999)).breaks_)


def test_advice_on_skipped_labels_keeps_a_panels_recordings():
    times = (16 * np.arange(6)[:, None] + np.arange(10)).ravel()
    with pytest.warns(SkcareWarning, match="each recording's row numbers"):
        white().fit(stacked(times, range(5), ["time", "who"]))


def test_a_wild_value_at_uneven_times_is_judged_by_its_own_error():
    y = pd.Series(ar(200), np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 200)))
    y.iloc[80] = 300
    with pytest.warns(SkcareWarning, match="The worst is 300"):
        RiccatiLangevinEstimator(dt="index", noise="white").fit(y)
    RiccatiLangevinEstimator(dt="index", noise="white").fit(y, errors=np.where(y == 300, 300, 0.01))


@pytest.mark.parametrize(("name", "members"), [("contract", ["Mar", "Jun", "Sep", "Dec"]), ("years", [1, 2, 5, 10])])
def test_a_level_that_is_coarser_than_the_dates_names_recordings(name, members):
    values = np.reshape(ar(2000), (4, 500)).T
    wide = pd.DataFrame(values, pd.bdate_range("2020", periods=500, name="date"), pd.Index(members, name=name))
    for long in (wide.stack(), wide.unstack()):
        assert list(white().fit(long).groups_) == members


@pytest.mark.parametrize(("form", "freq"), [("%b-%y", "MS"), ("%Y%m", "MS"), ("%Y%m%d", "D")])
def test_text_dates_from_the_1950s_show_their_gaps(form, freq):
    y = pd.Series(ar(300), pd.date_range("1955", periods=300, freq=freq))
    y = y.drop(y.index[100:105])
    assert_allclose(white().fit(y.set_axis(y.index.strftime(form))).phi_, white().fit(y).phi_)


def test_a_season_that_was_only_tried_says_nothing_of_holidays():
    days = pd.bdate_range("2015", periods=1600).delete(slice(13, 1500, 28))
    y = pd.Series(2.0 * (days.day_of_week == 0), days) + ar(len(days))
    assert list(RiccatiAR1Estimator().fit(y.drop(days[700:760])).seasons_) == [5]


def test_a_season_of_rows_says_when_it_must_guess_the_holidays():
    days = pd.bdate_range("2015", periods=1600).delete(slice(13, 1500, 28))
    y = pd.Series(3 * np.sin(2 * np.pi * np.arange(len(days)) / 21), days) + 0.01 * ar(len(days))
    with pytest.warns(SkcareWarning, match="phase is a guess"):
        forecast = white(seasons=21).fit(y[:1000]).predict(y[1200:1400], fh=5)
    assert_allclose(forecast, y[1400:1405], atol=1)  # a row's slip at most


def test_a_step_in_one_recording_is_named_and_a_run_of_one_value_is_wild():
    y = pd.Series(100 + ar(600), pd.date_range("2020", periods=600))
    with pytest.warns(SkcareWarning, match="far beyond all others"):
        white(group_means=True).fit(
            pd.concat({"a": y.where(y.index < y.index[300], y / 2), "b": y[::-1].set_axis(y.index)})
        )
    with pytest.warns(SkcareWarning) as caught:
        white().fit(y.mask(y.index >= y.index[580], -999))
    assert "20 values set aside" in str(caught[0].message)


def test_a_short_column_that_costs_a_spread_its_rows_is_named():
    walk, spread, other = np.reshape(ar(9000), (3, -1))
    X = np.column_stack([walk, walk + 0.01 * spread, other])
    X[:2900, 2] = np.nan
    X[::50, 0] = np.nan
    with pytest.warns(SkcareWarning) as caught:
        white(structure="general").fit(X)
    assert "'x2': observed in only 100 rows" in str(caught[0].message)


def test_an_imputer_fills_an_update_from_the_rows_before():
    y = pd.Series(np.append(ar(599), [6, np.nan]), pd.date_range("2020", periods=601))
    pipeline = SmoothingImputer(white()) * RiccatiAR1Forecaster(noise="white")
    expected = RiccatiAR1Forecaster(noise="white").fit(y).predict([1])
    assert_allclose(
        pipeline.fit(y[:599]).update(y[599:600], update_params=False).update(y[600:]).predict([1]), expected, atol=0.15
    )


def test_a_column_with_scattered_values_is_named_if_it_costs_the_others_their_rows():
    common, spread, other = (ar(2000, seed) for seed in range(3))
    X = np.column_stack([common + spread / 100, common - spread / 100, other])
    X[np.random.default_rng(0).random(X.shape) < [0.03, 0.03, 0.65]] = np.nan
    with pytest.warns(SkcareWarning, match=r"'x2': observed in only .* rest on about 2\d\d of"):
        white().fit(X)


@pytest.mark.parametrize(("freq", "form"), [("MS", "%Y%m"), ("B", "%Y%m%d")])
@pytest.mark.parametrize("estimator", [white(), RiccatiLangevinEstimator(noise="white", dt="index")])
def test_dates_written_as_integers_are_not_advised_to_count_as_time(estimator, freq, form):
    y = pd.Series(ar(300), pd.date_range("1990", periods=300, freq=freq).strftime(form).astype(int))
    with pytest.warns(SkcareWarning, match=f"spell dates.*format='{form}'") as caught:
        estimator.fit(y)
    assert "dt='index'" not in str(caught[0].message)


@pytest.mark.parametrize("index", [np.arange(199001, 199301), 199012 + 100 * np.arange(100)])
def test_even_integers_that_look_like_dates_are_left_alone(index):
    white().fit(pd.Series(ar(len(index)), index))


@pytest.mark.parametrize("period", [False, True])
@pytest.mark.parametrize(("freq", "rows"), [("MS", 12), ("QS", 4)])
def test_a_year_of_365_days_is_a_whole_number_of_months(freq, rows, period):
    dates = pd.date_range("1990", periods=200, freq=freq)
    y = pd.Series(ar(200) + 8 * (dates.month == 1), dates.to_period() if period else dates)
    assert white(seasons="365D").fit(y).seasons_ == [rows]


def test_a_season_in_calendar_units_is_told_how_to_say_a_year():
    with pytest.raises(ValueError, match=r"'365\.25D' for a year"):
        white(seasons="1Y").fit(pd.Series(ar(120), DAYS))


@pytest.mark.parametrize("rows", [240, 1500])
@pytest.mark.parametrize("start", ["2024-01-03 09:00", "2024-01-06 09:00"], ids=["Wednesday", "Saturday"])
def test_an_outage_on_the_first_day_is_no_closing_time(start, rows):
    y = pd.Series(ar(rows), pd.date_range(start, periods=rows, freq="min"))
    y.iloc[100:106] = np.nan
    assert_allclose(white().fit(y.dropna()).phi_, white().fit(y).phi_)
