"""From rows to mergeable sums, and from those to the sample autocovariance γ."""

from skcare._moments.jumps import Jumps
from skcare._moments.moments import Moments
from skcare._moments.redundancy import null_directions, with_full_rank
from skcare._moments.sample import MAX_FILTER_ORDER, Sample
from skcare._moments.scan import pair_totals, pairs_ending_in
from skcare._moments.totals import Totals

__all__ = [
    "MAX_FILTER_ORDER",
    "Jumps",
    "Moments",
    "Sample",
    "Totals",
    "null_directions",
    "pair_totals",
    "pairs_ending_in",
    "with_full_rank",
]
