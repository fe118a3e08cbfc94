"""Which directions a forecast combination leaves to the model."""

import numpy as np
import pytest
from scipy import signal

from skcare import RiccatiAR1Estimator
from skcare._forecast.ties import Ties
from tests.truth import assert_allclose

TIED = np.ones((2, 2))
UNCHANGED = np.zeros(2)


def test_a_tie_in_both_the_claim_and_the_sample_keeps_only_the_common_change():
    assert_allclose(Ties(TIED, TIED, UNCHANGED).sparing(), TIED / 2, atol=1e-9)


@pytest.mark.parametrize(
    "observed",
    [np.eye(2), 1000 * TIED + 2 * np.eye(2), None],
    ids=["uncorrelated", "correlated, but far above the combination's", "unknown"],
)
def test_a_tie_that_the_sample_does_not_bear_out_takes_nothing_from_the_combination(observed):
    assert_allclose(Ties(TIED, observed, UNCHANGED).sparing(), np.eye(2), atol=1e-9)


@pytest.mark.filterwarnings("ignore::skcare.exceptions.SkcareWarning")
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_errors_in_the_sample_are_the_models_own_on_complete_rows(missing):
    rng = np.random.default_rng(0)
    walk = signal.lfilter([1], [1, -0.4], rng.normal(size=600)).cumsum()
    X = walk[:, None] + 0.05 * rng.normal(size=(600, 2))
    X[rng.random(X.shape) < missing] = np.nan
    fitted = RiccatiAR1Estimator(noise="white", structure="general").fit(X)
    errors = fitted.transform(X)[1:]
    spread = np.array([1, -1])
    stored = fitted._model.predictor.combination.errors
    is_complete = ~np.isnan(X[1:] + X[:-1]).any(axis=1)
    # The origins leave out a window at the start and a horizon at the end, so they share about 4/5 of these rows.
    tolerance = 3 * np.sqrt(2 / is_complete.sum() / 4)
    assert spread @ stored @ spread == pytest.approx(np.mean((errors[is_complete] @ spread) ** 2), rel=tolerance)
