"""How far to trust a fit."""

from skcare._uncertainty.asymptotic import linearized_draws
from skcare._uncertainty.bootstrap import bootstrap_draws
from skcare._uncertainty.derived import bounds_of, coefficient_errors, errors_of, strata_of
from skcare._uncertainty.draws import Draws, score_of_zero, upper_quantile
from skcare._uncertainty.methods import METHODS, best_method, caveats, is_biased, obstacle
from skcare._uncertainty.persistence import Correlations
from skcare._uncertainty.portmanteau import portmanteau
from skcare._uncertainty.posterior import posterior_draws
from skcare._uncertainty.summary import Report
