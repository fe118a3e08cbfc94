"""A user's regressors as a frame of numbers. A column of categories becomes an indicator for each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, first_few, require_memory, warn
from skcare._tables.containers import from_polars, is_dated_polars, library_of, with_labels
from skcare._tables.groups import is_list_of_tables, listed
from skcare._tables.table import read_beside
from skcare.exceptions import DataWarning

_INDICATOR = re.compile(r"(.*?)\[.*\]", re.DOTALL)
_WORD = re.compile(r"[^\W\d_]")
_ROUTING = "In a search or a pipeline, call sklearn.set_config(enable_metadata_routing=True) so that it is passed on."


@dataclass(frozen=True)
class Exog:
    """The columns of exog, whether they push the series or move its mean."""

    frames: list[pd.DataFrame]  # one table, or the items of a list
    is_list: bool
    is_labelled: bool

    @classmethod
    def read(cls, exog: Any, names: Sequence[str] | None, may_be_list: bool = False) -> "Exog | None":
        """It must have the `names` of a fit, if they are given. `may_be_list` takes flat items for recordings."""
        if exog is None and names:
            raise ValueError(
                f"exog is missing: the fit has the regressors {list(names)}. Pass them as exog. {_ROUTING}"
            )
        if exog is None or isinstance(exog, Exog):
            return exog
        if names is not None and not names:
            raise ValueError("The fit has no regressors, so exog cannot be used. Leave it out, or pass it to fit too.")
        is_by_name = type(exog) is dict and any(isinstance(own, pd.DataFrame) for own in exog.values())
        exog = pd.concat(exog) if is_by_name else listed(exog)
        first: Any = exog[0] if isinstance(exog, list | tuple) and exog else None
        is_list = is_list_of_tables(exog) or isinstance(first, pd.Series) or (may_be_list and np.ndim(first) > 0)
        parts = exog if is_list else [exog]
        if names is None and is_list:  # the categories are those of all the recordings
            are_pandas = all(isinstance(own, pd.Series | pd.DataFrame) for own in parts)
            names = tuple(regressor_frame(pd.concat(parts) if are_pandas else first, None).columns)
        return cls([regressor_frame(own, names) for own in parts], is_list, all(map(_is_labelled, parts)))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.frames[0].columns)

    def split(self, pushing: Sequence[str]) -> tuple["Exog | None", "Exog | None"]:
        """Return the plain regressors and the inputs, as far as there are any."""
        plain = [name for name in self.names if name not in pushing]
        return self._only(plain), self._only(list(pushing))

    def _only(self, names: list[str]) -> "Exog | None":
        return replace(self, frames=[own[names] for own in self.frames]) if names else None


def _is_labelled(exog: Any) -> bool:
    if type(exog) is dict:
        return any(isinstance(column, pd.Series) for column in exog.values())
    is_pandas = isinstance(exog, pd.Series | pd.DataFrame)
    return is_pandas or is_dated_polars(exog) or library_of(exog) == "xarray" or hasattr(exog, "known_divisions")


def regressor_frame(exog: Any, names: Sequence[str] | None) -> pd.DataFrame:
    """Return the regressors as floats, under their names and in the order of the fit."""
    exog = _with_indicators(_as_table(with_labels(exog), names), names)
    index = exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None
    try:
        table = read_beside(exog)
    except (TypeError, ValueError) as error:
        raise ValueError(f"exog must be a table of numbers, with a column for each regressor. {error}") from None
    n = table.values.shape[1]
    numbered = [f"exog{k}" for k in range(n)]
    columns = table.layout.columns
    is_named = columns not in (None, [None], list(range(n)))
    own = table.layout.labels(n) if is_named else numbered
    if names and index is not None and all(isinstance(column, int) for column in columns or ()):  # names all the same
        prefix = "exog" * (names[0] == "exog0")
        spelled = [f"{prefix}{column}" for column in columns or ()]
        own, is_named = (spelled, True) if set(names) <= set(spelled) else (own, is_named)
    if len(set(own)) < n:
        raise ValueError(f"exog repeats a name: {own}. Give each regressor one of its own.")
    frame = pd.DataFrame(table.values.astype(float), index, own)
    if names is None:
        return frame
    if set(names) <= set(own) and (is_named or n == len(names)):
        return frame[list(names)]
    if n != len(names) or (is_named and list(names) != numbered):
        raise ValueError(f"exog must have the regressors of the fit, {list(names)}; got {own}. Select or rename them.")
    return frame.set_axis(list(names), axis=1)


def needless_regressors(values: Array, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return those that are constant in these rows, and the indicator of each set's first category.

    A set of indicators adds up to the mean's own constant, so the others are taken as differences from that one.
    """
    if not len(values):
        return [], []
    varies = np.ptp(values, axis=0) > 0
    baselines = []
    for members in _sets_of_indicators(names).values():
        if (values[:, members].sum(axis=1) == 1).all() and varies[members].any():
            baselines.append(names[members[int(varies[members].argmax())]])
    return [name for name, is_varying in zip(names, varies, strict=True) if not is_varying], baselines


