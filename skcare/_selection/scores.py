"""What an explanation pays for its parameters, and how well it fits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._likelihood import Explanation, Likelihood
from skcare._selection.prior import log_prior_odds

_DOUBTFUL = 0.02  # the p-value below which a test of fit counts against a likelihood


class Misfit(NamedTuple):
    """A chi-squared distance from the sample."""

    statistic: float
    df: float

    @classmethod
    def of(cls, explanation: Explanation, likelihood: Likelihood) -> "Misfit | None":
        """Return None if the test cannot be made."""
        found = likelihood.misfit(explanation) if np.isfinite(explanation.cost) else None
        if found is None:
            return None
        statistic, terms = found
        scales = likelihood.sample.n * (likelihood.size + 1) / 2
        spent = explanation.phi.size + scales + explanation.noise.n_parameters(likelihood.size)
        return cls(statistic, max(terms - spent, 1))

    def allowing_for(self, clustering: float) -> "Misfit":
        """Clustered volatility inflates the nearest lags by this factor, and far ones not at all. Take the middle."""
        return Misfit(self.statistic / clustering**0.5, self.df)

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0)))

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


def fits(explanation: Explanation, likelihood: Likelihood) -> bool:
    """Say whether a test could be made, and was passed."""
    misfit = Misfit.of(explanation, likelihood)
    return misfit is not None and misfit.pvalue > _DOUBTFUL


def dispersion_of(explanation: Explanation, likelihood: Likelihood) -> float:
    misfit = Misfit.of(explanation, likelihood)
    return 1.0 if misfit is None else misfit.dispersion


def penalty(explanation: Explanation, likelihood: Likelihood) -> float:
    """Return what turns −2 log L into −2 log of a posterior weight: BIC's charge (Schwarz, 1978), and the prior's."""
    noise, count = explanation.noise, explanation.noise.n_parameters(likelihood.size)
    # That all series have an error, or a shape of their own, is one hypothesis. Past the second, each need only beat
    # chance.
    alike = max(noise.n - 2, 0) * (noise.estimates_error + noise.is_per_column)
    return (count - alike) * float(np.log(likelihood.n_rows)) + 2 * alike - 2 * log_prior_odds(noise)
