"""The argument to pass for each term that the mean seems to lack, in the user's own labels."""

import numpy as np

from skcare._base import Array, Points, first_few, name_columns
from skcare._checks.missing_terms import noticed
from skcare._data import Settings, lasting_jumps
from skcare._fit import Model
from skcare._mean import MOST_HARMONICS, Finding, Terms, natural_period, season_beside
from skcare._tables import Table, Timeline, TrainingState

_MOST_BREAKS = 10


def advice(model: Model, training: TrainingState, table: Table | None, labels: list[str]) -> dict[str, str]:
    """Return a message by kind of term. `table` holds all the rows, if they are at hand."""
    starts = training.starts(model.settings)
    messages: dict[str, str] = {}
    terms = model.mean.terms
    jumps = _about_lasting_jumps(model, training, table, starts, labels)
    if jumps:
        return {"jump": jumps}
    for found in noticed(model, starts):
        if found.kind == "trend":
            degree = max(terms.degree + 1, int(found.where))
            text = (
                f"there seems to be a trend, which passes for slow reversion. To fit it, set trend={degree}. If it "
                "has a unit root instead, which this sample may not tell, difference it."
            )
        elif found.kind == "step":
            table = table if table is None or table.steps is not None else table.placed(training.clock)
            label = _label(training, model.settings, table, starts, _step_row(found, model, table, starts))
            others = "".join(f"{_spelled(own, training)}, " for _, own in terms.breaks)
            text = (
                f"the level {'may instead' if 'trend' in messages else 'seems to'} step at about {label}, which passes "
                f"for slow reversion. To fit that, set breaks=[{others}{_spelled(label, training)}]."
            )
        else:
            text = _about_season(found, terms, training.timeline(model.settings), model)
        messages[found.kind] = f"{name_columns(labels, found.columns)}: {text}"
    return messages


def _about_season(line: Finding, terms: Terms, timeline: Timeline, model: Model) -> str:
    calendar = timeline.calendar
    known = [period for period, _ in terms.seasons]
    settings = model.settings
    period = season_beside(line, terms, model.mean.levels.spans.max()) or natural_period(line, calendar)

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


def _rows_at_hand(model: Model, table: Table | None) -> Points | None:
    if model.mean.design:
        return model.mean.design.residuals(model.mean.coefs)
    if table is not None:
        return table.points
    statistics = model.data.rows
    if statistics and statistics.has_all_rows and not statistics.idle[:, 0].any():
        return Points.of(statistics.kept)
    return None


def _about_lasting_jumps(
    model: Model, training: TrainingState, table: Table | None, starts: Array, labels: list[str]
) -> str | None:
    """A jump that never comes back, as at a stock split, is no wild value: making a value NaN would not remove it."""
    jumps = model.data.jumps
    columns = [] if jumps is None else [column for column, _, _ in jumps.wild(model.mean.overall)]
    if not columns:
        return None
    if table is not None and table.steps is None:
        table = table.placed(training.clock)
    points = _rows_at_hand(model, table)
    if points is None:
        return None
    found = [lasting_jumps(points, column) for column in columns]
    if not all(map(len, found)):
        return None
    steps = np.unique((points.offsets + points.by_row(starts))[np.concatenate(found)])
    new = [_label(training, model.settings, table, starts, step) for step in steps[:_MOST_BREAKS]]
    named = name_columns(labels, np.isin(np.arange(model.n), columns))
    owners = np.unique(points.owners[np.concatenate(found)])
    if len(owners) <= len(points) / 2 and training.index is not None:
        return (
            f"{named}: the level seems to step at {first_few(new)}, and does not come back, in the recording "
            f"{first_few([repr(label) for label in training.index[owners].tolist()])} alone. All recordings share "
            "their breaks, so adjust its earlier values, as for a split, or pass the two parts as two recordings."
        )
    breaks = ", ".join(_spelled(label, training) for label in [*(own for _, own in model.mean.terms.breaks), *new])
    return (
        f"{named}: the level seems to step at {first_few(new)}, "
        f"and does not come back. To fit that, set breaks=[{breaks}]. If it is a split or a change of units, adjust "
        "the earlier values instead."
    )


def _step_row(step: Finding, model: Model, table: Table | None, starts: Array) -> float:
    """Return the step at which the jump is likeliest, among the rows near it."""
    points = _rows_at_hand(model, table)
    if points is None:
        return step.where
    column = int(step.columns.argmax())
    times = points.offsets + points.by_row(starts)
    wide = (np.abs(times - step.where) <= 12 * step.margin + 20) & ~np.isnan(points.values[:, column])
    at, rows = np.unique(times[wide], return_inverse=True)
    x = np.bincount(rows, points.values[wide, column]) / np.bincount(rows)
    if not len(at) or not at[0] < step.where <= at[-1]:
        return step.where
    low = x[at < step.where].mean()
    high = x[at >= step.where].mean()
    rest = x - np.where(at < step.where, low, high)
    rho = np.clip(rest[1:] @ rest[:-1] / max(rest @ rest, 1e-300), 0, 1)
    shocks = x[1:] - rho * x[:-1]
    before = (shocks - (1 - rho) * low) ** 2
    after = (shocks - (1 - rho) * high) ** 2
    costs = np.cumsum(before) - before + (shocks - high + rho * low) ** 2 + after.sum() - np.cumsum(after)
    return float(at[1 + costs.argmin()])


def _label(training: TrainingState, settings: Settings, table: Table | None, starts: Array, step: float) -> str:
    if training.clock is None:
        return str(round(step))
    labels = training.clock.labels
    grid = training.clock.grid
    if table is not None and table.times is not None:
        keys = labels.keys(table.times)
        points = table.points
    elif training.rows is not None:
        keys = training.rows.keys
        points = training.rows.points(training.clock, settings, None)
    else:
        return labels.text(
            grid.keys_after(training.ends[0], np.array([round(step - starts[0]) + 1 - training.kept.lengths[0]]))[0]
        )
    return labels.text(keys[np.abs(points.offsets + points.by_row(starts) - step).argmin()])


def _spelled(label: str, training: TrainingState) -> str:
    return label if training.clock is None or training.clock.labels.are_numbers else f'"{label}"'
