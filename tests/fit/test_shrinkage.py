import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import COV, PHI, SPIRAL, assert_allclose, both_estimators, least_squares, quiet, warnings_of


def chain(n):
    return np.diag(np.linspace(0.5, 0.8, n)) + 0.06 * (np.eye(n, k=1) + np.eye(n, k=-1))


def test_a_general_drift_is_the_ridge_regression_towards_each_columns_own():
    X = simulate_ar1(20_000, SPIRAL, WhiteNoise(COV), random_state=0)
    scale = X.std(axis=0)
    Z = (X - X.mean(axis=0)) / scale
    own = (Z[1:] * Z[:-1]).mean(axis=0)
    ridge = np.diag(own) + Ridge(len(Z) * 0.3 / 0.7).fit(Z[:-1], Z[1:] - own * Z[:-1]).coef_
    fitted = RiccatiAR1Estimator(noise="white", structure="general", shrinkage=0.3).fit(X)
    assert fitted.shrinkage_ == 0.3
    assert_allclose(fitted.phi_, ridge * np.outer(scale, 1 / scale), atol=20 / len(X))


@quiet
@both_estimators
@pytest.mark.parametrize(
    "noise", ["white", FractionalNoise(0.4), MovingAverageNoise(), WhiteNoise(COV), lambda t: t * COV]
)
def test_the_ends_are_no_shrinkage_and_a_diagonal_fit(cls, noise):
    X = simulate_ar1(4000, PHI, MovingAverageNoise(coefs=[0.3], cov=COV), random_state=0)
    none, zero, whole = (
        cls(noise=noise, t=8, structure="symmetric", shrinkage=amount).fit(X) for amount in (None, 0, 1)
    )
    assert np.array_equal(none.phi_, zero.phi_)
    assert whole.phi_[0, 1] == pytest.approx(0, abs=1e-9)
    assert_allclose(whole.phi_, cls(noise=noise, t=8, structure="diagonal").fit(X).phi_, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["symmetric", "general"])
@pytest.mark.parametrize("noise", [WhiteNoise(), FractionalNoise(0.3)])
def test_more_series_than_rows(structure, noise):
    X = simulate_ar1(300, chain(90), noise, random_state=0)
    train = X[:80]
    fitted = RiccatiAR1Estimator(structure=structure, noise=noise, shrinkage="auto").fit(train)
    error = np.linalg.norm(fitted.phi_ - chain(90))
    assert error < 0.2 * np.linalg.norm(least_squares(train) - chain(90))
    assert np.mean((fitted.predict(X) - X)[100:] ** 2) < 0.9 * np.mean(X[100:] ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [WhiteNoise(0.7 * np.eye(60) + 0.3), FractionalNoise(0.3)])
def test_the_noise_is_chosen_though_the_rows_are_few(noise):
    fitted = RiccatiAR1Estimator(shrinkage="auto").fit(simulate_ar1(500, chain(60), noise, random_state=0))
    assert type(fitted.noise_) is type(noise)


def test_auto_keeps_what_is_clear_and_drops_what_is_not():
    coupled, apart = (simulate_ar1(5000, phi, WhiteNoise(COV), random_state=0) for phi in (PHI, np.diag([0.7, 0.4])))
    estimator = RiccatiAR1Estimator(noise="white", shrinkage="auto")
    assert estimator.fit(coupled).shrinkage_ < 0.1
    assert abs(estimator.fit(apart).phi_[0, 1]) < abs(RiccatiAR1Estimator(noise="white").fit(apart).phi_[0, 1])
    assert_allclose(estimator.noise_.cov, COV, atol=4 * 2 * np.sqrt(2 / 5000))


@pytest.mark.slow
@quiet
def test_a_stream_equals_a_fit():
    X = simulate_ar1(400, chain(20), random_state=0)
    stream = RiccatiLangevinEstimator(shrinkage="auto").partial_fit(X[:150]).partial_fit(X[150:])
    assert_allclose(stream.H_, RiccatiLangevinEstimator(shrinkage="auto").fit(X).H_, atol=1e-6)


