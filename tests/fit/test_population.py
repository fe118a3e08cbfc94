"""Exact autocovariances must give back the exact drift."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.equations import riccati_coefficients
from skcare.linalg import solve_care
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from tests.fit.exact import fit_exactly
from tests.truth import COV, PHI, H, ar1_gamma, fractional_r, moving_average_r, random_symmetric

cases = pytest.mark.parametrize(
    ("name", "n"), [(name, n) for name in ("white", "ma", "rough", "long") for n in range(1, 6)]
)


def draw_model(name, n):
    rng = np.random.default_rng(n)
    cov, coefs = random_symmetric(rng, n, 0.5, 2), 0.4 * np.eye(n) + rng.uniform(-0.15, 0.15, (1, n, n))
    noise, r = {
        "white": (WhiteNoise(cov), moving_average_r([], cov)),
        "ma": (MovingAverageNoise(1, coefs, cov), moving_average_r(coefs, cov)),
        "rough": (FractionalNoise(0.25, cov), fractional_r(0.25, cov)),
        "long": (FractionalNoise(0.8, cov), fractional_r(0.8, cov)),
    }[name]
    unknown = MovingAverageNoise(1) if name == "ma" else clone(noise).set_params(cov=None)
    return random_symmetric(rng, n, 0.25, 0.7), noise, unknown, r


@cases
def test_the_papers_equation_returns_theta_at_every_admissible_t(name, n):
    theta, noise, _, r = draw_model(name, n)
    gamma = ar1_gamma(np.eye(n) - theta, r, 25)
    equations = [riccati_coefficients(gamma, t, noise.variance(t)) for t in range(1, 26)]
    admissible = [(B, C, D) for B, C, D in equations if np.linalg.eigvalsh(D)[0] > 1e-9]
    assert len(admissible) >= 10
    for B, C, D in equations:
        assert_allclose(B.T @ theta + theta @ B - theta @ C @ theta + D, 0, atol=1e-9)
    for equation in admissible:
        assert_allclose(solve_care(*equation), theta, atol=1e-9)


@cases
@pytest.mark.parametrize("continuous", [False, True])
def test_an_unknown_scale_costs_nothing_at_any_t(name, n, continuous):
    drift, noise, unknown, r = draw_model(name, n)
    gamma = langevin_autocovariance(drift, noise, 25) if continuous else ar1_gamma(np.eye(n) - drift, r, 25)
    for delta in (1, 3):
        for t in range(delta + (2 if name == "ma" else 1), 26, 1 if delta == 1 else 7):
            fit = fit_exactly(gamma, continuous, t=t, delta=delta, noise=unknown)
            assert fit.status == "solved"
            assert_allclose(fit.drift, drift, atol=1e-7)
            assert_allclose(fit.noise.current.autocovariance([0, 1]), [r(0), r(1)], atol=1e-6)


@pytest.mark.parametrize("name", ["white", "ma", "rough", "long"])
@pytest.mark.parametrize("continuous", [False, True])
def test_a_fully_known_noise_and_auto_both_find_the_drift(name, continuous):
    drift, noise, _, _ = draw_model(name, 3)
    gamma = (
        langevin_autocovariance(drift, noise, 300) if continuous else ar1_autocovariance(np.eye(3) - drift, noise, 300)
    )
    assert_allclose(fit_exactly(gamma, continuous, t=20, noise=noise).drift, drift, atol=1e-7)
    fit = fit_exactly(gamma, continuous)
    assert type(fit.noise.current) is type(noise)
    assert_allclose(fit.drift, drift, atol=2e-4)  # the Hurst index is interpolated


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("hurst", [np.array([0.3, 0.65]), "per_column"])
def test_a_hurst_index_per_column(continuous, hurst):
    noise = FractionalNoise([0.3, 0.65], np.diag([1.0, 3.0]))
    gamma = langevin_autocovariance(H / 5, noise, 300) if continuous else ar1_autocovariance(PHI, noise, 300)
    fit = fit_exactly(gamma, continuous, noise=FractionalNoise(hurst))
    assert_allclose(fit.drift, H / 5 if continuous else np.eye(2) - PHI, atol=2e-4)
    assert_allclose(fit.noise.current.hurst, [0.3, 0.65], atol=2e-4)


@pytest.mark.parametrize("t", [2, 3, 10])
def test_an_alternating_series_gets_its_stationary_root(t):
    phi = np.array([[-0.8, 0.1], [0.1, 0.4]])
    fit = fit_exactly(ar1_gamma(phi, moving_average_r([], COV), 10), False, t=t, noise=WhiteNoise())
    assert_allclose(fit.drift, np.eye(2) - phi, atol=1e-9)


def test_a_moving_average_that_makes_c_indefinite():
    coefs = [np.diag([0.4, -0.9])]
    gamma = ar1_gamma(PHI, moving_average_r(coefs, COV), 10)
    for noise in (MovingAverageNoise(1), MovingAverageNoise(1, np.array(coefs))):
        fit = fit_exactly(gamma, False, t=5, noise=noise)
        assert_allclose(fit.drift, np.eye(2) - PHI, atol=1e-8)
        assert_allclose(fit.noise.current.cov, COV, atol=1e-7)
