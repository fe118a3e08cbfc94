"""The values that a fit has set aside."""

from dataclasses import dataclass, replace

import numpy as np

from skcare._base import Array
from skcare._tables.rows import Rows


@dataclass(frozen=True)
class Outliers:
    """Each array has an entry for each value. It is stored field by field."""

    owners: Array  # its recording
    ages: Array  # its row within that
    keys: Array
    columns: Array
    values: Array
    before: Array  # the value in the row before, by which it is known again in a table that has no labels

    @classmethod
    def of(cls, rows: Rows, is_aside: Array) -> "Outliers | None":
        at, columns = np.nonzero(is_aside)
        if not len(at):
            return None
        before = _before(rows.values, at, columns)
        return cls(rows.owners[at], rows.ages[at], rows.keys[at], columns, rows.values[at, columns], before)

    def put_back(self, rows: Rows) -> Rows:
        values = rows.values.copy()
        values[rows.starts[self.owners] + self.ages, self.columns] = self.values
        return replace(rows, values=values)

    def taken_from(self, values: Array) -> Array:
        """Return a table's values with NaN wherever it holds one of these."""
        at, columns = np.nonzero(np.isin(values, self.values))
        known = set(zip(self.columns, self.values, self.before, strict=True))
        found = zip(columns, values[at, columns].tolist(), _before(values, at, columns).tolist(), strict=True)
        is_aside = np.array([each in known for each in found], bool)
        values = values.copy()
        values[at[is_aside], columns[is_aside]] = np.nan
        return values


def _before(values: Array, rows: Array, columns: Array) -> Array:
    return np.nan_to_num(values[(rows - 1).clip(0), columns])
