"""What the displays share."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skcare._base import Array, unit_scale
from skcare._estimators import fitted_model, state_of
from skcare._tables import UNITS, as_instants, is_time_like, natural_unit

_MOST_COLUMNS = 4
_MOST_INSIDE = 5  # entries of a legend
_MOST_IN_A_COLUMN = 25
_FEWEST_UNITS = 3  # that an axis of durations reaches, so that two days are shown in hours
_HEADROOM = 3  # times the upper quartile of the half-lives
_SECONDS_IN_A_YEAR = 365.2425 * 86_400


class Display:
    ax_: Any
    figure_: Any
    _note = ""  # of the series that are left out
    _scale: Array | float = 1.0  # divides what is drawn, so that series in different units can share an axis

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
        if self._note:
            ax.set_title(self._note, loc="right", fontsize="small", color="0.35")
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _plot_with(self, ax: Any, note: str, scale: Array | float = 1.0) -> Self:
        self._note = note
        self._scale = scale
        return self.plot(ax)

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError


class Chosen(NamedTuple):
    """The columns to draw."""

    names: dict[int, str]  # by position
    note: str  # says that others are left out, unless the user chose these
    scale: Array  # their standard deviations; 1 for a single column, which keeps its own unit

    @property
    def are_several(self) -> bool:
        return len(self.names) > 1


def chosen_columns(estimator: Any, columns: Sequence[Any] | None, most: int = _MOST_COLUMNS) -> Chosen:
    """Few enough to read are the default."""
    model = fitted_model(estimator)
    labels = state_of(estimator).layout.labels(model.n)
    positions = list(range(min(most, model.n))) if columns is None else _positions(columns, labels)
    names = {position: labels[position] for position in positions}
    note = ""
    if columns is None and most < model.n:
        note = f"the first of {model.n} series" if most == 1 else f"the first {most} of {model.n} series"
    scale = unit_scale(model.gamma[0])[list(names)] if len(names) > 1 else np.ones(1)
    return Chosen(names, note, scale)


def chosen_column(estimator: Any, column: Any) -> tuple[int, str, str]:
    """Return the position, the label and the note, for a display of one series."""
    chosen = chosen_columns(estimator, None if column is None else [column], most=1)
    ((position, label),) = chosen.names.items()
    return position, label, chosen.note


def _positions(columns: Any, labels: list[str]) -> list[int]:
    positions = []
    for column in columns if pd.api.types.is_list_like(columns) else [columns]:
        if str(column) not in labels and column not in range(len(labels)):
            raise ValueError(f"There is no column {column!r}. Use a position, or one of {labels}.")
        positions.append(labels.index(str(column)) if str(column) in labels else int(column))
    if not positions:
        raise ValueError(f"columns is empty. Name some of {labels}, or leave it out.")
    return positions


def chosen_entries(estimator: Any, chosen: Chosen) -> tuple[dict[tuple[int, int], str], Array]:
    """Return the labels of the drift's estimated entries among those columns, and each one's scale.

    Entry (i, j) is in units of series i for each unit of series j.
    """
    names = chosen.names
    deviations = dict(zip(names, chosen.scale, strict=True))
    entries = [(i, j) for i, j in fitted_model(estimator).settings.structure.entries if i in names and j in names]
    labels = {(i, j): f"{names[i]}, {names[j]}" for i, j in entries}
    return labels, np.array([deviations[i] / deviations[j] for i, j in entries])


def drift_name(estimator: Any, entries: Iterable[tuple[int, int]]) -> str:
    settings = fitted_model(estimator).settings
    name = "H" if settings.continuous else "Θ"
    if any(i != j for i, j in entries):
        name = f"standardized {name}"
    unit = state_of(estimator).time_unit.of_attributes.name
    return f"{name} (per {unit})" if settings.continuous and unit else name


def time_label(estimator: Any, quantity: str) -> str:
    return f"{quantity} ({state_of(estimator).time_unit.counted})"


def legend(ax: Any) -> None:
    """A long legend goes beside the axes, where it hides no curve."""
    count = len(ax.get_legend_handles_labels()[1])
    if count <= _MOST_INSIDE:
        ax.legend()
    else:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", ncols=1 + count // _MOST_IN_A_COLUMN)


def time_axis(ax: Any, index: pd.Index, name: str = "") -> pd.Index:
    """Return the labels in a form that matplotlib can place. Name the axis, with any unit that they need."""
    if isinstance(index, pd.TimedeltaIndex):
        longest = max(np.abs(index).max() / _FEWEST_UNITS, UNITS["nanosecond"])
        unit = natural_unit(longest)
        ax.set_xlabel(f"{name or 'time'} ({unit}s)")
        return index / UNITS[unit]
    if isinstance(index, pd.PeriodIndex) and not _fits_timestamps(index):
        ax.set_xlabel(name or "year")
        seconds = as_instants(index).as_unit("s").astype("int64")  # since 1970
        return 1970 + seconds / _SECONDS_IN_A_YEAR
    if name:
        ax.set_xlabel(name)
    index = as_instants(index)
    if isinstance(index, pd.DatetimeIndex):
        _keep_dates_short(ax, index.tz)
    return index if is_time_like(index) else pd.RangeIndex(len(index))  # text would crowd the axis


def _fits_timestamps(periods: pd.PeriodIndex) -> bool:
    return bool(pd.Timestamp.min.year < periods.year.min() and periods.year.max() < pd.Timestamp.max.year)


def _keep_dates_short(ax: Any, zone: Any) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    ax.xaxis.axis_date(zone)
    locator = AutoDateLocator(tz=zone, minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=zone))


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics, or hiding it from the legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def half_life_axis(ax: Any, table: pd.DataFrame, name: str) -> float:
    """Scale the axis to the usual half-life, so that one long one cannot flatten the rest. Return its top."""
    values = table.filter(["half_life", "upper"]).to_numpy(float)
    finite = values[np.isfinite(values)]
    estimates = values[np.isfinite(values[:, 0]), 0]
    top = 1.1 * min(finite.max(), _HEADROOM * np.quantile(estimates, 0.75)) if estimates.any() else 1.0
    unit = table.attrs.get("counted_in")
    ax.set(ylim=(0, top), ylabel=f"{name} ({unit})" if unit else name)
    return float(top)
