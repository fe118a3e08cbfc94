"""What every layer may use: matrix helpers, iteration, argument checks, the machine's limits, and messages."""

from skcare._base.arguments import (
    autocovariance_array,
    covariance_matrix,
    finite_array,
    one_of,
    positive_number,
    probability,
    random_generator,
    rows_on_grid,
    square_matrix,
    standard_deviations,
    symmetric_matrix,
    time_step,
    whole_number,
)
from skcare._base.filters import convolve, moving_sum, run_recursion, run_varying, undo_moving_sum
from skcare._base.fixed_point import TIGHT, fixed_point
from skcare._base.labels import name_columns
from skcare._base.matrices import (
    Array,
    block_toeplitz,
    diagonals,
    has_gaps,
    is_positive_definite,
    lift_eigenvalues,
    square_root,
    symmetric_part,
    transposed,
    two_sided,
    unit_scale,
    variance_of_sum,
)
from skcare._base.minima import valley_near, valleys
from skcare._base.modes import Modes
from skcare._base.progress import with_progress
from skcare._base.recordings import Recordings
from skcare._base.resources import (
    WIDEST_THREADED,
    map_threads,
    most_lags,
    require_at_most,
    require_memory,
    require_room,
    thread_count,
)
from skcare._base.warn import warn

__all__ = [
    "TIGHT",
    "WIDEST_THREADED",
    "Array",
    "Modes",
    "Recordings",
    "autocovariance_array",
    "block_toeplitz",
    "convolve",
    "covariance_matrix",
    "diagonals",
    "finite_array",
    "fixed_point",
    "has_gaps",
    "is_positive_definite",
    "lift_eigenvalues",
    "map_threads",
    "most_lags",
    "moving_sum",
    "name_columns",
    "one_of",
    "positive_number",
    "probability",
    "random_generator",
    "require_at_most",
    "require_memory",
    "require_room",
    "rows_on_grid",
    "run_recursion",
    "run_varying",
    "square_matrix",
    "square_root",
    "standard_deviations",
    "symmetric_matrix",
    "symmetric_part",
    "thread_count",
    "time_step",
    "transposed",
    "two_sided",
    "undo_moving_sum",
    "unit_scale",
    "valley_near",
    "valleys",
    "variance_of_sum",
    "warn",
    "whole_number",
    "with_progress",
]
