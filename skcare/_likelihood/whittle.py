"""Whittle's likelihood (Whittle, 1953) of the residuals X[s] − Φ X[s − 1], over bands of frequencies.

With S the residuals' periodogram, N the spectrum that the noise and the measurement error predict for them, and m
frequencies in each band,

    −2 log L = Σ m (log det N + trace N⁻¹ S − log |det(I − Φ exp(−iω))|²).

Over all the bands the last term sums to zero. Over the lowest few, the bandwidth, this is the local Whittle likelihood
(Robinson, 1995). The model passes through the same lag window as the sample, so the window biases nothing (Sykulski et
al., 2019). Arrays run over (block, band, row, column), after any trials.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import interpolate

from skcare._base import (
    CACHE_VALUES,
    Array,
    diagonals,
    is_positive_definite,
    lift_eigenvalues,
    symmetric_part,
    transposed,
)
from skcare._data import Sample
from skcare._likelihood.bands import Bands, NoiseSpectrum
from skcare._likelihood.base import Candidate, Likelihood, Parametrization
from skcare._likelihood.regression import MOST_INSTRUMENTS, regress
from skcare._likelihood.shape import shape_optima
from skcare._noise import NoiseModel
from skcare._process import Structure
from skcare._riccati import residual_autocovariance


class WhittleLikelihood(Likelihood):
    def __init__(self, sample: Sample, structure: Structure, bands: Bands | None = None) -> None:
        super().__init__(sample, structure)
        self.bands = bands or Bands.for_sample(sample)
        self.rows = self.n_rows * self.bands.shares
        self.step = self.bands.weights[:, 1, None, None]  # the band's average of exp(-iω)
        self.same, self.lagged = self._spectra(sample.gamma)
        self._noises: dict[int, tuple[NoiseSpectrum, object]] = {}

    def spectrum(self, noise: NoiseModel) -> NoiseSpectrum:
        key = id(noise.given)
        if key not in self._noises:
            n_rows = self.sample.n_rows
            spectrum = NoiseSpectrum(noise, self.bands, n_rows, self.sample.mean.span(n_rows))
            self._noises[key] = spectrum, noise.given  # keeps the id taken
        return self._noises[key][0]

    def log_spectrum(self, noise: NoiseModel, shares: Array | None = None) -> Array:
        """Return `NoiseSpectrum.at` by block, band and column."""
        shares = noise.shares if shares is None else shares
        return self.by_block(self.spectrum(noise).at(np.atleast_2d(shares)))

    def by_block(self, by_column: Array) -> Array:
        columns = np.broadcast_to(by_column, (self.sample.n, by_column.shape[-1]))
        return columns.reshape(-1, self.size, columns.shape[-1]).swapaxes(1, 2)

    def observed(self, phi: Array) -> Array:
        """Return S."""
        return _residual_spectrum(self.same, self.lagged, phi[..., None, :, :])

    def expected(self, phi: Array, matrices: Array, error: Array, logs: Array) -> Array:
        """Return N."""
        amplitude = np.exp(logs[..., :-1, :] / 2)
        N = amplitude[..., :, None] * matrices[..., :1, :, :] * amplitude[..., None, :] + 0j
        for lag in range(1, matrices.shape[-3]):
            N += _with_adjoint(self.bands.weights[:, lag, None, None] * matrices[..., lag, None, :, :])
        if error.any():
            R = error[..., None, :, None] * np.eye(self.size)
            N += _residual_spectrum(R, self.step.conj() * R, phi[..., None, :, :])
        return N

    def deviances(self, N: Array, S: Array) -> Array:
        """Return the deviance of each trial; infinite unless its N is positive definite."""
        try:
            log_det = 2 * np.log(diagonals(np.linalg.cholesky(N)).real).sum(axis=-1)
            # With gaps S need not be definite, and a negative trace would reward a vanishing N.
            trace = (_inverse(N) * S.conj()).real.sum(axis=(-2, -1)).clip(0)
        except np.linalg.LinAlgError:
            if N.ndim <= 4:  # a single trial
                return np.array(np.inf)
            return np.array([self.deviances(*pair) for pair in zip(N, S, strict=True)])
        return np.nan_to_num(((log_det + trace) @ self.rows).sum(axis=-1), nan=np.inf, posinf=np.inf)

    def tabulated(self, poles: Array, N: Array, sizes: Array, left: Array) -> Array:
        """Return log L of one series at every noise and pole, up to a constant, with the scale profiled out.

        N has a row for each noise. `sizes` has m for each band of the bandwidth, of which the mean has `left` this
        share. S depends on the pole alone and N on the noise alone, so the table is one matrix product.
        """
        bandwidth = len(sizes)
        total = sizes @ left
        S = self.scalar_periodogram(poles)[:bandwidth]
        N = N / np.exp(np.log(N) @ (sizes * left) / total)[:, None]  # then Σ m log N is zero
        # The table is large, so it is in single precision and is changed in place.
        scales = (sizes / total / N).astype(np.float32) @ (S / S.mean()).astype(np.float32)
        scales /= scales.min()
        table = np.log(scales, out=scales)
        table *= -total / 2
        return table

    def scalar_periodogram(self, poles: Array) -> Array:
        """Return S of one series, by band and pole."""
        same = self.same.real.ravel()
        lagged = self.lagged.real.ravel()
        return (np.outer(same, 1 + poles**2) - 2 * np.outer(lagged, poles)).clip(1e-14)

    def log_jacobian(self, poles: Array, sizes: Array) -> Array:
        """Return Σ m log |1 − φ exp(−iω)|² over a bandwidth, for each pole φ."""
        return _log_gains(self.bands)(np.arctanh(poles))[:, : len(sizes)] @ sizes

    def spectra_of(self, candidate: Candidate) -> tuple[Array, Array]:
        """Return N and S."""
        noise = candidate.noise
        phi = candidate.phi
        N = self.expected(phi, candidate.matrices, self.error_by_block(noise), self.log_spectrum(noise))
        return N, self.observed(phi)

    def goodness_of_fit(self, candidate: Candidate) -> tuple[float, float]:
        N, S = self.spectra_of(candidate)
        W = _inverse(N)
        sample = self.sample
        gap = W @ S - np.eye(self.size)
        of_gaps = self.bands.gap_variances(diagonals(sample.gamma) / self.scale**2, sample.paired)
        faintness = (diagonals(W) * diagonals(S) / diagonals(self.same).real.clip(1e-100)).real
        variance = (self.bands.variances + (self.by_block(of_gaps.T) * faintness**2).mean(axis=-1)) / self.n_rows
        squares = (gap * transposed(gap)).real.sum(axis=(2, 3)).clip(0, self.size)  # a band can only be all wrong
        return float((squares / variance).sum()), float(N.size)

    def starts(self, noise: NoiseModel) -> list[Candidate]:
        shaped = shape_optima(self.sample.less_error(noise.error), noise, self.structure) if noise.axes else [noise]
        return [self.first_guess(each) for each in shaped]

    def first_guess(self, noise: NoiseModel) -> Candidate:
        """Return the best drift and scale for the noise's current shape and error, if the error is small."""
        logs = self.log_spectrum(noise)
        error = self.error_by_block(noise)
        R = error[:, None, :, None] * np.eye(self.size)
        same = self.same - R
        lagged = self.lagged - self.step.conj() * R
        q = noise.matrix_lags
        if q:
            phi, matrices = self._moving_average(noise, q)
        else:  # generalized least squares, in which each band is weighted by the inverse of the noise's spectrum
            weights = (self.rows / np.exp(logs[:, :-1].mean(axis=-1)))[..., None, None]
            regressors = (weights * same.real).sum(axis=1) + 1e-12 * self.n_rows * np.eye(self.size)
            phi = transposed(np.linalg.solve(regressors, transposed((weights * lagged.real).sum(axis=1))))
            amplitude = np.exp(logs[:, :-1] / 2)
            S = _residual_spectrum(same, lagged, phi[:, None]).real / amplitude[..., None] / amplitude[..., None, :]
            matrices = _lifted((self.bands.shares[:, None, None] * S).sum(axis=1))[:, None]
        deviance = self.deviances(self.expected(phi, matrices, error, logs), self.observed(phi))
        return Candidate(noise, phi, matrices, float(deviance))

    def rescaled(self, candidate: Candidate, noise: NoiseModel) -> Candidate:
        """Return the candidate with another family of noise, of the same power at the lowest frequencies."""
        noise = noise.with_error(candidate.noise.error, candidate.noise.estimates_error)
        ratio = np.exp((self.log_spectrum(candidate.noise) - self.log_spectrum(noise))[:, : len(self.rows) // 2].mean())
        moved = Candidate(noise, candidate.phi, ratio * candidate.matrices, np.inf)
        return replace(moved, deviance=float(self.deviances(*self.spectra_of(moved))))

    def trials(self, candidates: Sequence[Candidate]) -> Parametrization:
        return _SpectralParametrization(self, candidates)

    def _deviations(self, noise: NoiseModel) -> Array:
        return np.exp(self.log_spectrum(noise)[:, -1].ravel() / 2)

    def _moving_average(self, noise: NoiseModel, q: int) -> tuple[Array, Array]:
        phis, matrices = [], []
        for block in self.blocks(self.sample.less_error(noise.error).gamma[: MOST_INSTRUMENTS + q + 2]):
            phis.append(regress(block, noise, len(block) - 2).phi)
            r = residual_autocovariance(block[: q + 2], phis[-1])
            r[0] = lift_eigenvalues(r[0], 1e-6)
            while not is_positive_definite(self.bands.average(r, transposed(r)) - 1e-3 * r[0]):
                r[1:] *= 0.8
            matrices.append(r)
        return np.array(phis), np.array(matrices)

    def _spectra(self, gamma: Array) -> tuple[Array, Array]:
        """Return the spectrum of X, and its cross-spectrum with the row before."""
        gamma = self.blocks(gamma[: self.bands.lags + 2]).swapaxes(0, 1)
        backward = transposed(gamma[:-1])
        same = self.bands.average(gamma[:-1], backward)
        lagged = self.bands.average(gamma[1:], np.concatenate([gamma[1:2], backward[:-1]]))
        return same.swapaxes(0, 1), lagged.swapaxes(0, 1)


class _SpectralParametrization(Parametrization):
    """Each entry moves N - S along some u vᴴ + v uᴴ. So the Hessian is a few matrix products, with no Jacobian."""

    likelihood: WhittleLikelihood

    def deviances(self, trials: Array, x: Array) -> Array:
        phi, matrices, error = self._unpacked(x)
        likelihood = self.likelihood
        N = likelihood.expected(phi, matrices, error, self._logs(trials, x))
        deviances = likelihood.deviances(N, likelihood.observed(phi))
        return np.where(np.linalg.eigvalsh(matrices[:, :, 0]).min(axis=(1, 2)) > 0, deviances, np.inf)

    def derivatives(self, trials: Array, x: Array, second: bool = True) -> tuple[Array, Array]:
        likelihood = self.likelihood
        phi, matrices, error = self._unpacked(x)
        d = likelihood.size
        rows = likelihood.rows
        step = likelihood.step
        logs = self._logs(trials, x)
        W = _inverse(likelihood.expected(phi, matrices, error, logs))
        identity = np.eye(d)
        surplus = W - W @ likelihood.observed(phi) @ W  # the derivative of log det N + trace N⁻¹ S in N
        phi = phi[:, :, None]
        amplitude = np.exp(logs[..., :-1, :] / 2)[..., None] * identity
        cross = likelihood.lagged - phi @ likelihood.same  # between the residual and the row before
        error_cross = (step.conj() * identity - phi) * error[:, :, None, None, :]
        filtered = identity - step * phi
        # The pair (u, v) of each kind of parameter, in the order of the entries.
        directions = [(identity, cross - error_cross)]  # Φ
        directions.append((amplitude, amplitude))  # the noise's covariance
        for lag in range(1, self.q + 1):  # the lags of a moving average
            directions.append((likelihood.bands.weights[:, lag, None, None] * identity, identity))
        directions.append((filtered, filtered))  # the measurement error
        for slope in self._slopes(trials, x):  # the shape
            directions.append((amplitude * slope[..., :-1, :, None] / 2, amplitude @ matrices[:, :, :1]))
        U, V = np.empty((2, *W.shape[:-1], len(directions), d), complex)
        for k, (u, v) in enumerate(directions):
            U[..., k, :] = u
            V[..., k, :] = v
        U = U.reshape(*W.shape[:-1], -1)
        V = V.reshape(*W.shape[:-1], -1)

        def total(terms: Array) -> Array:
            return np.einsum("k,rbk...->rb...", rows, terms.real)

        left = (_adjoint(U) @ surplus).reshape(*W.shape[:3], -1, d, d)
        right = V.reshape(*W.shape[:-1], -1, d).swapaxes(-2, -3)
        by_kind = left @ right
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
        d = self.likelihood.size
        q = self.q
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
            spectrum = likelihood.spectrum(self.noises[trial])
            shares = np.atleast_2d(self._shares(x[row]))
            for axis, slope in enumerate(spectrum.slopes(shares)):
                slopes[axis, row] = likelihood.by_block(slope)
        return slopes


def _gram(U: Array, V: Array, W: Array, rows: Array) -> Array:
    """Return Σ rows × trace(W P W Q) over the bands, for P and Q among the u vᴴ + v uᴴ of each d columns of U and V."""
    if len(U) > 1 and U.size * U.shape[-1] // U.shape[-2] > CACHE_VALUES // 2:
        return np.concatenate([_gram(U[[k]], V[[k]], W[[k]], rows) for k in range(len(U))])
    *batch, bands, d, width = U.shape
    weighted = W @ U

    def split(M: Array) -> Array:
        """Order as (group of the row, group of the column, row and column, band)."""
        parts = M.reshape(*batch, bands, width // d, d, width // d, d).transpose(0, 1, 3, 5, 4, 6, 2)
        return np.ascontiguousarray(parts).reshape(*batch, width // d, width // d, d * d, bands)

    def paired(left: Array, right: Array) -> Array:
        product = (left * rows).conj().view(float) @ transposed(np.ascontiguousarray(right.swapaxes(2, 3)).view(float))
        return product.reshape(*product.shape[:4], d, d, d, d)

    mixed = split(_adjoint(V) @ weighted)
    of_v = split(_adjoint(V) @ W @ V)
    of_u = split(_adjoint(U) @ weighted)
    gram = paired(mixed, mixed).transpose(0, 1, 2, 7, 4, 3, 5, 6) + paired(of_v, of_u).transpose(0, 1, 2, 7, 4, 3, 6, 5)
    return 2 * gram.reshape(*batch, width * d, width * d)


def _adjoint(M: Array) -> Array:
    return transposed(M).conj()


def _with_adjoint(M: Array) -> Array:
    return M + _adjoint(M)


def _inverse(M: Array) -> Array:
    return 1 / M if M.shape[-1] == 1 else np.linalg.inv(M)


def _residual_spectrum(same: Array, lagged: Array, phi: Array) -> Array:
    return same + _with_adjoint((phi @ same / 2 - lagged) @ transposed(phi))


def _lifted(covariances: Array) -> Array:
    values, vectors = np.linalg.eigh(symmetric_part(covariances))
    return (vectors * np.abs(values).clip(1e-14)[..., None, :]) @ transposed(vectors)


@lru_cache(maxsize=32)
def _log_gains(bands: Bands) -> Any:
    """Return each band's average of log |1 − φ exp(−iω)|² = −2 Σ φᵏ cos(kω) / k, as a function of z."""
    z = np.linspace(-14, 14, 701)
    lags = np.arange(1, bands.lags + 1)
    powers = np.cumprod(np.tile(np.tanh(z)[:, None], bands.lags), axis=1)
    powers[np.abs(powers) < 1e-30] = 0  # subnormal numbers would slow the product
    return interpolate.CubicSpline(z, -2 * (powers / lags) @ bands.weights.real[:, 1:].T)
