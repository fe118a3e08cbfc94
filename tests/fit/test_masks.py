"""A drift with only some of its couplings."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import WhiteNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import assert_allclose, assert_mean_is, both_estimators, quiet, warnings_of

H = np.array([[0.3, 0, 0], [-0.4, 0.5, 0], [0, -0.4, 0.7]])
MASK, COV = H != 0, 0.5 * np.eye(3) + 0.5
# Each pulls on the next. Unlike a triangle's, these zeros are lost in any function of the matrix.
RING = np.array([[0.3, 0, 0.2], [-0.3, 0.5, 0], [0, -0.3, 0.7]])
ALIKE = WhiteNoise(0.1 * np.eye(3) + 0.9)
X = simulate_ar1(3000, np.eye(3) - H, "white", random_state=0)


def test_under_white_noise_it_is_the_seemingly_unrelated_regression():
    path = simulate_ar1(20_000, np.eye(3) - H, lambda t: t * COV, random_state=0)
    before, after = (each - path.mean(axis=0) for each in (path[:-1], path[1:]))
    residuals = after - before @ np.linalg.lstsq(before, after, rcond=None)[0]
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(residuals.T)))
    design = np.einsum("ai,tj->taij", whiten, before).reshape(-1, 9)[:, MASK.ravel()]
    expected = np.linalg.lstsq(design, (after @ whiten.T).ravel(), rcond=None)[0]
    fitted = RiccatiAR1Estimator(structure=MASK, noise="white").fit(path)
    assert_allclose(fitted.phi_[MASK], expected, atol=10 / len(path))
    assert not fitted.phi_[~MASK].any()


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("route", ["one series", "recordings", "uneven"])
def test_the_mask_is_on_the_langevin_drift_and_its_intervals_cover(route):
    found, hits = [], []
    for seed in range(6 if route == "uneven" else 15):
        times = np.sort(np.random.default_rng(seed).uniform(0, 600, 600)) if route == "uneven" else np.arange(3000.0)
        path = pd.DataFrame(simulate_langevin(times, H, random_state=seed), times)
        data = np.split(path.to_numpy(), 30) if route == "recordings" else path
        fitted = RiccatiLangevinEstimator(structure=MASK, noise="white", dt="index" if route == "uneven" else 1).fit(
            data
        )
        lower, upper = fitted.inference(None if seed else data).conf_int()
        assert not np.array([fitted.H_, lower, upper])[:, ~MASK].any()
        found.append(fitted.H_[MASK])
        hits += [*((lower < H) & (upper > H))[MASK]]
    assert_allclose(linalg.expm(-fitted.H_ * fitted.dt_), fitted.phi_, atol=1e-12)
    assert_mean_is(found, H[MASK], sigmas=4.5)
    assert np.mean(hits) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(hits))


def test_a_mask_is_matched_by_label_on_every_route():
    names, expected = list("abc"), RiccatiAR1Estimator(structure=MASK).fit(X).phi_
    frame, mask = pd.DataFrame(X, columns=names), pd.DataFrame(MASK, names, names).iloc[::-1, [1, 0, 2]]
    stream = pickle.loads(pickle.dumps(RiccatiAR1Estimator(structure=mask).fit(frame[:2000])))
    assert not stream.inference().stderr[~MASK].any()
    assert_allclose(stream.partial_fit(frame[2000:]).phi_, expected, atol=1e-8)
    assert_allclose(RiccatiAR1Forecaster(structure=mask).fit(frame).estimator_.phi_, expected, atol=1e-8)


def test_a_wrong_mask_warns_and_a_unit_root_stays_within_it():
    assert "reject the mask" in warnings_of(lambda: RiccatiAR1Estimator(structure=MASK.T, noise="white").fit(X))[1][0]
    growing = X + np.exp(np.arange(3000) / 300)[:, None] * [1, 0, 0]
    fitted = warnings_of(lambda: RiccatiAR1Estimator(structure=MASK, noise="white").fit(growing))[0]
    assert (fitted.phi_[~MASK].any(), np.abs(np.linalg.eigvals(fitted.phi_)).max() < 1) == (False, True)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (MASK[:2], "shape"),
        (H, "True and False"),
        (~MASK, "diagonal is false"),
        (pd.DataFrame(MASK, list("abz"), list("abz")), "unknown labels 'z'"),
    ],
)
def test_a_bad_mask_is_refused(mask, message):
    with pytest.raises(ValueError, match=message):
        RiccatiAR1Estimator(structure=mask).fit(pd.DataFrame(X, columns=list("abc")))


@pytest.mark.slow
@quiet
@both_estimators
@pytest.mark.parametrize("route", ["sums", "values"])
def test_the_masked_drift_and_its_errors_are_those_of_generalized_least_squares(cls, route):
    free, rows = RING != 0, 3000
    is_langevin = cls is RiccatiLangevinEstimator

    def phi_of(entries):
        drift = np.zeros((3, 3))
        drift[free] = entries
        return linalg.expm(-drift) if is_langevin else np.eye(3) - drift

    units = np.array([1, 4, 0.25])  # unlike, so that the regressors' weights matter too
    path = units * simulate_ar1(rows, phi_of(RING[free]), ALIKE, random_state=0)
    before, after = path[:-1] - path.mean(axis=0), path[1:] - path.mean(axis=0)
    residuals = after - before @ np.linalg.lstsq(before, after, rcond=None)[0]
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(residuals.T)))
    peer = optimize.least_squares(lambda each: ((after - before @ phi_of(each).T) @ whiten.T).ravel(), RING[free])
    stderr = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)))

    errors = np.full(path.shape, 1e-4) if route == "values" else None
    result = cls(structure=free, noise="white").fit(path, errors=errors).inference()
    assert not result.estimate[~free].any()
    assert not result.stderr[~free].any()
    assert is_langevin or not result.phi.stderr[~free].any()
    # The two differ by terms of order 1 / rows, such as the correction of the bias.
    assert_allclose((result.estimate[free] - peer.x) / stderr, 0, atol=10 / np.sqrt(rows))
    # Each mode's pole is drawn from that mode alone, which learns nothing from the mask.
    assert (result.stderr[free] > 0.95 * stderr).all()
    assert (result.stderr[free] < 1.3 * stderr).all()


@quiet
@both_estimators
def test_the_decay_from_a_far_start_stays_within_the_mask(cls):
    phi = np.eye(3) - RING / 5
    decay = [np.linalg.matrix_power(phi, k) @ [300, -200, 100] for k in range(1000)]
    path = simulate_ar1(1000, phi, random_state=0) + decay
    result = cls(structure=RING != 0, noise="white").fit(path).inference(path)
    assert not result.estimate[RING == 0].any()
