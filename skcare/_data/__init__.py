"""The one face of the data. Sums and points answer the same questions, and nothing above asks which it has."""

from skcare._data.base import Data
from skcare._data.scattered import data_left_by, data_of
from skcare._data.summed import FEWEST_RELAXATIONS, wild_jumps
