"""The choice among noises, and the test of a structure."""

from skcare._selection.rivals import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, WIDEST_LEVEL, Rivals, is_swapped
from skcare._selection.symmetry import FALSE_ALARM, is_clear_asymmetry, rejects_symmetry
