"""What the slow changes of one series say of its rate of reversion.

A half-life is a fact about slow changes, and misfit among the fast ones says nothing of it. So Whittle's likelihood is
profiled below each of a ladder of cutoffs, over every shape of noise. Each rung that fits has an equal say. The
constants were chosen on the first set of series in the benchmark of real noise. The results are flat in each.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from skcare._base import Array
from skcare._likelihood import Bands
from skcare._moments import Mean, Sample
from skcare._noise import NoiseModel, grid_shares
from skcare._process import Process
from skcare._selection.scores import STRONG_EVIDENCE, Misfit

_STEP = 1.05  # between neighbouring rates
_RATES = 6 / _STEP ** np.arange(480.0)[::-1]
_FEWEST_FREQUENCIES, _FEWEST_BANDS = 40, 5  # in a rung
_CHARGES = (0, 4, 10)  # by the fields of a shape; between AIC's and BIC's
_MOST_FREQUENCIES = 2000  # that a band counts for: no family is taken to hold to better than 3%
# In the lowest band. Where the lags cannot resolve the drift's bend, a steep noise biases the first few bands.
_MOST_UNRESOLVED = 12
_SPARE = 1.15  # at the fast end: real noise tends to have more slow power than any family, which passes for drift


class Ladder(NamedTuple):
    rates: Array  # per row, rising
    deficits: Array  # of each rate, in -2 log L
    rate: float  # the median of the rungs' own
    noise: NoiseModel  # for one series in rows: the shape that goes with it

    def deficit(self, rate: float) -> float:
        return float(np.interp(rate, self.rates, self.deficits))

    def bounds(self, levels: Array) -> tuple[Array, Array]:
        """Return the slowest and the fastest rate within each of these deficits. They hold the estimate."""
        kept = self.deficits <= levels[:, None]
        slowest, fastest = self.rates[kept.argmax(axis=1)], self.rates[::-1][kept[:, ::-1].argmax(axis=1)]
        fastest = np.where(kept[:, -1], np.inf, np.maximum(fastest, self.rate) * _SPARE)
        return np.minimum(slowest, self.rate) / np.sqrt(_STEP), fastest


class _Rung(NamedTuple):
    cutoff: float  # in radians per row
    rate: float
    shape: int  # the best of the tabulated ones at that rate
    deficits: Array
    misfit: Misfit

    @property
    def dispersion(self) -> float:
        return max(self.misfit.statistic / self.misfit.df, 1)


def ladder_of(sample: Sample, fitted: Process, is_doubted: bool) -> Ladder | None:
    """Both are of one series. The fitted noise competes as one more shape, free of charge unless it is doubted."""
    bands, n_rows = Bands.for_sample(sample), sample.n_rows / sample.paired
    if len(bands.shares) < 2 * _FEWEST_BANDS or n_rows < 2 * _FEWEST_FREQUENCIES or not sample.gamma[0, 0, 0] > 0:
        return None
    profile = _Profile(sample, bands, fitted, _CHARGES[is_doubted])
    rates, rungs = profile.rates, _witnesses([*map(profile.rung, _counts(n_rows * np.cumsum(bands.shares)))])
    deficits = np.mean([each.deficits / each.dispersion for each in rungs], axis=0)
    # Of two in the middle, take the one that the rest can better accept.
    middle = sorted(rungs, key=lambda each: each.rate)[(len(rungs) - 1) // 2 : len(rungs) // 2 + 1]
    chosen = min(middle, key=lambda each: float(np.interp(each.rate, rates, deficits)))
    ladder = Ladder(rates, deficits - deficits.min(), chosen.rate, _shapes()[0][chosen.shape])
    # Where the lags cannot resolve the bend the fit's own rate is less biased. Above the cutoffs it is all there is.
    is_unresolved = ladder.rate * bands.lags < 2 * np.pi and n_rows * bands.shares[0] > _MOST_UNRESOLVED
    leeway = STRONG_EVIDENCE if is_unresolved else 1 * (ladder.rate > rungs[0].cutoff)
    return ladder._replace(rate=profile.own_rate) if ladder.deficit(profile.own_rate) < leeway else ladder


class _Profile:
    """The residuals' spectrum at each rate, and each shape's own, by band. The fitted noise is the last shape."""

    def __init__(self, sample: Sample, bands: Bands, fitted: Process, own_charge: float) -> None:
        n_rows, gamma = sample.n_rows / sample.paired, sample.gamma.ravel()
        own = np.clip([-np.log(max(fitted.poles[0].real, 1e-9))], 1 / n_rows, _RATES[-1] / np.sqrt(_STEP))
        rates, kept = np.append(_RATES, own), np.append(1 / n_rows < _RATES, True)
        order = np.flatnonzero(kept)[np.argsort(rates[kept])]
        self.bands, self.rates, self.own_rate = bands, rates[order], float(own[0])
        self.gains = np.vstack([_log_gains(bands), _log_gain(bands, own)])[order]
        taken, of_means = _own_means(sample.mean, self.rates, bands)
        self.observed = (_residual_spectrum(gamma / gamma[0], np.exp(-self.rates), bands) + taken).clip(1e-14)

        expected, (_, charges, relaxations) = fitted.autocovariance(bands.lags + 1).ravel(), _shapes()
        span = min(sample.mean.span(sample.n_rows), 1e12)
        spectra = _spectra(bands, span and 2 ** (round(2 * np.log2(span)) / 2), sample.mean.count)
        of_fitted = _residual_spectrum(expected / expected[0], fitted.poles.real, bands) * spectra[0]
        self.spectra, self.charges = np.vstack([spectra, of_fitted.clip(1e-14)]), np.append(charges, own_charge)
        self.is_swapped = np.less.outer(1 / self.rates, np.append(relaxations, 0))
        self.worth = _worth(sample, bands, expected / expected[0])
        self.of_means = of_means * (self.worth * bands.shares @ _at_zero(bands)) / n_rows

    def rung(self, count: int) -> _Rung:
        """Return what the lowest `count` bands say."""
        S, N, rows = self.observed[:, :count], self.spectra[:, :count], (self.worth * self.bands.shares)[:count]
        # With the scale profiled out, a cost is rows × log of this. The rate's gain cancels only over all frequencies.
        factors = np.exp((np.log(N) @ rows + self.charges) / rows.sum())
        products = S.astype(np.float32) @ (rows[:, None] / N.T * factors).astype(np.float32)
        products[self.is_swapped] = np.inf
        costs = rows.sum() * np.log(products.min(axis=1).astype(float)) - self.gains[:, :count] @ rows + self.of_means
        best = costs.argmin()
        ratios = S[best] / N[shape := products[best].argmin()]
        ratios /= np.average(ratios, weights=rows)
        misfit = 2 * (ratios - 1 - np.log(ratios)) @ (self.worth / self.bands.variances)[:count]
        df = count - 2 - _CHARGES.index(self.charges[shape])
        cutoff, shape = np.pi * self.bands.shares[:count].sum(), int(products[best, :-1].argmin())
        return _Rung(cutoff, _least(self.rates, costs), shape, costs - costs[best], Misfit(misfit, df))


def _worth(sample: Sample, bands: Bands, correlations: Array) -> Array:
    """Return the rows that chance, the gaps and the families' own roughness leave each band to count for."""
    n_rows, power = sample.n_rows / sample.paired, _residual_spectrum(correlations, np.zeros(1), bands)[0].clip(1e-100)
    of_gaps = bands.gap_variances(sample.gamma.ravel() / sample.gamma[0, 0, 0], sample.paired)
    of_gaps = of_gaps / power**2 / sample.paired / bands.variances
    worth = n_rows / (1 + of_gaps + n_rows * bands.shares / _MOST_FREQUENCIES)
    return np.minimum(worth, _MOST_UNRESOLVED * (1 + np.arange(len(worth)) ** 2) / bands.shares)


