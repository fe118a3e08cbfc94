"""Every reason to doubt a fit, and its words."""

from skcare._checks.missing_terms import about_the_mean, noticed
from skcare._checks.of_data import wild_value_doubts
from skcare._checks.of_fit import doubts
from skcare._checks.of_index import clock_doubts, index_doubts
from skcare._checks.of_intervals import caveats
from skcare._checks.of_method import FEWEST_RELAXATIONS
from skcare._checks.verdict import PLAUSIBLE, half_life_of, is_well_determined, verdict, verdict_on_warnings
