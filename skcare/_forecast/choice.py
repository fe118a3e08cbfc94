"""From the fitted process and its rivals to the mixture that forecasts.

Several series are first turned into combinations that are uncorrelated in both their levels and their changes, as in
slow feature analysis. Each is weighed as a series of its own, so a spread stays a spread.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from skcare._base import Array, Points, lift_eigenvalues, relative_eigen, symmetric_part
from skcare._forecast.mixture import Mixture
from skcare._forecast.predictor import Predictor, window_length
from skcare._forecast.rivals import SLOPE, Rival, autocovariances
from skcare._forecast.weighing import STRETCH, Kind, Stretches, Weighing, log_density, stretches_of
from skcare._process import LagTable, Process, from_window

_MOST_COMBINATIONS = 6  # the slowest; the others follow the fitted process
_FEWEST_CHANGES = 3
_EVEN_ODDS = 1000  # rows, at which the fitted process has even odds with its rivals. It gains with every row.
_SEASON_TURNS = 0.01 + 1j * np.pi  # so that a table of lags between the rows follows its fastest harmonic
_BY_CHANCE = 1.5  # times its expectation, which the spread of a dozen means often reaches
_SHARES = 10  # the mixture is rounded to so many equal shares, or a faint rival would cost as much as a likely one


class Options(NamedTuple):
    period: float  # of a season that may evolve, or 0
    is_white: bool  # whether the rivals' noise must be white
    may_slope: bool


@dataclass(frozen=True)
class Choice:
    process: Process
    rows: Points  # centred
    n_rows: float
    options: Options

    @cached_property
    def complete(self) -> Array:
        return np.asarray(~np.isnan(self.rows.values).any(axis=1))

    def stretches(self, weights: Array) -> list[Stretches]:
        """Return those of the complete rows, with the errors of this combination."""
        rows = self.rows.where(self.complete)
        return stretches_of(replace(rows, variances=rows.variances @ weights[:, None] ** 2))

    def weighed(self, forms: Array, stretches: list[Stretches]) -> Weighing | None:
        """Return None if the series hardly changes."""
        changes = np.concatenate([np.zeros(0), *(np.diff(forms[each.rows, 0]).ravel() for each in stretches)])
        if len(changes) < _FEWEST_CHANGES or not np.abs(changes).max() > 1e-9 * np.sqrt(self._variance.min()):
            return None
        return Weighing.of(forms, stretches, *self.options)

    def mass_of_fit(self, weights: Array, stretches: list[Stretches], weighing: Weighing) -> float:
        """Return the fitted process's log prior times likelihood, for one combination."""
        x = self.rows.values[self.complete] @ weights
        log_likelihood = log_density(x, stretches, partial(self._autocovariance, weights))
        if len(weights) > 1:  # it also knows how the other series lead this one
            length = window_length(len(weights))
            lags = np.abs(np.subtract.outer(*2 * [np.arange(length + 1.0)]))
            precision_alone = np.linalg.pinv(self._autocovariance(weights, lags), hermitian=True)[0, 0]
            share_left = precision_alone * (weights @ self._surprises @ weights)
            log_likelihood -= weighing.count / 2 * np.log(share_left if 0 < share_left < 1 else 1)
        optimism = len(weights) * weighing.count / self.n_rows  # it was fitted to these values
        return float(weighing.temper * (log_likelihood - optimism) + np.log(self.n_rows / _EVEN_ODDS))

    def kinds(self) -> list[list[Kind]]:
        """Return those of each slow combination."""
        found = []
        for weights in self._combinations[:_MOST_COMBINATIONS]:
            stretches = self.stretches(weights)
            weighing = self.weighed(self.rows.values[self.complete] @ weights[:, None], stretches)
            of_fit = weighing and self.mass_of_fit(weights, stretches, weighing)
            found.append(weighing.kinds(0, of_fit or 0.0) if weighing else [Kind(1.0, None)])
        return found

    def mixture(self, kinds: list[list[Kind]], variance: Array) -> Mixture:
        """Each share takes the same quantile of every combination's kinds. `variance` is that of the rows."""
        levels = (np.arange(_SHARES) + 0.5) / _SHARES
        drawn = [np.cumsum([each.probability for each in own]).searchsorted(levels) for own in kinds]
        choices, counts = np.unique(np.transpose(drawn), axis=0, return_counts=True)
        order = np.argsort(-counts, kind="stable")
        predictors = [self._predictor([own[k].weights for own, k in zip(kinds, each, strict=True)]) for each in choices]
        return Mixture([predictors[k] for k in order], counts[order] / _SHARES, variance if choices.any() else None)

    def _predictor(self, parts: list[Array | None]) -> Predictor:
        n = len(self._combinations)
        # Estimated coefficients add about their number over the rows to a forecast's variance.
        inflation = 1 + (1 + np.count_nonzero(self.process.drift) / n) / self.n_rows
        process = self.process.under(self.process.noise.mixed(np.sqrt(inflation) * np.eye(n)))
        process = replace(process, error=process.error * inflation) if np.any(process.error) else process
        replaced = [k for k, each in enumerate(parts) if each is not None]
        if not replaced:
            return Predictor(process, window_length(n))

        weights = np.array([each for each in parts if each is not None])
        loadings = np.linalg.inv(self._combinations)
        others = np.delete(np.arange(n), replaced)
        rival = Rival(
            process.drift,
            process.continuous,
            replace(process.noise, turning=_SEASON_TURNS) if weights[:, SLOPE + 1 :].any() else process.noise,
            process.error,
            kept=loadings[:, others] @ self._combinations[others],
            loadings=loadings[:, replaced],
            weights=weights,
            levels=self._variances_of_level(weights, self._combinations[replaced]),
            period=self.options.period,
        )
        looks_far = weights[:, SLOPE:].any()
        return Predictor(rival, window_length(n, STRETCH) if looks_far else window_length(n))

    def _variances_of_level(self, weights: Array, combinations: Array) -> Array:
        """Return how far each one's present level may lie from the sample's mean.

        That mean errs. And the rivals were judged on changes alone, so stretches may lie further apart than they say.
        """

        def of_mean(rows: float) -> Array:
            lags = np.linspace(0, rows, 200)
            return weights[:, :SLOPE] @ np.average(autocovariances(lags, 0)[:SLOPE], axis=1, weights=rows - lags)

        values = self.rows.values[self.complete] @ combinations.T
        means = values[len(values) % STRETCH :].reshape(-1, STRETCH, len(combinations)).mean(axis=1)
        excess = np.mean(means**2, axis=0) - _BY_CHANCE * of_mean(STRETCH) if len(means) > 1 else 0
        return of_mean(self.n_rows) + np.maximum(excess, 0)

    def _autocovariance(self, weights: Array, lags: Array) -> Array:
        """Return that of one combination, under the fitted process."""
        grid = LagTable.spanning(lags[0]).resolving(self.process)
        table = grid.of(self.process).reshape(-1, len(weights), len(weights)) @ weights @ weights
        first = np.zeros(lags.shape, int)
        return (grid.operator(lags, first, first, 1) @ table).reshape(lags.shape)

    @cached_property
    def _variance(self) -> Array:
        return self.process.autocovariance(0)[0].diagonal()

    @cached_property
    def _surprises(self) -> Array:
        return from_window(self.process, window_length(len(self._variance)), [1]).covariances()[0]

    @cached_property
    def _combinations(self) -> Array:
        """A row of weights for each, the slowest first."""
        if len(self._variance) == 1:
            return np.ones((1, 1))
        variance, lagged = self.process.autocovariance(1)
        return relative_eigen(variance - symmetric_part(lagged), lift_eigenvalues(variance, 1e-12))[1].T
