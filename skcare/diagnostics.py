"""Checks of a fitted estimator, and what its drift implies."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from skcare._base import finite_array, lift_eigenvalues, require_at_most, require_memory, warn, whitening, whole_number
from skcare._estimation import fit_with, is_admissible
from skcare._estimators import fitted_model, rolling_fit
from skcare._prediction import require_steps, surprise_responses, window_length
from skcare._riccati import combined_equation
from skcare._selection import WIDEST_LEVEL
from skcare._uncertainty import portmanteau

__all__ = [
    "HorizonProfile",
    "NoiseTestResult",
    "ReversionTestResult",
    "compare_noises",
    "horizon_profile",
    "impulse_response",
    "noise_test",
    "reversion_test",
    "rolling_fit",
    "variance_decomposition",
]

_MOST_STEPS = 10**7


class HorizonProfile(NamedTuple):
    """The result of :func:`horizon_profile`. Read its fields by name."""

    t: np.ndarray
    """The horizons, of shape (k,)."""
    drift: np.ndarray
    """Θ or H at each, of shape (k, n, n); NaN where there is no stationary solution, or perhaps a second one."""
    min_eigenvalue_C: np.ndarray
    """The smallest eigenvalue of the paper's C at each."""
    min_eigenvalue_D: np.ndarray
    """The smallest eigenvalue of the paper's D at each, with the fitted noise's v(t)."""


class NoiseTestResult(NamedTuple):
    """The result of :func:`noise_test`. Read its fields by name."""

    statistic: float
    """Chi-squared if the model is right."""
    df: int
    """Its degrees of freedom."""
    pvalue: float
    """Small when the data reject the model."""


class ReversionTestResult(NamedTuple):
    """The result of :func:`reversion_test`. Read its fields by name, or print it."""

    statistic: float
    """How far, in -2 log L, the best explanation with a unit root lies behind the best of all; at most 11."""
    df: int
    """Its degrees of freedom, which are 1."""
    pvalue: float
    """Small when every mode reverts. It is not resolved below 0.001."""

    def __str__(self) -> str:
        if self.pvalue < 0.05:
            return f"The data revert to their mean {_chance(self.pvalue)}: a random walk would seldom look like this."
        return (
            f"The data do not show that they revert {_chance(self.pvalue)}. Treat a deviation as lasting, or test a "
            "longer sample."
        )


def _chance(pvalue: float) -> str:
    return "(p < 0.001)" if pvalue < 0.001 else f"(p = {pvalue:.2g})"


