"""Fits to a model's own autocovariance, as if from endless rows."""

import numpy as np

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._estimators.parameters import read_settings
from skcare._io.table import read_table
from skcare._moments import Sample
from skcare._selection import best_fit


def fit_exactly(gamma, continuous, **params):
    estimator = (RiccatiLangevinEstimator if continuous else RiccatiAR1Estimator)(**params)
    return best_fit(Sample(gamma, np.inf), read_settings(estimator.get_params(deep=False), read_table(gamma[0])))[0]
