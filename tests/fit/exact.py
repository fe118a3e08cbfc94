"""Fits to a model's own autocovariance, as if from endless rows."""

import numpy as np

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._data.dependence import CommonShocks, Dependence
from skcare._data.even import EvenData
from skcare._data.sample import Sample
from skcare._estimators.parameters import read_settings
from skcare._fit.estimation import RiccatiEstimation
from skcare._tables.table import read_table


def fit_exactly(gamma, continuous, **params):
    estimator = (RiccatiLangevinEstimator if continuous else RiccatiAR1Estimator)(**params)

    class Population(EvenData):
        sample = Sample(gamma, np.inf)
        dependence = Dependence(1.0, 1.0)
        common_shocks = CommonShocks()

    settings = read_settings(estimator.get_params(deep=False), read_table(gamma[0]))
    return RiccatiEstimation(Population(settings, None)).solution[0]
