"""Users' tables on the way in and out."""

from skcare._io.containers import from_xarray, in_memory, library_of
from skcare._io.layout import Layout
from skcare._io.lazy import read_lazily
from skcare._io.points import points_of, steps_of, take_in_points, with_errors, with_times
from skcare._io.reduction import take_in
from skcare._io.seen import Seen
from skcare._io.state import (
    FORMAT,
    State,
    checked_state,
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
from skcare._io.steps import labels_ahead, read_steps, read_times, read_times_ahead, wrap_forecasts
from skcare._io.table import Table, empty_rows, read_table, spread

__all__ = [
    "FORMAT",
    "Layout",
    "Seen",
    "State",
    "Table",
    "checked_state",
    "dump_clock",
    "dump_labels",
    "dump_model",
    "dump_offset",
    "dump_seen",
    "empty_rows",
    "from_xarray",
    "in_memory",
    "labels_ahead",
    "library_of",
    "load_clock",
    "load_labels",
    "load_model",
    "load_seen",
    "points_of",
    "read_lazily",
    "read_steps",
    "read_table",
    "read_times",
    "read_times_ahead",
    "spread",
    "steps_of",
    "take_in",
    "take_in_points",
    "with_errors",
    "with_times",
    "wrap_forecasts",
]
