"""What is left to estimate of the noise once the drift is known."""

from skcare._base import Array, shrunk
from skcare._data import Settings
from skcare._fit.shrinkage import noise_amount
from skcare._noise import NoiseModel
from skcare._process import increment_gain
from skcare._riccati import residual_autocovariance


def fill_noise(
    gamma: Array, phi: Array, noise: NoiseModel, settings: Settings, rows: float | None = None
) -> NoiseModel:
    """Return the noise with its covariance, and any coefficients, read from the residuals.

    If the number of `rows` is given, they are shrunk as the settings ask.
    """
    if noise.fixes_variance:
        return noise
    lags = noise.matrix_lags + 1 if noise.matrix_lags else settings.delta
    gain = increment_gain(phi, settings.continuous)
    r = gain @ residual_autocovariance(gamma[: lags + 1], phi) @ gain.T
    if rows and settings.shrinkage:
        r = shrunk(r, noise_amount(r, rows) if isinstance(settings.shrinkage, str) else settings.shrinkage)
    return noise.read_from(r, settings.delta)
