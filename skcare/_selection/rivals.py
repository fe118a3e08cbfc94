"""Every explanation that the settings allow, each at its best, and how far the data can tell them apart."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcare._base import Array, block_toeplitz, unit_scale
from skcare._estimation import Settings, fit_with, likelihood_of
from skcare._likelihood import Explanation, Likelihood, Whittle, distinct, maximize
from skcare._moments import Sample
from skcare._noise import NoiseModel
from skcare._process import sampling_bias

# A lead of 6 in BIC counts as strong evidence. Leaving white noise wrongly costs several times its error.
_STRONG_EVIDENCE = 6
_PLAUSIBLE = 3.84  # the 95% point of a chi-squared with one degree of freedom
WIDEST_LEVEL = 11  # its 99.9% point: explanations further behind are not followed up
_CHANCE_MISFIT = 3  # standard deviations of the misfit that a right model is allowed
FEWEST_LAGS_WEIGHED = 3  # with two, every family fits exactly
ROWS_PER_SERIES, _ROWS_PER_SERIES_MA, _WIDEST_MA = 10, 60, 58
_CLEARLY_ALTERNATING = 0.3  # red noise cannot alternate, so it cannot stand in for such a drift
_NEARLY_WHITE, _LOCAL_MARGIN = 0.05, 1.3  # a gain per row; within it the two gains differ by far less than the margin
_FEW_SERIES, _FAR_BEHIND = 3, 1000  # in cost; with few series even a hopeless climb is cheap
_COARSE_RATE = 0.15  # per row; above it a Langevin process differs measurably from its recursion


@dataclass(frozen=True)
class Rivals:
    likelihood: Likelihood
    explanations: list[Explanation]  # the choice of BIC first
    slack: float  # the best one's lack of fit beyond chance: differences in cost up to this size prove nothing

    @classmethod
    def of(cls, likelihood: Likelihood, settings: Settings) -> "Rivals":
        sample = likelihood.sample
        caution = _repetition(sample) if likelihood.size < settings.structure.width else 1
        settings = replace(settings, shrinkage=None, structure=likelihood.structure)
        rivals = cls._judged(likelihood, settings, caution)
        if settings.continuous == likelihood.continuous or (bias := rivals._aliasing(settings)) is None:
            return rivals
        again = cls._judged(likelihood_of(sample.with_gamma(sample.gamma - bias), settings), settings, caution)
        return again if again._fits_better_than(rivals) else rivals

    @classmethod
    def _judged(cls, likelihood: Likelihood, settings: Settings, caution: float) -> "Rivals":
        found = _search(likelihood, _families(likelihood, settings), settings)
        slack = _excess_misfit(likelihood, min(found, key=lambda each: _charged(each, likelihood)))
        if settings.continuous:
            found = [_as_langevin(each, likelihood) for each in found]
        return cls(likelihood, sorted(found, key=lambda each: each.cost + caution * _penalty(each, likelihood)), slack)

    def _aliasing(self, settings: Settings) -> Array | None:
        """Return how coarse sampling bends γ under coloured noise, if something else may have been called in for it."""
        best = next(filter(_is_plain, self.explanations), None)
        if best is None or best.noise.memory is not None or best.noise.is_verbatim:
            return None
        if np.abs(best.poles).min() > np.exp(-_COARSE_RATE) or (best is self.explanations[0] and not self.slack):
            return None
        free = replace(settings, t=None, delta=1, structure=settings.structure.loosened())
        sample = self.likelihood.sample
        return sampling_bias(fit_with(best.noise, sample, free).process, sample.lags)

    def _fits_better_than(self, other: "Rivals") -> bool:
        mine, theirs = (_distance(each.explanations[0], each.likelihood) for each in (self, other))
        return _is_plain(self.explanations[0]) and mine < theirs

    def deficit(self, explanation: Explanation) -> float:
        """Return how far it lies behind the best, after a charge that is lighter than BIC's so as to rule out less."""
        return _charged(explanation, self.likelihood) - self._least

    def is_plausible(self, explanation: Explanation) -> bool:
        return explanation is self.explanations[0] or self.deficit(explanation) <= _PLAUSIBLE + self.slack

    def half_life(self, explanation: Explanation) -> float:
        """Return the longest, in rows. As in a fit, no mode may outlast the sample."""
        return float(np.log(2) / max(explanation.slowest_rate, 1 / self.likelihood.sample.n_rows))

    @property
    def are_all_white(self) -> bool:
        return all(each.noise.memory == 0 for each in self.explanations)

    @property
    def distinct(self) -> list[Explanation]:
        """The explanations, less those whose error came out as nothing, if they only repeat one without."""
        if all(each.noise.estimates_error for each in self.explanations):
            return self.explanations
        return [each for each in self.explanations if each.noise.error.any() or not each.noise.estimates_error]

    @cached_property
    def _least(self) -> float:
        return min(_charged(each, self.likelihood) for each in self.explanations)


