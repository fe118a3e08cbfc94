"""The search for each family's peaks of the likelihood, with and without a measurement error.

A relaxing (red) noise is itself an AR(1), so under it one series is an AR(2). The likelihood cannot say which of the
two poles is the drift's. By convention the slower one is, and a peak with the roles reversed is called *swapped*.
"""

from dataclasses import replace

import numpy as np

from skcare._base import Array, diagonals
from skcare._data import FEWEST_LAGS_WEIGHED, ROWS_PER_SERIES, Settings, halving_times
from skcare._fit.criteria import GoodnessOfFit, dispersion_of, fits, penalty
from skcare._likelihood import WIDEST_JOINT, Candidate, Likelihood, WhittleLikelihood, distinct, maximize
from skcare._noise import NoiseModel

_ROWS_PER_SERIES_MA = 60  # the fewest with which a moving average is tried
_WIDEST_MA = 58  # the most series with which it is tried
CLEARLY_ALTERNATING = 0.3  # red noise cannot alternate, so it cannot stand in for such a drift
_NO_MEMORY = 0.2  # a pole; beside red noise one of zero is often estimated as 0.1
_NEARLY_RED = -0.9  # a weight below it only trims red noise at the fastest changes, which hides a misfit
_DOUBLE_ROOT = 1.1  # a noise within this factor of the drift's time is tied with it, and not slower
_MANY_RELAXATIONS = 500  # a rate is then known to 6%
_FEW_SERIES = 3  # up to so many, a climb is cheap enough to try a measurement error from every start
_FAR_BEHIND = 1000  # in deviance; with more series, a start this far above the best is not tried with an error
_HOPELESS = 14  # in −2 log of a weight: a thousandth of the best one's


def search(likelihood: Likelihood, settings: Settings) -> list[Candidate]:
    """Return the peaks of the noise that was given, or of every family. The dearer families come last."""
    if settings.noise is not None:
        return _peaks(likelihood, [settings.noise], settings)
    families = _families(likelihood, settings)
    simple = [each for each in families if len(each.axes) < 2]
    two_scale = [each for each in families if len(each.axes) == 2]
    found = _near_white(likelihood, simple, settings)
    if found:
        return found

    found = _peaks(likelihood, simple, settings)
    best = _best(found, likelihood)
    is_white = not best.noise.n_parameters(likelihood.size)
    if is_white and fits(best, likelihood):
        return found
    for peak in _peaks(likelihood, two_scale, settings, found):
        if peak.noise.shape["weight"] > _NEARLY_RED and not _is_swapped(peak):
            found.append(peak)
    if likelihood.sample.n > 1 and likelihood.size <= WIDEST_JOINT and len(families) > 1:
        found = _with_shapes_by_column(found, likelihood, settings)
    return found


def _with_shapes_by_column(shared: list[Candidate], likelihood: Likelihood, settings: Settings) -> list[Candidate]:
    """Add the noises that give each column a shape of its own."""
    families = NoiseModel.by_column(likelihood.sample.n, settings.dt, settings.continuous)
    own = _peaks(likelihood, families, settings, shared)
    # A column under white noise is also one with no memory under red noise, which another column's may happen to
    # match. The two are not identified, so report the white noise.
    least = min((each.deviance for each in own if each.noise.relaxation), default=np.inf)
    bar = least - _swap_margin(likelihood)
    kept = [each for each in shared if each.deviance < bar or not _leaves_no_memory(each)]
    return kept + own


def _unswapped(peak: Candidate, likelihood: Likelihood, bar: float) -> Candidate:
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
    start = likelihood.first_guess(noise.relaxing_in(times))
    return maximize(likelihood, [start], hopeless=bar - penalty(noise, likelihood))[0]


def _leaves_no_memory(candidate: Candidate) -> bool:
    """Say whether some mode has next to no memory but what it gets from a noise that relaxes."""
    least = candidate.poles.real.min()
    if not candidate.noise.relaxation or not -CLEARLY_ALTERNATING < least < _NO_MEMORY:
        return False
    return bool(np.exp(-1 / candidate.noise.relaxation) > least)


