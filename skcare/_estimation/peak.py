"""The fit to values that no γ can stand for: the peak of their own likelihood."""

from dataclasses import replace

import numpy as np

from skcare._base import symmetric_part
from skcare._estimation.mask import nearest_within
from skcare._estimation.settings import Settings
from skcare._estimation.unbiased import Fit
from skcare._likelihood import WIDEST_CONDITIONAL, Explanation, Vecchia, covariances, maximize
from skcare._process import kept_within, pole_range, transition

_RELAXATIONS_SHOWN = 3


def peak_within_structure(likelihood: Vecchia, found: Explanation, settings: Settings) -> tuple[Vecchia, Explanation]:
    """Climb again with Φ held to its structure. A diagonal one is fitted jointly, for the noise's correlations."""
    n, structure = likelihood.sample.n, settings.structure
    if len(structure.entries) == n**2 or n > WIDEST_CONDITIONAL:
        return likelihood, found
    if structure.is_masked:
        return likelihood, _within_mask(likelihood, found)
    held = likelihood.coupling(structure)
    phi, matrices = held.restricted(likelihood.whole(found.phi)), likelihood.whole(found.matrices)
    start = held.costed(replace(found, phi=phi[None], matrices=matrices[None]))
    return held, maximize(held, [min(start, held.first_guess(found.noise), key=lambda each: each.cost)])[0]


def _within_mask(likelihood: Vecchia, found: Explanation) -> Explanation:
    """Go by the curvature at the unrestricted peak. A mask is the same in standard units."""
    size, free = found.phi.size, likelihood.structure.free
    precision = np.linalg.pinv(covariances(likelihood, [found])[0, 0, :size, :size], hermitian=True)
    drift, distance = nearest_within(
        found.phi[0], lambda each: (each.reshape(-1, size) @ precision).reshape(each.shape), free, likelihood.continuous
    )
    drift = kept_within(drift, free, likelihood.sample.n_rows, likelihood.continuous)[0]
    return replace(found, phi=transition(drift, likelihood.continuous)[None], cost=found.cost + distance)


def fit_at(likelihood: Vecchia, peak: Explanation) -> Fit:
    """The horizon plays no part, but says how far γ is worth looking at."""
    process, sample = likelihood.signal(peak), likelihood.sample
    r = likelihood.noise_autocovariance(peak)
    fastest, slowest = pole_range(sample.n_rows, likelihood.continuous)
    moduli = np.abs(process.poles)
    is_inside = moduli.min() > fastest * (1 + 1e-6) and process.rates.min() > -1.01 * np.log(slowest)
    drift = process.drift
    if likelihood.held and likelihood.held.is_tied:  # to the last digit
        drift = symmetric_part(drift)
    drift = np.where(likelihood.structure.free, drift, 0.0) if likelihood.structure.is_masked else drift
    t = int(np.clip(_RELAXATIONS_SHOWN / process.rates.min(), 2, sample.lags))
    return Fit(drift, peak.noise.read_from(r, 1), t, "solved" if is_inside else "repaired")
