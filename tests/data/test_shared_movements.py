"""Series that move together, with gaps; and recordings that share their shocks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import SkcareWarning
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, quiet

pytestmark = quiet
ROWS = 3000
PHI = 0.5**0.1


def basket(n, seed=0):
    """Walks, and their sum plus a faint spread with a half-life of 10."""
    rng = np.random.default_rng(seed)
    walks = rng.normal(size=(ROWS, n - 1)).cumsum(axis=0)
    spread = lfilter([1], [1, -PHI], 0.2 * rng.normal(size=ROWS))
    return np.column_stack([walks, walks.sum(axis=1) + spread])


def with_gaps(X, kind):
    X, chance = X.copy(), np.random.default_rng(1).random(X.shape)
    if kind == "scattered":
        X[chance < 0.05] = np.nan
    else:
        X[: ROWS // 2, -1] = np.nan
    return X


def general(cls=RiccatiAR1Estimator):
    return cls(noise="white", structure="general")


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
@pytest.mark.parametrize("kind", ["scattered", "late"])
@pytest.mark.parametrize("n", [2, 4])
def test_gaps_leave_a_spread_the_half_life_that_its_own_rows_show(cls, kind, n):
    X = with_gaps(basket(n), kind)
    spread = X[:, -1] - X[:, :-1].sum(axis=1)
    fitted = general(cls).fit(X)
    relative_error = np.sqrt(2 / (1 - PHI) / np.isfinite(np.diff(spread)).sum())
    assert abs(np.log(fitted.half_lives_[-1] / 10)) < 3 * relative_error
    assert abs(fitted.mean_[-1] - fitted.mean_[:-1].sum() - np.nanmean(spread)) < 0.1 * np.nanstd(spread)


def test_chunks_and_a_stored_fit_keep_the_complete_rows():
    X = with_gaps(basket(2), "scattered")
    X[:700] = basket(2)[:700]
    stream = general()
    for chunk in np.array_split(X, 5):
        stream = pickle.loads(pickle.dumps(stream.partial_fit(chunk)))
    assert_allclose(stream.phi_, general().fit(X).phi_, atol=1e-7)


def test_unrelated_series_keep_all_their_rows():
    X = with_gaps(simulate_ar1(ROWS, 0.7 * np.eye(2), random_state=0), "scattered")
    assert_allclose(general().fit(X).autocovariance_[0, 0, 0], np.nanvar(X[:, 0]))


def panel(loadings, seed, rows=150):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(rows + 50, 1)) * loadings + rng.normal(size=(rows + 50, len(loadings)))
    wide = pd.DataFrame(lfilter([1], [1, -0.6], shocks, axis=0)[50:]).rename_axis(index="time", columns="id")
    return wide.unstack().to_frame("x")


@pytest.mark.parametrize("loadings", [np.zeros(20), np.ones(20), (-1.0) ** np.arange(20)], ids=["none", "all", "mixed"])
@pytest.mark.parametrize("method", ["auto", "asymptotic", "bootstrap"])
@pytest.mark.slow
def test_the_standard_error_counts_the_independent_recordings(loadings, method):
    X = panel(loadings, 0, rows=1000)
    correlation = loadings[0] ** 2 / (1 + loadings[0] ** 2)
    fitted = RiccatiAR1Estimator(noise="white", structure="general").fit(X)
    expected = np.sqrt((1 - 0.6**2) / len(X) * (1 + 19 * correlation**2))
    found = fitted.inference(X, method=method, n_resamples=40, random_state=0).stderr.item()
    assert abs(np.log(found / expected)) < 3 / np.sqrt(2 * 19)  # the fewest degrees of freedom of any method


def test_recordings_are_set_side_by_side_by_their_labels():
    X = panel(np.ones(20), 0)
    staggered = X[X.index.get_level_values("time") >= 2 * X.index.get_level_values("id")]
    assert "share their shocks" in RiccatiAR1Estimator(noise="white").fit(staggered).inference().summary()


def test_a_shared_trend_is_no_surer_than_that_of_the_average_series():
    X = panel(np.ones(20), 0, rows=400)
    found = RiccatiAR1Estimator(noise="white", trend=1).fit(X).inference().coef.stderr.item()
    expected = np.sqrt((1 + 1 / 20) * 12 / 400**3) / (1 - 0.6)
    assert abs(np.log(found / expected)) < 3 * np.sqrt(2 / 400 / (1 - 0.6) / 2)


@pytest.mark.parametrize("rows", [100, 1500])
def test_gaps_do_not_set_a_spread_apart_from_each_recordings_own_mean(rows):
    rng = np.random.default_rng(0)
    common = lfilter([1], [1, -0.95], 10 * rng.normal(size=ROWS))
    spread = lfilter([1], [1, -PHI], 0.03 * rng.normal(size=ROWS))
    X = np.column_stack([common + spread, common - spread])
    whole, holed = (
        general().set_params(group_means=True).fit(np.split(each, ROWS // rows))
        for each in (X, with_gaps(X, "scattered"))
    )
    assert_allclose(np.sort(holed.half_lives_), np.sort(whole.half_lives_), rtol=0.2)
    assert_allclose(np.diff(holed.group_means_), np.diff(whole.group_means_), atol=spread.std() / 2)


@pytest.mark.filterwarnings("error:.*false offset")
def test_a_false_offset_that_cannot_be_taken_off_long_recordings_is_named():
    common, spread = simulate_ar1(2 * ROWS, 0.7 * np.eye(2), random_state=0).T
    estimator = general().set_params(group_means=True)

    def recordings(size):
        return np.split(with_gaps(np.column_stack([common + size * spread, common - size * spread]), "scattered"), 2)

    estimator.fit(recordings(0.1))
    with pytest.warns(SkcareWarning, match="false offset"):
        estimator.fit(recordings(0.001))
    blanked = [np.where(np.isnan(each).any(axis=1, keepdims=True), np.nan, each) for each in recordings(0.001)]
    assert_allclose(np.linalg.eigvals(estimator.fit(blanked).phi_).real, 0.7, atol=0.04)


def test_the_bootstrap_gives_a_spread_no_false_offset_either():
    common, spread = simulate_ar1(ROWS, np.diag([0.98, PHI]), random_state=0).T
    X = with_gaps(np.column_stack([300 * common + spread, 300 * common - spread]), "scattered")
    fitted = general().set_params(group_means=True).fit(np.split(X, 30))
    low, high = fitted.inference(method="bootstrap", n_resamples=20, random_state=0).half_lives.conf_int()
    assert low[1] < fitted.half_lives_[1] < high[1]


def test_a_new_recording_gets_no_false_offset():
    common, spread = simulate_ar1(ROWS, np.diag([0.98, PHI]), random_state=0).T
    X = np.column_stack([300 * common + spread, 300 * common - spread])
    holed = np.split(with_gaps(X, "scattered"), 30)
    fitted = general().set_params(group_means=True).fit(holed[:20])
    errors = np.concatenate(holed[20:]) - np.concatenate(fitted.predict(holed[20:]))
    assert np.nanstd(errors @ [0.5, -0.5]) < 2  # the spread's shocks have a size of 1, and the spread itself of 2.8
