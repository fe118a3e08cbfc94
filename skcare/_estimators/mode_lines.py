"""The modes in words, for a summary."""

import numpy as np

from skcare._base import Array, unit_scale
from skcare._fit import Model
from skcare._process import combinations
from skcare._tables import TimeUnit
from skcare.inference import Uncertain

_ONE_STDERR = 0.3173  # the alpha of that interval
_MOST_MODES, _FEW = 12, 4  # with more than a few series, a mode shows its largest terms, with no errors, on one line


def mode_lines(model: Model, modes: Uncertain, longest_periods: Array, labels: list[str], unit: TimeUnit) -> list[str]:
    """`longest_periods` are the periods' upper bounds."""
    n = model.n
    if n == 1 and model.process.poles.real.min() > 0:
        return []
    weights, periods = combinations(model.process)
    lower, upper = modes.conf_int(_ONE_STDERR)  # a ratio's tails are too long for its root mean square
    stderr = (upper - lower) / 2 * (n <= _FEW)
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
            line += _period(periods[k] * model.settings.dt, longest_periods[k], unit)
        lines.append(line)
    return lines


def _period(period: float, longest: float, unit: TimeUnit) -> str:
    if longest == np.inf:
        return "; it may not oscillate at all, and then these two rows only span the pair"
    return f", with a period of {period * unit.size:.3g} {unit.plural}".rstrip()
