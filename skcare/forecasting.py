"""The estimators inside sktime."""

from skcare._sktime import (
    NoiseExtractor,
    NoisePipeline,
    RiccatiAR1Forecaster,
    RiccatiLangevinForecaster,
    TabularToSeriesAdaptor,
)

__all__ = ["NoiseExtractor", "NoisePipeline", "RiccatiAR1Forecaster", "RiccatiLangevinForecaster"]


# Pickles name a class by its module, so only the public path may appear in them.
NoiseExtractor.__module__ = NoisePipeline.__module__ = __name__
RiccatiAR1Forecaster.__module__ = RiccatiLangevinForecaster.__module__ = __name__


_ImputerAdaptor = TabularToSeriesAdaptor  # a saved pipeline's SmoothingImputer step goes by this name
_ImputerAdaptor.__module__ = __name__
_ImputerAdaptor.__qualname__ = "_ImputerAdaptor"
del TabularToSeriesAdaptor
