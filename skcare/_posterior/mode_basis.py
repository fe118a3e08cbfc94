"""The modes of a drift as handles: to read each one's pole from a nearby drift, and to move it."""

import numpy as np
from scipy import special

from skcare._base import Array, diagonals, unit_scale
from skcare._data import Sample
from skcare._process import Process, Structure, transition

_FEWEST_CYCLES = 5  # in the sample, for a turn to count. Random walks often seem to circle each other once or twice.
_MOST_GROWTH = 100  # of a shock; the model would then have 10⁴ times the variance that its modes show
_SQUARINGS, _BEYOND_DOUBT = 20, 1e50  # so a shock is followed for half a million rows, or until it might overflow
_FAR_MORE = 5  # a ratio of variances, below which what one mode leaves in another hardly shows


class ModeBasis:
    """Arrays have an entry for each mode, the slowest first. A pair that oscillates is one mode.

    A pole is an eigenvalue of Φ, or the modulus of such a pair.
    """

    def __init__(self, process: Process, structure: Structure, sample: Sample, observed: Array) -> None:
        """`observed` is the variance before constant or repeated columns were given a little of their own."""
        variance = sample.gamma[0]
        modes = process.modes
        self._continuous = process.continuous
        self._structure = structure
        self._variance = variance
        order = np.argsort(process.rates, kind="stable")
        order = order[modes.values[order].imag >= 0]
        self.oscillates = modes.values[order].imag > 0
        self.owners = np.repeat(np.arange(len(order)), 1 + self.oscillates)  # the mode of each eigenvalue

        turns = self.oscillates * -np.angle(process.poles[order])
        self.turns = turns * (np.abs(turns) > 2 * np.pi * _FEWEST_CYCLES / sample.n_rows)

        # A left eigenvector w makes w x a series of its own. Its regression on its last value is w Φ p, for this p.
        self.weights = modes.inverse[order]
        self._vectors = modes.vectors[:, order]
        partners = self.weights.conj() if structure.is_tied else self.weights.conj() @ variance
        self._partners = partners / np.sum(partners * self.weights, axis=1, keepdims=True)
        self.poles = self.poles_of(process.drift)
        seen, whole = (np.sum(self.weights @ each * self.weights.conj(), axis=1).real for each in (observed, variance))
        self.varies = seen > whole / 2

        # In a Schur basis the drift is triangular, so its diagonal can be changed and nothing else. Eigenvectors
        # would not do: where two nearly coincide, a small change of one pole is a large change of the couplings.
        scale = np.ones(len(variance)) if structure.is_tied else unit_scale(variance)
        vectors = modes.vectors[:, order[self.owners]] / scale[:, None]
        is_second = np.diff(self.owners, prepend=-1) == 0
        sizes = np.abs(vectors)
        # Series that pull on few others come first, so that a triangular mask keeps its zeros.
        reach = np.count_nonzero(sizes > 1e-9 * sizes.max(axis=0), axis=0)
        columns = np.argsort(reach, kind="stable")
        basis = np.empty(vectors.shape)
        basis[:, columns] = np.linalg.qr(np.where(is_second, vectors.imag, vectors.real)[:, columns])[0]
        self._left = scale[:, None] * basis
        self._right = basis.T / scale
        if self.oscillates.any() and not self._continuous:  # a pair's block is scaled, which keeps its period
            blocks = self._right @ process.phi @ self._left * np.equal.outer(self.owners, self.owners)
            is_paired = self.oscillates[self.owners]
            blocks[:, is_paired] /= self.poles[self.owners][is_paired]
            self._left[:, is_paired] = (self._left @ blocks)[:, is_paired]

    @property
    def variances(self) -> Array:
        """Those of the columns."""
        return self._variance.diagonal()

    @property
    def shares_of_columns(self) -> Array:
        """By mode and column, how much the column has to say in it."""
        sizes = np.abs(self.weights) ** 2 * self.variances + 1e-300
        return sizes / sizes.sum(axis=1, keepdims=True)

    def without_leaks(self, drift: Array) -> Array:
        """Return the weights of symmetric modes, turned as this drift asks, but only against modes that vary far more.

        The angle between two modes is that of Jacobi's rotation, tan 2θ = 2 d[k, j] / (d[k, k] − d[j, j]).
        """
        weights = self.weights.real
        d = weights @ drift @ weights.T
        gaps = np.subtract.outer(d.diagonal(), d.diagonal())
        angles = np.arctan2(2 * d * np.sign(gaps), np.abs(gaps)) / 2
        variances = np.sum(weights @ self._variance * weights, axis=1).clip(1e-300)
        shares = special.expit(2 * (np.log(variances) - np.log(_FAR_MORE * variances[:, None])))
        return weights + (shares * np.tan(angles)) @ weights

    def values_of(self, drifts: Array) -> Array:
        """Return what each mode's own regression makes of the eigenvalue of these drifts."""
        if self._structure.by_column:
            return diagonals(drifts) @ self.weights.T
        return np.sum(self.weights @ drifts * self._partners, axis=-1)

    def poles_of(self, drifts: Array) -> Array:
        values = self.values_of(drifts)
        if self._continuous:
            return np.exp(-values.real.clip(-100, 100))
        return np.where(self.oscillates, np.abs(1 - values), 1 - values.real)

    def moved(self, drifts: Array, poles: Array) -> Array:
        """Return the drifts with these poles."""
        changes = self._changes(drifts, poles)
        drifts = drifts + (self._left * changes[..., None, self.owners]) @ self._right
        return self._structure.imposed_on(drifts)

    def moved_safely(self, drift: Array, poles: Array) -> Array:
        """Return the drift of these modes with these poles, and with its couplings unless they would blow up.

        Modes that were fast and become slow would each integrate the one before. Then the eigenvectors are kept.
        """
        with_couplings = self.moved(drift, poles)
        if self._structure.is_tied or self._structure.by_column:
            return with_couplings

        changes = self._changes(drift, poles)
        if not self._continuous:  # a pair moves along its own angle, which keeps its period
            changes = changes * np.exp(1j * self.oscillates * np.angle(1 - self.values_of(drift)))
        with_vectors = drift + ((self._vectors * changes * (1 + self.oscillates)) @ self.weights).real
        is_blown_up = self._growth(with_couplings) > _MOST_GROWTH * self._growth(with_vectors)
        return self._structure.imposed_on(with_vectors) if is_blown_up else with_couplings

    def _changes(self, drifts: Array, poles: Array) -> Array:
        """Return how much faster each mode must become to have these poles."""
        if self._continuous:
            return -np.log(poles) - self.values_of(drifts).real
        return self.poles_of(drifts) - poles

    def _growth(self, drift: Array) -> float:
        """Return the largest entry of Φ, Φ², Φ⁴ and so on, in standard deviations."""
        scale = unit_scale(self._variance)
        powers = [transition(drift, self._continuous) * scale / scale[:, None]]
        while len(powers) < _SQUARINGS and np.abs(powers[-1]).max() < _BEYOND_DOUBT:
            powers.append(powers[-1] @ powers[-1])
        return float(np.abs(powers).max(initial=1))
