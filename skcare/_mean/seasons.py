"""The choice of periods, and of how many harmonics each needs."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Protocol

import numpy as np
from scipy import special

from skcare._base import Array
from skcare._mean.lines import MANY_CYCLES, Line, LineSearch
from skcare._mean.terms import Terms

_MOST_HARMONICS, _ROWS_PER_HARMONIC = 48, 12
_PENALTY = 3  # for a harmonic in one column, whose strength by chance is 1
_BY_CHANCE = 1e-3  # that a season is put on the other clock if neither shows one
_MOST_SEASONS = 4
_USUAL_PERIODS = (4, 5, 7, 12, 24)  # of rows that have lost their dates
_CALENDAR_HARMONICS = 6  # a season may show most clearly in any of these
_BLURRED = 0.3  # cycles in the sample, by which a season that changes a little can move its lines
_CALENDAR_STRENGTH = 12  # a period that is tried first has few chances to pass


class Trial(Protocol):
    """What the choice of seasons may ask of the data, about some terms."""

    @property
    def has_other_clock(self) -> bool: ...

    def search(self, terms: Terms, on_other_clock: bool) -> LineSearch:
        """Look at what they leave unexplained."""

    def deviances(self, terms: Terms) -> Array:
        """Return −2 log L of what they leave, as an AR(1), by column."""

    def is_distinct(self, terms: Terms) -> bool:
        """Say whether each adds something to the others."""


def _natural_period(line: Line, calendar: Iterable[float], span: float) -> float:
    """Return the period behind a line: the calendar's or a whole number of steps, if it may be either."""
    for period in sorted(calendar):
        k = round(line.frequency * period)
        if (
            period > 1.999
            and 1 <= k <= _CALENDAR_HARMONICS
            and abs(line.frequency - k / period) < max((2 if k == 1 else 1) * line.margin, _BLURRED / span)
        ):
            return period
    whole = max(round(1 / line.frequency), 2)
    is_whole = abs(line.frequency - 1 / whole) < line.margin * (3 if whole in _USUAL_PERIODS else 1)
    return float(whole if is_whole else 1 / line.frequency)


def _is_beside(line: Line, periods: list[float], span: float) -> bool:
    """A season whose size or shape changes has lines beside its own."""
    misses = {period: abs(line.frequency - max(round(line.frequency * period), 1) / period) for period in periods}
    return any(miss < 3 / span + 0.005 / period for period, miss in misses.items())


def with_seasons(terms: Terms, wanted: Mapping[float, int | None], trial: Trial) -> Terms:
    """Add these periods, each on its clock. Those that lack a number of harmonics get as many as they need."""
    terms = replace(terms, seasons=(*terms.seasons, *((period, count or 1) for period, count in wanted.items())))
    for period in sorted(wanted):
        terms = _on_its_clock(terms, period, trial)
    for period in sorted(period for period, count in wanted.items() if count is None):
        terms = with_harmonics(terms, period, trial)
    return terms


def with_lines(terms: Terms, trial: Trial, calendar: Iterable[float], longest: float) -> Terms:
    """Add the periods up to the `longest` that show as lines."""
    while len(terms.seasons) < _MOST_SEASONS:
        period = next_period(terms, trial.search(terms, False), calendar, longest)
        if not period or not trial.is_distinct(terms.with_season(period)):
            break
        terms = with_seasons(terms, {period: None}, trial)
    return terms


def merged(terms: Terms, calendar: Collection[float], span: float) -> Terms:
    """Return the terms with each period that is a harmonic of another as part of that, unless the calendar has it."""
    seasons = dict(terms.seasons)
    for short, long in combinations(sorted(seasons), 2):
        ratio = round(long / short)
        is_harmonic = ratio <= _CALENDAR_HARMONICS and abs(1 / short - ratio / long) < _BLURRED / span
        if is_harmonic and short in seasons and short not in calendar:
            seasons[long] = max(seasons[long], ratio * seasons.pop(short))
    return replace(terms, seasons=tuple(seasons.items()))


def _on_its_clock(terms: Terms, period: float, trial: Trial) -> Terms:
    """A tide keeps its hours through a clock change, but a commute does not. So the data decide."""
    if not trial.has_other_clock:
        return terms
    other = replace(terms, on_other_clock=(*terms.on_other_clock, period))
    if not trial.is_distinct(other):
        return terms
    gains = trial.deviances(terms) - trial.deviances(other)
    df = 2 * dict(terms.seasons)[period] * len(gains)
    return other if gains.sum() > special.chdtri(df, _BY_CHANCE) else terms


def next_period(terms: Terms, scan: LineSearch, calendar: Iterable[float], longest: float = np.inf) -> float:
    """Return the period of the slowest line that the terms lack, or 0. The calendar's come first."""
    span = len(scan.x) * scan.size
    periods = [period for period, _ in terms.seasons]
    untried = [each for each in sorted(calendar) if 1.999 * scan.size < each <= span / 2 and each not in periods]
    lines = scan.lines
    for period in untried:
        if any(2 * each.margin < abs(each.frequency - 1 / period) < 0.7 / span for each in lines):
            continue  # a tide, say, which is close to a day but clearly not one
        is_fast = period <= span / MANY_CYCLES  # the others are judged beside the trend
        if is_fast and scan.line_strengths(np.array([1 / period])).max() > _CALENDAR_STRENGTH * scan.margin:
            return period

    for line in lines:
        period = _natural_period(line, untried, span)
        is_clear = line.is_sharp or period in (*untried, *_USUAL_PERIODS)
        if is_clear and period <= longest and not _is_beside(line, periods, span):
            return period
    return 0.0


def with_harmonics(terms: Terms, period: float, trial: Trial) -> Terms:
    """Take harmonics as far as the strength that they add beats a penalty for each."""
    scan = trial.search(terms, period in terms.on_other_clock)
    most = min(int(period / scan.size / 2 + 1e-6), _MOST_HARMONICS, scan.counts.max() // _ROWS_PER_HARMONIC)
    have = dict(terms.seasons)[period]
    higher = np.arange(have + 1, most + 1)
    if not len(higher):
        return terms
    taken = np.array([k / other for other, k, _ in terms.waves])
    distances = np.abs(np.subtract.outer(higher / period, taken)).min(axis=1) * len(scan.x) * scan.size
    strengths = scan.line_strengths(higher / period).sum(axis=1)
    n = scan.x.shape[1]
    gains = strengths - n - (_PENALTY - 1) * np.sqrt(n)
    gains[distances < 0.2] = -np.inf  # too close to another season's harmonic to be told from it
    gains[distances < 1e-6] = 0  # that very harmonic, which costs nothing
    best = have + int(np.append(0, gains.cumsum()).argmax())
    for count in range(best, have, -1):
        more = replace(terms, seasons=tuple((own, count if own == period else k) for own, k in terms.seasons))
        if trial.is_distinct(more):  # the rows may cover only some of the phases, as weekdays do
            return more
    return terms
