"""From γ to the drift and the noise's parameters, for one family of noises."""

from skcare._estimation.admissibility import first_admissible, is_admissible
from skcare._estimation.horizon import lags_to_keep
from skcare._estimation.mask import masked_regression
from skcare._estimation.measurement import without_error
from skcare._estimation.noise_scale import fill_noise
from skcare._estimation.peak import fit_at, peak_within_structure
from skcare._estimation.settings import Settings, lags_needed
from skcare._estimation.shrinkage import unshrunk_settings
from skcare._estimation.sufficiency import TooFewRowsError, require_enough_rows, require_room_for_error
from skcare._estimation.symmetric import drift_from_root, is_one_equation, riccati_equation
from skcare._estimation.unbiased import (
    Fit,
    fit_with,
    is_shaped_by_likelihood,
    lags_used,
    likelihood_of,
    outlasts_the_lags,
    with_refined_shape,
)
