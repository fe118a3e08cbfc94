"""The argument to pass for each term that the mean seems to lack, in the user's own labels."""

import numpy as np

from skcare._base import Array, Points, name_columns
from skcare._clock import Timeline
from skcare._estimation import Settings
from skcare._io import Seen, Table
from skcare._model import Model, noticed
from skcare._moments import Pool
from skcare._terms import MOST_HARMONICS, Finding, Terms, natural_period, season_beside


def advice(model: Model, seen: Seen, table: Table | None, labels: list[str]) -> dict[str, str]:
    """Return a message by kind of term. `table` holds all the rows, if they are at hand."""
    starts = _starts(model, seen)
    messages: dict[str, str] = {}
    terms = model.terms
    for found in noticed(model, starts):
        if found.kind == "trend":
            degree = max(terms.degree + 1, int(found.where))
            text = (
                f"there seems to be a trend, which passes for slow reversion. To fit it, set trend={degree}. If it "
                "has a unit root instead, which this sample may not tell, difference it."
            )
        elif found.kind == "step":
            table = table if table is None or table.steps is not None else table.placed(seen.clock)
            label = _label(seen, model.settings, table, starts, _step_row(found, model, table, starts))
            others = "".join(f"{_spelled(own, seen)}, " for _, own in terms.breaks)
            text = (
                f"the level {'may instead' if 'trend' in messages else 'seems to'} step at about {label}, which passes "
                f"for slow reversion. To fit that, set breaks=[{others}{_spelled(label, seen)}]."
            )
        else:
            text = _about_season(found, terms, seen.timeline(model.settings), model)
        messages[found.kind] = f"{name_columns(labels, found.columns)}: {text}"
    return messages


def _about_season(line: Finding, terms: Terms, timeline: Timeline, model: Model) -> str:
    calendar, known, settings = timeline.calendar, [period for period, _ in terms.seasons], model.settings
    period = season_beside(line, terms, model.mean.spans.max()) or natural_period(line, calendar)

    def spelled(period: float) -> str:
        return f'"{calendar[period]}"' if period in calendar else f"{period * settings.dt:.6g}"

    length = f"{period * settings.dt:.4g} {settings.unit}".strip() if settings.by_index else f"{period:.4g} rows"
    if period in known:
        most = int(np.clip(period / 2, 1, MOST_HARMONICS))
        return (
            f"part of the season of {length} is left, which distorts the drift. If it grows with the level, take "
            f"logarithms. If it is sharp, fix more harmonics, as in seasons={{{spelled(period)}: {most}}}."
        )
    if period not in calendar and period % 1:
        period = float(f"{period:.4g}")
    argument = f"[{', '.join(map(spelled, [*known, period]))}]" if known else spelled(period)
    return (
        f"strongly seasonal, repeating after about {length}, which distorts the drift. To fit that, set "
        f'seasons={argument}, or "auto", which finds the periods from all the rows.'
    )


def _starts(model: Model, seen: Seen) -> Array:
    """Return the step at which each recording begins, after the earliest."""
    if len(seen.ids) == 1 or seen.clock is None:
        return np.zeros(len(seen.ids))
    kept = seen.kept
    spans = kept.lengths - 1 if isinstance(kept, Pool) else kept.offsets[kept.ends - 1]
    starts = seen.timeline(model.settings).times(seen.ends) - spans
    return starts - starts.min()


def _step_row(step: Finding, model: Model, table: Table | None, starts: Array) -> float:
    """Return the step at which the jump is likeliest, among the rows near it."""
    if model.moving:
        points = model.moving.design.residuals(model.moving.coefs)
    elif table is not None:
        points = table.points
    elif (pool := model.data.rows) and pool.is_whole and not pool.idle[:, 0].any():
        points = Points.of(pool.kept)
    else:
        return step.where
    column, times = int(step.columns.argmax()), points.offsets + points.by_row(starts)
    wide = (np.abs(times - step.where) <= 12 * step.margin + 20) & ~np.isnan(points.values[:, column])
    at, rows = np.unique(times[wide], return_inverse=True)
    x = np.bincount(rows, points.values[wide, column]) / np.bincount(rows)
    if not len(at) or not at[0] < step.where <= at[-1]:
        return step.where
    low, high = x[at < step.where].mean(), x[at >= step.where].mean()
    rest = x - np.where(at < step.where, low, high)
    rho = np.clip(rest[1:] @ rest[:-1] / max(rest @ rest, 1e-300), 0, 1)
    shocks = x[1:] - rho * x[:-1]
    before, after = (shocks - (1 - rho) * low) ** 2, (shocks - (1 - rho) * high) ** 2
    costs = np.cumsum(before) - before + (shocks - high + rho * low) ** 2 + after.sum() - np.cumsum(after)
    return float(at[1 + costs.argmin()])


def _label(seen: Seen, settings: Settings, table: Table | None, starts: Array, step: float) -> str:
    if seen.clock is None:
        return str(round(step))
    labels, grid = seen.clock.labels, seen.clock.grid
    if table is not None and table.times is not None:
        keys, points = labels.keys(table.times), table.points
    elif seen.rows is not None:
        keys, points = seen.rows.keys, seen.rows.points(seen.clock, settings, None)
    else:
        return labels.text(
            grid.keys_after(seen.ends[0], np.array([round(step - starts[0]) + 1 - seen.kept.lengths[0]]))[0]
        )
    return labels.text(keys[np.abs(points.offsets + points.by_row(starts) - step).argmin()])


def _spelled(label: str, seen: Seen) -> str:
    return label if seen.clock is None or seen.clock.labels.are_numbers else f'"{label}"'
