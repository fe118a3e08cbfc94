"""Draws from the posterior over the noises.

Each draw takes its couplings from the likelihood's curvature. Each mode's pole is then moved to the same quantile of
its own posterior, which allows for every noise and holds near a unit root.
"""

import numpy as np
from scipy import special

from skcare._base import Array, require_memory
from skcare._fit import Model
from skcare._inference.curvature import Errors, drawn_errors
from skcare._inference.draws import Draws
from skcare._posterior import ModeBasis

_MOST_DRAWS, _FEWEST_DRAWS = 2048, 128
_TRIED, _ROUNDS = 64, 6  # draws, and steps for each, that show how far the modes repel each other
_UNLUCKY = 2  # times the usual errors, which a sample that is at the edge of an interval has had
_WORK = 2e7  # draws times the cube of the series


def posterior_draws(model: Model, with_prior: bool, with_noise: bool = True) -> Draws:
    """Without the prior on the poles, a half-life's interval is that of the likelihood ratio.

    One series has no couplings, so it needs the curvature only for the errors of its noise, if those are wanted.
    """
    count = int(np.clip(_WORK / model.n**3, _FEWEST_DRAWS, _MOST_DRAWS))
    require_memory(64 * count * model.n**2, f"The draws of {model.n:,} series", "Fit fewer series.")
    posterior = model.posterior
    modes = posterior.modes
    errors = drawn_errors(model, count) if with_noise or model.n > 1 else Errors(*np.zeros((2, count, 1, 1)))
    drifts = model.fit.drift - errors.drift

    levels = (_ranks(modes.poles_of(drifts)) + 0.5) / count
    poles = np.column_stack(
        [
            each.quantiles(own) if with_prior else each.profile_quantiles(own)
            for each, own in zip(posterior.by_mode, levels.T, strict=True)
        ]
    )
    # An eigenvalue's place among the fitted rates, which are sorted.
    centres = modes.poles_of(model.fit.drift)
    owners = modes.owners[np.argsort(-np.abs(centres[modes.owners]), kind="stable")]
    fitted = np.sort(model.process.rates)
    estimates = np.copysign(np.exp(-fitted[np.unique(owners, return_index=True)[1]]), centres)
    if with_prior:
        poles = _about_both(poles, posterior.poles, estimates)
    drifts = modes.moved(drifts, poles)

    rates = _rates(drifts, poles, model)
    if model.settings.structure.width > 1:
        rates = _allowing_for_repulsion(rates, drifts, estimates, modes, model.settings.continuous)
    statistics = [
        (each.unit_root_statistic, each.no_memory_statistic(own))
        for each, own in zip(posterior.by_mode, poles.T, strict=True)
    ]
    lasting, vanishing = np.array(statistics)[owners].T
    ends = np.array([_allowing_for_search(lasting, model.settings.structure.by_column), vanishing])
    return Draws(model.fit.drift - drifts, fitted - rates[:, owners], errors.noise, None, ends)


def _allowing_for_search(statistics: Array, by_column: bool) -> Array:
    """Return each mode's statistic against a unit root, as one of a single series with the same p-value.

    If the kth slowest mode is a walk, it is the fastest of all the combinations of k walks. Its statistic is then about
    chi-squared with 2k − 1 degrees of freedom, the parameters of a drift of rank one; under a diagonal drift, the
    largest of k with one. A mode that is faster than one that reverts needs no more proof.
    """
    counts = np.arange(1, len(statistics) + 1)
    if by_column:
        pvalues = (counts * special.chdtrc(1, statistics)).clip(max=1)
    else:
        pvalues = special.chdtrc(2 * counts - 1, statistics)
    allowed = special.chdtri(1, np.minimum.accumulate(pvalues))
    return np.minimum(statistics, np.append(statistics[0], allowed[1:]))


def _ranks(values: Array) -> Array:
    """Return each value's place in rising order along the first axis, from 0."""
    return values.argsort(axis=0, kind="stable").argsort(axis=0)


