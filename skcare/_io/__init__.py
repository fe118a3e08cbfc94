"""Users' tables on the way in and out."""

from skcare._io.calendar import RECENT_ROWS, Calendar, is_time_like
from skcare._io.durations import UNITS, is_duration, natural_unit, read_duration
from skcare._io.reduction import summarize
from skcare._io.state import (
    FORMAT,
    State,
    checked_state,
    dump_calendar,
    dump_model,
    dump_moments,
    load_calendar,
    load_model,
    load_moments,
)
from skcare._io.steps import read_steps
from skcare._io.table import Layout, Table, read_lazily, read_table
from skcare._io.times import spacing_doubts

__all__ = [
    "FORMAT",
    "RECENT_ROWS",
    "UNITS",
    "Calendar",
    "Layout",
    "State",
    "Table",
    "checked_state",
    "dump_calendar",
    "dump_model",
    "dump_moments",
    "is_duration",
    "is_time_like",
    "load_calendar",
    "load_model",
    "load_moments",
    "natural_unit",
    "read_duration",
    "read_lazily",
    "read_steps",
    "read_table",
    "spacing_doubts",
    "summarize",
]
