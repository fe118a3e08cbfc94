"""One pole's posterior on its grid, and the test of fit that tempers it."""

import numpy as np
import pytest
from scipy import integrate, stats

from skcare import RiccatiAR1Estimator
from skcare._fit.posterior import Posterior
from skcare._fit.prior import log_pole_prior
from skcare.simulate import simulate_ar1
from tests.truth import assert_mean_is, quiet


def test_the_mean_is_an_integral_however_the_nodes_crowd():
    def log_likelihood(z):
        return -((z - 1.5) ** 2) / (2 * 0.4**2)

    def moment(power):
        return integrate.quad(lambda z: z**power * np.exp(log_likelihood(z) + log_pole_prior(np.array(z))), -1, 4)[0]

    z = np.union1d(np.linspace(-1, 4, 101), np.linspace(1.81, 2.01, 50))
    found = Posterior(z, log_likelihood(z)).mean(0.9999)
    assert np.arctanh(found) == pytest.approx(moment(1) / moment(0), abs=0.05**2)  # the trapezoid rule's order


def test_a_unit_root_has_the_share_of_the_draws_that_its_one_sided_test_gives():
    z = np.linspace(0, 5, 101)
    posterior = Posterior(z, -((z - 3.5) ** 2) / 2)
    poles = posterior.quantiles((np.arange(1000) + 0.5) / 1000)
    assert np.mean(poles == np.tanh(5)) == pytest.approx(stats.norm.sf(1.5), abs=1 / 1000)


@quiet
def test_the_misfit_of_the_right_noise_has_its_degrees_of_freedom_as_its_mean():
    excesses = []
    for seed in range(60):
        X = simulate_ar1(4000, 0.5 * np.eye(3), random_state=seed)
        misfit = RiccatiAR1Estimator(noise="white", structure="general").fit(X)._model.comparison.goodness_of_fit
        excesses.append(misfit.statistic - misfit.df)
    assert_mean_is(excesses, 0, sigmas=3)
