"""The error of each column's own autocorrelation, from which that of its persistence follows.

Bartlett's formula gives it: T var ρ̂(k) = Σ_{j ≥ 1} (ρ(j + k) + ρ(j − k) − 2 ρ(k) ρ(j))² (Brockwell and Davis, 1991).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from skcare._base import Array, diagonals
from skcare._data import halving_times
from skcare._fit import Model
from skcare._process import Process

_MOST_LAGS = 4096  # of the model's autocorrelation
_CENTRING = 4  # a rate that is estimated about a sample mean is too high by about this over the rows
_FURTHEST = 6  # standard errors


@dataclass(frozen=True)
class Autocorrelations:
    """Arrays run over (lag, column)."""

    own: Array
    lost: Array  # to centring
    stderr: Array
    longest: float  # in rows: a persistence that the sample cannot tell from a unit root

    @classmethod
    def of(cls, model: Model, processes: list[Process]) -> "Autocorrelations":
        """`processes` are drawn ones, from the slowest to the fastest. They matter if recordings have own means."""
        sample = model.sample
        lengths, numbers, _, _ = model.mean.levels.by_span
        own = np.abs(diagonals(sample.gamma))
        own, lags = own / own[0].clip(1e-300), np.arange(len(own))
        pairs = (numbers @ np.subtract.outer(lengths, lags).clip(0)).clip(1)[:, None]
        # Gaps and uneven times leave each lag with only a share of its pairs.
        share = min(sample.n_values / sample.n_rows if sample.n_values else sample.paired, 1) ** 2
        of_gaps = (1 + own**2 if sample.n_values else 2 * (1 - own) ** 2) * (1 / share - 1)
        variance = _bartlett(model, len(own), lengths**2 @ numbers / (lengths @ numbers))
        variance[1:] += of_gaps[1:]
        lost = -sample.centring_bias(model.process, 0)[0].diagonal() / sample.gamma[0].diagonal().clip(1e-300)
        lost = (1 - own) * lost / (1 + lost)
        stderr = np.sqrt(variance / pairs * model.data.common_shocks.design_effect)
        if model.has_own_means:  # what those took from γ is known only as well as the process is
            own, slow = (_restored(model, processes[k]) for k in (-2, 1))
            own, lost = np.minimum(own, slow), np.abs(slow - own)
        needed = slice(2 + int(min(halving_times(own + lost + _FURTHEST * stderr).max(), len(own))))
        slowest = (1 + _CENTRING + model.mean.terms.degree + len(model.mean.terms.breaks)) / model.n_rows
        return cls(own[needed], lost[needed], stderr[needed], np.log(2) / slowest)

    def bounds(self, z: float) -> tuple[Array, Array]:
        """Return the lags, in rows, at which the correlations may fall to a half, within z standard errors."""
        lower, upper = map(halving_times, (self.own - z * self.stderr, self.own + self.lost + z * self.stderr))
        return lower, np.where(upper < self.longest, upper, np.inf)


def _restored(model: Model, process: Process) -> Array:
    own = np.abs(diagonals(model.data.sample.restored(process).gamma))
    return own / own[0].clip(1e-300)


def _bartlett(model: Model, count: int, span: float) -> Array:
    """Return the variance of the first autocorrelations, times the pairs, in recordings of this span."""
    reach = int(max(count, min(span, _MOST_LAGS, 2**20 / model.n**2)))
    rho = diagonals(model.process.autocovariance(reach))
    rho = rho / rho[0].clip(1e-300) * np.sqrt((1 - np.arange(reach + 1) / span).clip(0))[:, None]
    size = fft.next_fast_len(4 * reach + 1, real=True)
    r = rho[:count]
    sums = fft.irfft((2 * fft.rfft(rho, size, axis=0).real - rho[0]) ** 2, size, axis=0)
    variance = (sums[0] * (1 + 2 * r**2) + sums[: 2 * count : 2] - 4 * r * sums[:count]).clip(0)
    variance[0] = 0
    return variance
