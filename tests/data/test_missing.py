import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcare import RiccatiAR1Estimator
from skcare._data import passes
from skcare.autocovariance import ar1_autocovariance, sample_autocovariance
from skcare.diagnostics import noise_test
from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.noise import MovingAverageNoise
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, PHI, assert_mean_is, at_lag, both_estimators, quiet


def with_holes(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


X = simulate_ar1(3000, PHI, NOISES["ma"], random_state=0) + 20
HOLED = with_holes(X, 0.1)
HOLED[:200, 0] = HOLED[-3:, 1] = HOLED[900:960] = np.nan


@pytest.mark.parametrize("stretch", [1, 10**6])
def test_totals_run_over_the_pairs_observed(stretch, monkeypatch):
    monkeypatch.setattr(passes, "CACHE_VALUES", stretch)
    x = with_holes(np.random.default_rng(1).normal(size=(150, 3)), 0.2)
    totals = passes.pair_sums(x + 1, 4, np.full(3, 3.0)).shifted(np.full(3, -2.0))
    for k, i, j in itertools.product(range(5), range(3), range(3)):
        rows = np.column_stack([x[k:, [i, j]], x[: 150 - k, [i, j]]])
        late_i, late_j, early_i, early_j = rows[~np.isnan(rows).any(axis=1)].T
        expected = [
            len(late_i),
            early_i.sum(),
            late_i.sum(),
            late_i @ early_j,
            (late_i @ late_j + early_i @ early_j) / 2,
        ]
        assert_allclose([sums[k, i, j] for sums in totals.arrays], expected, atol=1e-10)


@pytest.mark.parametrize("room", [1, 2000, 10**6])
def test_each_block_has_the_pairs_that_end_in_it(room, monkeypatch):
    monkeypatch.setattr(passes, "CACHE_VALUES", room)
    x, edges = with_holes(np.random.default_rng(2).normal(size=(150, 2)), 0.2), [0, 3, 40, 41, 90, 120, 150]
    blocks = passes.pairs_by_block(x, np.array(edges), 4)
    for (start, stop), totals in zip(itertools.pairwise(edges), blocks, strict=True):
        for k, products in enumerate(totals.products):
            late = np.arange(max(start, k), stop)
            is_paired = ~np.isnan(x[late] + x[late - k])
            expected = np.nan_to_num(x[late] * is_paired).T @ np.nan_to_num(x[late - k] * is_paired)
            assert_allclose(products, expected, atol=1e-12)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("phi", "name", "assumed"),
    [
        (PHI, "white", "white"),
        (PHI, "ma", MovingAverageNoise()),
        (PHI, "rough", "fractional"),
        (0.995 * np.eye(2), "white", "white"),
    ],
)
def test_gaps_are_not_closed_up_and_intervals_still_cover(phi, name, assumed):
    estimates, hits = [], []
    for seed in range(10 if name == "rough" else 25):
        path = with_holes(
            simulate_ar1(20_000 if phi is not PHI else 4000, phi, NOISES[name], random_state=seed), 0.15, seed
        )
        result = RiccatiAR1Estimator(noise=assumed).fit(path).inference(path, method="asymptotic")
        lower, upper = result.conf_int(0.2)
        estimates.append(result.estimate)
        hits.append(np.mean((lower < np.eye(2) - phi) & (np.eye(2) - phi < upper)))
    assert_mean_is(estimates, np.eye(2) - phi)
    assert_mean_is(hits, 0.8, sigmas=3)


@pytest.mark.slow
@quiet
def test_gaps_are_not_mistaken_for_coloured_noise():
    paths = (with_holes(simulate_ar1(4000, PHI, random_state=seed), 0.4, seed) for seed in range(20))
    coloured = sum(type(RiccatiAR1Estimator().fit(path).noise_).__name__ != "WhiteNoise" for path in paths)
    assert stats.binomtest(coloured, 20, 0.05, alternative="greater").pvalue > 0.01


@pytest.mark.slow
@both_estimators
def test_empty_rows_at_the_ends_change_nothing(cls):
    padded = np.pad(X, ((3, 5), (0, 0)), constant_values=np.nan)
    assert_allclose(cls().fit(padded).phi_, cls().fit(X).phi_, atol=1e-9)
    assert_allclose(cls().fit(padded).predict(fh=[1]), cls().fit(X).predict(fh=[6]), atol=0.02)


@pytest.mark.parametrize("delta", [1, 3])
@pytest.mark.parametrize("structure", ["symmetric", "diagonal"])
def test_transform_is_missing_only_where_its_inputs_are(delta, structure):
    fitted = RiccatiAR1Estimator(delta=delta, structure=structure).fit(X)
    holed, expected = X[:20].copy(), np.zeros((20, 2), bool)
    holed[5, 0] = np.nan
    expected[5 : 6 + delta, 0] = True
    expected[6 : 6 + delta, 1] = structure == "symmetric"
    increments = fitted.transform(holed)
    assert_array_equal(np.isnan(increments), expected)
    assert_allclose(increments[~expected], fitted.transform(X[:20])[~expected], atol=1e-12)
    with pytest.warns(SkcareWarning, match="cannot be rebuilt"):
        rebuilt = fitted.inverse_transform(increments)
    assert_allclose(rebuilt[:5], X[:5])
    assert np.isnan(rebuilt[5:, 0]).all()


