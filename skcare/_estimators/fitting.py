"""From a table to all that a fitted estimator holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from skcare._base import counted, gathering, one_of, require_memory, warn, warn_again
from skcare._checks import about_the_mean, doubts, index_doubts
from skcare._data import Settings, TooFewRowsError, lags_needed, lags_to_keep
from skcare._estimators.choosing import Fitting
from skcare._estimators.fitted import attributes_of, outliers_of
from skcare._estimators.parameters import is_auto, is_by_index, left_open, own_params, read_settings
from skcare._estimators.pushing import split_off_inputs
from skcare._estimators.search import seems_raw
from skcare._estimators.storage import State
from skcare._estimators.terms import wants_terms
from skcare._fit import require_enough_rows
from skcare._tables import Layout, Rows, Table, TrainingState, is_lazy, loaded, take_in, with_exog, with_times
from skcare.exceptions import DataWarning, IndexWarning, SkcareWarning

_SHORT = 2048  # rows; the sums of a few series hold as many anyway
# The n × n matrices that a fit of hundreds of series holds at its peak, as measured with nine lags.
_COPIES_TO_FIT, _COPIES_TO_WEIGH = 150, 300


def fitted_state(
    params: dict[str, Any],
    table: Table,
    exog: Any,
    layout: Layout,
    earlier: TrainingState | None,
    can_wait: bool,
    progress: bool | None,
) -> State:
    """Take a table through the steps of a fit: settings, reduction, estimation and checks. Return the attributes.

    It follows the `earlier` rows, if any. If it `can_wait`, too few rows are kept without a model.
    """
    labels = layout.labels(table.values.shape[1])
    asked, exog = split_off_inputs(params["forcing"], exog, table, earlier.regressors if earlier else None)
    table = with_exog(table, exog)
    mean_moves = wants_terms(params) or table.exog is not None
    is_followed = bool(earlier and earlier.rows and not (is_lazy(table.values) and _is_short(earlier.rows)))
    if mean_moves or asked or is_followed:
        table = loaded(table)

    if is_by_index(params):
        table = with_times(table)
    settings = read_settings(params, table, layout.columns)
    settings = replace(settings, start=one_of(params["start"], "start", ("mean", "stationary")))
    if settings.by_index:
        table = table.timed(settings.dt, settings.time_unit)

    kinds = left_open(params, settings)
    if earlier and "group_means" in kinds:
        settings = replace(settings, group_means=earlier.statistics.mean.by_recording)

    # The rows are kept if the mean moves, or to be searched. A long table is searched only if it seems to need it.
    is_at_hand = earlier is None and not is_lazy(table.values)
    is_searched = is_followed or (is_at_hand and (_is_short(table) or settings.by_value or asked is not None))
    lags = _lags(table, settings, earlier, can_wait)
    training = take_in(
        table, lags, earlier, settings.group_means, progress, mean_moves or (is_searched and bool(kinds))
    )
    settings = replace(
        settings,
        groups=training.leaders,
        may_trend=is_auto(params["trend"]) or bool(params["trend"]),
        calendar=tuple(training.timeline(settings).calendar) if "seasons" in kinds else (),
        has_named_terms=wants_terms(params),
    )
    if is_at_hand and training.rows is None and kinds and seems_raw(training, table, settings, kinds):
        training = replace(training, rows=Rows.of(table, None, np.arange(len(table.lengths))))
    found: list[SkcareWarning] = [*map(IndexWarning, index_doubts(training.clock, table, settings))]

    state: State = {}
    inputs = None
    try:
        training, model, inputs = Fitting(params, table, labels, lags, asked).searched(training, settings, kinds)
    except TooFewRowsError as error:
        if not can_wait:
            raise
        found.append(DataWarning(f"The rows are kept, but there is no fit yet. {error}"))
    else:
        is_stream = not is_at_hand and training.rows is None
        found += doubts(model, labels, about_the_mean(model, training, set() if is_stream else kinds, is_stream))
        if training.rows and not (mean_moves or model.mean.moves or (_is_short(training.rows) and not asked)):
            training = replace(training, rows=None)
        state = {"_model": model, **attributes_of(model, training)}
    warn_again(found)
    return {**state, "_training": training, "_layout": layout, "_inputs": inputs}


def warn_of_outliers(training: TrainingState, layout: Layout) -> None:
    if training.outliers is None:
        return
    table = outliers_of(training, layout)
    worst = int(np.abs(training.outliers.values - training.outliers.before).argmax())
    labels = [table.index.get_level_values(k)[worst] for k in range(table.index.nlevels)]
    place = ", ".join(map(str, labels if len(training.ids) > 1 else labels[-1:])).removesuffix(" 00:00:00")
    is_spike = training.outliers.values != training.outliers.before
    cause = "the next rows do not relax from such spikes" if is_spike.any() else "they repeat the last, as if stuck"
    warn(
        f"{counted(len(table), 'value')} set aside as missing, since {cause}. The "
        f"worst is {table.value.iloc[worst]:.8g}, in column {table.column.tolist()[worst]!r} at {place}. "
        "outliers_ lists them, and outliers=False keeps them.",
        DataWarning,
    )


def _is_short(rows: Table | Rows) -> bool:
    return len(rows.values) <= _SHORT


def _lags(table: Table, settings: Settings, earlier: TrainingState | None, can_wait: bool) -> int | None:
    """Return how many lags to sum, or None to keep the values."""
    n_rows, n = table.values.shape
    if earlier is not None:
        if lags_needed(settings) > earlier.statistics.max_lag:
            raise ValueError(
                f"Only {earlier.statistics.max_lag} lags of the earlier rows were kept. Lower t, or call fit."
            )
        return earlier.statistics.max_lag
    if not (can_wait or settings.by_value) and np.isfinite(n_rows):  # a Dask array may not know its length
        require_enough_rows(n_rows, n, settings)
    copies = _COPIES_TO_WEIGH if settings.noise is None else _COPIES_TO_FIT
    require_memory(
        8 * copies * n**2, f"A fit of {n:,} series", "Fit fewer at a time. A named noise takes half as much."
    )
    return None if settings.by_value else lags_to_keep(n, settings)


def require_parameters(estimator: Any, table: Table) -> None:
    """Raise for a wrong one, before it fails each of many fits of one column."""
    params = own_params(estimator, estimator._continuous)
    wants_terms(params)
    if not is_by_index(params):
        with gathering():
            left_open(params, read_settings(params, Table(table.values[:, :1], Layout())))
