import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._inference import asymptotic
from skcare.exceptions import SkcareWarning
from skcare.noise import FractionalNoise, MovingAverageNoise, WhiteNoise
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import COV, NOISES, PHI, H, assert_mean_is, quiet

X = simulate_ar1(4000, PHI, NOISES["rough"], random_state=0)


def covers(quantity, truth, alpha=0.2):
    lower, upper = quantity.conf_int(alpha)
    return np.mean((lower < truth) & (truth < upper))


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("noise", "assumed", "df"),
    [
        (NOISES["white"], "white", None),
        (NOISES["white"], lambda t: t * COV, 9),  # here the fourth moments do matter
        (NOISES["ma"], MovingAverageNoise(), 5),
        (NOISES["rough"], "fractional", None),
    ],
)
def test_intervals_cover(noise, assumed, df):
    hits = []
    for seed in range(50):
        path = simulate_ar1(3000, PHI, noise, df=df, random_state=seed)
        result = RiccatiAR1Estimator(noise=assumed).fit(path).inference(path)
        half_lives = np.log(0.5) / np.log(np.linalg.eigvalsh(PHI)[::-1])
        hits.append([covers(result, np.eye(2) - PHI), covers(result.half_lives, half_lives)])
        hits[-1] += [covers(result.hurst, 0.3)] if assumed == "fractional" else []
    assert_mean_is(hits, 0.8, sigmas=3)


def test_the_standard_error_of_an_ornstein_uhlenbeck_drift():
    paths = [simulate_langevin(20_000, 2.0, dt=0.05, random_state=seed) for seed in range(15)]
    results = [RiccatiLangevinEstimator(dt=0.05, t=0.1, noise="white").fit(path).inference(path) for path in paths]
    # At two rows the equation sets the lag-one residual correlation to zero, whose variance is 1 / T.
    phi = np.exp(-0.1)
    assert_mean_is([result.cov.item() for result in results], 1 / 20_000 / (phi * 0.05) ** 2)


def test_an_estimated_hurst_index_widens_the_intervals():
    known, unknown = (RiccatiAR1Estimator(noise=FractionalNoise(h)).fit(X).inference(X) for h in (0.3, None))
    assert known.hurst is None
    assert (np.diag(unknown.stderr) > 1.3 * np.diag(known.stderr)).all()


@pytest.mark.parametrize("noise", ["white", "fractional", MovingAverageNoise(), WhiteNoise(0.2 * COV)])
def test_l2_of_l1_is_the_derivative_of_the_whole_fit(noise, monkeypatch):
    path = simulate_langevin(20_000, H, NOISES["white"], dt=0.2, random_state=0)
    fitted = RiccatiLangevinEstimator(noise=noise).fit(path)
    with monkeypatch.context() as patch:
        patch.delattr(asymptotic, "_through_refitting")
        by_formula = fitted.inference(path)
    monkeypatch.setattr(asymptotic, "_through_riccati", lambda *_: None)
    assert_allclose(by_formula.stderr, fitted.inference(path).stderr, rtol=0.02)


def test_cov_belongs_to_the_flattened_estimate():
    result = RiccatiAR1Estimator().fit(X).inference(X)
    assert_allclose(np.sqrt(np.diag(result.cov)), result.stderr.ravel())
    assert_allclose(result.cov[1], result.cov[2])


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_limit_and_ignores_n_jobs(capsys):
    fitted = RiccatiAR1Estimator(noise=FractionalNoise(0.3)).fit(X)
    serial = fitted.inference(method="bootstrap", n_resamples=100, random_state=0, progress=True)
    assert "100/100" in capsys.readouterr().err
    assert_array_equal(
        serial.stderr, fitted.inference(X, method="bootstrap", n_resamples=100, random_state=0, n_jobs=2).stderr
    )
    # A standard error from k draws has a relative error of 1 / √(2k).
    assert_allclose(serial.stderr, fitted.inference(X).stderr, rtol=3 * np.sqrt(1 / 200 + 1 / 128))


def test_long_memory_does_without_the_limit_theorem():
    path = simulate_ar1(3000, 0.6, FractionalNoise(0.85), random_state=0)
    fitted = RiccatiAR1Estimator(noise=FractionalNoise(0.85)).fit(path)
    assert fitted.inference(path).method == "posterior"
    with pytest.warns(SkcareWarning, match="Gaussian limit is wrong"):
        fitted.inference(path, method="asymptotic")


