"""Whittle's likelihood, with its derivatives."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skcare._base import Array, diagonals, transposed
from skcare._likelihood.base import Explanation, Trials
from skcare._likelihood.spectra import Spectra, adjoint, inverse

_BATCH_VALUES = 2**14


class SpectralTrials(Trials):
    """Each entry moves N - S along some u vᴴ + v uᴴ. So the Hessian is a few matrix products, with no Jacobian."""

    likelihood: Spectra

    def costs(self, trials: Array, x: Array) -> Array:
        phi, matrices, error = self._unpacked(x)
        likelihood = self.likelihood
        costs = likelihood.costs(
            likelihood.expected(phi, matrices, error, self._logs(trials, x)), likelihood.observed(phi)
        )
        return np.where(np.linalg.eigvalsh(matrices[:, :, 0]).min(axis=(1, 2)) > 0, costs, np.inf)

    def derivatives(self, trials: Array, x: Array, second: bool = True) -> tuple[Array, Array]:
        likelihood, (phi, matrices, error) = self.likelihood, self._unpacked(x)
        d, rows, step, logs = likelihood.size, likelihood.rows, likelihood.step, self._logs(trials, x)
        W, identity = inverse(likelihood.expected(phi, matrices, error, logs)), np.eye(d)
        surplus = W - W @ likelihood.observed(phi) @ W
        phi, amplitude = phi[:, :, None], np.exp(logs[..., :-1, :] / 2)[..., None] * identity
        cross = likelihood.lagged - phi @ likelihood.same  # between the residual and the row before
        error_cross = (step.conj() * identity - phi) * error[:, :, None, None, :]
        filtered = identity - step * phi
        directions = [(identity, cross - error_cross), (amplitude, amplitude)]
        directions += [
            (likelihood.bands.weights[:, lag, None, None] * identity, identity) for lag in range(1, self.q + 1)
        ]
        directions += [(filtered, filtered)]
        directions += [
            (amplitude * slope[..., :-1, :, None] / 2, amplitude @ matrices[:, :, :1])
            for slope in self._slopes(trials, x)
        ]
        U, V = np.empty((2, *W.shape[:-1], len(directions), d), complex)
        for k, (u, v) in enumerate(directions):
            U[..., k, :], V[..., k, :] = u, v
        U, V = U.reshape(*W.shape[:-1], -1), V.reshape(*W.shape[:-1], -1)

        def total(terms: Array) -> Array:
            return np.einsum("k,rbk...->rb...", rows, terms.real)

        by_kind = (adjoint(U) @ surplus).reshape(*W.shape[:3], -1, d, d) @ V.reshape(*W.shape[:-1], -1, d).swapaxes(
            -2, -3
        )
        gradient = 2 * total(by_kind).reshape(*x.shape[:2], -1)
        gradient[..., : d * d] = -2 * total(surplus @ error_cross + W @ cross).reshape(*x.shape[:2], -1)
        entries, weights, starts = self._entries
        gradient = np.add.reduceat(gradient[..., entries] * weights, starts, axis=-1)
        # Within a band exp(-iω) varies, which adds a little to the error's spectrum.
        gradient[..., self.error] += total((1 - np.abs(step[..., 0]) ** 2) * diagonals(transposed(phi) @ surplus @ phi))
        if not second:
            return gradient, np.zeros(0)
        hessian = _gram(U, V, W, rows)
        own = np.einsum("k,rbkim,bkln->rbinml", rows, W, likelihood.same, optimize=d > 4).real
        hessian[..., : d * d, : d * d] += 2 * own.reshape(*x.shape[:2], d * d, -1) - _gram(U[..., :d], cross, W, rows)
        hessian = hessian[..., entries[:, None], entries] * np.outer(weights, weights)
        return gradient, np.add.reduceat(np.add.reduceat(hessian, starts, axis=-1), starts, axis=-2)

    @cached_property
    def _entries(self) -> tuple[Array, Array, Array]:
        """Return which (direction, row, column) each parameter sums, with what weight, and where each sum starts."""
        d, q = self.likelihood.size, self.q
        grid = np.arange((3 + q + self.n_axes) * d * d).reshape(-1, d, d)
        shape = diagonals(grid[3 + q :])
        parts = [
            grid[0],
            grid[1][self._upper],
            grid[2 : 2 + q],
            diagonals(grid[2 + q]),
            shape if self.shared else shape.T,
        ]
        entries = np.concatenate([part.ravel() for part in parts])
        weights = np.where(np.isin(entries, diagonals(grid[[1, 2 + q]])), 0.5, 1)
        first = self.shape.start
        return entries, weights, np.r_[:first, first : len(entries) : d if self.shared else 1]

    def _logs(self, trials: Array, x: Array) -> Array:
        return np.array(
            [self.likelihood.log_spectrum(self.noises[k], self._shares(own)) for k, own in zip(trials, x, strict=True)]
        )

    def _slopes(self, trials: Array, x: Array) -> Array:
        likelihood = self.likelihood
        slopes = np.zeros((self.n_axes, *x.shape[:2], len(likelihood.rows) + 1, likelihood.size))
        for row, trial in enumerate(trials):
            for axis, slope in enumerate(
                likelihood.spectrum(self.noises[trial]).slopes(np.atleast_2d(self._shares(x[row])))
            ):
                slopes[axis, row] = likelihood.by_block(slope)
        return slopes


class Whittle(Spectra):
    def trials(self, explanations: Sequence[Explanation]) -> Trials:
        return SpectralTrials(self, explanations)


def _gram(U: Array, V: Array, W: Array, rows: Array) -> Array:
    """Return Σ rows × trace(W P W Q) over the bands, for P and Q among the u vᴴ + v uᴴ of each d columns of U and V."""
    if len(U) > 1 and U.size * U.shape[-1] // U.shape[-2] > _BATCH_VALUES:
        return np.concatenate([_gram(U[[k]], V[[k]], W[[k]], rows) for k in range(len(U))])
    (*batch, bands, d, width), weighted = U.shape, W @ U

    def split(M: Array) -> Array:
        """Order as (group of the row, group of the column, row and column, band)."""
        parts = M.reshape(*batch, bands, width // d, d, width // d, d).transpose(0, 1, 3, 5, 4, 6, 2)
        return np.ascontiguousarray(parts).reshape(*batch, width // d, width // d, d * d, bands)

    def paired(left: Array, right: Array) -> Array:
        product = (left * rows).conj().view(float) @ transposed(np.ascontiguousarray(right.swapaxes(2, 3)).view(float))
        return product.reshape(*product.shape[:4], d, d, d, d)

    mixed, of_v, of_u = split(adjoint(V) @ weighted), split(adjoint(V) @ W @ V), split(adjoint(U) @ weighted)
    gram = paired(mixed, mixed).transpose(0, 1, 2, 7, 4, 3, 5, 6) + paired(of_v, of_u).transpose(0, 1, 2, 7, 4, 3, 6, 5)
    return 2 * gram.reshape(*batch, width * d, width * d)
