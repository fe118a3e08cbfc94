"""Forecast horizons."""

from numbers import Integral
from typing import Any

import numpy as np


def read_steps(fh: Any) -> tuple[int, ...]:
    """Return the steps ahead. As in sktime, a single number k means 1 to k."""
    if not getattr(fh, "is_relative", True):
        raise ValueError("fh must count steps ahead. For absolute horizons use to_forecaster().")
    if isinstance(fh, Integral) and not isinstance(fh, bool):
        steps = np.arange(1, int(fh) + 1)
    else:
        steps = np.asarray(fh.to_numpy() if hasattr(fh, "to_numpy") else fh)
    if steps.ndim != 1 or not steps.size or steps.dtype.kind not in "iu" or steps.min() < 1:
        raise ValueError(f"fh must be a positive whole number of rows, or a list of them such as [1, 5]; got {fh!r}.")
    return tuple(steps.tolist())
