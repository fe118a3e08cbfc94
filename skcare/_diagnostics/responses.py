"""How shocks spread under a fitted model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, lift_eigenvalues, probability, require_at_most, require_memory, whitening, whole_number
from skcare._diagnostics.results import Bounded
from skcare._estimators import default_draws, fitted_model
from skcare._fit import Model
from skcare._forecast import require_steps, surprise_responses
from skcare._inference import bounds_of
from skcare._process import Process

_MOST_STEPS = 10**7


def impulse_response(estimator: Any, steps: int = 20, *, orthogonal: bool = False, alpha: float | None = None) -> Any:
    """Trace how the fitted drift carries a shock forward, with the later noise held fixed (Lütkepohl, 2005).

    Parameters
    ----------
    estimator : fitted estimator
        The model.
    steps : int, default=20
        How many rows to follow the shock for.
    orthogonal : bool, default=False
        Use shocks of one standard deviation of a row's noise, made uncorrelated in the order
        of the columns (Cholesky), in place of a unit shock to one series.
    alpha : float, optional
        If given, also return intervals at one minus this level. They come from the draws of ``inference``.

    Returns
    -------
    ndarray of shape (steps + 1, n, n)
        Entry ``[k, i, j]`` is the response of series i, k rows after a shock to series j. With ``alpha``, a
        :class:`Bounded` of three such.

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
    n = len(model.phi)
    steps = whole_number(steps, "steps", 0)
    require_memory(32 * steps * n**2, f"The responses of {n} series at {steps:,} steps", "Lower steps.")
    require_at_most(steps, _MOST_STEPS, "steps", "A shock has faded after a few dozen half-lives.")

    def of(process: Process) -> Array:
        responses = np.eye(n)[None]
        if orthogonal:
            responses = np.linalg.cholesky(lift_eigenvalues(process.noise.variance(1), 1e-12))[None]
        while len(responses) <= steps:
            later = np.linalg.matrix_power(process.phi, len(responses)) @ responses[: steps + 1 - len(responses)]
            responses = np.concatenate([responses, later])
        return responses

    found = of(model.fit.process if model.fit.status == "zero" and not orthogonal else model.process)
    return found if alpha is None else Bounded(found, *_bounds(of, model, alpha))


def variance_decomposition(
    estimator: Any, steps: int = 10, orthogonal: bool = False, *, alpha: float | None = None
) -> Any:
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
        generalized form (Pesaran and Shin, 1998; Diebold and Yilmaz, 2012), which ignores the columns' order.
    alpha : float, optional
        If given, also return intervals at one minus this level. They come from the draws of ``inference``.

    Returns
    -------
    DataFrame of shape (n, n)
        By column name. Entry (i, j) is the share of i's squared error that is due to j, and each row sums to one.
        With ``alpha``, a :class:`Bounded` of three such.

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
    model = fitted_model(estimator)
    steps = whole_number(steps, "steps", 1)
    n = model.n
    names = estimator._layout.names(model.n)
    require_steps(steps, n)

    def of(process: Process) -> Array:
        responses = surprise_responses(process, steps)
        surprise = lift_eigenvalues(responses[0], 1e-12)
        if orthogonal:
            shares = np.sum((responses @ whitening(surprise).T) ** 2, axis=0)
        else:
            shares = np.sum(responses**2, axis=0) / np.diag(surprise)
        return shares / shares.sum(axis=1, keepdims=True)

    found = pd.DataFrame(of(model.process), names, names)
    if alpha is None:
        return found
    return Bounded(found, *(pd.DataFrame(each.clip(0, 1), names, names) for each in _bounds(of, model, alpha)))


def _bounds(function: Callable[[Process], Array], model: Model, alpha: float) -> tuple[Array, Array]:
    alpha = probability(alpha, "alpha")
    return bounds_of(function, model, default_draws(model), alpha)