def _best(candidates: list[Candidate], likelihood: Likelihood) -> Candidate:
    return min(candidates, key=lambda each: each.deviance + penalty(each.noise, likelihood))


def _near_white(likelihood: Likelihood, families: list[NoiseModel], settings: Settings) -> list[Candidate] | None:
    """Return the peak under white noise and those next to it, or None if the full search is needed.

    This is a shortcut for a sample of many relaxation times, in which white noise passes its test of fit and has the
    least BIC. Each rival starts from white noise and differs from it in one way only, so no distant peak is sought.
    """
    white, *coloured = (each.with_error(settings.known_error) for each in families)
    if not coloured or settings.measurement_error is True or _relaxations(likelihood) < _MANY_RELAXATIONS:
        return None
    (peak,) = likelihood.starts(white)
    if not _is_at_peak(peak, likelihood):
        (peak,) = maximize(likelihood, [peak])
    test = GoodnessOfFit.of(peak, likelihood)
    if test is None or not test.is_passed:
        return None
    starts = [likelihood.next_to(peak, each) for each in coloured if _can_repay(each, test, likelihood)]
    if isinstance(settings.measurement_error, str):
        starts.append(replace(peak, noise=peak.noise.with_error(0.0, estimated=True)))
    found = [peak]
    to_climb = []
    for start in starts:
        if _is_at_peak(start, likelihood):
            found.append(start)
        else:
            to_climb.append(start)
    found += _climbed(to_climb, found, likelihood)
    return found if _best(found, likelihood) is peak else None


def _can_repay(noise: NoiseModel, white_test: GoodnessOfFit, likelihood: Likelihood) -> bool:
    """Say whether white noise leaves enough misfit to repay the many parameters of a moving average."""
    if not noise.matrix_lags or not isinstance(likelihood, WhittleLikelihood):  # other tests see only part of it
        return True
    count = noise.n_parameters(likelihood.size)
    return white_test.largest_gain(count) + _HOPELESS > count * np.log(likelihood.n_rows)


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
    """Return the noises that the sample has the rows and lags for, white noise first."""
    sample = likelihood.sample
    white, *coloured = NoiseModel.built_in(sample.n, settings.dt, settings.continuous)
    if sample.evidence < ROWS_PER_SERIES * (settings.structure.width + 1) or sample.lags < FEWEST_LAGS_WEIGHED:
        return [white]
    if likelihood.size > WIDEST_JOINT or sample.lags <= 2 * FEWEST_LAGS_WEIGHED:
        coloured = [each for each in coloured if len(each.axes) < 2]
    reach = _reach_of_moving_average(likelihood, settings)
    coloured = [each for each in coloured if not each.matrix_lags or each.shortest_horizon(settings.delta) <= reach]
    return [white, *coloured]


def _reach_of_moving_average(likelihood: Likelihood, settings: Settings) -> int:
    """Return the longest horizon that a moving average may need, or 0 if none can be fitted."""
    sample = likelihood.sample
    if not likelihood.counts_rows or sample.evidence < _ROWS_PER_SERIES_MA * sample.n or sample.n > _WIDEST_MA:
        return 0
    if settings.measurement_error is True:  # a moving average mimics one, so the two cannot be told apart
        return 0
    unusable = int(sample.mean.is_own) if sample.mean.is_pooled else 2  # the last lags, in this likelihood
    return min(settings.t or sample.lags, sample.lags - unusable)


