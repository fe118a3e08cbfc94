"""The part of a fitted mean that moves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skcare._base import Array, Points, first_few, name_columns
from skcare._estimation import TooFewRowsError
from skcare._likelihood import Coefficients, Design
from skcare._moments import Mean, weights_of
from skcare._terms import Terms

_RECENT = 500  # rows; no forecast looks further back


@dataclass(frozen=True)
class Moving:
    terms: Terms
    design: Design
    coefs: Coefficients

    def at(self, terms: Array) -> Array:
        """Return it at rows that have these terms."""
        return self.design.moving(terms, self.coefs)

    def mean(self, of_data: Mean) -> Mean:
        """Return the levels that go with it."""
        if not of_data.is_own:
            return of_data.moved_to(self.coefs.values[0])
        rest = self.design.residuals(self.coefs).filled
        return Mean.of(rest, True, of_data.spans, weights_of(rest))

    def added_variance(self, forecast: Callable[[Points], Array], X: Points, terms: Array, wanted: Array) -> Array:
        """Return what the coefficients' errors add to a linear forecast's. It makes up for those that X has shown."""
        known, wanted = self.design.with_level(terms), self.design.with_level(wanted)
        if wanted.ndim > 2:
            recent = X.by_row(X.ends) - np.arange(len(known)) <= _RECENT
            X, known = X.where(recent), known[recent]
        base = forecast(X := replace(X, values=0 * X.values))
        misses = (
            wanted @ each - forecast(replace(X, values=X.values + known @ each)) + base for each in self.coefs.errors
        )
        return sum((each**2 for each in misses), 0 * base)


def require_distinct(terms: Terms, design: Design, labels: list[str]) -> None:
    """Raise unless each term adds something to those before it."""
    counts, names = design.points.counts_and_sums()[0].sum(axis=0), terms.names
    if (few := counts < len(names) + 4).any():
        raise TooFewRowsError(
            f"{name_columns(labels, few)}: only {counts.min():.0f} values for a mean of {len(names) + 1} terms. Add "
            "rows, or use fewer terms. A row counts as missing if one of its regressors is."
        )
    if (found := design.collinear()) is None:
        return
    term, others, columns = found
    own = " within each recording" * design.by_recording
    cause = f"is collinear with {first_few([repr(names[k]) for k in others])}" if len(others) else f"is constant{own}"
    where = f", in the rows where {labels[columns[0]]!r} has values" * (len(columns) < len(labels))
    raise TooFewRowsError(
        f"The term {names[term]!r} {cause}{where}, so its effect cannot be told apart. Drop it from trend, seasons, "
        "breaks or exog, or add rows in which it differs. The mean has a constant already."
    )
