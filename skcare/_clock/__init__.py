"""The one clock: which row a label is, which label a row is, and which rows are missing."""

from skcare._clock.clock import SHOWS_ITS_STEP, Clock, grid_for
from skcare._clock.doubts import clock_doubts, closure_doubts
from skcare._clock.durations import UNITS, is_duration, natural_unit, read_duration
from skcare._clock.elapsed import as_instants, elapsed, later_by, since_starts, usual_step
from skcare._clock.grid import Grid
from skcare._clock.labels import Labels, is_time_like
from skcare._clock.levels import split_levels, time_is_last
from skcare._clock.reading import as_times, is_blank, ordered_times, times_of_recordings
from skcare._clock.tally import Tally
from skcare._clock.timeline import Timeline
