"""What a fit is given: its settings, and the values reduced to sums or kept as points. Nothing here fits or warns."""

from skcare._data.base import Data
from skcare._data.batches import pair_sums_of_recordings
from skcare._data.binning import weights_of
from skcare._data.block_means import BLOCKS, BlockMeans, by_time
from skcare._data.even import EvenData
from skcare._data.jumps import Jumps
from skcare._data.pair_sums import SCARCE, PairSums
from skcare._data.passes import pairs_by_block
from skcare._data.redundancy import null_directions
from skcare._data.sample import Sample, halving_times
from skcare._data.sample_mean import SampleMean, Sharing, capped_variance
from skcare._data.settings import (
    FEWEST_LAGS_WEIGHED,
    ROWS_PER_SERIES,
    Settings,
    TooFewRowsError,
    lags_needed,
    lags_to_keep,
)
from skcare._data.spectrum import MOST_COHERENT, Spectrum
from skcare._data.statistics import SufficientStatistics, centred_autocovariance
from skcare._data.transient import Transient, decays_from
from skcare._data.uneven import UnevenData
