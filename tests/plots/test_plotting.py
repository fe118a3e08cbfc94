import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.diagnostics import horizon_profile
from skcare.noise import RedNoise
from skcare.plotting import (
    AutocovarianceDisplay,
    DriftDisplay,
    ForecastDisplay,
    HorizonDisplay,
    ImpulseResponseDisplay,
    NoiseDisplay,
    RivalsDisplay,
    RollingDisplay,
    StepResponseDisplay,
)
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, SPIRAL, quiet

X = pd.DataFrame(
    simulate_ar1(3000, SPIRAL, NOISES["ma"], random_state=0),
    pd.period_range("1950-01", periods=3000, freq="M"),
    [r"$\bad{$", "_hidden"],  # matplotlib would fail on the first, and leave the second out of a legend
)
FITTED = RiccatiLangevinEstimator(dt=0.5, structure="general").fit(X)
DEVIATIONS = np.sqrt(FITTED.autocovariance_[0].diagonal())
RATIOS = DEVIATIONS / DEVIATIONS[:, None]  # entry (i, j) of a matrix times these is free of units
DISPLAYS = [
    (AutocovarianceDisplay, ()),
    (DriftDisplay, (X,)),
    (ForecastDisplay, (X,)),
    (HorizonDisplay, ()),
    (ImpulseResponseDisplay, ()),
    (NoiseDisplay, (X,)),
]
flat_by_design = pytest.mark.filterwarnings("ignore:A general or masked drift hardly depends")


def line(display, label):
    return next(each for each in display.ax_.lines if label in each.get_label()).get_xydata().T


@flat_by_design
@pytest.mark.parametrize(("cls", "data"), DISPLAYS)
def test_each_display_renders_on_given_axes_and_again_on_new_ones(cls, data):
    figure, ax = pyplot.subplots()
    display = cls.from_estimator(FITTED, *data, ax=ax)
    assert (display.ax_, display.figure_) == (ax, figure)
    figure.canvas.draw()
    assert display.plot().figure_ is not figure
    assert len(display.ax_.lines) == len(ax.lines)


def test_the_drift_and_its_intervals():
    display, result = DriftDisplay.from_estimator(FITTED, X, alpha=0.1), FITTED.inference(X)
    assert_allclose(display.ax_.lines[-1].get_xdata(), (FITTED.H_ * RATIOS).ravel())
    ends = np.array(display.ax_.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends.T, np.reshape(result.conf_int(0.1) * RATIOS, (2, 4)))
    assert_allclose(display.estimate, FITTED.H_.ravel())


@flat_by_design
def test_the_horizon_profile():
    t, estimate = line(HorizonDisplay.from_estimator(FITTED, t=[2, 3], columns=["_hidden"]), "_hidden, _hidden")
    assert_allclose([t, estimate], [[2, 3], horizon_profile(FITTED, [2, 3]).drift[:, 1, 1]])


def test_the_autocovariances():
    display = AutocovarianceDisplay.from_estimator(FITTED, lags=6, columns=["_hidden"])
    assert_allclose(line(display, "_hidden, sample"), [0.5 * np.arange(7), FITTED.autocovariance_[:7, 1, 1]])
    offset = langevin_autocovariance(FITTED.H_, FITTED.noise_, 6, dt=0.5)[:, 1, 1] - line(display, "_hidden, fitted")[1]
    assert_allclose(offset, offset[0])
    assert_allclose(line(display, "_hidden, fitted")[1].mean(), FITTED.autocovariance_[:7, 1, 1].mean())


def test_the_noise_follows_its_model():
    fitted = RiccatiAR1Estimator(structure="general").fit(X)
    display, r = NoiseDisplay.from_estimator(fitted, X, lags=5), fitted.noise_.autocovariance(range(6))[:, 1, 1]
    assert_allclose(line(display, "_hidden, fitted")[1], r[1:] / r[0], atol=1e-10)
    assert_allclose(display.sample, display.fitted, atol=4 * np.sqrt(1.5 / len(X)))


def test_the_forecast_fan():
    display = ForecastDisplay.from_estimator(FITTED, X, steps=5, column="_hidden", coverage=[0.8])
    pd.testing.assert_series_equal(display.forecast, FITTED.predict(fh=5)["_hidden"], check_names=False)
    heights = display.ax_.collections[0].get_paths()[0].vertices[:, 1]
    lower, upper = (bound["_hidden"] for bound in FITTED.predict_interval(fh=5, coverage=0.8))
    assert (heights.min(), heights.max()) == (lower.min(), upper.max())


def test_an_arrow_runs_from_the_shock_to_the_response():
    response = line(ImpulseResponseDisplay.from_estimator(FITTED), "→ _hidden")[1, 1]
    assert_allclose(response, FITTED.phi_[1, 0] * RATIOS[1, 0], rtol=1e-12)


@pytest.fixture(scope="module")
def in_two_units():
    """Return five series with their fit, and the same in units from a thousandth to a million."""
    values = simulate_ar1(1000, 0.6 * np.eye(5) + 0.1 * np.eye(5, k=1), random_state=0)
    tables = values, values * np.geomspace(1e-3, 1e6, 5)
    return [(RiccatiAR1Estimator(noise="white", structure="general").fit(table), table) for table in tables]


