"""Users' tables on the way in and out, and the clock that says which row a label is."""

from skcare._tables.between import interpolated, read_at
from skcare._tables.clock import Clock
from skcare._tables.containers import POLARS_INDEX, from_polars, from_xarray, in_memory, is_lazy, library_of
from skcare._tables.durations import UNITS, is_duration, natural_unit, read_duration
from skcare._tables.elapsed import as_instants, elapsed, later_by, since_starts
from skcare._tables.exog import Horizon, at_rows, exog_ahead, is_numbered, last_labels_of, lies_end_to_end, with_exog
from skcare._tables.grid import Grid
from skcare._tables.grid_learning import MOST_EXCEPTIONS, rows_between
from skcare._tables.groups import listed
from skcare._tables.horizons import (
    are_labels,
    labels_ahead,
    read_labels_ahead,
    read_steps,
    read_times,
    read_times_ahead,
    times_ahead,
    wrap_forecasts,
)
from skcare._tables.index_summary import IndexSummary
from skcare._tables.inputs import InputAxis, Inputs, inputs_ahead, inputs_beside, read_forcing
from skcare._tables.labels import Labels, is_time_like
from skcare._tables.layout import Layout
from skcare._tables.lazy import loaded, read_lazily
from skcare._tables.outliers import Outliers
from skcare._tables.points import needs_values, step_of, with_errors, with_times
from skcare._tables.reduction import take_in
from skcare._tables.regressors import Exog, needless_regressors, regressor_frame
from skcare._tables.rows import Rows, agrees
from skcare._tables.table import Table, empty_rows, read_table
from skcare._tables.time_levels import time_is_last, time_levels
from skcare._tables.timeline import Timeline
from skcare._tables.times import as_times, ordered_times
from skcare._tables.timing import clock_of, warn_of_other_steps
from skcare._tables.training import TrainingState
from skcare._tables.units import TimeUnit, unit_of
