"""Whether the data allow a fit at all."""

import numpy as np

from skcare._base import Array, is_positive_definite, name_columns
from skcare._estimation.settings import Settings, lags_needed
from skcare._likelihood import WIDEST_CONDITIONAL
from skcare._moments import Points, Pool, Sample, Summary

_WIDEST_SCALE = 1e60
_FEWEST_CHANGES = 3


class TooFewRowsError(ValueError):
    """More rows would make a fit possible."""


def require_enough_rows(n_rows: int, n: int, settings: Settings, subject: str = "X") -> None:
    hint = " Rows must be times: transpose X if they are not, and make each of a list of recordings 2-D." * (n > n_rows)
    if n_rows < (lags := lags_needed(settings)) + 2:
        raise TooFewRowsError(
            f"{subject} has {n_rows} sample{'s' * (n_rows != 1)} (rows), but a horizon of {lags} rows needs "
            f"at least {lags + 2}.{hint} Add rows{', or lower t and delta' * (lags > 2)}."
        )
    if n_rows <= n + 1 and not (settings.diagonal or settings.shrinks):
        raise TooFewRowsError(
            f"{subject} has only {n_rows} rows for {n} series.{hint} Set shrinkage='auto' or "
            "structure='diagonal', or add rows."
        )


def require_enough_data(moments: Summary, settings: Settings, labels: list[str]) -> None:
    counts, totals, n, lags = moments.counts, moments.totals, len(labels), lags_needed(settings)
    n_rows = int(counts.min())
    if n_rows == 0:
        raise TooFewRowsError(f"{name_columns(labels, counts == 0)}: every value is missing. Drop empty columns.")
    require_enough_rows(n_rows, n, settings, "X" if n_rows == counts.max() else name_columns(labels, counts == n_rows))
    if isinstance(moments, Pool):
        lags = _lags_of_recordings(moments, settings)
    if (lag := totals.reach()) <= lags:
        unpaired = np.broadcast_to(totals.pairs[lag] < 0.5, (n, n))
        culprits = np.diag(unpaired) if np.diag(unpaired).any() else unpaired.sum(axis=0) > 0
        when = f"in two rows {lag} apart" if lag else "in the same row"
        raise TooFewRowsError(
            f"{name_columns(labels, culprits)}: never observed {when}, which the fit needs. Resample to the "
            "step of the sparsest column, drop a column, or lower t."
        )
    size = np.sqrt(np.abs(np.diag(totals.squares[0])) / counts)
    if (extreme := ~(size < _WIDEST_SCALE) | ((size > 0) & (size < 1 / _WIDEST_SCALE))).any():
        raise ValueError(f"{name_columns(labels, extreme)}: too large or too small for floating point. Change units.")


def sample_of(moments: Summary, settings: Settings) -> Sample:
    return moments.sample(_lags_of_recordings(moments, settings) if isinstance(moments, Pool) else 0)


def require_enough_points(points: Points, settings: Settings, labels: list[str]) -> None:
    n, counts = len(labels), points.recordings.counts_and_sums()[0]
    needed = _FEWEST_CHANGES + (0 if settings.diagonal else n)
    if (few := (counts - 1).clip(0).sum(axis=0) < needed).any():
        raise TooFewRowsError(
            f"{name_columns(labels, few)}: too few values. A column needs {needed} besides each recording's first."
        )
    if (constant := np.nanmax(np.abs(points.centred), axis=0) <= 1e-14 * np.abs(points.mean)).any():
        raise ValueError(f"{name_columns(labels, constant)}: constant, so there is no drift to fit. Drop such columns.")
    if settings.shrinks:
        raise ValueError("shrinkage is not supported at uneven times or with errors. Set structure='diagonal' instead.")
    if n > WIDEST_CONDITIONAL and not settings.diagonal:
        raise ValueError(
            f"At uneven times, or with errors, at most {WIDEST_CONDITIONAL} series can be coupled; X has {n}. Set "
            "structure='diagonal', or fit fewer at a time."
        )
    if settings.noise and settings.noise.matrix_lags and not points.on_grid:
        raise ValueError(
            "The lags of a moving average are rows, so it has no meaning at uneven times. Use red noise, or set "
            "measurement_error=True."
        )


def _lags_of_recordings(pool: Pool, settings: Settings) -> int:
    """Return the lag that the pairs must reach, or raise if no recording is that long."""
    noise, lags, longest = settings.noise, lags_needed(settings), int(np.diff(pool.extents).max())
    is_white = noise is None or (noise.memory == 0 and not noise.fixes_variance)
    if is_white and lags == 2 and not (settings.t or pool.own_means or settings.measurement_error is True):
        lags = 1
    # Each further unknown takes a further lag.
    lags += (
        pool.own_means * (lags < 2)
        + (settings.measurement_error is True)
        + (len(noise.axes) if noise and lags < 4 else 0)
    )
    if longest <= lags:
        raise TooFewRowsError(
            f"The longest recording has {longest} row{'s' * (longest != 1)}, but this t, noise and group_means need "
            f"{lags + 1}. Lower t, assume a simpler noise, or check that the labels mark recordings and not times."
        )
    return lags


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
    if (
        error.any()
        and not (settings.diagonal or settings.shrinks)
        and not is_positive_definite(gamma[0] - np.diag(error))
    ):
        raise TooFewRowsError(
            "The columns agree more closely than independent errors of the size of measurement_error allow. Lower "
            "it, drop a column that repeats others, or set measurement_error=True to estimate it."
        )
