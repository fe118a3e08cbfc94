"""Forecast horizons."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array
from skcare._clock import Grid
from skcare._io.layout import Layout
from skcare._prediction import require_steps


def read_steps(fh: Any, n: int) -> tuple[int, ...]:
    """Return the steps ahead. As in sktime, a single number k means 1 to k."""
    if not getattr(fh, "is_relative", True):
        raise ValueError("fh must count steps ahead. For absolute horizons use to_forecaster().")
    if isinstance(fh, Integral) and not isinstance(fh, bool):
        require_steps(int(fh), n)
        steps = np.arange(1, int(fh) + 1)
    else:
        require_steps(len(fh) if isinstance(fh, range) else 0, n)
        steps = np.asarray(fh.to_numpy() if hasattr(fh, "to_numpy") else fh)
    if steps.ndim != 1 or not steps.size or steps.dtype.kind not in "iu" or steps.min() < 1:
        raise ValueError(f"fh must be a positive whole number of rows, or a list of them such as [1, 5]; got {fh!r}.")
    return tuple(steps.tolist())


def wrap_forecasts(
    values: Array, steps: Array, layout: Layout, end: tuple[Grid, Array] | None, ids: pd.Index | None
) -> Any:
    """Label forecasts of shape (recordings, steps, n), from the grid and each recording's last key."""
    if layout.columns is None:
        return list(values) if layout.is_list else np.concatenate(values)
    # Fractional labels would not meet the true ones exactly.
    if end is None or end[0].labels.dtype.kind == "f":
        times = pd.Index(np.tile(steps, len(values)), name="step")
    else:
        keys, position = np.unique(end[1], return_inverse=True)
        times = end[0].labels.index(np.array([end[0].keys_after(key, steps) for key in keys])[position].ravel())
    if layout.is_list:
        return [layout.wrap(own, times[k * len(steps) :][: len(steps)]) for k, own in enumerate(values)]
    if ids is not None:
        outer = ids.repeat(len(steps))
        times = pd.MultiIndex.from_arrays([*(outer.get_level_values(level) for level in range(ids.nlevels)), times])
    return layout.wrap(np.concatenate(values), times)
