"""Users' tables on the way in and out."""

from skcare._io.containers import from_xarray, in_memory, library_of
from skcare._io.layout import Layout
from skcare._io.lazy import read_lazily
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
from skcare._io.steps import read_steps, wrap_forecasts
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
    "library_of",
    "load_clock",
    "load_labels",
    "load_model",
    "load_seen",
    "read_lazily",
    "read_steps",
    "read_table",
    "spread",
    "take_in",
    "wrap_forecasts",
]
