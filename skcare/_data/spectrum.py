"""The power of evenly spaced rows in bands of frequencies, read from their lagged sums.

A band is a weighted sum of the semivariances γ(0) − γ(k), which no level enters. The model passes through the same
weights, its *window*, so gaps, recordings and few lags bias nothing (Sykulski et al., 2019).

Each recording is continued by its mirror image. For one short series the bands are then sums of its squared cosine
coefficients, which do not tie a walk's end to its start. For a longer one they are the average of those over all
stretches as long as the lags (Welch, 1967), and the lowest band holds the variance between the stretches' means.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, sparse

from skcare._base import Array, Recordings, diagonals, symmetric_part, transposed
from skcare._data.batches import pair_sums_of_recordings
from skcare._data.redundancy import with_full_rank
from skcare._data.sample import Sample
from skcare._data.sample_mean import SampleMean
from skcare._data.statistics import SufficientStatistics

# The two parts have windows of their own, so beside a sharp peak the imaginary one could exceed the real one.
MOST_COHERENT = 0.9
_BANDS = 36  # at most; each is then about a fifth wider than the one before
_BLUR = 0.2  # of a band's edge, beside its frequency. It keeps out the far lags, to which gaps add much noise.
_MOST_LAGS = 1024  # however long a horizon is; the pairs across a mirror grow as their square
_FAR_LAGS = 60  # that stand for all those beyond the sums
_TOWERING = 3  # an AR(1) whose lowest band is R times the next has about this over R of its degrees of freedom
_FAINTEST = 1e-14  # of the greatest power; the rest is rounding
_UNRELATED = 1e12  # the lag between two recordings
_FEWEST_FREQUENCIES = 0.2  # in a band that is kept


@dataclass(frozen=True)
class Spectrum:
    """Arrays run over the bands first. White noise of unit variance has a power of 1 in each."""

    powers: Array  # Hermitian matrices
    lags: Array  # 1, 2, ..., and then far ones
    window: Array  # the weights on the semivariances at those lags, which give the powers' real part
    sines: Array  # the weights on γ(k) − γ(k)ᵀ at lags 1, 2, ..., which give their imaginary part
    frequencies: Array
    counts: Array  # degrees of freedom, if no value were missing
    semivariances: Array  # by lag
    gap_variances: Array  # by lag, the squared relative error that gaps add to a semivariance
    n_recordings: int

    @classmethod
    def of(cls, statistics: SufficientStatistics, sample: Sample, leverages: Array | None = None) -> "Spectrum":
        """`leverages` say how much of each cosine of the whole sample a moving mean has taken."""
        mean = statistics.mean
        spans = np.sort(mean.spans[mean.spans > 0])
        seen = statistics.autocovariance_from_changes(sample.pairwise)
        typical_span = spans[np.searchsorted(spans.cumsum(), spans.sum() / 2)]
        reach = int(min(statistics.max_lag, typical_span, len(seen), _MOST_LAGS))
        seen = np.concatenate([seen, seen[-1:]])[: reach + 1]
        gamma = with_full_rank(seen)
        filler = gamma - seen
        edges, cosines, sines = _weights(reach, bool((spans == reach).all()), has_gaps=sample.paired < 1)

        # Pairs that straddle a mirror lie closer than their lag says. `folded` has their share at each true lag.
        totals = statistics.totals
        pairs = np.append((totals.complete or totals).pairs[1:, 0, 0], np.zeros(reach))[:reach]
        rows = mean.centred(statistics.kept).with_complete_rows()
        squares, folded = _across_mirrors(rows, reach)
        squares += (folded @ (filler[0] - symmetric_part(filler)).reshape(reach + 1, -1)).reshape(squares.shape)
        all_pairs = (2 * pairs + folded.sum(axis=1)).clip(1e-9)
        direct = 1 - folded.sum(axis=1) / all_pairs
        semivariances = direct[:, None, None] * (gamma[0] - symmetric_part(gamma[1:]))
        semivariances += squares / all_pairs[:, None, None]
        powers = np.tensordot(cosines, semivariances, 1)
        window = cosines * direct + (folded.T @ (cosines / all_pairs).T).T[:, 1:]

        # The lowest band is what the others leave of the variance.
        lags, of_variance = _variance_weights(mean, reach)
        window = np.pad(window, ((0, 0), (0, len(lags) - reach)))
        powers = np.concatenate([[reach * gamma[0] - powers.sum(axis=0)], powers])
        window = np.vstack([reach * of_variance - window.sum(axis=0), window])
        powers = powers + 1j * np.tensordot(sines, gamma[1:] - transposed(gamma[1:]), 1)

        # Scattered gaps cost the slow changes nothing, so those count the rows between too.
        n_rows = min(sample.n_rows / sample.paired, spans.sum())
        counts = n_rows * np.diff(edges) / reach
        counts[0] -= mean.owners.max() + 1
        left = (1 - _by_band(leverages, edges / reach) / counts.clip(1e-9)).clip(0)
        kept = np.flatnonzero(counts * left > _FEWEST_FREQUENCIES)
        of_white = window.sum(axis=1)[kept, None]

        n_pairs = np.append(totals.pairs[1:].min(axis=(1, 2)), np.zeros(reach))[:reach] + folded.sum(axis=1) / 2
        return cls(
            powers=powers[kept] / (of_white * left[kept, None])[..., None],
            lags=lags,
            window=window[kept] / of_white,
            sines=mean.on_true_leads(sines[kept] / of_white),
            frequencies=(np.pi * (edges[1:] + edges[:-1] - 1).clip(1) / (2 * reach))[kept],
            counts=(counts * left)[kept],
            semivariances=semivariances,
            gap_variances=(1 / n_pairs.clip(1) - 1 / n_rows).clip(0) * (sample.paired < 1),
            n_recordings=len(spans),
        )

    def powers_and_counts(self) -> tuple[Array, Array]:
        """Return each column's own power, and the degrees of freedom that it has, by band and column."""
        powers = diagonals(self.powers).real
        chords = (2 * np.sin(self.frequencies[:, None] / 2)) ** 2
        # Gaps add a noise that swamps the faint bands. It is set against a smoothed power, so as to favour no band.
        smoothed = ndimage.convolve1d(powers * chords, [0.25, 0.5, 0.25], axis=0, mode="nearest") / chords
        of_gaps = (
            self.window[:, : len(self.gap_variances)] ** 2 * self.gap_variances @ diagonals(self.semivariances) ** 2
        )
        smoothed = np.maximum(smoothed, np.sqrt(of_gaps) / 2).clip(_FAINTEST * powers.max(axis=0))
        counts = 1 / (1 / self.counts[:, None] + of_gaps / (2 * smoothed**2))
        powers = np.maximum(powers, np.where(powers > 0, 0, smoothed / 10))

        # A band that towers over its neighbours holds a peak far narrower than itself, and so few independent values.
        padded = np.pad(powers, ((1, 1), (0, 0)))
        heights = powers / np.maximum(padded[:-2], padded[2:]).clip(_FAINTEST * powers)
        return powers, np.minimum(counts, np.maximum(counts * _TOWERING / heights, 1.5 * self.n_recordings))

    def of_mode(self, weights: Array) -> "Spectrum":
        """Return that of one combination. If it is complex, its power at ω is the sum of the two parts of `powers`."""
        even = replace(self, powers=self.powers.real).of_columns(weights[None])
        odd = weights @ self.powers.imag @ weights.conj()
        return replace(even, powers=even.powers.real + 1j * odd.imag[:, None, None])

    def of_columns(self, weights: Array) -> "Spectrum":
        """Return that of these combinations of the columns, which have a row each."""
        powers, semivariances = (weights @ each @ weights.conj().T for each in (self.powers, self.semivariances))
        return replace(self, powers=powers, semivariances=semivariances.real)


