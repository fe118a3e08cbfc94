"""Pictures of a fit. They need matplotlib, which the ``plot`` extra installs.

As in scikit-learn, ``from_estimator`` computes and draws, ``plot`` draws again without
computing, and both take ``ax``.
"""

from skcare._plots import (
    AutocovarianceDisplay,
    DriftByDisplay,
    DriftDisplay,
    ForecastDisplay,
    HorizonDisplay,
    ImpulseResponseDisplay,
    MeanDisplay,
    NoiseDisplay,
    RivalsDisplay,
    RollingDisplay,
    SlowingDisplay,
    StepResponseDisplay,
)

__all__ = [
    "AutocovarianceDisplay",
    "DriftByDisplay",
    "DriftDisplay",
    "ForecastDisplay",
    "HorizonDisplay",
    "ImpulseResponseDisplay",
    "MeanDisplay",
    "NoiseDisplay",
    "RivalsDisplay",
    "RollingDisplay",
    "SlowingDisplay",
    "StepResponseDisplay",
]
