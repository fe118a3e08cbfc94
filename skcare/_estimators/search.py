"""What the parameters leave open about the mean: spikes, seasons, a trend, steps, and the recordings' own levels."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcare._base import Array, Points
from skcare._checks import noticed
from skcare._data import Settings
from skcare._estimators.trial import Trial
from skcare._fit import estimation_of
from skcare._mean import (
    MANY_CYCLES,
    LineSearch,
    Series,
    Terms,
    Wanted,
    beyond_gulf,
    have_own_levels,
    merged,
    repeats,
    slowest_columns,
    spikes_in,
    with_harmonics,
    with_lines,
    with_shifts,
)
from skcare._tables import Table, TrainingState

_PROBED = 8000  # rows, evenly spread over a long table
_OWN_ERRORS = 5
_LARGE_JUMP = 5.2  # times the upper quartile of the changes, or 6 standard deviations


class Found(NamedTuple):
    terms: Terms
    is_aside: Array  # by row and column
    group_means: bool


def search(trial: Trial, given: Terms, kinds: Collection[str]) -> Found:
    """Return the given terms with whatever the rows show of these kinds, which are named as the parameters are."""
    trial = trial.without(_vague(trial))
    settings = trial.settings
    may_have_levels = "group_means" in kinds and len(trial.points) > 1
    if may_have_levels:  # levels that differ would pass for steps, so allow for them until the end
        trial = replace(trial, settings=replace(settings, group_means=True))
        if not trial.is_distinct(given):
            trial, may_have_levels = replace(trial, settings=settings), False

    # Wild values hide terms, and a sharp season passes for spikes. So each is looked for beside the other.
    stuck = np.column_stack([repeats(x) for x in trial.points.values.T])
    wild = (stuck | _wild(trial, given)) & ("outliers" in kinds)
    tame = trial.without(wild)
    terms = _with_terms(tame, given, kinds)
    is_aside = wild
    if "outliers" in kinds:
        is_aside = wild | _spikes(tame, terms)
    if (is_aside > wild).any():
        terms = _with_terms(trial.without(is_aside), given, kinds)

    group_means = settings.group_means
    if may_have_levels:
        clean = trial.without(is_aside)
        group_means = have_own_levels(clean.residuals(terms).values, clean.owners)
    return Found(terms, is_aside, group_means)


def seems_raw(training: TrainingState, table: Table, settings: Settings, kinds: Collection[str]) -> bool:
    """Say whether a long table is worth a search. Most are not, and this tells without another pass over the rows."""
    statistics = training.statistics
    values = table.values
    if not statistics.totals.counts.all() or statistics.totals.reach() < 2:
        return False
    if "group_means" in kinds and statistics.mean.is_pooled:
        owners = statistics.mean.shared_as(replace(settings, group_means=True).sharing).owners
        if have_own_levels(values, owners.repeat(table.lengths)):
            return True

    probes = np.arange(1, len(values), len(values) // _PROBED + 1)
    if "outliers" in kinds:
        changes = np.abs(values[probes] - values[probes - 1])
        if any(repeats(x).any() for x, own in zip(values.T, changes.T, strict=True) if not own.all()):
            return True
        ordinary = np.nanquantile(changes, 0.75, axis=0)
        if (statistics.jumps.largest(len(ordinary)) > _LARGE_JUMP * ordinary).any():
            rows = Points.of(table.recordings)
            if any(beyond_gulf(x).any() or len(spikes_in(rows, k)) for k, x in enumerate(rows.values.T)):
                return True

    # The outline misses some periods between its two scales, but a season of any period shows in evenly spread rows.
    if "seasons" in kinds and len(table.lengths) == 1 and LineSearch(values[probes] * 1.0).lines:
        return True
    data = estimation_of(statistics, settings, training.starts(settings)).data
    return bool(noticed(data, Terms(), kinds, training.timeline(settings).calendar).names)


def _with_terms(trial: Trial, given: Terms, kinds: Collection[str]) -> Terms:
    """A fast season can be told whatever else there is. Slow ones compete with a trend and with steps."""
    trial = trial.settled()
    if not trial.is_distinct(given):
        return given
    calendar = trial.timeline.calendar
    span = np.ptp(trial.times) + 1
    seasonal = with_lines(given, trial, calendar, span / MANY_CYCLES) if "seasons" in kinds else given
    terms = _with_shifts(trial, seasonal, Wanted.of(kinds, calendar, span))
    if "seasons" not in kinds:
        return terms

    for period, _ in terms.seasons[len(seasonal.seasons) :]:
        terms = with_harmonics(terms, period, trial)
    more = merged(with_lines(terms, trial, calendar, np.inf), calendar, span)
    if more.seasons == terms.seasons or not trial.is_distinct(more):
        return terms
    return _with_shifts(trial, replace(given, seasons=more.seasons), Wanted.of(kinds, (), span))


def _with_shifts(trial: Trial, terms: Terms, wanted: Wanted) -> Terms:
    rest = trial.residuals(terms).values
    for column in slowest_columns(trial.times, rest) if any(wanted) else ():
        series = Series(trial.times, rest[:, column], trial.owners, trial.columns(terms))
        more = with_shifts(terms, series.at(~np.isnan(series.values)), wanted, np.log(rest.shape[1]))
        if more != terms and trial.is_distinct(more):
            terms = trial.labelled(more)
            rest = trial.residuals(terms).values
    return terms


def _vague(trial: Trial) -> Array:
    """The search weighs values alike, so it leaves out those whose errors dwarf the spread of the precise half."""
    values = trial.points.values
    errors = np.broadcast_to(np.sqrt(trial.points.variances), values.shape)
    is_vague = np.zeros(values.shape, bool)
    for column in np.flatnonzero(np.any(trial.points.variances, axis=0)):
        is_seen = ~np.isnan(values[:, column])
        x, own = values[is_seen, column], errors[is_seen, column]
        is_vague[is_seen, column] = own > _OWN_ERRORS * np.hypot(x[own <= np.median(own)].std(), np.median(own))
    return is_vague


def _wild(trial: Trial, given: Terms) -> Array:
    """A value that a regressor, a season or its own error explains is not wild."""
    values = trial.points.values
    is_wild = np.column_stack([beyond_gulf(x) for x in values.T])
    if not is_wild.any():
        return is_wild
    distances = np.abs(values - np.nanmedian(values, axis=0))
    is_wild &= distances > _OWN_ERRORS * np.sqrt(trial.points.variances)
    if not (is_wild.any() and given.names):
        return is_wild
    rest = trial.residuals(given).values
    return is_wild & (np.abs(rest) > distances / 2)


def _spikes(trial: Trial, terms: Terms) -> Array:
    rest = trial.residuals(terms)
    is_spike = np.zeros(rest.values.shape, bool)
    for column in range(rest.values.shape[1]):
        is_spike[spikes_in(rest, column), column] = True
    return is_spike
