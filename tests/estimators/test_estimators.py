import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.autocovariance import ar1_autocovariance
from skcare.equations import riccati_coefficients
from skcare.exceptions import NoSolutionError, SkcareWarning
from skcare.features import DriftFeatures
from skcare.impute import SmoothingImputer
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import COV, NOISES, PHI, assert_mean_is, at_lag, both_estimators, quiet

X = simulate_ar1(3000, PHI, NOISES["rough"], random_state=0) + np.array([10, -3])
WHITE = simulate_ar1(3000, PHI, NOISES["white"], random_state=0)
ROW_ORDER = dict.fromkeys(
    ["check_methods_subset_invariance", "check_methods_sample_order_invariance"], "rows are consecutive times"
)


@quiet
@parametrize_with_checks(
    [
        RiccatiAR1Estimator(),
        RiccatiLangevinEstimator(),
        SmoothingImputer(RiccatiAR1Estimator(noise="white")),
        DriftFeatures(),
    ],
    expected_failed_checks=lambda each: {} if isinstance(each, SmoothingImputer) else ROW_ORDER,
)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("dt", [None, 0.25])
def test_a_known_v_gives_the_papers_estimator(dt):
    def v(t):
        return t * COV / (dt or 1)

    t = 6 * (dt or 1)
    estimator = RiccatiLangevinEstimator(dt=dt) if dt else RiccatiAR1Estimator()
    fitted = estimator.set_params(t=t, noise=v).fit(WHITE)
    B, C, D = riccati_coefficients(fitted.autocovariance_, t, v(t), dt=dt)
    expected = linalg.solve_continuous_are(B, np.linalg.cholesky(C), D, np.eye(2))
    assert_allclose(fitted.H_ if dt else fitted.theta_, expected, atol=1e-11)
    assert_allclose(fitted.phi_, linalg.expm(-fitted.H_ * (dt or 1)), atol=1e-12)
    assert_allclose(fitted.noise_.variance(t), v(t))
    assert np.isfinite(fitted.score(WHITE))


@both_estimators
def test_the_three_answers_to_an_indefinite_equation(cls):
    estimator = cls(t=6, noise=lambda t: 1e-6 * COV)
    with pytest.warns(SkcareWarning, match="set to zero"):
        estimator.set_params(on_indefinite="zero").fit(WHITE)
    assert (estimator.status_, abs(estimator.H_).max(), estimator.half_lives_.min()) == ("zero", 0, np.inf)
    assert np.isfinite(estimator.predict(WHITE)).all()
    with pytest.raises(ValueError, match="no stationary path"):
        estimator.sample(5)
    with pytest.warns(SkcareWarning, match="nearest stationary"):
        estimator.set_params(on_indefinite="repair").fit(WHITE)
    assert estimator.status_ == "repaired"
    assert abs(np.linalg.eigvals(estimator.phi_)).max() < 1
    with pytest.raises(NoSolutionError, match="no stationary solution"):
        estimator.set_params(on_indefinite="raise").fit(WHITE)


def test_an_alternating_series_is_a_valid_fit_with_no_logarithm():
    series = simulate_ar1(3000, -0.5, random_state=0)
    with warnings.catch_warnings(action="error"):
        fitted = RiccatiAR1Estimator().fit(series)
    assert fitted.phi_.item() == pytest.approx(-0.5, abs=4 * np.sqrt(0.75 / 3000))
    with pytest.warns(SkcareWarning, match="alternates"):
        assert np.isnan(fitted.H_).all()
    with pytest.warns(SkcareWarning, match="too fast"):
        assert np.isfinite(RiccatiLangevinEstimator(noise="white").fit(series).H_).all()


@pytest.mark.parametrize("delta", [1, 3])
def test_transform_gathers_the_noise_over_delta(delta):
    fitted = RiccatiAR1Estimator(delta=delta, start="mean").fit(X)
    x = np.vstack([np.zeros((delta, 2)), X - fitted.mean_])
    expected = [x[s] - x[s - delta] + fitted.theta_ @ x[s - delta : s].sum(axis=0) for s in range(delta, len(x))]
    assert_allclose(fitted.transform(X), expected, atol=1e-11)


def test_the_langevin_transform_integrates_the_drift():
    fine = simulate_ar1(20_000, 0.99, random_state=0)
    fitted = RiccatiLangevinEstimator(dt=0.1, delta=0.2, noise="white").fit(fine)
    x = fine - fitted.mean_
    expected = x[2:] - x[:-2] + fitted.H_ * 0.1 * (x[2:] / 2 + x[1:-1] + x[:-2] / 2)
    assert_allclose(fitted.transform(fine)[2:], expected, atol=1e-4)


@both_estimators
@pytest.mark.parametrize("delta", [1, 4])
def test_inverse_transform_is_exact(cls, delta):
    fitted = cls(delta=delta).fit(X)
    assert_allclose(fitted.inverse_transform(fitted.transform(X[:2999])), X[:2999], atol=1e-9)


