"""What is wrong with the data themselves, in words."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from skcare._base import BLOCK_VALUES, Array, Recordings, first_few, name_columns, run_varying, scaled_inverse
from skcare._data import ROWS_PER_SERIES, Jumps, null_directions
from skcare._fit import Model, in_each_series, whitener

_SHORT = 0.25  # of the longest column's pairs of rows, which doubles the standard errors
_FALSE_SHARE = 0.1  # of a combination's variance, which lengthens its half-life by as much
_MOST_TESTED, _MOST_ROWS = 8, 5000  # regressors or series, and rows, which keep the test quick
_BY_CHANCE, _NOTABLE = 1e-3, 0.005  # its level, and the share of the errors that it must explain
_CLUSTERED = 1.5  # the factor by which clustered volatility may raise that test's statistic
_DISTINCT, _CLIPPED = 30, 0.03  # values, with fewer of which a column is a scale; and a share of the rows
_CLEARLY = 3  # standard errors


def redundancy_doubts(model: Model, labels: list[str]) -> Iterator[str]:
    null, variances, _ = null_directions(model.data.variance)
    n = len(labels)
    if n < ROWS_PER_SERIES and not null.size:
        return
    constant = np.diag(model.data.variance) <= 0
    if constant.any():
        where = " within each recording" if model.has_own_means else ""
        where += " about the moving mean" * model.mean.moves
        yield f"{name_columns(labels, constant)}: constant{where}, so the drift there is arbitrary. Drop such columns."
    involved = ((null**2).sum(axis=1) > 1e-4) & ~constant
    if model.settings.structure.by_column or (model.settings.shrinks and model.n_rows < 2 * n):
        return
    if not model.settings.shrinks and n >= ROWS_PER_SERIES and model.n_rows < ROWS_PER_SERIES * n:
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


def overlap_doubts(model: Model, labels: list[str]) -> Iterator[str]:
    """Coupled series tell of each other only where all are observed, so a short one costs the others their rows."""
    sample = model.data.observed
    statistics = model.data.rows
    if not model.has_equation or statistics is None or sample.pairwise == 1:
        return
    counts = statistics.totals.counts
    neighbours = statistics.totals.pairs[1].diagonal()  # a value with no neighbour tells little of the drift
    is_short = neighbours < _SHORT * neighbours.max()
    if is_short.any() and (~is_short).sum() > 1:
        used = sample.n_rows * sample.paired
        yield (
            f"{name_columns(labels, is_short)}: observed in only {counts[is_short].min():.0f} rows, so the half-lives "
            f"of the other series too rest on about {used:.0f} of their {counts.max():.0f}. Fit those on their own."
        )


def offset_doubts(model: Model) -> Iterator[str]:
    """Each column's mean over its own rows errs apart from the others, which matters to a very tight spread."""
    sample = model.data.observed
    statistics = model.data.rows
    if not model.has_equation or statistics is None or sample.pairwise == 1:
        return
    precision = scaled_inverse(sample.gamma[0])
    if precision.diagonal() @ statistics.false_offset_variances > _FALSE_SHARE:
        yield (
            "Some combination of the columns varies far less than they do, and their means rest on different rows. "
            "That gives it a false offset in each long recording, so its half-life is too long. Blank the rows that "
            "lack any column, as in X.where(X.notna().all(axis=1), axis=0)."
        )


def clipping_doubts(model: Model, labels: list[str]) -> Iterator[str]:
    """Many values at one extreme, among values that otherwise differ. Zero is a natural bound, so it passes."""
    design = model.mean.design
    values = (design.points if design else model.data.recent).values[-_MOST_ROWS:]
    for label, x in zip(labels, values.T, strict=True):
        distinct, counts = np.unique(x[~np.isnan(x)], return_counts=True)
        for end in (0, -1) if len(distinct) > _DISTINCT else ():
            if distinct[end] and counts[end] > max(_CLIPPED * counts.sum(), 3 * counts[1:-1].max()):
                yield (
                    f"Column {label!r} has the same value, {distinct[end]:.8g}, in {counts[end]} "
                    "rows, and never passes it. If the sensor clips there, the half-life is too short."
                )


