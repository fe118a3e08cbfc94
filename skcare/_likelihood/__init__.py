"""The Gaussian likelihood of a drift and a noise, from sums or from points, and its maxima."""

from skcare._likelihood.bands import Bands, NoiseSpectrum, parzen, rounded_size
from skcare._likelihood.base import Candidate, Likelihood, distinct
from skcare._likelihood.block import VecchiaBlock, blocks_of, values_to_average
from skcare._likelihood.choice import are_short_recordings, outlasts_the_lags
from skcare._likelihood.conditional import WIDEST_CONDITIONAL
from skcare._likelihood.newton import WIDEST_JOINT, covariances, maximize
from skcare._likelihood.recordings import RecordingsLikelihood
from skcare._likelihood.regression import (
    MOST_INSTRUMENTS,
    Regression,
    instrument_count,
    regress,
    regress_sample,
    whitened,
    whitening_weights,
)
from skcare._likelihood.shape import refine_shape
from skcare._likelihood.vecchia import VecchiaLikelihood
from skcare._likelihood.whittle import WhittleLikelihood