@pytest.mark.parametrize("noise", [MovingAverageNoise(), "fractional", "white"])
def test_predict_and_score_are_gaussian_conditioning(noise):
    series = simulate_ar1(3000, PHI, NOISES[{"white": "white", "fractional": "rough"}.get(noise, "ma")], random_state=2)
    fitted = RiccatiAR1Estimator(noise=noise).fit(series)
    gamma, x = ar1_autocovariance(fitted.phi_, fitted.noise_, 50), series[:60] - fitted.mean_
    gamma *= 1 + 3 / len(series)  # for the errors of a mean and two coefficients in each equation
    means, densities = [], []
    for row in range(60):
        past = range(max(0, row - 50), row)
        joint = np.block([[at_lag(gamma, i - j) for j in [*past, row]] for i in [*past, row]])
        weights = np.linalg.solve(joint[:-2, :-2], joint[:-2, -2:]).T
        means.append(weights @ x[past].ravel())
        densities.append(stats.multivariate_normal(means[-1], gamma[0] - weights @ joint[:-2, -2:]).logpdf(x[row]))
    assert_allclose(fitted.predict(series[:60]), fitted.mean_ + means, atol=1e-9)
    assert fitted.score(series[:60]) == pytest.approx(np.mean(densities))


@pytest.mark.slow
@both_estimators
def test_cross_validation_finds_the_right_hurst_index(cls):
    grid = {"noise__hurst": [0.3, 0.5, 0.7]}
    search = GridSearchCV(cls(noise=FractionalNoise()), grid, cv=TimeSeriesSplit(3)).fit(X)
    assert search.best_params_ == {"noise__hurst": 0.3}


def test_samples_follow_the_fitted_model():
    fitted, rng = RiccatiAR1Estimator().fit(X), np.random.default_rng(0)
    paths = np.array([fitted.sample(2, rng) for _ in range(500)]) - fitted.mean_
    assert_mean_is(paths[:, :, :, None] * paths[:, :1, None, :], ar1_autocovariance(fitted.phi_, fitted.noise_, 1))


@both_estimators
def test_names_and_set_output(cls):
    fitted = cls().set_output(transform="pandas").fit(pd.DataFrame(X, columns=["a", "b"]))
    assert list(fitted.get_feature_names_out()) == ["a", "b"]
    assert list(cls().set_output(transform="pandas").fit_transform(X).columns) == ["x0", "x1"]


def test_a_horizon_off_the_grid_is_rounded_and_reported():
    with pytest.warns(SkcareWarning, match="Using t_=0.8"):
        assert RiccatiLangevinEstimator(dt=0.1, t=0.83).fit(X).t_ == pytest.approx(0.8)


@both_estimators
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"t": 3000}, "needs at least 3002"),
        ({"t": 3, "delta": 3}, "greater than delta"),
        ({"t": -1}, "positive number"),
        ({"t": 3, "noise": MovingAverageNoise(2)}, "Use t >= 4"),
        ({"noise": FractionalNoise(1.2)}, "between 0 and 1"),
        ({"noise": FractionalNoise([0.3] * 3)}, "each of the 2 series"),
        ({"noise": FractionalNoise("each")}, "per_column"),
        ({"noise": lambda t: np.eye(3)}, r"shape \(2, 2\)"),
        ({"noise": lambda t: -t * COV}, "positive semidefinite"),
        ({"noise": lambda t: np.nan * COV}, "NaN"),
        ({"noise": WhiteNoise([[1, 2], [0, 1]])}, "symmetric"),
        ({"noise": MovingAverageNoise(coefs=[0.1, 0.2])}, "Set q"),
        ({"noise": "pink"}, "'fractional'"),
        ({"on_indefinite": "skip"}, "'repair'"),
    ],
)
def test_bad_parameters_name_their_cause_and_lose_no_state(cls, params, message):
    fitted = cls(noise="white").fit(WHITE[:500, :1])
    before = fitted.predict(WHITE[:50, :1])
    with pytest.raises(ValueError, match=message):
        fitted.set_params(**params).fit(X)
    assert_array_equal(fitted.predict(WHITE[:50, :1]), before)


@both_estimators
def test_the_data_is_neither_changed_nor_kept(cls):
    data = simulate_ar1(100_000, PHI, random_state=0)
    data.flags.writeable = False
    fitted = cls().fit(data)
    for method in (fitted.transform, fitted.inverse_transform, fitted.predict, fitted.score):
        method(data)
    assert len(pickle.dumps(fitted)) < data.nbytes / 5


@pytest.mark.slow
@quiet
@both_estimators
@pytest.mark.parametrize("noise", ["auto", "fractional", FractionalNoise("per_column"), MovingAverageNoise(2)])
def test_awkward_series_always_give_a_finite_stationary_fit(cls, noise):
    rng = np.random.default_rng(0)
    for n_rows in (8, 30, 300):
        shocks, time = rng.normal(size=(n_rows, 2)), np.arange(n_rows)[:, None]
        walk, cycle = shocks.cumsum(axis=0), np.cos(time * [0.5, np.pi])
        for series in (shocks, walk, walk.cumsum(axis=0), cycle, time * [1, 2] + shocks, np.exp(5 * shocks)):
            fitted = cls(noise=noise).fit(series)
            assert abs(np.linalg.eigvals(fitted.phi_)).max() < 1
            assert np.isfinite(fitted.score(series))


@quiet
@both_estimators
def test_a_noise_of_no_variance_still_forecasts(cls):
    assert np.isfinite(cls(noise=WhiteNoise(0.0)).fit(WHITE).predict_interval(fh=2)).all()
