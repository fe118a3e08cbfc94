"""The noise families, and the one interface through which the rest of the package sees them."""

from skcare._noise.families import FractionalNoise, KnownNoise, MovingAverageNoise, Noise, WhiteNoise
from skcare._noise.moving_average import factorize, innovation_covariance
from skcare._noise.variogram import Variogram

__all__ = [
    "FractionalNoise",
    "KnownNoise",
    "MovingAverageNoise",
    "Noise",
    "Variogram",
    "WhiteNoise",
    "factorize",
    "innovation_covariance",
]
