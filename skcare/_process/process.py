"""A drift and a noise: the stationary process that they define, and its autocovariance."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import linalg, signal

from skcare._base import Array, require_room, run_varying, symmetric_part, transposed
from skcare._noise import Variogram
from skcare._process.modes import Modes

_MAX_EXTRA_CELLS = 2048
_TAIL_RATIO = 1.05


@dataclass(frozen=True)
class Process:
    """X[s] - X[s - 1] = -drift X[s - 1] + ΔG, or dX = -drift X ds + dG, with s in rows."""

    drift: Array
    continuous: bool
    noise: Variogram
    error: Array | float = 0.0  # the variance of a white error that is added to each column afterwards

    @classmethod
    def recursion(cls, phi: Array, noise: Variogram, continuous: bool) -> "Process":
        """Return the discrete process whose increments, as `increment_gain` defines them, are exactly `noise`."""
        identity = np.eye(len(phi))
        return cls(identity - phi, False, noise.mixed((identity + phi) / 2) if continuous else noise)

    def under(self, noise: Variogram) -> "Process":
        """Return the same drift and error under another noise, without finding the modes again."""
        other = replace(self, noise=noise)
        vars(other)["modes"] = self.modes
        return other

    @cached_property
    def modes(self) -> Modes:
        return Modes.of(self.drift)

    @cached_property
    def poles(self) -> Array:
        """The eigenvalues of `phi`."""
        return np.exp(-self.modes.values) if self.continuous else 1 - self.modes.values

    @cached_property
    def rates(self) -> Array:
        """How fast each mode's amplitude decays, per row."""
        return -np.log(np.maximum(np.abs(self.poles), 1e-300))

    @cached_property
    def phi(self) -> Array:
        return transition(self.drift, self.continuous)

    def autocovariance(self, lags: int) -> Array:
        """Return γ(0..lags).

        With g(s) = cov(dG[s], X[0]), γ solves a Lyapunov equation at each lag:
        H γ(s) + γ(s) Hᵀ = g(s) + g(-s)ᵀ, or γ(k) - Φ γ(k) Φᵀ = g(k) + Φ g(1 - k)ᵀ.
        In the drift's eigenbasis both are divisions, and g is an exponentially weighted
        sum of the slopes of the variogram.
        """
        return self._solved(self.modal_curves(lags))

    def modal_curves(self, lags: int) -> Array:
        """Return the scalar factors of 2 g(s) in that basis, by lag from −lags to lags + 1, curve and mode."""
        require_room(lags, len(self.drift), "Ask for fewer lags, rows or steps ahead.")
        slopes, sums = self._discounted_slopes(lags + 1)
        # Terms in the slope at s itself cancel in continuous time, so they are left out.
        return self.modes.values * sums[1:] - (0 if self.continuous else slopes[:-1])

    def autocovariance_at(self, lags: Array) -> Array:
        """Return γ of a Langevin process at lags that rise from 0 in small ratios; K is a parabola between them."""
        beyond = lags[-1] * _TAIL_RATIO ** np.arange(
            1, 3 + np.log1p(36 / self.rates.min() / lags[-1]) / np.log(_TAIL_RATIO)
        )
        edges = np.concatenate([-lags[:0:-1], lags, beyond])
        levels, middles = (self.noise.curves(at)[..., None] for at in (edges, (edges[1:] + edges[:-1]) / 2))
        z = np.diff(edges)[:, None, None] * self.modes.values
        decay = np.exp(-z)
        mean = -np.expm1(-z) / z
        tilt = np.where(np.abs(z) < 1e-3, z * (z / 24 - 1 / 12), (mean - decay) / z - mean / 2)
        cells = mean * np.diff(levels, axis=0) + 4 * tilt * (levels[1:] - 2 * middles + levels[:-1])
        sums = run_varying(cells[::-1], decay[::-1])[::-1]
        return self._solved(self.modes.values * sums[: 2 * len(lags)])

    def _solved(self, curves: Array) -> Array:
        """Return γ from such factors."""
        lags = len(curves) // 2 - 1
        modes = self.modes
        poles = self.poles
        matrices = modes.inverse @ self.noise.matrices @ modes.inverse.T
        g = np.einsum("smb,mab->sab", curves / 2, matrices)  # lags -lags..lags + 1
        if self.continuous:
            gamma = (g[lags:-1] + transposed(g[lags::-1])) / np.add.outer(modes.values, modes.values)
        else:
            gamma = (g[lags:-1] + poles[:, None] * transposed(g[lags + 1 : 0 : -1])) / (1 - np.outer(poles, poles))
        gamma = np.ascontiguousarray((modes.vectors @ gamma @ modes.vectors.T).real)
        gamma[0] = symmetric_part(gamma[0]) + self.error * np.eye(len(self.drift))
        return gamma

    def _discounted_slopes(self, reach: int) -> tuple[Array, Array]:
        """Return the slope over each row from -reach to reach, and its discounted sum from there on."""
        memory = self.noise.memory
        extra = int(min(36 / self.rates.min(), _MAX_EXTRA_CELLS)) if memory is None else memory
        cells = np.arange(-reach, reach + extra + 2.0)
        slopes, further = np.split(self._cell_slopes(cells), [2 * reach + 1])

        # Beyond the reach only the whole sum is wanted. It ends in a geometric series, as if the last slope went on.
        discounts = np.vander(self.poles, len(further), increasing=True)
        end = further[-1] / (1 - self.poles) + self._tail_change(cells[-1] + 0.5)
        beyond = (discounts[:, None, :-1] @ further[:-1].transpose(2, 0, 1))[:, 0].T + discounts[:, -1] * end

        inputs = np.array(slopes[::-1], dtype=self.poles.dtype)
        inputs[0] += self.poles * beyond
        sums = [signal.lfilter([1], [1, -pole], inputs[..., mode], axis=0) for mode, pole in enumerate(self.poles)]
        return slopes, np.stack(sums, axis=-1)[::-1]

    def _cell_slopes(self, cells: Array) -> Array:
        """Return ∫ exp(-rate x) dK(cell + x) over one row, by cell, curve and mode; undiscounted if discrete."""
        curves = self.noise.curves
        rates = self.modes.values
        levels = curves(np.append(cells, cells[-1] + 1))
        rise = np.diff(levels, axis=0)[..., None]
        if not self.continuous:
            return np.broadcast_to(rise, (*rise.shape[:2], len(rates)))
        if self.noise.memory is not None:  # the curves are straight within a row
            return rise * (-np.expm1(-rates) / rates)

        def integral(where: Array | slice, rule: tuple[Array, Array]) -> Array:
            nodes, weights = rule
            climb = curves(cells[where, None] + nodes) - levels[:-1][where, None]
            return np.tensordot(climb, weights[:, None] * np.exp(-np.outer(nodes, rates)), (1, 0))

        area = integral(slice(None), _gauss_rule(6 + int(min(np.abs(rates).max(), 60))))
        at_cusp = (cells == -1) | (cells == 0)
        area[at_cusp] = integral(at_cusp, _tanh_sinh_rule())
        return self.poles * rise + rates * area

    def _tail_change(self, start: float) -> Array | float:
        """Return what the slope's change beyond `start` adds to its discounted sum."""
        rates = self.modes.values if self.continuous else -np.log(np.where(self.poles == 0, 1e-300, self.poles + 0j))
        if self.noise.memory is not None or self.rates.min() * _MAX_EXTRA_CELLS > 36:
            return 0.0
        spacing = 0.05
        offsets = np.exp(np.arange(-4, np.log(40 / self.rates.min()), spacing))
        points = start + np.append(0, offsets)
        slope = (self.noise.curves(points * 1.0001) - self.noise.curves(points * 0.9999)) / (2e-4 * points[:, None])
        change = slope[1:] - slope[0]
        integral = change.T @ (spacing * offsets[:, None] * np.exp(-np.outer(offsets, rates)))
        # Quadrature cannot follow a mode that turns far faster than it decays, but such a mode sees little of the tail.
        leading = change[0, :, None] / offsets[0] * self.poles / (1 - self.poles) ** 2
        tail = np.where(np.abs(rates.imag) > 5 * rates.real, leading, integral)
        if self.continuous:
            tail *= -np.expm1(-rates) / rates
        return tail if np.iscomplexobj(self.poles) else tail.real


