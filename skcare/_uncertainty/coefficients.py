"""The mean's coefficients under each process that the likelihood cannot reject.

Their error grows fast with the half-life and with the noise's memory. So an interval is the union of those that each
such process gives, which is the shorter the further that process lies behind the best.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array
from skcare._model import Model, Moving
from skcare._process import Process, stationary_drift
from skcare._uncertainty.draws import Draws
from skcare._uncertainty.span import Span, Spans, rate_shift

_MOST_SLICES = 8
_SLOWER = (0.0, 1.0, 1.6, 2.2)  # standard errors, by which the modes are slowed
_NEGLIGIBLE = 0.05  # of a rate


class Candidates(NamedTuple):
    """Arrays run over (candidate, column, term), where the level is the first term. The fit's own comes first."""

    deficits: Array
    values: Array
    covariances: Array

    def span(self, weights: Array) -> Span:
        """Return the span of these sums of the terms, which run over (column, sum, term)."""
        values = (weights @ self.values[..., None])[..., 0]
        return Span(self.deficits, values, values, np.sqrt((weights @ self.covariances * weights).sum(axis=-1).clip(0)))


def candidates(model: Model, moving: Moving, own: Draws, spans: Spans | None) -> Candidates:
    found = [(0.0, moving.coefs)]
    for deficit, process, stderr in _processes(model, own, spans):
        order = np.argsort(np.argsort(process.rates))
        for z in _SLOWER:
            moduli = np.abs(process.poles) * (1 + rate_shift(model)) + z * stderr[order]
            is_same = z and (z * stderr[order] < _NEGLIGIBLE * process.rates).all()
            if deficit + z**2 > special.chdtri(1, 0.01) or is_same:
                break
            poles = process.poles * moduli / np.abs(process.poles).clip(1e-300)
            drift = stationary_drift(process.modes, poles, 10 * model.n_rows, process.continuous)[0]
            with suppress(np.linalg.LinAlgError):
                found.append((max(deficit + z**2, 0), moving.design.under(replace(process, drift=drift))))
            if moduli.min() >= 1:
                break
    values = np.array([each.values.T for _, each in found])
    covariances = np.array([np.einsum("dai,dbi->iab", each.errors, each.errors) for _, each in found])
    return Candidates(np.array([deficit for deficit, _ in found]), values, covariances)


def _processes(model: Model, own: Draws, spans: Spans | None) -> Iterator[tuple[float, Process, Array]]:
    """Yield the deficit, the process and the standard errors of its moduli, for a few slices of the profile."""
    moduli = np.sort(np.abs(model.process.poles))[::-1]
    yield 0.0, model.process, np.sqrt(np.mean(own.rates**2, axis=0)) * moduli
    if spans is None:
        return
    if model.ladders:  # a standard error that reaches as far as they allow
        slowest = spans.moduli.bounds(0.05)[1].clip(max=1) / (1 + rate_shift(model))
        yield 0.0, model.process, (slowest - moduli).clip(0) / 1.96
    kept = np.flatnonzero(spans.shape.deficits < special.chdtri(1, 0.05))
    explanations = [spans.explanations[k] for k in kept]
    processes = [model.rivals.likelihood.measured(each) for each in explanations]
    # A slow term's variance goes with that of the mean, so take the slices by how far their intervals would reach.
    variance = model.data.sample.gamma[0].diagonal()
    of_mean = np.array(
        [(-model.data.sample.centring_bias(each, 0)[0].diagonal() / variance).max() for each in processes]
    )
    order = np.argsort(-of_mean * (special.chdtri(1, 0.05) - spans.moduli.deficits[kept]))
    for k in (
        order[np.unique(np.geomspace(1, max(len(order), 1), _MOST_SLICES).round().astype(int) - 1)]
        if len(order)
        else ()
    ):
        yield float(spans.moduli.deficits[kept[k]]), processes[k], spans.moduli.stderr[kept[k]]
