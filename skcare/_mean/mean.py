"""The fitted mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skcare._base import Array, Points, first_few, name_columns
from skcare._data import SampleMean, TooFewRowsError, weights_of
from skcare._mean.design import Coefficients, Design
from skcare._mean.terms import Terms

_NO_TERMS = Terms()
_RECENT = 500  # rows; no forecast looks further back


@dataclass(frozen=True)
class Mean:
    """μ(t) = level + (f(t) − f̄) β, for terms f with the average f̄. A constant mean has no terms."""

    levels: SampleMean  # one for all the recordings, or one for each
    coefs: Coefficients
    terms: Terms = _NO_TERMS
    design: Design | None = None  # the terms at the fitted rows, which are kept only if there are any

    @classmethod
    def constant(cls, levels: SampleMean) -> "Mean":
        return cls(levels, Coefficients(levels.overall[None], np.zeros((0, 1, len(levels.overall)))))

    @classmethod
    def moving(cls, terms: Terms, design: Design, coefs: Coefficients, of_residuals: SampleMean) -> "Mean":
        if not of_residuals.is_own:
            return cls(of_residuals.moved_to(coefs.values[0]), coefs, terms, design)
        rest = design.residuals(coefs).filled
        return cls(SampleMean.of(rest, design.sharing, of_residuals.spans, weights_of(rest)), coefs, terms, design)

    @property
    def moves(self) -> bool:
        return self.design is not None

    @property
    def fitted_terms(self) -> Array | None:
        """The terms at the fitted rows."""
        return None if self.design is None else self.design.terms

    @property
    def overall(self) -> Array:
        """The average over the fitted rows."""
        return self.levels.overall

    def at(self, terms: Array | None) -> Array:
        """Return the mean less its level, at rows that have these terms."""
        if self.design is None or terms is None:
            return np.zeros(len(self.overall))
        return self.design.moving(terms, self.coefs)

    def added_variance(
        self, forecast: Callable[[Points], Array], X: Points, terms: Array | None, wanted: Array | None
    ) -> Array | float:
        """Return what the errors of β add to a linear forecast's variance, as in universal kriging.

        An error moves the mean at the `wanted` terms, but also X at its own `terms`, which makes up for part of it.
        """
        if self.design is None or terms is None or wanted is None:
            return 0.0
        known = self.design.with_level(terms)
        wanted = self.design.with_level(wanted)
        if wanted.ndim > 2:  # the forecasts start from the recordings' ends
            is_recent = X.by_row(X.ends) - np.arange(len(known)) <= _RECENT
            X = X.where(is_recent)
            known = known[is_recent]
        zeros = replace(X, values=0 * X.values)  # with the same gaps
        constant = forecast(zeros)
        variance = 0 * constant
        for error in self.coefs.errors:
            made_up = forecast(replace(zeros, values=zeros.values + known @ error)) - constant
            variance += (wanted @ error - made_up) ** 2
        return variance


def require_distinct(terms: Terms, design: Design, labels: list[str]) -> None:
    """Raise unless each term adds something to those before it."""
    counts = design.points.counts_and_sums()[0].sum(axis=0)
    names = terms.names
    few = counts < len(names) + 4
    if few.any():
        raise TooFewRowsError(
            f"{name_columns(labels, few)}: only {counts.min():.0f} values for a mean of {len(names) + 1} terms. Add "
            "rows, or use fewer terms. A row counts as missing if one of its regressors is."
        )
    found = design.collinear()
    if found is None:
        return
    term, others, columns = found
    own = " within each recording" if design.sharing is not False else ""
    cause = f"is collinear with {first_few([repr(names[k]) for k in others])}" if len(others) else f"is constant{own}"
    where = f", in the rows where {labels[columns[0]]!r} has values" if len(columns) < len(labels) else ""
    raise TooFewRowsError(
        f"The term {names[term]!r} {cause}{where}, so its effect cannot be told apart. Drop it from trend, seasons, "
        "breaks or exog, or add rows in which it differs. The mean has a constant already."
    )
