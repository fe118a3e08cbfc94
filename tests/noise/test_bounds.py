"""Shapes that are estimated within bounds, for families that the package has never seen."""

import math
import pickle
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcare import RiccatiAR1Estimator
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.diagnostics import noise_test
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, Noise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.fit.exact import fit_exactly
from tests.truth import COV, PHI, assert_mean_is


class Mixture(Noise):
    """White noise plus a share of fractional noise."""

    bounds: ClassVar = {"share": (0.0, 1.0), "power": (0.1, 0.9)}

    def __init__(self, share=None, power=None, cov=None):
        self.share, self.power, self.cov = share, power, cov

    def growth(self, t):
        return (1 - self.share) * t + self.share * t**self.power


class Smooth(Noise):
    bounds: ClassVar = {"time": (0.2, 4.0)}

    def __init__(self, time=None, cov=None):
        self.time, self.cov = time, cov

    def growth(self, t):
        return t + self.time * np.expm1(-t / self.time)


X = simulate_ar1(4000, PHI, Mixture(0.6, 0.3, COV), random_state=0)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("structure", ["symmetric", "diagonal", "general"])
@pytest.mark.parametrize(
    ("truth", "assumed"),
    [(Mixture(0.7, 0.35, COV), Mixture()), (Mixture(0.55, 0.3, COV), Mixture(power=0.3)), (Smooth(1.3, COV), Smooth())],
)
def test_exact_autocovariances_give_the_exact_shape(truth, assumed, structure, continuous):
    drift = np.diag([0.05, 0.15])
    gamma = (
        langevin_autocovariance(drift, truth, 300) if continuous else ar1_autocovariance(np.eye(2) - drift, truth, 300)
    )
    fit = fit_exactly(gamma, continuous, noise=assumed, structure=structure)
    assert_allclose(fit.drift, drift, atol=2e-4)
    for name in truth.bounds:
        assert getattr(fit.noise.current, name) == pytest.approx(getattr(truth, name), abs=2e-3)


@pytest.mark.slow
def test_a_shape_has_honest_error_bars():
    hits = []
    for seed in range(40):
        path = simulate_ar1(3000, [[0.9]], Mixture(0.6, 0.3), random_state=seed)
        result = RiccatiAR1Estimator(noise=Mixture(power=0.3)).fit(path).inference(path)
        (low, high), (slow, fast) = result.shape["share"].conf_int(0.3), result.conf_int(0.3)
        hits.append([low < 0.6 < high, slow.item() < 0.1 < fast.item()])
    assert_mean_is(hits, 0.7, sigmas=3)
    assert result.hurst is None
    assert "share" in result.summary()


def test_each_estimated_field_costs_the_noise_test_a_degree_of_freedom():
    noises = Mixture(0.6, 0.3), Mixture(power=0.3), Mixture()
    fits = [pickle.loads(pickle.dumps(RiccatiAR1Estimator(noise=noise).fit(X))) for noise in noises]
    assert [noise_test(fitted, X).df for fitted in fits] == [37, 36, 35]


def test_narrower_bounds_confine_the_hurst_index():
    class Persistent(FractionalNoise):
        bounds: ClassVar = {"hurst": (0.45, 0.9)}

    with pytest.warns(SkcareWarning, match="hurst has stopped at an end of its bounds"):
        assert RiccatiAR1Estimator(noise=Persistent()).fit(X).noise_.hurst == pytest.approx(0.45)


@pytest.mark.parametrize("high", [3, 1e3, 1e6])
def test_wide_bounds_cost_no_accuracy(high):
    class Added(Mixture):
        bounds: ClassVar = {"share": (0, high)}

        def growth(self, t):
            return t + self.share * t**0.2

    fit = fit_exactly(ar1_autocovariance(0.9, Added(1.5), 300), False, noise=Added())
    assert (fit.noise.current.share, fit.drift.item()) == pytest.approx((1.5, 0.1), rel=0.005)


def test_a_subclass_of_white_noise_keeps_its_own_growth():
    heir = type("Heir", (WhiteNoise,), {name: vars(Mixture)[name] for name in ("bounds", "__init__", "growth")})
    assert_allclose(*(RiccatiAR1Estimator(noise=cls(power=0.3)).fit(X).phi_ for cls in (heir, Mixture)))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"bounds": {}}, r"\['share'\] values, or list them in bounds"),
        ({"growth": lambda self, t: math.pow(t, self.share)}, "array of times"),
        ({"growth": lambda self, t: (1 + self.share) * t}, "does not change with it"),
    ],
)
def test_mistakes_in_a_subclass_are_explained(members, message):
    with pytest.raises(ValueError, match=message):
        RiccatiAR1Estimator(noise=type("Odd", (Mixture,), members)(power=0.3)).fit(X)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"share": (0.9, 0.1)}, "reversed"),
        ({"shear": (0.1, 0.9)}, "'shear', which is not one of its shape fields"),
        ({"cov": (0.1, 0.9)}, "needs no bounds"),
        ({"share": (0, np.inf)}, "two finite numbers"),
        ([("share", 0, 1)], "must be a dict"),
        ({"share": (30, 40)}, "describes no noise"),
        (dict.fromkeys(["share", "a", "b"], (0, 1)), "at most 2"),
    ],
)
def test_bad_bounds_name_their_cause(bounds, message):
    noise = type("Odd", (Mixture,), {"bounds": bounds})(power=0.3)
    noise.a = noise.b = None
    with pytest.raises(ValueError, match=message):
        RiccatiAR1Estimator(noise=noise).fit(X)


class Blend(Noise):
    """At the middle of the second field's bounds, the first has no effect."""

    bounds = {"share": (0, 1), "power": (0.1, 1.9)}  # noqa: RUF012

    def __init__(self, share=None, power=None, cov=None):
        self.share, self.power, self.cov = share, power, cov

    def growth(self, t):
        return (1 - self.share) * t + self.share * t**self.power


def test_a_field_may_be_idle_at_the_middle_of_the_other():
    gamma = ar1_autocovariance(0.9, Blend(0.6, 0.4), 300)
    assert fit_exactly(gamma, False, noise=Blend()).drift.item() == pytest.approx(0.1, rel=0.02)
