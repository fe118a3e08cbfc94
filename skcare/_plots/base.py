"""What the displays share."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from skcare._estimators import fitted_model
from skcare._tables import as_instants, is_time_like

_MOST_COLUMNS = 4


class Display:
    ax_: Any
    figure_: Any

    def plot(self, ax: Any = None) -> Self:
        """Draw the display, and keep its axes in ``ax_`` and its figure in ``figure_``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. A new figure by default.

        Returns
        -------
        self
        """
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError("Plots need matplotlib. Install it, or skcare's 'plot' extra.") from error
            _, ax = pyplot.subplots(layout="constrained")
        self._draw(ax)
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError


def chosen_columns(estimator: Any, columns: Sequence[Any] | None) -> dict[int, str]:
    """Return the labels of the columns to draw, by position. Few enough to read are the default."""
    n = fitted_model(estimator).n
    labels = estimator._layout.labels(n)
    if columns is None:
        return dict(enumerate(labels[:_MOST_COLUMNS]))
    positions = []
    for column in [columns] if isinstance(columns, str) else columns:
        if str(column) not in labels and column not in range(len(labels)):
            raise ValueError(f"There is no column {column!r}. Use a position, or one of {labels}.")
        positions.append(labels.index(str(column)) if str(column) in labels else int(column))
    return {position: labels[position] for position in positions}


def chosen_entries(estimator: Any, columns: Sequence[Any] | None) -> dict[tuple[int, int], str]:
    """Return the labels of the drift's estimated entries among those columns."""
    names = chosen_columns(estimator, columns)
    model = fitted_model(estimator)
    return {(i, j): f"{names[i]}, {names[j]}" for i, j in model.settings.structure.entries if i in names and j in names}


def drift_name(estimator: Any) -> str:
    settings = fitted_model(estimator).settings
    return ("H" if settings.continuous else "Θ") + (f" (per {settings.time_unit})" if settings.time_unit else "")


def time_label(estimator: Any, quantity: str) -> str:
    return f"{quantity} ({fitted_model(estimator).settings.unit or 'time units'})"


def time_axis(ax: Any, index: pd.Index) -> pd.Index:
    """Return the labels in a form that matplotlib can place, and keep dates short."""
    index = as_instants(index)
    if isinstance(index, pd.DatetimeIndex):
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        ax.xaxis.axis_date(index.tz)
        locator = AutoDateLocator(tz=index.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=index.tz))
    if not is_time_like(index):  # text would crowd the axis
        return pd.RangeIndex(len(index))
    return index.total_seconds() if isinstance(index, pd.TimedeltaIndex) else index


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics, or hiding it from the legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
