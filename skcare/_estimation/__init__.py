"""From γ to the drift and the noise's parameters, for one family of noises."""

from skcare._estimation.admissibility import first_admissible, is_admissible
from skcare._estimation.drift import solve_drift
from skcare._estimation.horizon import efficient_horizon, lags_to_keep, long_horizon
from skcare._estimation.noise_scale import fill_noise
from skcare._estimation.regression import instrument_count, regress, whitening_weights
from skcare._estimation.sample import Sample
from skcare._estimation.settings import Settings, free_entries, lags_needed
from skcare._estimation.shape import shape_optima, whitened_costs
from skcare._estimation.sufficiency import TooFewRowsError, require_enough_data
from skcare._estimation.symmetric import drift_from_root, is_one_equation, riccati_equation
from skcare._estimation.unbiased import Fit, lags_used, solve_unbiased, with_refined_shape

__all__ = [
    "Fit",
    "Sample",
    "Settings",
    "TooFewRowsError",
    "drift_from_root",
    "efficient_horizon",
    "fill_noise",
    "first_admissible",
    "free_entries",
    "instrument_count",
    "is_admissible",
    "is_one_equation",
    "lags_needed",
    "lags_to_keep",
    "lags_used",
    "long_horizon",
    "regress",
    "require_enough_data",
    "riccati_equation",
    "shape_optima",
    "solve_drift",
    "solve_unbiased",
    "whitened_costs",
    "whitening_weights",
    "with_refined_shape",
]
