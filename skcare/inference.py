"""What an estimator's ``inference`` returns. These objects are not built by hand."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from skcare._base import Array, probability
from skcare._inference import Autocorrelations, Report, score_of_zero, upper_quantile

__all__ = ["InferenceResult", "Uncertain"]

_MOST_ENTRIES = 10  # of one kind, in a summary
_MOST_SHOWN = 20  # entries, in a repr
_TERM = "term "  # marks the kinds of the mean's rows, since a regressor may be called "period"
_COLUMNS = ["estimate", "stderr", "lower", "upper"]


class Uncertain:
    """An estimate with its sampling error. It prints as a table, with 95% intervals.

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

    _limits = (-np.inf, np.inf)
    _span: tuple[Array, ...] | None = None  # only a result that an earlier release saved has one

    def __init__(self, estimate: Array, errors: Array, dof: int | None, limits: tuple[Any, Any] = _limits) -> None:
        self.estimate = estimate
        self._errors = errors
        self._dof = dof  # of Student's t; None if the intervals are quantiles of the estimate less its errors
        self._limits = limits

    @property
    def stderr(self) -> Array:
        """The root mean square of the draws about each entry of ``estimate``."""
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
            below, above = (upper_quantile(sign * self._errors, stats.norm.isf(tail)) for sign in (1, -1))
        else:
            above = below = stats.t.isf(tail, self._dof) * self.stderr if self._dof else np.zeros(())
        lower = self.estimate - below
        upper = self.estimate + above
        if self._span:
            lowest, highest = _saved_bounds(self._span, alpha)
            lower = np.minimum(lower, lowest)
            upper = np.maximum(upper, highest)
        return np.clip(lower, *self._limits), np.clip(upper, *self._limits)

    def _columns(self, alpha: float) -> Array:
        """Return the estimate, its standard error and its bounds, along a last axis."""
        return np.stack([self.estimate, self.stderr, *self.conf_int(alpha)], axis=-1)

    def __repr__(self) -> str:
        shape = np.shape(self.estimate)
        if 0 in shape:
            return f"Uncertain of shape {shape}, with no entries"
        positions = [str(list(position)) if position else "" for position in np.ndindex(shape)]
        table = pd.DataFrame(self._columns(0.05).reshape(-1, 4), positions, _COLUMNS)
        rows = table.to_string(float_format="{:.4g}".format, max_rows=_MOST_SHOWN)
        return f"Uncertain of shape {shape}, with 95% intervals\n{rows}"

    def _pvalue(self, i: int, j: int) -> float:
        """Return the least alpha at which this entry's interval leaves out zero."""
        if self._dof is None:
            return float(2 * stats.norm.sf(score_of_zero(self.estimate[i, j] - self._errors[:, i, j])))
        return float(2 * stats.t.sf(abs(self.estimate[i, j]) / self.stderr[i, j], self._dof))


def _saved_bounds(span: tuple[Array, ...], alpha: float) -> tuple[Array, Array]:
    """Return the union of normal intervals, each narrowed by how far it lies behind the best in −2 log L."""
    deficits, low, high, stderr = span
    room = special.chdtri(1, alpha) - deficits
    kept = room >= 0
    margin = (np.sqrt(room[kept]) * stderr[kept].T).T
    return np.fmin.reduce(low[kept] - margin, initial=np.inf), np.fmax.reduce(high[kept] + margin, initial=-np.inf)


class _HalfLives(Uncertain):
    """Intervals are formed for the decay rates, whose errors are far closer to symmetric."""

    _end_statistics: Array | None = None
    _dt: float  # only beside a saved span, which is of the poles' moduli

    def __init__(self, rates: Uncertain, slowest: float, end_statistics: Array | None) -> None:
        # Tests of a unit root and of no memory open the two ends. Without them, rates up to `slowest` count as zero.
        super().__init__(np.log(2) / rates.estimate, -np.log(2) * rates._errors / rates.estimate**2, rates._dof)
        self._rates = rates
        self._slowest = slowest
        self._end_statistics = end_statistics

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        slow, fast = self._rates.conf_int(alpha)
        # An estimate may have stopped at the slowest rate, but no sample resolves a rate more finely than that.
        fast = np.maximum(fast, self._rates.estimate + self._slowest)
        with np.errstate(divide="ignore"):
            if self._span:
                fastest, slowest = -np.log(np.clip(_saved_bounds(self._span, alpha), 0, 1)) / self._dt
                slow = np.minimum(slow, slowest)
                fast = np.maximum(fast, fastest)
            if self._end_statistics is None:
                return np.log(2) / fast.clip(0), np.log(2) / np.where(slow > self._slowest, slow, 0)
            may_last, may_vanish = self._end_statistics <= special.chdtri(1, alpha)
            slow = np.where(may_last, 0, np.maximum(slow, (self._rates.estimate - self._rates._errors).min(axis=0)))
            slow = slow.clip(0)
            # The modes are named by their rank, and so are their bounds.
            return np.log(2) / np.sort(np.where(may_vanish, np.inf, fast)), np.log(2) / np.sort(slow)

    def _unit_root_statistic(self) -> float:
        """Return the chi-squared at which the longest half-life loses its upper bound."""
        if self._end_statistics is not None:
            return float(self._end_statistics[0].min())
        margins = self._rates.estimate[0] - self._rates._errors[:, 0] - self._slowest
        return score_of_zero(margins) ** 2 if np.median(margins) > 0 else 0.0


