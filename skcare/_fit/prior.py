"""The prior of one mode: on its pole φ, on the family of its noise, and on that noise's shape.

The constants were chosen on simulated series of 60 to 20,000 rows, and on the first set in the benchmark of real noise.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skcare._base import Array, groups_of, remembered
from skcare._data import Settings
from skcare._likelihood import Bands, NoiseSpectrum
from skcare._noise import NoiseModel

# The odds of each family against white noise; a user's own has even odds. The flexible ones can mimic the others.
_ODDS = {"fractional noise": 1.3, "red noise": 0.5, "two-scale noise": 0.2, "MA(1) noise": 0.15, "MA(2) noise": 0.15}
_ODDS_OF_ERROR = 0.75  # of a measurement error, under any noise

# Long memory beside a fast drift can mimic almost any slow drift, but a half-life is meant to tell of that slow decay.
# So a shape loses log odds for its Hurst index above 1/2, and for the square of its correlation's excess over φ.
_LONG_MEMORY = 5
_OUTLASTING = 14

# The powers of 1 − φ and of 1 + φ. At 1 the prior would be uniform in φ, and at 1/2 it would be Jeffreys'.
_SLOW_TAIL, _FAST_TAIL = 0.7, 0.75
_ALTERNATION = 2.5  # the log odds against it. With even odds, data that say little would average to no memory at all.

# White noise equals any drift with a cancelling MA root, so the two are not identified. To prefer the plainer account,
# white noise is so many times likelier near φ = 0. The width is about the least step of the poles' grid.
_INDEPENDENCE = 20
_NEAR_ZERO = 0.04

_NODES = {1: 36, 2: 18}  # on each axis of a shape, by how many numbers the family estimates
_ERROR_NODES = 28
_MA_COEFFICIENTS = np.linspace(-0.9, 0.9, 18)
_LEAST_ERROR, _LARGEST_ERROR = 0.1, 400.0  # its variance over that of a shock
# A faint enough drift of any speed could hide behind a measurement error, or behind the fast part of two-scale noise.
_LARGEST_MASK = 9  # their variance over the drift's own
RULED_OUT = -1e9  # a log probability

_known: dict[Any, "NoiseGrid"] = {}
_known_traits: dict[Any, tuple[Array, Array, Array]] = {}


def log_pole_prior(z: Array) -> Array:
    """Return the log density of z = artanh φ, up to a constant."""
    beta = -_SLOW_TAIL * np.logaddexp(0, 2 * z) - _FAST_TAIL * np.logaddexp(0, -2 * z)
    return beta + _ALTERNATION * np.tanh(2 * z).clip(max=0)


def has_grid(noise: NoiseModel) -> bool:
    """Say whether a noise has one shape in every combination of the columns, and a scale that is estimated."""
    return not (noise.matrix_lags or noise.is_per_column or noise.fixes_variance)


def families_for(settings: Settings, is_white: bool) -> list[NoiseModel]:
    """Return the noises of one mode that the settings allow. The built-in ones stand in for any that has no grid."""
    noise = settings.noise
    error = settings.measurement_error
    *plain, _ = NoiseModel.built_in(1, settings.dt, settings.continuous)  # an MA(2) would need a grid of its own
    noisy = plain[:2]  # under red or two-scale noise an error is much like another shape
    if noise is not None and has_grid(noise):
        plain = noisy = [noise.for_series(1).with_error(0.0)]
    elif noise is None and is_white:  # there are too few rows for more
        plain = plain[:1]
        noisy = plain if error is True else []
    noisy = [each.with_error(0.0, estimated=True) for each in noisy]
    if isinstance(error, np.ndarray) and error.any():  # a mode's share of a known error is not known
        return plain + noisy
    if error is True:
        return noisy
    return plain + noisy if isinstance(error, str) else plain


def log_prior_odds(noise: NoiseModel) -> float:
    """Return the log of a family's prior mass over that of white noise."""
    return float(np.log(_ODDS.get(noise.name, 1.0) * (_ODDS_OF_ERROR if noise.estimates_error else 1)))


@dataclass(frozen=True)
class NoiseGrid:
    """Families of noise for one series, each on a grid of shapes. The arrays have a row for each shape."""

    families: list[NoiseModel]
    owners: Array  # the position of each shape's family
    shares: list[Array]  # where each shape lies along its family's axes
    spectra: Array  # of the shocks, by band, up to a factor
    least_poles: Array  # below which the shape is ruled out
    correlations: Array  # of neighbouring shocks
    hursts: Array
    kinds: list[Array]  # the positions of the shapes of each kind of noise

    @classmethod
    def of(cls, families: list[NoiseModel], bands: Bands, n_rows: float, span: float) -> "NoiseGrid":
        """`n_rows` share one fitted mean, in recordings of this `span`. Samples of about one size share a table."""

        def tabulated() -> NoiseGrid:
            parts = [_tabulated(family, bands, n_rows, span) for family in families]
            owners = np.repeat(np.arange(len(parts)), [len(each.spectra) for each in parts])
            by_family, spectra, least_poles, correlations, hursts, kinds = zip(*parts, strict=True)
            shares = [row for own in by_family for row in own]
            stacked = np.vstack(spectra), np.hstack(least_poles), np.hstack(correlations), np.hstack(hursts)
            return cls(families, owners, shares, *stacked, groups_of(np.hstack(kinds)))

        names = tuple((each.name, each.fingerprint, each.estimates_error) for each in families)
        return replace(remembered(_known, (names, bands.lags, n_rows, span), tabulated), families=families)

    def noise(self, shape: int) -> NoiseModel:
        return _at(self.families[self.owners[shape]], self.shares[shape])

    def log_prior(self, poles: Array) -> Array:
        """Return the log probability of each shape given each pole. A family's odds are split among its shapes."""
        is_allowed = np.less_equal.outer(self.least_poles, poles)
        counts = np.add.reduceat(is_allowed, np.unique(self.owners, return_index=True)[1], dtype=np.int32)
        masses = np.exp([log_prior_odds(each) for each in self.families])[:, None] * (counts > 0)
        of_each = masses / masses.sum(axis=0).clip(1e-9) / counts.clip(1)
        log_prior = np.log(of_each.clip(1e-300)).astype(np.float32)[self.owners]
        log_prior -= _OUTLASTING * np.subtract.outer(self.correlations, poles.clip(0), dtype=np.float32).clip(0) ** 2
        log_prior -= _LONG_MEMORY * (self.hursts - 0.5).clip(0).astype(np.float32)[:, None]
        if len(self.families) > 1 and not self.families[0].n_parameters(1):  # white noise, and its rivals
            log_prior[0] += np.log1p(_INDEPENDENCE * np.exp(-((poles / _NEAR_ZERO) ** 2) / 2))
        log_prior[~is_allowed] = RULED_OUT
        return log_prior


