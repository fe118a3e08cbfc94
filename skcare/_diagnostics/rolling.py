"""The same fit, window after window."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcare._base import Array, gathering, in_parallel, probability, warn, whole_number
from skcare._data import Settings
from skcare._estimators import (
    RiccatiEstimator,
    fitted_model,
    is_auto,
    is_by_index,
    is_forced,
    last_z_scores,
    own_params,
    read_breaks,
    read_seasons,
    read_settings,
    wants_terms,
)
from skcare._tables import Clock, Rows, Table, read_table, since_starts, unit_of, with_errors, with_exog, with_times
from skcare.exceptions import ModelWarning

_FIRST = ["half_life", "lower", "upper", "persistence", "noise"]


def rolling_fit(
    estimator: Any,
    X: Any,
    window: int,
    step: int = 1,
    *,
    errors: Any = None,
    exog: Any = None,
    alpha: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit to a moving window, to see whether the reversion changes.

    Windows overlap, so their estimates wander together even if nothing changes. Ask for intervals
    before you read a trend into them.

    Parameters
    ----------
    estimator : RiccatiAR1Estimator or RiccatiLangevinEstimator
        Cloned for each window, which gets those of its ``breaks`` that lie inside it.
    X : array-like of shape (n_samples, n)
        One recording.
    window : int
        The rows in a window. The first window starts at the first row.
    step : int, default=1
        The rows from one window to the next.
    errors : array-like of the shape of X, optional
        The standard error of each value.
    exog : array-like of shape (n_samples, k), optional
        Regressors, as in ``fit``.
    alpha : float, optional
        One minus the level of an interval for each half-life. By default there is none, which is faster.
    n_jobs : int, optional
        Number of joblib workers.
    progress : bool, optional
        Show progress. By default a bar appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        Indexed by each window's last label, with these columns. If the times are dates, all windows
        count in one unit, which ``attrs["time_unit"]`` names. ``attrs["counted_in"]`` words the unit of any
        table for a caption, as in "rows of 5 minutes".

        ``half_life``, and ``lower`` and ``upper`` if ``alpha`` is given
            The longest half-life, and its interval.
        ``persistence``
            The longest of ``persistence_``.
        ``noise``, and a column for each estimated field, such as ``hurst``
            The family and its shape. A field is NaN where another family is the likeliest.
        ``mean`` and ``z_score``; for several series, ``mean[name]`` and so on
            The window's mean at its last row, and how many standard deviations its last value lies from that. Neither
            looks ahead.
        ``status``
            ``status_``, or ``"failed"`` with NaN in the columns before.
        ``reason``
            Why the fit failed or is doubtful; otherwise empty. One warning counts such windows.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import rolling_fit
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(6000, [[0.5]], random_state=0)
    >>> rolling_fit(RiccatiAR1Estimator(noise="white"), X, window=4000, step=1000).half_life.round().to_dict()
    {3999: 1.0, 4999: 1.0, 5999: 1.0}
    """
    if not isinstance(estimator, RiccatiEstimator):
        raise TypeError(f"Pass a RiccatiAR1Estimator or RiccatiLangevinEstimator, not a {type(estimator).__name__}.")
    window = whole_number(window, "window", 2)
    step = whole_number(step, "step", 1)
    alpha = alpha if alpha is None else probability(alpha, "alpha")
    params = own_params(estimator, estimator._continuous)
    table = with_exog(with_errors(read_table(X), errors), exog)
    if table.groups is not None:
        raise ValueError("X holds several recordings, and a window moves along one. Select it, as in X.loc[label].")
    if is_forced(estimator.forcing) and table.index is not None and isinstance(exog, pd.Series | pd.DataFrame):
        places = exog.index.get_indexer(table.index)
        if np.ptp(places) >= len(places):
            raise ValueError(
                "A window takes inputs only at the rows of X, but these are finer. Fit the windows in a loop."
            )
    if window > len(table.values):
        raise ValueError(f"window={window} is longer than X, which has {len(table.values)} rows. Shorten it.")
    table = with_times(table) if is_by_index(params) else table
    with gathering():  # a wrong parameter is an error, not a failure of every window
        settings = read_settings(params, table, table.layout.columns)
    times = table.times
    labels = table.layout.labels(table.values.shape[1])
    estimator = clone(estimator)
    unit = settings.time_unit
    if settings.by_index and unit:  # or each window would choose a unit of its own
        times = pd.Index(since_starts(times, table.lengths, unit))
        estimator.set_params(
            t=settings.t * settings.dt if settings.t else "auto",
            delta=settings.delta * settings.dt if settings.delta > 1 else None,
        )
    columns = labels if table.layout.columns in (None, [None]) else table.layout.columns
    frame = pd.DataFrame(table.values, times, pd.Index(columns, tupleize_cols=False), copy=False)
    deviations = None if table.variances is None else np.sqrt(table.variances)
    spans = [slice(start, start + window) for start in range(0, len(frame) - window + 1, step)]
    breaks = _in_plain_terms(estimator, params, table, settings) if wants_terms(params) else np.zeros(0, int)
    regressors = None if table.exog is None else pd.DataFrame(table.exog, frame.index, list(table.exog_names))
    windows = [
        _Window(
            frame.iloc[span],
            None if deviations is None else deviations[span],
            None if regressors is None else regressors.iloc[span],
            list(frame.index[breaks[(breaks > span.start) & (breaks < span.stop)]]),
        )
        for span in spans
    ]
    rows = in_parallel(partial(_row, estimator, alpha, labels), windows, n_jobs, "windows", progress)
    found = pd.DataFrame(rows, (frame.index if table.index is None else table.index)[window - 1 :: step])
    first = [name for name in _FIRST if alpha or name not in ("lower", "upper")]
    found = found.reindex(
        columns=[*first, *found.columns.difference([*first, "status", "reason"], sort=False), "status", "reason"]
    )
    doubtful = found.reason != ""
    if doubtful.any():
        warn(
            f"Of {len(found)} windows, {(found.status == 'failed').sum()} could not be fitted and "
            f"{(doubtful & (found.status != 'failed')).sum()} are doubtful; see the column 'reason'. The first ends at "
            f"{found.index[doubtful][0]}: {found.reason[doubtful].iloc[0]}",
            ModelWarning,
        )
    found.attrs["time_unit"] = settings.time_unit
    clock = None if table.times is None or settings.by_index else Clock.of(table.times)
    found.attrs["counted_in"] = unit_of(clock, settings).counted
    return found


