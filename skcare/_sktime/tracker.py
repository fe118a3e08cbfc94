"""An estimator kept in step with the rows that sktime passes on. One series is a panel of one, under the label None."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.forecasting.base import ForecastingHorizon

from skcare._base import Recordings, counted, warn
from skcare._checks import clock_doubts, wild_value_doubts
from skcare._data import Jumps, Settings
from skcare._estimators import RiccatiEstimator, fitted_model
from skcare._sktime.history import History, Located
from skcare._tables import (
    Clock,
    Grid,
    Layout,
    Table,
    agrees,
    as_instants,
    is_numbered,
    read_table,
    regressor_frame,
    with_errors,
)
from skcare.exceptions import DataWarning, IndexWarning

Question = Callable[..., pd.DataFrame]  # takes the arguments of an estimator's `predict`


@dataclass(frozen=True)
class Tracker:
    estimator: RiccatiEstimator
    histories: dict[Any, History]
    id_names: list[Any]  # of a pooled panel's outer levels

    @classmethod
    def started(cls, estimator: RiccatiEstimator, y: Any, X: Any = None, errors: Any = None) -> "Tracker":
        y = pd.DataFrame(y)
        X = X if X is not None and X.shape[1] else None
        estimator = clone(estimator).fit(y, **_given(exog=X, errors=errors))
        X = None if X is None else _beside(regressor_frame(X, None), y, is_labelled=True)
        errors = None if errors is None else _errors_of(y, errors)
        histories = {key: History.of(own, part_of(X, key), part_of(errors, key)) for key, own in _split(y)}
        return cls(estimator, histories, list(y.index.names[:-1]))

    @property
    def history(self) -> History:
        """That of the one series, or of the first in a pooled panel."""
        return next(iter(self.histories.values()))

    @property
    def settings(self) -> Settings:
        return fitted_model(self.estimator).settings

    @cached_property
    def grid(self) -> Grid:
        """A panel's series may each be too sparse to show the step."""
        clock = self.history.clock
        if len(self.histories) == 1:
            return clock.grid
        keys = [clock.labels.keys(each.y.index) for each in self.histories.values()]
        return Clock.of_recordings(clock.labels, np.concatenate(keys), np.array([*map(len, keys)])).grid

    def updated(self, y: Any, X: Any = None, errors: Any = None, refit: bool = True) -> "Tracker":
        """A series that is not in y stays as it is, and a new one joins."""
        first = self.history
        is_labelled = isinstance(y, pd.DataFrame)
        y = first.aligned(y)
        if y.index.nlevels != len(self.id_names) + 1:
            raise ValueError(f"The index must have {counted(len(self.id_names) + 1, 'level')}, as in fit.")
        if errors is not None and first.errors is None:
            raise ValueError("The fit had no errors, so these cannot be used. Leave them out, or pass them to fit too.")
        X = None if first.X is None else _beside(self._regressors(X, "the new rows"), y, is_labelled)
        errors = None if errors is None else _errors_of(y, errors)

        histories = dict(self.histories)
        for key, own in _split(y):
            old = histories.get(key)
            own_errors = self._usual_errors(own, old) if errors is None else part_of(errors, key)
            new = History.of(own, part_of(X, key), own_errors)
            histories[key] = old.revised_by(new) if old else new
            if old and not refit:
                self._doubt_new_rows(old, histories[key], len(own))
        tracker = replace(self, histories=histories)
        return tracker._refitted() if refit else tracker

    def answers(self, question: Question, fh: ForecastingHorizon, cutoff: pd.Index | None, X: Any) -> pd.DataFrame:
        """Put a question at a horizon: from the cutoff, or from each pooled series' own end."""
        found = {}
        for key, history, located in self.located(fh, cutoff):
            parts = []
            if len(located.inside):
                one_step = question(fh=None, **self.arguments(key, history.including(located.inside)))
                parts.append(self._flat(one_step).reindex(located.inside))
            if len(located.ahead):
                parts.append(self._flat(question(fh=located.fh, **self.arguments(key, history, located, X))))
                parts[-1] = parts[-1] if located.counts_rows else parts[-1].set_axis(located.ahead)
            answer = pd.concat(parts)
            found[key] = answer.set_axis(self.grid.with_freq(answer.index))
        return self.joined(found)

    def located(self, fh: ForecastingHorizon, cutoff: pd.Index | None) -> Iterator[tuple[Any, History, Located]]:
        for key, whole in self.histories.items():
            history = whole.until(None if self.id_names else cutoff)
            yield key, history, history.locate(fh, self.grid, self.settings)

    def arguments(self, key: Any, history: History, located: Located | None = None, X: Any = None) -> dict[str, Any]:
        """Return one series as the estimator takes it. X has the regressors of the horizon, if it lies ahead."""
        exog = history.X
        if exog is not None and located and located.ahead[-1] > self.histories[key].y.index[-1]:
            later = self._at_horizon(part_of(self._regressors(X, "the horizon"), key), history, located)
            is_later = as_instants(later.index) > as_instants(exog.index[-1:])[0]
            exog = pd.concat([exog, later[is_later]])
        errors = None if history.errors is None else history.errors.to_numpy()
        return {"X": self.joined({key: history.y}), **_given(exog=exog, errors=errors)}

    def joined(self, frames: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames, names=self.id_names) if self.id_names else frames[None]

    def _flat(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.set_axis(frame.index.get_level_values(-1))

    def _refitted(self) -> "Tracker":
        """Fit to all the rows, since the new ones may show a term that the earlier ones did not."""
        beside = {}
        if self.history.X is not None:
            beside["exog"] = self.joined({key: each.X for key, each in self.histories.items()})
        if self.settings.by_value and self.history.errors is not None:
            beside["errors"] = self.joined({key: each.errors for key, each in self.histories.items()})
        y = self.joined({key: each.y for key, each in self.histories.items()})
        return replace(self, estimator=clone(self.estimator).fit(y, **beside))

    def _regressors(self, X: Any, whose: str) -> pd.DataFrame:
        assert self.history.X is not None
        names = list(self.history.X.columns)
        if X is None:
            raise ValueError(f"X is missing: the fit has the regressors {names}. Pass those of {whose}.")
        return regressor_frame(X, names)

    def _at_horizon(self, X: pd.DataFrame, history: History, located: Located) -> pd.DataFrame:
        """Label regressors that are only numbered from 0, as an array's are."""
        ahead = located.ahead
        if not is_numbered(X.index) or (ahead.dtype.kind in "iu" and len(X) > ahead[-1]):
            return X
        if len(X) == len(ahead):
            return X.set_axis(ahead)
        count = int(located.steps.max())
        known = len(history.y)
        rest = X if len(X) == count else X[known:][:count]
        has_other_past = len(rest) == count < len(X) and not agrees(
            X[:known].to_numpy(), np.asarray(history.X)[-known:]
        )
        if len(rest) < count or has_other_past or self.settings.by_index:
            raise ValueError(
                f"X has {len(X)} rows, which is too short or too long for this forecast. Pass a row for each of its "
                f"{len(ahead)} rows, or the series' own rows followed by those of every step ahead."
            )
        return rest.set_axis(self.grid.labels.index(self.grid.keys_after(history.keys[-1], np.arange(1, count + 1))))

    def _usual_errors(self, y: pd.DataFrame, old: History | None) -> pd.DataFrame | None:
        """Rows that were seen keep their errors, and others get the fit's typical ones."""
        if self.history.errors is None:
            return None
        variances = fitted_model(self.estimator).data.usual_variances
        usual = pd.DataFrame(np.sqrt(0 if variances is None else variances) + np.zeros(y.shape), y.index, y.columns)
        return usual if old is None or old.errors is None else old.errors.reindex(y.index).fillna(usual)

    def _doubt_new_rows(self, before: History, after: History, count: int) -> None:
        """They spoil a forecast even if they never reach the fit."""
        model = fitted_model(self.estimator)
        if not self.settings.by_index and not any(clock_doubts(before.clock, None)):
            for doubt in clock_doubts(after.clock, None):
                warn(doubt, IndexWarning)
        if model.data.rows is None or self.settings.by_value or model.mean.moves or model.forcing:
            return
        known, mean = model.data.rows.jumps, model.mean.overall
        jumps = known.followed_by(Jumps.of(Recordings.one(after.y.to_numpy()[-count - 1 :])))
        if len(list(jumps.wild(mean))) > len(list(known.wild(mean))):
            (doubt,) = wild_value_doubts(jumps, mean, [str(column) for column in after.y.columns])
            warn(doubt, DataWarning)


def part_of(X: Any, key: Any) -> Any:
    """Return the rows of one series of a panel. A table with no outer level is common to all."""
    if X is None or key is None or X.index.nlevels == 1:
        return X
    if key not in X.index:
        raise ValueError(f"X has no rows for the series {key!r}. Pass the regressors of every series.")
    return X.xs(key, level=list(range(X.index.nlevels - 1)) if isinstance(key, tuple) else 0)


def _split(y: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    outer = list(range(y.index.nlevels - 1))
    if not outer:
        yield None, y
        return
    for key, frame in y.groupby(level=outer if len(outer) > 1 else 0, sort=False, observed=True):
        yield key, frame.droplevel(outer)


def _given(**arguments: Any) -> dict[str, Any]:
    """A subclass's methods may know nothing of the others."""
    return {name: value for name, value in arguments.items() if value is not None}


def _beside(X: pd.DataFrame, y: pd.DataFrame, is_labelled: bool) -> pd.DataFrame:
    """Regressors that are only numbered go by position, unless the series has numbers of its own."""
    has_numbers = is_labelled and y.index.dtype.kind in "iu"
    return X.set_axis(y.index) if is_numbered(X.index) and len(X) == len(y) and not has_numbers else X


def _errors_of(y: pd.DataFrame, errors: Any) -> pd.DataFrame:
    table = with_errors(Table(read_table(y.reset_index(drop=True)).values, Layout.of(y.columns), y.index), errors)
    assert table.variances is not None
    return pd.DataFrame(np.sqrt(table.variances), y.index, y.columns)
