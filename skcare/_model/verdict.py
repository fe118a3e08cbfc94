"""Whether the plausible explanations agree on the half-life, in words."""

import numpy as np

from skcare._likelihood import Explanation
from skcare._model.model import Model

_SEVERALFOLD = 3
_NO_MEMORY = 16  # a pole within four standard errors of zero
_SHORTEST = 1.0  # rows; half-lives below it are all just "fast"


def verdict(model: Model, lower: float, upper: float) -> str:
    """`lower` and `upper` bound the longest half-life."""
    if dispute := disagreement(model):
        return dispute
    if _has_no_memory(model):
        return "The series show no memory from one row to the next."
    is_chosen = model.settings.noise is None
    if upper == np.inf:
        scope = "some noise that the data allow" if is_chosen else "the noise that was given"
        return f"The longest half-life has no upper bound: under {scope}, the series may not revert at all."
    scope = "whichever noise the data allow" if is_chosen else "if the noise is as given"
    bounds = f"{_rounded(lower)} to {_rounded(upper)}{_unit(model)}"
    return f"With 95% confidence the longest half-life lies from {bounds}, {scope}."


def disagreement(model: Model) -> str | None:
    """Say what the data leave open, if two plausible explanations differ severalfold."""
    settings = model.settings
    if model.fit.status == "zero" or not settings.leaves_a_choice or _has_no_memory(model):
        return None
    rivals, own = model.rivals, model.half_lives[0] / settings.dt

    def distance(rival: Explanation) -> float:
        """From the nearer of the fit and the likelihood's peak for the same noise, whose gap is no dispute."""
        ours = np.maximum([own, rivals.half_life(rivals.explanations[0])], _SHORTEST)
        return float(np.abs(np.log(max(rivals.half_life(rival), _SHORTEST) / ours)).min())

    plausible = [each for each in rivals.distinct[1:] if rivals.is_plausible(each)]
    rival = max(plausible, key=distance, default=None)
    if rival is None or distance(rival) < np.log(_SEVERALFOLD):
        return None
    unit = _unit(model)
    standing = "fits about as well" if not rivals.slack else "cannot be ruled out, since neither fits exactly"
    low, high = (_rounded(value) for value in np.sort(model.persistence)[[0, -1]])
    return (
        f"The data cannot settle the longest half-life. It is {_rounded(own * settings.dt)}{unit} under "
        f"{model.fit.noise.description}, which was fitted, but {_rounded(rivals.half_life(rival) * settings.dt)}{unit} "
        f"under {rival.noise.description}, which {standing}. The forecasts hardly depend on the choice, and "
        f"persistence_ ({low if low == high else f'{low} to {high}'}{unit}) not at all. To settle it, set the noise "
        "and measurement_error that you have reason to believe, or use a longer sample; diagnostics.compare_noises "
        "lists the rivals."
    )


def _has_no_memory(model: Model) -> bool:
    """Such a series is also a slow drift whose noise undoes it, but nobody means that."""
    is_plain = model.fit.noise.memory == 0 and not model.fit.noise.error.any()
    if model.points and not model.points.on_grid:  # close pairs show a memory shorter than the usual step
        return False
    return is_plain and np.abs(model.process.poles).max() ** 2 < _NO_MEMORY / model.sample.evidence < 0.1


def _unit(model: Model) -> str:
    settings = model.settings
    return (
        f" {settings.time_unit}s"
        if settings.time_unit
        else " rows"
        if settings.dt == 1 and not settings.by_index
        else ""
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}"
