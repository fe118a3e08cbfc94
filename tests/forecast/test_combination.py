import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats
from statsmodels.tsa.ar_model import AutoReg

from skcare import RiccatiAR1Estimator
from skcare._base.recordings import Recordings
from skcare._data.statistics import SufficientStatistics
from skcare._forecast.autoregression import Autoregression, autoregressions
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import PHI, assert_allclose, both_estimators, quiet

pytestmark = quiet
SHOCKS = np.random.default_rng(0).normal(size=3000)
CYCLE = signal.lfilter([1], [1, -1.6, 0.9], SHOCKS)
AWKWARD = np.column_stack([CYCLE, np.cumsum(0.5 + SHOCKS[::-1])])


def test_the_moments_of_a_window_are_those_of_its_rows():
    X, offsets = AWKWARD[:200], np.array([-2, -1, 0, 1, 5])
    rows = (X - X.mean(axis=0))[np.add.outer(np.arange(2, 195), offsets)].reshape(193, -1)
    means, moments = SufficientStatistics.followed_by(
        *(SufficientStatistics.of(Recordings.one(part), 30) for part in (X[:70], X[70:]))
    ).window_moments(offsets)
    assert_allclose(means, rows.mean(axis=0), atol=1e-9)
    assert_allclose(moments, rows.T @ rows / 193, atol=1e-8)


def test_the_autoregression_is_that_of_statsmodels():
    rows = sliding_window_view(CYCLE, 7)[:, ::-1]
    ours = autoregressions(rows.mean(axis=0), rows.T @ rows / len(rows), len(rows))[0]
    theirs = AutoReg(CYCLE, 2, hold_back=6).fit()
    weights, constants, variances = ours.forecast(np.array([1, 4, 30]), 6)
    assert_allclose(weights @ CYCLE[-6:] + constants, theirs.forecast(30)[[0, 3, 29]], atol=1e-8)
    out_of_sample = (len(rows) + 2) / (len(rows) - 2)  # Akaike's final prediction error
    assert_allclose(variances, out_of_sample * theirs.get_prediction(3000, 3029).var_pred_mean[[0, 3, 29]])


@both_estimators
def test_a_cycle_and_a_trend_are_forecast_nearly_as_well_as_can_be(cls):
    fitted, origins = (
        cls(noise="white", trend=0, seasons=None, breaks=None).fit(AWKWARD[:1500]),
        np.arange(1500, 2990, 5),
    )
    bounds = np.array([fitted.predict_interval(AWKWARD[:origin], fh=[5], coverage=0.8) for origin in origins])[:, :, 0]
    truth, least = AWKWARD[origins + 4], [np.sum(signal.lfilter([1], [1, -1.6, 0.9], np.eye(5)[0]) ** 2), 5]
    slack = 3 * np.sqrt(2 / len(origins))
    assert (np.mean((bounds.mean(axis=1) - truth) ** 2, axis=0) < (1 + slack) * np.array(least)).all()
    inside = (bounds[:, 0] < truth) & (truth < bounds[:, 1])
    assert_allclose(inside.mean(axis=0), 0.8, atol=3 * np.sqrt(0.16 / len(origins)))


def test_rows_forecasts_and_the_score_agree_from_the_first_row_on():
    fitted, X = (
        RiccatiAR1Estimator(noise="white", trend=0, seasons=None, breaks=None).fit(AWKWARD[:1500]),
        AWKWARD[1400:1470].copy(),
    )
    assert fitted._model.predictor.combination
    for holed in (False, True):
        X[30, 0] = np.nan if holed else X[30, 0]
        each = [fitted.predict_interval(X[:row], fh=1) for row in range(1, 70)]
        assert_allclose(np.array(fitted.predict_interval(X))[:, 1:], np.concatenate(each, axis=1), rtol=1e-6, atol=1e-6)
    alone, x = (
        RiccatiAR1Estimator(noise="white", trend=0, seasons=None, breaks=None).fit(CYCLE[:, None]),
        CYCLE[:99, None],
    )
    lower, upper = alone.predict_interval(x, coverage=2 * stats.norm.cdf(1) - 1)
    assert_allclose(alone.score(x), stats.norm.logpdf(x, (lower + upper) / 2, (upper - lower) / 2).mean())


TIMES = np.arange(800.0)[:, None]


@pytest.mark.parametrize("signal", [0.5 * TIMES, 10 * np.sin(np.pi * TIMES / 6)], ids=["trend", "season"])
@pytest.mark.parametrize("arrival", ["one gap", "many gaps", "recordings"])
def test_gaps_and_recordings_do_not_lose_a_trend_or_a_season(signal, arrival):
    rng = np.random.default_rng(2)
    X = signal + rng.normal(size=signal.shape)
    holed = np.where((TIMES == 300) | ((arrival == "many gaps") & (rng.random(X.shape) < 0.05)), np.nan, X)
    fitted = RiccatiAR1Estimator().fit(np.split(X[:600], 3) if arrival == "recordings" else holed[:600])
    lower, upper = (bound[600:] for bound in fitted.predict_interval(holed))
    assert np.mean(((lower + upper) / 2 - X[600:]) ** 2) < 2  # which a known slope and the last row would give
    assert np.mean((lower < X[600:]) & (X[600:] < upper)) > 0.9 - 3 * np.sqrt(0.09 / 200)
    lower, upper = fitted.predict_interval(X[590:600], fh=1, coverage=0.999)
    assert lower < X[600] < upper < lower + 20


def test_a_series_with_no_noise_is_continued():
    for x in (TIMES, np.sin(TIMES / 2)):
        assert_allclose(RiccatiAR1Estimator().fit(x[:600]).predict(fh=50), x[600:650], atol=0.01)


@pytest.mark.parametrize("noise", ["white", FractionalNoise(0.3)])
def test_a_model_that_fits_keeps_its_own_forecast(noise):
    fits = [RiccatiAR1Estimator().fit(simulate_ar1(3000, PHI, noise, random_state=seed)) for seed in range(8)]
    assert sum(fitted._model.predictor.combination is not None for fitted in fits) <= 1


def test_within_the_first_step_an_autoregression_runs_straight_from_the_last_value():
    steps, window = np.array([0.25, 0.5, 1]), np.array([7.0, -1.0, 2.0])
    weights, constants, _ = Autoregression(np.array([0.9, -0.4]), 0.3, 1.0).forecast(steps, 3)
    assert_allclose(weights @ window + constants, (1 - steps) * 2 + steps * (0.3 + 0.9 * 2 + 0.4))


def test_intervals_are_as_wide_as_the_errors_were_in_sample():
    x = np.exp(TIMES[:400] / 80) + 0.1 * SHOCKS[:400, None]  # no forecaster may explode, so each falls behind
    fitted = RiccatiAR1Estimator(noise="white", trend=0, seasons=None, breaks=None).fit(x)
    origins, one_sigma = np.arange(50, 381), 2 * stats.norm.cdf(1) - 1
    lower, upper = np.array([fitted.predict_interval(x[:end], [1, 5, 20], one_sigma) for end in origins]).swapaxes(0, 1)
    errors = (lower + upper) / 2 - x[origins[:, None] + [0, 4, 19]]
    assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), (upper - lower)[0] / 2, rtol=1e-3)
