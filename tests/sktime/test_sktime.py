import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.base import load
from sktime.benchmarking.forecasting import ForecastingBenchmark
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster, RiccatiLangevinForecaster
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, PHI, both_estimators, quiet

pytestmark = quiet
both_forecasters = pytest.mark.parametrize("cls", [RiccatiAR1Forecaster, RiccatiLangevinForecaster])
Y = pd.DataFrame(
    simulate_ar1(900, PHI, NOISES["ma"], random_state=0), pd.period_range("1950-01", periods=900, freq="M"), ["a", "b"]
)
FOLDS = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=600, step_length=50)


@pytest.mark.slow
def test_importing_skcare_leaves_sktime_alone():
    code = "import sys, skcare, skcare.simulate; sys.exit('sktime' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@both_estimators
def test_the_forecaster_is_its_estimator(cls):
    estimator = cls(t=9, noise=FractionalNoise())
    forecaster = estimator.to_forecaster().set_params(noise__hurst=0.6).fit(Y)
    assert estimator.noise.hurst is None
    estimator.set_params(noise__hurst=0.6).fit(Y)
    assert_frame_equal(forecaster.predict([1, 7]), estimator.predict(fh=[1, 7]))
    assert_allclose(forecaster.get_fitted_params()["phi"], estimator.phi_)
    band = forecaster.predict_interval([1, 7], coverage=0.8)
    for side, expected in zip(["lower", "upper"], estimator.predict_interval(fh=[1, 7], coverage=0.8), strict=True):
        assert_allclose(band.xs(side, axis=1, level=2), expected)
    assert_allclose(forecaster.predict_proba([1, 7]).quantile([0.1]), forecaster.predict_quantiles([1, 7], alpha=0.1))


def test_in_sample_gapped_and_absolute_horizons():
    forecaster = RiccatiAR1Forecaster().fit(Y[:800])
    relative = forecaster.predict([-800, -799, -100, 0, 1, 9])
    assert relative.iloc[0].isna().all()
    assert_allclose(relative.iloc[1:4], forecaster.estimator_.predict(Y).iloc[[0, 699, 799]])
    assert_allclose(relative.iloc[4:], forecaster.estimator_.predict(fh=[1, 9]))
    assert_frame_equal(forecaster.predict(ForecastingHorizon(relative.index, is_relative=False)), relative)


def test_residuals_are_one_step_errors():
    forecaster = RiccatiAR1Forecaster().fit(Y, fh=[2])
    assert_frame_equal(forecaster.predict_residuals(), Y - RiccatiAR1Estimator().fit(Y).predict(Y))
    assert len(forecaster.predict()) == 1


def test_the_covariance_across_steps_of_a_white_ar1():
    forecaster = RiccatiAR1Forecaster(noise="white", combine=False).fit(
        pd.Series(simulate_ar1(2000, 0.6, random_state=0)[:, 0])
    )
    phi, variance = forecaster.estimator_.phi_.item(), forecaster.estimator_.noise_.cov.item()
    expected = variance * np.array([[1, 0, 0], [0, 1, phi], [0, phi, 1 + phi**2]])
    assert_allclose(forecaster.predict_var([0, 1, 2], cov=True), expected, atol=1e-10)


@both_forecasters
def test_update_with_refitting_equals_a_fit_to_everything(cls):
    forecaster = cls().fit(Y[:600]).update(Y[600:700], update_params=False).update(Y[650:701]).update(Y[701:])
    assert_frame_equal(forecaster.predict([-250, 1, 5]), cls().fit(Y).predict([-250, 1, 5]), atol=1e-7)


def test_update_without_refitting_moves_only_the_origin():
    forecaster = RiccatiAR1Forecaster().fit(Y[:600]).update(Y[600:], update_params=False)
    assert_frame_equal(forecaster.predict([1, 5]), RiccatiAR1Estimator().fit(Y[:600]).predict(Y, fh=[1, 5]))


def test_arrays_are_appended():
    forecaster = RiccatiAR1Forecaster().fit(Y[:600].to_numpy()).update(Y[600:].to_numpy())
    assert_allclose(forecaster.predict([1, 5]), RiccatiAR1Forecaster().fit(Y).predict([1, 5]), atol=1e-7)


def test_revised_rows_replace_the_old_ones():
    revised = Y.copy()
    revised.iloc[590:600] += 1
    forecaster = RiccatiAR1Forecaster().fit(Y[:600]).update(revised[590:])
    assert_frame_equal(forecaster.predict([1]), RiccatiAR1Forecaster().fit(revised).predict([1]), atol=1e-7)


def test_a_failed_call_loses_nothing():
    forecaster = RiccatiAR1Forecaster().fit(Y[:600])
    before = forecaster.predict([1, 2])
    with pytest.raises(ValueError, match="rows"):
        forecaster.fit(Y[:2])
    with pytest.raises(ValueError, match="inf"):
        forecaster.update(Y[600:610] * np.inf)
    with pytest.raises(ValueError, match="columns must be"):
        forecaster.update(Y[600:610].rename(columns={"a": "c"}))
    assert_frame_equal(forecaster.predict([1, 2]), before)


