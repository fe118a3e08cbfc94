import numpy as np
import pytest
from scipy import linalg, stats

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import coupling_test, impulse_response, reversion_test, variance_decomposition
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import SPIRAL, assert_allclose, assert_covers, both_estimators, quiet


def covers(uncertain, truth, alpha=0.05):
    lower, upper = uncertain.conf_int(alpha)
    return (lower <= truth) & (truth <= upper)


@pytest.mark.slow
@both_estimators
def test_phi_and_the_periods_are_covered(cls):
    period = 2 * np.pi / np.angle(linalg.eigvals(SPIRAL)).max()
    fits = (cls(structure="general").fit(simulate_ar1(2000, SPIRAL, random_state=seed)) for seed in range(15))
    results = [fitted.inference() for fitted in fits]
    assert_covers([covers(each.phi, SPIRAL) for each in results])
    assert_covers([covers(each.periods, period) for each in results])
    assert max(np.ptp(each.periods.conf_int()) for each in results) < period / 2


@pytest.mark.slow
@quiet
def test_the_measurement_error_is_covered_and_told_from_zero():
    paths = (simulate_ar1(5000, 0.95, measurement_error=2.0, random_state=seed) for seed in range(15))
    errors = [RiccatiAR1Estimator().fit(X).inference().measurement_error for X in paths]
    assert_covers([covers(each, 2.0) for each in errors])
    assert np.median([each.conf_int()[1] for each in errors]) < 2.5


def test_p_values_have_no_floor_and_agree_with_the_intervals():
    X = simulate_ar1(3000, [[0.9, 0], [0.3, 0.6]], random_state=0)
    fitted = RiccatiAR1Estimator(structure="general").fit(X)
    pvalues, phi = np.asarray(coupling_test(fitted)), fitted.inference().phi
    assert 0 < pvalues[1, 0] < 1e-8
    assert covers(phi, 0, 0.9 * pvalues[0, 1])[0, 1]
    assert not covers(phi, 0, 1.1 * pvalues[0, 1])[0, 1]


@quiet
def test_the_half_life_is_bounded_exactly_where_the_test_rejects():
    fitted = RiccatiAR1Estimator().fit(simulate_ar1(300, 0.95, random_state=0))
    pvalue, half_lives = reversion_test(fitted).pvalue, fitted.inference().half_lives
    assert half_lives.conf_int(0.99 * pvalue)[1] == np.inf
    assert half_lives.conf_int(1.01 * pvalue)[1] < np.inf


def test_a_response_after_one_row_has_the_interval_of_phi():
    fitted = RiccatiAR1Estimator(structure="general").fit(simulate_ar1(3000, SPIRAL, random_state=0))
    response, phi = impulse_response(fitted, 1, alpha=0.1), fitted.inference().phi
    # The 5% quantile of 256 draws has a standard error of 0.13 standard deviations.
    assert (abs(np.array([response.lower[1], response.upper[1]]) - phi.conf_int(0.1)) < 0.6 * phi.stderr).all()


def test_a_share_at_its_end_is_covered():
    fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(300, 0.7 * np.eye(6), random_state=0))
    assert_allclose(np.diag(variance_decomposition(fitted, 3, alpha=0.05).upper), 1, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["symmetric", "general"])
def test_the_extreme_ones_of_equal_rates_are_covered(structure):
    estimator = RiccatiAR1Estimator(noise="white", structure=structure, trend=0, seasons=None, breaks=None)
    fits = (estimator.fit(simulate_ar1(500, 0.8 * np.eye(5), random_state=seed)) for seed in range(12))
    lower, upper = np.array([fitted.inference().half_lives.conf_int() for fitted in fits]).swapaxes(0, 1)
    truth = np.log(0.5) / np.log(0.8)
    assert_covers((lower < truth) & (truth < upper))


@pytest.mark.parametrize("hits", [[], [True, False], 9 * [True], 7 * [True] + 3 * [False]])
def test_the_test_of_coverage_refuses_few_paths_and_many_misses(hits):
    with pytest.raises(AssertionError):
        assert_covers(hits)


def test_an_interval_beyond_the_last_draws_goes_on_as_a_normal_one():
    fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(20_000, 0.6, random_state=0))
    width = np.ptp(fitted.inference().phi.conf_int(1e-8))
    expected = 2 * stats.norm.isf(1e-8 / 2) * np.sqrt((1 - 0.6**2) / 20_000)
    assert_allclose(width, expected, rtol=0.1)  # 2,048 random draws would leave it a standard error of 4%


@pytest.mark.parametrize("rates", [[1.0], [1.0, 0.4]])
def test_a_fast_langevin_rate_has_the_error_of_its_pole_s_logarithm(rates):
    X = simulate_langevin(20_000, np.diag(rates), random_state=0)
    fitted = RiccatiLangevinEstimator(noise="white", structure="general").fit(X)
    poles = np.diag(fitted.phi_)
    expected = np.sqrt((1 - poles**2) / len(X)) / poles
    assert_allclose(np.diag(fitted.inference().stderr), expected, rtol=4 / np.sqrt(2 * 2048))


def test_the_size_of_a_shock_has_the_error_of_a_standard_deviation():
    fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(5000, 0.5, random_state=0))
    response = impulse_response(fitted, 1, orthogonal=True, alpha=0.2)
    expected = 2 * stats.norm.isf(0.1) / np.sqrt(2 * 5000)
    # The range between the deciles of 256 draws has a standard error of 5.5%.
    assert_allclose(response.upper[0] - response.lower[0], expected, rtol=3.5 * 0.055)


@quiet
def test_the_size_of_a_langevin_shock_is_covered_beside_a_measurement_error():
    X = simulate_langevin(20_000, 0.5, measurement_error=0.5, random_state=0)
    fitted = RiccatiLangevinEstimator(noise=FractionalNoise(0.5), measurement_error=0.5).fit(X)
    response = impulse_response(fitted, 1, orthogonal=True, alpha=0.001)
    assert 0.9 < response.lower[0].item() < 1 < response.upper[0].item() < 1.1
