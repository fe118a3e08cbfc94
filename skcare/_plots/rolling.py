"""The half-life through time."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from skcare._diagnostics import rolling_fit
from skcare._plots.base import Display, half_life_axis, time_axis


@dataclass(kw_only=True, eq=False, repr=False)
class RollingDisplay(Display):
    """The longest half-life of each window, with its interval if there is one. Doubtful windows are crossed.

    Parameters
    ----------
    table : DataFrame
        As from :func:`~skcare.diagnostics.rolling_fit`.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import RollingDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(3000, [[0.7]], random_state=0)
    >>> len(RollingDisplay.from_estimator(RiccatiAR1Estimator(noise="white"), X, 1000, 500).table)
    5
    """

    table: pd.DataFrame

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, window: int, step: int = 1, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run :func:`~skcare.diagnostics.rolling_fit` and draw the result.

        Parameters
        ----------
        estimator : estimator
            Cloned for each window.
        X : array-like of shape (n_samples, n)
            The series.
        window, step : int
            The rows in a window, and from one to the next.
        ax : matplotlib Axes, optional
            Where to draw.
        **options
            Passed to ``rolling_fit``, such as ``alpha=0.05`` for intervals.

        Returns
        -------
        RollingDisplay
        """
        return cls(table=rolling_fit(estimator, X, window, step, **options)).plot(ax)

    def _draw(self, ax: Any) -> None:
        table = self.table
        ends = time_axis(ax, table.index, "end of the window")
        half_life = table.half_life.to_numpy(float)
        doubtful = (table.reason != "").to_numpy()
        ax.plot(ends, half_life, ".-", color="C0", label="half-life")
        top = half_life_axis(ax, table, "longest half-life")
        if "upper" in table:
            ax.fill_between(
                ends, table.lower, table.upper.clip(upper=top), color="C0", alpha=0.2, linewidth=0, label="interval"
            )
        if doubtful.any():
            ax.plot(ends[doubtful], half_life[doubtful], "x", color="C3", label="doubtful")
        ax.legend()
