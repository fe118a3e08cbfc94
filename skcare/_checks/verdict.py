"""How far to trust a fit, and whether the plausible candidates agree on the half-life, in words."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from skcare._base import Array
from skcare._data import FEWEST_LAGS_WEIGHED
from skcare._fit import Model
from skcare._posterior import Account
from skcare._tables import TimeUnit

PLAUSIBLE = 0.025  # the weight of a noise that can fill one tail of a 95% interval
_RIVAL = 0.1  # the weight of one that is worth a warning. The intervals allow for the fainter ones too.
_REJECTED = 1e-4  # the weight of a named noise; clustered volatility alone takes a right one down to a thousandth
_SEVERALFOLD = 3
_FAINT, _BY_CHANCE = 4, 2  # standard errors of a pole from zero: too few to dispute over, and too few to count
_FEWEST_ROWS = 160  # with fewer, four standard errors would hide a pole of 0.3
_SHORTEST = 1.0  # rows; half-lives below it are all just "fast"
_MOST_DIGITS = 6


def is_well_determined(model: Model, lower: float, upper: float) -> bool:
    """`lower` and `upper` bound the longest half-life."""
    is_narrow = upper < _SEVERALFOLD**2 * max(lower, _SHORTEST * model.settings.dt)
    return _has_no_memory(model) or (is_narrow and not disagreement(model))


def verdict_on_warnings(of_fit: Sequence[str], of_intervals: Sequence[str]) -> str | None:
    """Return a summary's one sentence on trust, if a warning stands against its figures."""
    if of_fit:
        return f'Do not rely on these figures until you have checked the fit\'s warning: "{" ".join(of_fit)}"'
    if of_intervals:
        return "Do not take these intervals at face value, for the reason under the table."
    return None


def verdict(
    model: Model, lower: float, upper: float, persistence: tuple[Array, Array], unit: TimeUnit, spans_noises: bool
) -> str:
    """Return that sentence otherwise. Where the half-life is unsettled, add the bounds of the persistence, if any.

    `spans_noises` says whether the bounds allow for every noise, or take the fitted one as right.
    """
    if _has_no_memory(model, _BY_CHANCE) and upper < _SHORTEST * model.settings.dt:
        return "The series show no memory from one row to the next."
    text = _dispute(model, unit) or _about_bounds(model, lower, upper, unit, spans_noises)
    if is_well_determined(model, lower, upper) or not np.isfinite(persistence[1]).all():
        return f"{text}."
    bounds = _times(unit, persistence[0].min(), persistence[1].max())
    whose = "the series" if model.n == 1 else "each series"
    return f"{text}; {whose} loses half its correlation in {bounds} (its persistence, with 95% confidence)."


def _about_bounds(model: Model, lower: float, upper: float, unit: TimeUnit, spans_noises: bool) -> str:
    if spans_noises:
        under, proviso = "some noise that the data allow", "whichever noise the data allow"
    elif model.is_noise_chosen:
        under, proviso = "the fitted noise", "if the fitted noise is right"
    elif model.settings.noise:
        under, proviso = "the noise that was given", "if the noise is as given"
    else:
        under, proviso = "white noise", "if the noise is white"
    if upper == np.inf:
        return f"The longest half-life has no upper bound: under {under}, the series may not revert at all"
    return f"With 95% confidence the longest half-life is {_times(unit, lower, upper)}, {proviso}"


def disagreement(model: Model) -> str | None:
    """Say what the data leave open and what to do, if two plausible candidates differ severalfold."""
    unit = TimeUnit(model.settings.unit.removesuffix("s"))  # as in the attributes, which the warning names
    dispute = _dispute(model, unit)
    if not dispute:
        return None
    persistence = _times(unit, model.persistence.min(), model.persistence.max())
    unaffected = "" if model.has_own_means else f", and persistence_ ({persistence}) not at all"
    return (
        f"{dispute}. The forecasts hardly depend on which is right{unaffected}. To settle it, set the noise and "
        "measurement_error that you have reason to believe, or use a longer sample; diagnostics.compare_noises gives "
        "each noise's weight."
    )


def about_named_noise(model: Model) -> list[str]:
    """Say so if the named noise has almost no weight beside its smooth departures."""
    named = model.settings.noise
    if named is None or named.is_verbatim or model.fit.status == "zero" or model.sample.lags < FEWEST_LAGS_WEIGHED:
        return []
    if not model.estimation.rules_out_noise(-np.log(_REJECTED)):
        return []
    return [
        f"The data all but rule out the noise that was named, {named.name}, and the half-lives and their intervals "
        "rest on it. Leave noise='auto' to allow for others."
    ]


def half_life_of(account: Account, model: Model) -> float:
    """Return it in time units. As in a fit, no mode may outlast the sample."""
    return float(np.log(2) * model.settings.dt / max(account.rate, 1 / model.n_rows))


def _dispute(model: Model, unit: TimeUnit) -> str | None:
    """Name two plausible noises that are each sure of a half-life, if those differ severalfold."""
    settings = model.settings
    if model.forcing:  # the response tells the drift whatever the noise, or else the intervals show the doubt
        return None
    if model.fit.status == "zero" or not settings.leaves_a_choice or _has_no_memory(model):
        return None
    if model.estimation.is_plainly_white:
        return None
    plausible = [each for each in model.posterior.accounts if each.weight > _RIVAL]
    for one, other in combinations(plausible, 2):
        short, long = sorted(max(half_life_of(each, model), _SHORTEST * settings.dt) for each in (one, other))
        if long > _SEVERALFOLD * short and abs(one.z - other.z) > 2 * (one.spread + other.spread):
            first, second = (
                f"{_times(unit, half_life_of(each, model))} under {each.noise.description}, "
                f"with a probability of {each.weight:.0%}"
                for each in (one, other)
            )
            return f"The data cannot settle the longest half-life: it is {first}, but {second}"
    return None


def _has_no_memory(model: Model, errors: float = _FAINT) -> bool:
    """White noise equals a slow drift with a cancelling MA root, so the two are not identified; report white noise."""
    if model.forcing:
        return False
    root = model.unaveraged
    is_plain = root.fit.noise.memory == 0 and not root.fit.noise.error.any()
    rows = model.sample.evidence
    is_faint = rows > _FEWEST_ROWS and np.abs(root.process.poles).max() < errors / np.sqrt(rows)
    return is_plain and is_faint and model.recent.are_rows  # closer pairs would show a shorter memory


def _times(unit: TimeUnit, *times: float) -> str:
    """Return one time or a range, as in "15 to 20 minutes (3 to 4 rows)"."""
    digits = _digits(min(times), max(times))

    def spelled(size: float, name: str) -> str:
        distinct = dict.fromkeys(_rounded(size * time, digits) for time in times)
        return f"{' to '.join(distinct)} {name}".rstrip()

    text = spelled(unit.size, unit.plural)
    return text if unit.size == 1 else f"{text} ({spelled(1, 'rows')})"


def _digits(low: float, high: float) -> int:
    """Return how many significant digits show a range's width. Two at least, and for a single time."""
    if not 0 < high - low < np.inf:
        return 2
    shared = np.ceil(np.log10(high / (high - low)))  # the leading digits, in which the ends may agree
    return int(np.clip(shared + 1, 2, _MOST_DIGITS))


def _rounded(value: float, digits: int) -> str:
    """Keep every digit before the point."""
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:,.{digits}g}"
