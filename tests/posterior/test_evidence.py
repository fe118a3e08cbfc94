"""The parts of the posterior, each against its definition."""

import numpy as np
import pytest
from scipy import fft, integrate, linalg

from skcare import RiccatiAR1Estimator
from skcare._noise import NoiseModel
from skcare._posterior.curve import Curve, whittle
from skcare._posterior.exponentials import Matching, Pairs, decays, moving_average, rates_and_spans, semivariances
from skcare._posterior.prior import log_pole_prior
from skcare.autocovariance import ar1_autocovariance, langevin_autocovariance
from skcare.noise import FractionalNoise, MovingAverageNoise, RedNoise, TwoScaleNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import SPIRAL, assert_allclose, assert_covers, assert_mean_is, quiet

LAGS = np.arange(1.0, 41)


@pytest.mark.parametrize(
    "noise",
    [
        FractionalNoise(0.15),
        FractionalNoise(0.85),
        RedNoise(2.0),
        TwoScaleNoise(3.0, 4.0),
        MovingAverageNoise(coefs=[0.6]),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("pole", "continuous"), [(0.95, False), (-0.6, False), (0.95, True), (0.3, True)])
def test_a_sum_of_exponentials_has_the_semivariances_of_the_process(noise, pole, continuous):
    fast, spans = rates_and_spans(continuous)
    rate = -np.log([complex(pole)])
    if isinstance(noise, MovingAverageNoise):
        terms = moving_average(0.6, continuous)
    else:
        growth = NoiseModel.of(noise, 1, 1.0, continuous).growth(spans)
        terms = Matching(growth, continuous).coefficients(growth)
    found = semivariances(
        Pairs(terms[None], rate, np.zeros(1, int), np.zeros(1, int)), decays(fast, LAGS), decays(rate, LAGS), continuous
    )[0]

    gamma = langevin_autocovariance(rate.real, noise, 40) if continuous else ar1_autocovariance(pole, noise, 40)
    expected = (gamma[0] - gamma[1:]).ravel()
    assert_allclose(found / found[0], expected / expected[0], rtol=2e-3)


def test_the_bands_of_a_short_series_are_its_squared_cosines():
    x = simulate_ar1(300, 0.9, random_state=0)
    spectrum = RiccatiAR1Estimator(noise="white").fit(x)._model.estimation.spectrum
    squares = fft.dct(x[:, 0], norm="ortho")[1:] ** 2
    ends = spectrum.counts.round().astype(int).cumsum()
    assert ends[-1] == len(squares)
    assert_allclose(spectrum.powers.real.ravel(), [each.mean() for each in np.split(squares, ends[:-1])], rtol=1e-6)


@quiet
@pytest.mark.parametrize(("count", "rows", "missing"), [(1, 3000, 0), (1, 600, 0.3), (60, 8, 0)])
def test_the_window_gives_the_expected_power(count, rows, missing):
    ratios = []
    for seed in range(30):
        X = simulate_ar1(count * (rows + 50), 0.8, random_state=seed).reshape(count, -1, 1)[:, :rows]
        X[np.random.default_rng(seed).random(X.shape) < missing] = np.nan
        spectrum = RiccatiAR1Estimator(noise="white", group_means=True).fit(list(X))._model.estimation.spectrum
        expected = spectrum.window @ (1 - 0.8**spectrum.lags) / (1 - 0.8**2)
        ratios.append([each.mean() for each in np.array_split(spectrum.powers.real.ravel() / expected, 3)])
    assert_mean_is(ratios, 1)


def test_the_curve_is_integrated_out_as_by_monte_carlo():
    rng = np.random.default_rng(0)
    frequencies, counts = np.geomspace(0.05, 3, 6), np.geomspace(5, 80, 6)
    excess = np.array([[0.9, 0.7, 0.1, -0.3, 0.0, 0.2]])
    distances = np.sqrt(3) * np.abs(np.subtract.outer(np.log(frequencies), np.log(frequencies)))
    curves = rng.multivariate_normal(np.zeros(6), 0.6**2 * (1 + distances) * np.exp(-distances), 200_000)
    expected = np.log(np.exp(whittle(excess - curves, counts)).mean())
    # Laplace's method errs by about one over the counts.
    assert Curve(frequencies, counts).log_likelihood(excess, 0.6).item() == pytest.approx(expected, abs=0.15)


@quiet
def test_under_white_noise_the_posterior_is_that_of_the_restricted_likelihood():
    x = simulate_ar1(200, 0.8, random_state=0)
    changes = np.diff(np.eye(200), axis=0)

    def log_likelihood(z):
        covariance = changes @ linalg.toeplitz(np.tanh(z) ** np.arange(200)) @ changes.T
        squares = (changes @ x).T @ np.linalg.solve(covariance, changes @ x)
        return -(np.linalg.slogdet(covariance)[1] + 199 * np.log(squares.item())) / 2

    z = np.linspace(0.4, 2.2, 90)
    logs = np.array([log_likelihood(each) for each in z]) + log_pole_prior(z)
    below = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), z, initial=0)
    levels = np.array([0.05, 0.5, 0.95])
    expected = np.interp(levels, below / below[-1], z)
    (found,) = RiccatiAR1Estimator(noise="white").fit(x)._model.posterior.by_mode
    assert_allclose(np.arctanh(found.quantiles(levels)), expected, atol=0.1 * np.ptp(expected))


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("noise", [WhiteNoise(), FractionalNoise(0.3)], ids=repr)
def test_a_pair_that_turns_is_recovered_under_an_unknown_noise(noise):
    paths = (simulate_ar1(3000, SPIRAL, noise, random_state=seed) for seed in range(8))
    assert_mean_is([RiccatiAR1Estimator(structure="general").fit(X).phi_ for X in paths], SPIRAL)


@quiet
@pytest.mark.slow
def test_an_echo_across_series_is_not_taken_for_a_coupling():
    echo = MovingAverageNoise(coefs=0.5 * np.eye(2, k=1)[None])  # each column's own shocks are white
    paths = (simulate_ar1(3000, 0.8 * np.eye(2), echo, random_state=seed) for seed in range(8))
    assert_mean_is([RiccatiAR1Estimator(structure="general").fit(X).phi_ for X in paths], 0.8 * np.eye(2))


@pytest.mark.slow
@quiet
def test_many_short_recordings_of_a_coloured_noise_are_covered():
    hits = []
    for seed in range(20):
        X = simulate_ar1(6000, 0.63, RedNoise(1.0), random_state=seed).reshape(100, 60, 1)[:, :10]
        lower, upper = RiccatiAR1Estimator(group_means=True).fit(list(X)).inference().phi.conf_int()
        hits.append(lower < 0.63 < upper)
    assert_covers(hits)
