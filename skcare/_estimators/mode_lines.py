"""The modes in words, for a summary."""

from dataclasses import replace

import numpy as np

from skcare._base import NUDGE, Array, unit_scale
from skcare._model import Model
from skcare._process import combinations

_MOST_MODES, _FEW = 12, 4  # with more than a few series, a mode shows its largest terms, with no errors, on one line


def mode_lines(model: Model, errors: Array, labels: list[str]) -> list[str]:
    """`errors` are those that the drift might have had."""
    process, n, scale = model.process, len(labels), unit_scale(model.gamma[0])
    if n == 1 and process.poles.real.min() > 0:
        return []
    (weights, periods), stderr, of_turning = combinations(process), np.zeros((n, n)), np.zeros(n)
    if n <= _FEW or np.isfinite(periods).any() * (n <= _MOST_MODES):
        moved = [combinations(replace(process, drift=process.drift + NUDGE * each)) for each in errors]
        stderr = np.sqrt(np.mean([(own - weights) ** 2 for own, _ in moved], axis=0)) / NUDGE
        of_turning = np.sqrt(np.mean([(1 / own - 1 / periods) ** 2 for _, own in moved], axis=0)) / NUDGE
    sizes = np.abs(weights) * scale  # how far each term moves its combination, whatever the units
    is_uncertain = (stderr * scale > 1e-9 * sizes.max(axis=1, keepdims=True)) & (n <= _FEW)
    lines = [f"The combination that reverts with each half-life{' (± a standard error)' * bool(is_uncertain.any())}:"]
    for k in range(n) if n <= _MOST_MODES else [*range(_MOST_MODES // 2), *range(n - _MOST_MODES // 2, n)]:
        count = np.count_nonzero(sizes[k])
        terms = [
            f"{weights[k, i]:+.3g}{f' (± {stderr[k, i]:.2g})' * bool(is_uncertain[k, i])} [{labels[i]}]"
            for i in np.sort(np.argsort(-sizes[k])[: min(_FEW, count)])
        ]
        period = _period(periods[k] * model.settings.dt, of_turning[k] * periods[k]) if np.isfinite(periods[k]) else ""
        lines.append(f"mode {k + 1}: {' '.join(terms)}{' ...' * bool(count > _FEW)}{period}")
    return lines


def _period(period: float, relative_error: float) -> str:
    # It is the squared frequency whose error is near normal, and that has twice the relative error.
    if relative_error > 0.25:
        return "; it may not oscillate at all, and then these two rows only span the pair"
    return f", with a period of {period:.3g}" + f" (± {period * relative_error:.2g})" * bool(relative_error > 1e-9)
