"""What is left to estimate of the noise once the drift is known."""

from skcare._base import Array
from skcare._estimation.settings import Settings
from skcare._noise import NoiseModel
from skcare._process import increment_gain
from skcare._riccati import residual_autocovariance


def fill_noise(gamma: Array, phi: Array, noise: NoiseModel, settings: Settings) -> NoiseModel:
    """Return the noise with its covariance, and any coefficients, read from the residuals."""
    if noise.fixes_variance:
        return noise
    lags = noise.matrix_lags + 1 if noise.matrix_lags else settings.delta
    gain = increment_gain(phi, settings.continuous)
    return noise.read_from(gain @ residual_autocovariance(gamma[: lags + 1], phi) @ gain.T, settings.delta)
