"""What a fit does about a start that is far from equilibrium."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.simulate import simulate_ar1
from tests.truth import PHI, assert_allclose, both_estimators, warnings_of

T = np.arange(3000)


def paths(count, rows, start, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(count, rows))
    shocks[:, 0] = start
    return list(signal.lfilter([1], [1, -0.9], shocks)[..., None])


@both_estimators
@pytest.mark.parametrize(
    ("count", "rows", "start", "own"),
    [(1, 5000, 300, False), (1, 80, 300, False), (300, 30, 10, False), (300, 20, 0, False), (100, 60, 40, True)],
    ids=["burn-in", "decay", "kick", "rest", "own means"],
)
def test_a_start_away_from_equilibrium_biases_nothing(cls, count, rows, start, own):
    X = paths(count, rows, start)
    stderr = 1 / np.sqrt(np.sum(np.square(X)))  # of least squares, were the mean known
    fitted = cls(noise="white", group_means=own).fit(X := [x + 9 * k * own for k, x in enumerate(X)])
    assert abs(fitted.phi_.item() - 0.9) < 5 * stderr
    (lower,), (upper,) = fitted.inference(X).half_lives.conf_int(0.001)
    assert lower < np.log(0.5) / np.log(0.9) < upper


def test_a_burn_in_is_allowed_for_in_chunks_in_several_series_and_at_uneven_times():
    X = simulate_ar1(4000, PHI, random_state=0) + [np.linalg.matrix_power(PHI, k) @ [200, -300] for k in range(4000)]
    whole, stream = RiccatiAR1Estimator(noise="white").fit(X), RiccatiAR1Estimator(noise="white")
    warnings_of(lambda: [stream.partial_fit(chunk) for chunk in np.split(X, [5, 3000])])
    assert_allclose(stream.phi_, whole.phi_)
    assert_allclose(whole.phi_, PHI, atol=3 / np.sqrt(4000))
    y = pd.Series(paths(1, 2000, 300)[0][:, 0]).rename_axis("time")
    y = y[(np.random.default_rng(0).random(2000) < 0.7) | (y.index == 0)]
    assert abs(RiccatiLangevinEstimator(dt="index", noise="white").fit(y).H_ + np.log(0.9)) < 3 * np.sqrt(0.2 / 2000)


@pytest.mark.parametrize(("count", "rows", "start"), [(60, 40, 20), (1, 1000, 100)])
def test_a_start_is_not_taken_for_a_trend(count, rows, start):
    X = [x + 0.1 * T[:rows, None] for x in paths(count, rows, start)]
    fitted = RiccatiAR1Estimator(noise="white", trend=1).fit(X)
    # Over 25 seeds of the recordings, the slope's standard deviation is 0.034 ± 0.005.
    assert abs(fitted.coef_ - 0.1) < 3 * fitted.inference().coef.stderr < 3 * (0.034 + 4 * 0.005)


def test_a_short_decay_gives_its_rate():
    for seed in range(6):
        (x,) = paths(1, 50, 100, seed)
        assert abs(RiccatiAR1Estimator(noise="white").fit(x).phi_ - 0.9) < 4 / np.sqrt(np.sum((x - x.mean()) ** 2))


def test_a_column_that_every_trial_lacks_at_first_is_no_odd_start():
    trials = simulate_ar1(3000, PHI, random_state=0).reshape(100, 30, 2)
    trials[:, 0, 1] = np.nan
    assert_allclose(
        RiccatiAR1Estimator(noise="white", group_means=False).fit(list(trials)).mean_, np.nanmean(trials, axis=(0, 1))
    )
