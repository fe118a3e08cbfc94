"""Half-lives that differ by window or by label."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skcare._diagnostics import DriftByResult, SlowingTestResult, drift_by, slowing_test
from skcare._plots.base import Display, half_life_axis, literal, time_axis


@dataclass(kw_only=True, eq=False, repr=False)
class SlowingDisplay(Display):
    """The half-life in each window of :func:`~skcare.diagnostics.slowing_test`, with its interval.

    Parameters
    ----------
    result : SlowingTestResult
        The test.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import SlowingDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(2000, 0.7, random_state=0)
    >>> len(SlowingDisplay.from_estimator(RiccatiAR1Estimator(noise="white").fit(X), X).result.table)
    4
    """

    result: SlowingTestResult

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, ax: Any = None, **options: Any) -> Self:
        """Run the test, with its own arguments, and draw the result on ``ax``."""
        return cls(result=slowing_test(estimator, X, **options)).plot(ax)

    def _draw(self, ax: Any) -> None:
        result = self.result
        _draw_intervals(ax, time_axis(ax, result.table.index, "middle of the window"), result.table)
        ax.set_title(f"end / start: {result.ratio:.2g} ({result.lower:.2g} to {result.upper:.2g})", fontsize="medium")


@dataclass(kw_only=True, eq=False, repr=False)
class DriftByDisplay(Display):
    """The half-life under each label of :func:`~skcare.diagnostics.drift_by`, with its interval.

    Parameters
    ----------
    result : DriftByResult
        The test.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import DriftByDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(2000, 0.7, random_state=0)
    >>> len(DriftByDisplay.from_estimator(RiccatiAR1Estimator(noise="white").fit(X), X, "side").result.table)
    2
    """

    result: DriftByResult

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, by: Any, *, ax: Any = None, **options: Any) -> Self:
        """Run the test, with its own arguments, and draw the result on ``ax``."""
        return cls(result=drift_by(estimator, X, by, **options)).plot(ax)

    def _draw(self, ax: Any) -> None:
        table = self.result.table
        places = pd.RangeIndex(len(table))
        _draw_intervals(ax, places, table)
        ax.set_xticks(places, [literal(str(label)) for label in table.index])
        ax.set(xlim=(-0.5, len(table) - 0.5), xlabel=literal(str(table.index.name or "")))
        ax.set_title(f"p = {self.result.pvalue:.2g}", fontsize="medium")


def _draw_intervals(ax: Any, places: pd.Index, table: pd.DataFrame) -> None:
    """An interval that goes on beyond the top ends in an arrow."""
    top = half_life_axis(ax, table, "half-life")
    half_lives = table.half_life.to_numpy(float)
    is_shown = half_lives <= top
    ax.vlines(places, table.lower.clip(upper=top), table.upper.clip(upper=top), color="C0")
    ax.plot(places[is_shown], half_lives[is_shown], "o", color="C0")
    goes_on = table.upper.to_numpy() > top
    ax.plot(places[goes_on], np.full(goes_on.sum(), top), "^", color="C0", clip_on=False)