class _Window(NamedTuple):
    X: pd.DataFrame
    errors: Array | None
    exog: pd.DataFrame | None
    breaks: list[Any]


def _in_plain_terms(estimator: RiccatiEstimator, params: dict[str, Any], table: Table, settings: Settings) -> Array:
    """Give the estimator its periods as numbers, and return the row of each break."""
    rows = Rows.of(table, None, np.zeros(1, int))
    timeline = rows.timeline(None if table.times is None else Clock.of(table.times), settings)
    times = timeline.times(rows.keys)
    periods = read_seasons(params["seasons"], timeline, not (times % 1).any())
    if periods:
        estimator.set_params(seasons={period * settings.dt: count for period, count in periods.items()})
    return times.searchsorted([time for time, _ in read_breaks(params["breaks"], timeline, rows.keys)]).astype(int)


def _row(estimator: RiccatiEstimator, alpha: float | None, labels: list[str], window: _Window) -> dict[str, Any]:
    X, errors, exog, breaks = window
    bounds = {}
    with gathering() as doubts:
        try:
            fitted = clone(estimator)
            fitted.breaks = breaks or (fitted.breaks if is_auto(fitted.breaks) else None)
            fitted.fit(X, errors=errors, exog=exog, progress=False)
            if alpha and fitted.status_ != "zero":
                lower, upper = fitted.inference(X, errors=errors, random_state=0, progress=False).half_lives.conf_int(
                    alpha
                )
                bounds = {"lower": lower[0], "upper": upper[0]}
        except (ValueError, np.linalg.LinAlgError) as error:
            return {"status": "failed", "reason": str(error)}
    model = fitted_model(fitted)
    noise = model.fit.noise
    row = {"half_life": fitted.half_lives_[0], **bounds, "persistence": fitted.persistence_.max()}
    row["noise"] = noise.kind
    last_mean = model.mean.overall + np.atleast_2d(model.mean.at(model.mean.fitted_terms))[-1]
    by_column = {"mean": last_mean, "z_score": last_z_scores(model)}
    for name, values in by_column.items():
        row.update(zip([f"{name}[{label}]" for label in labels] if len(labels) > 1 else [name], values, strict=True))
    for name, value in noise.shape.items():
        row.update(zip([f"{name}[{label}]" for label in labels] if value.ndim else [name], value.ravel(), strict=True))
    return {**row, "status": fitted.status_, "reason": " ".join(map(str, doubts))}
