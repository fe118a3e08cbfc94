"""Terms that the mean seems to lack."""

import numpy as np

from skcare._base import Array
from skcare._fit import Model
from skcare._mean import Finding, TermSearch

_CHANCE = 8  # times its mean, which a periodogram passes once in 3,000


def noticed(model: Model, starts: Array) -> list[Finding]:
    """Return the clearest trend, step and season in what the fit took for noise. Recordings begin at `starts`."""
    first, blocks = model.data.sketch(starts)
    variance = model.data.observed.gamma[0].diagonal()
    if not variance.any():
        return []
    scans = [
        TermSearch(means if variance.all() else means * (variance > 0), size, variance)
        for means, size in [(first, 1), *blocks]
        if len(means) > 2
    ]
    if not scans:
        return []
    slow = scans[-1].coarse
    found = slow.shifts()
    if not found:
        found = slow.sudden_step()
        if found and _has_wild_values(model):  # a run of them has steps at its ends
            found = []
    # Means of blocks would show a short period as a false long one, and a step has lines of its own.
    for scan in scans[:1] if any(each.kind == "step" for each in found) else scans:
        lines = [line for line in scan.lines() if not _rings_at(model, line)]
        if lines:
            return [*found, lines[0]]
    return found


def _has_wild_values(model: Model) -> bool:
    jumps = model.data.jumps
    return jumps is not None and any(jumps.wild(model.mean.overall))


def _rings_at(model: Model, line: Finding) -> bool:
    """Say whether the drift itself oscillates so, with a peak of about 1 / rate that chance could raise to the line."""
    poles = model.process.poles
    rates = model.process.rates
    is_near = np.abs(np.abs(np.angle(poles)) - 2 * np.pi * line.where) < 3 * rates + 2 * np.pi * line.margin
    return bool((is_near & (np.angle(poles) != 0) & (line.height * rates < _CHANCE * (1 + (poles.imag == 0)))).any())