def reversion_test(estimator: Any) -> ReversionTestResult:
    """Test that the slowest mode does not revert, under every noise that the data allow.

    It does the job of the Dickey-Fuller test, which takes rough noise and measurement error for reversion. The
    p-value is the least ``alpha`` at which the profile's interval for the longest half-life has an upper bound.
    It is not resolved below 0.001.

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
    if fitted_model(estimator).fit.status == "zero":
        return ReversionTestResult(0.0, 1, 1.0)
    half_lives = estimator.inference(random_state=0).half_lives
    low, high = 0.0, float(WIDEST_LEVEL)
    for _ in range(20):
        is_bounded = np.isfinite(half_lives.conf_int(special.chdtrc(1, middle := (low + high) / 2))[1][0])
        low, high = (middle, high) if is_bounded else (low, middle)
    return ReversionTestResult(round(low, 4), 1, float(special.chdtrc(1, low)))


def compare_noises(estimator: Any) -> pd.DataFrame:
    """List the explanations that were weighed: each family of noise at each optimum, with and without error.

    Parameters
    ----------
    estimator : fitted estimator
        Its autocovariances are reused, so no data are needed. With a noise given, only that family is listed.

    Returns
    -------
    DataFrame
        A row per explanation, the fitted one first, and these columns. A fit that rests on the slow changes has no
        ``deficit``.

        ``noise``
            The family, and its shape.
        ``measurement_error``
            Whether there is one.
        ``half_life``
            The longest, in time units. A rival's is the likelihood's own, with no bias correction.
        ``deficit``
            How far it lies behind the best in -2 log L, after a charge of 2 for each parameter but a shape's first.
            If the best one misfits, all are divided by its chi-squared per degree of freedom. A hopeless one is not
            refined, so its figure may be too high.
        ``plausible``
            Whether ``deficit`` is within 3.84. If the fit rests on the slow changes, whether they allow its half-life.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import compare_noises
    >>> from skcare.noise import RedNoise
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(20_000, [[0.9]], RedNoise(timescale=2.0), random_state=0)
    >>> table = compare_noises(RiccatiAR1Estimator().fit(X))
    >>> table.noise[0].split()[0], bool(table.plausible[table.noise == "white noise"].any())
    ('red', False)
    """
    model = fitted_model(estimator)
    deficit = model.rivals.deficit
    rows = [
        (noise.with_error(0.0).description, noise.has_error, time, deficit(each), model.finds_plausible(each))
        for each, noise, time in model.explanations
    ]
    if model.whole:
        rows.insert(0, ("the slow changes alone", model.fit.noise.has_error, model.half_lives[0], np.nan, True))
    return pd.DataFrame(rows, columns=["noise", "measurement_error", "half_life", "deficit", "plausible"])


def horizon_profile(estimator: Any, t: ArrayLike | None = None) -> HorizonProfile:
    """Estimate the drift at many horizons. Under the right noise model the curve is flat.

    Parameters
    ----------
    estimator : fitted estimator
        Its autocovariances and the noise that it chose for all the changes are reused, so no data are needed.
    t : array-like, optional
        The horizons, rounded to whole rows. By default up to 25, reaching four times ``t_``.

    Returns
    -------
    HorizonProfile

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import horizon_profile
    >>> from skcare.simulate import simulate_ar1
    >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(20_000, [[0.7]], random_state=0))
    >>> horizon_profile(fitted, t=[3, 6, 12]).drift.ravel().round(1)
    array([0.3, 0.3, 0.3])
    """
    model = fitted_model(estimator, needs_rows="horizon_profile").whole_band
    settings, fit, gamma, dt = model.settings, model.fit, model.sample.gamma, model.settings.dt
    shortest, longest = fit.noise.shortest_horizon(settings.delta), len(gamma) - 1
    if t is None:
        rows = np.unique(np.geomspace(shortest, min(max(4 * fit.t, 20), longest), 25).round().astype(int))
    else:
        rows = (finite_array(t, "t").ravel() / dt).round().astype(int)
        if not rows.size or rows.min() < shortest or rows.max() > longest:
            raise ValueError(f"t must lie from {shortest * dt:g} to {longest * dt:g}. For more, refit with a longer t.")
    drifts, eigenvalues = [], []
    for horizon in rows.tolist():
        refit = fit_with(fit.noise, model.data.sample, replace(settings, t=horizon), horizon)
        is_sound = refit.status == "solved" and is_admissible(model.sample, refit.noise, horizon, settings)
        drifts.append(refit.drift / dt if is_sound else np.full_like(refit.drift, np.nan))
        _, C, D = combined_equation(gamma, {horizon: 1}, trapezoid=settings.continuous)
        eigenvalues.append(np.linalg.eigvalsh([C * dt**2, D + model.process.noise.variance(horizon)])[:, 0])
    return HorizonProfile(rows * dt, np.array(drifts), *np.transpose(eigenvalues))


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
    model, lags = fitted_model(estimator, needs_rows="noise_test").whole_band, whole_number(lags, "lags", 1)
    recordings, n = (
        model.data.settled(estimator._centred(estimator._read(X, groups, exog=exog)).points.as_rows().trimmed()),
        model.n,
    )
    values, longest = recordings.values, int(recordings.lengths.max())
    if len(recordings) > 1:
        if longest < 4:
            raise ValueError(
                f"Recordings of {longest} rows are used up by the fit, and leave nothing to test. It takes 4."
            )
        lags = min(lags, longest - 2)
    needed = 32 * (((lags + window_length(n)) * n) ** 2 + lags * n**4)
    require_memory(needed, f"A test of {n} series at {lags:,} lags", "Lower lags, or test fewer series.")
    if (complete := np.count_nonzero(~np.isnan(values).any(axis=1))) < (needed := 2 * (lags + values.shape[1]) + 2):
        raise ValueError(f"X has {complete} complete rows, but {needed} are needed. Add rows, or lower lags.")
    if model.fit.shrinkage and model.settings.shrinkage != "auto":
        warn("The drift was shrunk by a fixed amount. The test can reject for that alone, whatever the noise.")
    statistic, df = portmanteau(model, recordings, lags, window_length(values.shape[1]))
    if df < 1:
        raise ValueError(f"The fitted parameters use up all {lags} lags, so nothing is left to test. Raise lags.")
    return NoiseTestResult(statistic, df, float(stats.chi2.sf(statistic, df)))


def impulse_response(estimator: Any, steps: int = 20, *, orthogonal: bool = False) -> np.ndarray:
    """Trace how the fitted drift carries a shock forward, with the later noise held fixed.

    Parameters
    ----------
    estimator : fitted estimator
        The model.
    steps : int, default=20
        How many rows to follow the shock for.
    orthogonal : bool, default=False
        Use shocks of one standard deviation of a row's noise, made uncorrelated in the order
        of the columns (Cholesky), in place of a unit shock to one series.

    Returns
    -------
    ndarray of shape (steps + 1, n, n)
        Entry ``[k, i, j]`` is the response of series i, k rows after a shock to series j.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import impulse_response
    >>> from skcare.simulate import simulate_ar1
    >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(20_000, [[0.7]], random_state=0))
    >>> impulse_response(fitted, steps=2).ravel().round(1)
    array([1. , 0.7, 0.5])
    """
    model = fitted_model(estimator)
    n, steps = len(model.phi), whole_number(steps, "steps", 0)
    require_memory(32 * steps * n**2, f"The responses of {n} series at {steps:,} steps", "Lower steps.")
    require_at_most(steps, _MOST_STEPS, "steps", "A shock has faded after a few dozen half-lives.")
    responses = np.eye(n)[None]
    if orthogonal:
        responses = np.linalg.cholesky(lift_eigenvalues(model.process.noise.variance(1), 1e-12))[None]
    while len(responses) <= steps:
        later = np.linalg.matrix_power(model.phi, len(responses)) @ responses[: steps + 1 - len(responses)]
        responses = np.concatenate([responses, later])
    return responses


def variance_decomposition(estimator: Any, steps: int = 10, orthogonal: bool = False) -> pd.DataFrame:
    """Split each series' forecast error among the series whose surprises cause it.

    A surprise is the error of the model's one-step forecast. It spreads through the drift and through the
    noise's memory, and includes any measurement error.

    Parameters
    ----------
    estimator : fitted estimator
        The model. Only a general drift lets one series lead another.
    steps : int, default=10
        How many rows ahead the forecast is; at uneven times, how many steps of ``dt_``.
    orthogonal : bool, default=False
        Credit what the surprises have in common to the earlier column (Cholesky). The default is the
        generalized form of spillover studies, which does not depend on the columns' order.

    Returns
    -------
    DataFrame of shape (n, n)
        By column name. Entry (i, j) is the share of i's squared error that is due to j, and each row sums to one.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.diagnostics import variance_decomposition
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(20_000, [[0.5, 0.6], [0.0, 0.7]], random_state=0)
    >>> variance_decomposition(RiccatiAR1Estimator(structure="general").fit(X), steps=10).round(1)
         x0   x1
    x0  0.4  0.6
    x1  0.0  1.0
    """
    model, steps = fitted_model(estimator), whole_number(steps, "steps", 1)
    n, layout = model.n, estimator._layout
    require_steps(steps, n)
    responses = surprise_responses(model.whole_band.process, steps)
    surprise = lift_eigenvalues(responses[0], 1e-12)
    if orthogonal:
        shares = np.sum((responses @ whitening(surprise).T) ** 2, axis=0)
    else:
        shares = np.sum(responses**2, axis=0) / np.diag(surprise)
    names = pd.Index(layout.labels(n)) if layout.columns in (None, [None]) else layout.header()
    return pd.DataFrame(shares / shares.sum(axis=1, keepdims=True), names, names)
