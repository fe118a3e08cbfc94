"""What an estimator's ``inference`` returns. These objects are not built by hand."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skcare._base import Array, probability
from skcare._uncertainty import Summary

__all__ = ["InferenceResult", "Uncertain"]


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

    def __init__(self, estimate: Array, errors: Array, dof: int | None) -> None:
        self.estimate = estimate
        self._errors = errors
        self._dof = dof

    @property
    def stderr(self) -> Array:
        """The standard error of each entry of ``estimate``."""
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
            low, high = np.quantile(self._errors, [tail, 1 - tail], axis=0, method="weibull")
            return self.estimate - high, self.estimate - low
        margin = stats.t.isf(tail, self._dof) * self.stderr
        return self.estimate - margin, self.estimate + margin


class _HalfLives(Uncertain):
    """Intervals are formed for the decay rates, whose errors are far closer to symmetric.

    A rate at or below `slowest` cannot be told from zero.
    """

    def __init__(self, rates: Uncertain, slowest: float) -> None:
        super().__init__(np.log(2) / rates.estimate, -np.log(2) * rates._errors / rates.estimate**2, rates._dof)
        self._rates, self._slowest = rates, slowest

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        slow, fast = self._rates.conf_int(alpha)
        with np.errstate(divide="ignore"):
            return np.log(2) / fast.clip(0), np.log(2) / np.where(slow > self._slowest, slow, 0)


class InferenceResult(Uncertain):
    """Standard errors and intervals for a fit.

    Attributes
    ----------
    estimate : ndarray of shape (n, n)
        The drift: Θ for the AR(1) model, H for the Langevin model.
    half_lives : Uncertain
        By mode, the slowest first. An upper bound is infinite if the mode may not revert at all.
    shape : dict of Uncertain
        Each field of the noise that was estimated within its ``bounds``, by name.
    hurst : Uncertain or None
        The Hurst index, if it was estimated: ``shape.get("hurst")``.
    method : {"asymptotic", "bootstrap"}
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

    def __init__(
        self,
        drift: Uncertain,
        half_lives: Uncertain,
        shape: dict[str, Uncertain],
        entries: dict[str, tuple[int, int]],
        labels: list[str],
        heading: list[str],
        notes: list[str],
    ) -> None:
        super().__init__(drift.estimate, drift._errors, drift._dof)
        self.half_lives = half_lives
        self.shape = shape
        self.hurst = shape.get("hurst")
        self.method = "bootstrap" if drift._dof is None else "asymptotic"
        self._entries, self._labels, self._heading, self._notes = entries, labels, heading, notes

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A result saved by an earlier release has `hurst` alone.
        self.__dict__.update({"shape": {"hurst": state["hurst"]} if state["hurst"] else {}, **state})

    @property
    def cov(self) -> Array:
        """The covariance of ``estimate.ravel()``, of shape (n², n²). Its rank is at most the number of draws."""
        flat = self._errors.reshape(len(self._errors), -1)
        return flat.T @ flat / len(flat)

    def summary(self, alpha: float = 0.05) -> str:
        """Tabulate the drift, the half-lives and the shape of the noise, by column name.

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
        rows = [(name, drift[position]) for name, position in self._entries.items()]
        rows += [(f"half-life {mode}", row) for mode, row in enumerate(columns(self.half_lives), 1)]
        for name, field in self.shape.items():
            names = [f"{name}[{label}]" for label in self._labels] if field.estimate.ndim else [name]
            rows += zip(names, np.atleast_2d(columns(field)), strict=True)
        header = ["estimate", "stderr", f"{50 * alpha:g}%", f"{100 - 50 * alpha:g}%"]
        table = pd.DataFrame([row for _, row in rows], [name for name, _ in rows], header)
        return Summary.of(self._heading, table, self._notes)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()  # type: ignore[attr-defined]
