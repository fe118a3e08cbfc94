"""Warnings that point at the caller's line."""

import inspect
import warnings

from skcare.exceptions import SkcareWarning


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "skcare":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SkcareWarning, stacklevel=level)