def test_the_summary_names_columns_and_escapes_them():
    frame = pd.DataFrame(X, columns=["<script>", "south"])
    result = pickle.loads(
        pickle.dumps(RiccatiAR1Estimator(noise=FractionalNoise("per_column")).fit(frame).inference(frame))
    )
    summary = result.summary(alpha=0.1)
    row = next(line for line in summary.splitlines() if line.startswith("theta[<script>, south]"))
    expected = [result.estimate[0, 1], result.stderr[0, 1], *np.array(result.conf_int(0.1))[:, 0, 1]]
    assert_allclose([float(cell) for cell in row.split()[-4:]], expected, rtol=1e-3)
    assert "hurst[south]" in summary
    assert "&lt;script&gt;" in summary._repr_html_()
    assert "<script>" not in result._repr_html_()


@quiet
def test_the_heading_is_escaped_too():
    noise = type("<script>", (WhiteNoise,), {})()
    page = RiccatiAR1Estimator(noise=noise, t=3).fit(X).inference(X)._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


@quiet
def test_a_short_series_gets_students_quantiles():
    short = simulate_ar1(150, 0.8, random_state=0)
    result = RiccatiAR1Estimator(noise="white").fit(short).inference(short, method="asymptotic")
    dof = int(re.search(r"(\d+) degrees of freedom", result.summary())[1])
    assert dof < 30
    assert_allclose(result.conf_int(0.05)[1] - result.estimate, stats.t.ppf(0.975, dof) * result.stderr)


def test_other_data_is_rescaled_to_the_training_length():
    long = simulate_ar1(40_000, PHI, random_state=0)
    fitted = RiccatiAR1Estimator().fit(long)
    with pytest.warns(SkcareWarning, match="not the training series"):
        part = fitted.inference(long[:4000])
    assert_allclose(part.stderr, fitted.inference(long).stderr, rtol=3 / np.sqrt(64))


@pytest.mark.slow
def test_twenty_series_and_a_hundred_thousand_rows_fit_in_a_gigabyte():
    wide = simulate_ar1(100_000, 0.9 * np.eye(20), FractionalNoise(0.4), random_state=0)
    fitted = RiccatiAR1Estimator().fit(wide)
    tracemalloc.start()
    result = fitted.inference(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5e9
    assert covers(result, 0.1 * np.eye(20), alpha=0.05) == pytest.approx(0.95, abs=3 * np.sqrt(0.05 * 0.95 / 210))


@quiet
def test_a_mode_that_may_not_revert_has_no_upper_half_life():
    walk = np.random.default_rng(0).normal(size=(1000, 1)).cumsum(axis=0).cumsum(axis=0)
    fitted = RiccatiAR1Estimator(noise="white").fit(walk)
    for method in ("auto", "bootstrap", "profile"):
        lower, upper = fitted.inference(walk, method=method, n_resamples=20, random_state=0).half_lives.conf_int()
        assert lower < fitted.half_lives_  # the estimate was clipped, so an interval must not start at it
        assert upper == np.inf


@quiet
def test_bad_requests_name_their_cause():
    fitted = RiccatiAR1Estimator().fit(X)
    for arguments, message in [({}, "needs the series"), ({"X": X[:9]}, "9 rows"), ({"method": "exact"}, "one of")]:
        with pytest.raises(ValueError, match=message):
            fitted.inference(**{"method": "asymptotic", **arguments})
    with pytest.raises(ValueError, match="no error bars"):
        RiccatiAR1Estimator(noise=lambda t: 0 * COV, on_indefinite="zero").fit(X).inference(X)


@quiet
@pytest.mark.parametrize("rows", [None, 9, 4000])
def test_the_default_method_is_one_that_can_run(rows):
    assert np.isfinite(RiccatiAR1Estimator().fit(X).inference(rows and X[:rows]).stderr).all()


@pytest.mark.parametrize(("watched", "progress", "shown"), [(1, None, True), (0, None, False), (1, False, False)])
def test_slow_work_shows_progress_to_whoever_watches(watched, progress, shown, capsys, monkeypatch):
    monkeypatch.setattr("skcare._base.progress._PATIENCE", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: watched)
    RiccatiAR1Estimator(noise="white").fit(X, progress=False).inference(
        method="bootstrap", n_resamples=20, progress=progress
    )
    assert ("20/20" in capsys.readouterr().err) == shown


@quiet
def test_the_bootstrap_counts_only_the_pairs_that_gaps_leave():
    rng = np.random.default_rng(0)
    holed = np.where(rng.random((3000, 1)) < 0.7, np.nan, rng.normal(size=(3000, 1)))
    fitted = RiccatiAR1Estimator(noise="white", structure="general", t=2).fit(holed)
    result = fitted.inference(holed, method="bootstrap", n_resamples=60, random_state=0)
    # The correlation of independent values has the variance 1 / pairs.
    pairs = np.isfinite(holed[1:] * holed[:-1]).sum()
    assert_allclose(result.stderr, 1 / np.sqrt(pairs), rtol=3 / np.sqrt(2 * 60))