def test_forecasts_and_score_condition_on_what_is_there():
    fitted, rows = RiccatiAR1Estimator().fit(HOLED), np.vstack([X[:52], HOLED[880:970]])
    gamma = ar1_autocovariance(fitted.phi_, fitted.noise_, len(rows))
    gamma *= 1 + 3 / fitted._model.n_rows  # for the errors of a mean and two coefficients in each equation
    x, means, variances, densities = rows - fitted.mean_, [], [], []
    for row in range(len(x)):
        stop = max((k + 1 for k in range(row) if not np.isnan(x[k]).all()), default=0)
        past = range(max(0, stop - 50), stop)
        joint = np.block([[at_lag(gamma, i - j) for j in [*past, row]] for i in [*past, row]])
        seen, here = np.flatnonzero(~np.isnan(x[past].ravel())), ~np.isnan(x[row])
        weights = np.linalg.solve(joint[np.ix_(seen, seen)], joint[seen, -2:]).T
        mean, cov = weights @ x[past].ravel()[seen], gamma[0] - weights @ joint[seen, -2:]
        means.append(mean + fitted.mean_)
        variances.append(np.diag(cov))
        if here.any():
            densities.append(stats.multivariate_normal(mean[here], cov[np.ix_(here, here)]).logpdf(x[row, here]))
    assert_allclose(fitted.predict(rows), means, atol=1e-9)
    assert_allclose(fitted.predict(rows[:80], fh=1)[0], means[80], atol=1e-9)
    assert_allclose(fitted.predict_interval(rows)[1], means + stats.norm.ppf(0.95) * np.sqrt(variances), atol=1e-9)
    upper = fitted.predict_interval(rows[:80], fh=1)[1][0]
    assert_allclose(upper, means[80] + stats.norm.ppf(0.95) * np.sqrt(variances[80]), atol=1e-9)
    assert fitted.score(rows) == pytest.approx(np.mean(densities))


@pytest.mark.slow
@quiet
@given(st.lists(st.integers(1, 2999), max_size=4, unique=True))
@settings(max_examples=5)  # each takes several default fits
def test_partial_fit_equals_fit(cuts):
    stream = RiccatiAR1Estimator(t=8)
    for chunk in np.split(HOLED + 1e7, sorted({100, *cuts})):
        stream.partial_fit(chunk)
    assert_allclose(stream.phi_, RiccatiAR1Estimator(t=8).fit(HOLED + 1e7).phi_, atol=1e-9)


def test_the_bootstrap_and_the_noise_test_allow_for_gaps():
    fitted = RiccatiAR1Estimator(noise=MovingAverageNoise()).fit(HOLED)
    bootstrap = fitted.inference(HOLED, method="bootstrap", n_resamples=100, random_state=0)
    asymptotic = fitted.inference(HOLED, method="asymptotic")
    assert_allclose(bootstrap.stderr, asymptotic.stderr, rtol=3 * np.sqrt(1 / 200 + 1 / 128))
    assert noise_test(fitted, HOLED).pvalue > 0.001
    assert noise_test(RiccatiAR1Estimator(noise="white").fit(HOLED), HOLED).pvalue < 1e-6


def test_periods_skipped_by_an_update_are_missing():
    y = pd.DataFrame(X, pd.period_range("1700-01", periods=len(X), freq="M"))
    updated = RiccatiAR1Forecaster().fit(y[:2900]).update(y[2995:])
    holed = y.copy()
    holed.iloc[2900:2995] = np.nan
    assert_allclose(updated.predict([1, 2]), RiccatiAR1Forecaster().fit(holed).predict([1, 2]), atol=1e-8)


def test_columns_without_pairs_are_named():
    frame = pd.DataFrame(X, columns=["monthly", "quarterly"])
    with pytest.raises(ValueError, match=r"Column 'quarterly': never observed in two rows 1 apart.*Resample"):
        RiccatiAR1Estimator().fit(frame.assign(quarterly=frame.quarterly[::3]))
    with pytest.raises(ValueError, match="'monthly', 'quarterly': never observed in the same row"):
        RiccatiAR1Estimator().fit(frame.assign(monthly=frame.monthly[:1000], quarterly=frame.quarterly[1000:]))
    with pytest.raises(ValueError, match="nothing to score"):
        RiccatiAR1Estimator().fit(X).score(np.full((5, 2), np.nan))


def test_columns_that_repeat_each_other_over_different_rows_and_units_are_named():
    loud = np.where(np.arange(len(X)) < 500, 10, 1)[:, None] * (X[:, [0, 0, 1]] - 20) * [1e-4, 1e4, 1]
    loud[1700:, 0] = loud[500:1700, 1] = np.nan
    with pytest.warns(SkcareWarning) as caught:
        fitted = RiccatiAR1Estimator(structure="general").fit(loud)
    assert any("'x0', 'x1': one duplicates" in str(each.message) for each in caught)
    assert np.isfinite(fitted.score(loud))


def test_columns_with_different_gaps_have_no_end_effect():
    walks = with_holes(np.random.default_rng(0).normal(size=(2000, 2)).cumsum(axis=0), 0.1)
    gamma = sample_autocovariance(walks, 1)
    assert_allclose(2 * np.diag(gamma[0] - gamma[1]), np.nanmean(np.diff(walks, axis=0) ** 2, axis=0), rtol=0.02)


def test_covariances_that_contradict_each_other_warn():
    x = (X[:, :1] - 20) * np.repeat([[1, 1, np.nan], [np.nan, 1, 1], [1, np.nan, -1]], len(X) // 3, axis=0)
    with pytest.warns(SkcareWarning, match="contradict each other"):
        RiccatiAR1Estimator(noise="white", structure="general").fit(x * [1e-4, 1e4, 1])
