"""Whether the half-life differs between seasons, regimes or distances from the mean."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcare._base import Array, Points, Recordings, one_of, probability, require_at_most, warn
from skcare._checks import FEWEST_RELAXATIONS
from skcare._diagnostics.one_mode import projected, weights_of_mode
from skcare._diagnostics.results import DriftByResult
from skcare._estimators import centred, fitted_model, read, state_of
from skcare._fit import Model
from skcare._forecast import completed
from skcare._inference import poles_by_label
from skcare._tables import Table, listed, with_exog
from skcare.exceptions import ModelWarning

_FEWEST_ROWS, _MOST_LABELS = 20, 60
_LEAD = 15  # rows that are drawn before each recording, in which the filters forget the one before


def drift_by(
    estimator: Any, X: Any, by: Any, alpha: float = 0.05, *, mode: int = 0, groups: Any = None, exog: Any = None
) -> DriftByResult:
    """Give each label its own half-life, and test that all are equal.

    Each row is regressed on the one before, times the indicator of its label, under every colour of noise that the data
    allow. The labels share that colour, but their shocks may differ in size. If one series swings, the half-lives say
    how much of a deviation is left a row later, and are shorter than the swings' own.

    Parameters
    ----------
    estimator : fitted estimator
        It gives the mean and the modes. With ``noise="white"`` this is weighted least squares.
        Uneven times are refused.
    X : array-like of shape (n_samples, n)
        The series.
    by : {"month", "side", "distance"} or array-like of shape (n_samples,)
        The label of the step into each row, matched to ``X`` as ``exog`` is. It must not depend on that row or on later
        ones. NaN leaves a row out. ``"month"`` is the row's month. ``"side"`` says whether the row before lay above or
        below the mean, and ``"distance"`` whether it lay near, or over a standard deviation away.
    alpha : float, default=0.05
        One minus the confidence level of the intervals.
    mode : int, default=0
        The mode's place in ``half_lives_``.
    groups, exog : array-like, optional
        As in ``fit``.

    Returns
    -------
    DriftByResult

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import drift_by
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(3000, 0.8, random_state=0)
    >>> found = drift_by(RiccatiAR1Estimator().fit(X), X, "side")
    >>> list(found.table.index), found.pvalue > 0.05
    (['below', 'above'], True)
    """
    levels = [0.5, probability(alpha, "alpha") / 2, 1 - alpha / 2]
    weights = weights_of_mode(estimator, mode)
    model = fitted_model(estimator)
    table = read(state_of(estimator), X, groups, exog=exog)
    points = centred(state_of(estimator), table).points
    _require_plain_steps(model, points, mode)

    # Gaps are filled by a draw from the fit, which has the right law if the poles are equal.
    padded, rows = _with_leads(points)
    is_seen = projected(padded, weights).is_filled
    x = completed(model.process, padded) @ weights
    x /= np.sqrt(weights @ model.gamma[0] @ weights)
    codes, names = _labels(by, table, x[rows - 1])
    labels = np.full(len(x), -1)
    labels[rows] = codes
    is_used = is_seen & np.roll(is_seen, 1) & (labels >= 0)
    counts = np.bincount(labels[is_used], minlength=len(names))
    _require_enough(counts, names)

    is_white = model.settings.is_white and not model.fit.noise.has_error
    poles, statistic = poles_by_label(x, labels, len(names), is_used, is_white)
    if model.has_own_means:  # centring short recordings makes every pole too small, but the fit allows for that
        poles += np.exp(-np.sort(model.process.rates)[mode]) - np.median(poles, axis=0) @ counts / counts.sum()
    with np.errstate(divide="ignore"):
        half_lives = model.settings.dt * np.log(2) / np.abs(np.log(np.quantile(poles, levels, axis=0).clip(0, 1)))
    found = pd.DataFrame(half_lives.T, names, ["half_life", "lower", "upper"]).assign(rows=counts)
    found.attrs["counted_in"] = state_of(estimator).time_unit.counted
    return DriftByResult(statistic, len(names) - 1, float(special.chdtrc(len(names) - 1, statistic)), found)


def _require_plain_steps(model: Model, points: Points, mode: int) -> None:
    if not points.are_rows:
        raise ValueError(
            "drift_by regresses each row on the one before, so it needs even rows without errors. Resample."
        )
    order = np.argsort(model.process.rates, kind="stable")[mode]
    pole = model.process.poles[order]
    if pole.real < 0 or (model.n > 1 and abs(np.angle(pole)) > model.process.rates[order]):
        raise ValueError("This mode swings or alternates, so one row does not show its decay. Choose another mode.")
    if model.process.rates[order] * model.n_rows < FEWEST_RELAXATIONS and model.periods[mode] == np.inf:
        warn(
            "The series may not revert at all, and then the labels' half-lives differ too often by chance.",
            ModelWarning,
        )


def _with_leads(points: Points) -> tuple[Points, Array]:
    """Return every row, after a few empty ones for each recording; and where the given rows lie among them."""
    own = points.as_rows()
    padded = Recordings.blank(np.full(len(own), _LEAD), own.values.shape[1]).continued_by(own)
    return Points.of(padded), points.by_row(padded.starts + _LEAD) + points.offsets.round().astype(int)


def _labels(by: Any, table: Table, before: Array) -> tuple[Array, pd.Index]:
    """Return each row's number, or −1, and the labels. `before` is the value in the row before, in its deviations."""
    if not isinstance(by, str):
        return _matched(by, table)
    if one_of(by, "by", ("month", "side", "distance")) == "side":
        return 1 * (before > 0), pd.Index(["below", "above"], name=by)
    if by == "distance":
        return 1 * (np.abs(before) > 1), pd.Index(["near", "far"], name=by)
    if not isinstance(table.times, pd.DatetimeIndex | pd.PeriodIndex):
        raise ValueError("by='month' needs dates in the index of X. Add them, or pass each row's label.")
    codes, months = pd.factorize(table.times.month, sort=True)
    return codes, months.rename(by)


