"""The search for each family's peaks of the likelihood, with and without a measurement error."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from skcare._base import Array, block_toeplitz, diagonals
from skcare._data import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, Settings, halving_times
from skcare._fit.criteria import dispersion_of, fits, penalty
from skcare._likelihood import WIDEST_JOINT, Candidate, Likelihood, WhittleLikelihood, distinct, maximize
from skcare._noise import NoiseModel

_ROWS_PER_SERIES_MA, _WIDEST_MA = 60, 58  # what a moving average needs, and the most series that it takes
CLEARLY_ALTERNATING = 0.3  # red noise cannot alternate, so it cannot stand in for such a drift
_NO_MEMORY = 0.2  # a pole; beside red noise one of zero is often estimated as 0.1
_NEARLY_WHITE, _LOCAL_MARGIN = 0.05, 1.3  # a gain per row; within it the two gains differ by far less than the margin
_NEARLY_RED = -0.9  # a weight below it only trims red noise at the fastest changes, which hides a misfit
_MANY_RELAXATIONS = 500  # a rate is then known to 6%
_HOPELESS = 14  # in −2 log of a weight: a thousandth of the best one's
_FEW_SERIES, _FAR_BEHIND = 3, 1000  # in deviance; with few series even a hopeless climb is cheap


def search(likelihood: Likelihood, settings: Settings) -> list[Candidate]:
    if settings.noise is not None:
        return _peaks(likelihood, [settings.noise], settings)
    white, *coloured = families = _families(likelihood, settings)
    if coloured and (found := _near_white(likelihood, white, coloured, settings)):
        return found
    found = _peaks(likelihood, [each for each in families if len(each.axes) < 2], settings)
    best = min(found, key=lambda each: _criterion(each, likelihood))
    if not best.noise.n_parameters(likelihood.size) and fits(best, likelihood):
        return found
    peaks = _peaks(likelihood, [each for each in families if len(each.axes) == 2], settings, found)
    found += [each for each in peaks if each.noise.shape["weight"] > _NEARLY_RED and not _is_swapped(each)]
    if likelihood.sample.n > 1 and likelihood.size <= WIDEST_JOINT and coloured:
        found = _with_shapes_by_column(found, likelihood, settings)
    return found


def _with_shapes_by_column(shared: list[Candidate], likelihood: Likelihood, settings: Settings) -> list[Candidate]:
    """Add the noises that give each column a shape of its own."""
    families = NoiseModel.by_column(likelihood.sample.n, settings.dt, settings.continuous)
    own = _peaks(likelihood, families, settings, shared)
    # A column under white noise is also one with no memory under red noise, which another column's may happen to
    # match. The two are not identified, so report the white noise.
    bar = min((each.deviance for each in own if each.noise.relaxation), default=np.inf) - _swap_margin(likelihood)
    return [each for each in shared if each.deviance < bar or not _leaves_no_memory(each)] + own


def _unswapped(peak: Candidate, likelihood: Likelihood) -> Candidate:
    """Return the peak at which each column's own red noise is faster than its drift."""
    noise = peak.noise
    if "timescale" not in noise.shape:
        return peak
    poles = likelihood.from_blocks(peak.phi).diagonal()
    times = noise.shape["timescale"] / noise.dt
    is_slower = (np.exp(-1 / times) > poles) & (poles > -CLEARLY_ALTERNATING)
    if not is_slower.any():
        return peak
    times = np.where(is_slower, -1 / np.log(poles.clip(0.01, 0.999)), times)
    return maximize(likelihood, [likelihood.first_guess(noise.relaxing_in(times))])[0]


def _leaves_no_memory(candidate: Candidate) -> bool:
    """Say whether some mode has next to no memory but what it gets from a noise that relaxes."""
    least = candidate.poles.real.min()
    if not candidate.noise.relaxation or not -CLEARLY_ALTERNATING < least < _NO_MEMORY:
        return False
    return bool(np.exp(-1 / candidate.noise.relaxation) > least)


def _criterion(candidate: Candidate, likelihood: Likelihood) -> float:
    return candidate.deviance + penalty(candidate, likelihood)


