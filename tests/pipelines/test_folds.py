"""Increments that go on from the fitted rows, or start at the noise's own size."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import SkcareWarning
from skcare.forecasting import NoiseExtractor
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose

PHI = [[0.95, 0.02], [0.0, 0.7]]
DAYS = pd.bdate_range("2015", periods=900)
UNEVEN = pd.Index(np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 900)))


@pytest.mark.parametrize("start", ["mean", "stationary"])
@pytest.mark.parametrize(
    ("cls", "params", "index", "skipped"),
    [
        (RiccatiAR1Estimator, {}, DAYS, 0),
        (RiccatiAR1Estimator, {"delta": 4}, pd.RangeIndex(900), 0),
        (RiccatiAR1Estimator, {"delta": 3}, pd.date_range("2015", periods=900), 5),
        (RiccatiLangevinEstimator, {"delta": 2, "trend": 1}, DAYS, 0),
        (RiccatiLangevinEstimator, {"dt": "index"}, UNEVEN, 2),
    ],
)
def test_a_later_fold_is_a_stretch_of_the_whole(cls, params, index, skipped, start):
    X = pd.DataFrame(simulate_ar1(900, PHI, random_state=0) + 10, index)
    fitted = cls(noise="white", structure="general", start=start, **params).fit(X.iloc[:600])
    fitted = pickle.loads(pickle.dumps(fitted))
    fold = X.iloc[600 + skipped :]
    later = fitted.transform(fold)
    assert_allclose(later, fitted.transform(pd.concat([X.iloc[:600], fold])).iloc[600:], atol=1e-9)
    assert_allclose(fitted.inverse_transform(later), fold)


def test_each_recording_goes_on_from_its_own_last_complete_row():
    panel = pd.concat({k: pd.DataFrame(simulate_ar1(900, 0.95, random_state=k) + 9 * k, DAYS) for k in range(3)})
    is_early = panel.index.get_level_values(1) < DAYS[600]
    early = panel[is_early].copy()
    early.iloc[-1] = np.nan
    fitted = RiccatiAR1Estimator(noise="white", group_means=True).fit(early)
    later = fitted.transform(panel[~is_early])
    phi, x = fitted.phi_.item(), panel.unstack(0).to_numpy() - fitted.group_means_.T
    assert_allclose(later.to_numpy()[::300, 0], x[600] - [phi * x[599, 0], phi * x[599, 1], phi**2 * x[598, 2]])
    assert_allclose(fitted.inverse_transform(later), panel[~is_early])


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
def test_a_stationary_start_has_the_size_of_the_noise(cls):
    X = simulate_ar1(100_000, [[0.9, 0.05], [0.05, 0.7]], FractionalNoise(hurst=0.35), random_state=0)
    fitted = cls(noise="fractional", delta=3, start="stationary").fit(X)
    pieces = np.split(X, 2000)
    increments = fitted.transform(pieces)
    sizes = np.std(increments, axis=0)
    assert_allclose(sizes[:3] / sizes[10:].mean(axis=0), np.ones((3, 2)), atol=4 / np.sqrt(2 * 2000))
    assert_allclose(fitted.inverse_transform(increments[0]), pieces[0], atol=1e-9)


def test_the_extractor_starts_as_its_estimator_does():
    y = pd.DataFrame(simulate_ar1(900, 0.98, random_state=0), DAYS)
    estimator = RiccatiAR1Estimator(noise="white", start="stationary")
    extractor = NoiseExtractor(estimator).fit(y)
    assert_allclose(extractor.transform(y), estimator.fit_transform(y))
    assert_allclose(extractor.inverse_transform(extractor.transform(y)), y)


def test_an_unknown_start_is_refused():
    with pytest.raises(ValueError, match="start"):
        RiccatiAR1Estimator(start="zero").fit(simulate_ar1(100, 0.5, random_state=0))


def test_increments_that_lost_their_labels_are_doubted_unless_they_are_the_fits():
    X = pd.DataFrame(simulate_ar1(900, 0.95, random_state=0), DAYS)
    fitted = RiccatiAR1Estimator(noise="white").fit(X[:600])
    assert_allclose(fitted.inverse_transform(fitted.transform(X).to_numpy()), X)
    with pytest.warns(SkcareWarning, match="no labels"):
        fitted.inverse_transform(fitted.transform(X[600:]).to_numpy())


@pytest.mark.parametrize(
    ("cls", "params", "index"),
    [(RiccatiAR1Estimator, {"delta": 2}, DAYS), (RiccatiLangevinEstimator, {"dt": "index"}, UNEVEN)],
)
def test_a_gap_at_the_end_of_the_fit_leaves_an_uncoupled_column_alone(cls, params, index):
    X = pd.DataFrame(simulate_ar1(900, np.diag([0.95, 0.7]), random_state=0), index)
    X.iloc[595:600, 1] = np.nan
    fitted = cls(noise="white", structure="diagonal", start="stationary", **params).fit(X.iloc[:600])
    later = fitted.transform(X.iloc[600:])
    assert_allclose(later[0], fitted.transform(X)[0].iloc[600:], atol=1e-9)
    assert_allclose(fitted.inverse_transform(later), X.iloc[600:])
