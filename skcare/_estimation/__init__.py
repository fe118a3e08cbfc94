"""From γ to the drift and the noise's parameters, for one family of noises."""

from skcare._estimation.drift import solve_drift
from skcare._estimation.horizon import efficient_horizon, lags_to_keep, long_horizon
from skcare._estimation.likelihood import (
    LONG_AR_ORDER,
    MAX_STACKED_SIZE,
    STRONG_EVIDENCE,
    complexity_penalty,
    filter_order,
    hurst_optima,
    ranked_noises,
)
from skcare._estimation.regression import instrument_count, regress
from skcare._estimation.scale import fill_noise
from skcare._estimation.settings import Settings, free_entries, lags_needed, shortest_horizon
from skcare._estimation.sufficiency import TooFewRowsError, require_enough_data
from skcare._estimation.symmetric import drift_from_root, is_one_equation, riccati_equation
from skcare._estimation.unbiased import (
    Candidate,
    Estimate,
    estimates_hurst,
    lags_used,
    solve_unbiased,
    with_refined_hurst,
)

__all__ = [
    "LONG_AR_ORDER",
    "MAX_STACKED_SIZE",
    "STRONG_EVIDENCE",
    "Candidate",
    "Estimate",
    "Settings",
    "TooFewRowsError",
    "complexity_penalty",
    "drift_from_root",
    "efficient_horizon",
    "estimates_hurst",
    "fill_noise",
    "filter_order",
    "free_entries",
    "hurst_optima",
    "instrument_count",
    "is_one_equation",
    "lags_needed",
    "lags_to_keep",
    "lags_used",
    "long_horizon",
    "ranked_noises",
    "regress",
    "require_enough_data",
    "riccati_equation",
    "shortest_horizon",
    "solve_drift",
    "solve_unbiased",
    "with_refined_hurst",
]
