"""The mean that a series reverts to: its terms, their coefficients, and how a series shows which it has."""

from skcare._mean.design import Coefficients, Design
from skcare._mean.detection import Finding, TermSearch
from skcare._mean.forcing import Course, Forcing
from skcare._mean.mean import Mean, require_distinct
from skcare._mean.seasons import MOST_HARMONICS, natural_period, season_beside, with_seasons
from skcare._mean.terms import Terms
