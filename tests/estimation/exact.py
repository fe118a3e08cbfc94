"""Fits to a model's own autocovariance, as if from endless rows."""

import numpy as np

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._data.summed import Summed
from skcare._estimators.parameters import read_settings
from skcare._io.table import read_table
from skcare._moments import Sample


def fit_exactly(gamma, continuous, **params):
    estimator = (RiccatiLangevinEstimator if continuous else RiccatiAR1Estimator)(**params)

    class Population(Summed):
        sample = Sample(gamma, np.inf)
        clustering = 1.0

    return Population(read_settings(estimator.get_params(deep=False), read_table(gamma[0])), None).solve()[0]
