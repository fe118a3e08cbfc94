"""Inputs, regressors and clocks as users have them: each is read rightly, or refused."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skcare import RiccatiAR1Estimator
from skcare.exceptions import DataWarning, IndexWarning
from skcare.features import DriftFeatures
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, quiet

pytestmark = quiet
DAYS = pd.date_range("2020", periods=1000)


def white(**options):
    return RiccatiAR1Estimator(noise="white", **options)


def well(index, seed=0):
    rain, shocks = np.random.default_rng(seed).normal(size=(2, len(index)))
    return pd.Series(signal.lfilter([0.5], [1, -0.9], rain + shocks), index), pd.DataFrame({"rain": rain}, index)


@pytest.mark.parametrize(("rows", "inputs"), [("ME", "MS"), ("MS", "ME"), ("QE", "QS")])
def test_a_month_is_the_same_whichever_day_names_it(rows, inputs):
    y, rain = well(pd.date_range("1950", periods=200, freq=rows))
    renamed = rain.set_axis(pd.date_range("1950", periods=200, freq=inputs))
    assert_allclose(*(white(forcing=True).fit(y, exog=each).forcing_ for each in (rain, renamed)))


def test_weeks_that_are_named_by_their_first_day_are_refused_beside_their_last():
    y, rain = well(pd.date_range("2000", periods=200, freq="W-SUN"))
    with pytest.raises(ValueError, match="a little after the rows"):
        white(forcing=True).fit(y[5:-5], exog=rain.shift(-6, "D"))


def test_finer_inputs_must_cover_their_rows():
    y, rain = well(pd.date_range("2021", periods=24 * 60, freq="h"))
    y = y[::24][5:-5]
    with pytest.raises(ValueError, match="skip the times"):
        white(forcing=True).fit(y, exog=rain[rain.rain > 0])
    with pytest.raises(ValueError, match="end within a row"):
        white(forcing=True).fit(y, exog=rain).predict(fh=1, exog=rain[: y.index[-1] + pd.Timedelta("2h")])


@pytest.mark.parametrize("forcing", [False, True])
@pytest.mark.parametrize("names", [[0, 1], [1, 0], ["rain", "rain[t-1]"]])
def test_columns_go_by_name(forcing, names):
    y, rain = well(DAYS[:303])
    exog = rain.assign(other=rain.rain.shift(fill_value=0)).set_axis(names, axis=1)
    fitted = white(forcing=forcing).fit(y[:300], exog=exog)
    assert_allclose(fitted.predict(fh=3, exog=exog[names[::-1]]), fitted.predict(fh=3, exog=exog))


@pytest.mark.parametrize("forcing", [False, True])
def test_levels_go_by_name(forcing):
    wells = {(a, b): well(DAYS[:101], 2 * a + b) for a in (0, 1) for b in (0, 1)}
    y, rain = (pd.concat({key: own[k] for key, own in wells.items()}, names=["a", "b", "day"]) for k in (0, 1))
    fitted = white(forcing=forcing).fit(y.drop(DAYS[100], level="day"), exog=rain)
    assert_allclose(fitted.predict(fh=1, exog=rain.swaplevel(0, 1)), fitted.predict(fh=1, exog=rain))


def test_inputs_ahead_tell_of_holidays_and_are_checked_as_regressors_are():
    days = pd.bdate_range("2020", periods=400).delete([50, 120, 200, 302])
    y, rain = well(days)
    fitted = white(forcing=True).fit(y[:297], exog=rain)
    assert list(fitted.predict(fh=4, exog=rain).index) == list(days[297:301])
    with pytest.warns(DataWarning, match="-9999"):
        fitted.predict(fh=4, exog=rain.mask(rain == rain.iloc[298], -9999))
    with pytest.raises(ValueError, match="Forecast fewer"):
        fitted.predict(fh=[10**12], exog=rain)


@pytest.mark.slow
def test_six_pushed_series_take_little_memory():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(1000, 2))
    X = signal.lfilter([1], [1, -0.8], rng.normal(size=(1000, 6)) + inputs @ rng.normal(size=(2, 6)), axis=0)
    tracemalloc.start()
    white(structure="general", forcing=True).fit(X, exog=inputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


def test_rows_at_another_step_than_the_fits():
    y, _ = well(DAYS)
    fitted = white().fit(y[:600])
    weekly = y[600::7]
    assert_allclose(fitted.predict(weekly), fitted.predict(weekly.asfreq("D"))[weekly.index])
    with pytest.warns(IndexWarning, match="closer together"):
        white().fit(y[::7]).predict(y)


def test_decimal_years_are_continued():
    y, _ = well(np.round(1990 + np.arange(240) / 12, 2))
    assert_allclose(white().fit(y).predict(fh=[1, 12]).index, [2010, 2010 + 11 / 12], atol=0.01)


@pytest.mark.parametrize("structure", ["auto", "symmetric"])
def test_columns_in_far_apart_units_keep_their_half_lives(structure):
    X = simulate_ar1(2000, np.diag([0.9, 0.5]), random_state=0)
    usual, far = (white(structure=structure).fit(X * [1, each]).half_lives_ for each in (1e3, 1e12))
    assert_allclose(far, usual, rtol=1e-2)


@pytest.mark.parametrize("spread", [0.3, 1.2, 6])
def test_pairs_of_rows_that_start_off_equilibrium_are_covered(spread):
    shocks = np.random.default_rng(0).normal(size=(1000, 2)) * [spread, 1]
    lower, upper = white().fit(list(signal.lfilter([1], [1, -0.9], shocks)[..., None])).inference().phi.conf_int(0.01)
    assert lower < 0.9 < upper


def test_a_stuck_sensor_counts_as_missing_and_a_clipped_one_is_named():
    y, _ = well(DAYS)
    stuck = y.mask((y.index > DAYS[300]) & (y.index <= DAYS[400]))
    with pytest.warns(DataWarning, match="100 values set aside.*stuck"):
        assert_allclose(white().fit(stuck.ffill()).phi_, white().fit(stuck).phi_)
    with pytest.warns(DataWarning, match="clips"):
        white().fit(y.clip(upper=1.5))
    for resting in (y.round(), y.clip(lower=0)):
        assert not len(white().fit(resting).outliers_)


def test_no_recordings_own_drift_is_explosive():
    walks = list(np.random.default_rng(0).normal(size=(30, 50, 1)).cumsum(axis=1))
    assert DriftFeatures(white(), pool=False).fit_transform(walks)[:, 0].max() < 1


def test_a_diagonal_fits_table_names_the_series_of_each_half_life():
    X = pd.DataFrame(simulate_ar1(1000, np.diag([0.5, 0.9]), random_state=0), columns=["fast", "slow"])
    assert {"half-life 1 [slow]", "half-life 2 [fast]"} <= set(
        white(structure="diagonal").fit(X).inference().to_frame().index
    )


@pytest.mark.parametrize(("rows", "regressors"), [("MS", "ME"), ("QS", "QE")])
def test_the_end_of_the_last_month_is_not_the_next_month(rows, regressors):
    y, rain = well(pd.date_range("1950", periods=200, freq=rows))
    fitted = white().fit(y[:190], exog=rain)
    with pytest.raises(ValueError, match="has no row for"):
        fitted.predict(fh=3, exog=rain.set_axis(pd.date_range("1950", periods=200, freq=regressors)))


def _driven(index, seed=0):
    rng = np.random.default_rng(seed)
    u = pd.DataFrame({"u": rng.normal(size=len(index))}, index)
    return 2 * u.u + rng.normal(size=len(index)), u


def test_finer_inputs_beside_the_starts_of_months_are_refused():
    _, rain = _driven(pd.date_range("2000", "2009-12-31"))
    level = rain.u.ewm(halflife=100).mean()
    with pytest.raises(ValueError, match="starts of months"):
        RiccatiAR1Estimator(forcing=True).fit(level.resample("MS").mean()[1:], exog=rain)


@pytest.mark.parametrize("forcing", [False, True])
def test_a_panels_future_goes_by_its_labels_in_any_container_and_is_refused_without(forcing):
    y, u = _driven(pd.MultiIndex.from_product([range(60), list("abc")], names=["time", "id"]))
    fitted = RiccatiAR1Estimator(noise="white", forcing=forcing).fit(y.loc[:57], exog=u)
    expected, future = fitted.predict(fh=2, exog=u), u.loc[58:]
    as_list = [future.xs(name, level="id", drop_level=False) for name in "cba"]
    as_dict = {name: future.xs(name, level="id") for name in "cba"}
    for exog in (as_list, as_dict):
        pd.testing.assert_series_equal(fitted.predict(fh=2, exog=exog), expected)
    with pytest.raises(ValueError, match="two ways"):
        fitted.predict(fh=2, exog=future.to_numpy())


def test_unlabelled_rows_are_not_matched_with_regressors_that_plainly_start_elsewhere():
    y, u = _driven(pd.date_range("2000", periods=100))
    estimator = RiccatiAR1Estimator(noise="white")
    with pytest.raises(ValueError, match="newest first"):
        estimator.fit(y.to_frame().to_numpy(), exog=u[::-1])
    forecaster = estimator.to_forecaster().fit(y[10:90], X=u[10:90])
    with pytest.raises(ValueError, match="too short or too long"):
        forecaster.predict(fh=[1, 2], X=u.to_numpy())