def _matched(by: Any, table: Table) -> tuple[Array, pd.Index]:
    """Number the labels, and line the numbers up with the rows as a regressor's would be."""
    by = listed(by)
    is_list = table.layout.is_list and isinstance(by, list | tuple)
    parts = [each.squeeze(axis=1) if isinstance(each, pd.DataFrame) else each for each in (by if is_list else [by])]
    if any(np.ndim(each) != 1 for each in parts):
        raise ValueError("by must be 'month', 'side', 'distance', or one label for each row of X.")
    codes, names = pd.factorize(pd.concat(map(pd.Series, parts)), sort=True)
    split = np.split(codes * 1.0, np.cumsum([len(each) for each in parts[:-1]], dtype=int))
    numbers = [
        pd.Series(own, each.index) if isinstance(each, pd.Series) else own
        for own, each in zip(split, parts, strict=True)
    ]
    try:
        lined_up = with_exog(replace(table, exog=None), numbers if is_list else numbers[0]).exog
    except ValueError as error:
        raise ValueError(str(error).replace("exog", "by")) from None
    assert lined_up is not None
    present, codes = np.unique(np.append(-1, lined_up[:, 0]).astype(int), return_inverse=True)
    return codes[1:] - 1, pd.Index(names[present[1:]], name=getattr(by, "name", None))


def _require_enough(counts: Array, names: pd.Index) -> None:
    require_at_most(len(names), _MOST_LABELS, "The number of labels in by", "Group them, as pd.qcut does.")
    if len(names) < 2:
        raise ValueError("by has fewer than two labels, so there is nothing to compare. Pass labels that differ.")
    if counts.min() < _FEWEST_ROWS:
        raise ValueError(
            f"The label {names.tolist()[counts.argmin()]!r} has only {counts.min()} rows that follow another at the "
            f"fit's step, and each needs {_FEWEST_ROWS}. Merge it with another, or make it NaN."
        )
