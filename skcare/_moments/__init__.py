"""From rows to mergeable sums, and from those to the mean and the sample autocovariance γ."""

from skcare._moments.batches import pooled_totals
from skcare._moments.binning import binned, binned_sample, typical_variances, weights_of
from skcare._moments.clustering import clustering
from skcare._moments.jumps import Jumps
from skcare._moments.mean import Mean, capped_variance
from skcare._moments.outline import Outline
from skcare._moments.pool import Pool, centred_autocovariance
from skcare._moments.redundancy import null_directions, with_full_rank
from skcare._moments.sample import MAX_FILTER_ORDER, Sample, halving_times
from skcare._moments.scan import pairs_by_block
from skcare._moments.start import Start, is_odd_start
from skcare._moments.totals import SCARCE, Totals