@lru_cache(maxsize=32)
def _weights(reach: int, is_whole: bool, has_gaps: bool) -> tuple[Array, Array, Array]:
    """Return the first cosine of each band; the weights of all but the lowest band; and the sines of all.

    Cosine j has the frequency ω = πj / L, for L lags. Over a whole mirrored recording its square is Σ γ(k) cos ωk.
    Over stretches of L rows it is Σ γ(k) [(1 − k/L) cos ωk − sin ωk / (L sin ω)].
    """
    edges = np.unique(np.geomspace(1, reach, _BANDS).round().astype(int))
    k = np.arange(1, reach + 1)
    is_above = (np.arange(reach) >= edges[:, None]) * 1.0  # by edge and cosine

    def summed(factors: Array) -> Array:
        return fft.rfft(is_above * factors, 2 * reach)[:, 1:].conj()

    waves = summed(np.ones(reach))
    if is_whole and not has_gaps:
        cosines = waves.real * np.where(k < reach, 1, 0.5)
    else:
        of_ends = summed(1 / (reach * np.sin(np.pi * np.arange(reach) / reach).clip(1e-9))).imag
        cosines = waves.real * (1 - k / reach) - of_ends
    blur = np.exp(-((has_gaps * _BLUR * np.outer(np.pi * edges / reach, k)) ** 2) / 2)
    cosines = cosines * blur
    cosines *= reach / (edges - 2 * cosines.sum(axis=1))[:, None]  # the cosines below an edge must still pass a level
    sines = np.diff(waves.imag * (1 - k / reach) * blur, axis=0)
    return np.append(0, edges), 2 * np.diff(cosines, axis=0), np.pad(sines, ((1, 0), (0, 0)))


