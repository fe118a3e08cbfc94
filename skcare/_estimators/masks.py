"""The structure of the drift, as a user gives it: a name, or a mask."""

from typing import Any

import numpy as np
import pandas as pd

from skcare._base import first_few, one_of
from skcare._process import Structure
from skcare._tables import library_of


def read_structure(given: Any, columns: list[Any] | None, n: int) -> Structure:
    if isinstance(given, str) or not hasattr(given, "__len__"):
        name = one_of(given, "structure", ("auto", "symmetric", "diagonal", "general"))
        return Structure.named("symmetric" if name == "auto" else name, n)
    given = given.to_pandas() if library_of(given) == "xarray" else given
    names = list(range(n)) if columns is None else columns
    mask = np.asarray(given, object)
    if mask.shape != (n, n):
        raise ValueError(f"A mask as structure must have shape ({n}, {n}), for {n} series; got shape {mask.shape}.")
    if library_of(given) == "polars":  # its rows have no labels, so they go as its columns do
        given = pd.DataFrame(mask, given.columns, given.columns)
    if isinstance(given, pd.DataFrame):
        rows = list(given.index)
        across = list(given.columns)
        across = names if across == list(range(n)) and set(across) != set(names) else across
        rows = across if rows == list(range(n)) and set(rows) != set(names) else rows
        if set(rows) != set(names) or set(across) != set(names) or len(set(names)) < n:
            unknown = [repr(label) for label in dict.fromkeys([*rows, *across]) if label not in names]
            cause = f"has the unknown labels {first_few(unknown)}" if unknown else "repeats a label"
            raise ValueError(f"The mask {cause}. Label its rows and columns as the columns of X are: {names}.")
        mask = mask[np.ix_([*map(rows.index, names)], [*map(across.index, names)])]
    if pd.isna(mask).any() or not ((mask == 0) | (mask == 1)).all():
        raise ValueError("A mask as structure must hold only True and False. For a matrix's pattern, pass matrix != 0.")
    free = mask.astype(bool)
    if not free.diagonal().all():
        raise ValueError(
            f"The mask's diagonal is false for {names[free.diagonal().argmin()]!r}, but every series needs a pull on "
            "itself to revert. Make the diagonal true."
        )
    return Structure.masked(free)
