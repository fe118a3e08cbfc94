"""A table's time is read as its owner means it."""

import pickle
from collections import deque

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from sktime.forecasting.base import ForecastingHorizon
from sktime.split import ExpandingWindowSplitter

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.forecasting import RiccatiAR1Forecaster, RiccatiLangevinForecaster
from skcare.noise import RedNoise, TwoScaleNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import PHI, assert_allclose, quiet, warnings_of

X = simulate_ar1(1200, PHI, random_state=0)
FRAME = pd.DataFrame(X, columns=["a", "b"])
ERRORS = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 1, X.shape) * [1, 0.2], columns=["a", "b"])
DAYS = pd.date_range("2019-12-01", periods=1200)


def white(X, **beside):
    return RiccatiAR1Estimator(noise="white").fit(X, **beside)


def product(**levels):
    return FRAME.set_axis(pd.MultiIndex.from_product(levels.values(), names=list(levels)))


@pytest.mark.parametrize(
    ("table", "recordings"),
    [
        (product(subject=range(20), day=range(10), beep=range(6)), 200),
        (product(visit=DAYS[:30], time=range(40)), 30),
        (product(year=range(1700, 2000), season=["winter", "spring", "summer", "autumn"]), 1),
        (product(firm=list("abc"), year=range(1900, 2000), quarter=["Q1", "Q2", "Q3", "Q4"]), 3),
        (product(date=DAYS[:50], hour=range(24)), 1),
        (product(date=DAYS[:50], hour=range(0, 2400, 100)), 1),
        (product(date=DAYS[:25], period=range(1, 49)), 1),
        (product(year=range(1900, 2000), month=[10, 11, 12, *range(1, 10)]), 1),
        (product(season=range(15), game=range(80)), 15),
        (product(step=range(3), date=DAYS[:400]), 3),
        (product(timezone=["UTC", "CET"], date=DAYS[:600]).swaplevel(), 2),
        (FRAME.set_axis(pd.MultiIndex.from_arrays([DAYS.year, DAYS.month, DAYS.day], names=["yr", "month", "day"])), 1),
    ],
)
def test_the_rule_finds_the_time_quietly(table, recordings):
    fitted, said = warnings_of(lambda: white(table))
    assert not said
    assert_allclose(fitted.phi_, white(np.split(X, recordings)).phi_)


def test_levels_that_read_two_ways_are_said_to_and_a_forecaster_takes_the_last():
    table = product(day=range(30), sample=range(40))
    assert "'day' is taken as the time, and 'sample'" in warnings_of(lambda: white(table))[1][0]
    assert not warnings_of(lambda: white(product(id=range(30), date=DAYS[:40]).swaplevel().sort_index()))[1]
    pooled = RiccatiAR1Forecaster(noise="white", pool=True).fit(table)
    assert_allclose(pooled.estimator_.phi_, white(np.split(X, 30)).phi_)


@quiet
def test_the_parts_of_a_calendar_show_gaps_and_disorder():
    is_kept = np.arange(1200) % 7 != 3
    expected = white(np.where(is_kept[:, None], X, np.nan)).phi_
    assert_allclose(white(product(year=range(1900, 2000), month=range(1, 13))[is_kept]).phi_, expected)
    for part in ("quarter", "season"):
        with pytest.raises(ValueError, match="order"):
            white(product(year=range(1700, 2000), **{part: range(1, 5)}).sort_index(level=1))
    with pytest.raises(ValueError, match="order"):
        white(product(year=range(1700, 2000), season=["DJF", "MAM", "JJA", "SON"]).sort_index())
    assert "skip" in warnings_of(lambda: white(product(year=range(1700, 2000), season=range(4))[is_kept]))[1][0]


