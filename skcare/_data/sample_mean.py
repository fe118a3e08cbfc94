"""The sample means that γ is taken about, and the bias that this leaves in it.

Centring takes about var(x̄) off every lag, which makes a series seem to revert faster (Marriott and Pope, 1954). With a
mean for each short recording the bias does not shrink as recordings are added (Nickell, 1981).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from skcare._base import Array, Recordings, lift_eigenvalues, relative_eigen, solved, symmetric_part
from skcare._process import Process

AnyRows = TypeVar("AnyRows", bound=Recordings)

_LONGEST_SUMMED = 2048
_UNKNOWN_LEVEL = 1e4  # in standard units, a variance so large that a recording's own mean drops out


@dataclass(frozen=True)
class SampleMean:
    """Linear in its coefficients, which are levels: one for all the recordings, or one for each.

    It holds their normal equations, so two merge exactly.
    """

    origin: Array
    counts: Array  # by recording and column; weights, if the values have errors
    sums: Array  # likewise, about the origin
    spans: Array  # the rows from each recording's first value to its last
    by_recording: bool = False
    is_known: bool = False  # γ has been made good for what fitting it took

    @classmethod
    def of(
        cls, X: Recordings, by_recording: bool, spans: Array | None = None, weights: Array | None = None
    ) -> "SampleMean":
        origin = first_values(X.values)
        spans = X.lengths if spans is None else spans
        return cls(origin, *X.less(origin[None]).counts_and_sums(weights), spans, by_recording)

    def followed_by(self, later: "SampleMean", positions: Array, spans: Array) -> "SampleMean":
        """Add the later recordings to those at these positions, of which there are then as many as `spans`."""
        # A column not seen so far has no sums, so its origin is free to move.
        origin = np.where(self.counts.any(axis=0), self.origin, later.origin)
        counts, sums = (np.pad(each, ((0, len(spans) - len(each)), (0, 0))) for each in (self.counts, self.sums))
        counts[positions] += later.counts
        sums[positions] += later.sums + later.counts * (later.origin - origin)
        return SampleMean(origin, counts, sums, spans, later.by_recording)

    # Its coefficients

    @cached_property
    def count(self) -> int:
        """The number of recordings that hold any value."""
        return int(np.count_nonzero(self.spans))

    @property
    def is_pooled(self) -> bool:
        """Whether there are several recordings."""
        return self.count > 1

    @property
    def is_own(self) -> bool:
        """Whether there are several levels. Each then rests on few rows, and takes much from γ."""
        return self.by_recording and self.is_pooled and not self.is_known

    @cached_property
    def overall(self) -> Array:
        return self.origin + self.sums.sum(axis=0) / np.maximum(self.counts.sum(axis=0), 1e-300)

    @cached_property
    def levels(self) -> Array:
        """By recording. Where one has no value, the overall level stands in."""
        if not self.is_own:
            return self.overall[None].repeat(len(self.spans), axis=0)
        return np.where(self.counts > 0, self.origin + self.sums / self.counts.clip(1e-300), self.overall)

    @property
    def owners(self) -> Array:
        """Which level each recording has."""
        return np.arange(len(self.spans)) * self.is_own

    def moved_to(self, overall: Array) -> "SampleMean":
        """Return the mean with a better estimate of a level that all share."""
        return self if self.is_own else replace(self, origin=overall, sums=0 * self.sums)

    def centred(self, X: AnyRows) -> AnyRows:
        """Take the mean off the recordings that it was fitted to."""
        return X.less(self.levels)

    def levels_of(self, X: Recordings | None, positions: Array) -> Array:
        """Return the levels of the recordings at these positions. One at -1 is new, and X shows its own."""
        levels = self.levels[positions]
        is_new = positions < 0
        if self.by_recording and is_new.any():
            levels[is_new] = self.overall
            if X is not None:
                counts, sums = X.less(self.overall[None]).counts_and_sums()
                levels[is_new] += (sums / counts.clip(1))[is_new]
        return levels

    # What fitting them does to γ

    @cached_property
    def lengths(self) -> Array:
        """A row for each span, to within a tenth: that span, how many recordings have it, and their observed rows."""
        spans = self.spans[self.spans > 0]
        observed = self.counts[self.spans > 0].mean(axis=1)
        kinds = np.unique(
            np.where(spans > 12, 12 + np.ceil(10 * np.log(spans / 12)), spans.round()), return_inverse=True
        )[1]
        numbers = np.bincount(kinds)
        return np.array(
            [np.bincount(kinds, spans) / numbers, numbers, np.bincount(kinds, np.minimum(observed, spans))]
        ).T

    def span(self, n_rows: float) -> float:
        """Return the length of a recording that shares one fitted level with all the rest, or 0 if none does."""
        if self.is_known or self.is_own:
            return 0
        return n_rows if self.count == 1 else min(float(self.spans @ self.spans / self.spans.sum()), n_rows)

    def bias(self, process: Process, n_rows: float, variance: Array, lags: int) -> Array:
        """Return what centring adds to γ(0..lags) of a sample with this variance. It broadcasts over the lags."""
        if not self.is_own:
            span = self.span(n_rows)
            return -_variance_of_mean(process, span, variance)[None] * (1 if span == n_rows else span / n_rows)
        lengths, numbers, observed = self.lengths.T
        sizes = lengths.clip(max=_LONGEST_SUMMED).round().astype(int)
        gamma = process.autocovariance(int(sizes.max()))
        twice_summed = np.cumsum(np.cumsum(gamma, axis=0), axis=0)
        of_sums = 2 * symmetric_part(twice_summed[sizes - 1]) - np.multiply.outer(sizes, gamma[0])
        of_means = of_sums / sizes[:, None, None] ** 2
        for k in np.flatnonzero(lengths > _LONGEST_SUMMED):
            of_means[k] = _variance_of_mean(process, lengths[k], gamma[0])
        # A mean over only some of the rows also misses the mean of them all.
        missed = (numbers * lengths - observed) / (lengths - 1).clip(1)
        level = (np.tensordot(observed - missed, of_means, 1) + missed.sum() * gamma[0]) / observed.sum()
        # The symmetric part rests on changes. The rest is biased where one series leads another.
        lead = np.concatenate([0 * gamma[:1], twice_summed - symmetric_part(twice_summed)])
        k = np.minimum.outer(np.arange(lags + 1), sizes)
        bias = np.einsum("s,ksij->kij", -2 * numbers / sizes, lead[sizes] - lead[k] - lead[sizes - k])
        pairs = numbers @ np.subtract.outer(lengths, np.arange(lags + 1)).clip(0)
        return bias / pairs.clip(1)[:, None, None] - level

    def integrated_out(self, gamma: Array) -> Array:
        """Return a γ in standard units whose likelihood does not depend on any recording's own level."""
        return gamma - gamma[0] + _UNKNOWN_LEVEL * np.eye(len(gamma[0])) if self.is_own else gamma

    def expected(self, process: Process, n_rows: float, lags: int) -> Array:
        """Return what `integrated_out` makes of the γ that a centred sample of the process should have."""
        gamma = process.autocovariance(lags)
        is_constant = self.is_own and len(gamma[0]) == 1  # the bias, which then drops out
        return self.integrated_out(gamma if is_constant else gamma + self.bias(process, n_rows, gamma[0], lags))


def first_values(X: Array) -> Array:
    first = X[0].astype(float) if len(X) else np.zeros(X.shape[1])
    for column in np.isnan(first).nonzero()[0]:
        first[column] = np.nan_to_num(X[np.isnan(X[:, column]).argmin(), column])
    return first


def _variance_of_mean(process: Process, n_rows: float, variance: Array) -> Array:
    """Summing the model over the rows gives drift × ΣX = G(T), up to end terms.

    Those matter only over few relaxation times. The result is then capped smoothly at the sample's variance, or the
    correction would feed on itself.
    """
    if not 0 < n_rows < np.inf:
        return np.zeros_like(variance)
    return capped_variance(process.drift, process.noise.variance(n_rows) / n_rows**2, lift_eigenvalues(variance, 1e-12))


def capped_variance(drift: Array, of_noise: Array, cap: Array) -> Array:
    """Return the covariance of drift⁻¹ × noise, held smoothly below `cap`."""
    values, vectors = relative_eigen(solved(drift, solved(drift, of_noise).T), cap)
    directions = cap @ vectors * np.sqrt(np.tanh(np.abs(values)))
    return directions @ directions.T
