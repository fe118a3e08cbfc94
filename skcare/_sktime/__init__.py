"""The sktime adapters."""

from skcare._sktime.extractor import NoiseExtractor
from skcare._sktime.forecasters import RiccatiAR1Forecaster, RiccatiLangevinForecaster

__all__ = ["NoiseExtractor", "RiccatiAR1Forecaster", "RiccatiLangevinForecaster"]
