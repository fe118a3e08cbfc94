"""What one mode's values say of each cell: by Whittle's likelihood on even rows, and by the exact one otherwise."""

from abc import ABC, abstractmethod

import numpy as np

from skcare._base import Array
from skcare._data import MOST_COHERENT, Spectrum
from skcare._posterior.curve import Curve, whittle
from skcare._posterior.exponentials import Pairs, decays, rates_and_spans, semivariances
from skcare._posterior.prior import CURVES

_WHOLLY = 0.99  # coherent
_SCALE_STEPS = 6  # of Fisher scoring, beside a known error


class Evidence(ABC):
    thinning = 1  # how much coarser the cells must be, if each is dear
    sees_gaps = False  # whether it learns from their lengths too
    counts: Array  # the degrees of freedom of each band
    curve: Curve

    def __init__(self, n_rows: float, continuous: bool, turn: float) -> None:
        """`turn` is the angle by which a pair of modes turns in a row."""
        self.n_rows = n_rows
        self.continuous = continuous
        self.turn = turn

    def rates(self, poles: Array, turns: Array) -> Array:
        rates = -np.log(np.abs(poles).clip(1e-6))
        turns = turns + self.turn + np.pi * (poles < 0)
        return rates + 1j * turns if turns.any() else rates

    def of(self, pairs: Pairs, errors: Array, curves: Array) -> tuple[Array, Array, Array]:
        """Return each cell's log-likelihood under its curve, the part of that which no band shows, and its scale.

        `errors` are the variances of a measurement error, on the scale of the semivariances.
        """
        log_likelihood, excess, scales = self._without_curve(pairs, errors)
        in_bands = whittle(excess, self.counts) if self.sees_gaps or self.turn else log_likelihood.copy()
        beyond_bands = (log_likelihood - in_bands) * self.sees_gaps
        for position, size in enumerate(CURVES):
            own = np.flatnonzero(curves == position)
            if size and len(own):
                log_likelihood[own] += self.curve.log_likelihood(excess.take(own, axis=0), size) - in_bands[own]
        return log_likelihood, beyond_bands, scales

    @abstractmethod
    def _without_curve(self, pairs: Pairs, errors: Array) -> tuple[Array, Array, Array]:
        """Return by cell the log-likelihood, the log of each band's power over the model's, and the scale."""


class BandEvidence(Evidence):
    def __init__(
        self, spectrum: Spectrum, known_error: float, design_effect: float, n_rows: float, continuous: bool, turn: float
    ) -> None:
        """`spectrum` is that of the mode alone."""
        super().__init__(n_rows, continuous, turn)
        self._spectrum = spectrum
        self._known_error = known_error
        powers, counts = spectrum.powers_and_counts()
        self._powers = powers[:, 0]
        self.counts = counts[:, 0] / design_effect
        self.curve = Curve(spectrum.frequencies, self.counts)
        self._of_terms = self._windowed(rates_and_spans(continuous)[0])

    def _windowed(self, rates: Array) -> Array:
        lags, window = self._spectrum.lags, self._spectrum.window
        found = np.empty((len(rates), len(window)), rates.dtype)
        turns = rates.imag != 0  # few do, and complex exponentials are slow
        found[turns] = decays(rates[turns], lags) @ window.T
        found[~turns] = decays(rates[~turns].real, lags) @ window.T
        return found

    def _without_curve(self, pairs: Pairs, errors: Array) -> tuple[Array, Array, Array]:
        of_mode = self._windowed(pairs.rates)
        signal = semivariances(pairs, self._of_terms, of_mode, self.continuous)
        model = signal + errors[:, None]
        if self._spectrum.gap_variances.any():  # the window then has negative lobes, through which a sharp peak leaks
            model = np.abs(model)
        ratios = self._powers / model
        scales = ratios @ self.counts / self.counts.sum()
        if self._known_error:
            for _ in range(_SCALE_STEPS):
                total = scales[:, None] * model + self._known_error
                shares = 1 - self._known_error / total
                change = (shares * (self._powers / total - 1)) @ self.counts / (shares**2 @ self.counts)
                scales = scales * (1 + change.clip(-0.9, 9))
            model = model + self._known_error / scales[:, None]
            ratios = self._powers / model
        if not self.turn:
            excess = np.log(ratios)
            return whittle(excess, self.counts), excess, scales

        # The power at ±ω is the model's times 1 ± ρ. A noise is alike on both sides, so ρ tells of the pole alone.
        leads = np.exp(-np.outer(pairs.rates, np.arange(1, self._spectrum.sines.shape[1] + 1))).imag
        of_pole = (2 * MOST_COHERENT * leads @ self._spectrum.sines.T / of_mode.real).clip(-_WHOLLY, _WHOLLY)
        rho = of_pole[pairs.poles] * signal / model
        seen = (MOST_COHERENT * self._spectrum.powers[:, 0, 0].imag / self._powers).clip(-1, 1)
        excess = np.log(ratios * (1 - rho * seen) / (1 - rho**2))
        of_sides = np.log((1 - rho * seen) / np.sqrt(1 - rho**2)) @ self.counts / 2
        return whittle(excess, self.counts) - of_sides, excess, scales
