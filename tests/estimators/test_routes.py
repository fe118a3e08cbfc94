"""The same data give the same fit, warnings and forecasts by every route."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import compare_noises
from skcare.noise import MovingAverageNoise, RedNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import PHI, assert_allclose, quiet, warnings_of

ROWS = 600
DAYS = pd.date_range("2020", periods=ROWS)
few = settings(max_examples=8)


@st.composite
def cases(draw, structures=("symmetric", "diagonal", "general")):
    """An estimator, and a frame that may have holes, a late column, a trend or a wild value."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    X = 5 + simulate_ar1(ROWS, PHI, draw(st.sampled_from(["white", RedNoise(1.0)])), random_state=rng)
    flaw = draw(st.sampled_from([None, "holes", "late", "trend", "wild"]))
    X[:, 0] += np.arange(ROWS) / 30 * (flaw == "trend")
    X[300, 1] += 999 * (flaw == "wild")
    X[:150, 1] = np.nan if flaw == "late" else X[:150, 1]
    X[1:-1][rng.random((ROWS - 2, 2)) < 0.05 * (flaw == "holes")] = np.nan
    cls = draw(st.sampled_from([RiccatiAR1Estimator, RiccatiLangevinEstimator]))
    options = {"noise": draw(st.sampled_from(["white", "red"])), "structure": draw(st.sampled_from(structures))}
    return (lambda: cls(**options)), pd.DataFrame(X, DAYS, ["a", "b"])


def answers(fit, scale=1):
    """Return the half-lives and the bounds of some forecasts, and the warnings."""
    fitted, said = warnings_of(fit)
    return [
        fitted.half_lives_,
        *(np.reshape(each, (2, 2)) / scale for each in fitted.predict_interval(fh=[1, 7])),
    ], said


def assert_alike(one, other, rtol=1e-5):
    for mine, theirs in zip(one[0], other[0], strict=True):
        assert_allclose(np.asarray(mine), np.asarray(theirs), rtol=rtol)
    assert one[1] == other[1]


@pytest.mark.slow
@few
@given(cases(), st.lists(st.integers(1, ROWS - 2), max_size=3, unique=True))
def test_whole_or_in_chunks(case, cuts):
    (make, X), (*edges, last) = case, sorted({0, *cuts, ROWS - 1})
    stream = make()
    for start, stop in zip(edges, [*edges[1:], last], strict=True):
        warnings_of(lambda: stream.partial_fit(X[start:stop]))
    assert_alike(answers(lambda: stream.partial_fit(X[last:])), answers(lambda: make().fit(X)))


@pytest.mark.slow
@few
@given(cases())
def test_alone_or_as_a_list_of_one_or_as_one_group(case):
    make, X = case
    alone = answers(lambda: make().fit(X))
    assert_alike(answers(lambda: make().fit([X])), alone)
    assert_alike(answers(lambda: make().fit(X, groups=np.zeros(ROWS))), alone)


@pytest.mark.slow
@few
@given(cases(), st.lists(st.integers(1, ROWS - 2), min_size=1, max_size=8))
def test_gaps_as_nan_or_left_out(case, rows):
    make, X = case
    X.iloc[rows] = np.nan
    assert_alike(answers(lambda: make().fit(X.drop(DAYS[rows]))), answers(lambda: make().fit(X)))


@pytest.mark.slow
@few
@given(cases(("diagonal", "general")), st.integers(-8, 8), st.integers(-8, 8))
def test_in_any_units(case, first, second):
    (make, X), scale = case, 10.0 ** np.array([first, second])
    scaled, plain = answers(lambda: make().fit(X * scale), scale), answers(lambda: make().fit(X))
    # A warning may quote a value, so only its opening is compared.
    assert_alike(*((numbers, [text[:14] for text in said]) for numbers, said in (scaled, plain)), rtol=1e-4)