def _witnesses(rungs: list[_Rung]) -> list[_Rung]:
    """Return those that fit, the highest first. One whose cutoff lies below that one's rate cannot show it."""
    fitting = [each for each in rungs if not each.misfit.is_doubtful] or [min(rungs, key=lambda each: each.dispersion)]
    return [fitting[0], *(each for each in fitting[1:] if each.cutoff > fitting[0].rate)]


def _least(rates: Array, costs: Array) -> float:
    """Return the rate of least cost, by a parabola through its neighbours."""
    best = int(costs.argmin())
    if not 0 < best < len(rates) - 1:
        return float(rates[best])
    (a, b), (u, v) = np.log(rates[[best - 1, best + 1]] / rates[best]), costs[[best - 1, best + 1]] - costs[best]
    return float(rates[best] * np.exp((u * b**2 - v * a**2) / (2 * (u * b - v * a) + 1e-300)))


def _counts(frequencies: Array) -> list[int]:
    """Return how many bands each rung has. It holds half the frequencies of the one above."""
    counts = [len(frequencies)]
    while (count := int(frequencies.searchsorted(frequencies[counts[-1] - 1] / 2, "right"))) >= _FEWEST_BANDS:
        if frequencies[count - 1] < _FEWEST_FREQUENCIES:
            break
        counts.append(count)
    return counts


