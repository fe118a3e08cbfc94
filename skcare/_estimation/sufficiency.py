"""Whether the data allow a fit at all."""

import numpy as np

from skcare._base import Array, is_positive_definite, name_columns
from skcare._estimation.settings import Settings, lags_needed


class TooFewRowsError(ValueError):
    """More rows would make a fit possible."""


def require_enough_rows(n_rows: int, n: int, settings: Settings, subject: str = "X") -> None:
    hint = " Rows must be times: transpose X if they are not, and make each of a list of recordings 2-D." * (n > n_rows)
    if n_rows < (lags := lags_needed(settings)) + 2:
        raise TooFewRowsError(
            f"{subject} has {n_rows} sample{'s' * (n_rows != 1)} (rows), but a horizon of {lags} rows needs "
            f"at least {lags + 2}.{hint} Add rows{', or lower t and delta' * (lags > 2)}."
        )
    if n_rows <= settings.n_coupled + 1:
        raise TooFewRowsError(
            f"{subject} has only {n_rows} rows for {n} series.{hint} Set shrinkage='auto' or "
            "structure='diagonal', or add rows."
        )


def require_room_for_error(gamma: Array, settings: Settings, labels: list[str]) -> None:
    if not isinstance(error := settings.known_error, np.ndarray):
        return
    if (excess := (error > 0) & (error >= np.diag(gamma[0]))).any():
        given, own = np.sqrt(error[excess][0]), np.sqrt(np.diag(gamma[0])[excess][0].clip(0))
        raise TooFewRowsError(
            f"{name_columns(labels, excess)}: measurement_error is {given:.3g}, but the series' own standard deviation "
            f"is only {own:.3g}. Give standard deviations, not variances, in the units of X, or set "
            "measurement_error=True to estimate them."
        )
    if error.any() and settings.n_coupled > 1 and not is_positive_definite(gamma[0] - np.diag(error)):
        raise TooFewRowsError(
            "The columns agree more closely than independent errors of the size of measurement_error allow. Lower "
            "it, drop a column that repeats others, or set measurement_error=True to estimate it."
        )
