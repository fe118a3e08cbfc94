"""Whether the plausible explanations agree on the half-life, in words."""

import numpy as np

from skcare._base import Array
from skcare._likelihood import Explanation
from skcare._model.model import Model

_SEVERALFOLD = 3
_NO_MEMORY = 16  # a pole within four standard errors of zero
_SHORTEST = 1.0  # rows; half-lives below it are all just "fast"


def is_settled(model: Model, lower: float, upper: float) -> bool:
    """`lower` and `upper` bound the longest half-life."""
    is_narrow = upper < _SEVERALFOLD**2 * max(lower, _SHORTEST * model.settings.dt)
    return _has_no_memory(model) or (is_narrow and not disagreement(model))


def verdict(model: Model, lower: float, upper: float, persistence: tuple[Array, Array]) -> str:
    """Where the half-life is unsettled, lead with the bounds of the persistence, if it has any."""
    if _has_no_memory(model):
        return "The series show no memory from one row to the next."
    text = _dispute(model) or _about_bounds(model, lower, upper)
    if is_settled(model, lower, upper) or not np.isfinite(persistence[1]).all():
        return text
    bounds = f"{_rounded(persistence[0].min())} to {_rounded(persistence[1].max())} {model.settings.unit}".rstrip()
    whose = "The series" if model.n == 1 else "Each series"
    return f"{whose} loses half its correlation in {bounds} (its persistence, with 95% confidence). {text}"


def _about_bounds(model: Model, lower: float, upper: float) -> str:
    is_chosen = model.is_noise_chosen
    if upper == np.inf:
        given = "the noise that was given" if model.settings.noise else "white noise"
        scope = "some noise that the data allow" if is_chosen else given
        return f"The longest half-life has no upper bound: under {scope}, the series may not revert at all."
    scope = (
        "whichever noise the data allow"
        if is_chosen
        else f"if the noise is {'as given' if model.settings.noise else 'white'}"
    )
    bounds = f"{_rounded(lower)} to {_rounded(upper)} {model.settings.unit}".rstrip()
    return f"With 95% confidence the longest half-life lies from {bounds}, {scope}."


def disagreement(model: Model) -> str | None:
    """Say what the data leave open and what to do, if two plausible explanations differ severalfold."""
    if not (dispute := _dispute(model)):
        return None
    low, high = (_rounded(value) for value in np.sort(model.persistence)[[0, -1]])
    persistence = f"{low if low == high else f'{low} to {high}'} {model.settings.unit}".rstrip()
    return (
        f"{dispute} The forecasts hardly depend on the choice, and persistence_ ({persistence}) not at all. To settle "
        "it, set the noise and measurement_error that you have reason to believe, or use a longer sample; "
        "diagnostics.compare_noises lists the rivals."
    )


def _dispute(model: Model) -> str | None:
    settings = model.settings
    if model.fit.status == "zero" or not settings.leaves_a_choice or _has_no_memory(model):
        return None
    rivals, own = model.rivals, model.half_lives[0] / settings.dt

    def distance(rival: Explanation) -> float:
        """From the nearer of the fit and the likelihood's peak for the same noise, whose gap is no dispute."""
        ours = np.maximum([own, own if model.whole else rivals.half_life(rivals.explanations[0])], _SHORTEST)
        return float(np.abs(np.log(max(rivals.half_life(rival), _SHORTEST) / ours)).min())

    plausible = [each for each in rivals.distinct if rivals.is_plausible(each) and model.allows(each)]
    rival = max(plausible, key=distance, default=None)
    if rival is None or distance(rival) < np.log(_SEVERALFOLD):
        return None
    unit = f" {model.settings.unit}".rstrip()
    standing = "fits about as well" if rivals.fits else "cannot be ruled out, since neither fits exactly"
    basis = "by the slow changes" if model.whole else f"under {model.fit.noise.description}, which was fitted"
    return (
        f"The data cannot settle the longest half-life. It is {_rounded(own * settings.dt)}{unit} {basis}, but "
        f"{_rounded(rivals.half_life(rival) * settings.dt)}{unit} under {rival.noise.description}, which {standing}."
    )


def _has_no_memory(model: Model) -> bool:
    """Such a series is also a slow drift whose noise undoes it, but nobody means that."""
    is_plain = model.fit.noise.memory == 0 and not model.fit.noise.error.any()
    is_faint = np.abs(model.process.poles).max() ** 2 < _NO_MEMORY / model.sample.evidence < 0.1
    return is_plain and is_faint and model.rivals.likelihood.counts_rows  # closer pairs would show a shorter memory


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}"
