"""Terms that the mean seems to lack, by the outline that even a stream keeps of its rows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from skcare._base import Array
from skcare._data import Data
from skcare._fit import Model
from skcare._mean import LineSearch, Series, Terms, Wanted, have_own_levels, next_period, slowest_columns, with_shifts
from skcare._tables import Timeline, TrainingState

_CLEAR_LEVELS = 5  # log odds; a warning takes more than a choice does


def noticed(data: Data, terms: Terms, kinds: Collection[str], calendar: Collection[float]) -> Terms:
    """Return the terms with more of these kinds, which are named as the parameters are."""
    first, blocks = data.sketch(np.zeros(1) if data.starts is None else data.starts)
    variance = data.observed.gamma[0].diagonal()
    outlines = [(means * (variance > 0), size) for means, size in [(first, 1), *blocks] if len(means) > 2]
    if not (outlines and kinds and variance.any()):
        return terms

    means, size = outlines[-1]
    times = np.arange(len(means)) * float(size)
    wanted = Wanted.of(kinds, calendar, times[-1])
    for column in slowest_columns(times, means):
        series = Series(times, means[:, column], np.zeros(len(means), int), means[:, :0])
        terms = with_shifts(terms, series.at(~np.isnan(series.values)), wanted, np.log(len(variance)))

    for means, size in outlines if "seasons" in kinds and not terms.breaks else ():  # a step has lines of its own
        period = next_period(terms, LineSearch(means, size, variance), calendar)
        if period:
            return terms.with_season(period)
    return terms


def about_the_mean(model: Model, training: TrainingState, searched: set[str], is_stream: bool) -> list[str]:
    """Name what the mean seems to lack, of the kinds that were not searched for."""
    data = model.data
    kept = data.rows.kept if data.rows and model.has_equation else data.recent
    if model.is_pooled and not model.has_own_means and "group_means" not in searched:
        owners = data.observed.mean.shared_as(replace(model.settings, group_means=True).sharing).owners
        if have_own_levels(kept.values, kept.by_row(owners), _CLEAR_LEVELS):  # which then pass for any term
            return [
                "The recordings seem to lie at different levels, which passes for slow reversion. If each has a mean "
                "of its own, set group_means=True."
            ]
    kinds = {"trend", "seasons", "breaks"} - searched
    if not kinds:
        return []
    timeline = training.timeline(model.settings)
    terms = model.mean.terms if model.mean.moves else Terms(model.settings.dt)
    return _about_terms(noticed(data, terms, kinds, timeline.calendar), terms, timeline, is_stream)


def _about_terms(found: Terms, terms: Terms, timeline: Timeline, is_stream: bool) -> list[str]:
    """Say what was found beyond the terms. A stream is any table whose rows are no longer at hand."""
    arguments = {}
    if found.degree > terms.degree:
        arguments["a trend"] = f"trend={found.degree}"
    for period in sorted(set(dict(found.seasons)) - set(dict(terms.seasons)))[:1]:
        calendar = timeline.calendar
        arguments["a season"] = (
            f'seasons="{calendar[period]}"' if period in calendar else f"seasons={period * terms.dt:.4g}"
        )
    for time, _ in sorted(set(found.breaks) - set(terms.breaks))[:1]:
        label = timeline.grid.labels.text(_key_at(time, timeline))
        arguments[f"a step at about {label}"] = "breaks=[its first label]"
    if not arguments:
        return []
    remedy = "call fit on all the rows, in memory" if is_stream else 'leave that to "auto"'
    return [
        f"There seems to be {' and '.join(arguments)} that the mean lacks, which distorts the drift. To fit it, set "
        f"{', '.join(arguments.values())}, or {remedy}."
    ]


def _key_at(time: float, timeline: Timeline) -> Array:
    per_row = timeline.times(timeline.grid.keys_after(timeline.origin, np.array([1000])))[0] / 1000
    return timeline.grid.keys_after(timeline.origin, np.array([round(time / per_row)]))[0]
