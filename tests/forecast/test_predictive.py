"""The default forecast, which weighs the fitted process against its rivals."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._base import Points, Recordings
from skcare._forecast.rivals import SLOPE, SLOPES, autocovariances
from skcare._forecast.weighing import Weighing, stretches_of
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, assert_covers, both_estimators, quiet

pytestmark = quiet
T = np.arange(144)
MONTHS = pd.period_range("1990", periods=144, freq="M")
RNG = np.random.default_rng(0)
# Its trend and its season both grow in proportion to its level.
GROWING = pd.Series(np.exp(3 + T / 50 + 0.3 * np.sin(np.pi * T / 6) + 0.03 * RNG.normal(size=144)), MONTHS)


def test_the_evidence_is_the_normal_density_of_the_changes():
    times = np.sort(np.random.default_rng(0).choice(60, 40, replace=False)) * 1.0
    x = np.random.default_rng(1).normal(size=(40, 1)).cumsum(axis=0)
    weighing = Weighing.of(x, stretches_of(Points.of(Recordings.one(x), times)), 4, False, True)
    lags = np.abs(np.subtract.outer(times, times))
    for rival in (0, 30, len(weighing.weights) - 1):
        levels = (weighing.weights[rival] @ autocovariances(lags.ravel(), 4)).reshape(lags.shape)
        covariance = np.diff(np.diff(levels), axis=0) + [*SLOPES][2] * np.outer(np.diff(times), np.diff(times))
        density = stats.multivariate_normal(cov=weighing.scales[rival, 2, 0] * covariance).logpdf(np.diff(x[:, 0]))
        assert weighing.log_likelihood[rival, 2, 0] == pytest.approx(density + 39 / 2 * np.log(2 * np.pi * np.e))
    assert not weighing.weights[:, SLOPE].any()


@both_estimators
@pytest.mark.parametrize("rows", [10, 25])
def test_a_short_rising_series_goes_on_rising(cls, rows):
    y = (10 * T[:rows] + np.random.default_rng(0).normal(size=rows))[:, None]
    assert 57 < cls().fit(y).predict(fh=[6]) - y[-1] < 63


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0.7, 1])
def test_intervals_from_twenty_rows_cover(phi):
    paths = signal.lfilter([1], [1, -phi], np.random.default_rng(0).normal(size=(60, 76)))[:, 50:, None]
    bounds = np.array([RiccatiAR1Estimator().fit(x[:20]).predict_interval(fh=[6], coverage=0.95) for x in paths])
    # The prior does not know that the pole is this one, so the level holds only roughly.
    assert_covers((bounds[:, 0, 0] < paths[:, -1]) & (paths[:, -1] < bounds[:, 1, 0]), level=0.92)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_season_that_grows_is_forecast_on_a_log_scale(missing):
    y = GROWING[:132].mask(np.random.default_rng(0).random(132) < missing)
    errors = {
        option: np.abs(np.log(RiccatiAR1Estimator(box_cox=option).fit(y).predict(fh=12) / GROWING[132:])).mean()
        for option in ("auto", False)
    }
    assert errors["auto"] < min(2 * 0.03, errors[False])


def test_a_season_that_evolves_is_followed():
    t = np.arange(600)
    y = 5 * np.sin(np.pi * t / 6 + t / 200) + np.random.default_rng(0).normal(size=600)
    fitted = RiccatiAR1Estimator(noise="white", seasons=12).fit(y[:588, None])
    errors = [np.mean((fitted.predict(fh=12, combine=each)[:, 0] - y[588:]) ** 2) for each in (True, False)]
    assert errors[0] < min(stats.chi2.isf(0.001, 12) / 12, errors[1])


@pytest.mark.slow
def test_on_a_log_scale_rows_forecasts_paths_and_the_score_agree():
    fitted = RiccatiAR1Estimator().fit(GROWING)
    lower, upper = fitted.predict_interval(fh=[1, 12])
    assert ((upper - fitted.predict(fh=[1, 12])) > (fitted.predict(fh=[1, 12]) - lower)).all()
    for row in (30, 143):
        ahead = fitted.predict_interval(GROWING[:row], fh=1)
        assert_allclose(np.array(fitted.predict_interval(GROWING))[:, row], np.ravel(ahead), rtol=1e-6)
    below = np.mean(fitted.simulate([1, 12], n_paths=4000, random_state=0)[..., 0] < upper.to_numpy(), axis=0)
    assert_allclose(below, 0.95, atol=4 * np.sqrt(0.05 / 4000))

    values = GROWING.iloc[39] * np.linspace(0.5, 2, 60)
    last = np.eye(40)[-1]
    scores = [fitted.score(GROWING[:40].mask(last > 0, value), sample_weight=last) for value in values]
    assert integrate.trapezoid(np.exp(scores), values) == pytest.approx(1, abs=0.01)


def test_later_values_need_not_be_positive_and_the_first_row_has_sane_bounds():
    fitted = RiccatiAR1Estimator().fit(GROWING)
    bounds = np.array(fitted.predict_interval(GROWING - 50))
    assert ((bounds > -1e-9) & (bounds[:, 0].max() < 10 * GROWING.max())).all()


@pytest.mark.parametrize("size", [0.2, 1.5])
def test_the_spread_of_two_forecasts_is_the_forecast_of_the_spread(size):
    walk, spread = np.random.default_rng(0).normal(size=2000).cumsum(), size * simulate_ar1(2000, 0.9, random_state=1)
    X = np.column_stack([walk, walk + spread[:, 0]])
    found = np.diff(RiccatiAR1Estimator().fit(X[:1000]).predict(X))[1000:]
    # Five parameters from a thousand rows add a chi-squared over the rows.
    assert np.mean((found - 0.9 * spread[999:-1]) ** 2) / size**2 < 2 * stats.chi2.isf(0.001, 5) / 1000


@pytest.mark.parametrize("noise", ["white", FractionalNoise(0.3)])
def test_a_model_that_fits_a_long_sample_keeps_its_own_forecast(noise):
    fitted = RiccatiAR1Estimator().fit(simulate_ar1(50_000, 0.8, noise, random_state=0))
    assert_allclose(fitted.predict(fh=5), fitted.predict(fh=5, combine=False), atol=1e-8)


def test_a_walk_at_uneven_times_spreads_as_the_root_of_the_time():
    rng, ratios, ahead = np.random.default_rng(0), [], np.array([2.5, 50.0])
    for gaps in rng.exponential(size=(9, 150)):
        y = pd.Series((np.sqrt(gaps) * rng.normal(size=150)).cumsum(), gaps.cumsum())
        covariance = RiccatiLangevinEstimator(dt="index", noise="white").fit(y).predict_covariance(ahead)
        ratios.append(covariance[:, 0, :, 0].diagonal() / ahead)
    assert_allclose(np.log(np.median(ratios, axis=0)), 0, atol=np.log(2))


@pytest.mark.parametrize("path", [T * 2.0, np.sin(np.pi * T / 6)])
def test_a_series_with_no_noise_is_continued(path):
    assert_allclose(RiccatiAR1Estimator().fit(path[:132, None]).predict(fh=12)[:, 0], path[132:], rtol=0.01, atol=0.01)