def _sets_of_indicators(names: Sequence[str]) -> dict[str, list[int]]:
    sets: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        found = _INDICATOR.fullmatch(name)
        if found:
            sets.setdefault(found[1], []).append(position)
    return sets


def _as_table(exog: Any, names: Sequence[str] | None) -> Any:
    """One row of several regressors may come flat, as `exog.iloc[k]` gives it."""
    if library_of(exog) == "polars":
        return from_polars(exog) if hasattr(exog, "columns") else exog
    if type(exog) is dict:
        return pd.DataFrame(exog)
    if not names:
        return exog
    if isinstance(exog, pd.Series):
        is_row = exog.index.dtype == object or exog.index.dtype == "string"
        if is_row and {_INDICATOR.sub(r"\1", name) for name in names} <= set(map(str, exog.index[:1000])):
            return exog.to_frame().T.infer_objects()
        return exog
    if len(names) > 1 and np.shape(exog) == (len(names),):
        return np.reshape(exog, (1, -1))
    return exog


def _with_indicators(exog: Any, names: Sequence[str] | None) -> Any:
    if not isinstance(exog, pd.Series | pd.DataFrame):
        return exog
    frame = exog.to_frame("exog0" if exog.name is None else exog.name) if exog.ndim == 1 else exog
    known = _sets_of_indicators(names or ())
    parts, has_any = [], False
    for name, column in frame.items():
        if str(name) in known and str(name) not in (names or ()):
            wanted = [(names or ())[position] for position in known[str(name)]]
        elif names is None and _holds_categories(column):
            wanted = [_indicator_name(name, category) for category in pd.Categorical(column).categories]
        else:
            parts.append(column)
            continue
        parts.append(_indicators(column, wanted))
        has_any = True
    return pd.concat(parts, axis=1) if has_any else exog


def _holds_categories(column: pd.Series) -> bool:
    """Text counts only if all of it is words. Among numbers, a word more likely marks a missing value."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.infer_dtype(column) != "string":
        return False
    labels = pd.Series(column.dropna().unique())
    are_words = all(_WORD.search(label) for label in labels) and pd.to_numeric(labels, errors="coerce").isna().all()
    return bool(are_words) and 0 < len(labels) <= len(column) / 2


def _indicator_name(name: Any, category: Any) -> str:
    """A missing value turns a column of integers into floats, but 1.0 is still the category 1."""
    is_whole = isinstance(category, float) and category.is_integer()
    return f"{name}[{int(category) if is_whole else category}]"


def _indicators(column: pd.Series, names: list[str]) -> pd.DataFrame:
    codes, categories = column.factorize()
    size = 64 * len(names) * max(len(column), len(names) ** 2 // 8)  # the errors of k terms take k³ numbers
    require_memory(size, f"The {len(names):,} categories of {column.name!r}", "Merge them, or pass them as groups.")
    own = [_indicator_name(column.name, category) for category in categories]
    unknown = [repr(category) for category, name in zip(categories, own, strict=True) if name not in names]
    if unknown:
        warn(
            f"The regressor {column.name!r} has categories that the fit has not seen, {first_few(unknown)}. Until a "
            "fit has, they count as the first. To fit them, declare them all with pd.Categorical, and call fit.",
            DataWarning,
        )
    by_category = np.vstack([np.equal.outer(np.array(own, object), names), np.full(len(names), np.nan)])
    return pd.DataFrame(by_category[codes].astype(float), column.index, names)  # a missing one has the code -1
