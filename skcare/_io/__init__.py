"""Users' tables on the way in and out."""

from skcare._io.between import interpolated, read_at
from skcare._io.containers import from_xarray, in_memory, is_lazy, library_of
from skcare._io.exog import exog_ahead, with_exog
from skcare._io.layout import Layout
from skcare._io.lazy import loaded, read_lazily
from skcare._io.migrations import checked_state
from skcare._io.points import is_scattered, step_of, with_errors, with_times
from skcare._io.reduction import take_in
from skcare._io.rows import Rows, require_placed
from skcare._io.seen import Seen
from skcare._io.state import (
    FORMAT,
    State,
    dump_clock,
    dump_labels,
    dump_model,
    dump_offset,
    dump_seen,
    load_clock,
    load_labels,
    load_model,
    load_seen,
)
from skcare._io.steps import labels_ahead, read_steps, read_times, read_times_ahead, with_ids, wrap_forecasts
from skcare._io.table import Table, empty_rows, read_table
