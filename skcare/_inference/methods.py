"""Which source of draws suits a fit, and which can run."""

import numpy as np

from skcare._base import Recordings
from skcare._data import null_directions
from skcare._fit import Model, is_shaped_by_likelihood, lags_used
from skcare._inference.asymptotic import cosine_count
from skcare._inference.deviations import FEWEST_RECORDINGS
from skcare._likelihood import WIDEST_JOINT

METHODS = ("auto", "posterior", "asymptotic", "bootstrap", "profile")

NOTABLE_DESIGN_EFFECT = 1.2  # which widens an interval by a tenth
_FEWEST_ROWS = 24
_USEFUL_DOF = 8  # with fewer, Student's t is over 20% wider than the normal
_CLEAR_OF_ZERO = 4  # standard errors of the slowest pole
_WELL_DETERMINED = 0.1  # in artanh φ, or a fifth of a slow rate: up to there a symmetric interval will do


def best_method(model: Model, X: Recordings | None) -> str:
    """The limit theorem and the bootstrap know of one noise only, so they serve a noise that was given."""
    order = ["posterior", "asymptotic", "bootstrap"]
    if model.data.lacks_pairs and X is not None:
        return "bootstrap"
    if model.settings.noise and _is_regular(model):
        is_gaussian = not has_long_memory(model) or model.n_recordings >= FEWEST_RECORDINGS
        order.insert(0, "asymptotic" if is_gaussian else "bootstrap")
    return next(method for method in order if not obstacle(method, model, X))


def _is_regular(model: Model) -> bool:
    """Say whether the equation's root is close to normal, about a truth that its noise describes."""
    count = model.n_recordings
    noise = model.fit.noise
    averaging = model.averaging
    if not model.has_equation or is_on_edge(model) or is_biased(model) or averaging is None:
        return False
    if np.abs(model.process.poles).max() < _CLEAR_OF_ZERO / np.sqrt(model.n_rows):  # −log |φ| is far from linear there
        return False
    if count > 1 and is_shaped_by_likelihood(model.sample, noise):
        return False
    if model.data.common_shocks.design_effect > NOTABLE_DESIGN_EFFECT:  # the recordings are no independent units
        return False
    is_short = cosine_count(model, model.n_rows, count) < _USEFUL_DOF
    if count < FEWEST_RECORDINGS and (is_short or model.has_own_means or noise.has_error):
        return False
    return not averaging.rests_on_slow_changes and averaging.slowest.spread < _WELL_DETERMINED


def obstacle(method: str, model: Model, X: Recordings | None) -> str | None:
    """Return why the method cannot run, if it cannot."""
    if method == "bootstrap":
        return None
    repeats = model.settings.n_coupled > 1 and null_directions(model.data.observed.gamma[0])[0].size
    if repeats or np.diag(model.gamma[0]).min() <= 0:
        return "Some column is constant or repeats others. Drop it and refit, or set method='bootstrap'."
    if method != "asymptotic":
        if model.averaging is None:
            return "No noise gives these data a likelihood. Set method='auto'."
        if is_biased(model) and not 1 < model.comparison.likelihood.size <= WIDEST_JOINT:
            return f"The {method} takes up to {WIDEST_JOINT} shrunk series, with many rows for each. Set method='auto'."
        return None
    if not model.has_equation:
        return "The limit theorem does not cover uneven times or errors that differ by value. Set method='auto'."
    if X is None:
        return "Asymptotic inference needs the series. Pass X, or set method='auto'."
    if len(X) == 1 and model.is_pooled:
        return "The fit was to several recordings, but X is one series. Pass them as in fit, or set method='auto'."
    needed = max(_FEWEST_ROWS, lags_used(model.sample, model.fit.noise, model.fit.t, model.settings) + 1)
    if len(X.values) < needed:
        return f"X has {len(X.values)} rows, but {needed} are needed. Pass more, or set method='auto'."
    return None


def is_on_edge(model: Model) -> bool:
    return model.fit.status != "solved" or not model.fit.converged or bool(model.fit.noise.at_bounds)


def is_biased(model: Model) -> bool:
    """Shrinkage moves only the couplings."""
    return bool(model.fit.shrinkage) and model.settings.structure.width > 1


def has_long_memory(model: Model) -> bool:
    return bool(model.fit.noise.hurst.max() > 0.75)
