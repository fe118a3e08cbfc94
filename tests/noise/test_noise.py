import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skcare import RiccatiAR1Estimator
from skcare._noise.moving_average import factorize
from skcare.noise import FractionalNoise, MovingAverageNoise, Noise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import COV, MA, PHI, assert_mean_is, fractional_r, moving_average_r


class SmoothNoise(Noise):
    def __init__(self, time=1.0, cov=None):
        self.time = time
        self.cov = cov

    def growth(self, t):
        return t + self.time * np.expm1(-t / self.time)


@pytest.mark.parametrize("t", [1, 2, 3, 7])
def test_the_variances_of_the_papers_examples(t):
    theta = [np.eye(2), MA, MA @ MA.T]
    expected = sum(max(0, t - abs(i - j)) * theta[i] @ COV @ theta[j].T for i in range(3) for j in range(3))
    assert_allclose(MovingAverageNoise(2, theta[1:], COV).variance(t), expected)
    assert_allclose(WhiteNoise(COV).variance(t), t * COV)


def test_increments_over_a_span_add_up_single_rows():
    for noise, r in [
        (MovingAverageNoise(1, MA, COV), moving_average_r([MA], COV)),
        (FractionalNoise([0.3, 0.6], COV), fractional_r([0.3, 0.6], COV)),
    ]:
        expected = [sum(r(k + i - j) for i in range(3) for j in range(3)) for k in (-2, 0, 3)]
        assert_allclose(noise.autocovariance([-2, 0, 3], delta=3), expected, atol=1e-12)


@pytest.mark.parametrize("coefs", [[MA], [MA, -0.3 * MA.T], [0.99 * np.eye(2)], [MA, 0 * MA, MA / 4]])
def test_factorization_recovers_invertible_coefficients(coefs):
    found, cov = factorize(np.stack([moving_average_r(coefs, COV)(k) for k in range(len(coefs) + 1)]))
    assert_allclose(found, coefs, atol=1e-9)
    assert_allclose(cov, COV, atol=1e-9)


def test_an_impossible_autocorrelation_becomes_the_nearest_possible():
    coefs, cov = factorize(np.array([1.0, 0.7]).reshape(2, 1, 1))
    assert (coefs.item(), cov.item()) == pytest.approx((1, 0.5), abs=1e-3)


def test_a_subclass_is_simulated_and_fitted():
    fits = [
        RiccatiAR1Estimator(noise=SmoothNoise(2.0)).fit(simulate_ar1(4000, PHI, SmoothNoise(2.0, COV), random_state=s))
        for s in range(25)
    ]
    assert_mean_is([fit.phi_ for fit in fits], PHI)
    assert_mean_is([fit.noise_.cov for fit in fits], COV)


def test_noise_parameters_are_tunable_and_left_untouched():
    estimator = clone(RiccatiAR1Estimator(noise=FractionalNoise())).set_params(noise__hurst=0.4)
    estimator.fit(simulate_ar1(500, PHI, FractionalNoise(0.4), random_state=0))
    assert (estimator.noise_.hurst, estimator.noise_.cov.shape) == (0.4, (2, 2))
    assert estimator.noise.cov is None
