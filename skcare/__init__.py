"""Mean reversion in multivariate time series whose noise is not white."""

from skcare._estimators import RiccatiAR1Estimator, RiccatiLangevinEstimator

__all__ = ["RiccatiAR1Estimator", "RiccatiLangevinEstimator"]
__version__ = "0.1.0"

# Pickles name a class by its module, so only the public path may appear in them.
RiccatiAR1Estimator.__module__ = RiccatiLangevinEstimator.__module__ = __name__
