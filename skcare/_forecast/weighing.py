"""The posterior of one series' rivals, by the exact likelihood of its changes.

The latest values are cut into stretches as long as a forecast's window, so each rival is judged as it would be used.
Its scale and the slope of each stretch are integrated out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from skcare._base import Array, Points, log_sum
from skcare._forecast.rivals import SLOPE, SLOPES, noises, seasons, semivariances

STRETCH = 128  # values; ten years of months
_MOST_VALUES, _MOST_PATTERNS = 2048, 4  # each pattern of gaps takes factorizations of its own
_SCOUTS = 12  # noises under which the seasons are tried first
_HOPELESS = 5  # in log odds, for a season under those noises
_CONVINCING = 1000  # values. No rival is exactly right, so more do not sharpen the weights.
_NUGGET = 1e-9


class Stretches(NamedTuple):
    """Those that have the same gaps and errors."""

    rows: Array  # by stretch and value
    times: Array
    variances: Array


class Kind(NamedTuple):
    """The posterior mean of the rivals that agree on the unit root and on the slope's size."""

    probability: float
    weights: Array | None  # on the parts; None for the fitted process


def stretches_of(points: Points) -> list[Stretches]:
    """Cut one series with no empty row, from its end. Return the patterns that hold the most."""
    found: dict[bytes, list[Array]] = {}
    taken = 0
    for start, end in zip(points.starts[::-1], points.ends[::-1], strict=True):
        for stop in range(end, start + 1, -STRETCH)[: (_MOST_VALUES - taken) // STRETCH + 1]:
            rows = np.arange(max(stop - STRETCH, start), stop)
            key = np.append(points.times[rows] - points.times[rows[0]], points.variances[rows]).tobytes()
            found.setdefault(key, []).append(rows)
            taken += len(rows)
        if taken >= _MOST_VALUES:
            break
    patterns = sorted(map(np.array, found.values()), key=lambda rows: -rows.size)[:_MOST_PATTERNS]
    return [Stretches(rows, points.times[rows[0]], points.variances[rows[0], 0]) for rows in patterns]


@dataclass(frozen=True)
class Weighing:
    """Arrays run over the rivals, their slopes, and the forms in which the series is tried."""

    weights: Array  # by rival and part
    has_unit_root: Array
    log_prior: Array
    log_likelihood: Array
    scales: Array
    count: int  # of the changes

    @classmethod
    def of(cls, forms: Array, stretches: list[Stretches], period: float, is_white: bool, may_slope: bool) -> "Weighing":
        """`forms` has a column for each form of the series, such as its log."""
        of_noises, has_unit_root, noise_prior = noises(is_white)
        of_seasons, season_prior = seasons(period)
        slope_prior = np.log([*SLOPES.values()]) if may_slope else np.where([*SLOPES], -np.inf, 0)
        likelihood = _likelihood_of(forms, stretches, period)

        def weighed(noise: Array, season: Array) -> "Weighing":
            noise, season = (each.ravel() for each in np.meshgrid(noise, season))
            weights = of_noises[noise] + of_seasons[season]
            log_prior = (noise_prior[noise] + season_prior[season])[:, None, None] + slope_prior[:, None]
            return cls(weights, has_unit_root[noise], log_prior, *likelihood(weights))

        every_noise, wanted = np.arange(len(of_noises)), np.arange(len(of_seasons))
        if period:
            scouted = weighed(every_noise[:: len(every_noise) // _SCOUTS + 1], wanted).log_masses
            by_season = scouted.reshape(len(wanted), -1).max(axis=1)
            wanted = np.argsort(-by_season)[:3]
            wanted = wanted[by_season[wanted] > by_season.max() - _HOPELESS]
        return weighed(every_noise, wanted)

    @property
    def temper(self) -> float:
        return min(_CONVINCING / self.count, 1)

    @property
    def log_masses(self) -> Array:
        return self.log_prior + self.temper * self.log_likelihood

    @property
    def by_form(self) -> Array:
        return log_sum(self.log_masses.reshape(-1, self.log_masses.shape[-1]))

    def kinds(self, form: int, of_fit: float) -> list[Kind]:
        """Return them from the tamest to the wildest, after the fitted process, which has this log mass."""
        log_masses = self.log_masses[..., form]
        total = np.logaddexp(of_fit, log_sum(log_masses.ravel()))
        found = [Kind(float(np.exp(of_fit - total)), None)]
        for k, slope in enumerate(SLOPES):
            for own in (~self.has_unit_root, self.has_unit_root):
                if np.isfinite(log_masses[own, k]).any():
                    # The scale is uncertain, so the errors have the variance of Student's t.
                    shares = special.softmax(log_masses[own, k]) * self.scales[own, k, form]
                    shares *= self.count / max(self.count - 2, 1)
                    weights = shares @ self.weights[own]
                    weights[SLOPE] = slope * shares.sum()
                    found.append(Kind(float(np.exp(log_sum(log_masses[own, k]) - total)), weights))
        return found


def log_density(x: Array, stretches: list[Stretches], autocovariance: Callable[[Array], Array]) -> float:
    """Return that of the same changes, if the series has this autocovariance. It is up to the same constant."""
    total = 0.0
    for rows, times, variances in stretches:
        covariance = _of_changes(autocovariance(np.abs(np.subtract.outer(times, times))) + np.diag(variances))
        log_determinant, whitened = _whitened(covariance, np.diff(x[rows]).T)
        total -= (len(rows) * log_determinant + np.sum(whitened**2 - 1)) / 2
    return total


def _likelihood_of(
    forms: Array, stretches: list[Stretches], period: float
) -> Callable[[Array], tuple[Array, Array, int]]:
    """Return what gives the log-likelihood of rivals, their best scales, and the number of changes."""
    changes = [np.diff(forms[each.rows], axis=1) for each in stretches]  # by stretch, change and form
    count = sum(each[..., 0].size for each in changes)
    usual = sum(np.sum(each[..., 0] ** 2) for each in changes) / count
    parts = []
    for _, times, _ in stretches:
        lags, places = np.unique(np.abs(np.subtract.outer(times, times)), return_inverse=True)
        parts.append(_of_changes(-semivariances(lags, period)[:, places.reshape(len(times), -1)]))
    sizes = np.array([*SLOPES])[:, None]

    def likelihood(weights: Array) -> tuple[Array, Array, int]:
        squares = np.zeros((len(weights), len(sizes), forms.shape[1]))
        log_determinants = np.zeros(squares.shape)
        for (rows, times, variances), own, of_parts in zip(stretches, changes, parts, strict=True):
            # Known errors do not scale with the rest, so they are set against the usual change.
            errors = _of_changes(np.diag(variances)) / max(usual - 2 * variances.mean(), usual / 10)
            columns = np.column_stack([np.diff(times), own.swapaxes(0, 1).reshape(len(times) - 1, -1)])
            found = (_whitened(each + errors, columns) for each in np.tensordot(weights, of_parts, 1))
            log_determinant, whitened = map(np.array, zip(*found, strict=True))
            line, rest = whitened[..., 0], whitened[..., 1:].reshape(len(weights), -1, len(rows), forms.shape[1])

            spread = 1 + sizes * np.sum(line**2, axis=1)[:, None, None]
            along = np.sum(np.einsum("ct,ctsf->csf", line, rest) ** 2, axis=1)[:, None]
            squares += np.sum(rest**2, axis=(1, 2))[:, None] - sizes * along / spread
            log_determinants += len(rows) * (log_determinant[:, None, None] + np.log(spread))
        scales = squares.clip(_NUGGET * usual) / count
        return -(log_determinants + count * np.log(scales)) / 2, scales, count

    return likelihood


def _of_changes(covariance: Array) -> Array:
    return np.diff(np.diff(covariance, axis=-1), axis=-2)


def _whitened(covariance: Array, columns: Array) -> tuple[float, Array]:
    """Return the log determinant too. It is infinite if rounding has left no covariance."""
    root, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return np.inf, columns
    return 2 * float(np.log(root.diagonal()).sum()), lapack.dtrtrs(root, columns, lower=True)[0]
