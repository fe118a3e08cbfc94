import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, NOISES, PHI, SPIRAL, H, assert_mean_is

ALL_NOISES = {**NOISES, "per column": FractionalNoise([0.3, 0.6], COV)}


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL_NOISES)
@pytest.mark.parametrize("continuous", [False, True])
def test_paths_have_the_models_covariance_from_the_first_row(name, continuous):
    noise, rng = ALL_NOISES[name], np.random.default_rng(0)
    if continuous:  # so coarse that any discretization would show
        gamma = langevin_autocovariance(SPIRAL, noise, 2, dt=1.5)
        paths = np.array([simulate_langevin(3, SPIRAL, noise, dt=1.5, random_state=rng) for _ in range(600)])
        long = simulate_langevin(200_000, SPIRAL, noise, dt=1.5, random_state=rng)
    else:
        gamma = ar1_autocovariance(SPIRAL, noise, 2)
        paths = np.array([simulate_ar1(3, SPIRAL, noise, random_state=rng) for _ in range(600)])
        long = simulate_ar1(200_000, SPIRAL, noise, random_state=rng)
    assert_mean_is(paths[:, :, :, None] * paths[:, :1, None, :], gamma)
    batches = long.reshape(40, -1, 2)
    assert_mean_is([[x[k:].T @ x[: len(x) - k] / (len(x) - k) for k in range(3)] for x in batches], gamma)


def test_heavy_tails_keep_the_covariance():
    X = simulate_ar1(100_000, 0.5, df=8, random_state=0)[:, 0]
    shocks = X[1:] - 0.5 * X[:-1]
    assert_mean_is(shocks**2, 1.0)
    assert stats.kstest(shocks, stats.t(8, scale=np.sqrt(6 / 8)).cdf).pvalue > 0.001
    assert stats.kstest(shocks, "norm").pvalue < 1e-6


def test_a_seed_fixes_the_path():
    first, again, other = (simulate_langevin(50, H, NOISES["rough"], random_state=seed) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_impossible_requests_name_their_cause():
    with pytest.raises(ValueError, match="spectrum is negative"):
        simulate_ar1(100, PHI, FractionalNoise([0.1, 0.9], [[1, 0.99], [0.99, 1]]))
    with pytest.raises(ValueError, match="df must be above 2"):
        simulate_ar1(100, PHI, df=2)
    with pytest.raises(ValueError, match="too slowly"):
        simulate_langevin(100, 1e-9, FractionalNoise(0.3))
    with pytest.raises(ValueError, match="n_samples"):
        simulate_ar1(0, PHI)


def test_a_long_wide_path_drawn_in_parts_has_the_langevin_law():
    drift = 0.1 * np.eye(6) + 0.05 * np.eye(6, k=1)
    noise = FractionalNoise(0.3, 0.5 * np.eye(6) + 0.5)
    X, gamma = simulate_langevin(120_000, drift, noise, random_state=0), langevin_autocovariance(drift, noise, 1)
    pieces = np.diff(X, axis=0, prepend=0).reshape(60, -1, 6)
    assert_mean_is(pieces.swapaxes(1, 2) @ pieces / 2000, 2 * gamma[0] - gamma[1] - gamma[1].T)
    assert_mean_is((X**2).reshape(60, -1, 6).mean(axis=1), gamma[0].diagonal())