def sampling_bias(process: Process, lags: int) -> Array:
    """Return a Langevin process's γ less that of the recursion for which the trapezoid rule is exact."""
    recursion = Process.recursion(process.phi, process.noise, continuous=True)
    return process.autocovariance(lags) - replace(recursion, error=process.error).autocovariance(lags)


def transition(drift: Array, continuous: bool) -> Array:
    """Return Φ, which carries a deviation forward by one row: I − Θ, or exp(−H dt). It also takes a stack."""
    if not continuous:
        return np.eye(drift.shape[-1]) - drift
    if not np.array_equal(drift, transposed(drift)):
        return linalg.expm(-drift)
    if drift.ndim == 2:
        modes = Modes.of(drift)
        return modes.with_values(np.exp(-modes.values))
    values, vectors = np.linalg.eigh(drift)
    return (vectors * np.exp(-values)[:, None]) @ transposed(vectors)


def transition_changes(drift: Array, continuous: bool, changes: Array) -> Array:
    """Return what these small changes of the drift do to Φ."""
    if not continuous:
        return -changes
    modes = Modes.of(drift)
    gaps = np.subtract.outer(modes.values, modes.values) + 0j
    gaps[np.abs(gaps) < 1e-100] = 1e-100
    slopes = np.exp(-modes.values) * np.expm1(-gaps) / gaps
    return (modes.vectors @ (modes.inverse @ changes @ modes.vectors * slopes) @ modes.inverse).real


def increment_gain(phi: Array, continuous: bool) -> Array:
    """Return the matrix that turns X[s] - Φ X[s - 1] into the increment of G over that row.

    In continuous time this is the trapezoid rule for H ∫X with H replaced by 2 tanh(H / 2),
    which is the conditional mean of the integral under white noise.
    """
    identity = np.eye(len(phi))
    return 2 * np.linalg.inv(identity + phi) if continuous else identity


@cache
def _gauss_rule(size: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


@cache
def _tanh_sinh_rule() -> tuple[Array, Array]:
    """Return a rule on (0, 1) that tolerates a power-law cusp at either end."""
    grid, spacing = np.linspace(-3.2, 3.2, 81, retstep=True)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(grid)))
    return nodes, spacing * np.pi * np.cosh(grid) * nodes * (1 - nodes)
