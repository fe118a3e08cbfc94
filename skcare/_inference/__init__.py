"""How far to trust a fit: the draws behind every interval and test."""

from skcare._inference.asymptotic import linearized_draws
from skcare._inference.bootstrap import bootstrap_draws
from skcare._inference.derived import EVALUATED, bounds_of, coefficient_errors, drawn_processes, errors_of, strata_of
from skcare._inference.draws import Draws, score_of_zero, upper_quantile
from skcare._inference.forced import covariance_of_drift, push_errors, response_settles, with_response
from skcare._inference.methods import (
    METHODS,
    NOTABLE_DESIGN_EFFECT,
    best_method,
    has_long_memory,
    is_biased,
    is_on_edge,
    obstacle,
)
from skcare._inference.persistence import Autocorrelations
from skcare._inference.portmanteau import portmanteau
from skcare._inference.posterior import posterior_draws
from skcare._inference.rank import SlowChanges
from skcare._inference.summary import Report
from skcare._inference.switching import poles_by_label
