"""Whether recordings have levels of their own.

Their cosines show the spectrum, and that says how far apart their means should lie by chance. Own levels add a variance
to those means. The Bayes factor sums over the spectra, so a slow drift is no evidence of levels.
"""

import numpy as np
from scipy import fft

from skcare._base import Array, groups_of, log_sum
from skcare._mean.spectra import POLES, spectra_at

_SIZES = 4.0 ** np.arange(-1, 12)  # the levels' variance, over that which chance gives a mean
_MOST_LEVELS, _MOST_COLUMNS, _COSINES = 300, 4, 32
_FEWEST_VALUES = 4  # in a typical recording, for a level to leave anything
_NODES = np.geomspace(1e-6, np.pi, 200)  # frequencies, for the variance of a mean


def have_own_levels(values: Array, owners: Array, log_odds: float = 0) -> bool:
    """Say whether they have by over these log odds. `owners` say which level each row would have.

    Even odds will do, since levels that are not there cost only precision, but missed ones pass for a slow drift.
    """
    members = groups_of(owners)
    members = members[:: len(members) // _MOST_LEVELS + 1]
    columns = [[own[~np.isnan(own)] for own in (x[rows] for rows in members)] for x in values.T]
    columns = [[own for own in column if len(own)] for column in columns]
    columns = [each for each in columns if len(each) > 1 and np.median([*map(len, each)]) >= _FEWEST_VALUES]
    suspects = sorted(columns, key=_share_between, reverse=True)[:_MOST_COLUMNS]
    return any(_log_bayes_factor(each) > log_odds + np.log(len(columns)) for each in suspects)


def _share_between(recordings: list[Array]) -> float:
    return float(np.var([own.mean() for own in recordings]) / (np.concatenate(recordings).var() + 1e-300))


def _log_bayes_factor(recordings: list[Array]) -> float:
    size = -(-int(np.median([*map(len, recordings)])) // _COSINES)  # values in a block
    blocks = [own[: len(own) // size * size].reshape(-1, size).mean(axis=1) for own in recordings if len(own) >= size]
    cosines = np.concatenate([fft.dct(own, norm="ortho")[1:] for own in blocks])
    frequencies = np.concatenate([np.pi * np.arange(1, len(own)) / len(own) for own in blocks])
    means = np.array([own.mean() for own in blocks])
    if len(blocks) < 2 or not cosines.any():
        return -np.inf

    # Neighbouring frequencies share a band. The unit root is left out, since it has no mean to share.
    bands, members, counts = np.unique(np.log(frequencies).round(1), return_inverse=True, return_counts=True)
    spectra, log_prior = (each[POLES < 1] for each in spectra_at(np.exp(bands)))
    squares = (1 / spectra) @ np.bincount(members, cosines**2)
    of_cosines = log_prior - np.log(spectra) @ counts / 2

    lengths, members = np.unique([*map(len, blocks)], return_inverse=True)
    by_chance = _variances_of_means(lengths)[..., members]

    def log_evidence(size: float) -> float:
        variances = by_chance + size * by_chance.mean(axis=-1, keepdims=True)
        precision = np.sum(1 / variances, axis=-1)
        level = np.sum(means / variances, axis=-1) / precision
        total = squares + np.sum((means - level[..., None]) ** 2 / variances, axis=-1)
        log_determinant = np.log(variances).sum(axis=-1) + np.log(precision)
        df = len(cosines) + len(means) - 1
        return float(log_sum((of_cosines - log_determinant / 2 - df / 2 * np.log(total)).ravel()))

    return float(log_sum(np.array([*map(log_evidence, _SIZES)])) - np.log(len(_SIZES)) - log_evidence(0))


def _variances_of_means(lengths: Array) -> Array:
    """Integrate each spectrum against Fejér's kernel, whose fast ripples are replaced by their average."""
    halves = np.outer(_NODES, lengths) / 2
    kernel = np.where(halves < 2 * np.pi, np.sin(halves) ** 2, 0.5) / np.outer(np.sin(_NODES / 2), lengths) ** 2
    return spectra_at(_NODES)[0][POLES < 1] @ (kernel * np.gradient(_NODES)[:, None]) / np.pi
