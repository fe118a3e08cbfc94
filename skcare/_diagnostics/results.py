"""What the diagnostics return. A test has a statistic, its degrees of freedom and a p-value, and prints a sentence."""

import html
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_LEVEL = 0.05
_LINE = 79  # characters


class WholeFrame(pd.DataFrame):
    """A small table that prints all of itself, where pandas would leave out columns and cut long text.

    A note in its ``attrs`` is printed under it.
    """

    @property
    def _constructor(self) -> type["WholeFrame"]:
        return WholeFrame

    def __repr__(self) -> str:
        table = self.to_string(float_format="{:.4g}".format, line_width=_LINE)
        return f"{table}\n\n{self.attrs.get('note', '')}".rstrip()

    def _repr_html_(self) -> str:
        table = self.to_html(float_format="{:.4g}".format)
        return f"{table}<p>{html.escape(self.attrs.get('note', ''))}</p>"

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)  # only a public class may be stored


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


class Bounded(NamedTuple):
    """A quantity with its interval. Read the fields by name."""

    estimate: Any
    """The fitted value."""
    lower: Any
    """The lower bound of each entry."""
    upper: Any
    """The upper bound of each entry."""


class NoiseTestResult(NamedTuple):
    """The result of :func:`noise_test`. Read its fields by name, or print it."""

    statistic: float
    """Chi-squared if the model is right."""
    df: int
    """Its degrees of freedom."""
    pvalue: float
    """Small when the data reject the model."""

    def __str__(self) -> str:
        if self.pvalue < _LEVEL:
            return (
                f"The model leaves a pattern in the data {_chance(self.pvalue)}. Go by the intervals and not by the "
                "standard errors, and leave noise, structure and seasons to 'auto'."
            )
        return f"The model leaves no clear pattern in the data {_chance(self.pvalue)}, so its noise can be kept."


class ReversionTestResult(NamedTuple):
    """The result of :func:`reversion_test`. Read its fields by name, or print it."""

    statistic: float
    """Twice the log of the likelihood ratio against a unit root, with the noise summed out."""
    df: int
    """Its degrees of freedom, which are 1."""
    pvalue: float
    """Small when every mode reverts."""

    def __str__(self) -> str:
        if self.pvalue < _LEVEL:
            return f"The data revert to their mean {_chance(self.pvalue)}: a random walk would seldom look like this."
        return (
            f"The data do not show that they revert {_chance(self.pvalue)}. They may yet: a longer sample, or a "
            "noise that you can name, would tell more."
        )


class ReversionOfSeveral(ReversionTestResult):
    """The same fields. Only the advice differs."""

    def __str__(self) -> str:
        if self.pvalue < _LEVEL:
            return super().__str__()
        return (
            f"The data do not show that every combination of the series reverts {_chance(self.pvalue)}. Some may: "
            "diagnostics.rank_test counts them."
        )

    def __repr__(self) -> str:
        return repr(ReversionTestResult(*self))

    def __reduce__(self) -> tuple[Any, ...]:
        return ReversionTestResult, tuple(self)  # only a public class may be stored


class RankTestResult(NamedTuple):
    """The result of :func:`rank_test`. Read its fields by name, or print it."""

    rank: int
    """How many independent combinations are shown to revert."""
    statistics: np.ndarray
    """For each k, twice the log of the Bayes factor of the (k + 1)th most reverting combination against a walk."""
    pvalues: np.ndarray
    """For each k from 0, the p-value of "at most k combinations revert"."""

    def __str__(self) -> str:
        n = len(self.pvalues)
        if self.rank == 0:
            return f"The data do not show that any combination of the series reverts {_chance(self.pvalues[0])}."
        shown = _chance(self.pvalues[self.rank - 1])
        if self.rank == n:
            return f"Every combination of the series reverts {shown}."
        count = "One combination" if self.rank == 1 else f"{self.rank} combinations"
        return (
            f"{count} of the {n} series {'reverts' if self.rank == 1 else 'revert'} {shown}. The data do not show "
            f"another {_chance(self.pvalues[self.rank])}."
        )


class ComparisonResult(NamedTuple):
    """The result of :func:`compare_fits`. Read its fields by name, or print it."""

    statistic: float
    """The chi-squared that has the same p-value."""
    df: int
    """Its degrees of freedom, which are 1."""
    pvalue: float
    """Small when the half-lives differ."""
    ratio: float
    """The second fit's longest half-life over the first's."""
    lower: float
    """The ratio's lower bound."""
    upper: float
    """The ratio's upper bound."""

    def __str__(self) -> str:
        size = f"its half-life is {self.ratio:.3g} times the first's, within {self.lower:.3g} to {self.upper:.3g}"
        if self.pvalue < _LEVEL:
            pace = "more slowly" if self.ratio > 1 else "faster"
            return f"The second series reverts {pace} {_chance(self.pvalue)}: {size}."
        return f"The data do not show that the second series reverts at another pace {_chance(self.pvalue)}: {size}."


class SlowingTestResult(NamedTuple):
    """The result of :func:`slowing_test`. Read its fields by name, or print it."""

    statistic: float
    """The chi-squared that has the same p-value."""
    df: int
    """Its degrees of freedom, which are 1."""
    pvalue: float
    """Small when the half-life changes, either way."""
    ratio: float
    """The half-life at the end over that at the start."""
    lower: float
    """The ratio's lower bound."""
    upper: float
    """The ratio's upper bound."""
    table: pd.DataFrame
    """Each window's own ``half_life``, ``lower`` and ``upper``, by the label of its middle row."""

    def __str__(self) -> str:
        size = f"its half-life ends at {self.ratio:.3g} times its start, within {self.lower:.3g} to {self.upper:.3g}"
        if self.pvalue < _LEVEL:
            return f"The series {'slows down' if self.ratio > 1 else 'speeds up'} {_chance(self.pvalue)}: {size}."
        return f"The data do not show that the series slows down or speeds up {_chance(self.pvalue)}: {size}."


class DriftByResult(NamedTuple):
    """The result of :func:`drift_by`. Read its fields by name, or print it."""

    statistic: float
    """Wald's, which is chi-squared if the half-lives are equal."""
    df: int
    """Its degrees of freedom, one less than the labels."""
    pvalue: float
    """Small when the half-lives differ."""
    table: pd.DataFrame
    """By label, the ``half_life``, its ``lower`` and ``upper`` bounds, and the ``rows`` that it rests on."""

    def __str__(self) -> str:
        if self.pvalue >= _LEVEL:
            return f"The data do not show that the half-life differs between the labels {_chance(self.pvalue)}."
        half_lives = self.table.half_life
        slowest = "no reversion at all" if half_lives.max() == np.inf else f"{half_lives.max():.3g}"
        where = "for" if half_lives.index.name is None else f"where {half_lives.index.name} is"
        return (
            f"The half-life differs {_chance(self.pvalue)}: from {half_lives.min():.3g} {where} {half_lives.idxmin()} "
            f"to {slowest} {where} {half_lives.idxmax()}."
        )


def _chance(pvalue: float) -> str:
    return "(p < 0.001)" if pvalue < 0.001 else f"(p = {pvalue:.2g})"
