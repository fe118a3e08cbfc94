from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special

from skcare._base.recordings import Recordings
from skcare._data.products import lagged_products
from skcare._data.statistics import SufficientStatistics
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance, sample_autocovariance
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import (
    COV,
    MA,
    PHI,
    SPIRAL,
    H,
    ar1_gamma,
    assert_allclose,
    fractional_r,
    langevin_gamma,
    moving_average_r,
)

JORDAN = np.array([[0.5, 0.3], [0.0, 0.5]])


@given(st.integers(1, 700), st.integers(1, 4), st.integers(0, 90))
def test_lagged_products_match_a_product_per_lag(n_rows, n, lags):
    X = np.random.default_rng(n_rows).normal(size=(n_rows, n))
    lags = min(lags, n_rows - 1)
    products, total = lagged_products(X + 3, lags, np.full(n, 3.0))
    assert_allclose(products, [X[k:].T @ X[: n_rows - k] for k in range(lags + 1)], atol=1e-9)
    assert_allclose(total, X.sum(axis=0), atol=1e-9)


def test_sample_autocovariance_follows_its_definition():
    X = simulate_ar1(70_000, SPIRAL, random_state=0) + 5
    x = X - X.mean(axis=0)
    variance = x.T @ x / len(x)
    for k, actual in enumerate(sample_autocovariance(X, 9)):
        late, early = x[k:], x[: len(x) - k]
        product = late.T @ early / len(late)
        shortfall = variance - (late.T @ late + early.T @ early) / (2 * len(late))
        correction = ((product + product.T) / 2 + shortfall) @ np.linalg.inv(variance) @ shortfall
        assert_allclose(actual, product + (correction + correction.T) / 2, atol=1e-12)


def test_a_persistent_series_has_no_end_effect():
    x = np.random.default_rng(0).normal(size=(2000, 1)).cumsum(axis=0)
    gamma = sample_autocovariance(x, 1).ravel()
    assert 2 * (gamma[0] - gamma[1]) == pytest.approx(np.mean(np.diff(x, axis=0) ** 2), rel=0.01)


@given(st.lists(st.integers(1, 199), max_size=6, unique=True), st.integers(1, 40))
def test_merged_chunks_equal_the_whole(cuts, lags):
    X = simulate_ar1(200, SPIRAL, random_state=1) + np.array([100, -7])
    whole = SufficientStatistics.of(Recordings.one(X), lags)
    merged = reduce(
        SufficientStatistics.followed_by,
        (SufficientStatistics.of(Recordings.one(chunk), lags) for chunk in np.split(X, sorted(cuts))),
    )
    assert_allclose(merged.totals.autocovariance(), whole.totals.autocovariance(), atol=1e-11)
    assert_allclose(merged.mean.overall, X.mean(axis=0))


@pytest.mark.parametrize("phi", [PHI, SPIRAL, JORDAN, np.diag([-0.6, 0.0])])
@pytest.mark.parametrize(
    ("noise", "r"),
    [
        (WhiteNoise(COV), moving_average_r([], COV)),
        (MovingAverageNoise(2, [MA, -MA.T / 2], COV), moving_average_r([MA, -MA.T / 2], COV)),
        (FractionalNoise(0.2, COV), fractional_r(0.2, COV)),
        (FractionalNoise([0.4, 0.8], COV), fractional_r([0.4, 0.8], COV)),
        (lambda t: t**1.4 * COV, fractional_r(0.7, COV)),
    ],
)
def test_ar1_autocovariance_is_the_double_sum(phi, noise, r):
    assert_allclose(ar1_autocovariance(phi, noise, 6), ar1_gamma(phi, r, 6), atol=2e-6 if phi is JORDAN else 1e-9)


@pytest.mark.parametrize("drift", [H, 2 * SPIRAL])
@pytest.mark.parametrize("hurst", [0.15, 0.5, (0.35, 0.75)])
def test_langevin_autocovariance_matches_quadrature(drift, hurst):
    power = np.add.outer(*2 * [np.broadcast_to(hurst, 2)])
    actual = langevin_autocovariance(drift, FractionalNoise(hurst, COV), 3, dt=0.7)
    for k in (0, 3):
        assert_allclose(actual[k], langevin_gamma(drift, lambda t: COV * t**power, 0.7 * k), atol=1e-7)


@pytest.mark.parametrize("hurst", [0.05, 0.3, 0.9])
@pytest.mark.parametrize("rate", [1e-6, 1e-3, 0.1, 5.0])
def test_fractional_variance_has_its_closed_form(hurst, rate):
    variance = langevin_autocovariance(rate, FractionalNoise(hurst), 0).item()
    assert variance == pytest.approx(hurst * special.gamma(2 * hurst) * rate ** (-2 * hurst), rel=1e-6)


def test_langevin_moving_average_is_a_sum_of_delayed_responses():
    theta, dt = [np.eye(2), MA], 0.5

    def cross(i, j, s):
        lyapunov = linalg.solve_continuous_lyapunov(SPIRAL, theta[i] @ COV @ theta[j].T)
        return linalg.expm(-SPIRAL * s) @ lyapunov if s >= 0 else lyapunov @ linalg.expm(SPIRAL.T * s)

    expected = [sum(cross(i, j, (k - i + j) * dt) for i in (0, 1) for j in (0, 1)) for k in range(4)]
    assert_allclose(langevin_autocovariance(SPIRAL, MovingAverageNoise(1, MA, COV), 3, dt=dt), expected, atol=1e-12)


def test_bad_requests_name_their_cause():
    with pytest.raises(ValueError, match="not stationary"):
        ar1_autocovariance([[1.0]], "white", 3)
    with pytest.raises(ValueError, match="left to estimate"):
        langevin_autocovariance(H, "fractional", 3)
    with pytest.raises(ValueError, match="up to lag 2"):
        sample_autocovariance(np.eye(3), 3)
