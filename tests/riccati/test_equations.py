import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate

from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.equations import (
    L1,
    L2,
    increment_autocovariance,
    increment_roots,
    perturbation_bounds,
    riccati_coefficients,
    riccati_roots,
)
from skcare.exceptions import NoSolutionError
from skcare.linalg import solve_care
from skcare.noise import FractionalNoise
from tests.truth import COV, MA, NOISES, PHI, SPIRAL, H, ar1_gamma, assert_allclose, at_lag, moving_average_r

GAMMA = np.random.default_rng(0).normal(size=(12, 2, 2))
GAMMA[0] = COV


@pytest.mark.parametrize("t", [1, 2, 7])
def test_discrete_coefficients_follow_the_definition(t):
    B, C, D = riccati_coefficients(GAMMA, t, t * COV)
    assert_allclose(B, sum(GAMMA[k - 1] - GAMMA[k].T for k in range(1, t + 1)))
    assert_allclose(C, sum(at_lag(GAMMA, k - j) for k in range(t) for j in range(t)))
    assert_allclose(D, t * COV - 2 * GAMMA[0] + GAMMA[t] + GAMMA[t].T)


def test_continuous_coefficients_are_trapezoid_integrals():
    B, C, _ = riccati_coefficients(GAMMA, 0.7, COV, dt=0.1)
    square = [[at_lag(GAMMA, s - u) for s in range(8)] for u in range(8)]
    assert_allclose(B, integrate.trapezoid([g - g.T for g in GAMMA[:8]], dx=0.1, axis=0), atol=1e-14)
    assert_allclose(C, integrate.trapezoid(integrate.trapezoid(square, dx=0.1, axis=0), dx=0.1, axis=0))


@pytest.mark.parametrize("name", ["white", "rough", "long"])
def test_the_continuous_equation_returns_the_drift_as_the_grid_refines(name):
    def error(dt):
        gamma = langevin_autocovariance(H, NOISES[name], round(3 / dt), dt=dt)
        return abs(solve_care(*riccati_coefficients(gamma, 3, NOISES[name].variance(3), dt=dt)) - H).max()

    # The trapezoid rule is of order min(2, 1 + 2 hurst), so at least 1.6 here.
    assert error(0.01) < min(error(0.1) / 10**1.5, 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((GAMMA, 20, COV), "lag 20 is needed"), ((GAMMA, 2.5, COV), "multiple"), ((GAMMA, 2, -COV), "semidefinite")],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        riccati_coefficients(*arguments)


@pytest.mark.parametrize("phi", [PHI, SPIRAL])
@pytest.mark.parametrize("delta", [1, 3])
def test_the_discrete_increment_equation_returns_the_noise(phi, delta):
    r = moving_average_r([MA], COV)
    gamma = ar1_gamma(phi, r, 8)
    for t in range(-4, 5):
        expected = sum(r(t + i - j) for i in range(delta) for j in range(delta))
        assert_allclose(increment_autocovariance(gamma, np.eye(2) - phi, t, delta=delta), expected, atol=1e-10)


@pytest.mark.parametrize("drift", [H, SPIRAL])
@pytest.mark.parametrize("t", [-0.5, 0, 0.25, 2])
def test_the_continuous_increment_equation_returns_the_noise(drift, t):
    gamma = langevin_autocovariance(drift, NOISES["long"], 600, dt=0.005)
    expected = COV * (abs(t + 0.5) ** 1.4 + abs(t - 0.5) ** 1.4 - 2 * abs(t) ** 1.4) / 2
    assert_allclose(increment_autocovariance(gamma, drift, t, delta=0.5, dt=0.005), expected, atol=2e-5)


def test_discrete_increment_roots_share_the_true_drift_across_lags():
    noise = FractionalNoise(0.3, 1.0)
    gamma = ar1_autocovariance(0.6, noise, 5).ravel()
    for t in range(4):
        roots = increment_roots(gamma, noise.autocovariance(t).item(), t)
        other_phi = (gamma[t + 1] + gamma[abs(t - 1)]) / gamma[t] - 0.6  # Vieta, with the sign corrected
        assert_allclose(roots, np.sort([0.4, 1 - other_phi]))


def test_continuous_increment_roots_are_opposite():
    gamma = np.exp(-0.8 * 0.002 * np.arange(1000)) / 1.6
    assert_allclose(increment_roots(gamma, 0.0, 1.0, delta=0.5, dt=0.002), [-0.8, 0.8], rtol=1e-6)
    assert_allclose(riccati_roots(gamma, 1.5, 1.5, dt=0.002), [-0.8, 0.8], rtol=1e-6)


def test_a_cyclic_series_has_the_same_two_roots_in_every_equation():
    gamma, phis = np.cos(0.7 * np.arange(12)), np.array([2 * np.cos(0.7) - 0.6, 0.6])

    def r(t):
        return (1 + 0.6**2 - 2 * 0.6 * np.cos(0.7)) * np.cos(0.7 * t)

    for t in range(1, 8):
        assert_allclose(increment_roots(gamma, r(t), t), 1 - phis)
        assert_allclose(riccati_roots(gamma, t, sum(r(k - j) for k in range(t) for j in range(t))), 1 - phis)


def test_equations_without_two_roots_say_so():
    with pytest.raises(NoSolutionError, match="two real roots"):
        increment_roots([1.0, 0.5], 0.1, 0)
    with pytest.raises(ValueError, match="one series"):
        increment_roots(GAMMA, 0.1, 0)
    with pytest.raises(NoSolutionError, match="double root"):
        L2(1.0, 1.0, 1.0, 0.0, 0.0, 1.0)


@pytest.mark.parametrize("dt", [None, 0.5])
def test_l1_and_l2_match_finite_differences(dt):
    t, noise, step = 10 * (dt or 1), NOISES["ma"], 1e-6
    gamma = langevin_autocovariance(H, noise, 11, dt=dt) if dt else ar1_autocovariance(PHI, noise, 11)
    centre, up, down = (riccati_coefficients(gamma + s * GAMMA, t, noise.variance(t), dt=dt) for s in (0, step, -step))
    change = L1(GAMMA, t, dt=dt)
    assert_allclose(change, (np.array(up) - down) / (2 * step), atol=1e-6)
    slope = (solve_care(*up) - solve_care(*down)) / (2 * step)
    assert_allclose(L2(*centre[:2], solve_care(*centre), *change), slope, atol=1e-7)


@given(
    st.integers(1, 3).flatmap(lambda n: arrays(float, (9, n, n), elements=st.floats(-10, 10))),
    st.integers(1, 8),
    st.sampled_from([None, 0.1, 3.0]),
)
def test_the_perturbation_bounds_hold(dgamma, rows, dt):
    t = rows * (dt or 1)
    for change, bound in zip(L1(dgamma, t, dt=dt), perturbation_bounds(dgamma, t, dt=dt), strict=True):
        assert np.linalg.norm(change, 2) <= bound * (1 + 1e-12) + 1e-300


def test_each_perturbation_bound_can_be_reached():
    quarter_turn, flat = np.array([[0.0, 1.0], [-1.0, 0.0]]), np.tile(np.eye(2), (6, 1, 1))
    extremes = [flat @ quarter_turn, flat, flat * np.array([1, 0, 0, 0, 0, -1])[:, None, None]]
    for index, dgamma in enumerate(extremes):
        assert np.linalg.norm(L1(dgamma, 5)[index], 2) == pytest.approx(perturbation_bounds(dgamma, 5)[index])
