"""Intervals for any smooth function of the fitted process."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from skcare._base import Array, lift_eigenvalues, symmetric_part
from skcare._estimation import fill_noise
from skcare._model import Model
from skcare._process import Process, kept_within, transition
from skcare._uncertainty.draws import Draws
from skcare._uncertainty.span import Span, Spans

_STEP = 0.01  # of an error
_MOST_SLICES = 16


def bounds_of(
    function: Callable[[Process], Array], model: Model, draws: Draws, spans: Spans | None, alpha: float
) -> tuple[Array, Array]:
    """Take the union over the plausible explanations, each with the fit's own standard error about its own value."""
    process = model.process
    value = function(process)
    moved = (replace(process, drift=process.drift + _STEP * each) for each in draws.drift)
    variance = np.mean([(function(each) - value) ** 2 for each in moved], axis=0)
    variance += sum((function(each) - value) ** 2 for each in _other_scales(model))
    deficits, processes = zip((0.0, process), *_rivals(model, spans, alpha), strict=True)
    values = np.array([function(each) for each in processes])
    return Span(np.array(deficits), values, values, np.sqrt(variance) / _STEP + 0 * values).bounds(alpha)


def _other_scales(model: Model) -> Iterator[Process]:
    """Yield the process with each independent error of the noise's covariance; random ones if they are many."""
    process, n = model.process, model.n
    root = np.linalg.cholesky(lift_eigenvalues(process.noise.variance(1), 1e-12))
    errors = np.eye(n * n) if n <= 6 else np.random.default_rng(0).normal(size=(36, n * n)) / 6
    for error in symmetric_part(errors.reshape(-1, n, n)) * np.sqrt(2 / model.sample.evidence):
        yield replace(process, noise=process.noise.mixed(np.eye(n) + _STEP / 2 * root @ error @ np.linalg.inv(root)))


def _rivals(model: Model, spans: Spans | None, alpha: float) -> Iterator[tuple[float, Process]]:
    if spans is None:
        return
    settings, kept = model.settings, np.flatnonzero(spans.shape.deficits < special.chdtri(1, alpha))
    for k in kept[:: len(kept) // _MOST_SLICES + 1]:
        drift = kept_within(spans.drift.high[k], settings.structure.free, model.n_rows, settings.continuous)[0]
        noise, phi = spans.explanations[k].noise, transition(drift, settings.continuous)
        noise = fill_noise(model.sample.less_error(noise.error).gamma, phi, noise, settings)
        yield max(float(spans.shape.deficits[k]), 0), Process(drift, settings.continuous, noise.variogram, noise.error)
