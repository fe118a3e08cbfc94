"""A model with whatever the parameters leave to the data: the mean's terms, and the drift's structure."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skcare._base import gathering, warn_again
from skcare._data import Settings
from skcare._estimators.pushing import AskedInputs, KnownInputs, fit_with_inputs
from skcare._estimators.search import Found, search
from skcare._estimators.terms import given_terms
from skcare._estimators.trial import Trial
from skcare._fit import Model, estimate_about, estimation_of
from skcare._mean import Terms
from skcare._tables import Table, TrainingState, take_in


class Outcome(NamedTuple):
    training: TrainingState
    model: Model
    inputs: KnownInputs | None = None


@dataclass(frozen=True)
class Fitting:
    params: dict[str, Any]
    table: Table
    labels: list[str]
    lags: int | None
    asked: AskedInputs | None

    def searched(self, training: TrainingState, settings: Settings, kinds: Collection[str]) -> Outcome:
        """Fit with what the rows show of these kinds. Nothing that was not asked for may get the fit refused."""
        if training.rows is None or not kinds:
            return self._structured(training, settings, None)

        rest = training
        if training.outliers:  # a stream judges them anew
            rest = training = replace(training, rows=training.outliers.put_back(training.rows))
        with gathering() as doubts:
            if self.asked:  # a response would pass for any term, so search what it leaves
                plain = self._structured(training, settings, None)
                rest = plain.training
            trial = Trial(rest, settings, self.labels)
            given = given_terms(self.params, trial)
        if not self.asked:
            warn_again(doubts)
        found = search(trial, given, kinds)

        is_changed = found.is_aside.any() or training.outliers or found.group_means != settings.group_means
        if is_changed or found.terms != given:
            with suppress(ValueError):
                return self._as_found(found, training, settings)
        if not self.asked:
            return self._structured(training, settings, given)
        warn_again(doubts)
        return plain

    def _as_found(self, found: Found, training: TrainingState, settings: Settings) -> Outcome:
        settings = replace(settings, group_means=found.group_means)
        training = training.without(found.is_aside, settings)
        fitting = self
        if self.asked:
            fitting = replace(
                self, table=replace(self.table, values=np.where(found.is_aside, np.nan, self.table.values))
            )
        outcome = fitting._structured(training, settings, found.terms)
        return outcome._replace(training=replace(outcome.training, outliers=training.outliers))

    def _structured(self, training: TrainingState, settings: Settings, terms: Terms | None) -> Outcome:
        """The drift is symmetric as far as the data allow. Without `terms`, the mean has those that are named."""
        with gathering() as doubts:
            outcome = self._fitted(training, settings, terms)
        if outcome.model.fit.asymmetric and settings.may_loosen:
            general = replace(settings, structure=settings.structure.loosened(), may_loosen=False)
            with suppress(ValueError), gathering() as doubts_of_general:
                looser = self._fitted(training, general, terms)
                if not looser.model.estimation.has_failed_beside(looser.model.fit, outcome.model.fit):
                    outcome, doubts = looser, doubts_of_general
        warn_again(doubts)
        return outcome

    def _fitted(self, training: TrainingState, settings: Settings, terms: Terms | None) -> Outcome:
        if not self.asked:
            return Outcome(training, self._model(training, settings, terms))
        refit = partial(self._refitted, terms=terms, keeps_rows=training.rows is not None)
        return Outcome(*fit_with_inputs(self.asked, self.table, training, settings, refit))

    def _refitted(
        self, table: Table, settings: Settings, terms: Terms | None, keeps_rows: bool
    ) -> tuple[TrainingState, Model]:
        training = take_in(table, self.lags, None, settings.group_means, False, keeps_rows)
        return training, self._model(training, settings, terms)

    def _model(self, training: TrainingState, settings: Settings, terms: Terms | None) -> Model:
        if terms is None and training.rows is not None:
            terms = given_terms(self.params, Trial(training, settings, self.labels))
        if terms and terms.names:
            return estimate_about(terms, training.design(terms, settings), settings, self.labels)
        return Model.estimate(estimation_of(training.kept, settings, training.starts(settings)), self.labels)
