"""The choice among noises, what the slow changes say where none fits, and the test of a structure."""

from skcare._selection.rivals import Rivals
from skcare._selection.scores import PLAUSIBLE, WIDEST_LEVEL
from skcare._selection.search import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, is_swapped
from skcare._selection.slow import Ladders, ladders_of, resting_on
from skcare._selection.symmetry import FALSE_ALARM, is_clear_asymmetry, rejects_structure
