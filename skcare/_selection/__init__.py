"""The choice among noises and horizons."""

from skcare._selection.fitting import best_fit, best_peak
from skcare._selection.rivals import WIDEST_LEVEL, Rivals, is_swapped
from skcare._selection.symmetry import rejects_symmetry

__all__ = ["WIDEST_LEVEL", "Rivals", "best_fit", "best_peak", "is_swapped", "rejects_symmetry"]