def error_doubts(model: Model, labels: list[str]) -> Iterator[str]:
    """A white error adds to the variance but not to γ(1), so it must fit between the two."""
    if not isinstance(model.settings.known_error, np.ndarray):
        return
    room = model.data.largest_error()
    excess = model.settings.known_error > room.clip(0) * (1 + 4 * np.sqrt(3 / model.sample.evidence))
    if excess.any():
        yield (
            f"{name_columns(labels, excess)}: neighbouring rows agree too well for this measurement_error, which can "
            f"be at most {np.sqrt(room[excess][0].clip(0)):.3g}. The drift is distorted. Lower it, or set it to True."
        )


def wild_value_doubts(jumps: Jumps | None, mean: Array, labels: list[str]) -> list[str]:
    if jumps is None:
        return []
    wild = [f"{labels[i]!r} has {value:.8g} next to {other:.4g}" for i, value, other in jumps.wild(mean)]
    if not wild:
        return []
    return [
        f"Column {first_few(wild, '; ')}: a jump far beyond all others, which can ruin the half-lives "
        "and the forecasts. If such values mark missing data or are slips of the decimal point, make them NaN. "
        "If the level does not come back, it is a step: pass its label in breaks."
    ]


def forcing_doubts(model: Model) -> Iterator[str]:
    """Test whether a plain regressor's past, as the drift would carry it on, explains the one-step errors."""
    design, names = model.mean.design, model.mean.terms.regressors
    tested = [k for k, name in enumerate(names) if not name.endswith("]")][:_MOST_TESTED]
    if design is None or not tested or model.fit.status == "zero" or model.n > _MOST_TESTED:
        return
    rest = model.recent
    is_used = np.arange(len(rest.values)) < min(_MOST_ROWS, BLOCK_VALUES / (2 * len(tested) + 2) / model.n**2)
    rows = rest.where(is_used)
    rows = rows.chosen(rows.lengths > 0)
    now = design.terms[is_used][:, -len(names) :][:, tested]
    if np.isnan(rows.values).all(axis=0).any():
        return
    now = np.nan_to_num(now - np.nanmean(now, axis=0))
    poles = np.exp(-model.process.rates.min() * np.diff(rows.times, prepend=0).clip(0)) * (rows.ages > 0)
    past = run_varying(now, poles[:, None]) - now
    columns = np.column_stack([np.ones(len(now)), now, past])
    stack = in_each_series(columns, model.n)
    errors, *terms = whitener(model, rows)(np.concatenate([rows.values[None], stack])).reshape(len(stack) + 1, -1)
    squares = np.inner(terms, terms)
    covariance = scaled_inverse(squares)
    slopes = (covariance @ np.inner(terms, errors)).reshape(-1, model.n)
    count = np.count_nonzero(errors)
    for k, position in enumerate(tested, 1 + len(tested)):
        own = slice(k * model.n, (k + 1) * model.n)
        statistic = slopes[k] @ scaled_inverse(covariance[own, own]) @ slopes[k] * count / max(errors @ errors, 1e-300)
        if statistic > max(special.chdtri(model.n, _BY_CHANCE) * _CLUSTERED, _NOTABLE * count):
            yield (
                f"The regressor {names[position]!r} seems to go on acting after its own row, but is taken to move the "
                f"mean at once, which distorts its effect and the drift. If it pushes the series, set "
                f"forcing={[*(model.forcing.names if model.forcing else ()), names[position]]}."
            )
            return


def regressor_doubts(model: Model) -> Iterator[str]:
    """Name a wild value in a regressor, if the series does not follow it. A spike that it does follow is evidence."""
    design, names = model.mean.design, model.mean.terms.regressors
    if design is None or not names:
        return
    rows = design.points.filled
    regressors = design.terms[design.points.is_filled, -len(names) :]
    for k, value, other in Jumps.of(Recordings(regressors, rows.lengths)).wild(np.median(regressors, axis=0)):
        changes = rows.steps(regressors[:, k])
        is_wild = np.abs(changes) > abs(value - other) / 2
        responses = np.nan_to_num(rows.steps(rows.values))
        ordinary = changes[~is_wild]
        if not ordinary.any():
            continue
        slopes = ordinary @ responses[~is_wild] / (ordinary @ ordinary)
        stderr = np.std(responses[~is_wild] - np.outer(ordinary, slopes), axis=0) / np.linalg.norm(ordinary)
        if (np.abs(changes @ responses / (changes @ changes) - slopes) > _CLEARLY * stderr).any():
            yield (
                f"The regressor {names[k]!r} has {value:.8g} next to {other:.4g}, and the series does not follow it "
                "there as it does elsewhere. That distorts its coefficient. If the value is wrong, make it NaN."
            )
