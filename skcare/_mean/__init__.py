"""The mean that a series reverts to: its terms, their coefficients, and how a series shows which it has."""

from skcare._mean.design import Coefficients, Design
from skcare._mean.forcing import Course, Forcing
from skcare._mean.levels import have_own_levels
from skcare._mean.lines import MANY_CYCLES, LineSearch
from skcare._mean.mean import Mean, require_distinct
from skcare._mean.seasons import merged, next_period, with_harmonics, with_lines, with_seasons
from skcare._mean.shifts import Series, Wanted, slowest_columns, with_shifts
from skcare._mean.spikes import beyond_gulf, repeats, spikes_in
from skcare._mean.terms import Terms
