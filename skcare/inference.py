"""What an estimator's ``inference`` returns. These objects are not built by hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skcare._base import Array, probability
from skcare._uncertainty import Correlations, Report, Span

__all__ = ["InferenceResult", "Uncertain"]

_MOST_ENTRIES = 10  # of one kind, in a summary


class Uncertain:
    """An estimate with its sampling error.

    Attributes
    ----------
    estimate : ndarray
        The fitted value.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(5000, [[0.5]], random_state=0)
    >>> lower, upper = RiccatiAR1Estimator().fit(X).inference(X).half_lives.conf_int()
    >>> bool(lower[0] < 1 < upper[0])
    True
    """

    # A result saved by an earlier release has neither.
    _span: tuple[Array, ...] | None = None
    _limits = (-np.inf, np.inf)

    def __init__(
        self,
        estimate: Array,
        errors: Array,
        dof: int | None,
        span: Span | None = None,
        limits: tuple[float, float] = _limits,
    ) -> None:
        self.estimate = estimate
        self._errors = errors
        self._dof = dof  # None for a bootstrap, and 0 if the span alone gives the intervals
        self._span = tuple(vars(span).values()) if span else None  # so that a pickle names nothing private
        self._limits = limits

    @property
    def stderr(self) -> Array:
        """The standard error of each entry of ``estimate``, if the fitted family of noise is right."""
        return np.sqrt(np.mean(self._errors**2, axis=0))

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        """Return a confidence interval for each entry.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the confidence level.

        Returns
        -------
        lower, upper : ndarray
            Shaped like ``estimate``.
        """
        tail = probability(alpha, "alpha") / 2
        if self._dof is None:
            low, below = np.quantile(self._errors, [tail, 1 - tail], axis=0, method="weibull")
            above = -low
        else:
            above = below = stats.t.isf(tail, self._dof) * self.stderr if self._dof else 0
        lower, upper = self.estimate - below, self.estimate + above
        if self._span:
            lowest, highest = Span(*self._span).bounds(alpha)
            lower, upper = np.minimum(lower, lowest), np.maximum(upper, highest)
        return np.clip(lower, *self._limits), np.clip(upper, *self._limits)


class _HalfLives(Uncertain):
    """Intervals are formed for the decay rates, whose errors are far closer to symmetric.

    A rate at or below `slowest` cannot be told from zero. The span is of the moduli of Φ's eigenvalues.
    """

    def __init__(self, rates: Uncertain, slowest: float, span: Span | None, dt: float) -> None:
        super().__init__(np.log(2) / rates.estimate, -np.log(2) * rates._errors / rates.estimate**2, rates._dof, span)
        self._rates, self._slowest, self._dt = rates, slowest, dt

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        slow, fast = self._rates.conf_int(alpha)
        with np.errstate(divide="ignore"):
            if self._span:
                fastest, slowest = -np.log(np.clip(Span(*self._span).bounds(alpha), 0, 1)) / self._dt
                slow, fast = np.minimum(slow, slowest), np.maximum(fast, fastest)
            return np.log(2) / fast.clip(0), np.log(2) / np.where(slow > self._slowest, slow, 0)


class _Persistence(Uncertain):
    """An interval holds the lags at which the autocorrelation may be a half."""

    def __init__(self, estimate: Array, correlations: Correlations, dt: float) -> None:
        lower, upper = dt * np.array(correlations.bounds(2))
        is_bounded, lower = np.isfinite(upper), np.nan_to_num(lower, posinf=0)
        super().__init__(estimate, np.where(is_bounded, (upper - lower) / 4, (estimate - lower) / 2)[None], 0)
        self._correlations, self._dt = tuple(vars(correlations).values()), dt

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        lower, upper = Correlations(*self._correlations).bounds(stats.norm.isf(probability(alpha, "alpha") / 2))
        return np.minimum(self._dt * lower, self.estimate), np.maximum(self._dt * upper, self.estimate)


def _no_terms(n: int) -> Uncertain:
    return Uncertain(np.zeros((n, 0)), np.zeros((1, n, 0)), 0)


class InferenceResult(Uncertain):
    """Standard errors and intervals for a fit.

    Attributes
    ----------
    estimate : ndarray of shape (n, n)
        The drift: Θ for the AR(1) model, H for the Langevin model.
    half_lives : Uncertain
        By mode, the slowest first. An upper bound is infinite if the mode may not revert at all.
    persistence : Uncertain
        By column, the time in which its own autocorrelation falls to a half. It needs no choice of noise, so it can
        be well known where the half-life is not. A result that was saved without it has None.
    shape : dict of Uncertain
        Each field of the noise that was estimated within its ``bounds``, by name. Where the half-lives rest on
        the slow changes, its standard error is NaN and its interval is those bounds.
    hurst : Uncertain or None
        The Hurst index, if it was estimated: ``shape.get("hurst")``.
    coef : Uncertain
        The coefficients of the mean's terms, shaped like ``coef_``. Their intervals span the plausible noises and
        half-lives, so they can be far wider than the standard errors.
    method : {"asymptotic", "bootstrap", "profile"}
        The method used.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(5000, [[0.7, 0.1], [0.1, 0.5]], random_state=0)
    >>> result = RiccatiAR1Estimator().fit(X).inference(X)
    >>> lower, upper = result.conf_int(alpha=0.05)
    >>> bool(lower[0, 0] < 0.3 < upper[0, 0]), result.stderr.shape
    (True, (2, 2))
    """

    _terms: Sequence[tuple[list[str], Uncertain]] = ()
    _candidates: tuple[Array, ...] = ()
    persistence: Any = None
    _is_settled = True  # the longest half-life

    def __init__(
        self,
        drift: Uncertain,
        half_lives: Uncertain,
        shape: dict[str, Uncertain],
        method: str,
        entries: dict[str, tuple[int, int]],
        labels: list[str],
        heading: list[str],
        notes: list[str],
    ) -> None:
        super().__init__(drift.estimate, drift._errors, drift._dof)
        self._span = drift._span
        self.half_lives = half_lives
        self.shape = shape
        self.hurst = shape.get("hurst")
        self.method = method
        self.coef = _no_terms(len(labels))
        self._entries, self._labels, self._heading, self._notes = entries, labels, heading, notes

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A result saved by an earlier release has `hurst` alone, and no `coef`.
        shape = {"hurst": state["hurst"]} if state["hurst"] else {}
        self.__dict__.update({"shape": shape, "coef": _no_terms(len(state["_labels"])), **state})

    @property
    def cov(self) -> Array:
        """The covariance of ``estimate.ravel()``, of shape (n², n²). Its rank is at most the number of draws."""
        flat = self._errors.reshape(len(self._errors), -1)
        return flat.T @ flat / len(flat)

    def summary(self, alpha: float = 0.05) -> str:
        """Say whether the data settle the half-life, and tabulate the half-lives, noise, mean and modes.

        The drift's entries are listed if they are few. ``estimate`` and ``conf_int`` have them all.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the confidence level.

        Returns
        -------
        str
            Text, which a notebook shows as a table.
        """

        def columns(quantity: Uncertain) -> Array:
            return np.stack([quantity.estimate, quantity.stderr, *quantity.conf_int(alpha)], axis=-1)

        drift = columns(self)
        rows = [(f"half-life {mode}", row) for mode, row in enumerate(columns(self.half_lives), 1)]
        if self.persistence and len(self._labels) <= _MOST_ENTRIES:
            own = list(zip([f"persistence[{label}]" for label in self._labels], columns(self.persistence), strict=True))
            rows = rows + own if self._is_settled else own + rows
        for name, field in self.shape.items():
            if np.isnan(field.stderr).all():
                continue
            names = [f"{name}[{label}]" for label in self._labels] if field.estimate.ndim else [name]
            rows += zip(names, np.atleast_2d(columns(field)), strict=True)
        for names, terms in self._terms:
            for label, own in zip(self._labels, columns(terms), strict=True):
                rows += [(f"{name}[{label}]", row) for name, row in zip(names, own, strict=True)]
        if len(self._entries) <= _MOST_ENTRIES:
            rows += [(name, drift[position]) for name, position in self._entries.items()]
        header = ["estimate", "stderr", f"{50 * alpha:g}%", f"{100 - 50 * alpha:g}%"]
        table = pd.DataFrame([row for _, row in rows], [name for name, _ in rows], header)
        return Report.of(self._heading, table, self._notes)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()  # type: ignore[attr-defined]