def _residual_spectrum(gamma: Array, poles: Array, bands: Bands) -> Array:
    """Return that of x[s] - pole x[s - 1], by pole and band."""
    same, beside = gamma[: bands.lags + 1], gamma[1 : bands.lags + 2] + np.append(gamma[1], gamma[: bands.lags])
    same, beside = (2 * bands.weights.real @ each - each[0] for each in (same, beside))
    return np.outer(1 + poles**2, same) - np.outer(poles, beside)


def _own_means(mean: Mean, rates: Array, bands: Bands) -> tuple[Array | float, Array | float]:
    """Return, by rate and as if the noise were white, what recordings' own means do.

    That is what they take from the residuals' spectrum, over the variance that they leave; and the cost of
    integrating them out.
    """
    if not mean.is_own:
        return 0.0, 0.0
    lengths, numbers, rows = mean.lengths.T
    x = np.outer(rates, lengths).clip(1e-3)
    share = 2 * (x + np.expm1(-x)) / x**2 @ rows / rows.sum()  # of the variance
    return np.outer(np.expm1(-rates) ** 2 * share / (1 - share), _at_zero(bands)), np.log1p(x / 2) @ numbers


def _at_zero(bands: Bands) -> Array:
    """Return the spectrum of a constant."""
    return 2 * bands.weights.real.sum(axis=1) - 1


def _log_gain(bands: Bands, rates: Array) -> Array:
    """Return each band's average of log |1 - pole exp(-iω)|², by rate."""
    lags = np.arange(1, bands.lags + 1)
    return -2 * (np.exp(-np.outer(rates, lags).clip(max=50)) / lags) @ bands.weights.real[:, 1:].T


@lru_cache(maxsize=32)
def _log_gains(bands: Bands) -> Array:
    return np.vstack([_log_gain(bands, part) for part in np.array_split(_RATES, 16)])


@cache
def _shapes() -> tuple[list[NoiseModel], Array, Array]:
    """Return the built-in families on their grids, white noise first, with their charges and relaxation times."""
    shapes: list[NoiseModel] = []
    for family in (each for each in NoiseModel.built_in(1, 1.0, False) if not each.matrix_lags):
        count = len(family.axes)
        shapes += map(family.at, grid_shares(count).reshape(-1, count)[:: 3 - count]) if count else [family]
    charges, relaxations = np.transpose([(_CHARGES[len(each.axes)], each.relaxation) for each in shapes])
    return shapes, charges, relaxations


@lru_cache(maxsize=32)
def _spectra(bands: Bands, span: float, recordings: int) -> Array:
    """Return each shape's spectrum by band, less what one mean takes from recordings of this span.

    Healthy fits come here too, so the shapes' autocovariances are not kept, as `Nodes` would keep them.
    """
    spans, weights = np.append(np.abs(np.arange(-1.0, bands.lags + 2)), span), np.ascontiguousarray(bands.weights.real)
    found = []
    for v in (each.growth(spans) for each in _shapes()[0]):
        r = (v[:-3] + v[2:-1]) / 2 - v[1:-2] - v[-1] / (max(span, 1) ** 2 * recordings)
        found.append(np.maximum(2 * (weights @ r) - r[0], 1e-9 * r[0]))
    return np.array(found)
