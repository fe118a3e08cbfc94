"""The one clock: which row a label is, which label a row is, and which rows are missing."""

from skcare._clock.clock import Clock, grid_for
from skcare._clock.doubts import clock_doubts
from skcare._clock.durations import UNITS, is_duration, natural_unit, read_duration
from skcare._clock.grid import Grid
from skcare._clock.labels import Labels, is_time_like
from skcare._clock.reading import is_blank, ordered_times, split_levels, times_of_recordings
from skcare._clock.tally import Tally

__all__ = [
    "UNITS",
    "Clock",
    "Grid",
    "Labels",
    "Tally",
    "clock_doubts",
    "grid_for",
    "is_blank",
    "is_duration",
    "is_time_like",
    "natural_unit",
    "ordered_times",
    "read_duration",
    "split_levels",
    "times_of_recordings",
]
