"""Users' descriptions of a noise and a drift, turned into checked objects."""

from typing import Any

import numpy as np

from skcare._base import square_matrix, time_step
from skcare._noise import FractionalNoise, KnownNoise, Noise, WhiteNoise
from skcare._process.process import Process


def as_noise(noise: Any, n: int, continuous: bool) -> Noise:
    """Return a checked copy; the caller's object is never touched."""
    if isinstance(noise, Noise):
        return noise._checked(n)
    if isinstance(noise, str) and noise in ("white", "fractional"):
        return WhiteNoise() if noise == "white" else FractionalNoise()
    if isinstance(noise, type) and issubclass(noise, Noise):
        raise TypeError(f"noise must be an instance, not a class. Pass {noise.__name__}().")
    if callable(noise):
        return KnownNoise(noise, n, discrete=not continuous)
    raise ValueError(
        "noise must be 'white', 'fractional', an object from skcare.noise, a callable v(t) or, "
        f"in an estimator, 'auto'; got {noise!r}."
    )


def stationary_process(matrix: Any, noise: Any, dt: float | None) -> Process:
    """Return the AR(1) process with transition `matrix`, or with `dt` the Langevin process with that drift."""
    continuous, dt = dt is not None, time_step(dt)
    matrix = square_matrix(matrix, "H" if continuous else "phi")
    noise = as_noise(noise, len(matrix), continuous)._specified(len(matrix))
    if isinstance(noise, KnownNoise):
        noise._checked_variance(dt)
    process = Process(matrix * dt if continuous else np.eye(len(matrix)) - matrix, continuous, noise._variogram(dt))
    if process.rates.min() <= 0:
        rule = "H must have positive real parts" if continuous else "phi must lie inside the unit circle"
        raise ValueError(f"The process is not stationary: the eigenvalues of {rule}.")
    return process
