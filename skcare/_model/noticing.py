"""Terms that the mean seems to lack."""

import numpy as np

from skcare._data import FEWEST_RELAXATIONS
from skcare._model.model import Model
from skcare._terms import Finding, Scan


def noticed(model: Model) -> list[Finding]:
    """Return the clearest trend, step and season in what the fit took for noise."""
    (first, outline), variance = model.data.sketch(), model.data.observed.gamma[0].diagonal()
    scans = [Scan(means * (variance > 0), size, variance) for means, size in [(first, 1), *outline] if len(means) > 2]
    if not scans:
        return []
    found = scans[-1].coarse.shifts()
    # Means of blocks would show a short period as a false long one, and a step has lines of its own.
    for scan in scans[:1] if any(each.kind == "step" for each in found) else scans:
        if lines := [line for line in scan.lines() if not _rings_at(model, line.where)]:
            return [*found, lines[0]]
    return found


def _rings_at(model: Model, frequency: float) -> bool:
    """Say whether the drift itself oscillates so, and forgets its phase often enough for that to be a model of it."""
    process = model.process
    is_near = np.abs(np.abs(np.angle(process.poles)) - 2 * np.pi * frequency) < 3 * process.rates
    return bool((is_near & (process.rates < frequency) & (process.rates * model.n_rows > FEWEST_RELAXATIONS)).any())
