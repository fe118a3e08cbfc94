"""Between a moving average's coefficients and its autocovariances, r(k) = Σ θ[j + k] cov θ[j]ᵀ.

The way back is a spectral factorization, here by cyclic reduction (Bini, Latouche and Meini, 2002).
"""

import numpy as np

from skcare._base import Array, block_toeplitz, lift_eigenvalues, symmetric_part, transposed, two_sided, unit_scale


def ma_autocovariance(coefs: Array, cov: Array) -> Array:
    """Return r(0..q) of ε[s] + coefs[0] ε[s - 1] + ..., where ε has covariance `cov`."""
    theta = np.concatenate([np.eye(len(cov))[None], coefs])
    return np.stack([(theta[k:] @ cov @ transposed(theta[: len(theta) - k])).sum(axis=0) for k in range(len(theta))])


def innovation_covariance(r: Array, coefs: Array) -> Array:
    """Return the covariance of ε that best reproduces r with the given coefficients."""
    n = r.shape[1]
    units = np.outer(unit_scale(r[0]), unit_scale(r[0]))
    design = [(ma_autocovariance(coefs, unit.reshape(n, n) * units) / units).ravel() for unit in np.eye(n * n)]
    cov = np.linalg.lstsq(np.transpose(design), (r / units).ravel(), rcond=None)[0].reshape(n, n)
    return lift_eigenvalues(cov * units, 1e-10)


def factorize(r: Array) -> tuple[Array, Array]:
    """Return the invertible coefficients and the covariance of ε that give r(0..q).

    Estimated autocovariances may belong to no moving average. The lagged ones are then
    shrunk just enough that the spectrum is positive.
    """
    q = len(r) - 1
    n = r.shape[1]
    root = np.linalg.cholesky(lift_eigenvalues(r[0], 1e-10))
    if q == 0:
        return np.zeros((0, n, n)), root @ root.T
    whiten = np.linalg.inv(root)
    r = whiten @ r @ whiten.T
    r[0] = np.eye(n)
    margin = 1e-8
    factors = _cyclic_reduction(r)
    while factors is None:
        phases = np.exp(-1j * np.outer(np.linspace(0, np.pi, 64 * q + 1), np.arange(-q, q + 1)))
        lowest = np.linalg.eigvalsh(np.tensordot(phases, two_sided(r), 1)).min()
        r[1:] *= (1 - margin) / (1 - min(lowest, 0))
        margin = min(10 * margin, 0.5)
        factors = _cyclic_reduction(r)
    coefs, cov = factors
    return root @ coefs @ whiten, symmetric_part(root @ cov @ root.T)


def _cyclic_reduction(r: Array) -> tuple[Array, Array] | None:
    """Factorize by grouping q rows into a block MA(1). Return None if the spectrum is not positive."""
    q = len(r) - 1
    n = r.shape[1]
    joint = block_toeplitz(np.concatenate([r, np.zeros((q - 1, n, n))]))
    coupling = link = joint[q * n :, : q * n]
    innovation = pivot = joint[: q * n, : q * n]
    try:
        for _ in range(40):
            inverse_root = np.linalg.inv(np.linalg.cholesky(pivot))
            forward = link @ inverse_root.T
            backward = inverse_root @ link
            explained = forward @ forward.T
            innovation = innovation - explained
            pivot = pivot - explained - backward.T @ backward
            link = forward @ backward
            if np.abs(explained).max() < 1e-15:
                break
        else:
            return None
        lower = np.linalg.cholesky(innovation)
    except np.linalg.LinAlgError:
        return None
    # A block's first shock reaches its own q rows, and the first row of the next block.
    response = np.vstack([lower[:, :n], (coupling @ np.linalg.inv(lower).T)[:n, :n]]).reshape(q + 1, n, n)
    return response[1:] @ np.linalg.inv(response[0]), response[0] @ response[0].T
