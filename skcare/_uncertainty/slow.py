"""What the ladders of the slow changes add to the errors and the intervals."""

import numpy as np

from skcare._base import Array, diagonals
from skcare._model import Model
from skcare._uncertainty.draws import Draws, shape_of
from skcare._uncertainty.span import Span, Spans, rate_shift

_FEWEST_DRAWS = 64  # so that random signs leave the modes nearly uncorrelated
_LEVELS = np.arange(0, 3.33, 0.04) ** 2 * (1 - 1e-4)  # deficits, one of them just within the 95% point


def overruled_modes(model: Model) -> list[int]:
    """Return the modes of whose rates the likelihood has nothing to say, since no noise fits."""
    is_overruled = model.is_noise_chosen and model.rivals.misfit.is_clear and not model.settings.t
    return list(model.ladders) if is_overruled else []


def without_poles(changes: Array, model: Model, overruled: list[int]) -> Array:
    """Return changes of Φ, less what they do to these modes' poles."""
    modes = model.whole_band.process.modes
    left, right = modes.inverse[overruled], modes.vectors[:, overruled]
    return changes - (right * diagonals(left @ changes @ right)[..., None, :] @ left).real


def poles_by_mode(model: Model) -> Array:
    """Return the fit's poles in the order of the modes that the ladders go by."""
    modes = model.whole_band.process.modes
    return (modes.inverse @ model.phi @ modes.vectors).diagonal()


def with_ladders(spans: Spans, model: Model, drift_stderr: Array) -> Spans:
    """Add a slice for each level, at which every mode is as slow, and as fast, as its ladder allows."""
    poles, modes = poles_by_mode(model), model.whole_band.process.modes
    slow, fast = np.abs(poles) * np.ones((2, len(_LEVELS), 1))
    below, above = np.zeros((2, len(_LEVELS), model.n, model.n))
    shift = rate_shift(model)
    for k, ladder in model.ladders.items():
        slowest, fastest = ladder.bounds(_LEVELS)
        slow[:, k], fast[:, k] = ends = np.exp(-np.array([(slowest - shift).clip(0), fastest]))
        ends = ends.clip(np.exp(-ladder.rates[-1]))
        moves = -np.log(ends / np.abs(poles[k])) if model.settings.continuous else poles[k].real - ends
        changes = np.multiply.outer(moves, np.outer(modes.vectors[:, k], modes.inverse[k]).real)
        below, above = np.hypot(below, changes.min(axis=0).clip(max=0)), np.hypot(above, changes.max(axis=0).clip(0))
    drift = Span(_LEVELS, model.fit.drift - below, model.fit.drift + above, drift_stderr + 0 * below)
    moduli = Span(_LEVELS, -np.sort(-fast), -np.sort(-slow), 0 * slow)
    return spans._replace(drift=spans.drift.joined(drift), moduli=spans.moduli.joined(moduli))


def slow_draws(model: Model, whole: Draws) -> Draws:
    """Return the errors of the fit to all the changes, with each ladder's own in place of those of its mode's rate."""
    modes, poles, continuous = model.whole_band.process.modes, poles_by_mode(model), model.settings.continuous
    drift = without_poles(whole.drift, model, list(model.ladders))
    rates = whole.rates[:, np.argsort(np.argsort(model.whole_band.process.rates))]
    count = len(drift) if len(drift) >= _FEWEST_DRAWS // 4 else _FEWEST_DRAWS
    drift, rates = (np.resize(each, (count - count % len(each), *each.shape[1:])) for each in (drift, rates))
    signs = np.random.default_rng(0).choice([-1, 1], rates.shape)
    for k, ladder in model.ladders.items():
        slowest, fastest = ladder.bounds(np.ones(1))
        rates[:, k] = signs[:, k] * (min(fastest[0], 3 * ladder.rate) - slowest[0]) / 2
        change = np.outer(modes.vectors[:, k], modes.inverse[k]).real * (1 if continuous else poles[k].real)
        drift += np.multiply.outer(rates[:, k], change)
    shape = np.full((len(drift), shape_of(model.fit.noise).size), np.nan)
    return Draws(drift, rates[:, np.argsort(-np.abs(poles))], shape, whole.dof)