def test_inference_says_what_it_covers():
    X = simulate_ar1(3000, PHI, random_state=0)
    result = RiccatiAR1Estimator(noise="white", shrinkage=0.8).fit(X).inference(X)
    assert "do cover the true drift" in " ".join(result.summary().split())
    unshrunk = RiccatiAR1Estimator(noise="white").fit(X).inference(X)
    assert result.conf_int(0.001)[0][0, 1] < -PHI[0, 1] < result.estimate[0, 1] - 4 * unshrunk.stderr[0, 1]
    wide = simulate_ar1(200, chain(15), random_state=0)
    fitted = RiccatiAR1Estimator(noise="white", shrinkage="auto").fit(wide)
    assert "can miss the true" in warnings_of(lambda: fitted.inference(wide))[1][0]


def test_too_many_series_point_to_it():
    X = simulate_ar1(100, chain(30), random_state=0)
    assert "shrinkage='auto'" in warnings_of(lambda: RiccatiAR1Estimator().fit(X))[1][0]
    with pytest.raises(ValueError, match="shrinkage='auto'"):
        RiccatiAR1Estimator().fit(X[:25])
    with pytest.raises(ValueError, match="not supported at uneven times"):
        RiccatiLangevinEstimator(dt="index", shrinkage=0.5).fit(pd.DataFrame(X[:, :2], np.arange(100) ** 1.5))


@pytest.mark.parametrize("amount", [-0.1, 1.5, np.nan, True, "ridge"])
def test_a_bad_amount_is_refused(amount):
    with pytest.raises(ValueError, match="from 0 to 1"):
        RiccatiAR1Estimator(shrinkage=amount).fit(simulate_ar1(100, PHI, random_state=0))


@quiet
@pytest.mark.parametrize(("structure", "sightings"), [("symmetric", 2), ("general", 1)])
def test_auto_is_the_ridge_penalty_that_the_spread_of_the_couplings_calls_for(structure, sightings):
    n, rows = 24, 5000
    upper = np.triu(np.random.default_rng(0).normal(scale=0.04, size=(n, n)), 1)
    X = simulate_ar1(rows, upper + upper.T, random_state=0)
    amount = RiccatiAR1Estimator(noise="white", structure=structure, shrinkage="auto").fit(X).shrinkage_
    # A normal prior gives the variance of an estimate over that of the couplings, here in standard units.
    pairs = n * (n - 1) / 2
    penalty = 1 / (sightings * rows * X.var()) / (np.sum(upper**2) / pairs)
    chance = 1 / (2 * rows) / 0.04**2
    stderr = np.sqrt((4 * chance + 2 * chance**2) / pairs)  # of the mean squared coupling, relative to it
    assert_allclose(amount / (1 - amount), penalty, rtol=4 * stderr + 1 / n)  # the diagonal is not a coupling


@quiet
def test_auto_shrinks_the_noises_correlations_by_the_share_that_is_chance():
    X = simulate_ar1(2000, 0.5 * np.eye(6), WhiteNoise(0.97 * np.eye(6) + 0.03), random_state=0)
    fitted, cross = RiccatiAR1Estimator(noise="white", shrinkage="auto").fit(X), ~np.eye(6, dtype=bool)
    plain = np.corrcoef((X[1:] - X[:-1] @ fitted.phi_.T).T)[cross]
    share = np.sum((1 - plain**2) ** 2 / len(X)) / np.sum(plain**2)  # a correlation's variance is (1 - ρ²)² / rows
    scale = np.sqrt(np.diag(fitted.noise_.cov))
    assert 0.1 < share < 0.9
    assert_allclose((fitted.noise_.cov / np.outer(scale, scale))[cross], (1 - share) * plain, atol=5 / len(X))


@pytest.mark.parametrize("structure", ["symmetric", "general"])
def test_a_spread_that_shrinking_erases_is_named(structure):
    estimator = RiccatiAR1Estimator(noise="white", structure=structure, shrinkage="auto")
    common, spread = simulate_ar1(3000, np.diag([0.98, 0.93]), random_state=0).T
    with pytest.warns(SkcareWarning, match="shrinkage=None"):
        estimator.fit(np.column_stack([30 * common + spread, 30 * common - spread]))
    alike = simulate_ar1(3000, np.diag([0.98, 0.93]), WhiteNoise([[1, 0.99], [0.99, 1]]), random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        estimator.fit(alike)
        estimator.fit(simulate_ar1(200, chain(15), random_state=0))
