import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special
from statsmodels.datasets import macrodata

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.autocovariance import ar1_autocovariance
from skcare.diagnostics import compare_noises, coupling_test, reversion_test
from skcare.noise import FractionalNoise, RedNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, PHI, ar1_gamma, assert_allclose, assert_mean_is, both_estimators, quiet


def filtered(poles, shocks):
    return signal.lfilter([1], np.poly(poles), shocks)[500:]


def unlike_columns(seed):
    """Two independent series with one drift, under white noise and under red."""
    white, red = np.random.default_rng(seed).normal(size=(2, 4500))
    return np.column_stack([filtered([0.9], white), filtered([0.9, 0.5], red)])


@quiet
def test_the_estimate_moves_little_as_rows_come_in():
    inflation = macrodata.load_pandas().data[["infl"]][1:]
    found = [RiccatiAR1Estimator().fit(inflation[:rows]).half_lives_[0] for rows in range(160, 203, 4)]
    assert np.abs(np.diff(np.log(found))).max() < np.log(2)


@both_estimators
def test_where_the_data_settle_the_noise_the_default_is_its_root(cls):
    simulate, drift = (simulate_ar1, 0.9) if cls is RiccatiAR1Estimator else (simulate_langevin, 0.1)
    X = simulate(20_000, drift, RedNoise(1.5), random_state=0)
    default, named = cls().fit(X), cls(noise="red").fit(X)
    assert abs(default.phi_ - named.phi_) < named.inference().phi.stderr
    table = compare_noises(default)
    assert table.weight.sum() == pytest.approx(1)
    assert table.weight[table.noise == "white noise"].sum() < 1e-6


@pytest.mark.slow
def test_columns_may_have_unlike_noises():
    fits = [RiccatiAR1Estimator(structure="general").fit(unlike_columns(seed)) for seed in range(12)]
    assert_mean_is([fitted.phi_ for fitted in fits], 0.9 * np.eye(2))
    assert min(fitted.half_lives_[0] for fitted in fits) > 4  # with the roles swapped it would be 1.4
    pvalues = [np.asarray(coupling_test(fitted))[[0, 1], [1, 0]] for fitted in fits]
    assert np.mean(np.less(pvalues, 0.05)) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 24)


def test_red_noise_by_column_is_an_ar1_of_increments_in_each():
    poles = np.array([0.3, 0.6])
    expected = ar1_gamma(PHI, lambda k: COV * (poles[:, None] if k > 0 else poles) ** abs(k), 5)
    assert_allclose(ar1_autocovariance(PHI, RedNoise(-1 / np.log(poles), COV), 5), expected, atol=1e-9)


@both_estimators
@pytest.mark.parametrize("timescale", ["per_column", [1.0, 3.0]])
def test_red_noise_by_column_can_be_named(cls, timescale):
    noise, drift = RedNoise([1.0, 3.0]), np.diag([0.1, 0.05])
    X = simulate_ar1(20_000, np.eye(2) - drift, noise, random_state=0)
    if cls is RiccatiLangevinEstimator:
        X = simulate_langevin(20_000, drift, noise, random_state=0)
    result = cls(noise=RedNoise(timescale)).fit(X).inference()
    assert (abs(result.estimate - drift) < 4 * result.stderr).all()


@quiet
def test_paths_take_steps_of_the_data_s_size():
    rate = macrodata.load_pandas().data[["tbilrate"]]
    path = np.asarray(RiccatiAR1Estimator().fit(rate).sample(20_000, random_state=0))
    # The variance of 200 steps with heavy tails is known to some 25%.
    assert np.diff(path, axis=0).var() == pytest.approx(rate.diff().var().item(), rel=0.25)


def test_independent_values_have_no_memory():
    fits = [RiccatiAR1Estimator().fit(np.random.default_rng(seed).normal(size=(500, 1))) for seed in range(12)]
    assert_mean_is([fitted.phi_ for fitted in fits], 0)
    assert not any(fitted.measurement_error_.any() for fitted in fits)
    assert all(reversion_test(fitted).pvalue < 0.05 for fitted in fits)


@quiet
def test_a_cycle_that_no_noise_fits_is_not_taken_for_a_unit_root():
    x = filtered(0.9 * np.exp([0.6j, -0.6j]), np.random.default_rng(0).normal(size=5500))
    assert reversion_test(RiccatiAR1Estimator().fit(x[:, None])).pvalue < 0.001


@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_a_series_far_longer_than_the_lags_keeps_its_slow_rate(hurst):
    paths = (simulate_ar1(100_000, 0.995, FractionalNoise(hurst), random_state=seed) for seed in range(6))
    assert_mean_is([RiccatiAR1Estimator().fit(X).phi_ for X in paths], 0.995)


