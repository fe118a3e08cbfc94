"""The drifts that the likelihood cannot reject, under any explanation.

With the noise's shape held fixed, the cost is close to quadratic in Φ, even near a unit root. So each shape gives an
interval, which is the shorter the further that shape lies behind the best. Their union is the profile's interval.
"""

from typing import NamedTuple

import numpy as np

from skcare._base import Array, Modes, Structure, diagonals, transposed, with_progress
from skcare._likelihood import WIDEST_JOINT, Explanation, covariances, maximize
from skcare._model import Model
from skcare._noise import NoiseModel
from skcare._process import stationary_drift, transition, transition_changes
from skcare._selection import WIDEST_LEVEL, is_swapped
from skcare._uncertainty.draws import Draws, shape_of
from skcare._uncertainty.slow import overruled_modes, poles_by_mode, with_ladders, without_poles
from skcare._uncertainty.span import Span, Spans, rate_shift

_LONGEST_STEP, _MOST_STEPS = 1 / 20, 24  # along an axis of the shape


class Slice(NamedTuple):
    """The estimates at one shape of one family, and their standard errors, in rows."""

    deficit: float
    drift: Array
    drift_stderr: Array
    moduli: Array  # of Φ's eigenvalues, the slowest first
    moduli_stderr: Array
    shape: Array  # NaN unless the family is the fitted one
    shape_stderr: Array
    explanation: Explanation


def can_profile(model: Model) -> bool:
    rivals = model.rivals
    is_whole = rivals.likelihood.size == model.settings.structure.width  # a shrunk fit may have judged by column
    return is_whole and rivals.likelihood.size <= WIDEST_JOINT and np.isfinite(rivals.explanations[0].cost)


def profile_spans(model: Model, own: Draws, progress: bool | None) -> Spans:
    """`own` are the fit's own errors. They stand in for each rival's where there are too many series for a Hessian."""
    rivals, n, shift, overruled = model.rivals, model.n, rate_shift(model), overruled_modes(model)
    contenders = [each for each in rivals.explanations if rivals.deficit(each) <= WIDEST_LEVEL]
    if can_profile(model):
        slices = _slices(model, contenders, None, optimum=True)
        for count in (1, 2) * (len(overruled) < n):
            walkers = [each for each in contenders if len(each.noise.axes) == count and not each.noise.is_per_column]
            for axis in range(count * bool(walkers)):
                slices += _walk(model, walkers, axis, progress)
    else:
        drift, rates = (np.sqrt(np.mean(errors**2, axis=0)) for errors in (own.drift, own.rates))
        slices = [_slice(model, each, None) for each in contenders if each is not rivals.explanations[0]]
        slices = [each._replace(drift_stderr=drift, moduli_stderr=rates * each.moduli) for each in slices]
    slices = slices or [_slice(model, rivals.explanations[0], None)]
    deficits, drift, drift_stderr, moduli, moduli_stderr, shape, shape_stderr = (
        np.array([each[k] for each in slices]) for k in range(7)
    )
    if overruled:
        moduli[:, np.argsort(np.argsort(-np.abs(poles_by_mode(model))))[overruled]] = np.nan
    spans = Spans(
        Span(deficits, drift - shift * np.eye(n) * (len(overruled) < n), drift, drift_stderr),
        Span(deficits, moduli, moduli * (1 + shift), moduli_stderr),
        Span(deficits, shape, shape, shape_stderr),
        [each.explanation for each in slices],
    )
    return with_ladders(spans, model, drift_stderr[deficits.argmin()] * bool(overruled)) if model.ladders else spans


def wald_draws(model: Model) -> Draws:
    """Return errors with the covariance that the likelihood's curvature gives, for the fitted noise."""
    likelihood, noise = model.rivals.likelihood, model.fit.noise
    peak = next((each for each, own, _ in model.explanations if own is noise), None)
    (best,) = maximize(likelihood, [peak or likelihood.first_guess(noise)])
    _, errors, shares = _errors(model, best, covariances(likelihood, [best])[0])
    drift, rates = _drift_errors(model.process.modes, model.process.poles, errors, model.settings.continuous)
    return Draws(drift, rates[:, np.argsort(model.process.rates)], shares * _shape_slope(noise), None)


def _walk(model: Model, optima: list[Explanation], axis: int, progress: bool | None) -> list[Slice]:
    """Step away from each optimum along one axis, both ways, for as long as the shape is in contention."""
    rivals, likelihood, slices = model.rivals, model.rivals.likelihood, []
    stderr = np.sqrt(
        covariances(likelihood, optima)[:, 0, likelihood.size**2 + axis, likelihood.size**2 + axis].clip(0)
    )
    sizes = np.minimum(0.6 * stderr * np.sqrt(rivals.misfit.dispersion), _LONGEST_STEP)
    walkers = [(each, sign * size) for each, size in zip(optima, sizes, strict=True) for sign in (1, -1)]
    for _ in with_progress(range(_MOST_STEPS), _MOST_STEPS, "profile", progress):
        starts, steps = [], []
        for each, step in walkers:
            shares = each.noise.shares
            if shares[axis] < 1 - 1e-9 if step > 0 else shares[axis] > 1e-9:
                shares[axis] = np.clip(shares[axis] + step, 0, 1)
                starts.append(likelihood.rescaled(each, each.noise.at(shares)))
                steps.append(step)
        found = zip(maximize(likelihood, starts, tolerance=0.05, held=axis), steps, strict=True)
        # The steps lengthen, in case the curvature at the optimum was no guide.
        walkers = [
            (each, np.clip(1.15 * step, -_LONGEST_STEP, _LONGEST_STEP))
            for each, step in found
            if rivals.deficit(each) <= WIDEST_LEVEL and not is_swapped(each)
        ]
        if not walkers:
            break
        slices += _slices(model, [each for each, _ in walkers], axis)
    return slices


