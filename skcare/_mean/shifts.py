"""The slow terms that a series shows: a trend, steps, and seasons that come round only a few times.

Terms are added one at a time, each time the one with the best posterior odds. Since one term can hide or mimic another,
the search starts from each kind in turn, and goes on a little past the best set. It sees only 128 block means, so it
costs little however long the series is.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcare._base import Array, log_sum
from skcare._data import by_time
from skcare._mean.evidence import TermEvidence
from skcare._mean.lines import MANY_CYCLES
from skcare._mean.spectra import SHOCKS_SHOW
from skcare._mean.terms import Terms

# Log prior odds. With these, one or two in a hundred simulated series that have no term are given one.
_DEGREES = (-2.0, -6.0)  # of a slope, and then of a bend
_STEP = -2.0
_SEASON = -2.5
_HOPELESS = 3.5  # how far the log odds may fall below the best so far, before the search ends
_FAINT_STEP = -1.0  # log odds, below which a step is so small that its block places it well enough
_BLOCKS = 128
_MOST_TERMS = 8
_FEWEST_VALUES = 8  # beyond the terms
_SHORTEST_LEVEL = 4  # blocks; a few values at an end may just be wild
_LONG_GAP, _MOST_GAPS = 4, 4  # times a block's span; across such a gap the series may have moved by any amount
_LARGE_SHOCK, _SHOCK_TAIL = 6, 3  # standard deviations, beyond which a shock's odds fall by this power of its size
_HARMONICS = 6
_FEWEST_CYCLES = 1.45  # with fewer, a season is just a bend
_MOST_COLUMNS = 6  # that are searched; all the columns share their terms
_FAINT = 0.2  # of a term's spread; one that shows less in the blocks is too fast to matter there


class Wanted(NamedTuple):
    """What to look for."""

    trend: bool
    steps: bool
    periods: list[float]

    @classmethod
    def of(cls, kinds: Collection[str], calendar: Collection[float], span: float) -> "Wanted":
        """The kinds are named as the parameters are. Of the calendar's periods, only the slow ones are wanted."""
        periods = [each for each in calendar if _FEWEST_CYCLES < span / each < MANY_CYCLES and "seasons" in kinds]
        return cls("trend" in kinds, "breaks" in kinds, periods)


@dataclass(frozen=True)
class Series:
    """The values of one column, as they come. Every array runs over them."""

    times: Array
    values: Array
    owners: Array  # the level that each has, numbered from 0
    terms: Array  # the columns of those that the mean has so far

    def at(self, which: Array) -> "Series":
        return Series(self.times[which], self.values[which], self.owners[which], self.terms[which])

    @cached_property
    def ranks(self) -> Array:
        """Each value's place among the distinct times."""
        return np.unique(self.times, return_inverse=True)[1]

    @cached_property
    def size(self) -> int:
        """The distinct times in a block."""
        return int(self.ranks.max()) // _BLOCKS + 1

    @cached_property
    def blocks(self) -> Array:
        return self.ranks // self.size

    def means(self, values: Array) -> Array:
        """Return the mean in each block. Recordings are averaged, each about its level."""
        levels = np.bincount(self.owners, values) / np.bincount(self.owners).clip(1)
        return np.bincount(self.blocks, values - levels[self.owners]) / np.bincount(self.blocks)

    def evidence(self) -> TermEvidence:
        evidence = TermEvidence.of(self.means(self.values))
        for term in self.terms.T:
            means = self.means(term)
            evidence = evidence.given(means) if means.std() > _FAINT * term.std() else evidence

        times = np.unique(self.times)
        gaps = np.diff(times)
        for k in np.argsort(-gaps)[:_MOST_GAPS]:
            if gaps[k] > _LONG_GAP * self.size * gaps.mean():
                evidence = evidence.given_shock(self.means(self.times > times[k]))
        return evidence


class _Option(NamedTuple):
    log_odds: float
    terms: Terms
    evidence: TermEvidence
    series: Series  # with any new steps among its terms


def slowest_columns(times: Array, values: Array) -> Array:
    """Return the few columns that have the largest share of their variance in slow changes."""
    varies = np.flatnonzero(np.fmax.reduce(values) > np.fmin.reduce(values))
    if len(varies) <= _MOST_COLUMNS:
        return varies
    values = values[:, varies]
    slow = by_time((times - times.min()) / np.ptp(times) * 8, values)
    return varies[np.argsort(-np.nanvar(slow, axis=0) / np.nanvar(values, axis=0))[:_MOST_COLUMNS]]


def with_shifts(terms: Terms, series: Series, wanted: Wanted, handicap: float) -> Terms:
    """Return the terms with those that the series shows by over these log odds. New steps have no labels yet."""
    means = series.means(series.values)
    if len(means) <= _FEWEST_VALUES or not means.std():
        return terms

    start = _Option(-handicap, terms, series.evidence(), series)
    paths = (_path(first, wanted, handicap) for first in _next(start, wanted))
    best = max((each for path in paths for each in path), key=lambda each: each.log_odds, default=start)
    return best.terms if best.log_odds > 0 else terms


