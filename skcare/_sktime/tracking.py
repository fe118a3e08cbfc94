"""An estimator kept in step with a growing history."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sklearn.base import clone

from skcare._estimators import RiccatiEstimator
from skcare._sktime.history import History


@dataclass(frozen=True)
class Tracker:
    estimator: RiccatiEstimator
    history: History
    rows_fitted: int  # 0 once a revision has made the estimator's sums out of date

    @classmethod
    def start(cls, estimator: RiccatiEstimator, y: Any) -> "Tracker":
        frame = pd.DataFrame(y)
        return cls(clone(estimator).fit(_with_plain_names(frame)), History.of(frame), len(frame))

    def updated(self, y: Any, refit: bool) -> "Tracker":
        history, revised = self.history.updated(self.history.as_next_rows(y))
        rows_fitted = 0 if revised else self.rows_fitted
        if not refit or rows_fitted == history.length:
            return Tracker(self.estimator, history, rows_fitted)
        estimator = copy.copy(self.estimator) if rows_fitted else clone(self.estimator)
        absorb = estimator.partial_fit if rows_fitted else estimator.fit
        return Tracker(absorb(_with_plain_names(history.frame(rows_fitted))), history, history.length)


def all_or_nothing(method: Callable[..., Any]) -> Callable[..., Any]:
    """Undo what sktime has already reset or advanced if the call then fails."""

    @functools.wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        parts = getattr(self, "forecasters_", None)  # one per series of a panel
        objects = [self, *([] if parts is None else parts.to_numpy().ravel())]
        before = [dict(vars(each)) for each in objects]
        try:
            return method(self, *args, **kwargs)
        except BaseException:
            for each, state in zip(objects, before, strict=True):
                each.__dict__ = state
            raise

    return guarded


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """scikit-learn refuses a mix of text and other column names, which sktime allows."""
    return frame.set_axis([str(column) for column in frame.columns], axis=1)
