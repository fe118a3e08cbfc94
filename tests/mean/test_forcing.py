"""Inputs that push the series."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import linalg, signal
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._fit.response import ResponseFit, Solution
from skcare.diagnostics import reversion_test, rolling_fit
from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiAR1Forecaster, RiccatiLangevinForecaster
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

PHI, PUSH, QUIET = 0.9, 0.5, 0.01
DAYS = pd.date_range("2015", periods=700)
CLOSE = 12 * QUIET  # five times what the noise can do


def driven(index=DAYS, size=QUIET, seed=0):
    """Return the series and its input. The first 100 rows serve as a warm-up."""
    u, shocks = np.random.default_rng(seed).normal(size=(2, len(index)))
    level = 3 + signal.lfilter([1], [1, -PHI], PUSH * (u + 2) + size * shocks)
    return pd.DataFrame({"level": level}, index), pd.DataFrame({"rain": u + 2}, index)


def white(cls=RiccatiAR1Estimator, **params):
    return cls(**{"noise": "white", "forcing": True, **params})


def test_under_white_noise_it_is_the_regression_on_the_last_value_and_the_input():
    X, u = driven(pd.RangeIndex(3100), size=1)
    fitted = white().fit(X[100:], exog=u)
    A = np.column_stack([X.level[99:-1], u.rain[100:], np.ones(3000)])
    slopes, (squares,), *_ = np.linalg.lstsq(A, X.level[100:])
    stderr = np.sqrt(np.diag(np.linalg.inv(A.T @ A)) * squares / 3000)[:2]
    assert (np.abs([fitted.phi_.item(), fitted.forcing_.item()] - slopes[:2]) < stderr / 2).all()
    result = fitted.inference()
    assert_allclose([result.phi.stderr.item(), result.forcing.stderr.item()], stderr, rtol=0.15)
    assert_allclose(fitted.gain_, fitted.forcing_ / fitted.theta_)
    assert "gain[level, rain]" in result.summary()


def test_the_response_settles_the_drift_under_a_wrong_noise():
    X, u = driven(pd.RangeIndex(2100), size=0)
    X += simulate_ar1(2100, PHI, FractionalNoise(hurst=0.2), random_state=1) / 2
    assert_allclose(white().fit(X[100:], exog=u).phi_, [[PHI]], atol=0.01)


@pytest.mark.parametrize(
    "index",
    [DAYS, pd.bdate_range("2015", periods=700), pd.date_range("1950", periods=700, freq="MS"), pd.RangeIndex(700)],
)
@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
def test_every_method_allows_for_the_inputs(cls, index):
    X, u = driven(index)
    holed = X.copy()
    holed.iloc[300:320] = holed.iloc[650:660] = np.nan
    fitted = pickle.loads(pickle.dumps(white(cls).fit(holed[100:600], exog=u)))
    assert_allclose(fitted.gain_, [[PUSH / (1 - PHI)]], rtol=0.01)
    assert_allclose(fitted.predict(fh=[1, 30], exog=u[600:]), X.iloc[[600, 629]], atol=CLOSE)
    assert_allclose(fitted.predict(X[610:620], fh=[7], exog=u), X.iloc[[626]], atol=CLOSE)
    assert_allclose(fitted.predict_mean(X[600:], exog=u[600:]), X[600:], atol=CLOSE)
    assert_allclose(fitted.predict(X[600:], exog=u), X[600:], atol=CLOSE)
    assert_allclose(fitted.smooth(holed[600:], exog=u), X[600:], atol=CLOSE)
    assert_allclose(fitted.smooth(holed[600:], at=index[[655]], exog=u), X.iloc[[655]], atol=CLOSE)
    assert_allclose(fitted.simulate(5, n_paths=20, exog=u).mean(axis=0), X[600:605], atol=CLOSE)
    assert_allclose(fitted.sample(700, 0, exog=u)[100:], X[100:], atol=CLOSE)
    increments = fitted.transform(X[600:], exog=u[600:])
    assert np.abs(increments).max().item() < 5 * QUIET
    assert_allclose(fitted.inverse_transform(increments, exog=u), X[600:])
    assert reversion_test(fitted).pvalue < 1e-6


def test_arrays_go_by_position():
    X, u = (each.to_numpy()[100:] for each in driven())
    fitted = white().fit(X[:500], exog=u[:500])
    for exog in (u[500:505], u):
        assert_allclose(fitted.predict(fh=[2, 5], exog=exog), X[[501, 504]], atol=CLOSE)
    assert_allclose(fitted.predict(X[:550], fh=3, exog=u), X[550:553], atol=CLOSE)


def test_finer_inputs_are_integrated_exactly_at_even_and_uneven_times():
    X, u = driven(pd.date_range("2000", periods=3000), size=0)
    X += QUIET * np.random.default_rng(1).normal(size=X.shape)
    uneven = X[200:].sample(200, random_state=0).sort_index()
    for rows, dt in [(X[200::7], "7D"), (uneven, "index")]:
        fitted = white(RiccatiLangevinEstimator, dt=dt, measurement_error=True).fit(rows[:-3], exog=u)
        assert_allclose(fitted.H_, [[-np.log(PHI)]], rtol=0.01)
        assert_allclose(fitted.gain_, [[PUSH / (1 - PHI)]], rtol=0.01)
        assert_allclose(fitted.predict(fh=rows.index[-3:] if dt == "index" else 3, exog=u), rows[-3:], atol=CLOSE)


def test_a_mask_a_trend_and_a_plain_regressor_work_together():
    rng = np.random.default_rng(0)
    phi, push = np.array([[0.8, 0.0], [0.3, 0.5]]), np.array([[1.0, 0.0], [0.0, -2.0]])
    exog = pd.DataFrame(rng.normal(size=(1500, 3)), columns=["a", "price", "b"])
    x = exog[["a", "b"]].to_numpy() @ push.T + 0.3 * rng.normal(size=(1500, 2))
    for row in range(1, 1500):
        x[row] += phi @ x[row - 1]
    X = pd.DataFrame(x + np.outer(exog.price, [4, 0]) + np.arange(1500)[:, None] / 100, columns=["prey", "fish"])
    mask = pd.DataFrame([[True, False], [False, True]], ["fish", "prey"], ["b", "a"])
    fitted = white(structure="general", trend=1, forcing=mask).fit(X, exog=exog)
    assert_allclose(fitted.phi_, phi, atol=0.02)
    assert_allclose(fitted.forcing_, push, atol=0.04)
    assert fitted.forcing_[0, 1] == 0
    assert_allclose(fitted.coef_, [[0.01, 4], [0.01, 0]], atol=0.04)
    lower, upper = fitted.inference().gain.conf_int(0.001)
    gain = linalg.solve(np.eye(2) - phi, push)
    assert ((lower <= gain) & (gain <= upper)).all()


def test_recordings_each_have_their_own_inputs():
    parts = [driven(DAYS[:180], seed=k) for k in range(6)]
    X = pd.concat({k: own[100:170] + 9 * k for k, (own, _) in enumerate(parts)})
    u = pd.concat(dict(enumerate(own for _, own in parts)))
    fitted = white(group_means=True).fit(X, exog=u)
    assert_allclose(fitted.phi_, [[PHI]], atol=0.003)
    expected = [own.iloc[171] + 9 * k for k, (own, _) in enumerate(parts)]
    assert_allclose(fitted.predict(fh=[2], exog=u), expected, atol=CLOSE)
    forecaster = RiccatiAR1Forecaster(noise="white", forcing=True, group_means=True, pool=True).fit(X, X=u)
    assert_allclose(forecaster.predict([2], X=u), expected, atol=CLOSE)


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("cls", [RiccatiAR1Forecaster, RiccatiLangevinForecaster])
def test_a_forecaster_takes_them_as_X(cls, refit):
    X, u = driven()
    u["price"] = np.random.default_rng(5).normal(size=700)
    X["level"] += u.price
    forecaster = cls(noise="white", forcing=["rain"]).fit(X[100:500], X=u[:500])
    forecaster = pickle.loads(pickle.dumps(forecaster.update(X[500:600], X=u[500:600], update_params=refit)))
    assert_allclose(forecaster.predict([0, 1, 9], X=u[600:]), X.iloc[[599, 600, 608]], atol=CLOSE)
    assert_allclose(forecaster.predict_quantiles([3], X=u[600:], alpha=[0.5]), X.iloc[[602]], atol=CLOSE)
    assert_allclose(forecaster.simulate(2, u[600:], 10).mean(axis=0), X[600:602], atol=CLOSE)


def test_searches_and_windows_pass_them_on():
    X, u = (each[100:] for each in driven())
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(white(), X, cv=TimeSeriesSplit(2), params={"exog": u})
    assert_allclose(scores, np.full(2, -np.log(2 * np.pi * np.e * QUIET**2) / 2), atol=0.3)
    table = rolling_fit(white(forcing=["rain"]), X, window=300, step=300, exog=u)
    assert_allclose(table.half_life, np.full(2, np.log(0.5) / np.log(PHI)), rtol=0.02)


def test_a_regressor_that_pushes_is_noticed_and_a_plain_one_is_not():
    X, u = (each[100:] for each in driven(size=0.5))
    with pytest.warns(SkcareWarning, match=r"forcing=\['rain'\]"):
        white(forcing=False).fit(X, exog=u)
    white(forcing=False).fit(2 * u + simulate_ar1(600, PHI, random_state=3), exog=u)


@pytest.mark.parametrize(
    ("forcing", "spoil", "message"),
    [
        (True, lambda u: u.mask(u == u.iloc[300]), "'rain' is missing at 2015-10-28"),
        (True, lambda u: u.drop(DAYS[300]), "skip the times just before 2015-10-29"),
        (True, lambda u: u[150:], "skip the times just before"),
        (True, lambda u: u[:650], "have no value at"),
        (True, lambda u: None, "no exog"),
        (True, lambda u: 0 * u, "constant"),
        (["snow"], lambda u: u, r"names \['snow'\]"),
        (np.ones((2, 2), bool), lambda u: u, r"shape \(1, 1\)"),
    ],
)
def test_what_is_missing_or_unknown_is_named(forcing, spoil, message):
    X, u = driven()
    with pytest.raises(ValueError, match=message):
        white(forcing=forcing).fit(X[100:], exog=spoil(u))


def test_a_forecast_needs_every_step_and_a_stream_is_refused():
    X, u = driven()
    fitted = white().fit(X[100:600], exog=u[:600])
    with pytest.raises(ValueError, match="skip the times"):
        fitted.predict(fh=[5], exog=u[604:])
    with pytest.raises(ValueError, match="partial_fit does not support forcing"):
        fitted.partial_fit(X[600:], exog=u)


def test_single_doses_from_rest_need_no_warm_up():
    rng = np.random.default_rng(0)
    dose = pd.DataFrame({"rate": 10.0 * (np.arange(48) == 1)})
    level = signal.lfilter([0.1], [1, -PHI], dose.rate)
    subjects = [pd.DataFrame({"level": level + 0.02 * rng.normal(size=48)}) for _ in range(12)]
    fitted = white(measurement_error=True).fit(subjects, exog=[dose] * 12)
    assert_allclose(fitted.gain_, [[1]], rtol=0.03)
    padded = dose.reindex(range(-100, 48), fill_value=0)
    assert_allclose(white(measurement_error=True).fit(subjects, exog=[padded] * 12).gain_, [[1]], rtol=0.03)


def test_at_uneven_times_events_and_outages_are_refused():
    X, u = driven()
    estimator = white(RiccatiLangevinEstimator, dt="index")
    with pytest.raises(ValueError, match="even grid"):
        estimator.fit(X[100:690:3], exog=u[u.rain > 2])
    with pytest.raises(ValueError, match="skip the times"):
        estimator.fit(X.drop(DAYS[200:260]), exog=u.drop(DAYS[200:260]))
    with pytest.raises(ValueError, match="skip the times"):
        estimator.fit(X[100:600], exog=u[:600]).predict(fh=[DAYS[620]], exog=u[620:621])


def test_an_input_counts_from_its_own_hour():
    X, u = driven()
    assert_allclose(white().fit(X[100:], exog=u.shift(-13, "h")).gain_, [[PUSH / (1 - PHI)]], rtol=0.01)


def test_a_response_that_contradicts_symmetry_is_named_and_categories_may_push():
    rng = np.random.default_rng(0)
    u = pd.DataFrame({"meal": rng.choice(["none", "large"], 800)})
    gut = signal.lfilter([1], [1, -0.7], (u.meal == "large") + 0.05 * rng.normal(size=800))
    blood = signal.lfilter([1], [1, -0.9], 0.3 * np.append(0, gut[:-1]) + 0.05 * rng.normal(size=800))
    with pytest.warns(SkcareWarning, match="structure='general'"):
        white(structure="symmetric").fit(np.column_stack([gut, blood]), exog=u)
    fitted = white().fit(np.column_stack([gut, blood]), exog=u)
    assert_allclose(fitted.gain_, [[0, -10 / 3], [0, -10]], rtol=0.1)


def test_a_first_guess_at_a_unit_root_does_not_trap_the_fit(monkeypatch):
    X, u = driven(pd.RangeIndex(1100), size=1)
    monkeypatch.setattr(ResponseFit, "first_guess", lambda _: Solution(np.array([[1e-3]]), np.array([[0.3, 0.0]]), 0.0))
    assert_allclose(white(noise="red").fit(X[100:], exog=u).phi_, [[PHI]], atol=0.05)


@pytest.mark.parametrize(("seed", "push"), [(4, 0), (8, 0), (4, 0.3)])
def test_modes_that_no_input_reaches_keep_the_half_lives_of_the_noise(seed, push):
    phi = np.diag([0.85, 0.625, 0.4]) + 0.1 * np.eye(3, k=1)
    X = simulate_ar1(500, phi, random_state=seed)
    inputs = np.random.default_rng(100 + seed).normal(size=(500, 2))
    X[:, 0] += signal.lfilter([push], [1, -0.85], inputs[:, 0])
    fitted = RiccatiAR1Estimator(noise="white", structure="general", forcing=True).fit(X, exog=inputs)
    lower, upper = fitted.inference().half_lives.conf_int(0.01)
    assert lower[0] < np.log(0.5) / np.log(0.85) < upper[0] < 20


def test_recordings_may_each_bring_a_series_of_inputs():
    X, u = zip(*(driven(seed=seed) for seed in range(2)), strict=True)
    from_series = white().fit(list(X), exog=[own.rain for own in u])
    assert from_series.forcing_names_.tolist() == ["rain"]
    assert_allclose(from_series.forcing_, [[PUSH]], atol=QUIET)


def test_a_column_of_categories_pushes_by_its_name_though_the_first_recording_lacks_one():
    rng = np.random.default_rng(0)
    doses = [pd.DataFrame({"dose": rng.choice(kinds, 300)}) for kinds in (["a", "b"], ["a", "b", "c"])]
    pushes = [own.dose.map({"a": 0, "b": 1, "c": 3}) + QUIET * rng.normal(size=300) for own in doses]
    X = [signal.lfilter([1], [1, -PHI], own)[:, None] for own in pushes]
    fitted = white(forcing="dose").fit(X, exog=doses)
    assert fitted.forcing_names_.tolist() == ["dose[a]", "dose[b]", "dose[c]"]
    assert_allclose(fitted.forcing_, [[0, 1, 3]], atol=CLOSE)


def test_recordings_that_start_at_their_own_inputs_level_need_no_warm_up():
    rng = np.random.default_rng(1)
    u = rng.normal(size=(6, 170)) + np.arange(6)[:, None]
    X = signal.lfilter([1], [1, -PHI], PUSH * u + QUIET * rng.normal(size=u.shape)) + rng.normal(size=(6, 1))
    rows = list(X[:, 100:130, None])
    fitted = white(group_means=True).fit(rows, exog=list(u[:, 100:130, None]))
    for each in (fitted, pickle.loads(pickle.dumps(fitted))):
        assert_allclose(np.ravel(each.predict(fh=1, exog=list(u[:, 130:131, None]))), X[:, 130], atol=CLOSE)
    assert_allclose(fitted.gain_, [[PUSH / (1 - PHI)]], rtol=0.03)
    assert_allclose(np.ravel(fitted.predict(fh=[40], exog=list(u[:, 130:, None]))), X[:, -1], atol=CLOSE)


@pytest.mark.filterwarnings("ignore:.*cannot tell the reversion")
@pytest.mark.parametrize(("seed", "size"), [(6, 1), (12, 0.5), (10, 3)])
def test_the_slow_swings_of_the_noise_do_not_pass_for_a_response(seed, size):
    X, u = (each[50:] for each in driven(DAYS[:200], size, seed))
    lower, upper = white().fit(X, exog=u).inference().phi.conf_int()
    assert lower < PHI < upper


def test_a_response_that_the_start_or_a_trend_could_mimic_is_refused():
    shocks = QUIET * np.random.default_rng(0).normal(size=300)
    dose = pd.DataFrame({"dose": 10.0 * (np.arange(60) == 0)})
    level = signal.lfilter([1], [1, -PHI], PUSH * dose.dose + shocks[:60])[:, None]
    with pytest.raises(ValueError, match="unknown start"):
        white().fit(level, exog=dose)
    fitted = white().fit(level, exog=dose.reindex(range(-80, 60), fill_value=0))
    assert_allclose(fitted.forcing_, [[PUSH]], rtol=0.03)
    ramp = pd.DataFrame({"ramp": np.arange(300) / 100})
    level = pd.DataFrame(signal.lfilter([1], [1, -0.7], ramp.ramp + shocks))
    with pytest.raises(ValueError, match="collinear"):
        white(trend=1).fit(level[100:], exog=ramp)


def test_a_code_for_a_missing_input_is_named():
    X, u = driven(size=0.3)
    u.iloc[300] = -9999
    with pytest.warns(SkcareWarning, match="'rain' has -9999"):
        white().fit(X[100:], exog=u)


def test_one_flag_for_each_regressor_serves_all_series():
    X, u = driven()
    u.insert(0, "price", np.cos(np.arange(700)))
    assert white(forcing=[False, True]).fit(X[100:], exog=u).forcing_names_.tolist() == ["rain"]


@pytest.mark.parametrize("route", ["interval", "paths", "sktime"])
def test_forecasts_allow_for_the_error_of_the_response(route):
    """The truth is the delta method on the regression, at an input far beyond those of the fit."""
    X, u = driven(pd.RangeIndex(500), size=1)
    steps, dose = 10, 60.0
    A = np.column_stack([X.level[99:-1], u.rain[100:], np.ones(400)])
    (phi, push, constant), (squares,), *_ = np.linalg.lstsq(A, X.level[100:])
    level, slopes, variance = X.level.iloc[-1], np.zeros(3), 0
    for _ in range(steps):
        slopes = phi * slopes + [level, dose, 1]
        level = phi * level + push * dose + constant
        variance = phi**2 * variance + 1
    expected = np.sqrt(squares / 400 * (variance + slopes @ np.linalg.inv(A.T @ A) @ slopes))

    ahead = pd.DataFrame({"rain": dose}, range(500, 500 + steps))
    if route == "sktime":
        forecaster = white(RiccatiAR1Forecaster).fit(X[100:], X=u)
        found = np.sqrt(forecaster.predict_var([1, steps], X=ahead).iloc[-1, 0])
    elif route == "paths":
        found = white().fit(X[100:], exog=u).simulate([steps], exog=ahead, random_state=0).std()
    else:
        lower, upper = white().fit(X[100:], exog=u).predict_interval(fh=[steps], coverage=0.6827, exog=ahead)
        found = (upper - lower).iloc[0, 0] / 2
    assert found == pytest.approx(expected, rel=0.2)


def test_the_columns_of_an_array_push_by_their_position():
    X, u = driven()
    exog = np.column_stack([np.random.default_rng(1).normal(size=len(u)), u])
    assert white(forcing=[1]).fit(X.to_numpy(), exog=exog).forcing_names_.tolist() == ["exog1"]
