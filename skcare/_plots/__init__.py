"""Displays, in the manner of scikit-learn's."""

from skcare._plots.agreement import AutocovarianceDisplay, NoiseDisplay, RivalsDisplay
from skcare._plots.changing import DriftByDisplay, SlowingDisplay
from skcare._plots.drift import DriftDisplay, HorizonDisplay, ImpulseResponseDisplay, StepResponseDisplay
from skcare._plots.forecast import ForecastDisplay
from skcare._plots.mean import MeanDisplay
from skcare._plots.rolling import RollingDisplay
