"""Whether the drift changes with time, or with a label."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import drift_by, slowing_test
from skcare.noise import FractionalNoise, RedNoise
from skcare.plotting import DriftByDisplay, SlowingDisplay
from skcare.simulate import simulate_ar1
from tests.truth import both_estimators, quiet

ROWS = 3000
RAMP = np.linspace(0, 1, ROWS)
MONTHS = pd.period_range("1770-01", periods=ROWS, freq="M")
IS_SUMMER = np.isin(MONTHS.month, [4, 5, 6, 7, 8, 9])
SURE = 0.001  # the level at which a true null is tested, so that a seed seldom matters


def path(half_life, redness=0.0, seed=0):
    """The recursion written out, with a half-life and a noise that may differ in each row."""
    x, noise = [0.0], 0.0
    for own, red, shock in np.broadcast(half_life, redness, np.random.default_rng(seed).normal(size=ROWS)):
        noise = red * noise + shock
        x.append(0.5 ** (1 / own) * x[-1] + noise)
    return pd.Series(x[1:], MONTHS, name="x")


def as_is(y):
    return y


def with_gaps(y):
    return y.mask(np.random.default_rng(1).random(ROWS) < 0.15)


def with_trend(y):
    return y + 30 * RAMP + 4 * np.cos(2 * np.pi * MONTHS.month / 12)


def with_error(y):
    return y + np.random.default_rng(2).normal(size=ROWS)


def beside_a_fast_series(y):
    fast = path(0.5, seed=3)
    return pd.DataFrame({"a": y + fast, "b": y - fast})


def as_recordings(y):
    """Cut the series into stretches, and deal them out in turn to three members that share a calendar."""
    return pd.concat({k: y[np.arange(ROWS) // 50 % 3 == k] for k in range(3)}, names=["id", "month"])


FORMS = [as_is, with_gaps, with_trend, with_error, beside_a_fast_series, as_recordings]


@quiet
@pytest.mark.parametrize("form", FORMS)
def test_slowing_is_found(form):
    X = form(path(2 * 8**RAMP))
    found = slowing_test(RiccatiAR1Estimator().fit(X), X, SURE)
    assert found.pvalue < 0.05
    assert found.lower < 8 < found.upper
    assert "slows down (p" in str(found)


@quiet
@pytest.mark.parametrize("form", [as_is, with_error])
def test_a_noise_that_reddens_is_no_slowing(form):
    y = form(path(6, 0.7 * RAMP))
    assert y[-1000:].autocorr() > y[:1000].autocorr() + 0.04
    assert slowing_test(RiccatiAR1Estimator().fit(y), y).pvalue > 0.05


@quiet
def test_speeding_up_is_found_at_uneven_times():
    y = path(40 / 8**RAMP).set_axis(np.arange(ROWS) / 10).sample(frac=0.5, random_state=0).sort_index()
    found = slowing_test(RiccatiLangevinEstimator(dt="index", noise="white").fit(y), y, SURE)
    assert found.lower < 1 / 8 < found.upper < 1
    assert found.table.lower.iloc[-1] < 4 / 8 ** (7 / 8) < found.table.upper.iloc[-1]  # in the index's unit


@quiet
@pytest.mark.parametrize("form", FORMS)
def test_each_label_gets_its_half_life(form):
    X = form(path(np.where(IS_SUMMER, 10, 2)))
    by = pd.Series(np.where(IS_SUMMER, "summer", "winter"), MONTHS).sample(frac=1, random_state=0)
    found = drift_by(RiccatiAR1Estimator().fit(X), X, by, SURE)
    assert found.pvalue < SURE
    assert (found.table.lower < [10, 2]).all()
    assert (found.table.upper > [10, 2]).all()


@quiet
@pytest.mark.parametrize("by", ["month", "side", "distance"])
def test_a_measurement_error_makes_no_difference_between_labels(by):
    y = with_error(with_error(path(5)))
    assert drift_by(RiccatiAR1Estimator().fit(y), y, by).pvalue > 0.01


@quiet
@pytest.mark.parametrize(("noise", "error"), [(FractionalNoise(0.2), 0), (RedNoise(1.5), 0), ("white", 2)])
def test_larger_shocks_under_one_label_are_no_other_drift(noise, error):
    shocks = simulate_ar1(ROWS, 0.0, noise, random_state=0)[:, 0] * (1 + 2 * IS_SUMMER)
    y = pd.Series(signal.lfilter([1], [1, -0.85], shocks) + np.random.default_rng(1).normal(0, error, ROWS))
    assert drift_by(RiccatiAR1Estimator().fit(y), y, IS_SUMMER).pvalue > 0.01


@both_estimators
@pytest.mark.parametrize("by", ["side", "distance"])
def test_the_shorthands_label_by_the_row_before(cls, by):
    y = path(4)
    fitted = cls(noise="white").fit(y)
    before = (y - fitted.mean_[0]).shift()
    labels = before > 0 if by == "side" else before.abs() > y.std(ddof=0)
    short, spelt_out = (drift_by(fitted, y, each).table.to_numpy() for each in (by, labels))
    np.testing.assert_allclose(short, spelt_out, rtol=0.02)


def test_under_white_noise_the_poles_are_those_of_least_squares():
    y = path(np.where(IS_SUMMER, 10, 2))
    x = (y - y.mean()).to_numpy()
    design = np.column_stack([x[:-1] * ~IS_SUMMER[1:], x[:-1] * IS_SUMMER[1:], np.ones(ROWS - 1)])
    poles = np.linalg.lstsq(design, x[1:])[0][:2]
    found = drift_by(RiccatiAR1Estimator(noise="white").fit(y), y, IS_SUMMER)
    np.testing.assert_allclose(0.5 ** (1 / found.table.half_life), poles, atol=1e-3)


@pytest.mark.parametrize(
    ("by", "cause"),
    [
        (IS_SUMMER[1:], "by has 2999 rows"),
        (np.arange(ROWS) < 5, "has only 4 rows"),
        (np.ones(ROWS), "fewer than two labels"),
        (np.arange(ROWS), "number of labels"),
        ("week", "by must be"),
    ],
)
def test_bad_labels_are_refused(by, cause):
    y = path(4)
    with pytest.raises(ValueError, match=cause):
        drift_by(RiccatiAR1Estimator(noise="white").fit(y), y, by)


def test_a_short_sample_is_not_cut():
    y = path(2)[:100]
    with pytest.raises(ValueError, match="too short to cut"):
        slowing_test(RiccatiAR1Estimator(noise="white").fit(y), y)


def test_a_bound_beyond_the_picture_is_an_arrow():
    y = path(4)
    fitted = RiccatiAR1Estimator(noise="white").fit(y)
    for display, result in [(SlowingDisplay, slowing_test(fitted, y)), (DriftByDisplay, drift_by(fitted, y, "side"))]:
        result.table.iloc[0, result.table.columns.get_loc("upper")] = 1e6
        _, ax = plt.subplots()
        display(result=result).plot(ax)
        assert result.table.half_life.max() < ax.get_ylim()[1] < 50
        assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() == "^"] == [1]
        plt.close()
