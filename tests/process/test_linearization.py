from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcare._noise import NoiseModel
from skcare._process import Process, autocovariances_near
from skcare.noise import FractionalNoise, MovingAverageNoise, RedNoise

COV = np.array([[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 0.7]])
DRIFTS = {
    "spiral": [[0.2, 0.5, 0], [-0.4, 0.1, 0.1], [0.1, 0, 0.6]],
    "equal rates": 0.3 * np.eye(3),
    "slow": [[1e-3, 0, 0], [0.1, 0.5, 0], [0, 0.2, 1.4]],
}
NOISES = {
    "long memory": FractionalNoise(0.7, COV),
    "by column": RedNoise([0.5, 1, 2], COV),
    "moving average": MovingAverageNoise(coefs=[[[0.5, 0.2, 0], [0, -0.3, 0], [0.1, 0, 0.2]]], cov=COV),
}


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("drift", DRIFTS)
def test_each_neighbour_changes_as_its_own_autocovariance_does(drift, noise, continuous):
    rng = np.random.default_rng(0)
    variogram = NoiseModel.of(NOISES[noise], 3, 1.0, continuous).specified().variogram
    process = Process(np.array(DRIFTS[drift]), continuous, variogram, np.array([0.1, 0, 0.2]))
    neighbours = [
        replace(process, drift=process.drift + 1e-8 * rng.normal(size=(3, 3))),
        replace(process, noise=variogram.mixed(np.eye(3) + 1e-6 * rng.normal(size=(3, 3)))),
        replace(process, error=np.array([0.2, 0.1, 0.2])),
    ]
    gamma, *found = autocovariances_near([process, *neighbours], 12)
    assert_allclose(gamma, process.autocovariance(12), rtol=1e-9)
    for own, neighbour in zip(found, neighbours, strict=True):
        change = neighbour.autocovariance(12) - gamma
        assert_allclose(own - gamma, change, atol=1e-3 * np.abs(change).max())


def test_a_map_over_the_lags_is_that_of_the_autocovariances():
    variogram = NoiseModel.of(NOISES["long memory"], 3, 1.0, False).specified().variogram
    process = Process(np.array(DRIFTS["spiral"]), False, variogram, 0.3)
    both = [process, replace(process, drift=process.drift + 1e-3)]
    summed = autocovariances_near(both, 12, lambda gamma: np.cumsum(gamma, axis=0)[::4])
    assert_allclose(summed, np.cumsum(autocovariances_near(both, 12), axis=1)[:, ::4], atol=1e-10)
