"""The Gaussian likelihood of a drift and a noise, computed from γ alone, and its maxima."""

from skcare._likelihood.bands import parzen
from skcare._likelihood.newton import WIDEST_JOINT, covariances, maximize
from skcare._likelihood.regression import MOST_INSTRUMENTS, instrument_count, regress
from skcare._likelihood.shape import refine_shape, shape_optima
from skcare._likelihood.whittle import Explanation, Likelihood

__all__ = [
    "MOST_INSTRUMENTS",
    "WIDEST_JOINT",
    "Explanation",
    "Likelihood",
    "covariances",
    "instrument_count",
    "maximize",
    "parzen",
    "refine_shape",
    "regress",
    "shape_optima",
]
