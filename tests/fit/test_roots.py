"""With a known v, a horizon at which D is indefinite has two stationary roots."""

import warnings

import numpy as np
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import horizon_profile
from skcare.equations import riccati_roots
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, MovingAverageNoise
from skcare.simulate import simulate_ar1, simulate_langevin

CASES = [
    (0.95, MovingAverageNoise(1, [-0.8], 1.0)),
    (0.9, FractionalNoise(0.2, 1.0)),
    (0.97, FractionalNoise(0.1, 1.0)),
]


@pytest.mark.parametrize(("phi", "noise"), CASES)
@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("rule", ["repair", "zero"])
@pytest.mark.slow
def test_auto_takes_a_horizon_with_one_root(phi, noise, bare, rule):
    X = simulate_ar1(50_000, phi, noise, random_state=0)
    with warnings.catch_warnings(action="error"):
        fitted = RiccatiAR1Estimator(noise=noise.variance if bare else noise, on_indefinite=rule).fit(X)
        stderr = fitted.inference(X).stderr.item()
    assert stderr < (1 - phi) / 5
    assert fitted.phi_.item() == pytest.approx(phi, abs=4 * stderr)


@pytest.mark.parametrize(("phi", "noise"), CASES)
def test_a_horizon_with_two_roots_warns_everywhere(phi, noise):
    X = simulate_ar1(50_000, phi, noise, random_state=0)
    with pytest.warns(SkcareWarning, match="two stationary roots.*t >= ") as caught:
        fitted = RiccatiAR1Estimator(noise=noise, t=2).fit(X)
    assert (riccati_roots(fitted.autocovariance_, 2, noise.variance(2).item()) > 0).all()
    with pytest.warns(SkcareWarning, match="second root"):
        fitted.inference(X)
    advised = int(str(caught[0].message).split(">= ")[1].rstrip("."))
    short, long = horizon_profile(fitted, [2, advised]).drift.ravel()
    assert np.isnan(short)
    assert long == pytest.approx(1 - phi, rel=0.2)


def test_the_papers_estimator_takes_one_row():
    X = simulate_ar1(5000, 0.5, FractionalNoise(0.8), random_state=0)
    fitted = RiccatiAR1Estimator(t=1, noise=lambda t: t**1.6, on_indefinite="zero").fit(X)
    assert fitted.theta_.item() == pytest.approx(max(riccati_roots(fitted.autocovariance_, 1, 1.0)))


def test_a_horizon_that_is_barely_admissible_is_neither_trusted_nor_chosen():
    noise = FractionalNoise(0.1, 1.0)
    X = simulate_langevin(8000, 0.5, noise, dt=0.1, random_state=1)
    with pytest.warns(SkcareWarning, match="two stationary roots"):
        RiccatiLangevinEstimator(dt=0.1, t=0.1, noise=noise).fit(X)
    X = simulate_langevin(100_000, 0.5, noise, dt=0.1, random_state=1)
    assert RiccatiLangevinEstimator(dt=0.1, noise=noise.variance).fit(X).t_ > 1 / 0.5
