"""The modes in words, for a summary."""

from dataclasses import replace

import numpy as np

from skcare._base import NUDGE, Array, square_root, unit_scale
from skcare._fit import Model
from skcare._process import combinations

_MOST_MODES, _FEW = 12, 4  # with more than a few series, a mode shows its largest terms, with no errors, on one line


def mode_lines(model: Model, errors: Array, longest_periods: Array, labels: list[str]) -> list[str]:
    """`errors` are those that the drift might have had, and `longest_periods` the periods' upper bounds."""
    process = model.process
    n = len(labels)
    scale = unit_scale(model.gamma[0])
    if n == 1 and process.poles.real.min() > 0:
        return []
    weights, periods = combinations(process)
    stderr = np.zeros((n, n))
    if n <= _FEW:
        flat = errors.reshape(len(errors), -1)
        changes = square_root(flat.T @ flat / len(flat)).T.reshape(-1, n, n)
        moved = [combinations(replace(process, drift=process.drift + NUDGE * each))[0] for each in changes]
        stderr = np.linalg.norm(np.array(moved) - weights, axis=0) / NUDGE
    sizes = np.abs(weights) * scale  # how far each term moves its combination, whatever the units
    is_uncertain = (stderr * scale > 1e-9 * sizes.max(axis=1, keepdims=True)) & (n <= _FEW)
    lines = [f"The combination that reverts with each half-life{' (± a standard error)' * bool(is_uncertain.any())}:"]
    for k in range(n) if n <= _MOST_MODES else [*range(_MOST_MODES // 2), *range(n - _MOST_MODES // 2, n)]:
        count = np.count_nonzero(sizes[k])
        terms = [
            f"{weights[k, i]:+.3g}{f' (± {stderr[k, i]:.2g})' * bool(is_uncertain[k, i])} [{labels[i]}]"
            for i in np.sort(np.argsort(-sizes[k])[: min(_FEW, count)])
        ]
        period = _period(periods[k] * model.settings.dt, longest_periods[k]) if np.isfinite(periods[k]) else ""
        lines.append(f"mode {k + 1}: {' '.join(terms)}{' ...' * bool(count > _FEW)}{period}")
    return lines


def _period(period: float, longest: float) -> str:
    if longest == np.inf:
        return "; it may not oscillate at all, and then these two rows only span the pair"
    return f", with a period of {period:.3g}"
