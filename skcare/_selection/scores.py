"""What an explanation pays for its parameters, and how well it fits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._likelihood import Explanation, Likelihood

PLAUSIBLE = 3.84  # the 95% point of a chi-squared with one degree of freedom
WIDEST_LEVEL = 11  # its 99.9% point: explanations further behind are not followed up
STRONG_EVIDENCE = 6  # a lead in BIC. Leaving white noise wrongly costs several times its error.
_DOUBTFUL, _CLEAR = 0.025, 0.001  # the chance that a right model misfits so


class Misfit(NamedTuple):
    """A chi-squared distance from the sample."""

    statistic: float
    df: float

    @classmethod
    def of(cls, explanation: Explanation, likelihood: Likelihood) -> "Misfit":
        if not np.isfinite(explanation.cost):
            return cls(0.0, 1)
        statistic, terms = likelihood.misfit(explanation)
        scales = likelihood.sample.n * (likelihood.size + 1) / 2
        spent = explanation.phi.size + scales + explanation.noise.n_parameters(likelihood.size)
        return cls(statistic, max(terms - spent, 1))

    @property
    def is_doubtful(self) -> bool:
        return bool(special.chdtrc(self.df, self.statistic) < _DOUBTFUL)

    @property
    def is_clear(self) -> bool:
        return bool(special.chdtrc(self.df, self.statistic) < _CLEAR)

    @property
    def dispersion(self) -> float:
        """How many times it exceeds a right model's, unless chance explains it. Evidence counts that much less."""
        return self.statistic / self.df if self.is_doubtful else 1.0


def charge(explanation: Explanation, likelihood: Likelihood) -> int:
    """Return AIC's charge, with one field of a shape free: white noise is just one more shape, with no head start."""
    return 2 * (explanation.noise.n_parameters(likelihood.size) - bool(explanation.noise.axes))


def charged(explanation: Explanation, likelihood: Likelihood) -> float:
    return explanation.cost + charge(explanation, likelihood)


def penalty(explanation: Explanation, likelihood: Likelihood) -> float:
    """Return what BIC adds to the cost."""
    noise, count = explanation.noise, explanation.noise.n_parameters(likelihood.size)
    # For one series an MA(1) can be just white noise with error, and the plainer story should win a near tie.
    surcharge = STRONG_EVIDENCE * (count > 0) + PLAUSIBLE * bool(noise.matrix_lags)
    # That all series have an error is one hypothesis. Past the second, each need only beat chance.
    alike = max(noise.n - 2, 0) * noise.estimates_error
    return (count - alike) * float(np.log(likelihood.n_rows)) + 2 * alike + surcharge
