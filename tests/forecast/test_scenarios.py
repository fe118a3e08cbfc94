"""Paths from today, observed shocks, and the forecast of the model alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

PHI = np.array([[0.9, 0.05], [0.0, 0.6]])
PATHS = 4000
pytestmark = pytest.mark.filterwarnings("ignore::skcare.exceptions.SkcareWarning")


def white(**params):
    return RiccatiAR1Estimator(noise="white", **params)


def stormy(length, seed=0):
    """An AR(1) whose shocks are GARCH(1, 1) with heavy tails; and their standard deviations."""
    z = np.random.default_rng(seed).standard_t(5, length) / np.sqrt(5 / 3)
    x, sizes = np.zeros(length), np.ones(length)
    for row in range(1, length):
        sizes[row] = np.sqrt(0.01 + sizes[row - 1] ** 2 * (0.91 + 0.08 * z[row - 1] ** 2))
        x[row] = 0.9 * x[row - 1] + sizes[row] * z[row]
    return pd.Series(x), sizes


def assert_like_the_forecast(fitted, fh, X=None, **beside):
    paths = fitted.simulate(fh, X, PATHS, 0, **beside)
    lower, upper = map(np.asarray, fitted.predict_interval(X, fh, 0.6827, **beside))
    z = (paths - (lower + upper) / 2) / ((upper - lower) / 2)
    assert np.abs(z.mean(axis=0)).max() < 0.12
    assert np.abs(z.std(axis=0) - 1).max() < 0.1


def test_paths_have_the_joint_law_of_a_var_over_several_blocks():
    fitted = white(structure="general").fit(simulate_ar1(100_000, PHI, random_state=0))
    paths = fitted.simulate(302, [[5.0, -3.0]], PATHS, 0, combine=False)
    assert_allclose(paths[:, 2].mean(axis=0), np.linalg.matrix_power(PHI, 3) @ [5, -3], atol=0.12)
    shocks = (paths[:, 1:] - paths[:, :-1] @ PHI.T)[:, -3:].reshape(PATHS, -1)
    assert_allclose(np.cov(shocks.T), np.eye(6), atol=4.5 * np.sqrt(2 / PATHS))


def test_paths_agree_with_the_intervals_on_every_route():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(simulate_ar1(3000, PHI, FractionalNoise(hurst=0.3), measurement_error=0.3, random_state=0) + 10)
    gappy = X.copy()
    gappy.iloc[-2:, 0] = gappy.iloc[-1, 1] = np.nan
    assert_like_the_forecast(RiccatiAR1Estimator(structure="general").fit(X), [1, 2, 30], gappy)

    exog = pd.Series(rng.normal(size=3010), name="u")
    moving = X.add(3 * exog[:3000] + np.arange(3000) / 50, axis=0)
    assert_like_the_forecast(white(trend=1).fit(moving, exog=exog), 10, exog=exog)

    groups = np.arange(3000) // 1000
    assert_like_the_forecast(white(group_means=True).fit(X.add(9 * groups, axis=0), groups=groups), 3)

    uneven = X.iloc[rng.random(3000) < 0.5, :1]
    fitted = RiccatiLangevinEstimator(dt="index", noise="white").fit(uneven, errors=0.2 + 0 * uneven)
    assert_like_the_forecast(fitted, [0.5, 1.7, 9.0])


def test_a_short_fit_spreads_its_paths_by_the_error_of_its_parameters():
    fitted = white().fit(simulate_ar1(80, 0.9, random_state=1))
    lower, upper = fitted.predict_interval([[8.0]], [20], 0.6827, combine=False)
    assert fitted.simulate([20], [[8.0]], PATHS, 0, combine=False).std() > 1.2 * (upper - lower).item() / 2


def test_a_seed_repeats_and_too_much_is_refused():
    fitted = white().fit(simulate_ar1(300, 0.5, random_state=0))
    assert_allclose(fitted.simulate(3, n_paths=5, random_state=1), fitted.simulate(3, n_paths=5, random_state=1))
    with pytest.raises((ValueError, MemoryError), match="fewer paths"):
        fitted.simulate(1000, n_paths=10**9)
    with pytest.raises(ValueError, match="shocks"):
        fitted.simulate(3, shocks="student")
    with pytest.raises(ValueError, match="needs 100"):
        white().fit(simulate_ar1(50, 0.5, random_state=0)).simulate(3, shocks="observed")


def test_observed_shocks_cover_in_calm_and_wild_spells_and_never_look_ahead():
    y, sizes = stormy(8000)
    fitted = white().fit(y[:2000])
    lower, upper = fitted.predict_interval(y, coverage=0.9, shocks="observed")
    is_inside = ((lower < y) & (y < upper))[2000:]
    for spell in (sizes[2000:] < np.quantile(sizes, 0.25), sizes[2000:] > np.quantile(sizes, 0.75)):
        assert abs(is_inside[spell].mean() - 0.9) < 0.05
    changed = y.where(y.index < 5000, 100.0)
    assert_allclose(fitted.predict_interval(changed, coverage=0.9, shocks="observed")[1][:5001], upper[:5001])

    wildest = 2000 + sizes[2000:].argmax()
    bounds = np.ravel(fitted.predict_interval(y[:wildest], 1, 0.9, shocks="observed"))
    assert_allclose(bounds, [lower[wildest], upper[wildest]], atol=0.05 * (upper - lower)[wildest])


def test_observed_paths_have_heavy_tails_and_keep_a_narrow_spread():
    walk, spread = stormy(3000)[0], 0.01 * simulate_ar1(3000, 0.5, random_state=1)[:, 0]
    fitted = white(structure="general").fit(np.column_stack([walk, walk + spread]))
    paths = fitted.simulate([300], None, PATHS, 0, shocks="observed", combine=False)[:, 0]
    assert stats.kurtosis(paths[:, 0]) > 1
    assert_allclose(np.std(paths[:, 1] - paths[:, 0]), spread.std(), rtol=0.15)


def test_without_the_combination_the_forecast_is_vasiceks():
    y = simulate_ar1(40, 0.95, random_state=0)
    fitted = white().fit(y)
    phi, mean = fitted.phi_.item(), fitted.mean_.item()
    expected = mean + phi ** np.arange(1, 6)[:, None] * (y[-1] - mean)
    assert_allclose(fitted.predict(fh=5, combine=False), expected, atol=1e-8)
    assert np.abs(fitted.predict(fh=5) - expected).max() > 0.03
    assert_allclose(fitted.predict(y, combine=False)[1:], mean + phi * (y[:-1] - mean), atol=1e-8)
    forecaster = RiccatiAR1Forecaster(noise="white", combine=False).fit(pd.DataFrame(y))
    assert_allclose(forecaster.predict(range(1, 6)), expected, atol=1e-8)


def test_the_forecaster_agrees_with_the_estimator():
    y = stormy(1000)[0].set_axis(pd.bdate_range("2020", periods=1000))
    fitted, forecaster = white().fit(y), RiccatiAR1Forecaster(noise="white", shocks="observed").fit(y)
    assert_allclose(forecaster.simulate(5, n_paths=50, random_state=0), fitted.simulate(5, y, 50, 0, shocks="observed"))
    bounds = forecaster.predict_interval([0, 1, 4], coverage=0.9)
    assert_allclose(bounds[1:], np.column_stack(fitted.predict_interval(y, [1, 4], shocks="observed")))
    assert_allclose(bounds[:1], np.column_stack(fitted.predict_interval(y, shocks="observed"))[-1:], atol=1e-6)


@pytest.mark.parametrize("pool", [False, True])
def test_a_panels_paths_have_the_rows_of_its_forecast(pool):
    panel = pd.concat({k: pd.DataFrame(simulate_ar1(300, 0.5, random_state=k) + 50 * k) for k in range(2)})
    forecaster = RiccatiAR1Forecaster(noise="white", group_means=True, pool=pool).fit(panel)
    assert_allclose(forecaster.simulate([1, 3], random_state=0).mean(axis=0), forecaster.predict([1, 3]), atol=0.2)


def width(fitted, *args, **beside):
    lower, upper = fitted.predict_interval(*args, shocks="observed", **beside)
    return np.ravel(upper - lower)


def test_observed_shocks_count_a_values_own_error_once():
    y = simulate_ar1(1500, 0.8, measurement_error=2, random_state=0)
    fitted = white().fit(y, errors=2 + 0 * y)
    lower, upper = fitted.predict_interval(y, shocks="observed")
    assert abs(np.mean((lower < y) & (y < upper)) - 0.9) < 0.02


def test_a_past_crash_does_not_narrow_the_far_intervals_and_a_storm_passes_in_a_gap():
    shocks = np.random.default_rng(0).normal(size=(1500, 1))
    shocks[700] = 30
    shocks[-20:] *= 5
    y = signal.lfilter([1], [1, -0.8], shocks, axis=0)
    fitted = white().fit(y)
    far = width(fitted, y, [501], combine=False)
    assert far > 0.95 * 3.29 / np.sqrt(1 - 0.8**2)
    assert_allclose(width(fitted, np.vstack([y, np.full((500, 1), np.nan)]), [1], combine=False), far, rtol=0.35)
    assert width(fitted, y, [1], 0.999999) > 1.3 * width(fitted, y, [1], 0.998)


def tight_pair(seed):
    """Two prices, whose spread `X @ [1, -0.5]` has shocks of 0.02 and keeps 0.85 of itself at each row."""
    shocks = np.random.default_rng(seed).normal(size=(2, 800))
    walk = signal.lfilter([1], [1, -0.4], shocks[0]).cumsum()
    spread = signal.lfilter([0.02], [1, -0.85], shocks[1])
    return np.column_stack([walk / 2 + spread, walk])


def test_observed_paths_from_no_value_have_the_stationary_spread():
    fitted = white().fit(simulate_ar1(2000, 0.8, random_state=0))
    paths = fitted.simulate(1, np.full((3, 1), np.nan), 1000, 0, shocks="observed")
    assert_allclose(paths.std(), 1 / 0.6, rtol=0.1)


def test_a_wild_spell_fades_over_a_gap():
    X = simulate_ar1(1000, 0.5, random_state=0)
    fitted = white().fit(X)
    later = np.vstack([6 * X[:100], np.full((600, 1), np.nan), X[:2]])
    lower, upper = fitted.predict_interval(later, shocks="observed")
    assert_allclose((upper - lower)[-1], [3.29], rtol=0.15)


def test_a_variance_that_would_ignore_the_observed_shocks_is_refused():
    y = pd.Series(simulate_ar1(300, 0.5, random_state=0)[:, 0])
    forecaster = RiccatiAR1Forecaster(noise="white", shocks="observed").fit(y)
    for call in (forecaster.predict_var, forecaster.predict_proba):
        with pytest.raises(ValueError, match="predict_quantiles"):
            call([1])


def test_swapped_arguments_are_named():
    X = simulate_ar1(300, 0.5, random_state=0)
    with pytest.raises(ValueError, match="order of the arguments"):
        RiccatiAR1Estimator(noise="white").fit(X).simulate(X, 5)
