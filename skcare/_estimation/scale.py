"""What is left to estimate of the noise once the drift is known."""

import numpy as np
from scipy import special

from skcare._base import Array, lift_eigenvalues
from skcare._estimation.settings import Settings
from skcare._noise import FractionalNoise, MovingAverageNoise, Noise, factorize, innovation_covariance
from skcare._process import increment_gain
from skcare._riccati import residual_autocovariance, variance_of_sum


def fill_noise(gamma: Array, phi: Array, noise: Noise, settings: Settings) -> Noise:
    """Return the noise with its covariance, and any MA coefficients, read from the residuals."""
    if noise._is_known():
        return noise
    lags = noise.q + 1 if isinstance(noise, MovingAverageNoise) else settings.delta
    gain = increment_gain(phi, settings.continuous)
    r = gain @ residual_autocovariance(gamma[: lags + 1], phi) @ gain.T
    if isinstance(noise, MovingAverageNoise):
        coefs, cov = factorize(r) if noise.coefs is None else (noise.coefs, innovation_covariance(r, noise.coefs))
        return noise._with(coefs=coefs, cov=cov / settings.dt if noise.cov is None else noise.cov)
    cov = variance_of_sum(r, settings.delta) / noise._growth_by_entry(settings.delta * settings.dt)
    # Fractional motions of unlike roughness cannot be fully correlated: it is cov * coherence that must be definite.
    coherence: Array | float = 1.0
    if isinstance(noise, FractionalNoise) and np.ndim(noise.hurst):
        power = np.add.outer(noise.hurst, noise.hurst)
        coherence = special.gamma(power + 1) * np.sin(np.pi * power / 2)
    return noise._with(cov=lift_eigenvalues(cov * coherence, 1e-12) / coherence)
