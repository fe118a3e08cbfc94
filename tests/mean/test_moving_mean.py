import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import sklearn
import statsmodels.api as sm
from scipy import linalg, optimize
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.autocovariance import ar1_autocovariance
from skcare.diagnostics import noise_test, rolling_fit
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster
from skcare.noise import RedNoise
from skcare.plotting import MeanDisplay
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import PHI, assert_allclose, assert_mean_is, both_estimators, quiet

ROWS = 600
T, DAYS = np.arange(ROWS), pd.date_range("2010", periods=ROWS)
DRIVER = pd.DataFrame({"driver": simulate_ar1(ROWS, 0.8, random_state=1)[:, 0]}, DAYS)
DESIGN = np.column_stack([T, np.sin(T * np.pi / 15), np.cos(T * np.pi / 15), T >= 250, DRIVER])
COEF = np.array([[0.01, 3, 1, 4, 2], [-0.02, 0, -2, 1, 0.5]])
PLAIN = pd.DataFrame(simulate_ar1(ROWS, PHI, random_state=0), DAYS, ["a", "b"])
X = PLAIN + DESIGN @ COEF.T
TERMS = {"trend": 1, "seasons": {30: 1}, "breaks": [DAYS[250]], "noise": "white"}


@pytest.fixture(scope="module")
def fitted():
    return RiccatiAR1Estimator(**TERMS).fit(X, exog=DRIVER)


def covariance(fitted, rows):
    return linalg.toeplitz(ar1_autocovariance(fitted.phi_, fitted.noise_, rows - 1).ravel())


def test_coefficients_and_their_errors_are_those_of_generalized_least_squares():
    y = X[["a"]].mask(np.random.default_rng(0).random((ROWS, 1)) < 0.1)
    fitted, kept = RiccatiAR1Estimator(**TERMS).fit(y, exog=DRIVER), y.a.notna().to_numpy()
    peer = sm.GLS(y.a[kept], sm.add_constant(DESIGN)[kept], covariance(fitted, ROWS)[np.ix_(kept, kept)]).fit()
    assert list(fitted.coef_names_) == ["trend", "sin(30)", "cos(30)", "step(2010-09-08)", "driver"]
    assert_allclose(fitted.coef_[0], peer.params[1:], rtol=1e-6)
    known_process = peer.bse[1:] / np.sqrt(peer.scale)
    assert_allclose(np.linalg.norm(fitted._model.mean.coefs.errors, axis=0)[1:, 0], known_process, rtol=1e-6)
    assert (fitted.inference().coef.stderr[0] > 0.9 * known_process).all()  # the doubt about the process adds to it
    assert_allclose(fitted.predict_mean(y, DRIVER).a[kept], peer.fittedvalues, atol=1e-6)


@quiet
@pytest.mark.parametrize("times", [np.cumsum(np.random.default_rng(0).exponential(size=150)), np.arange(150.0)])
def test_at_uneven_times_or_on_few_rows_the_fit_is_the_peak_of_the_restricted_likelihood(times):
    y, design = simulate_langevin(times, 0.2, random_state=0)[:, 0] + times / 9, sm.add_constant(times)

    def cost(rate):
        inverse = np.linalg.inv(np.exp(-rate * abs(times[:, None] - times)))
        normal = design.T @ inverse @ design
        rest = y - design @ np.linalg.solve(normal, design.T @ inverse @ y)
        return 148 * np.log(rest @ inverse @ rest) - np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(normal)[1]

    found = RiccatiLangevinEstimator(dt="index", noise="white", trend=1).fit(pd.Series(y, times)).H_.item()
    assert cost(found) - optimize.minimize_scalar(cost, bounds=(0.01, 2)).fun < 0.03


@pytest.mark.slow
@quiet
def test_fitting_the_terms_does_not_shorten_the_half_life():
    changes = []
    for seed in range(25):
        x = simulate_ar1(1000, 0.9, random_state=seed)
        with_terms = RiccatiAR1Estimator(noise="white", t=20, trend=3, seasons={100: 2}).fit(x)
        changes.append(with_terms.phi_ - RiccatiAR1Estimator(noise="white", t=20).fit(x).phi_)
    assert_mean_is(changes, 0, sigmas=3)


