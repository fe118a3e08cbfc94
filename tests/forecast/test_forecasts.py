"""Forecasts of the scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._process.process import Process
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, NOISES, PHI, H, assert_allclose, assert_mean_is, at_lag, both_estimators, quiet

pytestmark = quiet
STEPS = [1, 5, 20]
X = simulate_ar1(3000, PHI, NOISES["rough"], random_state=0) + 5


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.5, 0.2, 0.7])
@pytest.mark.parametrize("continuous", [False, True])
def test_within_three_percent_of_the_predictor_that_knows_the_model(hurst, continuous):
    noise, window, ours, best = FractionalNoise(hurst, COV), 200, 0, 0
    gamma = langevin_autocovariance(H, noise, 220, dt=0.2) if continuous else ar1_autocovariance(PHI, noise, 220)
    stacked = np.block([[at_lag(gamma, i - j) for j in range(window)] for i in range(window)])
    oracle = np.stack([np.linalg.solve(stacked, np.hstack(gamma[h : h + window][::-1]).T).T for h in STEPS])
    origins = np.arange(5000, 11_000, 20)
    for seed in range(8):
        if continuous:
            path, estimator = simulate_langevin(11_020, H, noise, dt=0.2, random_state=seed), RiccatiLangevinEstimator()
        else:
            path, estimator = simulate_ar1(11_020, PHI, noise, random_state=seed), RiccatiAR1Estimator()
        estimator.fit(path[:5000])
        pasts = np.array([path[end - window : end] for end in origins])
        truth = path[origins[:, None] - 1 + STEPS]
        ours += ((np.array(estimator.predict(list(pasts), fh=STEPS)) - truth) ** 2).sum(axis=(0, 2))
        best += ((np.einsum("hik,ok->ohi", oracle, pasts.reshape(len(pasts), -1)) - truth) ** 2).sum(axis=(0, 2))
    assert (ours < 1.03 * best).all()


def test_white_noise_forecasts_by_powers_of_phi():
    series = simulate_ar1(5000, PHI, random_state=0)
    fitted = RiccatiAR1Estimator().fit(series)
    expected = [fitted.mean_ + np.linalg.matrix_power(fitted.phi_, h) @ (series[-1] - fitted.mean_) for h in STEPS]
    assert_allclose(fitted.predict(fh=STEPS), expected, atol=1e-10)


@both_estimators
@pytest.mark.parametrize("end", [1, 7, 400])
def test_one_step_past_the_end_is_the_next_row_in_sample(cls, end):
    fitted = cls().fit(X)
    assert_allclose(fitted.predict(X[:end], fh=[1])[0], fitted.predict(X)[end])
    assert_allclose(
        np.array(fitted.predict_interval(X[:end], fh=1))[:, 0], np.array(fitted.predict_interval(X))[:, end]
    )
    assert_allclose(fitted.predict(fh=3), fitted.predict(X, fh=[1, 2, 3]))


def test_a_shifting_level_is_followed():
    rng = np.random.default_rng(0)
    series = simulate_ar1(6000, 0.3, random_state=rng) + np.repeat(rng.normal(size=(15, 1)), 400, axis=0)
    fitted = RiccatiAR1Estimator(breaks=None).fit(series)
    (near,) = fitted.predict(np.full((100, 1), fitted.mean_ + 2), fh=[20]) - fitted.mean_
    assert near > 1.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["white", "ma", "rough"])
def test_intervals_cover(name):
    hits = []
    for seed in range(10):
        path = simulate_ar1(6000, PHI, NOISES[name], random_state=seed)
        fitted, ends = RiccatiAR1Estimator().fit(path[:4000]), np.arange(4000, 5980, 40)
        lower, upper = np.array([fitted.predict_interval(path[:end], STEPS, 0.8) for end in ends]).swapaxes(0, 1)
        truth = path[ends[:, None] - 1 + STEPS]
        hits.append(((lower < truth) & (truth < upper)).mean(axis=(0, 2)))
    assert_mean_is(hits, 0.8)


def test_a_new_origin_reuses_the_weights_and_reads_only_the_last_rows(monkeypatch):
    fitted = RiccatiAR1Estimator().fit(X)
    expected = fitted.predict(X[:2000], fh=STEPS)
    monkeypatch.delattr(Process, "autocovariance")
    spoiled = X[:2000].copy()
    spoiled[:1000] = np.inf
    assert_allclose(fitted.predict(spoiled, fh=STEPS), expected)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 1005, 2),
        pd.period_range("1950-01", periods=500, freq="M"),
        pd.bdate_range("2020-01-01", periods=500),
        pd.DatetimeIndex(pd.date_range("2020-01-31", periods=500, freq="ME").to_numpy()),
        pd.date_range("2021-03-07 20:00", periods=500, freq="h", tz="Europe/Helsinki"),
        pd.timedelta_range(0, periods=500, freq="5s"),
    ],
)
def test_forecasts_continue_the_index(index):
    frame = pd.DataFrame(X[:500], index, ["a", "b"])
    fitted = RiccatiAR1Estimator().fit(frame[:480])
    for forecast in (fitted.predict(fh=STEPS), *fitted.predict_interval(frame[:480], fh=STEPS)):
        assert list(forecast.index) == list(index[[480, 484, 499]])
        assert list(forecast.columns) == ["a", "b"]


@pytest.mark.parametrize("fh", [0, [], [0, 1], [1.5], "soon"])
def test_bad_horizons_are_refused(fh):
    with pytest.raises(ValueError, match="fh must be"):
        RiccatiAR1Estimator().fit(X).predict(fh=fh)


def test_predict_needs_something_to_forecast():
    fitted = RiccatiAR1Estimator().fit(X)
    with pytest.raises(ValueError, match="Pass X"):
        fitted.predict()
    with pytest.raises(ValueError, match="coverage"):
        fitted.predict_interval(fh=1, coverage=90)
