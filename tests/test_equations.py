import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from skcare.autocovariance import langevin_autocovariance
from skcare.equations import riccati_coefficients
from skcare.linalg import solve_care
from tests.truth import COV, NOISES, H, at_lag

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
