"""The scorer of the drift."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.metrics import drift_score
from skcare.noise import RedNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import assert_allclose


def white(**params):
    return RiccatiAR1Estimator(noise="white", **params)


def fitted_to(phi, **params):
    return white(**params).fit(simulate_ar1(20_000, phi, random_state=1))


@pytest.mark.parametrize("error", [0, 5])
def test_it_is_the_excess_error_over_twice_the_persistence(error):
    x = simulate_ar1(1_000_000, 0.9, random_state=0) + error * np.random.default_rng(1).normal(size=(1_000_000, 1))
    fitted = fitted_to(0.8)
    span = 13  # twice the half-life
    assert_allclose(drift_score(fitted, x), -((0.9**span - fitted.phi_.item() ** span) ** 2), rtol=0.2)


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
@pytest.mark.slow
def test_a_search_on_workers_sees_past_a_wrong_noise(cls):
    X = simulate_ar1(8000, 0.95, RedNoise(timescale=2), random_state=3)
    search = GridSearchCV(
        cls(noise="white", t=40), {"delta": [1, 8]}, scoring=drift_score, cv=TimeSeriesSplit(3), n_jobs=2
    )
    assert search.fit(X).best_params_ == {"delta": 8}
    assert drift_score(search, X) == drift_score(search.best_estimator_, X)


def test_no_unit_matters_and_a_small_spread_counts():
    mix = np.array([[1, 0.01], [1, -0.01]])

    def prices(spread, seed):
        return simulate_ar1(10_000, np.diag([0.98, spread]), random_state=seed) @ mix.T

    held_out = prices(0.7, 0)
    right, wrong = (white(structure="general").fit(prices(phi, 1)) for phi in (0.7, 0.9))
    assert drift_score(wrong, held_out) < 5 * drift_score(right, held_out)
    units = [1000, 0.01]
    rescaled = make_pipeline(StandardScaler(), white(structure="general")).fit(prices(0.9, 1) * units)
    assert_allclose(drift_score(rescaled, held_out * units), drift_score(wrong, held_out), rtol=0.02)


def test_gaps_and_short_recordings_with_own_means_favour_the_truth():
    rng = np.random.default_rng(0)
    x = simulate_ar1(24_000, 0.8, random_state=0)
    x[rng.random(len(x)) < 0.1] = np.nan
    people = [own + 5 * rng.normal() for own in np.split(x, 800)]
    scores = [drift_score(fitted_to(phi, group_means=True), people) for phi in (0.7, 0.8, 0.87)]
    assert np.argmax(scores) == 1


def test_uneven_times_favour_the_truth():
    times = np.cumsum(np.random.default_rng(0).exponential(1, 3000))

    def series(rate, seed):
        fitted = RiccatiLangevinEstimator(noise="white").fit(simulate_langevin(50_000, rate, random_state=seed))
        return pd.DataFrame(np.asarray(fitted.sample(times, seed)), times)

    candidates = [RiccatiLangevinEstimator(dt="index", noise="white").fit(series(rate, 1)) for rate in (0.1, 0.2, 0.4)]
    folds = [series(0.2, seed) for seed in range(2, 8)]
    assert np.argmax([sum(drift_score(each, fold) for fold in folds) for each in candidates]) == 1


def test_a_search_routes_groups_and_regressors_to_it():
    rng = np.random.default_rng(0)
    groups, exog = np.arange(10).repeat(300), rng.normal(size=(3000, 1))
    X = simulate_ar1(3000, 0.8, random_state=1) + 10 * exog + groups[:, None]
    search = GridSearchCV(
        white(group_means=True), {"t": [4]}, scoring=drift_score, cv=GroupKFold(2), error_score="raise"
    )
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, groups=groups, exog=exog).best_score_ > -0.02


@pytest.mark.parametrize(("rows", "message"), [(np.ones((50, 1)), "constant"), (np.arange(4.0)[:, None], "8 values")])
def test_rows_that_cannot_judge_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        drift_score(fitted_to(0.5), rows)


def test_it_sees_the_sign_and_judges_every_structure_alike():
    x = simulate_ar1(20_000, 0.8, random_state=0)
    assert drift_score(fitted_to(-0.8), x) < drift_score(fitted_to(0.7), x)
    X = simulate_ar1(5000, [[0.9, 0], [0.4, 0.5]], random_state=0)
    diagonal, masked = (white(structure=each).fit(X) for each in ("diagonal", np.eye(2, dtype=bool)))
    assert drift_score(white(structure="general").fit(X), X) > 0.1 * drift_score(diagonal, X)
    assert_allclose(drift_score(diagonal, X), drift_score(masked, X), rtol=0.2)


def test_rows_with_no_neighbours_are_refused():
    x = simulate_ar1(400, 0.8, random_state=0)
    x[::2] = np.nan
    with pytest.raises(ValueError, match="rows apart"):
        drift_score(fitted_to(0.5), x)


def test_by_the_index_the_held_out_rows_may_be_sparser_than_the_fitted_ones():
    def timed(phi, seed):
        return pd.DataFrame(simulate_ar1(16_000, phi, random_state=seed), np.arange(16_000.0))

    candidates = [RiccatiLangevinEstimator(dt="index", noise="white").fit(timed(phi, 1)) for phi in (0.9, 0.95, 0.975)]
    assert np.argmax([drift_score(each, timed(0.95, 0).iloc[::4]) for each in candidates]) == 1


def test_it_finds_the_estimator_in_a_pipeline_within_a_pipeline():
    x = simulate_ar1(500, 0.8, random_state=0)
    inner = make_pipeline(StandardScaler(), white())
    outer = make_pipeline(inner, StandardScaler()).fit(x)
    assert drift_score(outer, x) == drift_score(inner, x)


def test_the_steps_before_the_estimator_get_what_they_ask_for():
    exog = np.random.default_rng(1).normal(size=(500, 1))
    x = simulate_ar1(500, 0.8, random_state=0) + exog
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), white(), white()).fit(x, exog=exog)
        increments = pipeline[:2].transform(x, exog=exog)
        assert drift_score(pipeline, x, exog=exog) == drift_score(pipeline[2], increments, exog=exog)