class _Periods(Uncertain):
    """Intervals are formed for the frequencies. A mode that does not oscillate has a frequency of zero."""

    def __init__(self, frequencies: Uncertain) -> None:
        with np.errstate(divide="ignore"):
            periods = 1 / frequencies.estimate
        slopes = np.where(np.isfinite(periods), -(periods**2), np.nan)
        super().__init__(periods, slopes * frequencies._errors, frequencies._dof)
        self._frequencies = frequencies

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        lowest, highest = self._frequencies.conf_int(alpha)
        with np.errstate(divide="ignore"):
            return 1 / highest, 1 / lowest


class _Deviations(Uncertain):
    """Intervals are formed for the variances, whose errors are close to normal even near zero."""

    def __init__(self, variances: Uncertain) -> None:
        estimate = np.sqrt(variances.estimate)
        super().__init__(estimate, estimate - np.sqrt((variances.estimate - variances._errors).clip(0)), variances._dof)
        self._variances = variances

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        lower, upper = self._variances.conf_int(alpha)
        return np.sqrt(lower), np.sqrt(upper)


class _Persistence(Uncertain):
    """An interval holds the lags at which the autocorrelation may be a half."""

    def __init__(self, estimate: Array, correlations: Autocorrelations, dt: float) -> None:
        lower, upper = dt * np.array(correlations.bounds(2))
        is_bounded = np.isfinite(upper)
        lower = np.nan_to_num(lower, posinf=0)
        super().__init__(estimate, np.where(is_bounded, (upper - lower) / 4, (estimate - lower) / 2)[None], 0)
        self._correlations = tuple(vars(correlations).values())
        self._dt = dt

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        lower, upper = Autocorrelations(*self._correlations).bounds(stats.norm.isf(probability(alpha, "alpha") / 2))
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
    phi : Uncertain
        The one-row transition.
    periods : Uncertain
        By mode, as ``periods_``. An upper bound is infinite if the mode may not oscillate at all.
    modes : Uncertain
        The weights of ``modes_``. The largest in each row is held at 1, so the others are hedge ratios. Where two
        half-lives may be equal their weights can be anything: go by the intervals, and not by the standard errors.
    measurement_error : Uncertain
        By column, the standard deviation of the measurement error.
    persistence : Uncertain
        By column, the time in which its own autocorrelation falls to a half. Unless recordings have their own means,
        it needs no choice of noise, so it can be well known where the half-life is not. Its ``stderr`` is a quarter of
        the interval's width, or half its lower part if there is no upper bound.
    shape : dict of Uncertain
        Each field of the noise that was estimated within its ``bounds``, by name, if the fitted family is right.
    hurst : Uncertain or None
        The Hurst index, if it was estimated: ``shape.get("hurst")``.
    coef : Uncertain
        The coefficients of the mean's terms, shaped like ``coef_``.
    forcing, gain : Uncertain
        Shaped like ``forcing_`` and ``gain_``.
    method : {"posterior", "asymptotic", "bootstrap", "profile"}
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
    _mean_errors: Array  # of the level and the coefficients, by draw, term and column
    # A result that was saved without these has None.
    phi: Any = None
    periods: Any = None
    modes: Any = None
    measurement_error: Any = None
    persistence: Any = None
    _inputs: tuple[Sequence[str], Array] | None = None  # their names, and which may push which series
    _columns_of_modes: tuple[str, ...] = ()  # if each mode is one series
    _is_settled = True  # the longest half-life
    _time_unit = ("", 1.0)  # of the table's times, and how many of it make one of the attributes' units
    _units: Mapping[str, str] = MappingProxyType({})  # of the other rows that have one, by kind
    _other_times: Collection[str] = ()  # the kinds of rows, among the noise's and the mean's, that are times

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
        self.half_lives = half_lives
        self.shape = shape
        self.hurst = shape.get("hurst")
        self.method = method
        self.coef = self.forcing = self.gain = _no_terms(len(labels))
        self._entries = entries
        self._labels = labels
        self._heading = heading
        self._notes = notes

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A result saved by an earlier release has `hurst` alone, and no `coef`.
        shape = {"hurst": state["hurst"]} if state["hurst"] else {}
        empty = dict.fromkeys(("coef", "forcing", "gain"), _no_terms(len(state["_labels"])))
        self.__dict__.update({"shape": shape, **empty, **state})

    @property
    def cov(self) -> Array:
        """The covariance of ``estimate.ravel()``, of shape (n², n²). Its rank is at most the number of draws."""
        flat = self._errors.reshape(len(self._errors), -1)
        return flat.T @ flat / len(flat)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the table of :meth:`summary` as numbers, for pandas to write as LaTeX or CSV.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the confidence level.

        Returns
        -------
        DataFrame
            The summary's rows, with the columns ``estimate``, ``stderr``, ``lower``, ``upper`` and ``unit``.
            The times of dated rows are in the dates' own unit: if the rows lie 5 minutes apart, a half-life of
            3 rows is given as 15 minutes. ``unit`` is empty where no unit of time is involved, or it has no name.

        Examples
        --------
        >>> import pandas as pd
        >>> from skcare import RiccatiAR1Estimator
        >>> from skcare.simulate import simulate_ar1
        >>> months = pd.date_range("1900", periods=1200, freq="MS")
        >>> X = pd.DataFrame(simulate_ar1(1200, 0.7, random_state=0), months)
        >>> row = RiccatiAR1Estimator().fit(X).inference(X).to_frame().loc["half-life 1"]
        >>> round(row.estimate), row.unit
        (2, 'months')
        """
        time_unit, size = self._time_unit
        times = {"half-life", "persistence", "period", *self._other_times}
        names, numbers, units = [], [], []
        for kind, suffix, row in self._rows(alpha):
            names.append(kind.removeprefix(_TERM) + suffix)
            numbers.append(row * size if kind in times else row)
            units.append(time_unit if kind in times else self._units.get(kind, ""))
        return pd.DataFrame(numbers, names, _COLUMNS).assign(unit=units)

    def _rows(self, alpha: float) -> list[tuple[str, str, Array]]:
        """Return each row's kind, the rest of its name, and its numbers in the attributes' units."""

        def by_column(kind: str, quantity: Uncertain) -> list[tuple[str, str, Array]]:
            return [
                (kind, f"[{label}]", row) for label, row in zip(self._labels, quantity._columns(alpha), strict=True)
            ]

        are_few = len(self._labels) <= _MOST_ENTRIES
        rows = [("half-life", f" {mode}", row) for mode, row in enumerate(self.half_lives._columns(alpha), 1)]
        if self._columns_of_modes:
            rows = [
                (kind, f"{rest} [{own}]", row)
                for (kind, rest, row), own in zip(rows, self._columns_of_modes, strict=True)
            ]
        if self.persistence and are_few:
            own = by_column("persistence", self.persistence)
            rows = rows + own if self._is_settled else own + rows
        if self.periods:
            for mode, row in enumerate(self.periods._columns(alpha), 1):
                if np.isfinite(row[:2]).all() and row[1]:  # it oscillates, and does not just flip its sign
                    rows.append(("period", f" {mode}", row))
        if self.measurement_error and self.measurement_error.estimate.any() and are_few:
            rows += by_column("error", self.measurement_error)
        for name, field in self.shape.items():
            if np.isnan(field.stderr).all():
                continue
            rows += by_column(name, field) if field.estimate.ndim else [(name, "", field._columns(alpha))]
        if self._inputs:
            inputs, free = self._inputs
            for kind, quantity in (("forcing", self.forcing), ("gain", self.gain)):
                table = quantity._columns(alpha)
                rows += [(kind, f"[{self._labels[i]}, {inputs[j]}]", table[i, j]) for i, j in np.argwhere(free)]
        for names, terms in self._terms:
            for label, table in zip(self._labels, terms._columns(alpha), strict=True):
                rows += [(_TERM + name, f"[{label}]", row) for name, row in zip(names, table, strict=True)]
        if len(self._entries) <= _MOST_ENTRIES:
            drift = self._columns(alpha)
            for name, position in self._entries.items():
                symbol, bracket, pair = name.partition("[")
                rows.append((symbol, bracket + pair, drift[position]))
        return rows

    def summary(self, alpha: float = 0.05) -> str:
        """Say how far to trust the fit, and tabulate the half-lives, noise, mean and modes.

        The drift's entries are listed if they are few. ``estimate`` and ``conf_int`` have them all.
        :meth:`to_frame` gives the table as numbers.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the confidence level.

        Returns
        -------
        str
            Text, which a notebook shows as a table.
        """
        table = self.to_frame(alpha)
        table = table.rename(columns={"lower": f"{50 * alpha:g}%", "upper": f"{100 - 50 * alpha:g}%"})
        if (table.unit == "").all():
            table = table.drop(columns="unit")
        return Report.of(self._heading, table, self._notes + self._omissions())

    def _omissions(self) -> list[str]:
        """Name the attributes that have too many entries for the table."""
        names = []
        if len(self._entries) > _MOST_ENTRIES:
            names.append("estimate (the drift)")
        if len(self._labels) > _MOST_ENTRIES:
            if self.persistence:
                names.append("persistence")
            if self.measurement_error and self.measurement_error.estimate.any():
                names.append("measurement_error")
        if not names:
            return []
        return [f"Of the result's attributes, the table leaves out {', '.join(names)}."]

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()  # type: ignore[attr-defined]