@flat_by_design
@pytest.mark.parametrize(
    ("cls", "takes_data", "options"),
    [
        (AutocovarianceDisplay, False, {}),
        (DriftDisplay, True, {}),
        (HorizonDisplay, False, {"t": [3, 5]}),
        (ImpulseResponseDisplay, False, {}),
        (ImpulseResponseDisplay, False, {"orthogonal": True}),
        (NoiseDisplay, True, {}),
    ],
)
def test_a_picture_of_several_series_is_the_same_in_any_units(in_two_units, cls, takes_data, options):
    plain, scaled = (cls.from_estimator(fitted, *[table][:takes_data], **options).ax_ for fitted, table in in_two_units)
    for one, other in zip(plain.lines, scaled.lines, strict=True):
        assert_allclose(one.get_xydata(), other.get_xydata(), atol=1e-5)
    assert scaled.get_title("right") == "the first 4 of 5 series"


def test_only_a_choice_that_the_user_did_not_make_is_noted(in_two_units):
    fitted, table = in_two_units[0]
    assert ForecastDisplay.from_estimator(fitted, table).plot().ax_.get_title("right") == "the first of 5 series"
    assert ForecastDisplay.from_estimator(fitted, table, column=0).ax_.get_title("right") == ""
    assert RivalsDisplay.from_estimator(fitted, column=2).ax_.get_ylabel() == "autocovariance of x2"


def test_each_input_rises_by_a_step_of_its_own_size():
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(500, 2)) * [2e-3, 3e4], columns=["rain", "pump"])
    level = lfilter([1], [1, -0.5], inputs @ [1e3, -2e-4] + 0.1 * rng.normal(size=500))
    fitted = RiccatiAR1Estimator(noise="white", forcing=True).fit(pd.Series(level), exog=inputs)
    display = StepResponseDisplay.from_estimator(fitted, steps=30)
    ends = [line(display, label)[1, -1] for label in ("rain up by 0.001", "pump up by 10000")]
    assert_allclose(ends, [2, -4], rtol=0.02)


def test_bad_requests_name_their_cause(monkeypatch):
    with pytest.raises(ValueError, match="no column 'c'"):
        HorizonDisplay.from_estimator(FITTED, columns=["c"])
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        ImpulseResponseDisplay.from_estimator(FITTED)


def test_the_best_rival_follows_the_true_autocovariance():
    noise = RedNoise(2.0)
    fitted = RiccatiAR1Estimator().fit(simulate_ar1(200_000, 0.9, noise, random_state=0))
    display = RivalsDisplay.from_estimator(fitted, lags=30, most=20)
    truth = ar1_autocovariance(0.9, noise, 30).ravel()
    np.testing.assert_allclose(display.rivals[:, 0], truth, atol=4 * truth[0] * np.sqrt(2 * 12 / 200_000))
    assert display.labels[0].startswith("red noise")
    assert any(line.get_label().endswith("rejected") for line in display.ax_.lines)


def test_a_known_v_is_its_own_only_rival():
    fitted = RiccatiAR1Estimator(noise=lambda t: t * np.eye(1)).fit(simulate_ar1(5000, 0.9, random_state=0))
    assert len(RivalsDisplay.from_estimator(fitted).labels) == 1


@quiet
def test_a_step_response_near_a_unit_root_stays_finite():
    inputs, shocks = np.random.default_rng(0).normal(size=(2, 200, 1))
    fitted = RiccatiAR1Estimator(noise="white", forcing=True).fit(np.cumsum(inputs / 5 + shocks, axis=0), exog=inputs)
    display = StepResponseDisplay.from_estimator(fitted, steps=100_000)
    assert np.abs(display.upper).max() < 200  # no drift outlasts the 200 rows, and the push is below 1


def short_series(index):
    return pd.DataFrame(simulate_ar1(len(index), 0.5, random_state=0), index)


@pytest.mark.parametrize(
    ("index", "xlabel", "ends"),
    [
        (pd.timedelta_range(0, periods=201, freq="6h"), "time (days)", [0, 50]),
        (pd.timedelta_range(0, periods=201, freq="50ms"), "time (seconds)", [0, 10]),
        (pd.period_range("1250", periods=201, freq="Y"), "year", [1250, 1450]),
    ],
)
def test_durations_and_distant_periods_are_drawn_in_a_named_unit(index, xlabel, ends):
    series = short_series(index)
    fitted = RiccatiAR1Estimator(noise="white").fit(series)
    fan = ForecastDisplay.from_estimator(fitted, series, steps=2, history=len(series))
    assert fan.ax_.get_xlabel() == xlabel
    assert_allclose(line(fan, "observed")[0, [0, -1]], ends, atol=0.01)
    assert_allclose(line(fan, "forecast")[0, 0], ends[1] + np.ptp(ends) / 200, atol=0.01)


@pytest.mark.parametrize(("freq", "unit"), [("5min", "rows of 5 minutes"), ("MS", "months")])
def test_rolling_half_lives_name_their_unit(freq, unit):
    series = short_series(pd.date_range("1950", periods=400, freq=freq))
    display = RollingDisplay.from_estimator(RiccatiAR1Estimator(noise="white"), series, 300, 100)
    assert display.ax_.get_ylabel() == f"longest half-life ({unit})"


def test_one_column_needs_no_list_and_none_is_refused():
    assert AutocovarianceDisplay.from_estimator(FITTED, columns=1).labels == ["_hidden"]
    with pytest.raises(ValueError, match="columns is empty"):
        DriftDisplay.from_estimator(FITTED, X, columns=[])