def _at(family: NoiseModel, shares: Array) -> NoiseModel:
    return family.at(shares) if family.axes else family


class _Family(NamedTuple):
    shares: Array
    spectra: Array
    least_poles: Array
    correlations: Array
    hursts: Array
    kinds: Array


def _tabulated(family: NoiseModel, bands: Bands, n_rows: float, span: float) -> _Family:
    difference = 2 - 2 * bands.weights[:, 1].real  # each band's average of |1 − exp(−iω)|²
    if family.matrix_lags:
        theta = _MA_COEFFICIENTS
        spectra = (1 + theta[:, None]) ** 2 - np.outer(theta, difference)
        shares = np.zeros((len(theta), 0))
        least_poles, hursts, kinds = _traits(family, shares)
        return _Family(shares, spectra, least_poles, theta / (1 + theta**2), hursts, kinds)

    count = len(family.axes)
    n_estimated = count + 1 if family.estimates_error else count
    nodes = np.linspace(0, 1, _NODES[1 if n_estimated < 2 else 2])
    shares = np.stack(np.meshgrid(*count * [nodes]), axis=-1).reshape(-1, count) if count else np.zeros((1, 0))
    # Centring takes a frequency from the lowest band. Dividing by white noise's spectrum gives the mean of the rest.
    white = NoiseModel.of("white", 1, family.dt, family.continuous)
    logs = NoiseSpectrum(family, bands, n_rows, span).at(shares) - NoiseSpectrum(white, bands, n_rows, span).at(shares)
    spectra = np.exp(logs[:, :-1] - logs[:, -1:])
    correlations = 1 - spectra * bands.shares @ difference / 2

    least_poles, hursts, kinds = _traits(family, shares)
    plain = _Family(shares, spectra, least_poles, correlations, hursts, kinds)
    if not family.estimates_error:
        return plain
    return _with_errors(plain, np.geomspace(_LEAST_ERROR, _LARGEST_ERROR, _ERROR_NODES), difference)


def _traits(family: NoiseModel, shares: Array) -> tuple[Array, Array, Array]:
    """Return each shape's least pole, Hurst index and kind. Samples of every length share them."""

    def listed() -> tuple[Array, Array, Array]:
        noises = [_at(family, each) for each in shares]
        least_poles = [_least_pole(each) if family.axes else -1.0 for each in noises]
        hursts = [float(each.hurst) for each in noises]
        return np.array(least_poles), np.array(hursts), np.array([each.kind for each in noises])

    return remembered(_known_traits, (family.name, family.fingerprint, family.estimates_error), listed)


def _least_pole(noise: NoiseModel) -> float:
    """Return the least pole that may go with this shape.

    Long memory that an alternating drift undoes looks like a measurement error, which is the plainer account. A noise
    that relaxes could swap roles with the drift, and by convention it is the faster of the two.
    """
    if not noise.relaxation:
        return 0.0
    # In the long run v(t) is a multiple of t + offset. The fast part has offset × rate times the slow variance.
    far = 50 * max(noise.relaxation, 1)
    at_far, further = noise.growth(np.array([far, 2 * far]))
    offset = far * (2 * at_far - further) / (further - at_far)
    return float(np.exp(-1 / max(noise.relaxation, offset / _LARGEST_MASK)))


def _with_errors(plain: _Family, weights: Array, difference: Array) -> _Family:
    """Return each shape with each size of a measurement error.

    An error of variance s² adds s² ((1 − φ)² + φ × difference) to the shocks' spectrum. The first term passes for white
    noise, and the weights are those of the second.
    """
    spectra = plain.spectra[:, None] + np.outer(weights, difference)
    poles = np.tanh(np.linspace(0, 5, 200))
    largest = _LARGEST_MASK / (1 - poles**2)
    least_poles = np.interp(weights, poles * largest / (1 + largest * (1 - poles) ** 2), poles)
    least_poles[0] = -1  # the least error stands for none
    return _Family(
        plain.shares.repeat(len(weights), axis=0),
        spectra.reshape(-1, len(difference)),
        np.maximum.outer(plain.least_poles, least_poles).ravel(),
        plain.correlations.repeat(len(weights)),
        plain.hursts.repeat(len(weights)),
        plain.kinds.repeat(len(weights)),
    )
