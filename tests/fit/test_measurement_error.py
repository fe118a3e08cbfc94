import pickle

import numpy as np
import pytest
from scipy import stats

from skcare import RiccatiAR1Estimator
from skcare.autocovariance import ar1_autocovariance, sample_autocovariance
from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import MovingAverageNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, assert_mean_is, both_estimators, quiet

PHI = np.array([[0.9, 0.03], [0.03, 0.85]])
ERROR = np.array([1.0, 2.0])


def noisy(seed, rows=5000):
    return simulate_ar1(rows, PHI, random_state=seed) + ERROR * np.random.default_rng([seed, 1]).normal(size=(rows, 2))


X = noisy(0)


def test_the_error_adds_to_lag_zero_alone():
    expected = ar1_autocovariance(PHI, "white", 3)
    expected[0] += np.diag(ERROR**2)
    assert_allclose(ar1_autocovariance(PHI, "white", 3, measurement_error=ERROR), expected)
    paths = [simulate_ar1(20_000, PHI, measurement_error=ERROR, random_state=seed) for seed in range(20)]
    assert_mean_is([sample_autocovariance(path, 3) for path in paths], expected)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("given", [True, ERROR])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_drift_is_recovered_and_its_intervals_cover(given, missing):
    estimates, hits = [], []
    for seed in range(50):
        path = np.where(np.random.default_rng([seed, 2]).random(X.shape) < missing, np.nan, noisy(seed))
        fitted = RiccatiAR1Estimator(noise="white", measurement_error=given).fit(path)
        lower, upper = fitted.inference(path).conf_int(0.2)
        estimates.append([*fitted.phi_.ravel(), *fitted.measurement_error_][: 6 if given is True else 4])
        hits.append(np.mean((lower < np.eye(2) - PHI) & (np.eye(2) - PHI < upper)))
    assert_mean_is(estimates, [*PHI.ravel(), *ERROR][: len(estimates[0])])
    assert_mean_is(hits, 0.8, sigmas=3)


@quiet
def test_a_named_noise_gets_no_error_unless_asked():
    assert not RiccatiAR1Estimator(noise="white").fit(X).measurement_error_.any()
    assert not RiccatiAR1Estimator(measurement_error=False).fit(X).measurement_error_.any()
    assert RiccatiAR1Estimator().fit(X).measurement_error_.all()


def test_forecasts_and_scores_are_the_kalman_filters():
    fitted = RiccatiAR1Estimator(noise="white", measurement_error=True).fit(X)
    phi, R, Q = fitted.phi_, np.diag(fitted.measurement_error_**2), fitted.noise_.cov
    state, P, means, densities = np.zeros(2), ar1_autocovariance(phi, fitted.noise_, 0)[0], [], []
    for row in X[:200] - fitted.mean_:
        means.append(state + fitted.mean_)
        densities.append(stats.multivariate_normal.logpdf(row, state, P + R))
        gain = P @ np.linalg.inv(P + R)
        state, P = phi @ (state + gain @ (row - state)), phi @ (P - gain @ P) @ phi.T + Q
    assert_allclose(fitted.predict(X[:200]), means, atol=1e-5)
    assert fitted.score(X[:200]) == pytest.approx(np.mean(densities))


@quiet
@both_estimators
def test_the_error_survives_streams_pickles_samples_and_sktime(cls):
    fitted = cls().fit(X)
    streamed = pickle.loads(pickle.dumps(cls().partial_fit(X[:2000]))).partial_fit(X[2000:])
    assert_allclose(streamed.phi_, fitted.phi_, atol=1e-6)
    loaded = pickle.loads(pickle.dumps(fitted))
    assert_allclose(loaded.measurement_error_, fitted.measurement_error_)
    assert_allclose(loaded.inference().half_lives.conf_int(), fitted.inference().half_lives.conf_int())
    # The error makes up most of a change's variance, whose relative standard error is at most √(3 / T).
    spreads = [np.diff(path, axis=0).var(axis=0) for path in (fitted.sample(50_000, random_state=0), X)]
    assert_allclose(*spreads, rtol=4 * np.sqrt(3 / len(X)))
    forecaster = cls(noise="white", measurement_error=ERROR).to_forecaster().fit(X)
    assert_allclose(forecaster.get_fitted_params()["measurement_error"], ERROR)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"measurement_error": -1}, "cannot be negative"),
        ({"measurement_error": [1, 1, 1]}, "one for each of the 2 series"),
        ({"measurement_error": [True, False]}, "standard deviation"),
        ({"measurement_error": "yes"}, "'auto', True, False"),
        ({"measurement_error": np.nan}, "NaN"),
        ({"measurement_error": [1, 50]}, "1'.*own standard deviation is only"),
        ({"measurement_error": True, "noise": MovingAverageNoise()}, "just like a moving average"),
    ],
)
def test_bad_errors_name_their_cause(params, message):
    for cls in (RiccatiAR1Estimator, RiccatiAR1Forecaster):
        with pytest.raises(ValueError, match=message):
            cls(**params).fit(X)


@quiet
def test_a_large_error_is_not_taken_for_a_unit_root():
    fits = [RiccatiAR1Estimator().fit(simulate_ar1(3000, 0.95, measurement_error=5, random_state=s)) for s in range(8)]
    assert_mean_is([np.log(fitted.half_lives_) for fitted in fits], np.log(np.log(0.5) / np.log(0.95)))
    assert max(fitted.half_lives_ for fitted in fits) < 100


@pytest.mark.slow
@quiet
def test_the_error_of_many_coupled_series_is_found():
    path = simulate_ar1(2000, np.diag(np.linspace(0.9, 0.5, 16)), measurement_error=0.7, random_state=1)
    fitted = RiccatiAR1Estimator().fit(path)
    assert type(fitted.noise_) is WhiteNoise
    assert_mean_is(fitted.measurement_error_, 0.7)
    assert fitted.inference(path).half_lives.conf_int()[0][0] < np.log(0.5) / np.log(0.9)


def test_an_overstated_error_is_named():
    with pytest.warns(SkcareWarning) as caught:
        RiccatiAR1Estimator(measurement_error=1.5).fit(simulate_ar1(5000, 0.9, measurement_error=1, random_state=0))
    assert "can be at most 1.2" in str(caught[0].message)
