"""What a candidate pays for its parameters, and how well it fits.

Where it fits worse than chance allows, its deviance is divided by the dispersion χ² / df, as in a quasi-likelihood
(Wedderburn, 1974).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._fit.prior import log_prior_odds
from skcare._likelihood import Candidate, Likelihood

_DOUBTFUL = 0.02  # the p-value below which a test of fit counts against a likelihood


class GoodnessOfFit(NamedTuple):
    """A chi-squared distance from the sample."""

    statistic: float
    df: float

    @classmethod
    def of(cls, candidate: Candidate, likelihood: Likelihood) -> "GoodnessOfFit | None":
        """Return None if the test cannot be made."""
        found = likelihood.goodness_of_fit(candidate) if np.isfinite(candidate.deviance) else None
        if found is None:
            return None
        statistic, terms = found
        scales = likelihood.sample.n * (likelihood.size + 1) / 2
        spent = candidate.phi.size + scales + candidate.noise.n_parameters(likelihood.size)
        return cls(statistic, max(terms - spent, 1))

    def allowing_for(self, clustering: float) -> "GoodnessOfFit":
        """Clustered volatility inflates the nearest lags by this factor, and far ones not at all. Take the middle."""
        return GoodnessOfFit(self.statistic / clustering**0.5, self.df)

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0)))

    @property
    def is_passed(self) -> bool:
        return self.pvalue >= _DOUBTFUL

    @property
    def acceptance(self) -> float:
        """1 if the test is passed. It then falls with the p-value, so that no answer jumps."""
        return min(self.pvalue / _DOUBTFUL, 1)

    @property
    def dispersion(self) -> float:
        """How many times the distance exceeds a right model's. Evidence counts that much less."""
        return max(self.statistic / self.df, 1)

    @property
    def credit(self) -> float:
        """A weight from 0 to 1, to compare bandwidths that all misfit. Their p-values would flicker from row to row."""
        return self.dispersion**-4


def fits(candidate: Candidate, likelihood: Likelihood) -> bool:
    """Say whether a test could be made, and was passed."""
    goodness_of_fit = GoodnessOfFit.of(candidate, likelihood)
    return goodness_of_fit is not None and goodness_of_fit.is_passed


def dispersion_of(candidate: Candidate, likelihood: Likelihood) -> float:
    goodness_of_fit = GoodnessOfFit.of(candidate, likelihood)
    return 1.0 if goodness_of_fit is None else goodness_of_fit.dispersion


def penalty(candidate: Candidate, likelihood: Likelihood) -> float:
    """Return what turns −2 log L into −2 log of a posterior weight: BIC's penalty (Schwarz, 1978), and the prior's."""
    noise = candidate.noise
    count = candidate.noise.n_parameters(likelihood.size)
    # That all series have an error, or a shape of their own, is one hypothesis. Past the second, each need only beat
    # chance.
    alike = max(noise.n - 2, 0) * (noise.estimates_error + noise.is_per_column)
    return (count - alike) * float(np.log(likelihood.n_rows)) + 2 * alike - 2 * log_prior_odds(noise)
