"""Users' tables on the way in and out."""

from skcare._io.containers import from_xarray, in_memory, library_of
from skcare._io.layout import Layout
from skcare._io.lazy import read_lazily
from skcare._io.reduction import Seen, take_in
from skcare._io.state import (
    FORMAT,
    State,
    checked_state,
    dump_clock,
    dump_labels,
    dump_model,
    dump_moments,
    dump_offset,
    load_clock,
    load_labels,
    load_model,
    load_moments,
)
from skcare._io.steps import labels_ahead, read_steps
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
    "dump_moments",
    "dump_offset",
    "empty_rows",
    "from_xarray",
    "in_memory",
    "labels_ahead",
    "library_of",
    "load_clock",
    "load_labels",
    "load_model",
    "load_moments",
    "read_lazily",
    "read_steps",
    "read_table",
    "spread",
    "take_in",
]
