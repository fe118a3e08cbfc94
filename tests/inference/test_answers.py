"""Modes, spillovers and rolling fits."""

import joblib
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import rolling_fit, variance_decomposition
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from skcare.plotting import RollingDisplay
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, MA, SPIRAL, assert_allclose, both_estimators, quiet, warnings_of

LEADING = np.array([[0.5, 0.9], [0.0, 0.95]])  # a - 2 b reverts with 0.5
PAIR = pd.DataFrame(
    simulate_ar1(8000, LEADING, WhiteNoise(COV), random_state=0), pd.date_range("1990", periods=8000), ["a", "<b>"]
)


@both_estimators
def test_each_row_of_modes_reverts_with_its_half_life(cls):
    fitted = cls(structure="general", noise="white").fit(PAIR)
    assert_allclose(fitted.modes_ @ fitted.phi_, 0.5 ** (1 / fitted.half_lives_[:, None]) * fitted.modes_, atol=1e-10)
    assert fitted.modes_.max(axis=1).tolist() == [1, 1]
    assert np.isinf(fitted.periods_).all()
    summary = fitted.inference(PAIR).summary()
    weight, stderr = map(float, summary.split("mode 2: ")[1].split(") [a]")[0].split(" (± "))
    assert abs(weight + 0.5) < 4 * stderr < 0.05
    assert "+1 [&lt;b&gt;]" in summary._repr_html_()


def test_an_oscillating_pair_spans_a_plane_and_has_a_period():
    drift = np.array([[0.3, -2.0, 0.0], [0.5, 0.3, 0.2], [0.0, 0.0, 0.1]])
    fitted = RiccatiLangevinEstimator(dt=0.2, structure="general", noise="white")
    fitted.fit(simulate_langevin(20_000, drift, dt=0.2, random_state=0))
    turn = (fitted.modes_ @ fitted.H_ @ np.linalg.inv(fitted.modes_))[1:]
    assert_allclose(turn[:, 0], 0, atol=1e-10)
    assert_allclose(np.diag(turn[:, 1:]), np.log(2) / fitted.half_lives_[1:])
    assert_allclose(1 / fitted.periods_, np.array([0, 1, 1]) / (2 * np.pi), atol=4 * np.sqrt(0.3 / 4000) / (2 * np.pi))
    assert RiccatiAR1Estimator(noise="white").fit(simulate_ar1(500, -0.6, random_state=0)).periods_ == 2


def test_the_summary_doubts_a_chance_oscillation_in_any_units():
    X = simulate_ar1(2000, [[0.7, 0.3], [0.0, 0.7]], random_state=0) * [1e9, 1]
    fitted = RiccatiAR1Estimator(structure="general", noise="white").fit(X)
    text = " ".join(fitted.inference(X).summary().split())
    assert np.isfinite(fitted.periods_).all()
    assert "may not oscillate" in text
    assert "±" in text.split("mode 1:")[1].split("mode 2:")[0]


@quiet
def test_windows_at_uneven_dates_share_one_unit():
    days = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 2100))
    x = pd.Series(simulate_langevin(days, 0.2, random_state=0)[:, 0], days)
    estimator = RiccatiLangevinEstimator(dt="index", noise="white")
    dated = rolling_fit(estimator, x.set_axis(pd.Timestamp("2020") + pd.to_timedelta(days, unit="D")), 600, 300)
    per_day = {"day": 1, "hour": 24}[dated.attrs["time_unit"]]
    assert_allclose(dated.half_life / per_day, rolling_fit(estimator, x, 600, 300).half_life, rtol=1e-5)


def test_orthogonal_shares_are_those_of_statsmodels():
    ours = variance_decomposition(RiccatiAR1Estimator(structure="general", noise="white").fit(PAIR), 7, orthogonal=True)
    assert list(ours.index) == list(ours.columns) == list(PAIR.columns)
    assert_allclose(ours, VAR(PAIR).fit(1).fevd(7).decomp[:, -1], atol=20 / len(PAIR))


def test_generalized_shares_follow_the_noises_memory():
    X = simulate_ar1(5000, SPIRAL, MovingAverageNoise(1, MA, COV), random_state=0)
    fitted = RiccatiAR1Estimator(structure="general", noise=MovingAverageNoise()).fit(X)
    phi, theta, cov = fitted.phi_, fitted.noise_.coefs[0], fitted.noise_.cov
    responses = [np.eye(2), *(np.linalg.matrix_power(phi, k) @ (phi + theta) for k in range(4))]
    shares = sum((each @ cov) ** 2 for each in responses) / np.diag(cov)
    assert_allclose(variance_decomposition(fitted, 5), shares / shares.sum(axis=1, keepdims=True), atol=1e-8)


@quiet
def test_each_window_is_its_own_fit():
    estimator = RiccatiAR1Estimator(noise=FractionalNoise("per_column"), structure="general")
    with joblib.parallel_config("threading"):
        table = rolling_fit(estimator, PAIR[:3100], 2000, 500, n_jobs=2)
    assert not hasattr(estimator, "phi_")
    alone = estimator.fit(PAIR[500:2500])
    assert list(table.index) == list(PAIR.index[[1999, 2499, 2999]])
    found = table[["half_life", "persistence", "hurst[a]", "hurst[<b>]"]].iloc[1]
    assert_allclose(found, [alone.half_lives_[0], alone.persistence_.max(), *alone.noise_.hurst])


def test_failures_are_rows_and_warnings_are_gathered(capsys):
    x = simulate_ar1(1200, 0.6, random_state=0)
    x[300:600], x[1000] = np.nan, -999
    estimator = RiccatiAR1Estimator(noise="white")
    shown, messages = warnings_of(
        lambda: RollingDisplay.from_estimator(estimator, x, 300, 300, alpha=0.01, progress=True)
    )
    table = shown.table
    assert len(messages) == 1
    assert "1 could not be fitted and 1 are doubtful" in messages[0]
    assert table.status[599] == "failed"
    assert table.loc[599, ["half_life", "persistence", "lower"]].isna().all()
    assert "missing" in table.reason[599]
    assert "-999" in table.reason[1199]
    assert table.lower[299] < np.log(0.5) / np.log(0.6) < table.upper[299]
    assert list(shown.ax_.lines[1].get_xdata()) == [599, 1199]
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("params", "arguments", "message"),
    [
        ({}, (9000,), "longer than X"),
        ({}, ("30D",), "whole number"),
        ({}, (500, 0), "step"),
        ({"noise": "pink"}, (500,), "noise must"),
    ],
)
def test_a_wrong_request_is_an_error(params, arguments, message):
    with pytest.raises(ValueError, match=message):
        rolling_fit(RiccatiAR1Estimator(**params), PAIR, *arguments)