@quiet
def test_an_old_file_keeps_its_answers_when_saved_again():
    old = pickle.loads((Path(__file__).parents[1] / "stored/format7/slow.pickle").read_bytes())
    again = pickle.loads(pickle.dumps(old))
    assert_allclose(again.half_lives_, old.half_lives_)
    pd.testing.assert_frame_equal(again.predict(fh=5), old.predict(fh=5))


def test_the_demo_s_claims_hold():
    pytest.importorskip("matplotlib").use("Agg")
    with warnings.catch_warnings(action="error", category=UserWarning):
        demo = runpy.run_path(str(Path(__file__).parents[2] / "examples/first_fit.py"))
    demo["plt"].close("all")
    lower, half_life, upper = (demo[name] for name in ("lower", "half_life", "upper"))
    assert 1.5 * lower < half_life < upper / 1.5 < np.inf
    assert np.log(0.5) / np.log(demo["slope"]) < lower / 10

    sample, model = (
        line.get_ydata() for line in demo["ax"].lines if len(line.get_ydata()) > 2 and "least" not in line.get_label()
    )
    assert np.abs(sample - model)[1:].mean() < np.abs(sample - demo["naive"])[1:].mean() / 4


@quiet
@pytest.mark.slow
def test_a_noise_that_the_other_columns_show_clearly_prevails_in_the_slowest():
    def weight_of_rough_noise(X):
        table = compare_noises(RiccatiAR1Estimator(structure="diagonal").fit(X))
        return table.weight[table.noise.str.contains(r"hurst 0\.[0-4]")].sum()

    gains = []
    for seed in range(4):
        X = simulate_ar1(1000, np.diag([0.99, 0.9, 0.9, 0.9, 0.9]), FractionalNoise(0.42), random_state=seed)
        alone, together = weight_of_rough_noise(X[:, :1]), weight_of_rough_noise(X)
        gains.append(special.logit(together) - special.logit(alone))
    assert np.mean(gains) > 3 * np.std(gains, ddof=1) / np.sqrt(len(gains))


@pytest.mark.slow
@quiet
def test_errors_that_the_columns_settle_together_leave_a_coupling_where_it_is():
    """Alone, the fast mode cannot tell its error from a rough noise, and leans slow."""
    moves = []
    for seed in range(8):
        X = simulate_ar1(3000, [[0.9, 0], [0.2, 0.7]], measurement_error=[1.5, 0.5], random_state=seed)
        default = RiccatiAR1Estimator(structure="general").fit(X)
        told = RiccatiAR1Estimator(structure="general", noise="white", measurement_error=True).fit(X)
        moves.append((default.phi_ - told.phi_)[0, 1] / default.inference().stderr[0, 1])
    assert abs(np.mean(moves)) < 0.6  # a bias of 0.6 standard errors takes a test at 5% to 9%


@quiet
@pytest.mark.parametrize("seed", [3, 4, 7])
def test_a_walk_does_not_leak_into_the_fast_mode_beside_it(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=600).cumsum(), rng.normal(size=600)])
    fitted = RiccatiAR1Estimator().fit(X)
    general = RiccatiAR1Estimator(structure="general").fit(X)  # its modes come from a regression, and do not leak
    assert fitted.half_lives_[1] == pytest.approx(general.half_lives_[1], rel=0.5)
    assert fitted.inference().half_lives.conf_int()[0][1] == 0


@quiet
def test_a_coloured_noise_does_not_turn_a_fast_mode_towards_a_slow_one():
    """Least squares is biased under such a noise, so it must not be what says where the modes lie."""
    turn = np.array([[12, -5], [5, 12]]) / 13
    phi = turn @ np.diag([0.998, 0.9]) @ turn.T
    noise = RedNoise(timescale=2, cov=[[1, 0.5], [0.5, 2]])
    paths = (simulate_ar1(30_000, phi, noise, random_state=seed) for seed in range(4))
    fast = [RiccatiAR1Estimator(structure="symmetric").fit(X).half_lives_[1] for X in paths]
    # One fit has a relative standard error of 3%, so this is three of the mean's.
    assert np.mean(fast) == pytest.approx(np.log(0.5) / np.log(0.9), rel=0.045)


@quiet
@pytest.mark.parametrize("structure", ["auto", "general"])
def test_a_red_driver_is_not_pulled_by_the_white_series_that_it_drives(structure):
    rng = np.random.default_rng(0)
    driver = filtered([0.9, 0.6], rng.normal(size=2500))
    driven = signal.lfilter([1], [1, -0.7], rng.normal(size=2000) + 0.3 * np.append(0, driver[:-1]))
    fitted = RiccatiAR1Estimator(structure=structure).fit(np.column_stack([driver, driven]))
    stderr = fitted.inference().stderr
    assert abs(fitted.phi_[0, 1]) < 3 * stderr[0, 1]
    assert abs(fitted.phi_[1, 0] - 0.3) < 3 * stderr[1, 0] < 0.3
