"""What a candidate pays for its parameters, and how well it fits.

Where it fits worse than chance allows, its deviance is divided by the dispersion χ² / df, as in a quasi-likelihood
(Wedderburn, 1974).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._data import Dependence
from skcare._fit.prior import log_prior_odds
from skcare._likelihood import Candidate, Likelihood
from skcare._noise import NoiseModel

_NEVER = 1e-6  # a probability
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
        statistic, n_terms = found
        n_covariances = likelihood.sample.n * (likelihood.size + 1) / 2  # of the noise, in all the blocks
        n_fitted = candidate.phi.size + n_covariances + candidate.noise.n_parameters(likelihood.size)
        return cls(statistic, max(n_terms - n_fitted, 1))

    def allowing_for(self, dependence: Dependence) -> "GoodnessOfFit":
        """Correct the statistic for common shocks, and for volatility clustering.

        That inflates the variance of the nearest lags by this factor and that of far ones not at all, so the statistic
        is divided by the geometric mean of the two.
        """
        return GoodnessOfFit(self.statistic / dependence.clustering**0.5 / dependence.design_effect, self.df)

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

    def largest_gain(self, n_parameters: int) -> float:
        """Return how far so many more parameters could lower −2 log L. What they leave is still a chi-squared."""
        least_left = special.chdtri(max(self.df - n_parameters, 1), 1 - _NEVER)
        return float(self.statistic - least_left)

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


def penalty(noise: NoiseModel, likelihood: Likelihood) -> float:
    """Return what turns −2 log L into −2 log of a posterior weight: BIC's penalty (Schwarz, 1978), and the prior's."""
    # That all series have an error, or a shape of their own, is one hypothesis. So only the first two series pay BIC's
    # log T for such a parameter, and each further one pays AIC's 2.
    further_series = max(noise.n - 2, 0)
    n_by_aic = 0
    if noise.estimates_error:
        n_by_aic += further_series
    if noise.is_per_column:
        n_by_aic += further_series
    n_by_bic = noise.n_parameters(likelihood.size) - n_by_aic
    return n_by_bic * float(np.log(likelihood.n_rows)) + 2 * n_by_aic - 2 * log_prior_odds(noise)
