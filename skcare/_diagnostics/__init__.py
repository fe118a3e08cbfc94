"""The questions that can be put to a fitted estimator."""

from skcare._diagnostics.by_label import drift_by
from skcare._diagnostics.cointegration import rank_test
from skcare._diagnostics.responses import impulse_response, variance_decomposition
from skcare._diagnostics.results import (
    Bounded,
    ComparisonResult,
    DriftByResult,
    HorizonProfile,
    NoiseTestResult,
    RankTestResult,
    ReversionTestResult,
    SlowingTestResult,
)
from skcare._diagnostics.rolling import rolling_fit
from skcare._diagnostics.screening import screen
from skcare._diagnostics.sensitivity import compare_noises, horizon_profile
from skcare._diagnostics.significance import compare_fits, coupling_test, noise_test, reversion_test
from skcare._diagnostics.slowing import slowing_test
