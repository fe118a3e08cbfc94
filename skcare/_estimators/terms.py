"""From an estimator's parameters and rows to the terms of its mean."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from skcare._base import Array, first_few, positive_number, warn, whole_number
from skcare._data import TooFewRowsError
from skcare._estimators.parameters import is_auto
from skcare._estimators.trial import Trial
from skcare._mean import Terms, with_seasons
from skcare._tables import UNITS, Timeline, is_duration, needless_regressors, read_duration
from skcare.exceptions import DataWarning, ModelWarning

_HIGHEST_DEGREE = 8  # beyond it, the powers of time are collinear to rounding


def wants_terms(params: dict[str, Any]) -> bool:
    """Say whether any are named."""
    return bool(_degree(params["trend"]) or _periods(params["seasons"]) or _listed(params["breaks"]))


def given_terms(params: dict[str, Any], trial: Trial) -> Terms:
    """Return those that the parameters name, and the regressors."""
    rows, timeline, times = trial.rows, trial.timeline, trial.times
    empty = np.isnan(rows.exog).all(axis=0)
    if empty.any():
        raise TooFewRowsError(f"Every value of the regressor {rows.exog_names[empty.argmax()]!r} is missing. Drop it.")
    is_whole = not (times % 1).any()
    breaks = read_breaks(params["breaks"], timeline, rows.keys)
    constant, baselines = needless_regressors(rows.exog[rows.is_filled], rows.exog_names)
    if constant:
        warn(
            f"The regressor{'s' if len(constant) > 1 else ''} {first_few([*map(repr, constant)])}: constant in the "
            "fitted rows, and so left out. Forecasts ignore any change there. To fit it, add rows in which it differs.",
            DataWarning,
        )
    regressors = tuple(name for name in rows.exog_names if name not in constant + baselines)
    terms = Terms(trial.settings.dt, _degree(params["trend"]), (), breaks, regressors, is_whole)
    wanted = read_seasons(params["seasons"], timeline, is_whole)
    longest = max(wanted, default=0)
    if longest > 1.5 * (times.max() + 1):
        warn(
            f"The sample spans only {(times.max() + 1) / longest:.0%} of the longest period in seasons, so that season "
            "acts as a trend and its forecasts mean little. Check the period, which counts in the half-lives' unit.",
            ModelWarning,
        )
    trial.require_distinct(replace(terms, seasons=tuple((each, 1) for each in wanted)))
    terms = with_seasons(terms, wanted, trial)
    trial.require_distinct(terms)
    return terms


def read_seasons(value: Any, timeline: Timeline, is_whole: bool) -> dict[float, int | None]:
    """Return the number of harmonics, if it is given, by period in steps."""
    found: dict[float, int | None] = {}
    for period in _periods(value):
        if is_duration(period):
            duration = read_duration(period, "A period in seasons", "seasons=12, or give '365.25D' for a year")
            steps = timeline.steps_in(duration / UNITS["day"])
            if steps is None:
                raise ValueError(f"seasons={period!r} is a duration, but X has no dates in its index. Give a number.")
        else:
            steps = positive_number(period, "A period in seasons") / timeline.dt
            steps = float(round(steps)) if abs(steps - round(steps)) < 1e-9 * steps else steps
        if steps < 2 and is_whole:
            raise ValueError(
                f"The period {period!r} in seasons is {steps:.3g} rows, and one under two cannot be seen. "
                "A number counts in the unit of the half-lives. Give a longer period, or sample more often."
            )
        if steps in found:
            raise ValueError(f"seasons has the period {period!r} twice, so its terms are collinear. Give it once.")
        count = value[period] if isinstance(value, Mapping) else None
        found[steps] = count = None if count is None else whole_number(count, "A number of harmonics in seasons", 1)
        if is_whole and (count or 0) > steps / 2:
            raise ValueError(
                f"The period {period!r} in seasons has only {int(steps / 2)} harmonics; got {count}. Use fewer."
            )
    return found


def read_breaks(value: Any, timeline: Timeline, keys: Array) -> tuple[tuple[float, str], ...]:
    """Return the time and the label of the first row at each new level."""
    found = []
    labels = timeline.grid.labels
    for label in _listed(value):
        try:
            key = timeline.key_of(label)
        except (TypeError, ValueError):
            raise ValueError(
                f"breaks must hold labels of X, such as {labels.text(keys[len(keys) // 2])}; got {label!r}."
            ) from None
        if not keys.min() < key <= keys.max():
            raise (TooFewRowsError if key > keys.max() else ValueError)(
                f"The break at {label} lies outside the sample, which runs from {labels.text(keys.min())} to "
                f"{labels.text(keys.max())}. A break is the first label at the new level: move it, or drop it."
            )
        first = keys[keys >= key].min()
        found.append((float(timeline.times(np.array([first]))[0]), labels.text(first)))
    return tuple(sorted(found))


def _degree(value: Any) -> int:
    degree = 0 if value is None or value is False or is_auto(value) else whole_number(value, "trend", 0)
    if degree > _HIGHEST_DEGREE:
        raise ValueError(
            f"trend is a polynomial's degree, at most {_HIGHEST_DEGREE}; got {degree}. Pass splines as exog."
        )
    return degree


def _periods(value: Any) -> list[Any]:
    """As in sktime and statsmodels, a period of 1 means no season."""
    return [each for each in _listed(value) if not (isinstance(each, Integral) and each == 1)]


def _listed(value: Any) -> list[Any]:
    if value is None or value is False or is_auto(value):
        return []
    return (
        list(value)
        if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "shape", True)
        else [value]
    )
