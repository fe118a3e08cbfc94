"""Taking the measurement error off γ, by a Wiener filter."""

import numpy as np
from scipy import fft, linalg

from skcare._base import Array, diagonals, is_positive_definite, symmetric_part, transposed
from skcare._data import Sample
from skcare._likelihood import Likelihood, maximize, parzen
from skcare._noise import NoiseModel

_LEAST_SIGNAL = 0.02  # of the variance in any direction; estimated errors that leave less are scaled down


def without_error(likelihood: Likelihood, noise: NoiseModel) -> tuple[Sample, NoiseModel]:
    """Return the sample of the series itself, and the noise with its shape and error at the nearest optimum.

    The error adds to γ(0) alone. But subtracting it would leave its sampling noise at every lag, which swamps the
    change over one row. So the likeliest model's γ is the base, and the sample's departure from it is added at each
    frequency in proportion to the signal's share there. The result is unbiased whatever those shares are.
    """
    sample = likelihood.sample
    if noise.is_verbatim:
        return sample.less_error(noise.error), noise
    (found,) = maximize(likelihood, [likelihood.first_guess(noise)], likelihood.precision)
    noise = found.noise
    if sample.mean.is_own:
        sample = sample.restored(likelihood.measured(found))
    if noise.estimates_error:
        largest = linalg.eigvalsh(np.diag(noise.error), likelihood.structure.within(sample.gamma[0]))[-1]
        noise = noise.with_error(noise.error * min(1, (1 - _LEAST_SIGNAL) / max(largest, 1e-300)), estimated=True)
    plain = sample.less_error(noise.error)
    if not (noise.error.any() and np.isfinite(found.deviance)):
        return plain, noise
    model = likelihood.signal(found).autocovariance(sample.lags)
    size = fft.next_fast_len(4 * len(model), real=True)

    def on_circle(gamma: Array) -> Array:
        """Continue the lags flat, so that a filter meets no edge."""
        middle = np.linspace(gamma[-1], transposed(gamma[-1]), size - 2 * len(gamma) + 1)
        return np.concatenate([gamma, middle, transposed(gamma[:0:-1])])

    tapered = diagonals(model) * parzen(np.arange(len(model)) / len(model))[:, None]
    power = (2 * fft.rfft(tapered, size, axis=0).real - tapered[0]).clip(0)
    gain = 1 - noise.error / (power + noise.error).clip(1e-300)
    departure = fft.rfft(on_circle(plain.gamma - model), axis=0) * gain[:, :, None] * gain[:, None, :]
    gamma = model + fft.irfft(departure, size, axis=0)[: len(model)]
    gamma[0] = symmetric_part(gamma[0])
    is_sound = is_positive_definite(likelihood.structure.within(gamma[0]))
    return sample.with_gamma(gamma) if is_sound else plain, noise