def _about_both(poles: Array, means: Array, estimates: Array) -> Array:
    """An equation's root need not be the posterior's mean. Every other draw is shifted to lie about the root."""
    z = np.arctanh(poles)
    root, mean, lowest = np.arctanh(estimates), np.arctanh(means), z.min(axis=0)
    # A slow mode's posterior is broad, and a whole shift would take its fast tail far past what the data allow.
    floor = np.minimum(lowest, np.maximum(root - (mean - lowest) / 2, root - np.abs(root) / 2))
    shifted = (z + root - mean).clip(floor)
    is_shifted = _ranks(z) % 2 == 1
    return np.tanh(np.where(is_shifted, shifted, z))


def _rates(drifts: Array, poles: Array, model: Model) -> Array:
    """Return each draw's rate in each mode. Unless the drift is symmetric, errors of the couplings scatter them too."""
    rates = -np.log(np.abs(poles).clip(1e-9))
    root = model.process
    modes = model.posterior.modes
    if model.settings.structure.is_tied:
        return rates
    values = np.linalg.eigvals(drifts)
    own = modes.values_of(root.drift)
    turns = np.exp(1j * modes.oscillates * (-own.imag if root.continuous else np.angle(1 - own)))
    found = np.exp(-values.clip(-100)) if root.continuous else 1 - values
    nearest = np.abs(found[:, None] - (poles * turns)[..., None]).argmin(axis=-1)
    scatter = -np.log(np.abs(np.take_along_axis(found, nearest, axis=1)).clip(1e-9)) / rates
    scatter = scatter.clip(0.1, 10)  # only the curves may speak of a unit root
    # Eigenvalues repel each other. The estimate has suffered that already, so it is not added again.
    return rates * scatter / np.median(scatter, axis=0)


def _allowing_for_repulsion(rates: Array, drifts: Array, estimates: Array, modes: ModeBasis, continuous: bool) -> Array:
    """Stretch each mode's draws towards the others, as errors of the couplings push close eigenvalues apart.

    For each of some drawn errors, seek the poles that it would have pushed to the estimates. They may be tied.
    """
    order = np.argsort(-np.abs(estimates))
    firsts = np.unique(np.repeat(np.arange(len(order)), 1 + modes.oscillates[order]), return_index=True)[1]
    drifts = drifts.mean(axis=0) + _UNLUCKY * (drifts[:_TRIED] - drifts.mean(axis=0))
    sizes = np.tile(np.abs(estimates), (len(drifts), 1))
    for _ in range(_ROUNDS):
        values = np.linalg.eigvals(modes.moved(drifts, np.sign(estimates) * sizes))
        pushed = -np.sort(-np.abs(np.exp(-values.real.clip(0)) if continuous else 1 - values))[:, firsts]
        back = sizes[:, order] + np.abs(estimates[order]) - pushed
        in_order = (np.minimum.accumulate(back, axis=1) + np.maximum.accumulate(back[:, ::-1], axis=1)[:, ::-1]) / 2
        sizes[:, order] = in_order.clip(1e-9, 1 - 1e-9)
    logs = np.log(np.log(sizes) / np.log(np.abs(estimates).clip(1e-9)))
    factors = np.exp(np.sign(logs.mean(axis=0)) * np.sqrt(np.mean(logs**2, axis=0)))
    factors = np.minimum(factors, np.sqrt(factors))  # the prior has already drawn a slow mode towards faster rates
    # Only the tail on that side moves, and no further than the slowest mode's.
    ranks = _ranks(rates)
    levels = (ranks + 0.5) / len(rates)
    outwards = np.where(factors > 1, 2 * levels - 1, 1 - 2 * levels).clip(0)
    slowest = np.sort(rates, axis=0).min(axis=1)
    return np.maximum(rates * factors**outwards, slowest[ranks])
