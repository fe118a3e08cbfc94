"""Checks of a fitted estimator, and what its drift implies."""

from skcare._diagnostics import (
    Bounded,
    ComparisonResult,
    DriftByResult,
    HorizonProfile,
    NoiseTestResult,
    RankTestResult,
    ReversionTestResult,
    SlowingTestResult,
    compare_fits,
    compare_noises,
    coupling_test,
    drift_by,
    horizon_profile,
    impulse_response,
    noise_test,
    rank_test,
    reversion_test,
    rolling_fit,
    screen,
    slowing_test,
    variance_decomposition,
)

__all__ = [
    "Bounded",
    "ComparisonResult",
    "DriftByResult",
    "HorizonProfile",
    "NoiseTestResult",
    "RankTestResult",
    "ReversionTestResult",
    "SlowingTestResult",
    "compare_fits",
    "compare_noises",
    "coupling_test",
    "drift_by",
    "horizon_profile",
    "impulse_response",
    "noise_test",
    "rank_test",
    "reversion_test",
    "rolling_fit",
    "screen",
    "slowing_test",
    "variance_decomposition",
]

# Pickles name a class by its module, so only the public path may appear in them.
Bounded.__module__ = ComparisonResult.__module__ = HorizonProfile.__module__ = __name__
NoiseTestResult.__module__ = RankTestResult.__module__ = ReversionTestResult.__module__ = __name__
DriftByResult.__module__ = SlowingTestResult.__module__ = __name__