@quiet
def test_row_numbers_show_gaps_in_a_list_and_among_groups_unless_the_recordings_take_turns():
    holed = FRAME.mask(np.random.default_rng(0).random(1200)[:, None] * [1, 1] < 0.3)
    expected, kept = white([holed[:600].to_numpy(), holed[600:].to_numpy()]).phi_, holed.dropna()
    assert_allclose(white([kept.loc[:599], kept.loc[600:]]).phi_, expected)
    assert_allclose(white(kept, groups=kept.index // 600).phi_, expected)
    turns = np.random.default_rng(0).integers(2, size=1200)
    assert_allclose(white(FRAME, groups=turns).phi_, white([X[turns == 0], X[turns == 1]]).phi_)


def test_ages_are_not_taken_for_time():
    ages = pd.Index(20.0 * np.arange(1200), name="age_BP")
    with pytest.raises(ValueError, match="negate it"):
        white(FRAME.set_axis(ages[::-1]))
    assert "count back from the present" in warnings_of(lambda: white(FRAME.set_axis(ages)))[1][0]
    assert not warnings_of(lambda: white(FRAME.set_axis(-ages[::-1])))[1]


def test_closed_times_are_doubted_only_if_the_values_move_on():
    hours = (24 * np.arange(200)[:, None] + np.arange(9, 20, 2)).ravel()
    stamps = pd.Timestamp("2021-03-01") + pd.to_timedelta(hours, unit="h")
    moving = pd.DataFrame(simulate_langevin(hours, np.log(2) / 8, random_state=0), stamps)
    assert "Nights" in warnings_of(lambda: white(moving))[1][0]
    assert not warnings_of(lambda: white(FRAME.set_axis(stamps)))[1]


@quiet
def test_later_rows_keep_their_milliseconds():
    times = pd.to_datetime(np.append(np.arange(600) * 1000, 600_400 + np.arange(600) * 1000), unit="ms")
    first, later = FRAME[:600].set_axis(times[:600].as_unit("s")), FRAME[600:].set_axis(times[600:])
    expected = times[-1] + pd.Timedelta("1s")
    assert white(first).partial_fit(later).predict(fh=1).index[0] == expected
    assert white(first).predict(later, fh=1).index[0] == expected
    assert RiccatiAR1Forecaster(noise="white").fit(first).update(later).predict([1]).index[0] == expected


@pytest.mark.parametrize("dt", ["MS", "3MS", "QS", "B", pd.offsets.MonthBegin()])
def test_a_month_is_no_duration(dt):
    with pytest.raises(ValueError, match="vary in length"):
        RiccatiLangevinEstimator(dt=dt).fit(X)


@quiet
@pytest.mark.parametrize("noise", [RedNoise, lambda timescale: TwoScaleNoise(timescale, 2.0)])
def test_a_timescale_may_be_a_duration(noise):
    fits = [RiccatiLangevinEstimator(dt="2min", noise=noise(each)).fit(X) for each in ("30s", 0.5)]
    assert_allclose(fits[0].H_, fits[1].H_)
    with pytest.raises(ValueError, match="durations need"):
        RiccatiAR1Estimator(noise=noise("30s")).fit(X)


def test_containers_keep_their_masks_and_names():
    variables = {name: ("time", FRAME[name]) for name in FRAME}
    assert white(xr.Dataset(variables, {"time": DAYS, "month": ("time", DAYS.month)})).n_features_in_ == 2
    masked = np.ma.masked_greater(X, 3)
    assert_allclose(white(list(masked)).phi_, white(masked.filled(np.nan)).phi_)
    with pytest.raises(ValueError, match="order"):
        white(FRAME.to_records(index=False)).predict(FRAME[["b", "a"]].to_records(index=False))
    trials, cells = np.split(X, 4), np.empty(4, object)
    cells[:] = trials
    for collection in (cells, deque(trials), dict(enumerate(trials)).values(), pd.Series(cells)):
        assert_allclose(white(collection).phi_, white(trials).phi_)
    for collection in (iter(trials), FRAME.groupby(np.arange(1200) // 300)):
        with pytest.raises(ValueError, match="list"):
            white(collection)


def test_errors_are_matched_by_name_in_any_library():
    table, swapped = FRAME[:300], ERRORS[:300][["b", "a"]]
    expected = white(table, errors=ERRORS[:300].to_numpy()).phi_
    for errors in (pl.DataFrame(swapped.to_dict("list")), xr.DataArray(swapped, dims=["time", "name"]).T):
        assert_allclose(white(table, errors=errors).phi_, expected)
    assert_allclose(white(pl.DataFrame(table.to_dict("list")), errors=swapped).phi_, expected)


def test_set_output_round_trips_numbered_columns():
    table = FRAME.set_axis([10, 20], axis=1)
    fitted = RiccatiAR1Estimator(noise="white").set_output(transform="pandas").fit(table)
    pd.testing.assert_frame_equal(fitted.inverse_transform(fitted.transform(table)), table)


@pytest.mark.parametrize("pool", [False, True])
def test_a_3d_array_continues_the_rows_seen_or_repeats_them(pool):
    panel = X.reshape(3, 400, 2).swapaxes(1, 2)
    expected = RiccatiAR1Forecaster(noise="white", pool=pool).fit(panel).predict([1])
    for later in (panel[..., 300:], panel):
        found = RiccatiAR1Forecaster(noise="white", pool=pool).fit(panel[..., :300]).update(later).predict([1])
        assert_allclose(found, expected, atol=1e-6)


@quiet
def test_a_sparse_member_counts_steps_on_the_clock_of_its_panel():
    table = FRAME.set_axis(DAYS)
    pooled = RiccatiAR1Forecaster(noise="white", pool=True).fit(pd.concat({"x": table, "y": table.iloc[[-5, -3, -1]]}))
    horizon = ForecastingHorizon(DAYS[-1:] + pd.Timedelta("2D"), is_relative=False)
    found = pickle.loads(pickle.dumps(pooled)).predict(horizon)
    assert_allclose(found.loc["y"], pooled.estimator_.predict(fh=[2]).loc["y"])


def test_update_predict_runs_on_trading_days():
    y = FRAME[:500].set_axis(pd.bdate_range("2020", periods=505).delete([50, 150, 250, 350, 450]))
    forecaster = RiccatiAR1Forecaster(noise="white").fit(y[:490])
    found = forecaster.update_predict(y[490:], ExpandingWindowSplitter(1, 1), update_params=False)
    assert found.index.equals(y.index[491:])
    assert_allclose(found, forecaster.estimator_.predict(y)[491:], atol=1e-8)


def test_a_horizon_in_rows_is_doubted_at_uneven_times():
    y = FRAME[:200].set_axis(np.cumsum(np.random.default_rng(0).integers(1, 20, 200)))
    said = warnings_of(lambda: RiccatiLangevinForecaster(dt="index", noise="white").fit(y, fh=[1, 2]))[1]
    assert "wrong times" in said[0]


@quiet
def test_the_forecaster_takes_errors():
    y, errors = FRAME[:300], ERRORS[:300]
    forecaster = pickle.loads(pickle.dumps(RiccatiAR1Forecaster(noise="white").fit(y[:250], errors=errors[:250])))
    forecaster.update(y[250:], errors=errors[250:])
    assert_allclose(forecaster.predict([1, 3]), white(y, errors=errors).predict(fh=[1, 3]), atol=1e-6)
    assert_allclose(forecaster.predict([1]), forecaster.update(y[-5:]).predict([1]))  # they keep their errors
    with pytest.raises(ValueError, match="pool=True"):
        RiccatiAR1Forecaster().fit(pd.concat({"x": y, "y": y}), errors=pd.concat({"x": errors, "y": errors}))
