"""Terms that the mean seems to lack."""

import numpy as np

from skcare._base import Array
from skcare._model.model import Model
from skcare._terms import Finding, Scan

_CHANCE = 8  # times its mean, which a periodogram passes once in 3,000


def noticed(model: Model, starts: Array) -> list[Finding]:
    """Return the clearest trend, step and season in what the fit took for noise. Recordings begin at `starts`."""
    (first, outline), variance = model.data.sketch(starts), model.data.observed.gamma[0].diagonal()
    if not variance.any():
        return []
    scans = [
        Scan(means if variance.all() else means * (variance > 0), size, variance)
        for means, size in [(first, 1), *outline]
        if len(means) > 2
    ]
    if not scans:
        return []
    if not (found := scans[-1].coarse.shifts()) and (sudden := scans[-1].coarse.sudden_step()):
        found = [] if model.data.wild_values([""] * model.n) else sudden  # a run of them has steps at its ends
    # Means of blocks would show a short period as a false long one, and a step has lines of its own.
    for scan in scans[:1] if any(each.kind == "step" for each in found) else scans:
        if lines := [line for line in scan.lines() if not _rings_at(model, line)]:
            return [*found, lines[0]]
    return found


def _rings_at(model: Model, line: Finding) -> bool:
    """Say whether the drift itself oscillates so, with a peak of about 1 / rate that chance could raise to the line."""
    poles, rates = model.process.poles, model.process.rates
    is_near = np.abs(np.abs(np.angle(poles)) - 2 * np.pi * line.where) < 3 * rates + 2 * np.pi * line.margin
    return bool((is_near & (np.angle(poles) != 0) & (line.height * rates < _CHANCE * (1 + (poles.imag == 0)))).any())
