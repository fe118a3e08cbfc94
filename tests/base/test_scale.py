"""Long inputs: blocks, threads, streams and memory."""

import pickle
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import Parallel, delayed, parallel_config
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError
from threadpoolctl import ThreadpoolController, threadpool_limits

from skcare import RiccatiAR1Estimator
from skcare._base import progress, resources, whitening
from skcare._base.filters import convolve, run_recursion
from skcare._data import products
from skcare._tables import reduction
from skcare.exceptions import SkcareWarning
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, PHI, assert_allclose, both_estimators, quiet

X = simulate_ar1(3000, PHI, NOISES["rough"], random_state=0)


@pytest.mark.parametrize(("n", "threads"), [(3, 1), (3, 3), (40, 2)])
def test_threads_share_the_pass_exactly(n, threads, monkeypatch):
    for module in (products, resources):
        monkeypatch.setattr(module, "thread_count", lambda: threads)
    data = np.asfortranarray(np.random.default_rng(0).normal(size=(600_011 // n, n)))
    found, total = products.lagged_products(data, 13, data[0])
    x = data - data[0]
    assert_allclose(found, [x[k:].T @ x[: len(x) - k] for k in range(14)], atol=1e-7)
    assert_allclose(total, x.sum(axis=0))


def test_a_path_does_not_depend_on_the_threads(monkeypatch):
    paths = []
    for threads in (1, 3):
        monkeypatch.setattr(resources, "thread_count", lambda threads=threads: threads)
        paths.append([simulate_ar1(400_000, PHI, NOISES[name], random_state=0) for name in ("ma", "rough")])
    assert_array_equal(*paths)


@pytest.mark.slow
def test_workers_do_not_oversubscribe():
    with parallel_config("loky", inner_max_num_threads=1):
        assert Parallel(2)(delayed(resources.thread_count)() for _ in range(2)) == [1, 1]
    if not ThreadpoolController().select(user_api="blas").info():
        pytest.skip("This BLAS has no thread limit to raise.")
    # The suite runs BLAS on one thread, where any answer would be 1.
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(1) as pool:
        assert resources.thread_count() == 2
        assert pool.submit(resources.thread_count).result() == 1


def test_a_fit_of_few_series_holds_blas_to_one_thread_and_then_lets_go():
    if not ThreadpoolController().select(user_api="blas").info():
        pytest.skip("This BLAS has no thread limit to raise.")
    with threadpool_limits(2, user_api="blas"):
        with resources.blas_threads_for(3):
            assert resources.thread_count() == 1
        with resources.blas_threads_for(300):
            assert resources.thread_count() == 2
        RiccatiAR1Estimator().fit(simulate_ar1(200, 0.5, random_state=0))
        assert resources.thread_count() == 2


@pytest.mark.parametrize("shape", [(2, 2), (90, 90), (3, 70, 70), (200, 9, 9), (20, 10, 7, 7)])
def test_whitening_leaves_the_identity(shape):
    roots = np.random.default_rng(0).normal(size=shape)
    covariances = roots @ roots.swapaxes(-1, -2) + np.eye(shape[-1])
    assert_allclose(whitening(covariances), np.linalg.inv(np.linalg.cholesky(covariances)), atol=1e-12)


@given(st.sampled_from([1, 2, 7, 50, 333, 40_001]), st.sampled_from([1, 3, 30]), st.sampled_from([1, 2, 5, 51]))
def test_convolution_matches_the_plain_sum(n_rows, n, count):
    rng = np.random.default_rng(n_rows)
    data, taps, expected = rng.normal(size=(n_rows, n)), rng.normal(size=(count, n, n)), np.zeros((n_rows, n))
    for k, tap in enumerate(taps[:n_rows]):
        expected[k:] += (data[: n_rows - k] - 2) @ tap.T
    assert_allclose(convolve(data, taps, 2.0), expected, atol=1e-10)


@given(st.integers(1, 1500), st.sampled_from([1, 2, 5, 30]))
def test_the_blocked_recursion_matches_the_loop(n_rows, n):
    rng = np.random.default_rng(n_rows)
    inputs, phi = rng.normal(size=(n_rows, n)), 0.9 * np.eye(n) + np.triu(rng.normal(size=(n, n)), 1) / n**2
    expected = inputs.copy()
    for row in range(1, n_rows):
        expected[row] += phi @ expected[row - 1]
    assert_allclose(run_recursion(inputs, phi), expected, atol=1e-10)


def test_a_large_offset_costs_no_digits():
    shifted = X + 1e9
    exact = RiccatiAR1Estimator().fit(shifted - 1e9)  # the same rounded values
    assert_allclose(RiccatiAR1Estimator().fit(shifted).theta_, exact.theta_, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_memory_map_is_read_in_place(dtype, tmp_path):
    # Large enough to dwarf the tables of noises, which take some 20 MB at any number of rows.
    data = simulate_ar1(8_000_000, 0.5 * np.eye(4), random_state=0).astype(dtype)
    np.save(tmp_path / "x.npy", data)
    tracemalloc.start()
    fitted = RiccatiAR1Estimator().fit(np.load(tmp_path / "x.npy", mmap_mode="r"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 5
    assert_allclose(fitted.theta_, RiccatiAR1Estimator().fit(data.astype(float)).theta_, atol=1e-12)


@cache
def whole_fit(cls, t):
    return cls(t=t).fit(X + 1e5)


@pytest.mark.slow
@quiet
@both_estimators
@given(cuts=st.lists(st.integers(1, 2999), max_size=4, unique=True), t=st.sampled_from(["auto", 12]))
@settings(max_examples=5)  # each takes several default fits
def test_partial_fit_equals_fit(cls, cuts, t):
    stream, whole = cls(t=t), whole_fit(cls, t)
    for chunk in np.split(X + 1e5, sorted(cuts)):
        stream.partial_fit(chunk)
    assert_allclose(stream.phi_, whole.phi_, atol=1e-8)
    assert_allclose(stream.predict(fh=2), whole.predict(fh=2), rtol=1e-12)


def test_a_stream_waits_for_enough_rows():
    stream = RiccatiAR1Estimator(t=5)
    with pytest.warns(SkcareWarning, match="no fit yet"):
        stream.partial_fit(X[:1])
    with pytest.raises(NotFittedError):
        stream.predict(X)
    assert_allclose(stream.partial_fit(X[1:]).theta_, RiccatiAR1Estimator(t=5).fit(X).theta_)


def test_a_stream_takes_constant_room_and_survives_a_bad_chunk():
    stream = RiccatiAR1Estimator(t=5, noise="white").partial_fit(X)
    size = len(pickle.dumps(stream))
    with pytest.raises(ValueError, match="features"):
        stream.partial_fit(X[:, :1])
    with pytest.raises(ValueError, match="lags of the earlier rows"):
        stream.set_params(t=900).partial_fit(X)
    for _ in range(5):
        stream.set_params(t=5).partial_fit(X)
    assert len(pickle.dumps(stream)) < 1.02 * size
    assert_allclose(stream.theta_, RiccatiAR1Estimator(t=5, noise="white", seasons=None).fit(np.tile(X, (6, 1))).theta_)


@quiet
def test_a_chunk_that_fails_late_is_not_counted():
    stream = RiccatiAR1Estimator(t=5, noise="white").partial_fit(simulate_ar1(500, PHI, random_state=0))
    before = pickle.dumps(stream)
    with warnings.catch_warnings(action="error"), pytest.raises(SkcareWarning):
        stream.partial_fit(X.cumsum(axis=0).cumsum(axis=0))
    assert_allclose(stream.partial_fit(X).theta_, pickle.loads(before).partial_fit(X).theta_)


def test_a_long_pass_reports_progress(monkeypatch, capsys):
    monkeypatch.setattr(reduction, "_VALUES_PER_STEP", 1)
    long = simulate_ar1(40_000, PHI, random_state=0)
    fitted = RiccatiAR1Estimator(t=5).fit(long, progress=True)
    assert "3/3" in capsys.readouterr().err
    monkeypatch.undo()
    assert_allclose(fitted.theta_, RiccatiAR1Estimator(t=5).fit(long).theta_)


@quiet
def test_a_request_too_large_is_refused_and_auto_makes_none(monkeypatch):
    monkeypatch.setattr(resources, "memory_limit", lambda: 2e6)
    wide = np.random.default_rng(0).normal(size=(3000, 20))
    with pytest.raises(MemoryError, match=r"GB.*enough for 38 lags.*Lower t"):
        RiccatiAR1Estimator(t=2000).fit(wide)
    assert len(RiccatiAR1Estimator().fit(wide).autocovariance_) == 39


def test_a_long_search_shows_its_steps_unless_told_not_to(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    for show in (None, False):
        RiccatiAR1Estimator().fit(X[:500], progress=show)
        assert ("weighing noises" in capsys.readouterr().err) == (show is None)
