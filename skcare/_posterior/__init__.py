"""The posterior of each mode's pole and noise. `cells.py` has the quadrature, and `posterior.py` its readings."""

from skcare._posterior.evidence import BandEvidence, Evidence
from skcare._posterior.exact import ExactEvidence
from skcare._posterior.mode_basis import ModeBasis
from skcare._posterior.pole import PolePosterior
from skcare._posterior.posterior import Account, Posterior
from skcare._posterior.prior import Family, Swings, default_families, log_pole_prior, named_families
