"""The modes in words, for a summary."""

import numpy as np

from skcare._base import Array, unit_scale
from skcare._fit import Model
from skcare._process import combinations
from skcare._tables import TimeUnit
from skcare.inference import Uncertain

_ONE_STDERR = 0.3173  # the alpha of that interval
_FLIP = 2  # rows; the period of a mode that flips its sign, which has no partner
_MOST_MODES, _FEW = 12, 4  # with more than a few series, a mode shows its largest terms, with no errors, on one line


def mode_lines(model: Model, modes: Uncertain, surely_turns: Array, labels: list[str], unit: TimeUnit) -> list[str]:
    """`surely_turns` says, by mode, whether the data show that it oscillates or flips its sign."""
    n = model.n
    if n == 1 and not surely_turns[0]:
        return []
    weights, periods = combinations(model.process)[0], model.periods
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
        turns = np.isfinite(periods[k])
        if turns and surely_turns[k]:
            period = periods[k] * model.settings.dt * unit.size
            line += f", with a period of {period:.3g} {unit.plural}".rstrip()
        elif turns and periods[k] != _FLIP:
            line += "; it may not oscillate at all, and then these two rows only span the pair"
        lines.append(line)
    if len(shown) < n:
        lines.append(f"({n - len(shown)} of the {n} modes are left out; modes_ has them all.)")
    return lines
