"""The imputer as a step of an sktime pipeline."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.transformations import adapt

from skcare._estimators import RECENT_ROWS


class TabularToSeriesAdaptor(adapt.TabularToSeriesAdaptor):
    """Sktime's own adaptor would drop the index. This one has its name, so that a search names its parameters alike."""

    def __init__(self, transformer: Any) -> None:
        super().__init__(transformer, input_type="pandas")
        self.set_tags(**{"capability:missing_values": True})

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "TabularToSeriesAdaptor":
        self.transformer_ = clone(self.transformer).fit(X)
        self._recent = X.iloc[-RECENT_ROWS:].copy()
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> "TabularToSeriesAdaptor":
        """Take note of the next rows. Nothing is refitted, so sktime must pass them on either way."""
        return super().update(X, y, update_params=True)

    def _update(self, X: pd.DataFrame, y: Any = None) -> "TabularToSeriesAdaptor":
        self._recent = self._after_recent(X).iloc[-RECENT_ROWS - len(X) :].copy()
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        filled = np.asarray(self.transformer_.transform(self._after_recent(X)))
        return pd.DataFrame(filled[-len(X) :], X.index, X.columns)

    def _after_recent(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return X after the rows that came just before it, which a gap at its start is filled from."""
        recent = self._recent
        if recent.index.dtype != X.index.dtype or not recent.columns.equals(X.columns):
            return X
        return pd.concat([recent[recent.index < X.index[0]], X])

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        return X
