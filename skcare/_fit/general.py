"""The drift that is not symmetric, from the increment equations.

Under long memory this is indirect inference (Gourieroux, Monfort and Renault, 1993), with a regression as the auxiliary
estimate.
"""

import numpy as np

from skcare._base import Array, fixed_point, unit_scale
from skcare._data import Sample, Settings
from skcare._fit.mask import masked_regression
from skcare._fit.noise_scale import fill_noise
from skcare._fit.root import Root
from skcare._likelihood import regress
from skcare._noise import NoiseModel
from skcare._process import Process, drift_of, kept_within, transition


def solve_general(sample: Sample, noise: NoiseModel, t: int, settings: Settings) -> Root:
    """Regress on the lags up to t.

    That is exact for short memory. A longer memory reaches past the filter, so then seek the
    drift whose own autocovariance gives the same regression as the sample's.
    """
    gamma = sample.gamma
    n_rows = sample.n_rows
    continuous = settings.continuous

    def root_near(phi: Array) -> Root:
        return Root(*drift_of(phi, n_rows, continuous), definite=True)

    def within_mask(phi: Array) -> Root:
        drift = masked_regression(regression._replace(phi=phi), settings.structure.free, continuous)[0]
        return Root(*kept_within(drift, settings.structure.free, n_rows, continuous), definite=True)

    regression = regress(gamma, noise, t - 1)
    target = regression.phi
    if noise.memory is not None:
        return within_mask(target) if settings.structure.is_masked else root_near(target)
    units = np.outer(unit_scale(gamma[0]), 1 / unit_scale(gamma[0]))

    def step(scaled: Array) -> tuple[Array, Root]:
        root = root_near(scaled * units)
        phi = transition(root.drift, continuous)
        process = Process.recursion(phi, fill_noise(gamma, phi, noise, settings).variogram, continuous)
        return (phi + target - regress(process.autocovariance(t), noise, t - 1).phi) / units, root

    root, converged = fixed_point(step, target / units)
    root = within_mask(transition(root.drift, continuous)) if settings.structure.is_masked else root
    return root._replace(solved=root.solved and converged)