@pytest.mark.slow
@few
@given(cases())
def test_through_the_estimator_or_its_forecaster(case):
    make, X = case
    forecaster, said = warnings_of(lambda: make().to_forecaster().fit(X))
    bounds = forecaster.predict_interval([1, 7]).to_numpy()
    found = [forecaster.estimator_.half_lives_, bounds[:, ::2], bounds[:, 1::2]]
    assert_alike((found, said), answers(lambda: make().fit(X)))


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_sums_and_the_likelihood_agree_within_the_standard_error(seed):
    rng = np.random.default_rng(seed)
    y = pd.Series(simulate_langevin(2000, 0.15, random_state=rng)[:, 0]).rename_axis("time")
    y[rng.random(2000) < 0.1] = np.nan
    by_sums = RiccatiLangevinEstimator(noise="white").fit(y)
    by_value = RiccatiLangevinEstimator(noise="white", dt="index").fit(y.dropna())
    assert abs(by_value.H_ - by_sums.H_) < 2 * by_sums.inference(y).stderr


def cycling(rows):
    return simulate_ar1(rows, [[0.6]], random_state=0) + 4 * np.sin(np.arange(rows) * np.pi / 6)[:, None]


@quiet
def test_a_forecast_does_not_depend_on_the_other_horizons():
    fitted = RiccatiLangevinEstimator(dt="index", noise="white").fit(pd.DataFrame(cycling(ROWS), DAYS))
    assert_allclose(fitted.predict(fh=[5, 5.5])[:1], fitted.predict(fh=[5]))


@quiet
def test_empty_rows_at_the_ends_change_no_forecast():
    X, empty = cycling(3000), np.full((1100, 1), np.nan)
    plain, padded = (RiccatiAR1Estimator(noise="white").fit(each) for each in (X, np.r_[empty, X, empty]))
    assert_allclose(padded.predict(X, fh=5), plain.predict(X, fh=5))


def panel_with_dropout(waves, count):
    rng = np.random.default_rng(1)
    values = signal.lfilter([1], [1, -0.95], rng.normal(size=(count, 150)))[:, -7:][:, waves]
    values += rng.normal(scale=2.0, size=values.shape)
    values[np.arange(len(waves)) >= rng.choice([2, 2, 3, 5], size=(count, 1))] = np.nan
    return pd.DataFrame({"x": values.ravel()}, pd.MultiIndex.from_product([range(count), waves], names=["id", "time"]))


@quiet
def test_a_panel_with_dropout_still_weighs_the_noises():
    X = panel_with_dropout([0, 1, 2, 4, 6], 6000)
    (lower,), (upper,) = RiccatiAR1Estimator().fit(X).inference(X).half_lives.conf_int()
    assert lower < np.log(0.5) / np.log(0.95) < upper


def test_a_fit_says_when_too_few_pairs_remain_to_weigh_the_noises():
    X = panel_with_dropout([0, 1, 2], 500)
    assert "too few pairs" in " ".join(warnings_of(lambda: RiccatiAR1Estimator().fit(X))[1])
    assert not warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(X))[1]


@pytest.mark.parametrize("spread", [0, 4])
def test_different_levels_are_noticed_at_uneven_times(spread):
    rng, parts = np.random.default_rng(0), {}
    for subject in range(30):
        times = np.cumsum(rng.uniform(0.5, 3.5, 40))
        parts[subject] = pd.DataFrame(simulate_langevin(times, 0.17, random_state=rng) + spread * rng.normal(), times)
    fitted = RiccatiLangevinEstimator(dt="index", noise="white").fit(pd.concat(parts))
    assert (fitted.group_means_ is not None) == bool(spread)


def test_columns_may_take_turns_on_an_even_index():
    X = pd.DataFrame(simulate_ar1(ROWS, 0.8 * np.eye(2), random_state=0), DAYS)
    X.iloc[::2, 0] = X.iloc[1::2, 1] = np.nan
    result = RiccatiLangevinEstimator(dt="index", noise="white", structure="diagonal").fit(X).inference()
    assert (abs(result.estimate.diagonal() + np.log(0.8)) < 3 * result.stderr.diagonal()).all()


