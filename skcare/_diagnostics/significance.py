"""Tests. Those of the drift ask at which level an interval excludes a value, so they agree with the intervals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.base import clone

from skcare._base import Array, probability, require_memory, warn, whole_number
from skcare._diagnostics.results import ComparisonResult, NoiseTestResult, ReversionOfSeveral, ReversionTestResult
from skcare._estimators import centred, default_draws, fitted_model, half_lives_of, read, state_of
from skcare._forecast import window_length
from skcare._inference import portmanteau, score_of_zero, upper_quantile
from skcare.exceptions import ModelWarning

_PAIRED_DRAWS = 400  # of each fit, in a comparison


def noise_test(estimator: Any, X: Any, lags: int = 10, *, groups: Any = None, exog: Any = None) -> NoiseTestResult:
    """Test that the noise extracted from the training series has the autocorrelation that was assumed.

    The noise is whitened by its fitted model, and what autocorrelation remains is summed in
    squares. The test allows for the estimated parameters, heavy tails and clustered volatility.
    It also rejects a drift of the wrong structure, but it does not examine the noise's scale.

    Parameters
    ----------
    estimator : fitted estimator
        The model under test.
    X : array-like of shape (n_samples, n)
        The series. It should have many more rows than ``lags * n``.
    lags : int, default=10
        How many lags to examine. With recordings, at most two less than the longest has rows.
    groups : array-like of shape (n_samples,), optional
        Each row's recording, as in ``fit``.
    exog : array-like of shape (n_samples, k), optional
        The regressors, as in ``fit``.

    Returns
    -------
    NoiseTestResult

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import noise_test
    >>> from skcare.noise import FractionalNoise
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(5000, [[0.9]], FractionalNoise(hurst=0.3), random_state=0)
    >>> [noise_test(RiccatiAR1Estimator(noise=noise).fit(X), X).pvalue < 0.01 for noise in ("white", "fractional")]
    [True, False]
    """
    model = fitted_model(estimator, needs_rows="noise_test")
    lags = whole_number(lags, "lags", 1)
    recordings = model.data.less_transient(
        centred(state_of(estimator), read(state_of(estimator), X, groups, exog=exog)).points.as_rows().trimmed()
    )
    n = model.n
    values = recordings.values
    longest = int(recordings.lengths.max())
    if len(recordings) > 1:
        if longest < 4:
            raise ValueError(
                f"Recordings of {longest} rows are used up by the fit, and leave nothing to test. It takes 4."
            )
        lags = min(lags, longest - 2)
    needed = 32 * (((lags + window_length(n)) * n) ** 2 + lags * n**4)
    require_memory(needed, f"A test of {n} series at {lags:,} lags", "Lower lags, or test fewer series.")
    complete = np.count_nonzero(~np.isnan(values).any(axis=1))
    needed = 2 * (lags + values.shape[1]) + 2
    if complete < needed:
        raise ValueError(f"X has {complete} complete rows, but {needed} are needed. Add rows, or lower lags.")
    if model.fit.shrinkage and model.settings.shrinkage != "auto":
        warn(
            "The drift was shrunk by a fixed amount. The test can reject for that alone, whatever the noise.",
            ModelWarning,
        )
    statistic, df = portmanteau(model, recordings, lags, window_length(values.shape[1]))
    statistic /= model.data.common_shocks.design_effect
    if df < 1:
        raise ValueError(f"The fitted parameters use up all {lags} lags, so nothing is left to test. Raise lags.")
    return NoiseTestResult(statistic, df, float(stats.chi2.sf(statistic, df)))


def reversion_test(estimator: Any) -> ReversionTestResult:
    """Test that the slowest mode does not revert, under every noise that the data allow.

    It does the job of the Dickey-Fuller test, which takes rough noise and measurement error for reversion. The
    p-value is the least ``alpha`` at which the longest half-life has an upper bound, by ``inference()``'s default.

    Parameters
    ----------
    estimator : fitted estimator
        No data are needed. With a noise given, the test assumes that family. With a moving mean, it asks whether the
        series reverts to that.

    Returns
    -------
    ReversionTestResult

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import reversion_test
    >>> from skcare.simulate import simulate_ar1
    >>> print(reversion_test(RiccatiAR1Estimator().fit(simulate_ar1(5000, 0.9, random_state=0))))
    The data revert to their mean (p < 0.001): a random walk would seldom look like this.
    """
    model = fitted_model(estimator)
    if model.fit.status == "zero":
        return ReversionTestResult(0.0, 1, 1.0)
    statistic = half_lives_of(model, default_draws(model))._unit_root_statistic()
    result = ReversionOfSeveral if model.n > 1 else ReversionTestResult
    return result(statistic, 1, float(special.chdtrc(1, statistic)))


class Longest(NamedTuple):
    half_life: float
    lower: float
    upper: float
    pvalue: float


def longest_half_life(estimator: Any) -> Longest:
    """Return it with the interval of `inference` and the p-value of `reversion_test`, from one set of draws."""
    model = fitted_model(estimator)
    half_lives = half_lives_of(model, default_draws(model))
    lower, upper = half_lives.conf_int()
    return Longest(model.half_lives[0], lower[0], upper[0], special.chdtrc(1, half_lives._unit_root_statistic()))


def coupling_test(
    estimator: Any, X: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None
) -> pd.DataFrame:
    """Test each series' pull on each other, under every noise that the data allow.

    It does the job of Granger's test, which finds pulls that are not there if a series has measurement error. Each
    p-value is the least ``alpha`` at which the interval of the drift's entry excludes zero. It is not corrected
    for the number of pairs.

    Parameters
    ----------
    estimator : fitted estimator
        A symmetric, diagonal or shrunk drift cannot tell who pulls on whom, so a general one is then fitted to ``X``.
    X : array-like of shape (n_samples, n), optional
        The training series.
    groups, errors, exog : array-like, optional
        As in ``fit``.

    Returns
    -------
    DataFrame of shape (n, n)
        By column name. Entry (i, j) is the p-value of "j does not pull on i". It is NaN on the diagonal, and where a
        mask rules the pull out.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import coupling_test
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(5000, [[0.8, 0.0], [0.3, 0.6]], random_state=0)
    >>> coupling_test(RiccatiAR1Estimator(structure="general").fit(X), X) < 0.05
           x0     x1
    x0  False  False
    x1   True  False
    """
    model = fitted_model(estimator)
    beside = {"groups": groups, "errors": errors, "exog": exog}
    if model.n == 1:
        raise ValueError("There is one series, so it has no couplings. To test its own pull, use reversion_test.")
    is_tied = model.settings.structure.is_tied
    if is_tied or model.fit.shrinkage:
        if X is None:
            raise ValueError("The test needs structure='general' or a mask, and no shrinkage. Pass X, or refit so.")
        table = read(state_of(estimator), X, groups, errors, exog)
        if (model.is_pooled and table.groups is None) or (errors is None and np.any(model.data.usual_variances)):
            raise ValueError("X is fitted again with a general drift. Pass its groups and errors too, as in fit.")
        estimator = clone(estimator).set_params(structure="general" if is_tied else estimator.structure, shrinkage=None)
        estimator.fit(X, **beside)
    result = estimator.inference(X, random_state=0, **beside)
    is_tested = fitted_model(estimator).settings.structure.free & ~np.eye(model.n, dtype=bool)
    pvalues = np.full(is_tested.shape, np.nan)
    names = state_of(estimator).layout.names(model.n)
    pvalues[is_tested] = [result._pvalue(i, j) for i, j in np.argwhere(is_tested)]
    return pd.DataFrame(pvalues, names, names)


def compare_fits(first: Any, second: Any, alpha: float = 0.05) -> ComparisonResult:
    """Test that two periods, groups or conditions have the same longest half-life.

    Each fit keeps every noise that its own data allow, so a change of noise does not pass for a change of drift.

    Parameters
    ----------
    first, second : fitted estimators
        Fitted to separate data, with the same columns and in the same unit of time.
    alpha : float, default=0.05
        One minus the confidence level of the ratio's interval.

    Returns
    -------
    ComparisonResult

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import compare_fits
    >>> from skcare.simulate import simulate_ar1
    >>> before, after = simulate_ar1(5000, 0.8, random_state=0), simulate_ar1(5000, 0.95, random_state=1)
    >>> found = compare_fits(RiccatiAR1Estimator().fit(before), RiccatiAR1Estimator().fit(after))
    >>> found.pvalue < 0.05, found.lower < 4.35 < found.upper
    (True, True)
    """
    _require_comparable(first, second)
    wanted = float(special.ndtri(1 - probability(alpha, "alpha") / 2))
    logs, reverts = _log_half_lives(first)
    other_logs, other_reverts = _log_half_lives(second)
    differences = np.subtract.outer(other_logs, logs).ravel()
    # A series that may not revert at all may be slower than any other.
    score = min(score_of_zero(differences), reverts if np.median(differences) > 0 else other_reverts)
    lower = float(np.exp(-upper_quantile(-differences, wanted))) if reverts > wanted else 0.0
    upper = float(np.exp(upper_quantile(differences, wanted))) if other_reverts > wanted else np.inf
    ratio = float(second.half_lives_[0] / first.half_lives_[0])
    return ComparisonResult(score**2, 1, float(special.chdtrc(1, score**2)), ratio, lower, upper)


def _log_half_lives(estimator: Any) -> tuple[Array, float]:
    """Return even quantiles of its log, and by how many standard deviations a unit root is rejected."""
    model = fitted_model(estimator)
    draws = default_draws(model)
    rates = (model.process.rates.min() - draws.rates[:, 0]).clip(0.01 / model.n_rows) / model.settings.dt
    logs = np.quantile(-np.log(rates), (np.arange(_PAIRED_DRAWS) + 0.5) / _PAIRED_DRAWS)
    return logs, float(np.sqrt(half_lives_of(model, draws)._unit_root_statistic()))


def _require_comparable(first: Any, second: Any) -> None:
    models = fitted_model(first), fitted_model(second)
    columns = [state_of(each).layout.labels(model.n) for each, model in zip((first, second), models, strict=True)]
    are_named = all(hasattr(each, "feature_names_in_") for each in (first, second)) and models[0].n > 1
    if len(columns[0]) != len(columns[1]) or (are_named and set(columns[0]) != set(columns[1])):
        raise ValueError(f"The fits have other columns, {columns[0]} and {columns[1]}. Fit both to the same ones.")
    (unit, days), (other_unit, other_days) = map(_time_unit, (first, second))
    if unit != other_unit or (days and other_days and abs(np.log(days / other_days)) > 0.1):
        units = f"{unit} and {other_unit}" if unit != other_unit else f"{days:.3g} and {other_days:.3g} days"
        raise ValueError(
            f"The fits count time in different units, {units}. Resample one, or use the Langevin model with a dt in "
            "the same unit for both."
        )
    steps = [_numeric_step(each) for each in (first, second)]
    if all(steps) and abs(np.log(steps[0] / steps[1])) > 0.1:
        warn(
            f"One unit of the half-lives is {steps[0]:g} in the first fit's index, but {steps[1]:g} in the second's. "
            "If both count the same time, the ratio is off by as much: use RiccatiLangevinEstimator(dt='index').",
            ModelWarning,
        )
    if np.array_equal(models[0].gamma, models[1].gamma):
        warn(
            "Both fits are to the same data, but the test takes their errors as independent. Fit separate data.",
            ModelWarning,
        )


def _numeric_step(estimator: Any) -> float:
    """Return how far a numeric index moves in one unit of the half-lives, or 0 if that is unknown."""
    settings, clock = fitted_model(estimator).settings, state_of(estimator).training.clock
    if clock is None or not clock.labels.are_numbers or settings.time_unit:
        return 0.0
    if settings.by_index:
        return 1.0
    return 0.0 if clock.grid.step == 1 and settings.dt != 1 else clock.grid.step / settings.dt  # just row numbers


def _time_unit(estimator: Any) -> tuple[str, float | None]:
    """Return the name of the half-lives' unit; and its length in days, if only the index tells that."""
    settings = fitted_model(estimator).settings
    clock = state_of(estimator).training.clock
    name = settings.unit if settings.time_unit else "rows or numbers"
    if settings.time_unit or settings.by_index or clock is None or clock.labels.are_numbers:
        return name, None
    return name, clock.grid.step * clock.labels.tick / settings.dt
