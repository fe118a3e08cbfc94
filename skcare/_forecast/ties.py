"""Narrow spreads between columns, which a forecast combination must leave to the model.

An autoregression knows nothing of the other columns, so a change that is slight beside two prices' errors can swamp the
spread between them.
"""

import numpy as np

from skcare._base import Array, diagonals, transposed

_NARROW = 0.1  # an eigenvalue of the errors' correlations, below which a spread is left more and more to the model


class Ties:
    """The directions in which the model's errors are narrow, both as it claims them and as they were in the sample.

    The claim alone would not do: a model that fits badly can have a singular covariance, and with it a tie that the
    data lack. `claimed` may run over steps, and the combination moves its log variances by `logs`. `observed` is the
    covariance of the one-step errors. Without it no columns count as tied.
    """

    def __init__(self, claimed: Array, observed: Array | None, logs: Array) -> None:
        identity = np.eye(claimed.shape[-1])
        covs = claimed * identity if observed is None else (claimed + observed) / 2
        variances = diagonals(covs).clip(1e-300)
        self.sizes = np.sqrt(variances)[..., None]
        self.correlations = covs / self.sizes / transposed(self.sizes) + 1e-12 * identity
        # A spread must be narrow beside the combination's errors too, so that no column loses much by it.
        combined = np.exp(logs) * diagonals(claimed) / variances
        self.narrow = _NARROW * combined.min(axis=-1, keepdims=True).clip(1e-300, 1)

    def sparing(self) -> Array:
        """Return the map that takes from a change to the model's forecasts whatever would part tied columns."""
        return self.sizes * self._without_narrow(self.correlations) / transposed(self.sizes)

    def evened(self, logs: Array) -> Array:
        """Return the `logs` made alike among tied columns, as unequal stretches would widen their spread."""
        # Scaling errors with correlations R by 1 + s moves them by a squared Mahalanobis distance of sᵀ (R ∘ R⁻¹) s.
        distances = self.correlations * np.linalg.inv(self.correlations)
        return np.einsum("sij,sj->si", self._without_narrow(np.linalg.inv(distances)), logs)

    def _without_narrow(self, matrices: Array) -> Array:
        """Return for each symmetric matrix the map that keeps its wide directions, and shrinks the narrow ones."""
        values, vectors = np.linalg.eigh(matrices)
        removed = 1 - (values / self.narrow).clip(0, 1)
        return np.eye(matrices.shape[-1]) - (vectors * removed[..., None, :]) @ transposed(vectors)
