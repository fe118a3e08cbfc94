"""A drift for each recording, and their partial pooling."""

from skcare._features.estimates import OwnEstimates
from skcare._features.own_fits import by_fits, with_one_noise
from skcare._features.pooling import partly_pooled, typical_and_spread
from skcare._features.reading import (
    common_settings,
    doubt_steps,
    ids_of,
    is_plain_regression,
    is_white,
    members_of,
    on_clock,
    read_recordings,
    regressors_of,
    with_regressors,
)
from skcare._features.regression import by_regression, error_factors
