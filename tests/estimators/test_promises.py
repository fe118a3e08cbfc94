"""Failed calls, threads, subclasses and requests that are too large."""

import pickle
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from skcare import RiccatiAR1Estimator
from skcare._tables.times import _PARSER
from skcare.diagnostics import impulse_response, noise_test
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster
from skcare.noise import MovingAverageNoise
from skcare.simulate import simulate_ar1
from tests.truth import PHI, assert_allclose, quiet

pytestmark = quiet
X = simulate_ar1(700, PHI, random_state=0)
Y = pd.DataFrame(X, pd.period_range("1950-01", periods=700, freq="M"), ["a", "b"])


def panel(*parts):
    return pd.concat(parts, keys=["x", "y"])


class White(RiccatiAR1Estimator):
    def __init__(self, t="auto"):
        super().__init__(t=t, noise="white")


class Tagged(RiccatiAR1Forecaster):
    def __init__(self, tag):
        self.tag = tag
        super().__init__(noise="white")


@pytest.mark.parametrize("build", [RiccatiAR1Forecaster, lambda: NoiseExtractor() * RiccatiAR1Forecaster()])
@pytest.mark.parametrize(
    "call",
    [
        lambda f: f.update_predict_single(Y[600:650] * np.inf, fh=[1]),
        lambda f: f.update_predict_single(Y[600:650], fh=[10**9]),
        lambda f: f.fit_predict(Y[:2], fh=[1]),
        lambda f: f.fit_predict(Y.a, fh=[10**9]),
        lambda f: f.predict(fh=[10**9]),
    ],
)
def test_a_failed_call_changes_nothing(build, call):
    forecaster = build().fit(Y[:600], fh=[1, 2])
    before = forecaster.predict()
    with pytest.raises((ValueError, OverflowError)):
        call(forecaster)
    pd.testing.assert_frame_equal(forecaster.predict(), before)


def test_a_failed_panel_update_of_the_extractor_changes_nothing():
    extractor = NoiseExtractor().fit(panel(Y[:300], 2 * Y[:300]))
    before = extractor.transform(panel(Y, Y))
    with pytest.raises(ValueError, match="inf"):
        extractor.update(panel(Y[300:400], Y[300:400] * np.inf))
    pd.testing.assert_frame_equal(extractor.transform(panel(Y, Y)), before)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%Y-%m-%d", "%d %b %Y", None])
def test_nothing_touches_the_warning_filters(form, monkeypatch):
    data = X.tolist() if form is None else Y.set_axis(pd.date_range("2000", periods=700).strftime(form))
    White().fit(data)  # imports may
    callers = []
    enter = warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda self: callers.append(_PARSER.locked()) or enter(self)
    )
    RiccatiAR1Estimator().fit(data).predict(data)
    assert all(callers)  # only pandas' parser does, and one thread at a time


def test_subclasses_may_fix_or_add_parameters():
    expected = RiccatiAR1Estimator(noise="white").fit(Y).predict(fh=1)
    assert_allclose(pickle.loads(pickle.dumps(White().fit(Y))).predict(fh=1), expected)
    for forecaster in (White().to_forecaster(), Tagged("mine")):
        assert_allclose(pickle.loads(pickle.dumps(forecaster.fit(Y))).predict([1]), expected)


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_the_bootstrap_runs_on_any_backend(backend):
    fitted, options = White().fit(X), {"method": "bootstrap", "n_resamples": 20, "random_state": 0}
    with parallel_config(backend):
        assert_allclose(fitted.inference(n_jobs=2, **options).stderr, fitted.inference(**options).stderr)


@pytest.mark.parametrize("known", [range(1, 6), [5]])
def test_a_table_of_v_serves_for_everything(known):
    table = {t: t * np.eye(2) for t in known}
    fitted = pickle.loads(pickle.dumps(RiccatiAR1Estimator(t=5, noise=table.__getitem__).fit(X)))
    twin = RiccatiAR1Estimator(t=5, noise=lambda t: t * np.eye(2)).fit(X)
    assert_allclose(fitted.predict_interval(fh=9), twin.predict_interval(fh=9))
    assert_allclose(fitted.inference(X).conf_int(), twin.inference(X).conf_int())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: White().fit(X[:, :1].T), "transpose"),
        (lambda _: White().fit(np.zeros((100, 3000))), "transpose"),
        (lambda _: RiccatiAR1Estimator(noise=MovingAverageNoise(500)).fit(X), "q is 500"),
        (lambda fitted: fitted.predict(fh=10**10), "GB"),
        (lambda fitted: fitted.predict(fh=range(1, 10**10)), "GB"),
        (lambda fitted: fitted.predict(fh=[10**11]), "GB"),
        (lambda _: Tagged(0).fit(Y).predict(10**10), "GB"),
        (lambda _: Tagged(0).fit(np.zeros((3, 10**5))), "transpose"),
        (lambda fitted: fitted.sample(10**12), "GB"),
        (lambda fitted: fitted.inference(method="bootstrap", n_resamples=10**7), "the limit is"),
        (lambda fitted: impulse_response(fitted, 10**8), "steps"),
        (lambda fitted: noise_test(fitted, X, lags=10**6), "GB"),
    ],
)
def test_too_large_a_request_is_refused_before_the_work(call, message):
    fitted = White().fit(X)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call(fitted)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_the_limit_of_the_process_is_respected():
    code = """
import resource
from skcare.simulate import simulate_ar1
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
simulate_ar1(3 * 10**8, 0.5)
"""
    assert "Draw fewer rows" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