def _across_mirrors(rows: Recordings, reach: int) -> tuple[Array, sparse.csr_array]:
    """Return, by lag from 1, half the sum of the squared changes across a mirror; and those pairs by their true lag."""
    backwards = Recordings(rows.values[::-1], rows.lengths[::-1])
    ends = rows.first(reach).beside(backwards.first(reach))
    images = Recordings(ends.values[::-1], ends.lengths[::-1]).chosen(slice(None, None, -1))
    totals = pair_sums_of_recordings(images.continued_by(ends), reach).plus(pair_sums_of_recordings(ends, reach), -2)
    squares = np.zeros((reach, *totals.squares.shape[1:]))
    squares[: len(totals.squares) - 1] = (totals.squares - symmetric_part(totals.products))[1:]

    is_seen = np.zeros((len(ends), reach), np.float32)
    is_seen[ends.owners, ends.ages] = ends.is_filled
    early, late, true_lags, starts = _pairs_across(reach)
    counts = (is_seen.T @ is_seen)[early, late] * np.where(true_lags > 0, 2.0, 1.0)
    return squares, sparse.csr_array((counts, true_lags, starts), shape=(reach, reach + 1))


@lru_cache(maxsize=8)
def _pairs_across(reach: int) -> tuple[Array, ...]:
    """Rows s and t from an end lie s + t + 1 apart across its mirror. Return s ≤ t, t − s, and each lag's start."""
    sizes = np.arange(2, reach + 2) // 2
    by_lag = Recordings(np.empty(sizes.sum()), sizes)
    early, late = by_lag.ages, by_lag.owners - by_lag.ages
    return tuple(each.astype(np.int32) for each in (early, late, late - early, np.append(0, by_lag.ends)))


def _variance_weights(mean: SampleMean, reach: int) -> tuple[Array, Array]:
    """Return lags, and the weights on their semivariances that give the variance about the fitted levels.

    That variance is the mean semivariance of two values that share a level.
    """
    spans, numbers, observed, shares = mean.by_span
    if not mean.is_own:
        shares = observed / numbers / observed.sum()
    far = np.geomspace(reach + 0.5, max(spans.max(), reach + 0.5), _FAR_LAGS + 1)
    edges = np.unique(np.append(np.arange(reach) + 0.5, far))
    further = (1 - edges / spans[:, None]).clip(0) ** 2  # the share of a recording's pairs beyond each edge
    within = -np.diff(further, axis=1) / further[:, :1].clip(1e-9) * (1 - numbers / observed)[:, None]
    weights = np.append(observed * shares @ within, observed @ (1 - shares)) / observed.sum()
    return np.append((edges[1:] + edges[:-1]) / 2, _UNRELATED), weights


def _by_band(leverages: Array | None, edges: Array) -> Array:
    """`edges` are shares of all the frequencies."""
    if leverages is None:
        return np.zeros(len(edges) - 1)
    below = np.append(0, leverages.cumsum())
    return np.diff(np.interp(edges * len(leverages), np.arange(len(below)), below))
