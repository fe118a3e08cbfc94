"""Who pulls on whom, by how much, and did it change?"""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import compare_fits, coupling_test, impulse_response, noise_test, variance_decomposition
from skcare.noise import RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import COV, assert_allclose, quiet

pytestmark = quiet

ONE_WAY = np.array([[0.9, 0.0], [0.2, 0.7]])


def white(X, **params):
    return RiccatiAR1Estimator(noise="white", **params).fit(X)


def test_under_white_noise_a_coupling_has_the_p_value_of_its_regression():
    X = simulate_ar1(5000, ONE_WAY, random_state=1)
    before = X[:-1] - X.mean(axis=0)
    slopes, squares = np.linalg.lstsq(before, X[1:, 0] - X[:, 0].mean(), rcond=None)[:2]
    z = abs(slopes[1]) / np.sqrt(squares[0] / 5000 * np.linalg.inv(before.T @ before)[1, 1])
    found = coupling_test(white(X, structure="general"))
    assert stats.norm.isf(found.loc["x0", "x1"] / 2) == pytest.approx(z, abs=0.06)
    assert found.loc["x1", "x0"] < 0.001
    assert np.isnan(np.diag(found)).all()
    assert coupling_test(white(X, structure="symmetric"), X).equals(coupling_test(white(X, structure="general"), X))
    assert coupling_test(white(X, structure="general", shrinkage=1.0), X).loc["x1", "x0"] < 0.001
    with pytest.raises(ValueError, match="Pass X"):
        coupling_test(white(X, structure="symmetric"))


@pytest.mark.slow
def test_measurement_error_makes_no_false_pull():
    paths = (simulate_ar1(3000, ONE_WAY, measurement_error=[1.5, 0.5], random_state=seed) for seed in range(8))
    ours = theirs = 0
    for X in paths:
        ours += coupling_test(RiccatiAR1Estimator(structure="general").fit(X), X).loc["x0", "x1"] < 0.05
        theirs += VAR(X).fit(5).test_causality(0, 1).pvalue < 0.05
    assert ours <= stats.binom.isf(0.01, 8, 0.05) < theirs


@pytest.mark.slow
def test_responses_and_shares_have_intervals_as_wide_as_their_scatter():
    found = []
    for seed in range(30):
        fitted = white(simulate_ar1(2000, ONE_WAY, WhiteNoise(COV), random_state=seed), structure="general")
        responses, shares = (
            impulse_response(fitted, 5, orthogonal=True, alpha=0.05),
            variance_decomposition(fitted, alpha=0.05),
        )
        found.append([[*one[[0, 5], 1, 0], *np.diag(other)] for one, other in zip(responses, shares, strict=True)])
    estimates, lower, upper = np.swapaxes(found, 0, 1)
    assert_allclose((upper - lower).mean(axis=0) / 3.92, estimates.std(axis=0, ddof=1), rtol=3.5 / np.sqrt(60))
    truth = (np.linalg.matrix_power(ONE_WAY, 5) @ np.linalg.cholesky(COV))[1, 0]
    assert np.mean((lower[:, 1] < truth) & (truth < upper[:, 1])) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 30)


def test_a_ratio_of_half_lives_has_the_error_of_both():
    first, second = (white(simulate_ar1(20_000, phi, random_state=k)) for k, phi in enumerate((0.8, 0.9)))
    found = pickle.loads(pickle.dumps(compare_fits(first, second)))
    stderr = np.hypot(*(np.sqrt((1 - phi**2) / 20_000) / (phi * np.log(phi)) for phi in (0.8, 0.9)))
    assert np.log(found.upper / found.lower) == pytest.approx(3.92 * stderr, rel=0.12)
    assert found.ratio == second.half_lives_[0] / first.half_lives_[0]
    assert str(found).startswith("The second series reverts more slowly (p < 0.001)")
    assert compare_fits(second, first).upper == pytest.approx(1 / found.lower)


def test_a_change_of_noise_is_no_change_of_drift():
    paths = simulate_ar1(5000, 0.95, random_state=0), simulate_ar1(5000, 0.95, RedNoise(1.5), random_state=1)
    assert compare_fits(*map(white, paths)).ratio > 2
    assert "do not show" in str(compare_fits(*(RiccatiAR1Estimator().fit(X) for X in paths)))
    assert ["no clear pattern" in str(noise_test(white(X), X)) for X in paths] == [True, False]


def test_fits_that_cannot_be_compared_are_refused():
    X = pd.DataFrame(simulate_ar1(300, ONE_WAY, random_state=0), pd.date_range("2000", periods=300), ["a", "b"])
    for other, message in [
        (white(X[["a"]]), "other columns"),
        (white(X.set_axis(["a", "c"], axis=1)), "other columns"),
        (white(X.set_axis(pd.date_range("2000", periods=300, freq="W"))), "different units"),
        (RiccatiLangevinEstimator(dt="1D", noise="white").fit(X), "different units"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_fits(white(X), other)
