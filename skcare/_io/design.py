"""From the rows that a fit keeps to the design of its mean."""

from skcare._base import Points
from skcare._estimation import Settings
from skcare._io.seen import Seen
from skcare._likelihood import Design
from skcare._terms import Terms


def design_of(seen: Seen, terms: Terms, settings: Settings) -> Design:
    rows = seen.rows
    assert rows is not None
    points = rows.points(seen.clock, settings, seen.kept.variances if isinstance(seen.kept, Points) else None)
    times = rows.timeline(seen.clock, settings).times(rows.keys)
    return Design(points, terms.at(times, rows.exog), settings.group_means, not settings.by_index or points.is_even)