def _distance(explanation: Explanation, likelihood: Likelihood) -> float:
    """Return BIC with the misfit in place of the cost, since only that compares across two versions of γ."""
    if not np.isfinite(explanation.cost):
        return np.inf
    return likelihood.misfit(explanation)[0] + _penalty(explanation, likelihood)


def _repetition(sample: Sample) -> float:
    """Return how many times over correlated columns count the same evidence, if they are judged one by one."""
    scale = unit_scale(sample.gamma[0])
    return float(np.sum((sample.gamma[0] / np.outer(scale, scale)) ** 2) / sample.n)


def _families(likelihood: Likelihood, settings: Settings) -> list[NoiseModel]:
    """Return the noises that the sample has the rows and lags for."""
    if settings.noise is not None:
        return [settings.noise]
    sample = likelihood.sample
    white, *coloured = NoiseModel.built_in(sample.n, settings.dt, settings.continuous)
    if sample.evidence < ROWS_PER_SERIES * (settings.structure.width + 1) or sample.lags < FEWEST_LAGS_WEIGHED:
        return [white]
    has_room = likelihood.counts_rows and sample.evidence >= _ROWS_PER_SERIES_MA * sample.n and sample.n <= _WIDEST_MA
    # A moving average already covers measurement error, so it cannot be asked to tell one apart.
    spare = 2 if sample.mean.count == 1 else sample.mean.is_own  # lags that the likelihood cannot use
    reach = min(settings.t or sample.lags, sample.lags - spare) * (has_room and settings.measurement_error is not True)
    return [
        white,
        *(each for each in coloured if not each.matrix_lags or each.shortest_horizon(settings.delta) <= reach),
    ]


def _search(likelihood: Likelihood, families: list[NoiseModel], settings: Settings) -> list[Explanation]:
    """Start from the optima with no error to estimate, and then let the error grow."""
    sample = likelihood.sample
    starts = [each for noise in families for each in likelihood.starts(noise.with_error(settings.known_error))]
    plain = _conventional(starts, likelihood)
    found = [] if settings.measurement_error is True else plain
    if settings.measurement_error is True or (isinstance(settings.measurement_error, str) and len(families) > 1):
        scalar = [each for each in plain if not each.noise.matrix_lags]
        best = min(plain, key=lambda each: each.cost)
        if likelihood.size > _FEW_SERIES and not _excess_misfit(
            likelihood, best
        ):  # nothing is left for an error to mend
            scalar = [each for each in scalar if each.cost - best.cost < _FAR_BEHIND] or scalar
        found = found + [likelihood.with_free_error(each) for each in scalar]
    found = _climbed(found, found, likelihood)
    # Error can hide a smooth noise, whose optimum then lies far from any that ignores the error.
    first = next((each for each in found if each.noise.estimates_error), None)
    if first and len(families) > 1 and first.cost < plain[0].cost - 2 * sample.n:
        smooth = [noise.near_white().with_error(first.noise.error, estimated=True) for noise in families if noise.axes]
        pairs = ((likelihood.rescaled(first, noise), likelihood.first_guess(noise)) for noise in smooth)
        found += _climbed([min(pair, key=lambda each: each.cost) for pair in pairs], found, likelihood)
    return distinct(_conventional(found, likelihood))


