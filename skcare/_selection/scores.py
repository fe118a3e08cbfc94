"""What an explanation pays for its parameters, and how well it fits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._likelihood import Explanation, Likelihood
from skcare._selection.prior import log_prior_odds
import os
_DOUBTFUL = float(os.environ.get("DB",0.02))  # the p-value at which a test of fit starts to count against a likelihood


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

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0)))

    @property
    def credit(self) -> float:
        """From 1 for a likelihood that fits, down towards 0. Among those that do not, the closest has the most."""
        if os.environ.get("PROTO"):
            return self.pvalue/(self.pvalue+_DOUBTFUL) + 1e-9 / max(self.statistic / self.df, 1) ** 4
        return float(-np.expm1(-self.pvalue / _DOUBTFUL)) + 1e-9 / max(self.statistic / self.df, 1) ** 4

    @property
    def dispersion(self) -> float:
        """How many times it exceeds a right model's, as far as chance does not explain. Evidence counts that much less."""
        return 1 + max(self.statistic / self.df - 1, 0) * max(1 - self.credit, 0)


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
