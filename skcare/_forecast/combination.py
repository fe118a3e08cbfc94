"""Forecast combination (Bates and Granger, 1969), with shares by stacking (Breiman, 1996).

Real series have cycles, trends and shifting levels that the model lacks. So a column's forecast is mixed with those of
its own autoregressions, on levels and on differences. All are linear in the window, and fold into one set of weights.
The constants were chosen on real data sets, none of which is among the benchmark's unseen ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from skcare._base import Array, diagonals, lift_eigenvalues
from skcare._forecast.autoregression import PENALTY_PER_LAG, Autoregression, autoregressions
from skcare._forecast.origins import ForecastOrigins
from skcare._forecast.ties import Ties
from skcare._process import Process, from_window

# The shares start from a half for the model, or less as it is bettered. The rest goes by this Dickey-Fuller statistic.
_EVEN_ODDS, _SOFTNESS, _CLEARLY_STATIONARY = -3.5, 0.7, -5.0
# They stay there unless the forecasts differ by over this share of their error, or by this much per independent origin.
_NEGLIGIBLE, _CHANCE = 0.05, 30
_NO_UNIT_ROOT, FADING = -2.86, 150  # below this 5% point, the differences give way over so many further steps
_CONVINCING = 10  # rows × gain, beyond what the lags were bound to gain


@dataclass(frozen=True)
class ForecastCombination:
    """Arrays run over (column, forecaster), where the forecasters are on levels and on differences."""

    coefs: Array
    intercepts: Array
    variances: Array
    steps: Array
    shares: Array  # by step first. The model has the rest.
    reverts: Array  # by column
    widening: Array  # by step and column: the log of how much larger the errors were in sample than is claimed
    windows: Array  # by column, the second moments of its window in the sample
    errors: Array | None = None  # the covariance of the model's one-step errors in the sample; stored from format 9

    def applied(self, steps: Array, weights: Array, covs: Array) -> tuple[Array, Array, Array]:
        """Return the combined weights, constants and covariances, from the model's own. Its correlations are kept."""
        n = len(self.coefs)
        constants = np.zeros(weights.shape[:2])
        logs = np.zeros(weights.shape[:2])
        pooled = weights.reshape(len(steps), n, -1, n).copy()
        own = diagonals(covs)
        for i in np.flatnonzero(self.shares.any(axis=(0, 2))):
            shares = np.array([np.interp(np.log(steps), np.log(self.steps), each) for each in self.shares[:, i].T])
            fading = np.exp(-(steps - self.steps[-1]).clip(0) / FADING) if self.reverts[i] else 1
            shares += np.outer([1, -1], shares[1] * (1 - fading))
            pooled[:, i] *= 1 - shares.sum(axis=0)[:, None, None]
            for share, coefs, *rest in zip(shares, self.coefs[i], self.intercepts[i], self.variances[i], strict=True):
                taps, constant, variance = Autoregression(np.trim_zeros(coefs, "b"), *rest).forecast(
                    steps, pooled.shape[2]
                )
                pooled[:, i, :, i] += share[:, None] * taps
                constants[:, i] += fading * share * constant
                logs[:, i] += share * np.log(variance / own[:, i])
            logs[:, i] += fading * np.interp(np.log(steps), np.log(self.steps), self.widening[:, i])
        ties = Ties(covs, self.errors, logs)
        spared = ties.sparing()
        weights = weights + spared @ (pooled.reshape(weights.shape) - weights)
        constants = np.einsum("sij,sj->si", spared, constants)
        logs = ties.evened(logs)
        return weights, constants, covs * np.exp((logs[:, :, None] + logs[:, None]) / 2)

    def window_covariance(self, of_model: Array, of_errors: Array) -> Array:
        """Return the covariance by which gaps in a window are filled. A model that forecasts badly fills badly too.

        `of_errors` is the covariance of the model's one-step errors.
        """
        n = len(self.coefs)
        shares = self.shares[0].sum(axis=1).clip(max=1)
        of_own = np.zeros(of_model.shape)
        for i in np.flatnonzero(shares):
            of_own[i::n, i::n] = shares[i] * self.windows[i]
        logs = np.sum(self.shares[0] * np.log(self.variances / of_errors.diagonal()[:, None]), axis=1)
        spared = Ties(of_errors, self.errors, logs).sparing()
        each_row = np.eye(len(of_model) // n)
        kept = np.kron(each_row, np.eye(n) - spared * (1 - np.sqrt(1 - shares)))
        added = np.kron(each_row, spared)
        return kept @ of_model @ kept.T + added @ of_own @ added.T


def choose_combination(process: Process, origins: ForecastOrigins) -> ForecastCombination | None:
    """Return None if the model's forecasts need no help."""
    n = len(origins.counts)
    window = origins.window
    steps = origins.steps
    law = from_window(process, window, steps)
    size = (window + len(steps)) * n + 1
    model = law.weights.reshape(len(steps), n, -1)
    claimed = diagonals(law.covariances())
    found = ForecastCombination(
        np.zeros((n, 2, window)), np.zeros((n, 2)), np.ones((n, 2)), steps, np.zeros((len(steps), n, 2)),
        np.zeros(n, bool), np.zeros((len(steps), n)), np.zeros((n, window, window)),
        _covariance_of_errors(model[0], origins),
    )  # fmt: skip
    for i in np.flatnonzero(origins.counts).tolist():
        count = origins.counts[i]
        # Pick this column's next value and its window, newest first, and then the constant.
        own = np.zeros((window + 2, size))
        own[np.arange(window + 2), np.append(np.arange(window + 1)[::-1] * n + i, -1)] = 1
        moments = origins.moments([i], own)
        if moments[0, 0] <= moments[0, -1] ** 2:
            continue
        *others, statistic = autoregressions(moments[:-1, -1], moments[:-1, :-1], count)
        # The errors of the model and of the two others, at each step, as weights on an origin's entries.
        errors = np.zeros((3, len(steps), size))
        variances = np.tile(claimed[:, i], (3, 1))
        errors[0, :, : window * n] = model[:, i]
        for k, each in enumerate(others):
            errors[k + 1, :, i : window * n : n], errors[k + 1, :, -1], variances[k + 1] = each.forecast(steps, window)
            found.coefs[i, k, : len(each.coefs)], found.intercepts[i, k], found.variances[i, k] = each
        errors[:, np.arange(len(steps)), (window + np.arange(len(steps))) * n + i] = -1
        between_all = origins.moments([i], errors.reshape(-1, size))
        products = np.einsum("asbs->sab", between_all.reshape(2 * errors.shape[:2]))
        is_bettered = _gain(products[0]) * count > PENALTY_PER_LAG * len(others[0].coefs) + _CONVINCING
        if diagonals(products).min() <= 0 or not (is_bettered or statistic > _CLEARLY_STATIONARY):
            continue
        unit_root = special.expit((statistic - _EVEN_ODDS) / _SOFTNESS)
        kept = (1 - min(_gain(products[0]), 1) * is_bettered) ** 2
        prior = np.array([kept, (2 - kept) * (1 - unit_root), (2 - kept) * unit_root]).clip(1e-6) / 2
        for k, step in enumerate(steps):
            shares = _stacked(products[k], prior, _NEGLIGIBLE + _CHANCE * step / count)
            excess = np.log(max(shares @ products[k] @ shares, 1e-300)) - shares @ np.log(variances[:, k])
            found.shares[k, i] = shares[1:]
            found.widening[k, i] = max(excess, 0)
        found.reverts[i] = statistic < _NO_UNIT_ROOT
        found.windows[i] = moments[-2:0:-1, -2:0:-1]
    return found if found.shares.any() else None


def _covariance_of_errors(weights: Array, origins: ForecastOrigins) -> Array:
    """Return that of the one-step forecasts with these `weights` on the window, where every column is observed."""
    n, width = weights.shape
    combinations = np.zeros((n + 1, width + len(origins.steps) * n + 1))
    combinations[:n, : width + n] = np.hstack([weights, -np.eye(n)])
    combinations[n, -1] = 1  # the constant, for the errors' mean
    moments = origins.moments(list(range(n)), combinations)
    means = moments[:n, n]
    return moments[:n, :n] - np.outer(means, means)


def _gain(products: Array) -> float:
    """Return the share of the model's squared error that the best mix with the autoregression on levels removes."""
    own, both = products[0, :2]
    other = products[1, 1]
    return float(max(own - both, 0) ** 2 / max(own - 2 * both + other, 1e-12 * own) / own)


def _stacked(products: Array, prior: Array, stiffness: float) -> Array:
    """Return the shares w ≥ 0, with Σ w = 1, that minimize wᵀ products w + stiffness Σ (w − prior)² / (4 prior)."""
    errors = np.linalg.cholesky(lift_eigenvalues(products / products.diagonal().min(), 1e-12)).T
    pull = np.sqrt(stiffness / 4 / prior)
    # As Σ w = 1, the objective is ‖M w‖², which is homogeneous. So any weight on the constraint gives w's direction.
    M = np.vstack([errors, np.diag(pull) - (pull * prior)[:, None]])
    shares, _ = optimize.nnls(np.vstack([M, np.ones(len(prior))]), np.append(np.zeros(len(M)), 1))
    return shares / shares.sum()
