"""Draws where inputs push the series. The response updates each of the noise's draws, as a Kalman filter would."""

import numpy as np

from skcare._base import Array, scaled_inverse, square_root, symmetric_part, unit_scale
from skcare._fit import Model
from skcare._inference.curvature import drawn_errors
from skcare._inference.draws import Draws, even_normals
from skcare._mean import Forcing
from skcare._process import Structure


def covariance_of_drift(draws: Draws, structure: Structure) -> Array:
    """Return that of its free entries."""
    errors = structure.entries_of(draws.drift)
    return errors.T @ errors / len(errors)


def with_response(of_noise: Draws, model: Model) -> Draws:
    """`of_noise` are those of the unforced model."""
    forcing, structure = model.forcing, model.settings.structure
    assert forcing
    size = len(structure.entries)
    _, information = _split(forcing, size)
    precision = scaled_inverse(forcing.discount * covariance_of_drift(of_noise, structure))
    covariance = scaled_inverse(precision + information)
    errors = structure.entries_of(of_noise.drift) * np.sqrt(forcing.discount)
    scores = errors @ precision + _normals(information, len(errors), seed=1)
    drift = structure.with_entries(scores @ covariance)

    values = np.linalg.eigvals(model.fit.drift - drift)
    rates = values.real if model.settings.continuous else -np.log(np.abs(1 - values).clip(1e-9))
    # Where the response settles the drift, a test of the noise alone against a unit root has no bearing.
    ends = None if response_settles(model) else of_noise.end_statistics
    # The noise beside the joint drift may be of another family.
    noise = drawn_errors(model, len(drift)).noise
    return Draws(drift, np.sort(model.process.rates) - np.sort(rates), noise, None, ends)


def push_errors(draws: Draws, model: Model) -> tuple[Array, Array]:
    """Return the errors of C that go with these of the drift, and what both add to those of the other coefficients."""
    forcing, structure = model.forcing, model.settings.structure
    assert forcing
    of_drift = structure.entries_of(draws.drift)
    size = of_drift.shape[1]
    slopes, _ = _split(forcing, size)
    given_drift = scaled_inverse(forcing.information[size:, size:])
    of_push = _normals(given_drift, len(of_drift), seed=2) - of_drift @ slopes
    errors = np.zeros((len(of_push), *forcing.free.shape))
    errors[:, forcing.free] = of_push
    return errors, np.tensordot(np.hstack([of_drift, of_push]), forcing.moves_terms, 1)


def _split(forcing: Forcing, size: int) -> tuple[Array, Array]:
    """Return how C makes up for a change of the drift, and the information on the drift that is then left."""
    both = forcing.information
    slopes = both[:size, size:] @ scaled_inverse(both[size:, size:])
    return slopes, symmetric_part(both[:size, :size] - slopes @ both[size:, :size])


def _normals(covariance: Array, count: int, seed: int) -> Array:
    """The seed sets their order, so sets that are to be independent must differ in it. The noise's draws have 0."""
    scale = unit_scale(covariance)
    z = np.random.default_rng(seed).permutation(even_normals(count, len(covariance)))
    return z @ square_root(covariance / np.outer(scale, scale)).T * scale


def response_settles(model: Model) -> bool:
    """Say whether the response alone gives each series' own pull to within half of itself."""
    assert model.forcing
    entries = model.settings.structure.entries
    information = _split(model.forcing, len(entries))[1]
    own = [k for k, (i, j) in enumerate(entries) if i == j]
    return bool((information.diagonal()[own] * model.fit.drift.diagonal() ** 2 > 4).all())
