"""Which source of draws suits a fit, which can run, and what their intervals leave out."""

import numpy as np

from skcare._base import Recordings
from skcare._estimation import is_shaped_by_likelihood, lags_used
from skcare._likelihood import WIDEST_JOINT
from skcare._model import Model
from skcare._moments import null_directions
from skcare._uncertainty.asymptotic import cosine_count
from skcare._uncertainty.deviations import FEWEST_RECORDINGS

METHODS = ("auto", "posterior", "asymptotic", "bootstrap", "profile")

_FEWEST_ROWS = 24
_USEFUL_DOF = 8  # with fewer, Student's t is over 20% wider than the normal
_WELL_DETERMINED = 0.1  # in artanh φ, or a fifth of a slow rate: up to there a symmetric interval will do


def best_method(model: Model, X: Recordings | None) -> str:
    """The limit theorem and the bootstrap know of one noise only, so they serve a noise that was given."""
    order = ["posterior", "asymptotic", "bootstrap"]
    if model.data.lacks_pairs and X is not None:
        return "bootstrap"
    if model.settings.noise and _is_regular(model):
        is_gaussian = not _has_long_memory(model) or model.mean.count >= FEWEST_RECORDINGS
        order.insert(0, "asymptotic" if is_gaussian else "bootstrap")
    return next(method for method in order if not obstacle(method, model, X))


def _is_regular(model: Model) -> bool:
    """Say whether the equation's root is close to normal, about a truth that its noise describes."""
    count, noise, weighing = model.mean.count, model.fit.noise, model.data.weighing
    if not model.data.has_equation or _is_on_edge(model) or is_biased(model) or weighing is None:
        return False
    if count > 1 and is_shaped_by_likelihood(model.sample, noise):
        return False
    is_short = cosine_count(model, model.n_rows, count) < _USEFUL_DOF
    if count < FEWEST_RECORDINGS and (is_short or model.mean.is_own or noise.has_error):
        return False
    return not weighing.rests_on_slow_changes and weighing.slowest.spread < _WELL_DETERMINED


def obstacle(method: str, model: Model, X: Recordings | None) -> str | None:
    """Return why the method cannot run, if it cannot."""
    if method == "bootstrap":
        return None
    repeats = model.settings.n_coupled > 1 and null_directions(model.data.observed.gamma[0])[0].size
    if repeats or np.diag(model.gamma[0]).min() <= 0:
        return "Some column is constant or repeats others. Drop it and refit, or set method='bootstrap'."
    if method != "asymptotic":
        if model.data.weighing is None:
            return "No noise gives these data a likelihood. Set method='auto'."
        if is_biased(model) and not 1 < model.rivals.likelihood.size <= WIDEST_JOINT:
            return f"The {method} takes up to {WIDEST_JOINT} shrunk series, with many rows for each. Set method='auto'."
        return None
    if not model.data.has_equation:
        return "The limit theorem does not cover uneven times or errors that differ by value. Set method='auto'."
    if X is None:
        return "Asymptotic inference needs the series. Pass X, or set method='auto'."
    if len(X) == 1 and model.mean.count > 1:
        return "The fit was to several recordings, but X is one series. Pass them as in fit, or set method='auto'."
    needed = max(_FEWEST_ROWS, lags_used(model.sample, model.fit.noise, model.fit.t, model.settings) + 1)
    if len(X.values) < needed:
        return f"X has {len(X.values)} rows, but {needed} are needed. Pass more, or set method='auto'."
    return None


def caveats(model: Model, method: str) -> tuple[list[str], list[str]]:
    """Return notes for the summary; and doubts, which the intervals do not make up for."""
    fit, notes, doubts = model.fit, [], []
    weighing = model.data.weighing if method in ("posterior", "profile") else None
    if _has_long_memory(model) and not weighing:
        note = "Above a Hurst index of 3/4 the Gaussian limit is wrong, so "
        if method == "asymptotic":
            doubts.append(note + "use method='auto' instead.")
        else:
            notes.append(note + "the bootstrap is used.")
    if _is_on_edge(model) and not weighing:
        doubts.append(
            "The fit was repaired, stopped at a bound or did not converge, so these intervals are only a rough guide."
        )
    elif model.data.may_have_second_root(fit):
        doubts.append("At this t the equation may have a second root, which these intervals leave out. Use t='auto'.")
    if is_biased(model) and weighing:
        notes.append(
            f"The drift is shrunk by {fit.shrinkage:.2g}. The intervals are widened by the bias that this "
            "adds, so they do cover the true drift."
        )
    elif is_biased(model):
        doubts.append(
            f"The drift is shrunk by {fit.shrinkage:.2g}, and the standard errors leave out the bias that this adds. "
            "So do the intervals: they show how the estimate varies between samples, and can miss the true "
            "couplings and extreme half-lives. They also take the family of noise as known."
        )
    if weighing and not weighing.is_tested:
        notes.append("These data allow no test of fit, so the intervals hold only if one of the noises is right.")
    elif weighing and weighing.rests_on_slow_changes:
        subject = "half-lives" if model.is_averaged else "intervals"
        notes.append(f"No noise fits both the fast and the slow changes, so the {subject} rest on the slow ones.")
    return notes, doubts


def _is_on_edge(model: Model) -> bool:
    return model.fit.status != "solved" or not model.fit.settled or bool(model.fit.noise.at_bounds)


def is_biased(model: Model) -> bool:
    """Shrinkage moves only the couplings."""
    return bool(model.fit.shrinkage) and model.settings.structure.width > 1


def _has_long_memory(model: Model) -> bool:
    return bool(model.fit.noise.hurst.max() > 0.75)
