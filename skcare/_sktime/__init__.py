"""The sktime adapters."""

from skcare._sktime.extractor import NoiseExtractor
from skcare._sktime.forecasters import RiccatiAR1Forecaster, RiccatiLangevinForecaster
from skcare._sktime.imputing import TabularToSeriesAdaptor
from skcare._sktime.pipeline import NoisePipeline
