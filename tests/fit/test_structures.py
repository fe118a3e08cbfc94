"""Diagonal and general drifts, and the symmetries that every fit must respect."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats
from sklearn.base import clone
from statsmodels.tsa.api import VAR

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._process.structure import Structure
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.diagnostics import noise_test
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, MovingAverageNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.fit.exact import fit_exactly
from tests.truth import COV, NOISES, SPIRAL, assert_mean_is, both_estimators, quiet, warnings_of

ASSUMED = {"white": "white", "ma": MovingAverageNoise(), "rough": "fractional", "long": "fractional"}
DRIFT = np.array([[0.3, -0.4], [0.25, 0.2]])  # its eigenvalues are complex
THREE = np.array([[0.7, 0.1, 0.0], [0.1, 0.5, -0.1], [0.0, -0.1, 0.8]])
SERIES = {
    name: simulate_ar1(1500, THREE, clone(noise).set_params(cov=None), random_state=0)
    for name, noise in NOISES.items()
    if name != "ma"
}
SERIES["ma"] = simulate_ar1(1500, THREE, MovingAverageNoise(coefs=[0.5]), random_state=0)
structures = st.sampled_from(["symmetric", "diagonal", "general"])
series = st.sampled_from(list(SERIES)).map(SERIES.get)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("noise", [*NOISES.values(), FractionalNoise([0.3, 0.6], COV)])
@pytest.mark.parametrize(
    ("structure", "drift"),
    [("general", DRIFT), ("general", np.array([[0.3, 0.2], [0.0, 0.3]])), ("diagonal", np.diag([0.1, 0.5]))],
)
def test_population_autocovariances_give_the_exact_drift(structure, drift, noise, continuous):
    gamma = (
        langevin_autocovariance(drift, noise, 30) if continuous else ar1_autocovariance(np.eye(2) - drift, noise, 30)
    )
    unknown = MovingAverageNoise() if isinstance(noise, MovingAverageNoise) else clone(noise).set_params(cov=None)
    for t in (4, 30):
        fit = fit_exactly(gamma, continuous, t=t, noise=unknown, structure=structure)
        assert fit.status == "solved"
        assert_allclose(fit.drift, drift, atol=2e-6)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("continuous", [False, True])
def test_a_spiral_is_recovered_with_honest_intervals(name, continuous):
    estimates, hits = [], []
    for seed in range(8):
        if continuous:
            path = simulate_langevin(4000, DRIFT, NOISES[name], dt=0.5, random_state=seed)
            estimator = RiccatiLangevinEstimator(dt=0.5)
        else:
            path, estimator = (
                simulate_ar1(4000, np.eye(2) - DRIFT, NOISES[name], random_state=seed),
                RiccatiAR1Estimator(),
            )
        estimator.set_params(structure="general", noise=ASSUMED[name]).fit(path)
        result = estimator.inference(path, method="asymptotic")
        lower, upper = result.conf_int(0.3)
        estimates.append(result.estimate)
        hits.append(np.mean((lower < DRIFT) & (upper > DRIFT)))
    assert_mean_is(estimates, DRIFT, sigmas=4.5)
    assert_mean_is(hits, 0.7)
    assert_allclose(estimator.inverse_transform(estimator.transform(path)), path, atol=1e-9)
    assert_allclose(linalg.expm(-estimator.H_ * (0.5 if continuous else 1)), estimator.phi_, atol=1e-10)
    assert noise_test(estimator, path).pvalue > 1e-3


@both_estimators
def test_with_white_noise_the_general_fit_is_a_var(cls):
    path = simulate_ar1(3000, SPIRAL, NOISES["white"], random_state=0) * [1, 300] + 5
    fitted, peer = cls(structure="general", noise="white").fit(path), VAR(path).fit(1)
    assert (abs(cls(structure="general").fit(path).phi_ - peer.coefs[0]) < peer.stderr[1:].T).all()
    assert (abs(fitted.phi_ - peer.coefs[0]) < 0.1 * peer.stderr[1:].T).all()
    assert (abs(fitted.predict(fh=3) - peer.forecast(path[-1:], 3)) < 0.02 * path.std(axis=0)).all()
    if cls is RiccatiAR1Estimator:
        assert_allclose(fitted.inference(path).stderr, peer.stderr[1:].T, rtol=3 / np.sqrt(128))


def test_a_diagonal_drift_is_each_column_by_itself():
    path, noise = SERIES["rough"], FractionalNoise(0.3)
    together = RiccatiAR1Estimator(structure="diagonal", t=9, noise=noise).fit(path)
    alone = [RiccatiAR1Estimator(t=9, noise=noise).fit(column[:, None]).phi_.item() for column in path.T]
    assert_allclose(together.phi_, np.diag(alone), atol=1e-3)
    assert np.count_nonzero(together.inference(path).stderr) == 3


@pytest.mark.slow
@both_estimators
@pytest.mark.parametrize("name", NOISES)
def test_a_symmetric_fit_points_to_the_general_one(cls, name):
    path = simulate_ar1(3000, SPIRAL, NOISES[name], random_state=0)
    if cls is RiccatiLangevinEstimator:
        path = simulate_langevin(3000, -linalg.logm(SPIRAL), NOISES[name], random_state=0)
    with pytest.warns(SkcareWarning) as caught:
        symmetric = cls(structure="symmetric").fit(path)
    assert any("structure='general'" in str(each.message) for each in caught)
    with warnings.catch_warnings(action="error"):
        assert cls().fit(path).score(path) > symmetric.score(path)


def test_a_known_v_cannot_fix_a_general_drift():
    with pytest.raises(ValueError, match="cannot fix a general drift"):
        RiccatiAR1Estimator(structure="general", noise=lambda t: t * np.eye(3)).fit(SERIES["white"])


@pytest.mark.slow
@quiet
@both_estimators
@given(
    X=series,
    structure=structures,
    order=st.permutations(range(3)),
    shift=st.floats(-1e4, 1e4),
    power=st.floats(-20, 20),
)
def test_order_mean_and_a_common_unit_change_only_what_they_should(cls, X, structure, order, shift, power):
    scale = 10.0**power
    plain, moved = (cls(structure=structure).fit(data) for data in (X, (X[:, order] + shift) * scale))
    assert (moved.t_, type(moved.noise_)) == (plain.t_, type(plain.noise_))
    assert_allclose(moved.phi_, plain.phi_[np.ix_(order, order)], atol=1e-7)
    assert_allclose(moved.noise_.cov / scale**2, plain.noise_.cov[np.ix_(order, order)], atol=1e-6)
    assert_allclose(moved.predict(fh=2) / scale - shift, plain.predict(fh=2)[:, order], atol=1e-6)


@pytest.mark.slow
@quiet
@both_estimators
@given(
    X=series,
    structure=st.sampled_from(["diagonal", "general"]),
    powers=st.lists(st.floats(-6, 6), min_size=3, max_size=3),
)
def test_mixed_units_do_not_matter(cls, X, structure, powers):
    units = 10 ** np.array(powers)
    plain, mixed = (cls(structure=structure).fit(data) for data in (X, X * units))
    assert_allclose(mixed.phi_ * units / units[:, None], plain.phi_, atol=1e-7)
    assert_allclose(mixed.predict(fh=2) / units, plain.predict(fh=2), atol=1e-6)
    assert mixed.score(X * units) == pytest.approx(plain.score(X) - np.log(units).sum(), abs=1e-6)


@pytest.mark.slow
@quiet
@given(X=series, structure=structures, dt=st.floats(1e-4, 1e4))
def test_the_time_unit_rescales_only_what_is_measured_in_it(X, structure, dt):
    plain, timed = (RiccatiLangevinEstimator(structure=structure, dt=step).fit(X) for step in (1, dt))
    assert_allclose(timed.H_ * dt, plain.H_, atol=1e-7)
    assert_allclose([timed.t_, *timed.half_lives_], dt * np.array([plain.t_, *plain.half_lives_]), rtol=1e-6)
    assert_allclose(timed.noise_.variance(3 * dt, dt=dt), plain.noise_.variance(3), atol=1e-6)
    assert_allclose(timed.transform(X), plain.transform(X), atol=1e-6)
    assert_allclose(timed.predict_interval(fh=3), plain.predict_interval(fh=3), atol=1e-6)


def test_the_nearest_symmetric_drift_is_that_of_least_squares_in_standard_units():
    M, scale = np.random.default_rng(0).normal(size=(3, 3)), np.array([1, 5, 0.3])
    pairs = [np.outer(np.eye(3)[i], np.eye(3)[j]) for i, j in zip(*np.triu_indices(3), strict=True)]
    basis = np.array([((each + each.T) * np.outer(1 / scale, scale)).ravel() for each in pairs]).T
    expected = basis @ np.linalg.lstsq(basis, M.ravel(), rcond=None)[0]
    assert_allclose(Structure.named("symmetric", 3).nearest(M, scale).ravel(), expected)


@pytest.mark.parametrize(("turn", "is_clear"), [(0.05, False), (0.07, True)])
def test_asymmetry_is_pointed_out_from_twice_the_critical_value_of_walds_test(turn, is_clear):
    X = simulate_ar1(2000, [[0.5, turn], [-turn, 0.5]], random_state=0)
    peer, contrast = VAR(X).fit(1), np.array([0, 0, 0, 1, -1, 0])
    wald = (contrast @ peer.params.ravel()) ** 2 / (contrast @ np.asarray(peer.cov_params()) @ contrast)
    ratio = wald / (2 * stats.chi2.isf(0.001, 1))
    assert 1 < (ratio if is_clear else 1 / ratio) < 2
    messages = warnings_of(lambda: RiccatiAR1Estimator(noise="white", structure="symmetric").fit(X))[1]
    assert any("general" in message for message in messages) == is_clear
