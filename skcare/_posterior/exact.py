"""The evidence of one mode at uneven times, or with an error for each value: the likelihood of the values themselves.

The curve is judged on the cosines of each cell's innovations, taken as they come.
"""

from contextlib import suppress

import numpy as np
from scipy import fft

from skcare._base import Array, Points, in_blocks, stepped
from skcare._likelihood import MarkovBlock, VecchiaBlock, values_to_average
from skcare._posterior.curve import Curve
from skcare._posterior.evidence import Evidence
from skcare._posterior.exponentials import Pairs, decays, rates_and_spans, semivariances

_BANDS = 24
_ENDLESS = 1e12  # the lag at which the semivariance is the variance
_NUGGET = 1e-10  # of the variance; a smooth process at two close times is otherwise singular to rounding
_PROBES = np.array([-0.7, 0.0, 0.7])  # in the log of the scale
_MOST_PROBES = 5
_ROUGHEST = 300  # values times the fourth power of the probes' spacing; the widest then serve about 1,200 values
_LONG_GAP = 10  # times the usual one; a few such would swamp the mean gap


class ExactEvidence(Evidence):
    thinning = 2
    sees_gaps = True

    def __init__(
        self,
        points: Points,
        block: VecchiaBlock | MarkovBlock,
        n_levels: int,
        n_terms: int,
        design_effect: float,
        n_rows: float,
        continuous: bool,
        turn: float,
    ) -> None:
        """`block` holds the points, which are those of the mode alone."""
        super().__init__(n_rows, continuous, turn)
        self._block = block
        self._design_effect = design_effect
        self._has_errors = bool(points.variances.any())
        self._df = max(len(points.values) - n_levels - n_terms, 1)
        self._lags = np.zeros(1) if isinstance(block, MarkovBlock) else block.grid.lags

        # The scale is first guessed from the changes over as many values as it takes to see through their errors.
        stride = values_to_average(points.values)
        spans = points.times[stride:] - points.times[:-stride]
        is_pair = points.ages[stride:] >= stride
        is_pair &= spans <= _LONG_GAP * np.median(spans[is_pair])
        self._span = float(np.mean(spans[is_pair]))
        self._change = float(np.mean((points.values[stride:] - points.values[:-stride])[is_pair] ** 2)) / 2

        # The mean empties the lowest cosines.
        count = len(points.values)
        self._edges = np.unique(np.geomspace(min(n_levels + n_terms, count - 1), count, _BANDS).round().astype(int))
        self.counts = np.diff(self._edges) / design_effect
        self.curve = Curve(self._edges[1:] + self._edges[:-1] - 1, self.counts)

    def _without_curve(self, pairs: Pairs, errors: Array) -> tuple[Array, Array, Array]:
        lags = np.append(self._lags, [self._span, _ENDLESS])
        of_terms = decays(rates_and_spans(self.continuous)[0], lags)
        of_mode = decays(pairs.rates, lags)
        keys = np.column_stack([pairs.poles, pairs.shapes, errors])  # cells may differ in their curve alone
        _, firsts, members = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        tables = (
            table
            for some in in_blocks(firsts, len(lags))
            for table in semivariances(pairs.at(some), of_terms, of_mode, self.continuous)
        )
        found = np.full((len(firsts), 2 + len(self.counts)), np.nan)
        for row, cell, own in zip(found, firsts, tables, strict=True):
            stepped()
            at_span, variance = own[-2:]
            error = errors[cell]
            table = variance - own[:-2]
            table[0] += error + _NUGGET * variance
            if isinstance(self._block, MarkovBlock):
                table = np.array([np.exp(-pairs.rates[pairs.poles[cell]]).real, variance, error])
            with suppress(np.linalg.LinAlgError):
                row[:] = self._at_best_scale(table, self._change / (at_span + error))
        found = found[members.ravel()]
        return found[:, 0], found[:, 2:], found[:, 1]

    def _at_best_scale(self, table: Array, scale: float) -> Array:
        """Return the log-likelihood, the scale, and then the log power of the innovations in each band."""
        scaled = np.array([0, 1, 1]) if isinstance(self._block, MarkovBlock) else 1  # the entries that are variances

        def deviance_at(scale: float) -> float:
            return self._block.evaluated(table * scale**scaled).deviance

        # Without known errors the deviance is a + b u + c exp(−u) in the log scale u. With them it is nearly so.
        # The more values there are, the more a slightly wrong scale costs, and the closer the probes must come.
        probes = _PROBES
        for _ in range(_MOST_PROBES * self._has_errors):
            form = np.column_stack([np.ones(3), probes, np.exp(-probes)])
            _, b, c = np.linalg.solve(form, [deviance_at(scale * np.exp(each)) for each in probes])
            move = np.log(c / b) if min(b, c) > 0 else np.sign(c - b) * np.inf
            scale *= np.exp(np.clip(move, -2.5, 2.5))
            if abs(move) < 1.5 * probes[-1]:
                if self._df * probes[-1] ** 4 < _ROUGHEST:
                    break
                probes = probes / 4

        deviance = deviance_at(scale)
        innovations = self._block.innovations(table * scale**scaled)
        if not self._has_errors:
            ratio = innovations @ innovations / self._df
            deviance += self._df * (np.log(ratio) + 1 - ratio)
            scale *= ratio
        powers = np.add.reduceat(fft.dct(innovations) ** 2, self._edges[:-1]) / np.diff(self._edges)
        return np.array([-deviance / 2 / self._design_effect, scale, *np.log(powers)])
