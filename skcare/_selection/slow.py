"""A drift that rests on the slow changes, where the fit to all of them is in doubt.

A mode's combination of the columns is a series of its own, with a drift of one number, whatever the noise.
"""

from dataclasses import replace

import numpy as np

from skcare._base import Array
from skcare._estimation import Fit
from skcare._moments import Sample
from skcare._noise import NoiseModel
from skcare._process import Process, stationary_drift
from skcare._selection.ladder import Ladder, ladder_of
from skcare._selection.scores import PLAUSIBLE, STRONG_EVIDENCE, WIDEST_LEVEL
from skcare._selection.search import CLEARLY_ALTERNATING

Ladders = dict[int, Ladder]  # by the position of a mode in the fit to all the changes


def ladders_of(fit: Fit, sample: Sample, is_doubted: bool) -> Ladders:
    """Return a ladder for each mode that does not oscillate; none, unless the fit is in doubt.

    It is so, too, if the slowest mode's ladder rejects its rate.
    """
    process = fit.process
    modes = [k for k in np.argsort(process.rates).tolist() if process.poles[k].imag == 0]
    modes = [k for k in modes if is_doubted or process.poles[k].real > -CLEARLY_ALTERNATING]
    first = _ladders(process, sample, modes[:1], is_doubted)
    if is_doubted or any(_deficit(each, process.poles[k]) > STRONG_EVIDENCE for k, each in first.items()):
        return first | _ladders(process, sample, modes[1:], is_doubted)
    return {}


def resting_on(ladders: Ladders, fit: Fit, sample: Sample, is_wrong: bool) -> Fit | None:
    """Return the fit with the same modes at the ladders' rates, unless those are its own.

    Unless the fit is clearly wrong, it keeps each rate that the ladder does not rule out, as the more exact.
    """
    process, poles = fit.process, fit.process.poles.copy()
    moved = [k for k, each in ladders.items() if not np.isclose(each.rate, process.rates[k], atol=0)]
    if not (moved := [k for k in moved if is_wrong or _deficit(ladders[k], poles[k]) > WIDEST_LEVEL]):
        return None
    poles[moved] = [np.exp(-ladders[k].rate) for k in moved]
    drift, is_inside = stationary_drift(process.modes, poles, sample.n_rows / 1.1, process.continuous)
    noise = _scaled(min(ladders.values(), key=lambda each: each.rate).noise, fit.noise, drift, sample.gamma[0])
    return replace(fit, drift=drift, noise=noise, status="solved" if is_inside else "repaired", settled=True, bias=0.0)


def _deficit(ladder: Ladder, pole: complex) -> float:
    return ladder.deficit(-np.log(max(pole.real, 1e-9)))


def _ladders(process: Process, sample: Sample, modes: list[int], is_doubted: bool) -> Ladders:
    found = {}
    for k in modes:
        weights = process.modes.inverse[[k]].real
        error = np.sum(weights**2 * process.error)
        own = Process(process.modes.values[[k], None].real, process.continuous, process.noise.mixed(weights), error)
        ladder = ladder_of(sample.with_gamma(weights @ sample.gamma @ weights.T), own, is_doubted)
        # A ladder knows no pole below zero, so it speaks of such a mode only if it finds memory there.
        if ladder and (own.poles[0] > np.exp(-ladder.rates[-2]) or ladder.deficits[-1] > PLAUSIBLE):
            found[k] = ladder
    return found


def _scaled(shape: NoiseModel, like: NoiseModel, drift: Array, variance: Array) -> NoiseModel:
    """Return a noise of this shape under which the drift gives the sample's variance.

    Its scale over one row would not, since the fast changes are those that it does not fit.
    """
    noise = next(each for each in NoiseModel.built_in(like.n, like.dt, like.continuous) if each.name == shape.name)
    noise = (noise.at(shape.shares) if noise.axes else noise).with_error(like.error, like.estimates_error)
    modes = (unit := Process(drift, like.continuous, noise.unit_variogram)).modes
    unit = replace(unit, noise=unit.noise.mixed(modes.vectors.sum(axis=1, keepdims=True).real))
    wanted, given = (
        modes.inverse @ each @ modes.inverse.T for each in (variance - np.diag(like.error), unit.autocovariance(0)[0])
    )
    return noise.read_from((modes.vectors @ (wanted / given) @ modes.vectors.T).real[None], 1)
