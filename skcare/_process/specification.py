"""A user's drift and noise, turned into a checked process."""

from typing import Any

import numpy as np

from skcare._base import square_matrix, standard_deviations, time_step
from skcare._noise import NoiseModel
from skcare._process.process import Process


def stationary_process(matrix: Any, noise: Any, dt: float | None, measurement_error: Any) -> Process:
    """Return the AR(1) process with transition `matrix`, or with `dt` the Langevin process with that drift."""
    continuous = dt is not None
    dt = time_step(dt)
    matrix = square_matrix(matrix, "H" if continuous else "phi")
    variogram = NoiseModel.of(noise, len(matrix), dt, continuous).specified().variogram
    process = Process(
        matrix * dt if continuous else np.eye(len(matrix)) - matrix,
        continuous,
        variogram,
        standard_deviations(measurement_error, "measurement_error", len(matrix)) ** 2,
    )
    if process.rates.min() <= 0:
        rule = "H must have positive real parts" if continuous else "phi must lie inside the unit circle"
        raise ValueError(f"The process is not stationary: the eigenvalues of {rule}.")
    return process
