"""What is wrong with the data themselves, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skcare._base import Array, name_columns
from skcare._likelihood import MOST_AVERAGED, Vecchia, values_to_average
from skcare._model.model import Model
from skcare._moments import Jumps, Points, Pool, Summary, null_directions
from skcare._process import centring_bias

_MOST_NAMED = 5
_MANY_SERIES, _ROWS_PER_SERIES = 10, 10
_WILD = 220  # times the median square: ten standard deviations


def wild_value_doubts(jumps: Jumps, mean: Array, labels: list[str]) -> list[str]:
    wild = [f"{labels[i]!r} has {value:.8g} next to {other:.4g}" for i, value, other in jumps.wild(mean)]
    more = f", and so on in {len(wild) - _MOST_NAMED} more" * (len(wild) > _MOST_NAMED)
    return bool(wild) * [
        f"Column {'; '.join(wild[:_MOST_NAMED])}{more}: a jump far beyond all others, which can ruin the half-lives "
        "and the forecasts. If such values mark missing data or are slips of the decimal point, make them NaN."
    ]


def wild_point_doubts(model: Model, points: Points, labels: list[str]) -> Iterator[str]:
    """The size of a jump depends on its span and its errors, so a wild value shows only in the innovations."""
    rivals = model.rivals
    assert isinstance(rivals.likelihood, Vecchia)
    squares = rivals.likelihood.residuals(rivals.explanations[0])[1] ** 2
    largest = np.nanmax(squares, axis=0)
    if (wild := (largest > _WILD * np.nanmedian(squares, axis=0)) & (largest > 0.1 * np.nansum(squares, axis=0))).any():
        row = np.nanargmax(squares[:, wild.argmax()])
        yield (
            f"{name_columns(labels, wild)}: the value {points.values[row, wild.argmax()]:.8g}, or the one before, "
            "is far beyond what its neighbours and its error allow, which can ruin the half-lives. Make such values "
            "NaN. If values are noisy, pass errors or set measurement_error=True."
        )


def density_doubts(points: Points) -> Iterator[str]:
    if (count := values_to_average(points)) > MOST_AVERAGED:
        yield (
            f"The values are so dense and noisy that it takes some {count} to see the series move. That costs "
            f"accuracy, and the intervals are too narrow. Average them in groups of {count // 8}, with errors to match."
        )


def redundancy_doubts(model: Model, labels: list[str]) -> Iterator[str]:
    (null, variances, _), n = null_directions(model.observed.gamma[0]), len(labels)
    if n < _MANY_SERIES and not null.size:
        return
    if (constant := np.diag(model.observed.gamma[0]) <= 0).any():
        where = " within each recording" * model.observed.has_own_means
        yield f"{name_columns(labels, constant)}: constant{where}, so the drift there is arbitrary. Drop such columns."
    involved = ((null**2).sum(axis=1) > 1e-4) & ~constant
    if model.settings.diagonal or (model.settings.shrinks and model.n_rows < 2 * n):
        return
    if not model.settings.shrinks and n >= _MANY_SERIES and model.n_rows < _ROWS_PER_SERIES * n:
        yield (
            f"There are only {model.n_rows / n:.1f} rows for each of the {n} series, so the drift's couplings and its "
            "extreme half-lives are mostly noise. Set shrinkage='auto'."
        )
    if not involved.any():
        return
    if variances.min() < -1e-6:
        yield (
            f"{name_columns(labels, involved)}: observed over such different rows that their covariances "
            "contradict each other. Keep to the stretch that they share, or set shrinkage='auto'."
        )
    else:
        yield (
            f"{name_columns(labels, involved)}: one duplicates another or is a combination of the others, so part "
            "of the drift is arbitrary. Drop one of them."
        )


def level_doubts(model: Model, pool: Summary, labels: list[str]) -> Iterator[str]:
    """Recordings at different levels pass for a slow drift, but vary less within than that drift would make them."""
    if not isinstance(pool, Pool) or pool.own_means or model.observed.recordings is None or model.fit.status == "zero":
        return
    between = (pool.own_counts * (pool.means - pool.mean) ** 2).sum(axis=0) / pool.counts
    as_own = replace(model.observed, has_own_means=True)
    expected = np.diag(model.process.autocovariance(0)[0] + centring_bias(model.process, as_own, 0)[0])
    within, chance = np.diag(model.gamma[0]) - between, 4 * np.sqrt(1 / len(pool.lengths))
    if (apart := (within < expected * np.exp(-max(chance, 0.1))) & (between > within)).any():
        yield (
            f"{name_columns(labels, apart)}: the recordings seem to lie at different levels, which passes for slow "
            "reversion. If each has a mean of its own, set group_means=True."
        )


def error_doubts(model: Model, gamma: Array, labels: list[str]) -> Iterator[str]:
    """A white error adds to the variance but not to γ(1), so it must fit between the two."""
    if not isinstance(model.settings.known_error, np.ndarray):
        return
    room = np.diag(gamma[0]) - np.abs(np.diag(gamma[1]))
    if (excess := model.settings.known_error > room.clip(0) * (1 + 4 * np.sqrt(3 / model.sample.evidence))).any():
        yield (
            f"{name_columns(labels, excess)}: neighbouring rows agree too well for this measurement_error, which can "
            f"be at most {np.sqrt(room[excess][0].clip(0)):.3g}. The drift is distorted. Lower it, or set it to True."
        )
