"""What a fit finds when it is told nothing, and what it must not invent."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from statsmodels.datasets import co2, nile, sunspots

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import DataWarning, ModelWarning
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import FractionalNoise, RedNoise, SwingingNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import PHI, assert_allclose, both_estimators, quiet, warnings_of

pytestmark = quiet
T = np.arange(3000)
DAYS = pd.date_range("2010", periods=3000)
NOISE = pd.Series(simulate_ar1(3000, 0.9, random_state=0)[:, 0], DAYS)
YEAR = 4 * np.sin(2 * np.pi * T / 365.25)
MEANS = {
    "year": (YEAR, {"seasons": "365.25D"}),
    "week": (2.0 * (T % 7 < 2), {"seasons": "7D"}),
    "other period": (2 * np.sin(2 * np.pi * T / 40), {"seasons": 40}),
    "trend": (T / 400, {"trend": 1}),
    "bend": (12 * (T / 1500 - 1) ** 2, {"trend": 2}),
    "step": (8.0 * (T >= 1700), {"breaks": ["2014-08-28"]}),
    "two steps": (12.0 * ((T >= 1000) & (T < 1700)), {"breaks": ["2012-09-27", "2014-08-28"]}),
    "all": (T / 400 + YEAR + 12.0 * (T >= 1700), {"trend": 1, "seasons": "365.25D", "breaks": ["2014-08-28"]}),
}
OFF = {"trend": 0, "seasons": None, "breaks": None, "outliers": False}


def white(**options):
    return RiccatiAR1Estimator(noise="white", **options)


def assert_seldom(hits, rate):
    assert stats.binom.sf(np.sum(hits) - 1, len(hits), rate) > 0.001


@pytest.mark.parametrize("name", MEANS)
@pytest.mark.parametrize("uneven", [False, True])
def test_the_default_is_the_fit_that_was_told(name, uneven):
    mean, told = MEANS[name]
    y, options = NOISE + mean, {"noise": "white", "dt": "index" if uneven else 1}
    y = y[(np.random.default_rng(0).random(3000) < 0.7) | np.isin(T, [1000, 1700])] if uneven else y
    found, said = warnings_of(lambda: RiccatiLangevinEstimator(**options).fit(y))
    wanted = RiccatiLangevinEstimator(**options, **OFF | told).fit(y)
    assert list(found.coef_names_) == list(wanted.coef_names_)
    assert not said
    assert_allclose(found.half_lives_, wanted.half_lives_)


@pytest.mark.parametrize(
    ("name", "argument"), [("year", 'seasons="365.25D"'), ("trend", "trend=1"), ("step", "2014-0")]
)
def test_a_search_that_is_turned_off_is_obeyed_with_a_warning(name, argument):
    with pytest.warns(ModelWarning, match=argument):
        assert not len(white(**OFF).fit(NOISE + MEANS[name][0]).coef_names_)


def test_real_series_get_the_right_terms_and_the_summary_names_them():
    assert white().fit(nile.load_pandas().data.set_index("year")).breaks_.tolist() == [1899]
    fitted = warnings_of(lambda: white().fit(co2.load_pandas().data))[0]
    assert fitted.seasons_ == pytest.approx(365.25 / 7)
    assert "Mean: a trend, a step at 2014-08-28" in white().fit(NOISE + T / 400 + 9 * (T >= 1700)).inference().summary()


def test_two_years_of_days_show_a_year_and_no_trend():
    fitted = white().fit((NOISE + 3 * YEAR)[:730])
    assert (fitted.trend_, fitted.seasons_.tolist()) == (0, [365.25])


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["white", FractionalNoise(0.3), FractionalNoise(0.7), RedNoise(3.0)])
def test_a_constant_mean_seldom_gets_a_term(noise):
    fits = [white().fit(simulate_ar1(1000, 0.9, noise, random_state=seed)) for seed in range(30)]
    assert_seldom([len(each.coef_names_) + len(each.outliers_) > 0 for each in fits], 0.02)


@pytest.mark.parametrize("phi", [0, 0.9, 1])
def test_large_shocks_are_no_spikes_and_no_steps(phi):
    paths = signal.lfilter([1], [1, -phi], np.random.default_rng(0).standard_t(3, (20, 500)))
    fits = [white().fit(x[:, None]) for x in paths]
    assert_seldom([len(each.breaks_) + len(each.outliers_) > 0 for each in fits], 0.05)


def test_a_split_in_a_walk_is_a_step():
    walk = 200 + np.random.default_rng(0).normal(size=1000).cumsum()
    walk[600:] /= 2
    assert warnings_of(lambda: white().fit(walk[:, None]))[0].breaks_.tolist() == [600]


def test_spikes_count_as_missing_on_every_route_but_stay_in_the_shocks():
    rows = [5, 400, 401, 1234, 2997]
    y = (NOISE + YEAR).copy()
    y.iloc[rows] += [15, 20, 25, -40, 15]
    clean = white().fit(y.mask(np.isin(T, rows)))
    with pytest.warns(DataWarning, match=f"5 values set aside.*{y.iloc[1234]:.8g}.* at 2013-05-19"):
        fitted = pickle.loads(pickle.dumps(white().fit(y)))
    assert fitted.outliers_.value.equals(y.iloc[rows])
    assert_allclose(fitted.half_lives_, clean.half_lives_)
    assert_allclose(fitted.predict(y, fh=3), clean.predict(fh=3))
    assert_allclose(fitted.inverse_transform(fitted.transform(y)), y)
    assert fitted.inference(y).summary().startswith("With 95% confidence")
    with pytest.warns(DataWarning):
        assert_allclose(RiccatiAR1Forecaster(noise="white").fit(y).predict([1, 2, 3]), clean.predict(fh=3))


def test_a_spike_that_a_regressor_explains_stays():
    sale = pd.DataFrame({"sale": 1.0 * (T % 271 == 100)}, DAYS)
    fitted = white().fit(NOISE + 500 * sale.sale + T / 400, exog=sale)
    assert (len(fitted.outliers_), list(fitted.coef_names_)) == (0, ["trend", "sale"])


def test_terms_are_found_beside_inputs_but_not_in_their_response():
    dose = pd.DataFrame({"dose": 1.0 * (T >= 1700)}, DAYS)
    fitted = white(forcing=True).fit(NOISE + YEAR + signal.lfilter([2], [1, -0.9], dose.dose), exog=dose)
    assert (fitted.seasons_.tolist(), len(fitted.breaks_), fitted.trend_) == ([365.25], 0, 0)


@pytest.mark.parametrize("name", ["year", "step"])
def test_a_panel_is_searched_by_its_labels(name):
    parts = {
        k: (NOISE.sample(frac=1, random_state=k + 3).set_axis(DAYS) + MEANS[name][0] + 9 * k)[70 * k :]
        for k in range(3)
    }
    found, told = (white(**each).fit(pd.concat(parts)) for each in ({}, OFF | MEANS[name][1] | {"group_means": True}))
    assert_allclose(found.group_means_, told.group_means_)


@pytest.mark.parametrize("period", [30, 1440, 15_000])
def test_a_long_table_is_searched_and_a_long_stream_is_warned_of(period):
    x = simulate_ar1(60_000, 0.9, random_state=0) + 3 * np.sin(2 * np.pi * np.arange(60_000) / period)[:, None]
    assert white().fit(x).seasons_ == pytest.approx(period, rel=0.01)
    stream = white(trend=0, breaks=None).partial_fit(x[:60])
    with pytest.warns(ModelWarning, match="seasons="):
        stream.set_params(seasons=None).partial_fit(x[60:3000]).set_params(seasons="auto").partial_fit(x[3000:])


def test_a_short_stream_and_an_update_find_what_shows_later():
    y = NOISE[:2000] + 9 * (T[:2000] >= 1700)
    assert white().partial_fit(y[:1000]).partial_fit(y[1000:]).breaks_.tolist() == [DAYS[1700]]
    assert white().partial_fit(y[:1000]).partial_fit(y[1000:].to_numpy()[:, None]).breaks_.tolist() == [1700]
    assert RiccatiAR1Forecaster(noise="white").fit(y[:1000]).update(y[1000:]).estimator_.breaks_ == [DAYS[1700]]


def test_a_bare_variance_function_gets_the_papers_plain_model():
    fitted = RiccatiAR1Estimator(noise=lambda t: t * np.eye(1)).fit(NOISE + YEAR)
    assert not len(fitted.coef_names_)


def test_the_folds_of_an_array_are_placed_in_time():
    X = (NOISE + T / 100 + 3 * np.sin(2 * np.pi * T / 12)).to_numpy()[:, None]
    labelled, bare = (cross_val_score(white(), each, cv=TimeSeriesSplit(3)) for each in (pd.DataFrame(X), X))
    assert_allclose(bare, labelled)
    fitted = white().fit(X[:1000])
    stderr = (1 - 0.9**3) / (0.1 * np.sqrt(195))  # of the level that 195 rows show, in its effect on a forecast
    assert_allclose(
        fitted.predict(X[1505:1700], fh=3), fitted.predict(pd.DataFrame(X)[1505:1700], fh=3), atol=3 * stderr
    )


def test_a_period_of_one_is_no_season_and_a_folds_hole_is_no_fault():
    assert not len(white(seasons=1).fit(NOISE).seasons_)
    for folds in (3, 5):
        assert not warnings_of(lambda: cross_val_score(white(), NOISE.to_frame(), cv=folds))[1]


@both_estimators
def test_the_drift_is_symmetric_only_where_the_data_allow(cls):
    assert cls(noise="white").fit(simulate_ar1(2000, PHI, random_state=0)).structure_ == "symmetric"
    assert cls(noise="white").fit(simulate_ar1(2000, [[0.9, 0], [0.1, 0.6]], random_state=0)).structure_ == "general"


@pytest.mark.parametrize("seed", [0, 1, 4, 8, 10])
def test_the_hedge_ratio_of_a_pair_is_that_of_a_general_drift(seed):
    x = np.random.default_rng(seed).normal(size=1000).cumsum()
    X = np.column_stack([x, 2 * x + simulate_ar1(1000, 0.95, random_state=seed + 50)[:, 0]])
    lower, upper = white(structure="general").fit(X).inference().modes.conf_int()
    assert lower[1, 1] < white().fit(X).modes_[1, 1] < upper[1, 1]


@pytest.mark.parametrize("simulate", [simulate_ar1, simulate_langevin])
def test_a_swinging_noise_gives_the_autocorrelation_that_it_states(simulate):
    drift = np.exp(-1 / 8) if simulate is simulate_ar1 else 1 / 8
    x = pd.Series(simulate(40_000, drift, SwingingNoise(12, 8, 0.7), random_state=0)[:, 0])
    lags, turn = np.arange(1, 13), 2 * np.pi / 12
    truth = np.exp(-lags / 8) * (np.cos(turn * lags) + 0.7 * np.sin(turn * lags) / (8 * turn))
    assert_allclose([x.autocorr(lag) for lag in lags], truth, atol=4 * np.sqrt(8 / 40_000))


@both_estimators
def test_one_series_that_swings_gets_its_period_and_the_half_life_of_its_swings(cls):
    shocks = [1, 1j] @ np.random.default_rng(0).normal(size=(2, 3500))
    X = signal.lfilter([1], [1, -(0.5 ** (1 / 15)) * np.exp(2j * np.pi / 48)], shocks)[500:, None].real
    fitted = pickle.loads(pickle.dumps(cls().fit(X)))
    result = fitted.inference()
    for (lower, upper), truth in [(result.half_lives.conf_int(), 15), (result.periods.conf_int(), 48)]:
        assert truth / 2 < lower[0] < truth < upper[0] < 2 * truth
    assert not len(fitted.seasons_)


def test_sunspots_swing_with_their_known_period():
    fitted, said = warnings_of(lambda: RiccatiAR1Estimator().fit(sunspots.load_pandas().data.set_index("YEAR")))
    assert (fitted.periods_[0], said) == (pytest.approx(11, abs=1), [])


def test_rows_that_follow_stay_there_though_the_trend_bends():
    X = (NOISE + T / 100 + 3 * np.sin(2 * np.pi * T / 12) + 3 * (T > 1000)).to_numpy()[:1500, None]
    fitted = white().fit(X[:1000])
    assert_allclose(fitted.inverse_transform(fitted.transform(X[1000:])), X[1000:])


def test_the_harmonics_of_a_season_are_not_seasons_of_their_own():
    X = NOISE.to_numpy()[:100] + 20 * np.isin(T[:100] % 12, [6, 7])
    assert white().fit(X[:, None]).seasons_.tolist() == [12]


@pytest.mark.parametrize("rows", [1200, 3000])
@pytest.mark.parametrize("third", range(3))
def test_a_season_is_found_beside_a_long_gap(rows, third):
    X = simulate_ar1(rows, np.diag([0.9, 0.5]), random_state=1)
    X[:, 0] += 5 * np.sin(np.arange(rows) / 3)
    X[third * rows // 3 : (third + 1) * rows // 3, 0] = np.nan
    assert list(RiccatiAR1Estimator().fit(X).seasons_) == pytest.approx([6 * np.pi], rel=0.001)


def test_own_levels_beside_a_trend_leave_no_band_that_outweighs_the_others():
    """The levels take all of the lowest band, so the trend cannot take any more of it."""
    rng = np.random.default_rng(0)
    ramp = np.arange(50)[:, None] / 10
    X = [simulate_ar1(50, 0.75, random_state=rng) + ramp + 5 * rng.normal() for _ in range(12)]
    X[0][20:30] = np.nan
    fitted = RiccatiAR1Estimator(trend=1, group_means=True).fit(X)
    assert fitted._model.estimation.spectrum.counts.sum() < 12 * 50
    lower, upper = fitted.inference().half_lives.conf_int()
    assert lower[0] < np.log(0.5) / np.log(0.75) < upper[0]


@quiet
def test_the_search_takes_fewer_harmonics_where_more_would_not_fit_in_memory(monkeypatch):
    rng = np.random.default_rng(0)
    y = np.tile(3 * rng.normal(size=100), 60) + signal.lfilter([1], [1, -0.8], rng.normal(size=6000))
    monkeypatch.setattr("skcare._base.resources.BLOCK_VALUES", 10**6)
    monkeypatch.setattr("skcare._base.resources.memory_limit", lambda: 64 * len(y) * 60)  # room for 60 terms
    fitted = RiccatiAR1Estimator(noise="white").fit(y[:, None])
    assert 0 < fitted.coef_.size <= 60
