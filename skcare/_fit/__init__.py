"""From data to a model. `estimation.py` has the steps in order, and `model.py` their result."""

from skcare._fit.admissibility import first_admissible, is_admissible
from skcare._fit.averaging import ModelAveraging
from skcare._fit.bias_correction import is_shaped_by_likelihood, lags_used, riccati_fit, with_refined_shape
from skcare._fit.components import Component
from skcare._fit.estimation import Estimation, estimation_about, estimation_of
from skcare._fit.laplace import laplace_approximations
from skcare._fit.model import Model
from skcare._fit.moving_mean import estimate_about
from skcare._fit.noise_fit import held_peak, with_drift
from skcare._fit.posterior import log_sum
from skcare._fit.response import ResponseFit, Solution, in_each_series, scaled_inverse, whitener
from skcare._fit.root import Fit
from skcare._fit.search import is_swapped
from skcare._fit.structure_test import FALSE_ALARM
from skcare._fit.sufficiency import require_enough_rows
from skcare._fit.symmetric import drift_from_root, is_one_equation, riccati_equation
