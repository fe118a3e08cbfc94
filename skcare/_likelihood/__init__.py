"""The Gaussian likelihood of several series under one noise, from bands or from points, and its peak."""

from skcare._likelihood.block import VecchiaBlock, blocks_of, values_to_average
from skcare._likelihood.markov import MarkovBlock
from skcare._likelihood.regression import (
    MOST_INSTRUMENTS,
    Regression,
    instrument_count,
    regress,
    regress_sample,
    whitened,
    whitening_weights,
)
from skcare._likelihood.scoring import Likelihood, Trial, climb, deviance_of, errors_at, following
from skcare._likelihood.vecchia import WIDEST_CONDITIONAL, VecchiaLikelihood, block_of
from skcare._likelihood.whittle import WIDEST_JOINT, WhittleLikelihood
