"""Taking the measurement error off γ."""

import numpy as np
from scipy import fft, linalg

from skcare._base import Array, Modes, diagonals, is_positive_definite, symmetric_part, transposed
from skcare._estimation.settings import Settings
from skcare._estimation.stationarity import stationary_drift
from skcare._likelihood import Explanation, Likelihood, maximize, parzen
from skcare._moments import Sample
from skcare._noise import NoiseModel
from skcare._process import Process

_LEAST_SIGNAL = 0.02  # of the variance in any direction; estimated errors that leave less are scaled down
_PRECISE = 1e-13


def without_error(sample: Sample, noise: NoiseModel, settings: Settings) -> tuple[Sample, NoiseModel]:
    """Return the sample of the series itself, and the noise with its shape and error at the nearest optimum.

    The error adds to γ(0) alone. But subtracting it would leave its sampling noise at every lag, which swamps the
    change over one row. So the likeliest model's γ is the base, and the sample's departure from it is added at each
    frequency in proportion to the signal's share there. The result is unbiased whatever those shares are.
    """
    if noise.is_verbatim:
        return _less_error(sample, noise), noise
    likelihood = Likelihood(sample, settings.diagonal)
    (found,) = maximize(likelihood, [likelihood.first_guess(noise)], _PRECISE * likelihood.n_rows)
    noise = found.noise
    if noise.estimates_error:
        largest = (noise.error / np.diag(sample.gamma[0])).max()
        if not settings.diagonal:
            largest = linalg.eigvalsh(np.diag(noise.error), sample.gamma[0])[-1]
        noise = noise.with_error(noise.error * min(1, (1 - _LEAST_SIGNAL) / max(largest, 1e-300)), estimated=True)
    plain = _less_error(sample, noise)
    if not (noise.error.any() and np.isfinite(found.cost)):
        return plain, noise
    model = signal_of(likelihood, found).autocovariance(sample.lags)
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
    is_sound = np.diag(gamma[0]).min() > 0 if settings.diagonal else is_positive_definite(gamma[0])
    return sample.with_gamma(gamma) if is_sound else plain, noise


def signal_of(likelihood: Likelihood, explanation: Explanation) -> Process:
    """Return the stationary recursion that an explanation describes, without its measurement error."""
    noise, modes = explanation.noise, Modes.of(likelihood.transition(explanation.phi))
    scale = likelihood.scale * np.exp(likelihood.log_spectrum(noise)[:, -1].ravel() / 2)
    r = likelihood.whole(explanation.matrices) * np.outer(scale, scale)
    drift = stationary_drift(modes, modes.values, likelihood.sample.n_rows, continuous=False)[0]
    return Process(drift, False, noise.variogram_with(r))


def _less_error(sample: Sample, noise: NoiseModel) -> Sample:
    gamma = sample.gamma.copy()
    gamma[0] -= np.diag(noise.error)
    return sample.with_gamma(gamma)