def _near_white(
    likelihood: Likelihood, white: NoiseModel, coloured: list[NoiseModel], settings: Settings
) -> list[Candidate] | None:
    """Return white noise and the peaks next to it, if it fits so many relaxation times that no other peak can matter.

    Each rival then starts from white noise, and differs from it in one way only.
    """
    if settings.measurement_error is True or _relaxations(likelihood) < _MANY_RELAXATIONS:
        return None
    (peak,) = starts = likelihood.starts(white.with_error(settings.known_error))
    (peak,) = starts if _is_at_peak(peak, likelihood) else maximize(likelihood, starts)
    if not np.isfinite(peak.deviance) or not fits(peak, likelihood):
        return None
    starts = [
        likelihood.next_to(peak, each.with_error(settings.known_error)) for each in coloured if len(each.axes) < 2
    ]
    if isinstance(settings.measurement_error, str):
        starts.append(replace(peak, noise=peak.noise.with_error(0.0, estimated=True)))
    found = [peak, *(each for each in starts if _is_at_peak(each, likelihood))]
    found += _climbed([each for each in starts if not _is_at_peak(each, likelihood)], found, likelihood)
    return found if min(found, key=lambda each: _criterion(each, likelihood)) is peak else None


def _is_at_peak(start: Candidate, likelihood: Likelihood) -> bool:
    """Whittle's starts come from a regression, which is all that a scalar noise with no error needs."""
    return isinstance(likelihood, WhittleLikelihood) and not (start.noise.has_error or start.noise.matrix_lags)


def _relaxations(likelihood: Likelihood) -> float:
    """Return about how many times the slowest column forgets, times the blocks that share their noise's shape."""
    sample = likelihood.sample
    persistence = halving_times(np.abs(diagonals(sample.gamma))).max()
    count = min(sample.n_rows * sample.paired**2 * np.log(2) / max(persistence, 1), sample.evidence)
    return count * sample.n / likelihood.size


def _families(likelihood: Likelihood, settings: Settings) -> list[NoiseModel]:
    """Return the noises that the sample has the rows and lags for."""
    sample = likelihood.sample
    white, *coloured = NoiseModel.built_in(sample.n, settings.dt, settings.continuous)
    if sample.evidence < ROWS_PER_SERIES * (settings.structure.width + 1) or sample.lags < FEWEST_LAGS_WEIGHED:
        return [white]
    has_room = likelihood.counts_rows and sample.evidence >= _ROWS_PER_SERIES_MA * sample.n and sample.n <= _WIDEST_MA
    # A moving average already covers measurement error, so it cannot be asked to tell one apart.
    spare = 2 if not sample.mean.is_pooled else sample.mean.is_own  # lags that the likelihood cannot use
    reach = min(settings.t or sample.lags, sample.lags - spare) * (has_room and settings.measurement_error is not True)
    most_axes = 1 + (likelihood.size <= WIDEST_JOINT and sample.lags > 2 * FEWEST_LAGS_WEIGHED)
    coloured = [each for each in coloured if not each.matrix_lags or each.shortest_horizon(settings.delta) <= reach]
    return [white, *(each for each in coloured if len(each.axes) <= most_axes)]


