"""The choice among noises and horizons."""

from skcare._selection.adequacy import rejects_symmetry
from skcare._selection.fitting import best_fit

__all__ = ["best_fit", "rejects_symmetry"]
