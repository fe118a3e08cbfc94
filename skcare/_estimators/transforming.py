"""Between a table and the increments of its noise, going on from the fitted rows where the labels do."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, Points, Recordings, groups_of, is_diagonal, unit_scale, warn
from skcare._estimators.applying import centred, own_positions, placed, positions_of, terms_at
from skcare._estimators.fitted import Fitted
from skcare._estimators.placing import following_time
from skcare._process import extract_noise, extract_noise_at, rebuild_series, rebuild_series_at
from skcare._tables import Table, agrees, elapsed
from skcare.exceptions import IndexWarning, ModelWarning

_FORGOTTEN = 40  # relaxation times, after which a value is lost in rounding


def increments(fitted: Fitted, table: Table) -> Array:
    X = centred(fitted, table).points
    return _filtered(fitted, X, table, inverse=False)


def rebuilt(fitted: Fitted, table: Table) -> Array:
    """A list has no labels, so an item is taken for the fit's in its place if it then ends where that did."""
    model = fitted.model
    positions = positions_of(fitted, table)
    points = table.points
    series = Recordings(_filtered(fitted, points, table, inverse=True), points.lengths)
    if model.mean.levels.by_recording and table.layout.is_list and len(series) == len(fitted.training.ids) > 1:
        ends = (each.where(each.is_filled).last(1) for each in (series, model.recent))
        misses = np.abs(np.subtract(*(each.sums(each.values) for each in ends))) / unit_scale(model.gamma[0])
        is_lost = np.isnan(series.values[series.ends - 1]).any(axis=1)
        positions = np.where(is_lost | ~(misses > 1e-6).any(axis=1), np.arange(len(series)), -1)
    if model.mean.levels.by_recording and (positions < 0).any():
        warn(
            "Increments do not show the level of a recording that fit has not seen, so such levels are lost.",
            ModelWarning,
        )
    values = series.less(-model.mean.levels.levels_of(None, positions)).values
    if model.mean.moves:
        times, expected = placed(fitted, table)
        moving = model.mean.at(terms_at(fitted, times, table.exog))
        if expected is not None and not agrees(values + moving, expected):
            warn(
                "These increments have no labels, so they are taken to follow the fitted rows. If they do not, the "
                "mean that is added is wrong: pass them with an index like that of the fit.",
                IndexWarning,
            )
            moving = model.mean.at(terms_at(fitted, following_time(fitted) + series.ages * 1.0, table.exog))
        values += moving
    _doubt_lost_labels(fitted, table, values)
    return values + table.pushed


def _doubt_lost_labels(fitted: Fitted, table: Table, values: Array) -> None:
    """A later step of a pipeline may have dropped the labels by which `transform` went on from the fit."""
    training = fitted.training
    if table.times is not None or training.clock is None or table.groups is not None or len(training.ids) > 1:
        return
    kept = training.rows or training.kept
    first = (kept if isinstance(kept, Recordings) else kept.kept).values[0]
    if (np.abs(values[0] - first) > 1e-5 * unit_scale(fitted.model.gamma[0])).any():
        warn(
            "These increments have no labels, so the series is rebuilt as if it had no known past. If they are "
            "those of rows that follow the fit, it starts wrongly: pass them with their index, as in "
            "pd.DataFrame(increments, X.index). Or fit and transform arrays throughout.",
            IndexWarning,
        )


def _filtered(fitted: Fitted, X: Points, table: Table, inverse: bool) -> Array:
    """Turn a centred series into the increments of its noise, or those back."""
    model = fitted.model
    positions, skips = _followed(fitted, table)
    if (positions < 0).all():
        return _filtered_block(fitted, X, slice(None), {}, inverse)

    # Columns that the drift does not couple go on from their own last values.
    recent = model.recent
    blocks = groups_of(np.isnan(recent.values).T) if is_diagonal(model.phi) else [np.arange(model.n)]
    out = np.empty(X.values.shape)
    for block in blocks:
        before = _before(fitted, replace(recent, values=recent.values[:, block]), positions, skips)
        out[:, block] = _filtered_block(fitted, X, block, before, inverse)
    return out


def _filtered_block(fitted: Fitted, X: Points, block: Array | slice, before: dict[int, Points], inverse: bool) -> Array:
    """Filter these columns of X. `before` has their past, by recording."""
    model = fitted.model
    phi, continuous, delta = model.filter
    phi = phi[block][:, block]
    drift = model.fit.drift[block][:, block]
    scales = model.start_scales[:, block]
    is_even = X.is_even and all(past.times[0] == -len(past.times) for past in before.values())
    by_spans = model.settings.by_index and not is_even

    def apply(values: Array, times: Array, inverse: bool) -> Array:
        if by_spans:
            in_time = rebuild_series_at if inverse else extract_noise_at
            return in_time(values, drift, times, scales[:1])
        in_rows = rebuild_series if inverse else extract_noise
        return in_rows(values, 0.0, phi, continuous, delta, None if is_even else times.astype(int), scales)

    rows = Recordings(X.values[:, block], X.lengths)
    parts = []
    for k, (values, times) in enumerate(zip(rows, Recordings(X.offsets, X.lengths), strict=True)):
        if k not in before:
            parts.append(apply(values, times, inverse))
            continue
        past = before[k]
        first = apply(past.values, past.offsets, inverse=False) if inverse else past.values
        joined = apply(np.vstack([first, values]), np.append(past.times, times) - past.times[0], inverse)
        parts.append(joined[len(first) :])
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def _before(fitted: Fitted, recent: Points, positions: Array, skips: Array) -> dict[int, Points]:
    """Return, for each recording that follows a fitted one, that one's last complete rows, timed from its start."""
    model = fitted.model
    times = recent.times - recent.by_row(recent.times[recent.ends - 1])
    is_complete = np.asarray(~np.isnan(recent.values).any(axis=1))
    recent = replace(recent, times=times).where(is_complete).last(model.settings.delta)
    found = {}
    for k in np.flatnonzero(positions >= 0):
        past = recent.chosen(positions[[k]])
        past = replace(past, times=past.times - skips[k])
        if len(past.times) and -past.times[-1] <= max(_FORGOTTEN / model.process.rates.min(), past.lengths[0] + 1):
            found[int(k)] = past
    return found


def _followed(fitted: Fitted, table: Table) -> tuple[Array, Array]:
    """Return the fitted recording that each of the table's follows, or -1; and the steps from that one's end."""
    training = fitted.training.refined(table.times)
    settings = fitted.model.settings
    if table.times is None or training.clock is None or not training.clock.labels.accepts(table.times):
        return np.full(len(table.lengths), -1), np.zeros(len(table.lengths))
    positions = own_positions(fitted, table)
    labels = training.clock.labels
    firsts = labels.keys(table.times[np.cumsum(table.lengths) - table.lengths])
    ends = training.ends[positions]
    if settings.by_index:
        skips = elapsed(labels.index(firsts), labels.index(ends), settings.time_unit) / settings.dt
        skips = np.where(np.isclose(skips, skips.round(), rtol=1e-6, atol=0), skips.round(), skips)
    else:
        skips = training.clock.grid.steps(np.column_stack([ends, firsts]).ravel())[::2]
    return np.where(firsts > ends, positions, -1), skips
