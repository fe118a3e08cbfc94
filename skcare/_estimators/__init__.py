"""The scikit-learn estimators, and their stored form."""

from skcare._estimators.applying import centred, read
from skcare._estimators.base import RiccatiEstimator, fitted_model, state_of
from skcare._estimators.docs import with_shared_docs
from skcare._estimators.error_bars import default_draws, half_lives_of
from skcare._estimators.fitted import last_z_scores
from skcare._estimators.fitting import require_parameters
from skcare._estimators.migrations import checked_state
from skcare._estimators.models import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._estimators.outlook import RECENT_ROWS
from skcare._estimators.output import OutputMixin
from skcare._estimators.parameters import Parameters, is_auto, is_by_index, own_params, read_settings
from skcare._estimators.pushing import is_forced, split_off_inputs
from skcare._estimators.scenarios import SHOCKS
from skcare._estimators.smoothing import smoothed
from skcare._estimators.storage import FORMAT, State, dump_clock, dump_labels, dump_offset, load_clock, load_labels
from skcare._estimators.terms import read_breaks, read_seasons, wants_terms
