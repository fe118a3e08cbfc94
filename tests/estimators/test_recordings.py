"""Several recordings of one process."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import linalg
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._base.recordings import Recordings
from skcare._data.sample_mean import SampleMean
from skcare._data.statistics import SufficientStatistics
from skcare._noise.model import NoiseModel
from skcare._process.process import Process
from skcare.autocovariance import ar1_autocovariance
from skcare.diagnostics import noise_test
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import FractionalNoise, RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import PHI, SPIRAL, assert_allclose, assert_mean_is, at_lag, both_estimators, quiet, warnings_of


def trials(seed, count, rows, phi=PHI, noise="white", spread=0.0):
    """Drawn from the joint covariance of a recording's rows."""
    rng, gamma, n = np.random.default_rng(seed), ar1_autocovariance(phi, noise, rows), len(phi)
    root = linalg.cholesky(np.block([[at_lag(gamma, i - j) for j in range(rows)] for i in range(rows)]))
    return (rng.normal(size=(count, rows * n)) @ root).reshape(count, rows, n) + spread * rng.normal(size=(count, 1, n))


def as_panel(X):
    index = pd.MultiIndex.from_product(
        [[f"s{k}" for k in range(len(X))], pd.period_range("2000-01", periods=X.shape[1], freq="M")],
        names=["id", "month"],
    )
    return pd.DataFrame(np.vstack(X), index, ["a", "b"])


X = trials(0, 24, 40)
PANEL = as_panel(X)


@quiet
def test_no_lag_crosses_from_one_recording_to_the_next():
    rng = np.random.default_rng(0)
    ragged = [
        np.where(rng.random((k, 2)) < 0.05 * (k % 2), np.nan, x[:k])
        for x, k in zip(X, range(2, 50, 2), strict=True)
        if k <= 40
    ]
    apart = np.vstack([np.vstack([x, np.full((60, 2), np.nan)]) for x in ragged])
    ours = RiccatiAR1Estimator(noise="white").fit(ragged).autocovariance_
    assert_allclose(ours[:8], RiccatiAR1Estimator(noise="white", t=7).fit(apart).autocovariance_[:8], atol=1e-10)


@both_estimators
@pytest.mark.parametrize("group_means", [False, True])
def test_every_spelling_and_every_cut_gives_one_fit(cls, group_means):
    def new():
        return cls(noise="white", group_means=group_means)

    expected, shuffled = new().fit(list(X)), PANEL.sort_index(level="month")
    fits = [
        new().fit(PANEL),
        new().fit(shuffled.to_numpy(), groups=shuffled.index.get_level_values("id")),
        new().partial_fit(list(X[:10])).partial_fit(list(X[10:])),
        pickle.loads(pickle.dumps(new().partial_fit(shuffled[:500]))).partial_fit(shuffled[500:]),
    ]
    for fitted in fits:
        assert_allclose(fitted.phi_, expected.phi_, atol=1e-6)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("rows", "group_means"), [(2, False), (5, True), (12, True)])
def test_short_recordings_give_an_unbiased_drift(rows, group_means):
    estimator = RiccatiAR1Estimator(noise="white", structure="general", group_means=group_means)
    paths = (list(trials(seed, 600, rows, SPIRAL, spread=5 * group_means)) for seed in range(25))
    assert_mean_is([estimator.fit(each).phi_ for each in paths], SPIRAL)


@quiet
@pytest.mark.slow
def test_intervals_cover_with_own_means():
    def hit(seed):
        each = list(trials(seed, 20, 25, [[0.8]], spread=3))
        lower, upper = RiccatiAR1Estimator(noise="white", group_means=True).fit(each).inference(each).conf_int(0.3)
        return lower.item() < 0.2 < upper.item()

    assert 0.7 - 3 * np.sqrt(0.21 / 30) < np.mean([hit(seed) for seed in range(30)]) < 1


@pytest.mark.parametrize("group_means", [False, True])
def test_methods_work_per_recording_in_the_layout_that_went_in(group_means):
    fitted = RiccatiAR1Estimator(noise=FractionalNoise(0.4), group_means=group_means).fit(PANEL)
    alone, new = PANEL.loc["s3"], PANEL.rename(index={"s3": "new"})
    assert_allclose(fitted.transform(PANEL).loc["s3"], fitted.transform(alone), atol=1e-10)
    assert_allclose(fitted.predict(new).loc["new"], fitted.predict(alone), atol=1e-10)
    pd.testing.assert_frame_equal(fitted.predict(fh=[1, 4]).loc["s3"], fitted.predict(alone, fh=[1, 4]))
    pd.testing.assert_frame_equal(fitted.inverse_transform(fitted.transform(PANEL)), PANEL)
    assert_allclose(fitted.score(PANEL), np.mean([fitted.score(PANEL.loc[key]) for key in fitted.groups_]))


