"""What is found for each recording, or each group of them."""

from typing import NamedTuple

from skcare._base import Array


class OwnEstimates(NamedTuple):
    """The first axis runs over the recordings. What one cannot show is NaN."""

    phi: Array
    variances: Array  # of the errors in Φ's entries
    rows: Array  # that the estimates rest on, by column
    noise_std: Array  # of the noise's increment over one step, by column
    noise_correlation: Array  # between one such increment and the next
