"""The scikit-learn estimators."""

from skcare._estimators.base import RiccatiEstimator, fitted_model
from skcare._estimators.docs import with_shared_docs
from skcare._estimators.models import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._estimators.parameters import is_by_index, own_params

__all__ = [
    "RiccatiAR1Estimator",
    "RiccatiEstimator",
    "RiccatiLangevinEstimator",
    "fitted_model",
    "is_by_index",
    "own_params",
    "with_shared_docs",
]
