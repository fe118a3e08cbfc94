"""What every layer may use: rows and points, matrix helpers, argument checks, the machine's limits, and messages."""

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
    true_or_false,
    whole_number,
)
from skcare._base.fields import fields_of
from skcare._base.filters import convolve, moving_sum, run_recursion, run_varying, undo_moving_sum
from skcare._base.fixed_point import TIGHT, fixed_point
from skcare._base.matrices import (
    NUDGE,
    Array,
    block_toeplitz,
    combined,
    diagonals,
    eigenvalues,
    groups_of,
    has_gaps,
    inverse_of_lower,
    is_clearly_definite,
    is_diagonal,
    is_positive_definite,
    least_squares,
    lenient_cholesky,
    lift_eigenvalues,
    log_sum,
    relative_eigen,
    root_and_whitened,
    scaled_inverse,
    shrunk,
    solved,
    square_root,
    symmetric_eigen,
    symmetric_part,
    transposed,
    two_sided,
    unit_scale,
    variance_of_sum,
    whitening,
)
from skcare._base.messages import counted, first_few, gathering, name_columns, one_voice, warn, warn_again
from skcare._base.points import Points
from skcare._base.progress import counting_steps, in_parallel, stepped, with_progress
from skcare._base.recordings import Recordings
from skcare._base.resources import (
    BLOCK_VALUES,
    CACHE_VALUES,
    WIDEST_THREADED,
    blas_threads_for,
    in_blocks,
    map_threads,
    most_lags,
    remembered,
    require_at_most,
    require_memory,
    require_room,
    thread_count,
)
