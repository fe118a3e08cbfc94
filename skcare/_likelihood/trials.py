"""Several explanations as rows of one array of parameters, with the likelihood's derivatives in them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skcare._base import Array, diagonals, transposed
from skcare._likelihood.whittle import Explanation, Likelihood, adjoint, inverse

_BATCH_VALUES = 2**14


class Trials:
    """Parameters run over (trial, block, entry): Φ, the noise's matrices, the error's variances, and the shape.

    Each entry moves N - S along some u vᴴ + v uᴴ. So the Hessian is a few matrix products, with no Jacobian.
    """

    def __init__(self, likelihood: Likelihood, explanations: Sequence[Explanation]) -> None:
        self.likelihood, self.noises = likelihood, [each.noise for each in explanations]
        d, self.q = likelihood.size, self.noises[0].matrix_lags
        self.n_axes = max(len(noise.axes) for noise in self.noises)
        self.shared = 0 if self.noises[0].is_per_column else self.n_axes  # the last entries, equal in all blocks
        self._upper = np.triu_indices(d)
        sizes = [d * d, len(self._upper[0]), self.q * d * d, d, self.n_axes * (1 if self.shared else d)]
        self.phi, self.cov, self.lags, self.error, self.shape = map(slice, np.cumsum([0, *sizes]), np.cumsum(sizes))
        self.start = np.zeros((len(explanations), len(explanations[0].phi), sum(sizes)))
        self.low, self.high = np.full_like(self.start, -np.inf), np.full_like(self.start, np.inf)
        for x, low, high, each in zip(self.start, self.low, self.high, explanations, strict=True):
            x[:, self.phi], x[:, self.cov] = each.phi.reshape(len(x), -1), each.matrices[:, 0, *self._upper]
            x[:, self.lags] = each.matrices[:, 1:].reshape(len(x), -1)
            x[:, self.error] = low[:, self.error] = high[:, self.error] = likelihood.error_by_block(each.noise)
            if each.noise.estimates_error:
                low[:, self.error], high[:, self.error] = 0, likelihood.largest_error
            low[:, self.shape], high[:, self.shape] = 0, bool(each.noise.axes)
            if each.noise.axes:
                x[:, self.shape] = each.noise.shares.reshape(1 if self.shared else len(x), -1)

    def explanation(self, trial: int, x: Array, cost: float) -> Explanation:
        noise, (phi, matrices, error) = self.noises[trial], self._unpacked(x)
        if noise.estimates_error:
            noise = noise.with_error(error.ravel() * self.likelihood.scale**2, estimated=True)
        return Explanation(noise.at(self._shares(x)) if noise.axes else noise, phi, matrices, cost)

    def costs(self, trials: Array, x: Array) -> Array:
        phi, matrices, error = self._unpacked(x)
        likelihood = self.likelihood
        costs = likelihood.costs(
            likelihood.expected(phi, matrices, error, self._logs(trials, x)), likelihood.observed(phi)
        )
        return np.where(np.linalg.eigvalsh(matrices[:, :, 0]).min(axis=(1, 2)) > 0, costs, np.inf)

    def derivatives(self, trials: Array, x: Array, second: bool = True) -> tuple[Array, Array]:
        """Return the cost's gradient, and its Hessian less the terms that vanish where the model fits."""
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

    def _unpacked(self, x: Array) -> tuple[Array, Array, Array]:
        d = self.likelihood.size
        matrices = np.empty((*x.shape[:-1], 1 + self.q, d, d))
        matrices[..., 0, *self._upper] = matrices[..., 0, *self._upper[::-1]] = x[..., self.cov]
        matrices[..., 1:, :, :] = x[..., self.lags].reshape(*x.shape[:-1], self.q, d, d)
        return x[..., self.phi].reshape(*x.shape[:-1], d, d), matrices, x[..., self.error]

    def _shares(self, x: Array) -> Array:
        return x[0, self.shape] if self.shared or not self.n_axes else x[:, self.shape].reshape(-1, self.n_axes)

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
