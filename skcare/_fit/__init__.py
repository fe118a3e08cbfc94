"""From data to a model. `estimation.py` has the steps in order, and `model.py` their result."""

from skcare._fit.admissibility import first_admissible, is_admissible
from skcare._fit.bias_correction import riccati_fit
from skcare._fit.estimation import Estimation
from skcare._fit.model import Model
from skcare._fit.moving_mean import estimate_about
from skcare._fit.of_rows import RiccatiEstimation
from skcare._fit.response import ResponseFit, Solution, in_each_series, whitener
from skcare._fit.root import Fit
from skcare._fit.routes import estimation_about, estimation_of
from skcare._fit.structure_test import FALSE_ALARM
from skcare._fit.sufficiency import require_enough_rows
from skcare._fit.symmetric import drift_from_root, is_one_equation, riccati_equation
from skcare._fit.transient import transient_of_points
