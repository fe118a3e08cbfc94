"""Uneven times, and an error for each value."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import linalg, optimize, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sktime.forecasting.base import ForecastingHorizon

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._process.specification import stationary_process
from skcare.diagnostics import compare_noises, noise_test
from skcare.forecasting import RiccatiLangevinForecaster
from skcare.noise import FractionalNoise, MovingAverageNoise, RedNoise, WhiteNoise
from skcare.plotting import AutocovarianceDisplay, ForecastDisplay
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, H, assert_allclose, assert_mean_is, langevin_gamma, quiet, warnings_of

ROTATING = np.array([[0.3, -0.8], [0.5, 0.4]])


def by_index(**params):
    return RiccatiLangevinEstimator(dt="index", **{"noise": "white", **params})


def joint_covariance(times, drift, cov):
    """Of an Ornstein-Uhlenbeck process, row after row."""
    variance = linalg.solve_continuous_lyapunov(drift, cov)
    if len(drift) == 1:
        return variance * np.exp(-drift * abs(np.subtract.outer(times, times)))
    later = [[linalg.expm(-drift * abs(s - t)) @ variance for t in times] for s in times]
    return np.block([[g if i >= j else g.T for j, g in enumerate(row)] for i, row in enumerate(later)])


def curve(seed, size, rate=0.2):
    rng = np.random.default_rng(seed)
    times, errors = np.cumsum(rng.exponential(1, size)), rng.uniform(0.1, 0.6, size)
    root = linalg.cholesky(joint_covariance(times, np.array([[rate]]), np.eye(1)) + np.diag(errors**2))
    return pd.Series(3 + rng.normal(size=size) @ root, times), errors


def staggered(seed, size, drift, noise):
    """Two columns that are never observed together."""
    rng = np.random.default_rng(seed)
    times, first = np.cumsum(rng.exponential(0.3, size)), rng.random(size) < 0.5
    return pd.DataFrame(simulate_langevin(times, drift, noise, random_state=seed), times).where(np.c_[first, ~first])


Y, ERRORS = curve(0, 300)
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta((3 * 86_400 * Y.index).round(), unit="s")


@pytest.mark.parametrize("hurst", [0.2, 0.75])
def test_gamma_between_rows_is_the_integral_that_defines_it(hurst):
    lags = np.append(0, 1e-3 * 1.04 ** np.arange(260))
    found = stationary_process(ROTATING, FractionalNoise(hurst, COV), 1.0, 0).autocovariance_at(lags)
    for k in (120, 190, 255):
        assert_allclose(found[k], langevin_gamma(ROTATING, lambda t: COV * t ** (2 * hurst), lags[k]), atol=2e-5)


@quiet
@pytest.mark.parametrize(("rate", "added"), [(0.2, 0), (0.01, 10)], ids=["clear", "dense and noisy"])
def test_the_fit_is_the_peak_of_the_exact_restricted_likelihood(rate, added):
    y, errors = curve(0, 600, rate)
    y, errors = y + np.random.default_rng(1).normal(scale=added, size=600), np.hypot(errors, added)

    def cost(z):
        cov = joint_covariance(y.index.to_numpy(), np.exp([[z[0]]]), np.exp([[z[1]]])) + np.diag(errors**2)
        data = linalg.solve_triangular(root := linalg.cholesky(cov, lower=True), np.c_[np.ones(len(y)), y], lower=True)
        return (
            np.log(np.append(root.diagonal(), np.linalg.qr(data)[1][0, 0]) ** 2).sum()
            + np.linalg.qr(data)[1][1, 1] ** 2
        )

    slowest = -np.log(np.ptp(y.index))  # no fitted mode outlasts the sample
    exact = optimize.minimize(cost, [np.log(rate), 0], bounds=[(slowest, None), (None, None)])
    fitted = by_index().fit(y, errors=errors)
    assert cost(np.log([fitted.H_.item(), fitted.noise_.cov.item()])) < exact.fun + 0.05


@quiet
def test_forecasts_and_scores_are_the_gaussian_conditionals():
    X = staggered(0, 600, ROTATING, WhiteNoise(COV))
    fitted, few = by_index(structure="general").fit(X), X[: X.index[11]]
    errors, ahead = np.random.default_rng(0).uniform(0, 0.5, few.shape), np.array([2.5, 0.1])
    cov = joint_covariance(np.append(few.index, few.index[-1] + ahead), fitted.H_, fitted.noise_.cov)
    cov *= 1 + 3 / fitted._model.n_rows  # for the errors of a mean and two coefficients in each equation
    seen, x = np.flatnonzero(few.notna()), (few - fitted.mean_).to_numpy().ravel()
    given = cov[np.ix_(seen, seen)] + np.diag(errors.ravel()[seen] ** 2)
    weights = np.linalg.solve(given, cov[seen, -4:]).T
    lower, upper = fitted.predict_interval(few, fh=ahead, coverage=2 * stats.norm.cdf(1) - 1, errors=errors)
    assert_allclose(lower.index, few.index[-1] + ahead)
    assert_allclose(((upper + lower) / 2 - fitted.mean_).to_numpy().ravel(), weights @ x[seen], atol=1e-5)
    assert_allclose(
        ((upper - lower) / 2).to_numpy().ravel() ** 2, np.diag(cov[-4:, -4:] - weights @ cov[seen, -4:]), rtol=1e-4
    )
    assert_allclose(
        fitted.score(few, errors=errors), stats.multivariate_normal(cov=given).logpdf(x[seen]) / 12, atol=1e-4
    )


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("structure", "drift", "truth", "noise"),
    [
        ("symmetric", H, FractionalNoise(0.3, COV), "fractional"),
        ("general", ROTATING, WhiteNoise(COV), "white"),
        ("diagonal", np.diag([0.6, 0.2]), RedNoise(0.4, COV)._in_model(True), "red"),
    ],
)
def test_columns_that_are_never_together_give_the_drift_and_the_noise(structure, drift, truth, noise):
    fits = [by_index(structure=structure, noise=noise).fit(staggered(seed, 1000, drift, truth)) for seed in range(6)]
    free = np.triu(drift != 0) | (structure == "general")
    assert_mean_is(
        [[*fitted.H_[free], fitted.noise_.cov[0, 1]] for fitted in fits], [*drift[free], COV[0, 1]], sigmas=5
    )
    assert all(np.array_equal(fitted.H_ != 0, drift != 0) for fitted in fits)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    "drift", [[[0.1, 4], [-4, 0.1]], [[0.1, 6], [-6, 0.1]], [[10.0]]], ids=["ringing", "faster", "brief"]
)
def test_what_happens_within_the_usual_gap_is_found(drift):
    times = np.cumsum(np.random.default_rng(0).exponential(size=600))
    paths = (pd.DataFrame(simulate_langevin(times, drift, random_state=seed), times) for seed in range(6))
    assert_mean_is([by_index(structure="general").fit(X).H_ for X in paths], drift, sigmas=5)


def test_dates_keep_their_labels_and_may_span_centuries():
    wanted = pd.DatetimeIndex(["2023-07-01"], tz="US/Eastern")
    zoned = Y.set_axis(DAYS.tz_localize("UTC")).to_frame()
    fitted = by_index().fit([zoned[:150], zoned[150:].tz_convert("Asia/Tokyo")], errors=np.split(ERRORS, 2))
    assert all(each.index.equals(wanted) for each in fitted.predict(fh=wanted))
    ancient = by_index().fit(Y.set_axis(pd.DatetimeIndex((Y.index * 1000 * 86_400).to_numpy().astype("datetime64[s]"))))
    assert_allclose(1000 * ancient.H_, by_index().fit(Y).H_, rtol=1e-4)
    assert ancient.predict(fh=[400]).index[0].year > 2700


@pytest.mark.slow
def test_a_long_path_at_uneven_times_has_the_models_covariance():
    times = np.cumsum(np.tile([0.3, 1.7], 20_000))
    X = simulate_langevin(times, ROTATING, FractionalNoise(0.3, COV), random_state=0)
    products = (X[2::2, :, None] * X[1:-1:2, None]).reshape(7, -1, 2, 2).mean(axis=1)
    assert_mean_is(products, langevin_gamma(ROTATING, lambda t: COV * t**0.6, 0.3), sigmas=5)


@pytest.mark.slow
@quiet
def test_intervals_cover_on_short_curves():
    hits = []
    for seed in range(60):
        y, errors = curve(seed, 100, rate=0.1)
        lower, upper = by_index().fit(y, errors=errors).inference().half_lives.conf_int(0.2)
        hits.append(lower[0] < np.log(2) / 0.1 < upper[0])
    assert abs(np.mean(hits) - 0.8) < 3 * np.sqrt(0.16 / 60)


@quiet
@pytest.mark.slow
def test_short_recordings_with_their_own_means_give_an_unbiased_drift():
    def fit(seed):
        subjects = [curve(1000 * seed + k, 8, rate=0.4)[0].to_frame() + k for k in range(150)]
        errors = [curve(1000 * seed + k, 8, rate=0.4)[1] for k in range(150)]
        return by_index(group_means=True).fit(subjects, errors=errors).H_.item()

    assert_mean_is([fit(seed) for seed in range(8)], 0.4)


@pytest.mark.slow
def test_an_unknown_error_is_found_on_top_of_the_known_ones():
    found = []
    for seed in range(6):
        y, errors = curve(seed, 600)
        noisy = y + np.random.default_rng(seed).normal(scale=0.7, size=len(y))
        found.append(by_index(measurement_error=True).fit(noisy, errors=errors).measurement_error_.item())
    assert_mean_is(found, 0.7, sigmas=5)


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
def test_on_even_rows_a_value_with_a_huge_error_is_as_good_as_missing(cls):
    X = simulate_ar1(600, [[0.8]], random_state=0)
    bad = np.arange(600)[:, None] % 7 == 0
    estimator = cls(noise="white")
    spoiled = estimator.fit(np.where(bad, 500, X), errors=np.where(bad, 1e6, 1e-6)).phi_
    assert_allclose(spoiled, estimator.fit(np.where(bad, np.nan, X), errors=np.full(X.shape, 1e-6)).phi_, atol=2e-3)


def test_an_even_index_is_the_step_that_it_shows():
    X = pd.DataFrame(
        simulate_langevin(800, H, dt=0.25, random_state=0), pd.date_range("2020", periods=800, freq="15min")
    )
    indexed, stepped = by_index().fit(X), RiccatiLangevinEstimator(dt="15min", noise="white").fit(X)
    assert (indexed.time_unit_, indexed.dt_) == ("minute", 15)
    assert np.array_equal(indexed.H_, stepped.H_)
    pd.testing.assert_frame_equal(
        indexed.predict(fh=["15min", "1h"]), stepped.predict(fh=[1, 4]), check_index_type=False
    )
    assert_allclose(indexed.predict(fh=[15, 20]).iloc[0], stepped.predict(fh=1).iloc[0], atol=1e-4)


def test_dates_durations_and_numbers_agree():
    dated, plain = by_index().fit(Y.set_axis(DAYS), errors=ERRORS), by_index().fit(Y, errors=ERRORS)
    assert dated.time_unit_ == "day"
    assert_allclose(3 * dated.H_, plain.H_, rtol=1e-3)
    assert_allclose(by_index().fit(Y.set_axis(DAYS - DAYS[0]), errors=ERRORS).H_, dated.H_)
    expected = pickle.loads(pickle.dumps(plain)).predict(fh=[0.5, 2.0]).to_numpy()
    for fh in ([1.5, 6], ["36h", "6D"], DAYS[-1] + pd.to_timedelta(["36h", "6D"])):
        assert_allclose(dated.predict(fh=fh), expected, rtol=1e-3)
    assert list(dated.sample(DAYS[:5], random_state=0).index) == list(DAYS[:5])


@quiet
def test_transform_spans_each_gap_and_has_an_exact_inverse():
    X = pd.DataFrame(simulate_langevin(Y.index, ROTATING, random_state=0), Y.index)
    fitted = by_index(structure="general").fit(X)
    phi, x = linalg.expm(-fitted.H_ * (X.index[9] - X.index[8])), X.to_numpy() - fitted.mean_
    assert_allclose(fitted.transform(X).iloc[9], 2 * np.linalg.solve(np.eye(2) + phi, x[9] - phi @ x[8]))
    X.iloc[20:23] = np.nan
    pd.testing.assert_frame_equal(fitted.inverse_transform(fitted.transform(X)), X)


@pytest.mark.slow
@quiet
def test_a_search_and_the_comparison_find_the_rough_noise():
    y = pd.Series(simulate_langevin(Y.index, 0.1, FractionalNoise(0.15), random_state=0)[:, 0], Y.index)
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(
            by_index(), {"noise": ["white", "fractional"]}, cv=TimeSeriesSplit(2), error_score="raise"
        )
        assert search.fit(y, errors=ERRORS / 100).best_params_ == {"noise": "fractional"}
    table = compare_noises(by_index(noise="auto").fit(y))
    assert not table.plausible[(table.noise == "white noise") & ~table.measurement_error].any()


def test_the_forecaster_takes_absolute_horizons():
    y = Y.set_axis(DAYS)
    forecaster = pickle.loads(pickle.dumps(RiccatiLangevinForecaster(dt="index", noise="white").fit(y[:250]))).update(
        y[250:]
    )
    ahead, fitted = DAYS[-1] + pd.to_timedelta(["5h", "9D"]), by_index().fit(y)
    found = forecaster.predict(ForecastingHorizon(DAYS[[100]].append(ahead), is_relative=False))
    assert_allclose(found, [fitted.predict(y).iloc[100], *fitted.predict(fh=ahead)], atol=1e-4)
    assert forecaster.predict_interval([2]).index[0] == DAYS[-1] + pd.Timedelta("2D")


def test_the_displays_count_time():
    fitted = by_index().fit(Y, errors=ERRORS)
    shown = AutocovarianceDisplay.from_estimator(fitted, lags=8)
    assert_allclose(shown.lags, fitted.dt_ * np.arange(9))
    assert abs(shown.sample - shown.fitted).max() < 0.25 * shown.fitted[0, 0]
    assert_allclose(ForecastDisplay.from_estimator(fitted, Y, steps=2).forecast.index, Y.index[-1] + shown.lags[1:3])


@pytest.mark.slow
def test_warnings():
    assert not warnings_of(lambda: by_index(noise="auto").fit(Y, errors=ERRORS))[1]
    assert "-999" in warnings_of(lambda: by_index().fit(Y.mask(Y.index == Y.index[50], -999)))[1][0]
    assert "no effect" in warnings_of(lambda: by_index(t=5).fit(Y))[1][0]
    assert "dt='index'" in warnings_of(lambda: RiccatiLangevinEstimator().fit(Y))[1][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: by_index().fit(Y.to_numpy()[:, None]), "time from the index"),
        (lambda: by_index().fit(Y.set_axis(Y.index.to_numpy().round())), "repeats"),
        (lambda: by_index().fit(Y, errors=-ERRORS), "cannot be negative"),
        (lambda: by_index().fit(Y, errors=ERRORS[1:]), "shape of X"),
        (lambda: by_index().fit(Y[: Y.index[1]]), "too few values|2 samples"),
        (lambda: by_index(noise=MovingAverageNoise()).fit(Y), "no meaning at uneven times"),
        (lambda: by_index().partial_fit(Y), "Call fit"),
        (lambda: by_index().fit(Y).predict(fh=[-1.0]), "after the last row"),
        (lambda: by_index().fit(Y).predict(Y.set_axis(DAYS)), "must be numbers"),
        (lambda: by_index().fit(Y.set_axis(DAYS)).predict(fh=[1e9]), "past the last date"),
        (lambda: by_index().fit(Y.set_axis(DAYS)).predict(fh=DAYS[-1:].tz_localize("UTC")), "cannot be compared"),
        (lambda: by_index().fit([Y.to_frame(), Y.set_axis(DAYS).to_frame()]), "different ways"),
        (lambda: noise_test(by_index().fit(Y), Y), "evenly spaced"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@quiet
def test_the_autocovariance_leaves_out_the_known_errors_and_spans_no_long_gap():
    times = np.append(np.arange(400.0), 1000 + np.arange(400.0))
    x = simulate_ar1(800, 0.7, measurement_error=0.5, random_state=0)[:, 0]
    gamma = by_index().fit(pd.Series(x, times), errors=np.full(800, 0.5)).autocovariance_.ravel()
    halves = (x - x.mean()).reshape(2, 400)
    expected = [np.mean(halves[:, k:] * halves[:, : 400 - k]) - 0.5**2 * (k == 0) for k in range(len(gamma))]
    assert_allclose(gamma, expected, atol=1e-9)


@quiet
def test_the_mean_is_that_of_generalized_least_squares():
    y, errors = Y.iloc[:20], ERRORS[:20]  # so few that each value is given all those before it
    fitted = by_index().fit(y, errors=errors)
    cov = joint_covariance(y.index.to_numpy(), fitted.H_, fitted.noise_.cov) + np.diag(errors**2)
    assert_allclose(fitted.mean_, np.average(y, weights=np.linalg.solve(cov, np.ones(20))), atol=1e-4)


def test_values_an_even_number_of_rows_apart_cannot_tell_a_sign():
    X = simulate_ar1(240, -0.8, random_state=1)
    X[1::2] = np.nan
    with pytest.warns(UserWarning, match="sign of phi_"):
        RiccatiAR1Estimator(noise="white").fit(X, errors=np.full(240, 0.1))


@quiet
@pytest.mark.parametrize("seed", [4, 10])
def test_independent_series_with_scattered_gaps_do_not_get_one_noise(seed):
    """On these seeds the residuals' covariance, taken from pairs of values, is indefinite."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(0.05 + rng.exponential(size=150))
    X = pd.DataFrame(simulate_langevin(times, 0.1 * np.eye(2), random_state=rng), times)
    X = X.mask(rng.random(X.shape) < 0.15)
    cov = RiccatiLangevinEstimator(dt="index", noise="white", structure="diagonal").fit(X).noise_.cov
    assert abs(cov[0, 1]) < 4 * np.sqrt(cov[0, 0] * cov[1, 1] / len(X.dropna()))