def _peaks(
    likelihood: Likelihood, families: list[NoiseModel], settings: Settings, others: list[Candidate] | None = None
) -> list[Candidate]:
    """Start from the optima with no error to estimate, and then let the error grow. `others` are the ones to beat."""
    if not families:
        return []
    sample = likelihood.sample
    starts = [each for noise in families for each in likelihood.starts(noise.with_error(settings.known_error))]
    plain = _conventional(starts, likelihood)
    found = [] if settings.measurement_error is True else plain
    are_shared = len(families) > 1 and not families[0].is_per_column
    if settings.measurement_error is True or (isinstance(settings.measurement_error, str) and are_shared):
        scalar = [each for each in plain if not each.noise.matrix_lags]
        best = min(plain, key=lambda each: each.deviance)
        if likelihood.size > _FEW_SERIES and fits(best, likelihood):  # an error has nothing to mend
            scalar = [each for each in scalar if each.deviance - best.deviance < _FAR_BEHIND] or scalar
        found = found + [likelihood.with_free_error(each) for each in scalar]
    found = _climbed(found, others or found, likelihood)
    # Error can hide a smooth noise, whose optimum then lies far from any that ignores the error.
    first = next((each for each in found if each.noise.estimates_error), None)
    if first and are_shared and first.deviance < plain[0].deviance - 2 * sample.n:
        smooth = [noise.near_white().with_error(first.noise.error, estimated=True) for noise in families if noise.axes]
        pairs = ((likelihood.rescaled(first, noise), likelihood.first_guess(noise)) for noise in smooth)
        found += _climbed([min(pair, key=lambda each: each.deviance) for pair in pairs], found, likelihood)
    if families[0].is_per_column:  # each column is one series, for which the two are not identified
        return distinct([_unswapped(each, likelihood) for each in found])
    return distinct(_conventional(found, likelihood))


def _climbed(starts: list[Candidate], others: list[Candidate], likelihood: Likelihood) -> list[Candidate]:
    best = min(others, key=lambda each: _criterion(each, likelihood))
    has_rival = any(each.noise.memory != 0 for each in starts)
    bar = _criterion(best, likelihood) + _HOPELESS * dispersion_of(best, likelihood) if has_rival else np.inf
    found = []
    for q in sorted({each.noise.matrix_lags for each in starts}):
        alike = [each for each in starts if each.noise.matrix_lags == q]
        # A large error lies so far from a start at zero that the first steps promise little of the gain.
        bars = [np.inf if each.noise.memory == 0 else bar - penalty(each, likelihood) for each in alike]
        is_hopeless = q and _least_deviance_of_moving_average(others, likelihood, q) > max(bars)
        found += alike if is_hopeless else maximize(likelihood, alike, hopeless=bars)
    return found


def _least_deviance_of_moving_average(others: list[Candidate], likelihood: Likelihood, q: int) -> float:
    """Close to white noise an MA(q) gains what q more lags of an autoregression do, which takes no search."""
    sample = likelihood.sample
    white = next((each for each in others if each.noise.memory == 0), None)
    if (
        white is None
        or white.noise.error.any()
        or likelihood.size < sample.n
        or not isinstance(likelihood, WhittleLikelihood)
    ):
        return -np.inf
    with suppress(np.linalg.LinAlgError):
        pivots = 2 * np.log(np.linalg.cholesky(block_toeplitz(sample.gamma[: q + 2])).diagonal()).reshape(q + 2, -1)
        gain = pivots[1].sum() - pivots[-1].sum()
        if gain < _NEARLY_WHITE:
            return white.deviance - _LOCAL_MARGIN * likelihood.n_rows * gain
    return -np.inf


def _conventional(found: list[Candidate], likelihood: Likelihood) -> list[Candidate]:
    """Drop a noise that is slower than the drift if swapping their roles fits about as well, as for one series."""
    margin = _swap_margin(likelihood)
    return [
        each
        for each in found
        if not _is_swapped(each)
        or not any(
            each.is_like(other) and not _is_swapped(other) and other.deviance < each.deviance + margin
            for other in found
        )
    ]


def _swap_margin(likelihood: Likelihood) -> float:
    """Return the gain in −2 log L below which two roles are not told apart: BIC's penalty for a whole drift."""
    n = likelihood.sample.n
    return np.inf if n == 1 else n * n * float(np.log(likelihood.n_rows))


def _is_swapped(candidate: Candidate) -> bool:
    return is_swapped(candidate.noise, candidate.poles)


def is_swapped(noise: NoiseModel, poles: Array) -> bool:
    """Say whether the noise is slower than every mode of the drift, so that it may have taken the drift's role."""
    slowest = poles[np.abs(poles).argmax()]
    if not noise.relaxation or slowest.real <= -CLEARLY_ALTERNATING:
        return False
    return bool(noise.relaxation * -np.log(max(abs(slowest), 1e-300)) > 1.1)  # 1.1 spares a double root
