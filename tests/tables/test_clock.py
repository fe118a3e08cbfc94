"""However the same rows arrive, the fit, the warnings and the forecasts are the same."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal
from sktime.forecasting.base import ForecastingHorizon

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, quiet, warnings_of

ROWS, AHEAD = 400, 30
VALUES = simulate_ar1(ROWS + AHEAD, 0.8, random_state=0)


def bars(times, days):
    return pd.DatetimeIndex([day + pd.Timedelta(time) for day in days for time in times])


def plain(index):
    """Drop the frequency, as a file would."""
    return pd.DatetimeIndex(list(index))


WEEKDAYS = pd.bdate_range("2024-02-05", periods=900)
SESSION = pd.timedelta_range("9h30min", "15h30min", freq="h")
WITH_LUNCH = pd.to_timedelta(["9h", "9h30min", "10h", "10h30min", "11h", "12h30min", "13h", "13h30min", "14h"])
CALENDARS = {
    name: index[: ROWS + AHEAD]
    for name, index in {
        "numbers": pd.Index(np.arange(1000, 9000, 5), name="year"),
        "periods": pd.period_range("1950-01", periods=500, freq="M"),
        "month ends": plain(pd.date_range("1950", periods=500, freq="ME")),
        "business quarters": plain(pd.date_range("1900", periods=500, freq="BQS")),
        "weeks": plain(pd.date_range("2000", periods=500, freq="W-FRI", tz="Europe/London")),
        "local days": plain(pd.date_range("2023-02-20", periods=500, tz="Europe/Helsinki")),
        "hours across a clock change": plain(
            pd.date_range("2024-03-14 12:00", periods=500, freq="h", tz="Europe/Helsinki")
        ),
        "weekdays": plain(WEEKDAYS),
        "weekdays as a spreadsheet numbers them": (WEEKDAYS - pd.Timestamp("1899-12-30")).days.astype(int),
        "weekday periods": WEEKDAYS.to_period("D"),
        "Sunday to Thursday": plain(pd.bdate_range("2020", periods=500, freq="C", weekmask="Sun Mon Tue Wed Thu")),
        "opening hours": bars(SESSION, WEEKDAYS[:70]).tz_localize("America/New_York"),
        "a lunch break": bars(WITH_LUNCH, WEEKDAYS[:70]),
    }.items()
}
WITH_CLOSURES = ["weekdays", "weekday periods", "Sunday to Thursday", "opening hours", "a lunch break"]


def series(name, skipped=()):
    frame = pd.DataFrame(VALUES, CALENDARS[name], ["level"])[:ROWS]
    return frame.iloc[np.delete(np.arange(ROWS), list(skipped))]


@pytest.mark.parametrize("name", CALENDARS)
def test_forecasts_carry_the_true_labels(name):
    fitted, said = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(series(name)))
    assert not said
    assert_allclose(fitted.phi_, RiccatiAR1Estimator(noise="white").fit(VALUES[:ROWS]).phi_)
    future = CALENDARS[name][ROWS:]
    for forecast in (pickle.loads(pickle.dumps(fitted)).predict(fh=AHEAD), fitted.predict(series(name)[-3:], AHEAD)):
        assert list(forecast.index) == list(future)
    forecaster = RiccatiAR1Forecaster(noise="white").fit(series(name))
    by_label = forecaster.predict_var(ForecastingHorizon(future, is_relative=False))
    assert_allclose(by_label, forecaster.predict_var(np.arange(1, AHEAD + 1)))


@pytest.mark.slow
@settings(max_examples=40)
@given(
    name=st.sampled_from(list(CALENDARS)),
    holes=st.lists(st.integers(0, ROWS - 2), max_size=6),
    pause=st.none() | st.tuples(st.integers(1, 250), st.integers(1, 140)),
    cuts=st.lists(st.integers(1, 250), min_size=1, max_size=4, unique=True).map(sorted),
    overlap=st.integers(0, 3),
)
def test_however_the_rows_arrive(name, holes, pause, cuts, overlap):
    y = series(name, [*holes, *(range(pause[0], sum(pause)) if pause else ())])
    whole, said = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(y))
    stream = RiccatiAR1Estimator(noise="white")
    for start, stop in zip([0, *cuts], [*cuts, len(y)], strict=True):
        _, streamed = warnings_of(lambda: stream.partial_fit(y.iloc[start:stop]))
    starts = sorted({max(cut, 20) for cut in cuts})
    forecaster, _ = warnings_of(lambda: RiccatiAR1Forecaster(noise="white").fit(y.iloc[: starts[0]]))
    for start, stop in zip(starts, [*starts[1:], len(y)], strict=True):
        _, updated = warnings_of(lambda: forecaster.update(y.iloc[start - overlap : stop]))
    assert streamed == updated == said
    expected = whole.predict(fh=[1, 2, 9])
    for forecast in (stream.predict(fh=[1, 2, 9]), whole.predict(y, fh=[1, 2, 9]), forecaster.predict([1, 2, 9])):
        assert_frame_equal(forecast, expected, atol=1e-7, check_freq=False)
    by_step = forecaster.predict([-200, -7, 0, 1, 9])
    assert_allclose(forecaster.predict(ForecastingHorizon(by_step.index, is_relative=False)), by_step)


@pytest.mark.parametrize("name", CALENDARS)
def test_a_long_skip_is_missing_rows_and_is_named(name):
    y, blanked = series(name, range(126, 315)), VALUES[:ROWS].copy()
    blanked[126:315] = np.nan
    (fitted, said), twin = (
        warnings_of(lambda: RiccatiAR1Estimator(noise="white", seasons=None).fit(y)),
        RiccatiAR1Estimator(noise="white", seasons=None),
    )
    assert "skips 189 rows" in said[0]
    assert_allclose(fitted.autocovariance_, twin.fit(blanked).autocovariance_)
    assert fitted.score(y) == pytest.approx(twin.score(blanked))
    assert_allclose(fitted.predict(y), np.delete(twin.predict(blanked), range(126, 315), axis=0))
    assert_frame_equal(fitted.inverse_transform(fitted.transform(y)), y)


@pytest.mark.parametrize("name", WITH_CLOSURES)
def test_a_holiday_is_no_row(name):
    days = CALENDARS[name][:ROWS].astype(str).str[:10]
    y = series(name, np.flatnonzero(days.isin(days.unique()[[12, 30, 31]])))
    fitted, said = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(y))
    assert not said
    assert_allclose(fitted.phi_, RiccatiAR1Estimator(noise="white").fit(y.to_numpy()).phi_)


def test_a_bar_that_is_absent_within_a_day_is_missing():
    blanked = VALUES[:ROWS].copy()
    blanked[100] = np.nan
    fits = [RiccatiAR1Estimator(noise="white").fit(y) for y in (series("opening hours", [100]), blanked)]
    assert_allclose(fits[0].phi_, fits[1].phi_)


def test_the_next_opening_is_known_from_two_days_of_bars():
    times = bars(pd.timedelta_range("9h30min", periods=390, freq="min"), WEEKDAYS[3:6])
    y = pd.Series(simulate_ar1(780, 0.8, random_state=0)[:, 0], times[:780])
    assert_index_equal(RiccatiAR1Estimator(noise="white").fit(y).predict(fh=390).index, times[780:])


def test_a_midnight_that_does_not_exist_moves_on():
    days = pd.date_range(end="2025-09-06", periods=300, tz="America/Santiago")
    future = RiccatiAR1Estimator(noise="white").fit(pd.DataFrame(VALUES[:300], days)).predict(fh=2).index
    assert [(label.day, label.hour) for label in future] == [(7, 1), (8, 0)]


def test_jitter_is_no_gap_but_dates_written_as_numbers_are_irregular():
    jittered = np.arange(ROWS) + np.random.default_rng(0).uniform(-0.1, 0.1, ROWS)
    months = CALENDARS["periods"][:ROWS].strftime("%Y%m").astype(int)
    days = CALENDARS["local days"][:ROWS].strftime("%Y%m%d").astype(int)
    for index, doubts in [(pd.to_datetime(jittered, unit="s"), 0), (jittered, 0), (months, 1), (days, 1)]:
        fitted, said = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(series("numbers").set_axis(index)))
        assert len(said) == doubts
        assert_allclose(fitted.phi_, RiccatiAR1Estimator(noise="white").fit(VALUES[:ROWS]).phi_)


def test_a_stream_says_when_it_cannot_recount():
    values = simulate_ar1(4000, 0.8, random_state=0)
    stream = RiccatiAR1Estimator(noise="white").fit(pd.DataFrame(values[:1500], 2 * np.arange(1500)))
    assert (
        "no longer be recounted"
        in warnings_of(lambda: stream.partial_fit(pd.DataFrame(values[1500:], 3000 + np.arange(2500))))[1][0]
    )


def test_overlapping_row_numbers_are_refused_but_fresh_ones_go_on():
    frame = pd.DataFrame(VALUES)
    stream = RiccatiAR1Estimator(noise="white").partial_fit(frame[:200])
    with pytest.raises(ValueError, match="already seen"):
        stream.partial_fit(frame[190:])
    assert_allclose(stream.partial_fit(frame[200:].reset_index(drop=True)).mean_, VALUES.mean())


@quiet
def test_a_withdrawn_value_is_missing_and_a_revision_keeps_the_gaps():
    y, news = series("periods", range(380, 395)), series("periods")[398:].assign(level=[np.nan, 1.0])
    forecaster = RiccatiAR1Forecaster(noise="white").fit(y).update(news)
    expected = RiccatiAR1Estimator(noise="white").fit(pd.concat([y[:-2], news]).reindex(CALENDARS["periods"][:ROWS]))
    assert_allclose(forecaster.predict([1]), expected.predict(fh=1))
    assert len(forecaster.predict_residuals()) == ROWS


@pytest.mark.parametrize(
    ("estimator", "y", "words"),
    [
        (RiccatiLangevinEstimator(dt="1D"), series("Sunday to Thursday"), "count business days"),
        (RiccatiAR1Estimator(), series("weekdays").resample("D").last(), "Every weekend"),
        (RiccatiAR1Estimator(), series("opening hours").tz_localize(None).resample("h").last(), "is empty"),
        (RiccatiAR1Estimator(), series("weekdays", range(5, ROWS, 3)), "taken as holidays"),
    ],
)
def test_a_calendar_that_misleads_is_named(estimator, y, words):
    assert words in warnings_of(lambda: estimator.set_params(noise="white").fit(y))[1][0]


@pytest.mark.parametrize("options", [{}, {"parse_dates": True}, {"keep_default_na": False}])
def test_blank_lines_of_a_spreadsheet_are_no_rows(options):
    y = series("weekdays")
    read = pd.read_csv(io.StringIO(y.to_csv() + ",\n,\n"), index_col=0, **options)
    forecast = RiccatiAR1Estimator(noise="white").fit(read).predict(fh=1)
    assert_frame_equal(forecast, RiccatiAR1Estimator(noise="white").fit(y).predict(fh=1))


def test_levels_of_a_calendar_are_one_series():
    index = pd.MultiIndex.from_product([range(1900, 2000), range(1, 5)], names=["year", "quarter"])
    fits = [RiccatiAR1Estimator(noise="white").fit(y) for y in (series("numbers").set_axis(index), VALUES[:ROWS])]
    assert_allclose(fits[0].phi_, fits[1].phi_)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_dates_as_text_are_read_the_way_that_is_even(form, frequency):
    dates = pd.date_range("1950", periods=ROWS + 1, freq=frequency)
    y = series("numbers").set_axis(dates[:-1].strftime(form))
    stream = RiccatiAR1Estimator(noise="white").fit(y[:39])
    _, said = warnings_of(lambda: stream.partial_fit(y[39:40]).partial_fit(y[40:]))
    assert "index" not in str(said)
    assert stream.predict(fh=1).index == RiccatiAR1Forecaster(noise="white").fit(y).predict([1]).index == dates[-1:]


def test_an_outage_at_midnight_is_no_holiday():
    hours = bars(pd.timedelta_range("0h", "23h", freq="h"), WEEKDAYS[:17])[:ROWS]
    y = series("numbers").set_axis(hours)
    fits = [
        RiccatiAR1Estimator(noise="white").fit(z) for z in (y.drop(hours[47:49]), y.drop(hours[47:49]).reindex(hours))
    ]
    assert_allclose(fits[0].phi_, fits[1].phi_)
