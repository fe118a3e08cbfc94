"""Where no family of noises fits, a smooth curve on the spectrum makes up for it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal
from sklearn.base import clone

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import compare_noises, reversion_test
from skcare.noise import FractionalNoise, RedNoise, TwoScaleNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import (
    FALSE_ALARM,
    FEWEST_PATHS,
    assert_allclose,
    assert_covers,
    assert_mean_is,
    both_estimators,
    quiet,
    warnings_of,
)

HALF_LIFE, ROWS = 40, np.arange(8000)[:, None]


def ringing(seed, half_life=HALF_LIFE, rows=8000):
    """The shocks ring with a period of 7 rows, as no family's do."""
    shocks = signal.lfilter([1], [1, -1.7 * np.cos(2 * np.pi / 7), 0.72], np.random.default_rng(seed).normal(size=rows))
    return signal.lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks)[:, None]


def longest(estimator, X):
    lower, upper = estimator.fit(X).inference(X).half_lives.conf_int()
    return estimator.half_lives_[0], lower[0], upper[0]


def thinned(X):
    kept = np.flatnonzero(np.random.default_rng(0).random(len(X)) < 0.8)
    return pd.DataFrame(X[kept], kept + 0.01 * np.sin(kept))


ROUTES = {
    "one series": (RiccatiAR1Estimator(), lambda X: X, 12),
    "Langevin": (RiccatiLangevinEstimator(), lambda X: X, 10),
    "recordings": (RiccatiAR1Estimator(), lambda X: np.split(X, 4), 4),
    "own means": (
        RiccatiAR1Estimator(group_means=True),
        lambda X: np.split(X + ROWS // 2000, 4),
        4,
    ),
    "uneven": (RiccatiLangevinEstimator(dt="index"), thinned, 2),
    "trend": (RiccatiAR1Estimator(trend=1), lambda X: X + ROWS / 100, 3),
}


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("route", ROUTES)
def test_the_half_life_is_covered_and_bounded_on_every_route(route):
    estimator, arrange, count = ROUTES[route]
    results = []
    for seed in range(count):
        X = arrange(ringing(seed))
        results.append(estimator.fit(X).inference(X).half_lives)
    found = np.array([each.estimate[0] for each in results])
    lower, upper = np.hstack([each.conf_int() for each in results])
    # A ring this sharp strains the curve, and the half-life comes out short. The intervals must allow for that.
    assert abs(np.log(found / HALF_LIFE).mean()) < np.log(2.2)
    hits = (lower < HALF_LIFE) & (upper > HALF_LIFE)
    if count >= FEWEST_PATHS:
        assert_covers(hits)
    else:  # the route is too slow for a rate of misses, so every path must lie within Bonferroni's bounds
        lowest, highest = np.hstack([each.conf_int(FALSE_ALARM / count) for each in results])
        assert lowest.max() < HALF_LIFE < highest.min()
        assert hits.sum() >= count - 1
    assert np.median(lower) > HALF_LIFE / 12
    assert np.mean(upper < 8 * HALF_LIFE) >= (0.5 if route == "uneven" else 0.9)  # the cells are coarser there
    assert "No family describes" in " ".join(estimator.inference().summary().split())


@quiet
@both_estimators
def test_several_modes_agree_with_the_matrices_and_survive_storage(cls):
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    X = np.hstack([ringing(0), ringing(1, half_life=12)]) @ turn.T
    fitted = pickle.loads(pickle.dumps(cls().fit(X)))
    assert_allclose(np.sort(np.log(0.5) / np.log(np.linalg.eigvals(fitted.phi_)))[::-1], fitted.half_lives_)
    assert_allclose(linalg.expm(-fitted.H_), fitted.phi_)
    assert_allclose(fitted.predict(fh=3), cls().fit(X).predict(fh=3))
    result, rates = fitted.inference(), np.log(2) / np.array([HALF_LIFE, 12])
    for quantity, truth in [(result.half_lives, [HALF_LIFE, 12]), (result, turn * rates @ turn.T)]:
        lower, upper = quantity.conf_int(0.01)
        assert ((lower < truth) & (truth < upper) & np.isfinite(upper)).all()
    # The noise is fitted to all frequencies, so a path moves about as fast as the data do, though no family rings.
    assert_allclose(
        np.diff(fitted.sample(80_000, random_state=0), axis=0).var(axis=0), np.diff(X, axis=0).var(axis=0), rtol=0.3
    )


@quiet
def test_forecasts_come_from_all_the_changes():
    X = ringing(0)
    slow = RiccatiAR1Estimator().fit(X)
    whole = RiccatiAR1Estimator(t=slow.t_).fit(X)  # a horizon that is set asks for the equation's own root
    assert abs(np.log(whole.half_lives_[0] / slow.half_lives_[0])) > 0.3
    assert slow.score(X) == pytest.approx(whole.score(X), abs=0.01)


@quiet
def test_a_slow_rough_drift_is_kept_where_the_lags_cannot_show_its_bend():
    paths = [np.split(simulate_ar1(6000, 0.95, FractionalNoise(0.3), random_state=seed), 60) for seed in range(6)]
    assert_mean_is([np.log(RiccatiAR1Estimator().fit(X).half_lives_) for X in paths], np.log(13.51))


def test_two_scale_noise_runs_from_red_to_white():
    t = np.array([0.5, 3.0, 40.0])
    assert_allclose(TwoScaleNoise(2.0, 3.0, 1.5).variance(t).ravel(), 1.5 * (t + 6 * (1 - np.exp(-t / 2))))
    assert_allclose(TwoScaleNoise(2.0, 0.0).variance(t), WhiteNoise().variance(t))
    r = TwoScaleNoise(2.0, -1.0).autocovariance([1, 2, 3]).ravel()
    assert_allclose(r / r[0], RedNoise(2.0).autocovariance([0, 1, 2]).ravel())
    with pytest.raises(ValueError, match="from -1 up"):
        TwoScaleNoise(2.0, -1.5).variance(1)


@quiet
@both_estimators
def test_a_slow_part_beside_a_fast_one_gives_the_slow_half_life(cls):
    def path(seed):
        return simulate_ar1(20_000, 0.99, random_state=seed) + 4 * simulate_ar1(20_000, 0.8, random_state=99 + seed)

    fits = [cls().fit(path(seed)) for seed in range(8)]
    assert_mean_is([np.log(each.half_lives_) for each in fits], np.log(np.log(0.5) / np.log(0.99)))
    assert_mean_is([each.noise_.timescale for each in fits], -1 / np.log(0.8))
    assert compare_noises(fits[0]).noise[0].startswith("two-scale")


@quiet
def test_the_noise_is_the_faster_part():
    for seed in range(12):  # at a double root the search could end either way round
        fitted = RiccatiAR1Estimator(noise="red").fit(simulate_ar1(300, 0.8, RedNoise(4.5), random_state=seed))
        assert fitted.noise_.timescale <= fitted.half_lives_[0] / np.log(2) * (1 + 1e-3)


@pytest.mark.slow
@quiet
def test_the_interval_of_the_persistence_covers_and_is_as_wide_as_bartlett_says():
    truth, results = np.log(0.5) / np.log(0.9), []
    for seed in range(40):
        X = simulate_ar1(4000, 0.9, random_state=seed)
        results.append(RiccatiAR1Estimator(noise="white").fit(X).inference().persistence)
    lower, upper = np.array([each.conf_int() for each in results])[..., 0].T
    assert_covers((lower < truth) & (truth < upper))
    variance = (1 + 0.81) * (1 - 0.25) / (1 - 0.81) - 2 * truth * 0.25
    assert_allclose(
        np.mean([each.stderr for each in results]), np.sqrt(variance / 4000) / (-0.5 * np.log(0.9)), rtol=0.15
    )


@pytest.mark.slow
@quiet
def test_the_reversion_test_holds_its_level_under_rough_noise_and_agrees_with_the_interval():
    def pvalue(phi, seed):
        shocks = simulate_ar1(1500, 0.0, FractionalNoise(0.2), random_state=seed)
        fitted = RiccatiAR1Estimator().fit(X := signal.lfilter([1], [1, -phi], shocks, axis=0))
        found = reversion_test(fitted)
        assert (found.pvalue < 0.05) == np.isfinite(fitted.inference(X).half_lives.conf_int()[1][0])
        assert ("do not show" in str(found)) == (found.pvalue >= 0.05)
        return found.pvalue

    assert_covers([pvalue(1.0, seed) > 0.05 for seed in range(24)])
    assert all(pvalue(0.95, seed) < 0.05 for seed in range(3))


def test_a_fit_warns_of_the_causes_and_not_of_their_symptoms():
    X = simulate_ar1(2000, 0.9 * np.eye(2), random_state=0) + np.arange(2000)[:, None] * [0.05, 0]
    with pytest.warns(UserWarning, match="trend=1") as caught:
        RiccatiAR1Estimator(trend=0).fit(X)
    assert [each.filename for each in caught] == [__file__]


@quiet
def test_the_summary_of_seven_series_fits_a_screen():
    X = simulate_ar1(3000, np.diag(np.linspace(0.5, 0.95, 7)), random_state=0)
    text = RiccatiAR1Estimator(noise="white").fit(X).inference(X).summary()
    assert len(text.splitlines()) < 40
    assert ("theta[" in text, "mode 7" in text, "persistence[x6]" in text) == (False, True, True)


@quiet
@pytest.mark.slow
def test_a_fast_series_under_a_ringing_noise_gets_the_half_life_of_its_swings():
    _, lower, upper = np.transpose([longest(RiccatiAR1Estimator(), ringing(seed, 1, 4000)) for seed in range(10)])
    truth = np.log(0.5) / np.log(np.sqrt(0.72))
    assert_covers((lower < truth) & (truth < upper))


@pytest.mark.slow
@quiet
def test_with_gaps_the_error_of_the_persistence_is_its_scatter():
    results = []
    for seed in range(50):
        X = simulate_ar1(4000, 0.8, random_state=seed)
        X[np.random.default_rng(1000 + seed).random(4000) < 0.6] = np.nan
        results.append(RiccatiAR1Estimator(noise="white").fit(X).inference().persistence)
    scatter = np.std([each.estimate for each in results], ddof=1)
    stderr = np.mean([each.stderr for each in results])
    assert abs(np.log(stderr / scatter)) < 3 / np.sqrt(2 * 50)


@quiet
@pytest.mark.slow
def test_a_short_series_that_no_noise_fits_has_an_interval_wide_enough_to_cover():
    _, lower, upper = np.transpose([longest(RiccatiAR1Estimator(), ringing(seed, 5, 200)) for seed in range(20)])
    assert_covers((lower < 5) & (upper > 5))


@pytest.mark.parametrize("route", ["one series", "recordings", "uneven", "trend"])
def test_a_named_noise_warns_if_the_data_rule_it_out_and_only_then(route):
    estimator, arrange, _ = ROUTES[route]
    white = clone(estimator).set_params(noise="white")
    for noise in (WhiteNoise(), FractionalNoise(0.25)):
        X = arrange(simulate_ar1(8000, 0.9, noise, random_state=0))
        messages = warnings_of(lambda X=X: white.fit(X))[1]
        assert any("all but rule out" in each for each in messages) == isinstance(noise, FractionalNoise)


@quiet
def test_a_moving_average_gives_way_where_it_does_not_suit_the_averaged_rates():
    """A rough common factor passes for shocks that echo. Beside slow rates, that noise has 14 times the variance."""
    common = simulate_ar1(5000, 0.999, FractionalNoise(hurst=0.2), random_state=1).reshape(-1, 1)
    X = common + 1.5 * simulate_ar1(5000, 0.998 * np.eye(3), FractionalNoise(hurst=0.05), random_state=11)
    path = RiccatiAR1Estimator().fit(X).sample(50_000, random_state=0)
    # The data span five relaxation times, so their variance is itself uncertain by a factor of about two.
    assert np.all(path.var(axis=0) < 4 * X.var(axis=0))
