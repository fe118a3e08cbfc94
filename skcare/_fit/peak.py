"""The fit to values that no γ can stand for: the peak of their own likelihood."""

from dataclasses import replace

import numpy as np

from skcare._data import Settings
from skcare._fit.mask import nearest_within
from skcare._fit.root import Fit
from skcare._likelihood import WIDEST_CONDITIONAL, Candidate, VecchiaLikelihood, covariances, maximize
from skcare._process import kept_within, pole_range, transition

_RELAXATIONS_SHOWN = 3


def peak_within_structure(
    likelihood: VecchiaLikelihood, found: Candidate, settings: Settings
) -> tuple[VecchiaLikelihood, Candidate]:
    """Climb again with Φ held to its structure. A diagonal one is fitted jointly, for the noise's correlations."""
    n = likelihood.sample.n
    structure = settings.structure
    if len(structure.entries) == n**2 or n > WIDEST_CONDITIONAL:
        return likelihood, found
    if structure.is_masked:
        return likelihood, _within_mask(likelihood, found)
    held = likelihood.coupling(structure)
    phi = held.restricted(likelihood.from_blocks(found.phi))
    matrices = likelihood.from_blocks(found.matrices)
    start = held.with_deviance(replace(found, phi=phi[None], matrices=matrices[None]))
    return held, maximize(held, [min(start, held.first_guess(found.noise), key=lambda each: each.deviance)])[0]


def _within_mask(likelihood: VecchiaLikelihood, found: Candidate) -> Candidate:
    """Go by the curvature at the unrestricted peak. A mask is the same in standard units."""
    size = found.phi.size
    free = likelihood.structure.free
    precision = np.linalg.pinv(covariances(likelihood, [found])[0, 0, :size, :size], hermitian=True)
    drift, distance = nearest_within(
        found.phi[0], lambda each: (each.reshape(-1, size) @ precision).reshape(each.shape), free, likelihood.continuous
    )
    drift = kept_within(drift, free, likelihood.sample.n_rows, likelihood.continuous)[0]
    return replace(found, phi=transition(drift, likelihood.continuous)[None], deviance=found.deviance + distance)


def fit_at(likelihood: VecchiaLikelihood, peak: Candidate) -> Fit:
    """The horizon plays no part, but says how far γ is worth looking at."""
    process = likelihood.signal(peak)
    sample = likelihood.sample
    r = likelihood.noise_autocovariance(peak)
    fastest, slowest = pole_range(sample.n_rows, likelihood.continuous)
    moduli = np.abs(process.poles)
    is_inside = moduli.min() > fastest * (1 + 1e-6) and process.rates.min() > -1.01 * np.log(slowest)
    drift = process.drift
    if likelihood.held or likelihood.structure.is_masked:
        drift = (likelihood.held or likelihood.structure).imposed_on(drift)
    t = int(np.clip(_RELAXATIONS_SHOWN / process.rates.min(), 2, sample.lags))
    return Fit(drift, peak.noise.read_from(r, 1), t, "solved" if is_inside else "repaired")
