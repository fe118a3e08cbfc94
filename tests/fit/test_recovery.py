"""Fits to simulated paths."""

import numpy as np
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.noise import FractionalNoise, MovingAverageNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import NOISES, PHI, H, assert_mean_is, least_squares, quiet

pytestmark = quiet


def squared_errors(estimates, truth):
    return ((np.array(estimates) - truth) ** 2).sum(axis=(1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit"), [("white", 1.25), ("ma", 0.3), ("rough", 0.3), ("long", 0.3)])
def test_defaults_against_least_squares(name, limit):
    paths = [simulate_ar1(5000, PHI, NOISES[name], random_state=seed) for seed in range(16)]
    fits = [RiccatiAR1Estimator().fit(X) for X in paths]
    # The likeliest noise is now and then a near twin of the true one. The rates do not hang on it.
    assert np.mean([type(fit.noise_) is type(NOISES[name]) for fit in fits]) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 16)
    ours, theirs = squared_errors([fit.phi_ for fit in fits], PHI), squared_errors([*map(least_squares, paths)], PHI)
    assert ours.mean() < limit**2 * theirs.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "assumed"), [("white", "white"), ("ma", MovingAverageNoise()), ("rough", "fractional")]
)
@pytest.mark.parametrize("continuous", [False, True])
def test_the_error_falls_as_the_square_root_of_the_rows(name, assumed, continuous):
    def log_mse(n_rows):
        rng, noise = np.random.default_rng(n_rows), NOISES[name]
        if continuous:
            estimator = RiccatiLangevinEstimator(noise=assumed, dt=0.5)
            paths = (simulate_langevin(n_rows, H, noise, dt=0.5, random_state=rng) for _ in range(16))
            errors = squared_errors([estimator.fit(X).H_ for X in paths], H)
        else:
            paths = (simulate_ar1(n_rows, PHI, noise, random_state=rng) for _ in range(16))
            errors = squared_errors([RiccatiAR1Estimator(noise=assumed).fit(X).phi_ for X in paths], PHI)
        return np.log(errors.mean()), errors.std() / errors.mean() / np.sqrt(len(errors))

    (short, short_se), (long, long_se) = log_mse(2000), log_mse(32_000)
    assert short - long == pytest.approx(np.log(16), abs=3.5 * np.hypot(short_se, long_se))


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.5])
def test_coarse_sampling_leaves_no_bias(hurst):
    paths = [simulate_langevin(20_000, 1.0, FractionalNoise(hurst), random_state=seed) for seed in range(20)]
    assert_mean_is([RiccatiLangevinEstimator(noise="fractional").fit(X).H_ for X in paths], 1.0)
    uncorrected = RiccatiLangevinEstimator(t=6, noise=lambda t: t ** (2 * hurst))
    assert np.mean([uncorrected.fit(X).H_ for X in paths]) < 0.98


@pytest.mark.slow
def test_centring_leaves_no_bias_under_long_memory():
    rng, noise = np.random.default_rng(0), FractionalNoise(0.8)
    paths = [simulate_ar1(3000, 0.8, noise, random_state=rng) for _ in range(150)]
    corrected = np.array([RiccatiAR1Estimator(noise=noise).fit(X).theta_ for X in paths])
    assert_mean_is(corrected, 0.2)
    uncorrected = RiccatiAR1Estimator(t=10, noise=lambda t: t**1.6)
    assert np.mean([uncorrected.fit(X).theta_ for X in paths]) > 0.2 + 4 * corrected.std() / np.sqrt(len(paths))