def _path(current: _Option, wanted: Wanted, handicap: float) -> Iterator[_Option]:
    """Yield this set of terms, and then go on adding the likeliest one while there is hope."""
    highest = -handicap
    for _ in range(_MOST_TERMS):
        yield current
        highest = max(highest, current.log_odds)
        options = _next(current, wanted) if current.log_odds > highest - _HOPELESS else []
        if not options:
            return
        current = max(options, key=lambda each: each.log_odds)


def _next(current: _Option, wanted: Wanted) -> list[_Option]:
    """Return the terms with the best one of each kind added, as far as the values leave room for it."""
    kinds = [_trends(current)] * wanted.trend + [_steps(current)] * wanted.steps
    kinds += [_seasons(current, period) for period in wanted.periods if period not in dict(current.terms.seasons)]
    fitting = ([each for each in kind if _room(each.evidence) >= _FEWEST_VALUES] for kind in kinds)
    return [max(options, key=lambda each: each.log_odds) for options in fitting if options]


def _room(evidence: TermEvidence) -> int:
    return evidence.rest.shape[-1] + 1 - len(evidence.basis)


def _trends(current: _Option) -> Iterator[_Option]:
    log_odds, terms, evidence, series = current
    given = evidence
    for degree in range(terms.degree + 1, len(_DEGREES) + 1):
        power = (series.times - series.times.mean()) ** degree
        given = given.given(series.means(power))
        log_odds += _DEGREES[degree - 1]
        yield _Option(log_odds + given.log_total - evidence.log_total, replace(terms, degree=degree), given, series)


def _seasons(current: _Option, period: float) -> Iterator[_Option]:
    log_odds, terms, evidence, series = current
    blocks_in_period = period * series.blocks.max() / np.ptp(series.times)
    given = evidence
    for k in range(1, 1 + min(int(blocks_in_period / 2 + 0.01), _HARMONICS)):
        phases = 2 * np.pi * k * series.times / period
        for wave in (np.cos(phases), np.sin(phases).round(9)):
            given = given.given(series.means(wave))
        gain = _SEASON - np.log(k) + given.log_total - evidence.log_total
        yield _Option(log_odds + gain, terms.with_season(period, k), given, series)
        if gain < -_HOPELESS:
            return


def _steps(current: _Option) -> Iterator[_Option]:
    """A step must also beat a large shock at the same time.

    In a random walk the two are the same. There only a jump that is too large for a shock, as at a split, is a step.
    """
    log_odds, terms, evidence, series = current
    by_block = evidence.of_steps()
    starts = np.arange(1, len(by_block) + 1)
    ends = [
        0,
        len(by_block) + 1,
        *(series.blocks[series.times >= time].min(initial=_BLOCKS) for time, _ in terms.breaks),
    ]
    by_block[np.abs(np.subtract.outer(starts, ends)).min(axis=1) < _SHORTEST_LEVEL] = -np.inf
    of_time = -np.log(len(by_block))  # each time's prior probability
    gain = _STEP + of_time + log_sum(by_block) - evidence.log_total
    if gain < -_HOPELESS:
        return

    block = starts[by_block.argmax()]
    time = _time_of_step(series, block) if gain > _FAINT_STEP else float(series.times[series.blocks == block].min())
    step = (series.times >= time) * 1.0
    given = evidence.given(series.means(step))
    for_step = given.log_total + of_time + log_sum(by_block) - by_block.max()
    of_shock = log_sum(evidence.given_shock(series.means(step)).log_masses[:, SHOCKS_SHOW].ravel())
    size = np.sqrt(len(by_block) * np.expm1(2 * np.maximum(of_shock - evidence.log_total, 0) / len(by_block)))
    of_size = -_SHOCK_TAIL * np.log(max(size / _LARGE_SHOCK, 1))
    against = np.logaddexp(evidence.log_total, of_shock + of_time + of_size)
    breaks = tuple(sorted([*terms.breaks, (time, "")]))
    series = replace(series, terms=np.column_stack([series.terms, step]))
    yield _Option(float(log_odds + _STEP + for_step - against), replace(terms, breaks=breaks), given, series)


def _time_of_step(series: Series, block: int) -> float:
    """Look ever more closely around the start of this block, until each time is a block of its own."""
    while series.size > 1:
        distances = np.abs(series.ranks - block * series.size)
        is_near = distances < max(_BLOCKS // 2, 4 * series.size)
        is_candidate = distances[is_near] <= 1.5 * series.size
        closer = series.at(is_near)
        if not closer.means(closer.values).any():
            break
        series = closer
        blocks = np.unique(series.blocks[is_candidate & (series.blocks > 0)])
        block = blocks[series.evidence().of_steps()[blocks - 1].argmax()]
    return float(series.times[series.blocks == block].min())
