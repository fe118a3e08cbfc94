"""Which likelihood suits a sample: Whittle's for one long series, or that of each row given its past for short ones."""

import numpy as np
from scipy import special

from skcare._base import diagonals, unit_scale, whitening
from skcare._data import Sample
from skcare._likelihood.nodes import MOST_LAGS
from skcare._riccati import residual_autocovariance

_FADED, _FEWEST_FADED_LAGS = 0.1, 32  # a correlation, from a quarter of the lags on
_MANY_LAGS = 24  # times as many rows


def outlasts_the_lags(sample: Sample) -> bool:
    """Say whether a sample is far longer than the lags, its memory no shorter, and its noise coloured.

    The drift's bend then lies within Whittle's lowest band, where a steep noise biases it by many standard errors.
    """
    is_long = _MANY_LAGS * MOST_LAGS < sample.n_rows < np.inf
    return is_long and not (_has_faded(sample) or _is_nearly_white(sample))


def _are_like_one_series(sample: Sample) -> bool:
    """Say whether recordings far outlast their memory, and have a nearly white noise.

    A rough noise would make their correlations fade long before the drift does.
    """
    if sample.mean.is_own or sample.lags < _FEWEST_FADED_LAGS or sample.paired < 0.99:
        return False
    return _has_faded(sample) and _is_nearly_white(sample)


def _has_faded(sample: Sample) -> bool:
    return bool(np.abs(diagonals(sample.gamma[sample.lags // 4 :]) / unit_scale(sample.gamma[0]) ** 2).max() <= _FADED)


def _is_nearly_white(sample: Sample) -> bool:
    phi, _, residual = sample.regression
    whiten = whitening(residual)
    r = whiten @ residual_autocovariance(sample.gamma[:5], phi)[1:] @ whiten.T
    return bool(special.chdtrc(r.size, sample.evidence * np.sum(r**2)) > 0.01)


def are_short_recordings(sample: Sample) -> bool:
    return sample.mean.is_pooled and not _are_like_one_series(sample)