@pytest.mark.slow
@quiet
def test_a_random_walk_is_seldom_found_to_have_a_trend():
    walks = np.random.default_rng(0).normal(size=(30, 200, 1)).cumsum(axis=1)
    bounds = np.array([RiccatiAR1Estimator(noise="white", trend=1).fit(x).inference().coef.conf_int() for x in walks])
    assert np.mean(bounds.prod(axis=1) > 0) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 30)


@quiet
@pytest.mark.parametrize("route", ["series", "recordings", "own means", "uneven", "errors", "wide"])
def test_adding_a_mean_changes_nothing_else(route):
    options, beside, rows, plain, coef = {}, {}, T, PLAIN, COEF
    if route in ("recordings", "own means"):
        options, beside = {"group_means": route == "own means"}, {"groups": T // 200}
    elif route == "uneven":
        options, rows = {"dt": "index"}, np.union1d([0, 250], np.random.default_rng(0).choice(ROWS, 400))
    elif route == "errors":
        beside = {"errors": np.full(X.shape, 0.1)}
    elif route == "wide":
        plain, coef = pd.DataFrame(simulate_ar1(ROWS, 0.5 * np.eye(8), random_state=0), DAYS), np.tile(COEF, (4, 1))
    without, moved = (
        RiccatiLangevinEstimator(**TERMS, **options).fit(Y.iloc[rows], exog=DRIVER, **beside)
        for Y in (plain, plain + DESIGN @ coef.T)
    )
    assert_allclose(moved.H_, without.H_, atol=1e-6)
    assert_allclose(moved.coef_ - without.coef_, coef, atol=1e-6)
    assert (abs(without.coef_) < 4 * without.inference().coef.stderr).all()


@quiet
def test_chunks_dask_pickles_and_the_forecaster_agree(fitted):
    stream, forecaster = RiccatiAR1Estimator(**TERMS), RiccatiAR1Forecaster(**TERMS).fit(X[:400], X=DRIVER[:400])
    for rows in np.split(T, [3, 100, 400]):
        stream = pickle.loads(pickle.dumps(stream.partial_fit(X.iloc[rows], exog=DRIVER)))
    lazy = RiccatiAR1Estimator(**{**TERMS, "breaks": 250}).fit(dask.array.from_array(X.values, 99), exog=DRIVER.values)
    forecaster = pickle.loads(pickle.dumps(forecaster)).update(X[400:], X=DRIVER[400:])
    for other in (stream, lazy, forecaster.estimator_):
        assert_allclose(np.c_[other.phi_, other.coef_], np.c_[fitted.phi_, fitted.coef_])
    future = DRIVER.shift(ROWS, "D")[:9]
    ours = np.stack([*fitted.predict_interval(fh=[1, 9], exog=future)], axis=-1).reshape(2, 4)
    assert_allclose(forecaster.predict_interval([1, 9], X=future), ours)
    assert_allclose(forecaster.predict_interval([-3]).iloc[0, ::2], fitted.predict_interval(X, exog=DRIVER)[0].iloc[-4])


@quiet
def test_forecasts_and_their_intervals_are_those_of_universal_kriging():
    y = simulate_ar1(60, 0.7, random_state=3) + T[:60, None] / 5
    forecaster = RiccatiAR1Forecaster(noise="white", trend=1, combine=False).fit(y)
    fitted = forecaster.estimator_
    joint, design, ahead = covariance(fitted, 160), sm.add_constant(T[:160]), [60, 159]
    system = np.block([[joint[:60, :60], design[:60]], [design[:60].T, np.zeros((2, 2))]])
    right = np.vstack([joint[:60, ahead], design[ahead].T])
    weights = np.linalg.solve(system, right)
    lower, upper = forecaster.predict_interval(fh=[1, 100], coverage=0.6826894921).to_numpy().T[..., None]
    assert_allclose((upper + lower) / 2, weights[:60].T @ y, rtol=1e-6)
    assert_allclose(((upper - lower) / 2).ravel() ** 2, joint[0, 0] - (weights * right).sum(axis=0), rtol=1e-6)


def test_every_method_allows_for_the_mean(fitted):
    rest = X - fitted.predict_mean(X, DRIVER)
    increments = fitted.transform(X[300:], exog=DRIVER)
    assert_allclose(increments[1:], rest[301:].values - rest[300:-1].values @ fitted.phi_.T, atol=1e-9)
    assert_allclose(fitted.inverse_transform(increments, exog=DRIVER), X[300:])
    assert_allclose((X - fitted.predict(X, exog=DRIVER))[301:], increments[1:], atol=1e-9)
    assert noise_test(fitted, X, exog=DRIVER).pvalue > 0.01
    paths = np.array([fitted.sample(ROWS, seed, exog=DRIVER.values) for seed in range(30)])
    assert_mean_is(paths[:, ::200], fitted.predict_mean(X, DRIVER)[::200].values)


def test_a_season_is_summarized_by_its_amplitude_and_peak(fitted):
    lines = {line.split()[0]: line.split()[1:] for line in fitted.inference().summary().splitlines() if "[a]" in line}
    sine, cosine = fitted.coef_[0, 1:3]
    assert float(lines["amplitude(30)[a]"][0]) == pytest.approx(np.hypot(sine, cosine), rel=1e-3)
    peak, stderr, lower, upper = map(float, lines["peak(30)[a]"][:4])
    assert peak == pytest.approx(np.arctan2(sine, cosine) * 15 / np.pi, abs=0.02)
    assert lower < np.arctan2(3, 1) * 15 / np.pi < upper < peak + 3 * stderr


def test_the_band_holds_the_true_mean(fitted):
    display = MeanDisplay.from_estimator(fitted, X, exog=DRIVER, column="b", coverage=0.999)
    assert ((display.lower < DESIGN @ COEF[1]) & (DESIGN @ COEF[1] < display.upper)).all()
    assert (display.upper - display.lower).max() < 2 * PLAIN.b.std()


@pytest.mark.parametrize(
    ("index", "season", "rows"),
    [
        (pd.date_range("1900", periods=ROWS, freq="ME"), "365.25D", 12),
        (pd.period_range("1900", periods=ROWS, freq="Q"), "365.25D", 4),
        (pd.bdate_range("2020", periods=ROWS), "7D", 5),
        (pd.date_range("2020-03-20", periods=ROWS, freq="h", tz="Europe/Paris"), "1D", 24),
        (pd.Index(1900 + T / 12), 12, 12),
        (pd.RangeIndex(ROWS), 7.5, 7.5),
    ],
)
@pytest.mark.parametrize("told", [True, False])
def test_new_rows_keep_their_phase_on_any_index(index, season, rows, told):
    wave = 5 * np.sin(2 * np.pi * T / rows + 1)
    y = pd.Series(simulate_ar1(ROWS, 0.5, random_state=0)[:, 0] + wave, index)
    fitted = RiccatiAR1Estimator(noise="white", seasons=season if told else "auto").fit(y.iloc[:500])
    assert_allclose(fitted.seasons_, [rows], rtol=1e-3)
    assert abs(fitted.predict_mean(y.iloc[533:]) - wave[533:]).max() < 0.8
    assert abs(fitted.predict(y.iloc[200:533], fh=67).values - wave[533:])[5:].max() < 0.8


def test_harmonics_follow_the_shape_of_the_season():
    noises = [simulate_ar1(ROWS, 0.5, random_state=seed) for seed in range(5)]
    for shape, count in [(np.sin(T * np.pi / 6), 2), (T % 12 == 0, 11)]:
        fits = (RiccatiAR1Estimator(noise="white", seasons=12).fit(each + 5 * shape[:, None]) for each in noises)
        assert np.median([len(each.coef_names_) for each in fits]) == count
    assert RiccatiAR1Estimator(noise="white", seasons="auto").fit(noises[0]).seasons_.size == 0


def test_rows_without_labels_are_placed_where_they_fit():
    fitted = RiccatiAR1Estimator(noise="white", trend=1).fit(values := PLAIN.values + T[:, None])
    assert_allclose(fitted.inverse_transform(fitted.transform(values[:50])), values[:50])
    assert_allclose(fitted.predict_mean(pd.DataFrame(values)[70:]), fitted.predict_mean(values)[70:])
    for later in (values[70:], pd.DataFrame(values[70:])):
        assert_allclose(fitted.predict_mean(later), fitted.predict_mean(values)[70:], atol=1.01)  # one row's rise


def test_a_missing_regressor_makes_its_row_missing():
    holes = T % 17 == 5
    one = RiccatiAR1Estimator(**TERMS).fit(X, exog=DRIVER.driver.mask(holes))
    other = RiccatiAR1Estimator(**TERMS).fit(X.mul(np.where(holes, np.nan, 1), axis=0), exog=DRIVER)
    assert_allclose(np.c_[one.phi_, one.coef_], np.c_[other.phi_, other.coef_])


@both_estimators
@pytest.mark.parametrize(
    ("options", "exog", "message"),
    [
        ({"trend": 1}, DRIVER.assign(time=3.0 * T), "'time' is collinear with 'trend'.*Drop"),
        ({}, DRIVER.assign(blank=np.nan), "'blank' is missing"),
        ({"seasons": 1.5}, None, "1.5 rows.*under two"),
        ({"seasons": {6: 4}}, None, "only 3 harmonics"),
        ({"seasons": "weekly"}, None, "period in seasons must be"),
        ({"breaks": ["2030-01-01"]}, None, "2030-01-01 lies outside the sample"),
        ({"breaks": [250]}, None, "labels of X, such as 2010"),
        ({"trend": "linear"}, None, "trend must be a whole number"),
        ({}, DRIVER.shift(1, "D"), "misaligned.*2010-01-01"),
        ({}, DRIVER.values[1:], "599 rows, but X has 600"),
    ],
)
def test_bad_terms_are_named(cls, options, exog, message):
    with pytest.raises(ValueError, match=message):
        cls(**options).fit(X, exog=exog)


def test_a_forecast_needs_its_regressors(fitted):
    future = DRIVER.shift(ROWS, "D")[:5]
    assert_allclose(fitted.predict(fh=[2, 5], exog=future[::-1]), fitted.predict(fh=[2, 5], exog=future.values))
    for exog, message in [(None, "exog is missing"), (future[:3], "too short"), (future.add_prefix("a"), "'driver'")]:
        with pytest.raises(ValueError, match=message):
            fitted.predict(fh=5, exog=exog)


@pytest.mark.slow
@quiet
def test_windows_searches_and_pipelines(fitted):
    table = rolling_fit(RiccatiAR1Estimator(**TERMS), X, 300, 300, exog=DRIVER)
    windows = [(TERMS, X[:300]), ({**TERMS, "breaks": None}, X[300:])]
    assert_allclose(table.half_life, [RiccatiAR1Estimator(**k).fit(Y, exog=DRIVER).half_lives_[0] for k, Y in windows])
    with sklearn.config_context(enable_metadata_routing=True, transform_output="pandas"):
        pipeline = make_pipeline(StandardScaler(), RiccatiAR1Estimator(noise="white", trend=1))
        search = GridSearchCV(pipeline, {"riccatiar1estimator__seasons": [None, 20, 30]}, cv=TimeSeriesSplit(2))
        assert search.fit(X - np.outer(T >= 250, COEF[:, 3]), exog=DRIVER).best_index_ == 2


@quiet
def test_a_noise_pipeline_rebuilds_the_mean():
    estimator, y = RiccatiAR1Estimator(noise="white", trend=1, seasons={30: 1}), PLAIN + DESIGN[:, :3] @ COEF[:, :3].T
    pipeline = (NoiseExtractor(estimator) * RiccatiAR1Forecaster(noise="white")).fit(y)
    assert_allclose(pipeline.predict([1, 8, 40]), estimator.fit(y).predict(fh=[1, 8, 40]), atol=4 / np.sqrt(ROWS) * 2)


def test_a_stretch_of_a_trial_and_labels_off_the_grid_keep_their_phase():
    wave = 5 * np.sin(T * np.pi / 6)
    trials = np.split(PLAIN.values[:, :1] + wave[:, None], 5)
    fitted = RiccatiAR1Estimator(noise="white", seasons={12: 1}).fit(trials)
    assert_allclose(fitted.predict_mean(trials[1][63:]), fitted.predict_mean(trials[1])[63:])
    monthly = pd.Series(np.ravel(trials), pd.date_range("1970", periods=ROWS, freq="MS"))
    ends = monthly.set_axis(monthly.index + pd.offsets.MonthEnd())
    assert_allclose(fitted.fit(monthly).predict_mean(ends), fitted.predict_mean(monthly))
    noons = monthly.set_axis(DAYS + pd.Timedelta("12h"))
    assert abs(fitted.fit(monthly.set_axis(DAYS)).predict_mean(noons) - 5 * np.sin((T + 0.5) * np.pi / 6)).max() < 0.5


def test_weekdays_get_no_more_harmonics_than_they_can_show():
    y = pd.Series(PLAIN.a.values + 4 * (T % 5 == 0), pd.bdate_range("2020", periods=ROWS))
    mean = RiccatiLangevinEstimator(dt="index", noise="white", seasons="7D").fit(y).predict_mean(y)
    assert abs(mean - 4 * (T % 5 == 0)).max() < 0.5


@pytest.mark.slow
@quiet
def test_idle_regressors_leave_a_smooth_noise_as_smooth_as_it_was():
    """Coefficients that were fitted as if under white noise would leave a jitter in the residuals."""
    changes = []
    for seed in range(10):
        x = simulate_ar1(400, 0.99, RedNoise(10.0), random_state=seed)
        idle = np.random.default_rng(100 + seed).normal(size=(400, 12))
        with_terms = RiccatiAR1Estimator(noise="red").fit(x, exog=idle)
        without = RiccatiAR1Estimator(noise="red").fit(x)
        changes.append(np.log(with_terms.noise_.timescale / without.noise_.timescale))
    stderr = np.sqrt(2 * 10 / 400)  # of one timescale's log
    assert abs(np.mean(changes)) < stderr


@pytest.mark.parametrize(("freq", "seasons"), [("Y", None), ("M", "365.25D"), ("W", "28D")])
def test_a_moving_mean_is_the_same_in_any_century(freq, seasons):
    values = np.random.default_rng(0).normal(size=(200, 1))
    distant, recent = (
        RiccatiAR1Estimator(noise="white", trend=1, seasons=seasons).fit(
            pd.DataFrame(values, pd.period_range(start, periods=200, freq=freq))
        )
        for start in ("1250-01-01", "1950-01-01")
    )
    assert distant.coef_ == pytest.approx(recent.coef_)


@quiet
@pytest.mark.parametrize("dt", [1.0, "index"])
def test_a_step_and_a_drift_are_the_same_in_any_century(dt):
    values = simulate_ar1(200, 0.5, random_state=0)
    values[120:] += 5
    fits = []
    for start in ("1150", "1950"):  # the calendar repeats every 400 years
        years = pd.period_range(start, periods=200, freq="Y")
        estimator = RiccatiLangevinEstimator(noise="white", dt=dt, breaks=[years[120]])
        fits.append(estimator.fit(pd.DataFrame(values, years)))
    distant, recent = fits
    assert distant.coef_ == pytest.approx(recent.coef_)
    assert distant.half_lives_ == pytest.approx(recent.half_lives_)


@quiet
def test_a_season_that_is_not_there_has_no_negative_amplitude_and_no_known_peak():
    table = RiccatiAR1Estimator(noise="white", seasons={24: 1}).fit(simulate_ar1(480, 0.5, random_state=0))
    amplitude, peak = table.inference().to_frame().filter(like="(24", axis=0).itertuples()
    assert amplitude.estimate < 2 * amplitude.stderr
    assert amplitude.lower == 0
    assert 12 < peak.upper - peak.lower <= 24