def test_a_panel_update_that_failed_on_one_series_advances_none():
    forecaster = RiccatiAR1Forecaster().fit(pd.concat([Y[:600], -Y[:600]], keys=["x", "y"]))
    before = forecaster.predict([1, 2])
    with pytest.raises(ValueError, match="inf"):
        forecaster.update(pd.concat([Y[600:610], Y[600:610] * np.inf], keys=["x", "y"]))
    assert_frame_equal(forecaster.predict([1, 2]), before)


@pytest.mark.slow
@both_forecasters
@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_evaluate(cls, strategy):
    ours, mean = (
        evaluate(forecaster, FOLDS, Y, strategy=strategy, scoring=MeanSquaredError(), error_score="raise")
        for forecaster in (cls(), NaiveForecaster("mean"))
    )
    assert ours["test_MeanSquaredError"].mean() < mean["test_MeanSquaredError"].mean()


@pytest.mark.slow
@both_forecasters
def test_grid_search_on_joblib(cls):
    grid, backend = {"t": [4, 12], "delta": [1, 2]}, {"backend": "loky", "backend_params": {"n_jobs": 2}}
    search = ForecastingGridSearchCV(cls(noise="fractional"), FOLDS, grid, MeanSquaredError(), error_score="raise")
    y = pd.DataFrame(simulate_ar1(900, PHI, NOISES["rough"], random_state=0))
    search.set_params(**backend).fit(y)
    assert search.cv_results_["mean_test_MeanSquaredError"].nunique() == 4
    assert_frame_equal(search.predict([1]), cls(noise="fractional", **search.best_params_).fit(y).predict([1]))


@both_forecasters
def test_transformed_target(cls):
    pipeline = TransformedTargetForecaster([LogTransformer(), cls()]).fit(np.exp(Y))
    assert_allclose(pipeline.predict([1, 4]), np.exp(cls().fit(Y).predict([1, 4])), rtol=1e-6)


@pytest.mark.slow
def test_benchmark(tmp_path):
    benchmark = ForecastingBenchmark()
    for forecaster in (RiccatiAR1Forecaster(), RiccatiLangevinForecaster(), NaiveForecaster("mean")):
        benchmark.add_estimator(forecaster)
    benchmark.add_task(lambda: Y, FOLDS, [MeanSquaredError()], task_id="simulated")
    errors = benchmark.run(str(tmp_path / "results.csv")).set_index("model_id")["MeanSquaredError_mean"]
    assert errors.notna().sum() == 3
    assert errors.idxmax() == "NaiveForecaster"


@pytest.mark.slow
@both_forecasters
@pytest.mark.parametrize("keys", [["x", "y"], [("north", "x"), ("south", "y")]])
def test_panels_and_hierarchies_get_a_fit_per_series(cls, keys):
    parts = [Y, 3 - 2 * Y[["b", "a"]].set_axis(["a", "b"], axis=1)]
    forecaster = cls().fit(pd.concat([part[:800] for part in parts], keys=keys))
    forecast = forecaster.update(pd.concat([part[800:] for part in parts], keys=keys)).predict([1, 3])
    for key, part in zip(keys, parts, strict=True):
        assert_allclose(forecast.loc[key], cls().fit(part).predict([1, 3]), atol=1e-6)


@both_forecasters
def test_save_and_load(cls, tmp_path):
    forecaster = cls().fit(Y[:800])
    forecaster.save(tmp_path / "model").close()
    loaded = load(tmp_path / "model.zip")
    assert_frame_equal(loaded.predict_interval([-3, 2]), forecaster.predict_interval([-3, 2]))
    assert_frame_equal(loaded.update(Y[800:]).predict([1]), forecaster.update(Y[800:]).predict([1]))


@pytest.mark.parametrize("estimator", [RiccatiAR1Estimator(), RiccatiLangevinEstimator(delta=3)])
def test_the_extractor_carries_on_from_the_rows_it_has_seen(estimator):
    extractor = NoiseExtractor(estimator).fit(Y[:800])
    later = extractor.transform(Y[800:])
    assert_frame_equal(later, estimator.fit(Y[:800]).transform(Y)[800:])
    assert_frame_equal(extractor.inverse_transform(later), Y[800:])


def test_a_forecast_of_the_noise_becomes_a_forecast_of_the_series():
    pipeline = (NoiseExtractor() * NaiveForecaster("mean")).fit(Y)
    fitted = RiccatiAR1Estimator().fit(Y)
    state, shock, expected = Y.to_numpy()[-1] - fitted.mean_, fitted.transform(Y).mean().to_numpy(), []
    for _ in range(3):
        state = fitted.phi_ @ state + shock
        expected.append(fitted.mean_ + state)
    assert_allclose(pipeline.predict([1, 2, 3]), expected)
    assert_allclose(pipeline.predict([1, 3]), expected[::2])
    with pytest.raises(ValueError, match="every increment"):
        TransformedTargetForecaster([NoiseExtractor(), NaiveForecaster("mean")]).fit(Y).predict([1, 3])
