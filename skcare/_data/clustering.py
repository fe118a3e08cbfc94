"""How far the sizes of the shocks cluster in time. A Gaussian likelihood overrates the evidence by that factor."""

import numpy as np

from skcare._base import Recordings

_LAGS = (2, 3, 5, 8)  # at lag 1 a single wild value would count as a cluster


def clustering(rows: Recordings) -> float:
    """Return E(σ²[s] σ²[s − k]) / E(σ²)², which is the factor by which an autocorrelation's variance exceeds 1 / T.

    Squares would hang on a few rows. If σ is lognormal, the same ratio of the changes' absolute values is its fourth
    root, and far steadier.
    """
    changes = np.diff(rows.values, axis=0, prepend=np.nan)
    changes[rows.edges[0]] = np.nan
    is_seen = ~np.isnan(changes)
    counts = is_seen.sum(axis=0).clip(1)
    changes = np.nan_to_num(changes - np.nansum(changes, axis=0) / counts)
    sizes = np.abs(changes)
    mean_size = sizes.sum(axis=0) / counts
    variance = np.sum(changes**2, axis=0) / counts

    found = expected = 0.0
    for lag in _LAGS:
        is_inside = (rows.ages[lag:] > lag)[:, None]
        pairs = np.sum(is_seen[lag:] & is_seen[:-lag] & is_inside, axis=0)
        products = np.einsum("si,si->i", changes[lag:] * is_inside, changes[:-lag])
        rho = (products / (pairs * variance).clip(1e-300)).clip(-1, 1)
        # Normal values with a correlation of ρ have this much in common without any clustering.
        expected += (pairs * (variance > 0)) @ (np.sqrt(1 - rho**2) + rho * np.arcsin(rho))
        found += np.sum(np.einsum("si,si->i", sizes[lag:] * is_inside, sizes[:-lag]) / (mean_size**2).clip(1e-300))
    return max(float(found / expected), 1.0) ** 4 if expected else 1.0
