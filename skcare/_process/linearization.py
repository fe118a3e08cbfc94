"""γ of the processes next to a given one, to first order.

In the drift's eigenbasis, γ(k)[b, c] is a function f(λ_b, λ_c) of two eigenvalues and of that entry of the noise. So a
small change E of the drift adds A(k) + A(−k)ᵀ to γ(k), where A is a sum of divided differences:

    A[a, c] = Σ_b E[a, b] (f(λ_a, λ_c) − f(λ_b, λ_c)) / (λ_a − λ_b).

One decomposition then serves all the n² changes of a drift. γ is linear in the noise's matrices and in the error.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skcare._base import Array, transposed
from skcare._process.process import Process

OverLags = Callable[[Array], Array]  # a linear map along the first axis, such as a choice of lags and of their sums

_SHIFT = 1e-5  # of the slowest rate. It is added to λ_a, so that equal eigenvalues give a derivative and not 0 / 0.


class _Terms(NamedTuple):
    """The scalar factors on the right of the Lyapunov equation in `Process.autocovariance`.

    Both run over (lag, curve, mode). The first half of the lags is for γ(k), and the second for γ(−k).
    """

    process: Process
    ahead: Array
    behind: Array

    @classmethod
    def of(cls, process: Process, lags: int, over_lags: OverLags) -> "_Terms":
        curves = process.modal_curves(lags) / 2
        behind = curves[-2::-1] if process.continuous else curves[:0:-1] * process.poles
        ahead = curves[:-1]
        mapped = over_lags(np.stack([ahead[lags:], ahead[lags::-1], behind[lags:], behind[lags::-1]], axis=1))
        return cls(process, np.concatenate([mapped[:, 0], mapped[:, 1]]), np.concatenate([mapped[:, 2], mapped[:, 3]]))


def autocovariances_near(processes: Sequence[Process], lags: int, over_lags: OverLags = np.asarray) -> Array:
    """Return `over_lags` of γ(0..lags), for each process. All lie close to the first, and their noises have its curves.

    The map is applied to the scalar factors, so a few sums over many lags cost no more than a few lags.
    """
    first = processes[0]
    terms = _Terms.of(first, lags, over_lags)
    found = _of_noises(terms, np.array([each.noise.matrices for each in processes]))

    changes = np.array([each.drift - first.drift for each in processes])
    moved = np.flatnonzero(changes.any(axis=(1, 2)))
    if moved.size:
        shifted = Process(
            np.diag(first.modes.values + _SHIFT * min(first.rates.min(), 1)), first.continuous, first.noise
        )
        found[moved] += _of_drift_changes(terms, _Terms.of(shifted, lags, over_lags), changes[moved])

    errors = np.array([each.error * np.eye(len(first.drift)) for each in processes])
    if errors.any():
        at_lag_zero = over_lags(np.eye(lags + 1, 1))
        found += errors[:, None] * at_lag_zero[..., None]
    return found


def _of_noises(terms: _Terms, matrices: Array) -> Array:
    """Return γ under each of these sets of the noise's matrices."""
    modes = terms.process.modes
    half = len(terms.ahead) // 2
    in_modes = modes.inverse @ matrices @ modes.inverse.T / _divisors(terms.process, terms.process)
    # What curve m of mode c adds to entry (i, j), by set.
    loadings = np.einsum("pmic,jc->pmcij", modes.vectors @ in_modes, modes.vectors, order="C")
    loadings = loadings.reshape(len(matrices), terms.ahead[0].size, -1)
    shape = (len(matrices), half, *modes.vectors.shape)
    ahead = (terms.ahead[:half].reshape(half, -1) @ loadings).real.reshape(shape)
    behind = (terms.behind[:half].reshape(half, -1) @ loadings).real.reshape(shape)
    return ahead + transposed(behind)


def _of_drift_changes(terms: _Terms, shifted: _Terms, changes: Array) -> Array:
    """Return what each change of the drift adds to γ."""
    modes = terms.process.modes
    half = len(terms.ahead) // 2
    matrices = modes.inverse @ terms.process.noise.matrices @ modes.inverse.T

    # By lag, and modes a, b and c.
    at_a = _filtered(shifted, terms, matrices)
    at_b = np.einsum("sbbc->sbc", _filtered(terms, terms, matrices))[:, None]
    differences = (at_a - at_b) / np.subtract.outer(shifted.process.modes.values, modes.values)[..., None]

    left = np.einsum("ia,pab->piab", modes.vectors, modes.inverse @ changes @ modes.vectors)
    right = np.tensordot(differences, modes.vectors, (3, 1))
    A = np.tensordot(left, right, ((2, 3), (1, 2))).real.swapaxes(1, 2)
    return A[:, :half] + transposed(A[:, half:])


def _filtered(first: _Terms, second: _Terms, matrices: Array) -> Array:
    """Return the covariance of noise b, passed through mode a of the first process, with mode c of the second."""
    ahead = np.einsum("smc,mbc->sbc", second.ahead, matrices)[:, None]
    behind = np.tensordot(first.behind, transposed(matrices), (1, 0))
    return (ahead + behind) / _divisors(first.process, second.process)[:, None]


def _divisors(first: Process, second: Process) -> Array:
    """Return what the left side of the Lyapunov equation multiplies each entry by."""
    if first.continuous:
        return np.add.outer(first.modes.values, second.modes.values)
    return 1 - np.outer(first.poles, second.poles)
