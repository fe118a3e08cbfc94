"""What `set_output` needs of a transformer that hands a Series back as a Series."""

from typing import Any, Self

import pandas as pd
from sklearn import get_config


class SeriesOutput:
    """Scikit-learn cannot turn a pandas Series into polars, so it is then given an array."""

    _output: str | None = None

    def set_output(self, *, transform: str | None = None) -> Self:
        """Set the container of ``transform``'s result, as for any scikit-learn transformer."""
        super().set_output(transform=transform)  # type: ignore[misc]
        if transform is not None:
            self._output = transform
        return self

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()  # type: ignore[misc]
        return twin.set_output(transform=self._output) if self._output else twin

    def _for_output(self, result: Any) -> Any:
        is_polars = (self._output or get_config()["transform_output"]) == "polars"
        return result.to_numpy()[:, None] if is_polars and isinstance(result, pd.Series) else result