def _peaks(
    likelihood: Likelihood, families: list[NoiseModel], settings: Settings, others: list[Candidate] | None = None
) -> list[Candidate]:
    """Start from the optima with no error to estimate, and then let the error grow. `others` are the ones to beat."""
    if not families:
        return []
    is_per_column = families[0].is_per_column
    are_several = len(families) > 1 and not is_per_column
    requires_error = settings.measurement_error is True
    may_choose_error = isinstance(settings.measurement_error, str) and are_several

    # A shape for each column is the dearest to climb, and holds the shared one, so it alone is given up on the way.
    bar = _bar(others, likelihood) if is_per_column and others else np.inf
    plain: list[Candidate] = []  # the starts with no error to estimate
    for family in families:
        hopeless = bar - penalty(family, likelihood)
        plain += likelihood.starts_after(family.with_error(settings.known_error), others or plain, hopeless)
    plain = _conventional(plain, likelihood)
    starts = [] if requires_error else list(plain)
    if requires_error or may_choose_error:
        starts += [likelihood.with_free_error(each) for each in _worth_an_error(plain, likelihood)]
    found = _climbed(starts, others or starts, likelihood)

    # An error can hide a smooth noise, whose peak then lies far from any start that ignores the error.
    noisy = next((each for each in found if each.noise.estimates_error), None)
    if noisy and are_several and noisy.deviance < plain[0].deviance - 2 * likelihood.sample.n:
        starts = [_smooth_start(family, noisy, likelihood) for family in families if family.axes]
        found += _climbed(starts, found, likelihood)
    if is_per_column:  # each column is one series, in which the roles of drift and noise are not identified
        return distinct([_unswapped(each, likelihood, bar) for each in found])
    return distinct(_conventional(found, likelihood))


def _worth_an_error(starts: list[Candidate], likelihood: Likelihood) -> list[Candidate]:
    """Return the starts from which to estimate a measurement error.

    A moving average mimics an error, so it gets none. With many series a climb is slow, so if the best start passes
    its test of fit already, those far behind it are left out.
    """
    scalar = [each for each in starts if not each.noise.matrix_lags]
    best = min(starts, key=lambda each: each.deviance)
    if likelihood.size <= _FEW_SERIES or not fits(best, likelihood):
        return scalar
    return [each for each in scalar if each.deviance - best.deviance < _FAR_BEHIND] or scalar


def _smooth_start(family: NoiseModel, noisy: Candidate, likelihood: Likelihood) -> Candidate:
    noise = family.near_white().with_error(noisy.noise.error, estimated=True)
    return min(likelihood.rescaled(noisy, noise), likelihood.first_guess(noise), key=lambda each: each.deviance)


def _climbed(starts: list[Candidate], others: list[Candidate], likelihood: Likelihood) -> list[Candidate]:
    """Climb from each start, but give up on those that cannot come near the best of the `others`."""
    bar = np.inf
    if any(each.noise.memory != 0 for each in starts):
        bar = _bar(others, likelihood)
    found = []
    for q in sorted({each.noise.matrix_lags for each in starts}):
        alike = [each for each in starts if each.noise.matrix_lags == q]
        # A large error lies so far from a start at zero that the first steps promise little of the gain.
        bars = [np.inf if each.noise.memory == 0 else bar - penalty(each.noise, likelihood) for each in alike]
        found += maximize(likelihood, alike, hopeless=bars)
    return found


def _bar(others: list[Candidate], likelihood: Likelihood) -> float:
    """Return the BIC above which a candidate has next to no weight beside the best of these."""
    best = _best(others, likelihood)
    return best.deviance + penalty(best.noise, likelihood) + _HOPELESS * dispersion_of(best, likelihood)


def _conventional(found: list[Candidate], likelihood: Likelihood) -> list[Candidate]:
    """Drop a noise that is slower than the drift if swapping their roles fits about as well, as for one series."""
    margin = _swap_margin(likelihood)
    unswapped = [each for each in found if not _is_swapped(each)]

    def has_twin(swapped: Candidate) -> bool:
        return any(swapped.is_like(other) and other.deviance < swapped.deviance + margin for other in unswapped)

    return [each for each in found if each in unswapped or not has_twin(each)]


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
    slowest_rate = -np.log(max(abs(slowest), 1e-300))
    return bool(noise.relaxation * slowest_rate > _DOUBLE_ROOT)
