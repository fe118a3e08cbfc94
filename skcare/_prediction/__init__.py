"""Best linear prediction under a process."""

from skcare._prediction.origins import Origins
from skcare._prediction.pooling import Pooling, choose_pooling
from skcare._prediction.predictor import Predictor, require_steps, window_length
from skcare._prediction.projection import (
    covariance_with_window,
    innovation_covariances,
    prediction_weights,
    window_covariance,
)
from skcare._prediction.scattered import forecast_at, mean_log_density_at, one_step_at

__all__ = [
    "Origins",
    "Pooling",
    "Predictor",
    "choose_pooling",
    "covariance_with_window",
    "forecast_at",
    "innovation_covariances",
    "mean_log_density_at",
    "one_step_at",
    "prediction_weights",
    "require_steps",
    "window_covariance",
    "window_length",
]