def _climbed(starts: list[Explanation], others: list[Explanation], likelihood: Likelihood) -> list[Explanation]:
    best = min(others, key=lambda each: _charged(each, likelihood))
    bar = _charged(best, likelihood) + WIDEST_LEVEL + _excess_misfit(likelihood, best)
    found = []
    for q in sorted({each.noise.matrix_lags for each in starts}):
        alike = [each for each in starts if each.noise.matrix_lags == q]
        # A large error lies so far from a start at zero that the first steps promise little of the gain.
        bars = [np.inf if each.noise.memory == 0 else bar - _charge(each, likelihood) for each in alike]
        is_hopeless = q and _least_cost_of_moving_average(others, likelihood, q) > max(bars)
        found += alike if is_hopeless else maximize(likelihood, alike, hopeless=bars)
    return found


def _least_cost_of_moving_average(others: list[Explanation], likelihood: Likelihood, q: int) -> float:
    """Close to white noise an MA(q) gains what q more lags of an autoregression do, which takes no search."""
    sample, white = likelihood.sample, next((each for each in others if each.noise.memory == 0), None)
    if white is None or white.noise.error.any() or likelihood.size < sample.n or not isinstance(likelihood, Whittle):
        return -np.inf
    with suppress(np.linalg.LinAlgError):
        pivots = 2 * np.log(np.linalg.cholesky(block_toeplitz(sample.gamma[: q + 2])).diagonal()).reshape(q + 2, -1)
        if (gain := pivots[1].sum() - pivots[-1].sum()) < _NEARLY_WHITE:
            return white.cost - _LOCAL_MARGIN * likelihood.n_rows * gain
    return -np.inf


def _conventional(found: list[Explanation], likelihood: Likelihood) -> list[Explanation]:
    """Drop a noise that is slower than the drift if swapping their roles fits about as well, as for one series."""
    n = likelihood.sample.n
    margin = np.inf if n == 1 else n * n * np.log(likelihood.n_rows)
    return [
        each
        for each in found
        if not is_swapped(each)
        or not any(each.is_like(other) and not is_swapped(other) and other.cost < each.cost + margin for other in found)
    ]


def is_swapped(explanation: Explanation) -> bool:
    if not explanation.noise.relaxation:
        return False
    can_swap = explanation.poles[np.abs(explanation.poles).argmax()].real > -_CLEARLY_ALTERNATING
    return can_swap and explanation.noise.relaxation * explanation.slowest_rate > 1.1  # 1.1 spares a double root


def _is_plain(explanation: Explanation) -> bool:
    return not (explanation.noise.estimates_error or explanation.noise.matrix_lags)


def _as_langevin(explanation: Explanation, likelihood: Likelihood) -> Explanation:
    """Charge for alternating, which a Langevin process cannot do. A pole's variance is about 1 / T."""
    poles = explanation.poles.real[(explanation.poles.imag == 0) & (explanation.poles.real < 0)]
    return replace(explanation, cost=explanation.cost + likelihood.n_rows * poles @ poles)


def _excess_misfit(likelihood: Likelihood, explanation: Explanation) -> float:
    if not np.isfinite(explanation.cost):
        return 0.0
    statistic, terms = likelihood.misfit(explanation)
    scales = likelihood.sample.n * (likelihood.size + 1) / 2
    df = max(terms - explanation.phi.size - scales - _count(explanation, likelihood), 1)
    return max(statistic - df - _CHANCE_MISFIT * float(np.sqrt(2 * df)), 0)


def _count(explanation: Explanation, likelihood: Likelihood) -> int:
    return explanation.noise.n_parameters(likelihood.size)


def _charge(explanation: Explanation, likelihood: Likelihood) -> int:
    """Return AIC's charge, with a common shape free: white noise is just one more shape, and deserves no head start."""
    return 2 * (_count(explanation, likelihood) - len(explanation.noise.axes))


def _charged(explanation: Explanation, likelihood: Likelihood) -> float:
    return explanation.cost + _charge(explanation, likelihood)


def _penalty(explanation: Explanation, likelihood: Likelihood) -> float:
    """Return what BIC adds to the cost."""
    noise, count = explanation.noise, _count(explanation, likelihood)
    # For one series an MA(1) can be just white noise with error, and the plainer story should win a near tie.
    surcharge = _STRONG_EVIDENCE * (count > 0) + _PLAUSIBLE * bool(noise.matrix_lags)
    # That all series have an error is one hypothesis. Past the second, each need only beat chance.
    alike = max(noise.n - 2, 0) * noise.estimates_error
    return (count - alike) * float(np.log(likelihood.n_rows)) + 2 * alike + surcharge
