import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tsa.vector_ar.var_model import VARProcess

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import horizon_profile, impulse_response, noise_test
from skcare.equations import riccati_coefficients
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, MovingAverageNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import NOISES, PHI, H, quiet, warnings_of

X = simulate_langevin(40_000, H, NOISES["rough"], dt=0.2, random_state=0)


def test_the_profile_is_flat_only_under_the_right_noise():
    right, wrong = (RiccatiLangevinEstimator(dt=0.2, noise=noise).fit(X) for noise in ("fractional", "white"))
    stderr = right.inference(X).stderr
    assert (np.ptp(horizon_profile(right, [3, 6, 12]).drift, axis=0) < 4 * stderr).all()
    assert (np.diag(np.ptp(horizon_profile(wrong, [3, 6, 12]).drift, axis=0)) > 4 * np.diag(stderr)).all()


def test_the_profile_holds_refits_and_the_papers_eigenvalues():
    fitted = RiccatiLangevinEstimator(dt=0.2, noise="fractional").fit(X)
    profile = horizon_profile(fitted)
    t = profile.t[8]
    refit = RiccatiLangevinEstimator(dt=0.2, noise="fractional", t=t).fit(X)
    # Each climbs to the Hurst index from a start of its own.
    assert_allclose(profile.drift[8], refit.H_, atol=0.05 * refit.inference().stderr.max())
    _, C, D = riccati_coefficients(fitted.autocovariance_, t, fitted.noise_.variance(t), dt=0.2)
    assert_allclose([profile.min_eigenvalue_C[8], profile.min_eigenvalue_D[8]], np.linalg.eigvalsh([C, D])[:, 0])
    with pytest.raises(ValueError, match="t must lie"):
        horizon_profile(fitted, [1e6])


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("name", "assumed"), [("white", "white"), ("ma", MovingAverageNoise()), ("rough", "fractional")]
)
def test_p_values_are_uniform_under_the_right_noise(name, assumed):
    paths = (simulate_ar1(2000, PHI, NOISES[name], random_state=seed) for seed in range(40))
    pvalues = [noise_test(RiccatiAR1Estimator(noise=assumed).fit(path), path, lags=4).pvalue for path in paths]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.005


@pytest.mark.slow
@quiet
def test_clustered_volatility_is_not_mistaken_for_coloured_noise():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(80):
        shocks = rng.normal(size=(3000, 1)) * np.exp(0.2 * simulate_ar1(3000, 0.95, random_state=rng))
        path = signal.lfilter([1], [1, -0.6], shocks, axis=0)
        pvalues.append(noise_test(RiccatiAR1Estimator(noise="white").fit(path), path).pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.005


def test_the_wrong_noise_is_rejected():
    result = noise_test(RiccatiLangevinEstimator(noise="white", structure="symmetric").fit(X), X)
    assert result.df == 10 * 4 - 3
    assert result.pvalue < 1e-10


def test_impulse_responses_match_statsmodels():
    fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(2000, PHI, NOISES["white"], random_state=0))
    peer = VARProcess(fitted.phi_[None], None, fitted.noise_.cov)
    assert_allclose(impulse_response(fitted, 6), peer.ma_rep(6), atol=1e-12)
    assert_allclose(impulse_response(fitted, 6, orthogonal=True), peer.orth_ma_rep(6), atol=1e-12)


def test_a_cyclic_series_is_told_its_period():
    series = np.column_stack([X[:3000, 0], np.cos(0.7 * np.arange(3000) + 1)])
    fitted, (message,) = warnings_of(lambda: RiccatiAR1Estimator(seasons=None, structure="diagonal").fit(series))
    assert f"seasons={2 * np.pi / 0.7:.4g}" in message
    assert fitted.set_params(seasons="auto").fit(series).seasons_ == pytest.approx(2 * np.pi / 0.7, rel=1e-4)


@quiet
@pytest.mark.parametrize("seed", range(5))
def test_a_cancelling_moving_average_warns(seed):
    series = simulate_ar1(4000, np.diag([0.6, 0.5]), MovingAverageNoise(1, np.diag([0.4, -0.5])), random_state=seed)
    with pytest.warns(SkcareWarning) as caught:
        RiccatiAR1Estimator(noise=MovingAverageNoise()).fit(series)
    assert any("cancels" in str(each.message) for each in caught)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [*NOISES.values(), FractionalNoise(0.15)])
def test_ordinary_series_raise_no_warning(noise):
    with warnings.catch_warnings(action="error"):
        for seed in range(10):
            assert RiccatiAR1Estimator().fit(simulate_ar1(5000, PHI, noise, random_state=seed)).status_ == "solved"


def test_bad_requests_name_their_cause():
    with pytest.raises(TypeError, match="estimator_"):
        impulse_response(RiccatiAR1Estimator().to_forecaster())
    with pytest.raises(ValueError, match="Raise lags"):
        noise_test(RiccatiAR1Estimator().fit(X[:, :1]), X[:, :1], lags=1)
