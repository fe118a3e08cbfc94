"""How many combinations revert, and the intervals of those that a search has found."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import RankTestResult, ReversionTestResult, rank_test, reversion_test
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose


def prices(poles, seed, length=1000, hurst=0.5, error=0.0):
    """The first column is half the second, plus the first mode."""
    shocks = simulate_ar1(length, np.zeros((len(poles),) * 2), FractionalNoise(hurst=hurst), random_state=seed)
    X = np.column_stack([signal.lfilter([1], [1, -pole], own) for pole, own in zip(poles, shocks.T, strict=True)])
    X[:, 0] += X[:, 1] / 2
    return X + error * np.random.default_rng(seed + 1000).normal(size=X.shape)


def general(X, **params):
    return RiccatiAR1Estimator(structure="general", **params).fit(X)


pytestmark = pytest.mark.filterwarnings("ignore::skcare.exceptions.SkcareWarning")


@pytest.mark.slow
@pytest.mark.parametrize("noise", [{"hurst": 0.3}, {"error": 2.0}])
def test_rough_walks_seldom_hold_a_spread_and_a_true_one_is_found(noise):
    fitted = general(prices([1, 1], 0))
    false, true = (
        [rank_test(fitted, prices([pole, 1], seed, **noise)).rank for seed in range(12)] for pole in (1, 0.9)
    )
    assert np.count_nonzero(false) <= stats.binom.isf(0.003, 12, 0.05)
    assert min(true) >= 1


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_it_counts_the_modes_whatever_the_units(rank):
    X = prices([0.8] * rank + [1] * (3 - rank), 1)
    fitted = general(X, noise="white")
    found = rank_test(fitted, X, alpha=0.01)
    assert found.rank == rank
    assert (np.diff(found.pvalues) >= 0).all()
    assert ["any", "One", "2 comb", "Every"][rank] in str(found)
    assert_allclose(
        rank_test(fitted, X @ [[1e4, 0, 0], [1, 1, 0], [0, 3, 1e-3]]).statistics, found.statistics, atol=0.01
    )
    assert type(pickle.loads(pickle.dumps(found))) is RankTestResult


def test_several_faint_spreads_add_up():
    """None of the three stands out among the combinations of four walks."""
    X = prices([0.96, 0.96, 0.96, 1], 2, 500)
    assert rank_test(general(X, trend=0, breaks=None), X).pvalues[0] < 0.05


def test_every_route_finds_the_spread():
    X = pd.DataFrame(prices([0.8, 1], 2, 1500))
    rng = np.random.default_rng(0)
    uneven, groups = X[rng.random(1500) < 0.5], np.arange(1500) // 250
    trending, exog = X.add(np.arange(1500.0), axis=0), rng.normal(size=1500).cumsum()
    pushed = X + np.outer(exog, [5, 0])
    white = {"noise": "white", "structure": "general"}
    found = [
        rank_test(general(X), X.mask(rng.random(X.shape) < 0.1)),
        rank_test(RiccatiLangevinEstimator(dt="index", **white).fit(uneven), uneven),
        rank_test(
            RiccatiAR1Estimator(group_means=True, **white).fit(X, groups=groups),
            X.add(50 * groups, axis=0),
            groups=groups,
        ),
        rank_test(general(trending, noise="white", trend=1), trending),
        rank_test(RiccatiAR1Estimator(**white).fit(pushed, exog=exog), pushed, exog=exog),
    ]
    assert [each.rank for each in found] == [1] * 5


def test_what_cannot_be_tested_is_refused():
    X = prices([0.8, 1], 0)
    with pytest.raises(ValueError, match="needs 18 slow changes"):
        rank_test(general(X), X[:15])
    with pytest.raises(ValueError, match="combination of the others"):
        rank_test(general(X), X[:, [0, 0]])


def test_a_failed_reversion_test_points_here_and_is_stored_as_the_public_class():
    X = prices([0.8, 1], 1)
    found = reversion_test(general(X))
    assert "rank_test" in str(found)
    assert type(pickle.loads(pickle.dumps(found))) is ReversionTestResult
    assert "rank_test" not in str(reversion_test(general(X[:, 1:])))


@pytest.mark.slow
def test_the_fastest_of_several_walks_is_seldom_bounded():
    uppers = [
        general(prices([1] * 4, seed), noise="white").inference().half_lives.conf_int()[1][-1] for seed in range(20)
    ]
    assert np.isfinite(uppers).sum() <= stats.binom.isf(0.003, 20, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
def test_a_hedge_ratio_has_its_sampling_error(cls):
    fits = [cls(structure="general", noise="white").fit(prices([0.8, 0.99], seed, 3000)) for seed in range(100)]
    ratios = np.array([each.modes_[-1, 1] for each in fits])
    results = [each.inference().modes for each in fits[:8]]
    assert_allclose(results[0].estimate, fits[0].modes_)
    assert_allclose(np.mean([each.stderr[-1, 1] for each in results]), np.sqrt(np.mean((ratios + 0.5) ** 2)), rtol=0.4)
    assert results[0].stderr[-1, 0] == 0


def test_the_weights_of_an_oscillation_lie_within_their_intervals():
    X = simulate_ar1(5000, [[0.8, -0.6, 0], [0.15, 0.7, 0.1], [0, 0, 0.3]], random_state=0)
    modes = general(X, noise="white").inference().modes
    lower, upper = modes.conf_int()
    assert ((lower <= modes.estimate + 1e-9) & (modes.estimate <= upper + 1e-9)).all()
    assert (upper - lower)[0].max() < 0.3


@pytest.mark.slow
def test_walks_that_calm_down_hold_no_spread_and_a_halted_price_is_refused():
    fitted = general(prices([1, 1], 0))
    sizes = np.where(np.arange(1000)[:, None] < 200, 4, 1)
    walks = [(np.random.default_rng(seed).normal(size=(1000, 2)) * sizes).cumsum(axis=0) for seed in range(40)]
    assert sum(rank_test(fitted, X).rank > 0 for X in walks) <= stats.binom.isf(0.01, 40, 0.05)
    with pytest.raises(ValueError, match="constant"):
        rank_test(fitted, walks[0] * [1, 0] + 100)


def test_a_halt_in_one_leg_does_not_hide_a_tight_spread():
    pairs = [prices([0.85, 1], seed) @ [[1, 0], [24.5, 50]] for seed in range(4)]
    fitted = general(pairs[0], noise="white")
    for X in pairs:
        X[300:500, 0] = np.nan
    assert [rank_test(fitted, X, alpha=0.01).rank for X in pairs] == [1] * 4


def test_a_drift_is_not_taken_for_a_persistent_noise_that_makes_other_walks_revert():
    fitted = general(prices([1, 1], 0))
    X = np.random.default_rng(19).normal(size=(300, 2)).cumsum(axis=0)
    assert rank_test(fitted, X).pvalues[0] > 0.1
    X[:, 1] += 0.3 * np.arange(300)
    assert rank_test(fitted, X).pvalues[0] > 0.1
