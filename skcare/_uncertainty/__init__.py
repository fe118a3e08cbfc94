"""How far to trust a fit."""

from skcare._uncertainty.asymptotic import cosine_count, linearized_draws
from skcare._uncertainty.bootstrap import bootstrap_draws
from skcare._uncertainty.coefficients import Candidates, candidates
from skcare._uncertainty.derived import bounds_of
from skcare._uncertainty.deviations import FEWEST_RECORDINGS
from skcare._uncertainty.draws import Draws
from skcare._uncertainty.persistence import Correlations
from skcare._uncertainty.portmanteau import portmanteau
from skcare._uncertainty.profile import can_profile, profile_spans, wald_draws
from skcare._uncertainty.slow import slow_draws
from skcare._uncertainty.span import Span, Spans
from skcare._uncertainty.summary import Report