def _slices(model: Model, explanations: list[Explanation], held: int | None, optimum: bool = False) -> list[Slice]:
    slices = []
    kinds = [(each.noise.matrix_lags, len(each.noise.axes) > 1) for each in explanations]
    for kind in sorted(set(kinds)):
        alike = [each for each, own in zip(explanations, kinds, strict=True) if own == kind]
        # Where a walk follows, it finds the effect of the shape better than the curvature can.
        walks = optimum and any(each.noise.axes and not each.noise.is_per_column for each in alike)
        found = covariances(model.rivals.likelihood, alike, 0 if walks else held)
        slices += [_slice(model, *pair) for pair in zip(alike, found, strict=True)]
    return slices


def _slice(model: Model, explanation: Explanation, covariance: Array | None) -> Slice:
    noise, continuous = explanation.noise, model.settings.continuous
    phi, errors, shares = _errors(model, explanation, covariance)
    if overruled := overruled_modes(model):
        gap, errors = (without_poles(each, model, overruled) for each in (phi - model.phi, errors))
        phi = model.phi + gap
    modes = Modes.of(phi)
    drift = stationary_drift(modes, modes.values, np.inf, continuous)[0]
    drift_errors, rate_errors = _drift_errors(modes, modes.values, errors, continuous)
    order, moduli = np.argsort(-np.abs(modes.values)), np.abs(modes.values)
    shape, shape_errors = shape_of(model.fit.noise) * np.nan, np.zeros((1, shape_of(model.fit.noise).size))
    if noise.name == model.fit.noise.name and noise.axes and not model.whole:
        shape, shape_errors = shape_of(noise), shares[:, : shape.size] * _shape_slope(noise)
    stderrs = [
        np.sqrt(np.mean(each**2, axis=0)) for each in (drift_errors, (rate_errors * moduli)[:, order], shape_errors)
    ]
    return Slice(
        model.rivals.deficit(explanation),
        drift,
        stderrs[0],
        moduli[order].clip(max=1),
        stderrs[1],
        shape,
        stderrs[2],
        explanation,
    )


def _errors(model: Model, explanation: Explanation, covariance: Array | None) -> tuple[Array, Array, Array]:
    """Return Φ in the model's structure, and errors of it and of the shape's shares that have this covariance."""
    likelihood, noise = model.rivals.likelihood, explanation.noise
    phi, d, n = likelihood.transition(explanation.phi), likelihood.size, model.n
    if covariance is None:
        return phi, np.zeros((1, n, n)), np.zeros((1, noise.shares.size))
    # The likelihood counts gaps twice over, to be slow in believing a colour. In simulation a drift loses far less.
    covariance = covariance * model.sample.paired**1.5 * model.rivals.misfit.dispersion
    values, vectors = np.linalg.eigh(covariance)
    errors = transposed(vectors * np.sqrt(values.clip(0) * values.shape[-1])[:, None])
    if d < n:  # the columns are taken as independent, so each gets signs of its own
        signs = np.random.default_rng(0).choice([-1, 1], (n, 16, 1))
        errors = np.sqrt(diagonals(covariance).clip(0))[:, None] * signs
    shares = errors[:, :, d * d :].swapaxes(0, 1).reshape(errors.shape[1], -1)[:, : noise.shares.size]
    errors = likelihood.transition(errors[..., : d * d].reshape(*errors.shape[:2], d, d))
    if not (structure := model.settings.structure).n_constraints or model.fit.asymmetric:
        return phi, errors, shares
    if structure.is_masked and model.settings.continuous:  # the mask is on H
        modes = Modes.of(phi)
        drift = stationary_drift(modes, modes.values, np.inf, True)[0]
        drift, errors = _within(structure, drift, _drift_errors(modes, modes.values, errors, True)[0])
        return transition(drift, True), transition_changes(drift, True, errors), shares
    return *_within(structure, phi, errors), shares


def _within(structure: Structure, estimate: Array, errors: Array) -> tuple[Array, Array]:
    """Take off what the excess over the structure predicts of each error, and so of the estimate's."""
    effect = np.linalg.lstsq(structure.excess(errors), errors.reshape(len(errors), -1), rcond=None)[0]
    estimate, errors = (each - (structure.excess(each) @ effect).reshape(each.shape) for each in (estimate, errors))
    return structure.nearest(estimate, np.ones(len(estimate))), structure.nearest(errors, np.ones(len(estimate)))


def _drift_errors(modes: Modes, poles: Array, errors: Array, continuous: bool) -> tuple[Array, Array]:
    """Carry errors of Φ to the drift and to each mode's rate."""
    poles = np.where(np.abs(poles) < 1e-3, 1e-3, poles) + 0j
    in_modes = modes.inverse @ errors @ modes.vectors
    rates = -(diagonals(in_modes) / poles).real
    if not continuous:
        return -errors, rates
    gaps = np.subtract.outer(poles, poles)
    close = np.abs(gaps) < 1e-8
    slopes = np.where(close, 1 / poles, np.subtract.outer(np.log(poles), np.log(poles)) / np.where(close, 1, gaps))
    return -(modes.vectors @ (in_modes * slopes) @ modes.inverse).real, rates


def _shape_slope(noise: NoiseModel) -> Array:
    return (shape_of(noise.at(noise.shares + 1e-6)) - shape_of(noise)) / 1e-6 if noise.axes else np.zeros(0)
