import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._noise.families import MovingAverageNoise
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.diagnostics import compare_noises
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.fit.exact import fit_exactly
from tests.truth import COV, SPIRAL, H, ar1_gamma, assert_allclose, assert_mean_is, both_estimators, quiet

HALF_LIFE = np.log(0.5) / np.log(0.95)


def red_path(rows, seed, error=0.0, redness=0.5):
    rng = np.random.default_rng(seed)
    path = signal.lfilter([1], np.poly([0.95, redness]), rng.normal(size=rows + 500))[500:]
    return (path + error * rng.normal(size=rows))[:, None]


def test_red_noise_is_an_ar1_of_increments():
    expected = ar1_gamma(SPIRAL, lambda k: COV * 0.5 ** abs(k), 5)
    assert_allclose(ar1_autocovariance(SPIRAL, RedNoise(1 / np.log(2), COV), 5), expected, atol=1e-9)


def test_red_noise_in_continuous_time_has_two_exponentials():
    rate, lags = 2.0, 0.5 * np.arange(6)
    gamma = langevin_autocovariance(0.3, RedNoise(1 / rate), 5, dt=0.5).ravel()
    assert_allclose(gamma / gamma[0], (rate * np.exp(-0.3 * lags) - 0.3 * np.exp(-rate * lags)) / (rate - 0.3))


@pytest.mark.parametrize("structure", ["symmetric", "diagonal", "general"])
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    ("noise", "error"), [(RedNoise(1.5, COV), 0), (WhiteNoise(COV), [1, 2]), (FractionalNoise(0.7, COV), [1, 2])]
)
def test_told_nothing_endless_rows_give_the_drift_and_the_error(noise, error, continuous, structure):
    drift = (np.diag(np.diag(H)) if structure == "diagonal" else H) / 6
    if continuous:
        gamma = langevin_autocovariance(drift, noise, 1024, measurement_error=error)
    else:
        gamma = ar1_autocovariance(np.eye(2) - drift, noise, 1024, measurement_error=error)
    fit = fit_exactly(gamma, continuous, structure=structure)
    assert type(fit.noise.current) is type(noise)
    assert_allclose(fit.drift, drift, atol=0.02 * drift.max())
    assert_allclose(np.sqrt(fit.noise.error), error * np.ones(2), rtol=0.02)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("redness", "error"), [(0.5, 0), (0.8, 0), (0, 2)])
def test_the_default_half_life_is_right(redness, error):
    fits = [RiccatiAR1Estimator().fit(red_path(10_000, seed, error, redness)) for seed in range(15)]
    assert_mean_is([np.log(fitted.half_lives_) for fitted in fits], np.log(HALF_LIFE))


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("noise", "error"), [(FractionalNoise(0.4), 0), (FractionalNoise(0.3), 1)])
def test_intervals_allow_for_the_choice_of_noise(noise, error):
    hits = {"auto": [], "white": []}
    for seed in range(30):
        X = simulate_ar1(500, 0.95, noise, measurement_error=error, random_state=seed)
        lower, upper = RiccatiAR1Estimator().fit(X).inference(X).half_lives.conf_int()
        hits["auto"].append(lower[0] <= HALF_LIFE <= upper[0])
        white = RiccatiAR1Estimator(noise="white").fit(X).inference(X, method="asymptotic")
        hits["white"].append(abs(white.estimate[0, 0] - 0.05) < 1.96 * white.stderr[0, 0])
    assert np.mean(hits["white"]) < 0.95 - 3 * np.sqrt(0.95 * 0.05 / 30) < np.mean(hits["auto"])


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("phi", [0.97, 0.995])
def test_intervals_cover_near_a_unit_root(phi):
    hits = []
    for seed in range(80):
        fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(250, phi, random_state=seed))
        lower, upper = fitted.inference().half_lives.conf_int(0.1)
        hits.append(lower[0] <= np.log(0.5) / np.log(phi) <= upper[0])
    assert np.mean(hits) > 0.9 - 3 * np.sqrt(0.9 * 0.1 / 80)


def test_the_profile_of_a_plain_ar1_has_the_textbook_width():
    fitted = RiccatiAR1Estimator(noise="white").fit(simulate_ar1(20_000, 0.6, random_state=0))
    assert fitted.inference().method == "posterior"
    for method in ("posterior", "profile"):
        width = np.ptp(fitted.inference(method=method).conf_int())
        assert_allclose(width, 2 * 1.96 * np.sqrt((1 - 0.6**2) / 20_000), rtol=0.03)


