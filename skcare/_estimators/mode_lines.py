"""The modes in words, for a summary."""

from dataclasses import replace

import numpy as np

from skcare._base import NUDGE, Array, square_root, unit_scale
from skcare._fit import Model
from skcare._process import combinations

_MOST_MODES, _FEW = 12, 4  # with more than a few series, a mode shows its largest terms, with no errors, on one line


def mode_lines(model: Model, errors: Array, longest_periods: Array, labels: list[str]) -> list[str]:
    """`errors` are those that the drift might have had, and `longest_periods` the periods' upper bounds."""
    n = model.n
    if n == 1 and model.process.poles.real.min() > 0:
        return []
    weights, periods = combinations(model.process)
    stderr = _stderr_of_weights(model, errors) if n <= _FEW else np.zeros((n, n))
    scale = unit_scale(model.gamma[0])
    sizes = np.abs(weights) * scale  # how far each term moves its combination, whatever the units
    is_uncertain = stderr * scale > 1e-9 * sizes.max(axis=1, keepdims=True)
    with_errors = " (± a standard error)" if is_uncertain.any() else ""
    lines = [f"The combination that reverts with each half-life{with_errors}:"]
    shown = range(n) if n <= _MOST_MODES else [*range(_MOST_MODES // 2), *range(n - _MOST_MODES // 2, n)]
    for k in shown:
        count = np.count_nonzero(sizes[k])
        line = f"mode {k + 1}:"
        for i in np.sort(np.argsort(-sizes[k])[: min(_FEW, count)]):
            error = f" (± {stderr[k, i]:.2g})" if is_uncertain[k, i] else ""
            line += f" {weights[k, i]:+.3g}{error} [{labels[i]}]"
        if count > _FEW:
            line += " ..."
        if np.isfinite(periods[k]):
            line += _period(periods[k] * model.settings.dt, longest_periods[k])
        lines.append(line)
    return lines


def _stderr_of_weights(model: Model, errors: Array) -> Array:
    """Use the delta method."""
    process = model.process
    flat = errors.reshape(len(errors), -1)
    changes = square_root(flat.T @ flat / len(flat)).T.reshape(-1, model.n, model.n) * model.settings.structure.free
    moved = [combinations(replace(process, drift=process.drift + NUDGE * each))[0] for each in changes]
    return np.linalg.norm(np.array(moved) - combinations(process)[0], axis=0) / NUDGE


def _period(period: float, longest: float) -> str:
    if longest == np.inf:
        return "; it may not oscillate at all, and then these two rows only span the pair"
    return f", with a period of {period:.3g}"