def test_chunks_give_the_same_fit_when_a_recordings_column_starts_late():
    a, b = (simulate_ar1(3000, np.diag([0.9, 0.5]), random_state=k) + 10 * k for k in range(2))
    b[:1500, 1] = np.nan
    whole, stream = (RiccatiAR1Estimator(noise="white", group_means=True) for _ in range(2))
    for rows in np.split(np.arange(3000), 2):
        stream.partial_fit(np.r_[a[rows], b[rows]], groups=np.repeat([0, 1], 1500))
    stderr = np.sqrt((1 - 0.9**2) / 6000)
    assert_allclose(stream.phi_, whole.fit([a, b]).phi_, atol=stderr / 10)


@pytest.mark.parametrize("options", [{"shrinkage": "auto"}, {"group_means": True}])
def test_a_corrected_langevin_fit_has_intervals(options):
    X = simulate_langevin(3000, np.diag([0.2, 0.5]), random_state=0)
    groups = np.arange(3000) // 150 if "group_means" in options else None
    fitted = RiccatiLangevinEstimator(noise="white", **options).fit(X, groups=groups)
    lower, upper = fitted.inference(X, groups=groups).half_lives.conf_int(0.001)
    assert ((lower < np.log(2) / [0.2, 0.5]) & (np.log(2) / [0.2, 0.5] < upper)).all()


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_forecasts_of_many_short_recordings_take_little_more_than_their_own_size():
    X = simulate_ar1(9000, 0.8 * np.eye(10), random_state=0)
    fitted = RiccatiAR1Estimator(noise="white").fit(X, groups=np.arange(9000) // 3)
    forecasts, peak = peak_memory(lambda: fitted.predict(fh=10))
    assert peak < 10 * forecasts.nbytes + 1e8


@quiet
def test_most_rows_may_be_left_out():
    X = pd.DataFrame(simulate_ar1(3000, 0.9, random_state=0), pd.date_range("2000", periods=3000))
    X[1:-1] = X[1:-1].mask(np.random.default_rng(0).random((2998, 1)) < 0.7)
    assert_allclose(*(RiccatiAR1Estimator(noise="white").fit(each).phi_ for each in (X, X.dropna())))


@pytest.mark.parametrize("rows", [4, 8])
def test_a_moving_average_is_weighed_in_short_recordings(rows):
    X = simulate_ar1(60_000, 0.8, MovingAverageNoise(coefs=[0.7]), random_state=0)
    groups = np.arange(len(X)) // rows
    fitted = RiccatiAR1Estimator().fit(X, groups=groups)
    lower, upper = fitted.inference().phi.conf_int()
    assert compare_noises(fitted).set_index("noise").plausible["MA(1) noise"]
    assert lower < 0.8 < upper < RiccatiAR1Estimator(noise="white").fit(X, groups=groups).phi_


def test_a_fit_that_rests_on_a_few_neighbours_says_so_and_has_honest_intervals():
    for seed in range(4):
        X = simulate_ar1(3000, 0.9, random_state=seed)
        X[101::2] = np.nan
        fitted, said = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(X))
        assert "few pairs of neighbouring values" in " ".join(said)
        result = fitted.inference(X, n_resamples=20, random_state=0)
        assert abs(result.estimate - 0.1) < 3 * result.stderr


@quiet
def test_own_means_at_a_long_horizon_take_memory_in_step_with_it():
    X = simulate_ar1(24_000, 0.9, random_state=0)
    estimator = RiccatiAR1Estimator(t=4000, noise="white", group_means=True)
    assert peak_memory(lambda: estimator.fit(np.split(X, 2)))[1] < 8 * 4000**2
