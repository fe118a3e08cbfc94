"""From rows to mergeable sums, and from those to the sample autocovariance γ."""

from skcare._moments.batches import pooled_totals
from skcare._moments.binning import binned_sample
from skcare._moments.jumps import Jumps
from skcare._moments.moments import Moments, Summary, first_values
from skcare._moments.points import Points, blank_points
from skcare._moments.pool import Pool, autocovariance_of_pool, centred
from skcare._moments.redundancy import null_directions, with_full_rank
from skcare._moments.sample import MAX_FILTER_ORDER, Sample
from skcare._moments.scan import pair_totals, pairs_ending_in
from skcare._moments.totals import Totals

__all__ = [
    "MAX_FILTER_ORDER",
    "Jumps",
    "Moments",
    "Points",
    "Pool",
    "Sample",
    "Summary",
    "Totals",
    "autocovariance_of_pool",
    "binned_sample",
    "blank_points",
    "centred",
    "first_values",
    "null_directions",
    "pair_totals",
    "pairs_ending_in",
    "pooled_totals",
    "with_full_rank",
]
