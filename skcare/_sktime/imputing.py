"""The imputer as a step of an sktime pipeline."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.transformations import adapt


class TabularToSeriesAdaptor(adapt.TabularToSeriesAdaptor):
    """Sktime's own adaptor would drop the index. This one has its name, so that a search names its parameters alike."""

    def __init__(self, transformer: Any) -> None:
        super().__init__(transformer, input_type="pandas")
        self.set_tags(**{"capability:missing_values": True})

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "TabularToSeriesAdaptor":
        self.transformer_ = clone(self.transformer).fit(X)
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(self.transformer_.transform(X)), X.index, X.columns)

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        return X
