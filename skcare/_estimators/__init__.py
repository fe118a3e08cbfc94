"""The scikit-learn estimators."""

from skcare._estimators.base import RiccatiEstimator, fitted_model
from skcare._estimators.docs import with_shared_docs
from skcare._estimators.error_bars import default_draws, half_lives_of
from skcare._estimators.models import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._estimators.parameters import is_by_index, own_params
from skcare._estimators.rolling import rolling_fit