@both_estimators
def test_a_dispute_is_said_once_with_both_answers(cls):
    # A slow and a fast part together look much like long memory beside hardly any drift.
    X = pd.DataFrame(
        simulate_ar1(3000, 0.95, random_state=2) + 2.8 * simulate_ar1(3000, 0.5, random_state=102), columns=["vol"]
    )
    with pytest.warns(SkcareWarning) as caught:
        fitted = cls().fit(X)
    (message,) = (str(each.message) for each in caught)
    assert all(words in message for words in ["cannot settle", "persistence_", "forecasts", "compare_noises"])
    table, result = compare_noises(fitted), fitted.inference(X)
    assert table.weight.sum() == pytest.approx(1)
    answers = table.half_life[table.plausible]
    lower, upper = result.half_lives.conf_int()
    assert lower[0] <= answers.min() < answers.max() / 3 < answers.max() <= upper[0]
    text = " ".join(result.summary().split())
    assert text.index("cannot settle") < text.index("half-life 1") < text.index("[vol, vol]")


@pytest.mark.slow
def test_plain_fits_stay_quiet_and_keep_white_noise():
    with warnings.catch_warnings(action="error"):
        fits = [RiccatiAR1Estimator().fit(simulate_ar1(3000, 0.9, random_state=seed)) for seed in range(20)]
    assert all(type(fitted.noise_) is WhiteNoise and not fitted.measurement_error_.any() for fitted in fits)
    assert_mean_is([(fitted.persistence_, fitted.half_lives_) for fitted in fits], np.log(0.5) / np.log(0.9))


def test_a_series_with_no_memory_raises_no_dispute():
    with warnings.catch_warnings(action="error"):
        fits = [RiccatiAR1Estimator().fit(np.random.default_rng(seed).normal(size=(1000, 1))) for seed in range(10)]
    assert "no memory" in fits[0].inference().summary()


def test_persistence_is_where_the_autocorrelation_halves():
    lags = np.arange(0, 60, 0.01)
    correlation = (0.95 ** (lags + 1) * (1 - 0.5**2) - 0.5 ** (lags + 1) * (1 - 0.95**2)) / (0.45 * (1 + 0.95 * 0.5))
    found = [RiccatiLangevinEstimator(dt=2, noise="red").fit(red_path(20_000, seed)).persistence_ for seed in range(12)]
    assert_mean_is(found, 2 * lags[np.argmax(correlation < 0.5)])


def test_rough_noise_between_coarse_rows_is_doubted():
    X = simulate_langevin(20_000, H, FractionalNoise(0.15, COV), dt=1, random_state=1)
    with pytest.warns(SkcareWarning) as caught:
        RiccatiLangevinEstimator().fit(X)
    assert any("too far apart" in str(each.message) or "not converge" in str(each.message) for each in caught)


@pytest.mark.parametrize("timescale", [0, -1, np.nan, "long"])
def test_a_timescale_must_be_positive(timescale):
    with pytest.raises(ValueError, match="timescale must be a positive number"):
        RiccatiAR1Estimator(noise=RedNoise(timescale)).fit(red_path(100, 0))


def test_an_alternating_series_keeps_its_sign_under_slow_red_noise():
    paths = (simulate_ar1(8000, -0.6, RedNoise(4.0), random_state=seed) for seed in range(8))
    assert_mean_is([RiccatiAR1Estimator(noise="red").fit(path).phi_ for path in paths], -0.6)


@quiet
def test_a_hopeless_fit_still_has_intervals_of_a_sane_size():
    walk = simulate_ar1(1500, [[0.8, 0.1], [0.1, 0.6]], measurement_error=0.7, random_state=0).cumsum(axis=0)
    assert np.abs(RiccatiAR1Estimator().fit(walk).inference(walk).conf_int()).max() < 10


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0.04, 0.5])
def test_a_faint_moving_average_among_many_series_is_not_screened_out(coefficient):
    gamma = ar1_autocovariance(0.8 * np.eye(5), MovingAverageNoise(coefs=coefficient * np.eye(5, k=1)[None]), 300)
    assert fit_exactly(gamma, False).noise.name == "MA(1) noise"
