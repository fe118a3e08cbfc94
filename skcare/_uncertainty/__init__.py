"""How far to trust a fit."""

from skcare._uncertainty.asymptotic import linearized_draws
from skcare._uncertainty.bootstrap import bootstrap_draws
from skcare._uncertainty.draws import Draws
from skcare._uncertainty.portmanteau import portmanteau
from skcare._uncertainty.summary import Summary

__all__ = ["Draws", "Summary", "bootstrap_draws", "linearized_draws", "portmanteau"]
