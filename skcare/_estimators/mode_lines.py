"""The modes in words, for a summary."""

from dataclasses import replace

import numpy as np

from skcare._base import Array, unit_scale
from skcare._model import Model
from skcare._process import combinations

_MOST_TERMS, _MOST_MODES = 6, 12
_NUDGE = 1e-4


def mode_lines(model: Model, errors: Array, labels: list[str]) -> list[str]:
    """`errors` are those that the drift might have had."""
    process, n = model.process, len(labels)
    if n == 1 and process.poles.real.min() > 0:
        return []
    (weights, periods), stderr = combinations(process), np.zeros((n, n))
    if n <= _MOST_MODES:
        moved = [combinations(replace(process, drift=process.drift + _NUDGE * each))[0] for each in errors]
        stderr = np.sqrt(np.mean((np.array(moved) - weights) ** 2, axis=0)) / _NUDGE
    lines = [
        "The combination that reverts with each half-life" + " (± a standard error)" * bool(stderr.max() > 1e-9) + ":"
    ]
    for k in range(n) if n <= _MOST_MODES else [*range(_MOST_MODES // 2), *range(n - _MOST_MODES // 2, n)]:
        # The terms that move the combination most, whatever their units.
        sizes = np.abs(weights[k]) * unit_scale(model.gamma[0])
        shown = np.sort(np.argsort(-sizes)[: min(_MOST_TERMS, np.count_nonzero(sizes))])
        terms = [
            f"{weights[k, i]:+.3g}" + f" (± {stderr[k, i]:.2g})" * bool(stderr[k, i] > 1e-9) + f" {labels[i]}"
            for i in shown
        ]
        period = f", with a period of {periods[k] * model.settings.dt:.3g}" * bool(np.isfinite(periods[k]))
        lines.append(f"mode {k + 1}: {' '.join(terms)}" + " ..." * bool(np.count_nonzero(sizes) > len(shown)) + period)
    return lines
