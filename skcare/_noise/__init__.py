"""The noise families, and the one interface through which the rest of the package sees them."""

from skcare._noise.base import Noise
from skcare._noise.families import FractionalNoise, KnownNoise, MovingAverageNoise, WhiteNoise
from skcare._noise.model import NoiseModel
from skcare._noise.moving_average import factorize
from skcare._noise.relaxing import RedNoise, TwoScaleNoise
from skcare._noise.swinging import SwingingNoise
from skcare._noise.variogram import Variogram
