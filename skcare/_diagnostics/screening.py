"""Many series, each by itself, in one table."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from skcare._base import Recordings, gathering, in_parallel
from skcare._diagnostics.significance import longest_half_life
from skcare._estimators import RiccatiAR1Estimator, RiccatiEstimator, fitted_model, last_z_scores, require_parameters
from skcare._tables import Table, read_table

_COLUMNS = ["half_life", "lower", "upper", "pvalue", "qvalue", "z_score", "noise", "note"]


def screen(
    X: Any, estimator: Any = None, groups: Any = None, n_jobs: int | None = None, *, progress: bool | None = None
) -> pd.DataFrame:
    """Fit each column, or each member of a panel, by itself, to rank them by how surely and how fast they revert.

    Parameters
    ----------
    X : array-like of shape (n_samples, n)
        A column for each series, or a panel as in ``fit``. A panel of several columns gives a row for each member and
        column. The series need not begin or end together, but all must be numbers.
    estimator : RiccatiAR1Estimator or RiccatiLangevinEstimator, optional
        Cloned for each series. By default ``RiccatiAR1Estimator()``.
    groups : array-like of shape (n_samples,), optional
        Each row's member, as in ``fit``.
    n_jobs : int, optional
        Number of joblib workers.
    progress : bool, optional
        Show progress. By default a bar appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        A row for each series, in the order of ``X``. One that cannot be fitted has NaN and a note.

        ``half_life``, ``lower``, ``upper``
            The half-life, and its 95% interval.
        ``pvalue``, ``qvalue``
            That of :func:`reversion_test`, and the false discovery rate of Benjamini and Hochberg (1995).
        ``z_score``
            How far the last value lies from the mean, in the series' standard deviations about that.
        ``noise``
            The likeliest family.
        ``note``
            The terms of the mean, if it moves, and the fit's warnings. Nothing else warns.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare.diagnostics import screen
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(500, np.diag([0.8, 0.9999]), random_state=0)
    >>> (screen(X).qvalue < 0.05).tolist()
    [True, False]
    """
    estimator = RiccatiAR1Estimator() if estimator is None else estimator
    if not isinstance(estimator, RiccatiEstimator):
        raise TypeError(f"Pass a RiccatiAR1Estimator or RiccatiLangevinEstimator, not a {type(estimator).__name__}.")
    table = read_table(X, groups)
    require_parameters(estimator, table)
    series = _each_series(table)
    rows = in_parallel(partial(_row, estimator), series, n_jobs, "series", progress)

    found = pd.DataFrame(rows, _index_of(table), _COLUMNS).astype(dict.fromkeys(_COLUMNS[:-2], float))
    is_tested = found.pvalue.notna().to_numpy()
    if is_tested.any():
        found.loc[is_tested, "qvalue"] = stats.false_discovery_control(found.pvalue[is_tested])
    return found


def _each_series(table: Table) -> list[pd.Series]:
    names = table.layout.labels(table.values.shape[1])
    found = []
    for rows in Recordings(np.arange(len(table.values)), table.lengths):
        index = None if table.times is None else table.times if table.groups is None else table.times[rows]
        found += [pd.Series(values, index, name=name) for values, name in zip(table.values[rows].T, names, strict=True)]
    return found


def _index_of(table: Table) -> pd.Index:
    columns = table.layout.names(table.values.shape[1])
    if table.groups is None:
        return columns
    members = pd.RangeIndex(len(table.lengths)) if table.groups.ids is None else table.groups.ids
    if len(columns) == 1:
        return members
    levels = [members.get_level_values(k).repeat(len(columns)) for k in range(members.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, columns.to_flat_index()[np.tile(np.arange(len(columns)), len(members))]])


def _row(estimator: RiccatiEstimator, y: pd.Series) -> dict[str, Any]:
    if y.nunique() < 2:
        return {"note": "The series is constant or empty, so it has no drift."}
    with gathering() as doubts:
        try:
            fitted = clone(estimator).fit(y, progress=False)
            row: dict[str, Any] = longest_half_life(fitted)._asdict()
        except (ValueError, np.linalg.LinAlgError) as error:
            return {"note": str(error)}
    model = fitted_model(fitted)
    if model.data.variance.item() <= 0:
        return {"note": "The series is a trend or a season exactly, so it has no drift."}
    terms = model.mean.terms
    has = [
        name for name, own in [("a trend", terms.degree), ("a season", terms.seasons), ("a step", terms.breaks)] if own
    ]
    notes = [f"The mean has {' and '.join(has)}."] * bool(has) + [*map(str, doubts)]
    return {**row, "z_score": last_z_scores(model)[0], "noise": model.fit.noise.kind, "note": " ".join(notes)}
