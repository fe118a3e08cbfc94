"""The terms of a mean that moves, and how a series shows which it has."""

from skcare._terms.scan import BLOCKS, FIRST_STEPS, Finding, Scan, by_time, in_common
from skcare._terms.seasons import MOST_HARMONICS, natural_period, season_beside, with_seasons
from skcare._terms.terms import Terms