def test_levels_are_kept_out_of_the_drift_or_warned_of():
    apart = list(X + 6 * np.random.default_rng(0).normal(size=(len(X), 1, 2)))
    own = RiccatiAR1Estimator(noise="white", group_means=True)
    assert_allclose(own.fit(list(X)).phi_, own.fit(apart).phi_, atol=1e-6)
    assert_allclose(own.group_means_, np.mean(apart, axis=1))
    assert_allclose(RiccatiAR1Estimator(noise="white").fit(apart).phi_, own.phi_)
    with pytest.warns(UserWarning, match="group_means=True"):
        own.set_params(group_means=False).fit(apart)


@quiet
def test_the_noise_test_tells_a_right_model_from_a_wrong_one():
    right, wrong = (list(trials(1, 150, 30, noise=noise)) for noise in ("white", RedNoise(1.0)))
    found = [noise_test(RiccatiAR1Estimator(noise="white").fit(each), each).pvalue for each in (right, wrong)]
    assert found[0] > 0.01 > 1e-6 > found[1]


def test_groups_are_routed_through_a_pipeline_and_a_search():
    values, groups = np.vstack(X), np.repeat(np.arange(24), 40)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), RiccatiLangevinEstimator(noise="white", structure="general"))
        grid = {"riccatilangevinestimator__t": [4, 8]}
        search = GridSearchCV(pipeline, grid, cv=GroupKFold(3), error_score="raise").fit(values, groups=groups)
    assert list(search.best_estimator_[-1].groups_) == list(range(24))


def test_a_pooled_forecaster_is_the_estimator_of_the_whole_panel():
    early = PANEL.index.get_level_values("month") < pd.Period("2002-07")
    forecaster = RiccatiAR1Forecaster(noise="white", group_means=True, pool=True).fit(PANEL[early])
    forecaster = pickle.loads(pickle.dumps(forecaster)).update(PANEL[~early])
    expected = RiccatiAR1Estimator(noise="white", group_means=True).fit(PANEL).predict(fh=[1, 3])
    pd.testing.assert_frame_equal(forecaster.predict([1, 3]).sort_index(), expected.sort_index(), atol=1e-5)


@pytest.mark.parametrize(
    ("data", "groups", "params", "message"),
    [
        (X[0], np.arange(39), {}, "39 labels"),
        (X[0], [None] + [1] * 39, {}, "label of row 0"),
        ([PANEL.loc["s0"], PANEL.loc["s1"][["b", "a"]]], None, {}, "Recording 1"),
        ([X[0], X[1, :, :1]], None, {}, "Recording 1"),
        (list(X[:, :5]), None, {"t": 8}, "longest recording has 5 rows"),
        (list(X[:, :2]), None, {"noise": "fractional"}, "longest recording has 2 rows"),
        ([X[0, :, 0], X[1, :30, 0]], None, {}, "column axis"),
        ({"a": X[0]}, None, {}, "is a dict"),
        (PANEL[::-1], None, {}, "newest first"),
    ],
)
def test_bad_recordings_are_refused(data, groups, params, message):
    with pytest.raises(ValueError, match=message):
        RiccatiAR1Estimator(**params).fit(data, groups=groups)


@pytest.mark.slow
def test_one_long_recording_does_not_outweigh_many_pairs():
    def fit(seed):
        mixed = [*trials(seed, 1000, 2, [[0.8]]), *trials(seed + 100, 1, 300, [[0.8]])]
        return RiccatiAR1Estimator(noise="white").fit(mixed).phi_.item()

    assert np.std([fit(seed) for seed in range(12)]) < 1.6 * np.sqrt((1 - 0.8**2) / 1300)


def test_time_may_be_the_first_level():
    swapped = pd.DataFrame(np.vstack(X), pd.MultiIndex.from_product([PANEL.index.levels[0], range(40)])).swaplevel()
    named = RiccatiAR1Estimator(noise="white").fit(swapped.rename_axis(["frame", "particle"]).sort_index())
    assert_allclose(named.phi_, RiccatiAR1Estimator(noise="white").fit(list(X)).phi_)
    assert "can be read two ways" in warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(swapped))[1][0]


