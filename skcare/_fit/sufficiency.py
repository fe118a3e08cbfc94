"""Whether the data allow a fit at all."""

import numpy as np

from skcare._base import Array, counted, is_positive_definite, name_columns
from skcare._data import EvenData, Settings, TooFewRowsError, UnevenData, lags_needed
from skcare._likelihood import WIDEST_CONDITIONAL

_FEWEST_CHANGES = 3
_WIDEST_SCALE = 1e60  # fourth powers of the values must not overflow


def require_enough_rows(n_rows: int, n: int, settings: Settings, subject: str = "X") -> None:
    hint = (
        " Rows must be times: transpose X if they are not, and make each of a list of recordings 2-D."
        if n > n_rows
        else ""
    )
    lags = lags_needed(settings)
    if n_rows < lags + 2:
        remedy = "Add rows, or lower t and delta." if lags > 2 else "Add rows."
        raise TooFewRowsError(
            f"{subject} has {counted(n_rows, 'sample')} (rows), but a horizon of {lags} rows needs "
            f"at least {lags + 2}.{hint} {remedy}"
        )
    if n_rows <= settings.n_coupled + 1:
        raise TooFewRowsError(
            f"{subject} has only {n_rows} rows for {n} series.{hint} Set shrinkage='auto' or "
            "structure='diagonal', or add rows."
        )


def _require_room_for_error(gamma: Array, settings: Settings, labels: list[str]) -> None:
    error = settings.known_error
    if not isinstance(error, np.ndarray):
        return
    excess = (error > 0) & (error >= np.diag(gamma[0]))
    if excess.any():
        given = np.sqrt(error[excess][0])
        own = np.sqrt(np.diag(gamma[0])[excess][0].clip(0))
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


def require_enough_pairs(data: EvenData, labels: list[str]) -> None:
    totals = data.statistics.totals
    settings = data.settings
    n = len(labels)
    counts = totals.counts
    n_rows = int(counts.min())
    if not n_rows:
        raise TooFewRowsError(f"{name_columns(labels, counts == 0)}: every value is missing. Drop empty columns.")
    require_enough_rows(n_rows, n, settings, "X" if n_rows == counts.max() else name_columns(labels, counts == n_rows))
    longest = data.statistics.mean.spans.max()
    lags = data.lags_to_pair
    if longest <= lags:
        raise TooFewRowsError(
            f"The longest recording has {counted(longest, 'row')}, but this t, noise and "
            f"group_means need {lags + 1}. Lower t, assume a simpler noise, or check that the labels mark "
            "recordings and not times."
        )
    lag = totals.reach()
    if lag <= lags:
        unpaired = np.broadcast_to(totals.pairs[lag] < 0.5, (n, n))
        culprits = np.diag(unpaired) if np.diag(unpaired).any() else unpaired.sum(axis=0) > 0
        when = f"in two rows {lag} apart" if lag else "in the same row"
        raise TooFewRowsError(
            f"{name_columns(labels, culprits)}: never observed {when}, which the fit needs. Resample to the "
            "step of the sparsest column, drop a column, lower t, or use RiccatiLangevinEstimator(dt='index')."
        )
    size = np.sqrt(np.abs(totals.squares[0].diagonal()) / counts)
    extreme = ~(size < _WIDEST_SCALE) | ((size > 0) & (size < 1 / _WIDEST_SCALE))
    if extreme.any():
        raise ValueError(f"{name_columns(labels, extreme)}: too large or too small for floating point. Change units.")
    _require_room_for_error(data.sample.gamma, settings, labels)


def require_enough_points(data: UnevenData, labels: list[str]) -> None:
    n = len(labels)
    settings = data.settings
    needed = _FEWEST_CHANGES + n * (not settings.structure.by_column)
    few = (data.points.counts_and_sums()[0] - 1).clip(0).sum(axis=0) < needed
    if few.any():
        raise TooFewRowsError(
            f"{name_columns(labels, few)}: too few values. A column needs {needed} besides each recording's first."
        )
    constant = np.nanmax(np.abs(data.centred.values), axis=0) <= 1e-14 * np.abs(data.mean.overall)
    if constant.any():
        raise ValueError(f"{name_columns(labels, constant)}: constant, so there is no drift to fit. Drop such columns.")
    if settings.shrinks:
        raise ValueError("shrinkage is not supported at uneven times or with errors. Set structure='diagonal' instead.")
    if settings.structure.width > WIDEST_CONDITIONAL:
        raise ValueError(
            f"At uneven times, or with errors, at most {WIDEST_CONDITIONAL} series can be coupled; X has {n}. Set "
            "structure='diagonal', or fit fewer at a time."
        )
    if settings.noise and settings.noise.matrix_lags and not data.on_grid:
        raise ValueError(
            "The lags of a moving average are rows, so it has no meaning at uneven times. Use red noise, or set "
            "measurement_error=True."
        )
