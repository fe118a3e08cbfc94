"""The likeliest noise, the average of the rates over all noises, and the test of a structure."""

from skcare._selection.accounts import Account
from skcare._selection.curvature import normals_at
from skcare._selection.noise_fit import held_peak, scaled_noise, with_drift
from skcare._selection.rivals import Rivals
from skcare._selection.search import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, is_swapped
from skcare._selection.symmetry import FALSE_ALARM, is_clear_asymmetry, rejects_structure
from skcare._selection.weighing import Weighing