def test_a_column_of_levels_leaves_the_others_alone():
    params = {"noise": "white", "group_means": True, "t": 10}
    ages = np.concatenate([X[..., :1], 0 * X[..., :1] + X[:, :1, 1:] + 40], axis=-1)
    fitted, messages = warnings_of(lambda: RiccatiAR1Estimator(**params).fit(list(ages)))
    alone = RiccatiAR1Estimator(**params).fit(list(X[..., :1]))
    assert "constant within each recording" in messages[0]
    assert abs(fitted.phi_[0, 0] - alone.phi_.item()) < 0.3 * alone.inference().stderr.item()


def test_what_a_call_cannot_know_of_the_recordings_is_said():
    fitted, values = RiccatiAR1Estimator(noise="white", group_means=True).fit(list(X)), np.vstack(X)
    hourly, daily = (pd.DataFrame(x, pd.date_range("2020", periods=40, freq=f)) for x, f in zip(X, "hD", strict=False))
    assert not warnings_of(lambda: fitted.inverse_transform(fitted.transform(list(X))))[1]
    for call, message in [
        (lambda: fitted.inverse_transform(fitted.transform(list(X[::-1]))), "levels are lost"),
        (lambda: fitted.inference(values), "Pass groups again"),
        (lambda: RiccatiAR1Estimator(noise="white").fit([hourly, daily]), "24 times as far apart"),
    ]:
        assert message in warnings_of(call)[1][0]
    with pytest.raises(ValueError, match="nothing to test"):
        noise_test(fitted, list(X[:, :3]))


def test_two_long_recordings_lose_little_to_their_own_means():
    halves = np.split(simulate_ar1(2000, [[0.5, 0.3], [0.0, 0.8]], random_state=0), 2)
    own, shared = (
        RiccatiAR1Estimator(structure="general", noise="white", group_means=each).fit(halves).inference(halves)
        for each in (True, False)
    )
    assert (abs(own.estimate - shared.estimate) < 0.5 * shared.stderr).all()
    assert_allclose(own.stderr, shared.stderr, rtol=4 / np.sqrt(2 * 64))


def test_long_recordings_that_go_on_are_summed_about_their_final_means():
    whole = X[:3] + np.linspace(0, 5, 40)[:, None] * [1, -2]
    parts = (
        SufficientStatistics.of(Recordings(np.vstack(x), np.full(3, x.shape[1])), 3, True)
        for x in np.split(whole, [25], axis=1)
    )
    totals, x = SufficientStatistics.followed_by(*parts).totals, whole - whole.mean(axis=1, keepdims=True)
    for k in range(4):
        late, early = np.vstack(x[:, k:]), np.vstack(x[:, : 40 - k])
        assert_allclose(totals.products[k], late.T @ early, atol=1e-9)
        assert_allclose(totals.squares[k], (late.T @ late + early.T @ early) / 2, atol=1e-9)
        assert_allclose([totals.late[k, :, 0], totals.early[k, :, 0]], [late.sum(axis=0), early.sum(axis=0)], atol=1e-9)


def test_an_own_mean_over_some_of_the_rows_takes_its_variance_from_gamma():
    seen = np.array([np.isin(np.arange(7), rows) for rows in combinations(range(7), 3)])
    mean = SampleMean.of(Recordings(np.where(seen, 0.0, np.nan).reshape(-1, 1), np.full(len(seen), 7)), sharing=True)
    cov = linalg.toeplitz(0.6 ** np.arange(7)) / (1 - 0.6**2)
    process = Process(np.array([[0.4]]), False, NoiseModel.of(WhiteNoise(np.eye(1)), 1, 1.0, False).variogram)
    of_means = [cov[np.ix_(rows, rows)].mean() for rows in seen]
    assert_allclose(mean.bias(process, seen.sum(), cov[:1, :1], 0).item(), -np.mean(of_means))


@quiet
def test_the_noise_test_allows_for_the_own_means_of_short_recordings():
    each = list(trials(0, 600, 12, [[0.3]], spread=3))
    fitted = RiccatiAR1Estimator(noise="white", group_means=True).fit(each)
    assert noise_test(fitted, each, lags=4).pvalue > 0.001


@quiet
def test_rough_recordings_whose_correlations_fade_keep_their_slow_drift():
    trials = np.split(simulate_ar1(20_000, 0.9, FractionalNoise(0.3), random_state=0), 100)
    stderr = 2 * np.sqrt(2 / (20_000 * 0.105))  # of the log; twice that under a known white noise
    assert abs(np.log(RiccatiAR1Estimator().fit(trials).half_lives_[0] / 6.58)) < 4 * stderr
