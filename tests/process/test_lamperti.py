import numpy as np
import pytest
from scipy import linalg

from skcare.exceptions import SkcareWarning
from skcare.lamperti import inverse_lamperti_transform, lamperti_transform, noise_from_self_similar
from skcare.simulate import simulate_ar1
from tests.truth import SPIRAL, H, assert_allclose, assert_mean_is

X = np.random.default_rng(0).normal(size=(12, 2))


@pytest.mark.parametrize("exponent", [H, SPIRAL])
@pytest.mark.parametrize("start", [0, -5])
def test_the_transform_and_its_inverse(exponent, start):
    Y = lamperti_transform(X, exponent, start=start)
    assert_allclose(Y, [linalg.expm(t * exponent) @ row for t, row in enumerate(X, start)], atol=1e-9)
    assert_allclose(inverse_lamperti_transform(Y, exponent, start=start), X, atol=1e-10)


def test_a_stationary_series_becomes_self_similar():
    paths = simulate_ar1(20_000, SPIRAL, random_state=0).reshape(-1, 40, 2)
    Y = np.array([lamperti_transform(path[:5], H) for path in paths])
    shifted, scaled = Y[:, 3:], Y[:, :2] @ linalg.expm(3 * H)
    assert_mean_is(shifted[..., None] * shifted[:, :1, None] - scaled[..., None] * scaled[:, :1, None], 0)


@pytest.mark.parametrize("start", [0, -4, -11])
def test_the_constructed_noise_drives_the_ar1_form(start):
    G = noise_from_self_similar(lamperti_transform(X, H, start=start), H, start=start)
    assert_allclose(G[-start], 0)
    assert_allclose(np.diff(G, axis=0), X[1:] - X[:-1] @ linalg.expm(-H), atol=1e-10)


def test_the_limits_of_floating_point_are_reported():
    for function in (lamperti_transform, inverse_lamperti_transform, noise_from_self_similar):
        with pytest.raises(OverflowError, match="shorter series"):
            function(np.ones((5000, 2)), H)
    with pytest.warns(SkcareWarning, match="rounding"):
        lamperti_transform(np.ones((100, 2)), H)


def test_bad_arguments_name_their_cause():
    with pytest.raises(ValueError, match="positive definite"):
        lamperti_transform(X, -H)
    with pytest.raises(ValueError, match="include time 0"):
        noise_from_self_similar(X, H, start=1)
