"""Laplace's approximation (Tierney and Kadane, 1986).

Near a peak the parameters are normal, with a covariance of twice the inverse of the deviance's Hessian.
"""

from typing import NamedTuple

import numpy as np

from skcare._base import Array, diagonals, groups_of, square_root
from skcare._likelihood import WIDEST_JOINT, Candidate, Likelihood, covariances, regress_sample
from skcare._process import Modes, Structure, stationary_drift, transition

_RANDOM_ERRORS = 32  # stand in for a covariance that is too large to form


class LaplaceApproximation(NamedTuple):
    """A normal law: its mean drift, and a square root of its covariance.

    The k-th entries of the three arrays together make one error eₖ of all the parameters. The covariance is Σ eₖ eₖᵀ.
    """

    drift: Array
    drift_errors: Array
    share_errors: Array  # of where the noise's shape lies along its axes
    variance_errors: Array  # of the measurement error's variances

    def centred_on(self, drift: Array) -> "LaplaceApproximation":
        """Return the law of another estimate. Its distance from the peak is one more error (Hausman, 1978)."""
        rest = (np.pad(each, ((0, 1), (0, 0))) for each in (self.share_errors, self.variance_errors))
        return LaplaceApproximation(drift, np.concatenate([self.drift_errors, [drift - self.drift]]), *rest)


def laplace_approximations(
    peaks: list[Candidate], likelihood: Likelihood, structure: Structure | None, continuous: bool, inflation: float
) -> list[LaplaceApproximation]:
    """The drift is held to the structure, if one is given. Variances are multiplied by `inflation`."""
    if likelihood.size > WIDEST_JOINT:
        errors = {each: _from_regression(each, likelihood) for each in peaks}
    else:
        errors = {}
        kinds = [(each.noise.matrix_lags, len(each.noise.axes) > 1, each.noise.is_per_column) for each in peaks]
        for positions in groups_of(np.array(kinds)):  # peaks of one kind share the work
            alike = [peaks[k] for k in positions]
            for each, covariance in zip(alike, covariances(likelihood, alike), strict=True):
                errors[each] = _from_hessian(covariance, each, likelihood)
    # The likelihood counts gaps twice over, to be slow in believing a colour. In simulation a drift loses far less.
    factor = np.sqrt(likelihood.sample.paired**1.5 * inflation)
    normals = []
    for each in peaks:
        of_phi, shares, variances = (factor * own for own in errors[each])
        drift, of_drift = _as_drift(likelihood.transition(each.phi), of_phi, structure, continuous)
        normals.append(LaplaceApproximation(drift, of_drift, shares, variances))
    return normals


def _as_drift(phi: Array, errors: Array, structure: Structure | None, continuous: bool) -> tuple[Array, Array]:
    """Carry an unrestricted Φ and its errors to a drift of this structure."""
    n = len(phi)
    is_on_rates = structure is not None and structure.is_masked and continuous  # such a mask is on H, not on Φ
    if structure is not None and not is_on_rates:
        phi, errors = _within(structure, phi, errors)
    modes = Modes.of(phi)
    drift = stationary_drift(modes, modes.values, np.inf, True)[0] if continuous else np.eye(n) - phi
    errors = _rate_errors(transition(drift, True), errors) if continuous else -errors
    if structure is not None and is_on_rates:
        drift, errors = _within(structure, drift, errors)
    return drift, errors


def _from_hessian(covariance: Array, peak: Candidate, likelihood: Likelihood) -> tuple[Array, Array, Array]:
    """Return errors of Φ, of the shape's shares and of the error's variances."""
    d = likelihood.size
    if len(covariance) == 1:
        errors = square_root(covariance[0]).T[None]
    else:  # the columns are taken as independent, so each gets signs of its own
        signs = np.random.default_rng(0).choice([-1, 1], (len(covariance), _RANDOM_ERRORS, 1))
        errors = np.sqrt(diagonals(covariance).clip(0) / _RANDOM_ERRORS)[:, None] * signs
    of_phi, of_variances, of_shares = np.split(errors, [d * d, d * d + d], axis=-1)

    def side_by_side(blocks: Array) -> Array:
        return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)

    return (
        likelihood.transition(of_phi.reshape(*errors.shape[:2], d, d)),
        side_by_side(of_shares)[:, : peak.noise.shares.size],
        side_by_side(of_variances) * likelihood.scale**2,
    )


def _from_regression(peak: Candidate, likelihood: Likelihood) -> tuple[Array, Array, Array]:
    """Return the same for too many series to form a Hessian. Together they fix the noise, so that is held."""
    sample = likelihood.sample
    noise = peak.noise
    n = likelihood.size
    _, regressors, residual = regress_sample(sample.less_error(noise.error), noise, sample.filter_order)
    normals = np.random.default_rng(0).standard_normal((_RANDOM_ERRORS, n, n))
    errors = square_root(residual + np.diag(noise.error)) @ normals @ np.linalg.pinv(square_root(regressors))
    errors /= np.sqrt(likelihood.n_rows * _RANDOM_ERRORS)
    return errors, np.zeros((_RANDOM_ERRORS, noise.shares.size)), np.zeros((_RANDOM_ERRORS, n))


def _within(structure: Structure, estimate: Array, errors: Array) -> tuple[Array, Array]:
    """Condition on the structure: take off what the excess over it predicts of each error, and of the estimate's."""
    if not structure.n_constraints:
        return estimate, errors
    if len(estimate) <= WIDEST_JOINT:  # otherwise the errors are too few
        effect = np.linalg.lstsq(structure.excess(errors), errors.reshape(len(errors), -1), rcond=None)[0]
        estimate = estimate - (structure.excess(estimate) @ effect).reshape(estimate.shape)
        errors = errors - (structure.excess(errors) @ effect).reshape(errors.shape)
    units = np.ones(len(estimate))
    return structure.nearest(estimate, units), structure.nearest(errors, units)


def _rate_errors(phi: Array, errors: Array) -> Array:
    """Carry errors of Φ to H = −log Φ, by divided differences of the logarithm between the poles."""
    modes = Modes.of(phi)
    poles = modes.values + 0j
    gaps = np.subtract.outer(poles, poles)
    is_close = np.abs(gaps) < 1e-8
    log_gaps = np.subtract.outer(np.log(poles), np.log(poles))
    slopes = np.where(is_close, 1 / poles, log_gaps / np.where(is_close, 1, gaps))
    if modes.symmetric:
        slopes = slopes.real
    return -(modes.vectors @ (modes.inverse @ errors @ modes.vectors * slopes) @ modes.inverse).real
