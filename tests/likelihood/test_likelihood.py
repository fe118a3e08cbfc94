import numpy as np
import pytest
from scipy import linalg

from skcare._base.points import Points
from skcare._data.sample import Sample
from skcare._likelihood.markov import MarkovBlock
from skcare._likelihood.newton import maximize
from skcare._likelihood.regression import regress
from skcare._likelihood.whittle import WhittleLikelihood
from skcare._noise.model import NoiseModel
from skcare._process.structure import Structure
from skcare.autocovariance import ar1_autocovariance, sample_autocovariance
from skcare.noise import FractionalNoise, MovingAverageNoise, RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1
from tests.truth import COV, SPIRAL, assert_allclose

ONE = Structure.named("general", 1)


def started(noise, n, error=None):
    model = NoiseModel.of(noise, n, 1.0, continuous=False)
    model = model.near_white() if model.axes and not model.is_per_column else model
    return model if error is None else model.with_error(error, estimated=True)


@pytest.mark.parametrize(
    ("phi", "noise", "family", "error"),
    [
        (0.6, FractionalNoise(0.25), "fractional", 0),
        (0.95, FractionalNoise(0.8), "fractional", 0),
        (0.95, RedNoise(4.5), "red", 0),
        (0.95, FractionalNoise(0.7), "fractional", 1),
        (0.95, WhiteNoise(), "white", 2),
    ],
)
def test_with_endless_rows_the_peak_is_at_the_truth(phi, noise, family, error):
    gamma = ar1_autocovariance(phi, noise, 1024, measurement_error=error)
    likelihood = WhittleLikelihood(Sample(gamma, np.inf), ONE)
    start = likelihood.first_guess(started(family, 1, error**2 / 2 if error else None))
    (peak,) = maximize(likelihood, [start], tolerance=1e-4)
    assert peak.slowest_rate == pytest.approx(-np.log(phi), rel=0.01)
    assert_allclose(peak.noise.error, error**2, rtol=0.01)


def test_differences_in_cost_are_those_of_the_exact_gaussian_likelihood():
    X = simulate_ar1(1500, 0.7, FractionalNoise(0.3), random_state=0)
    likelihood = WhittleLikelihood(Sample(sample_autocovariance(X, 400), len(X)), ONE)
    ours, exact = [], []
    for hurst in (0.3, 0.4, 0.5, 0.6):
        (peak,) = maximize(likelihood, [likelihood.first_guess(started(FractionalNoise(hurst), 1))])
        root = np.linalg.cholesky(
            linalg.toeplitz(ar1_autocovariance(peak.phi[0], FractionalNoise(hurst), 1499).ravel())
        )
        shocks = linalg.solve_triangular(root, X - X.mean(), lower=True)
        ours.append(peak.deviance)
        exact.append(len(X) * np.log(np.mean(shocks**2)) + 2 * np.log(root.diagonal()).sum())
    assert np.ptp(exact) > 10
    assert_allclose(np.diff(ours), np.diff(exact), atol=1)  # the ends of the series are worth about one row


@pytest.mark.parametrize("structure", ["general", "diagonal"])
@pytest.mark.parametrize(("noise", "error"), [("fractional", 0.1), ("red", None), (MovingAverageNoise(2), None)])
def test_the_gradient_is_the_slope_of_the_cost(noise, error, structure):
    X = simulate_ar1(2000, SPIRAL, FractionalNoise(0.4, COV), measurement_error=0.5, random_state=0)
    likelihood = WhittleLikelihood(Sample(sample_autocovariance(X, 200), len(X)), Structure.named(structure, 2))
    trials, only = likelihood.trials([likelihood.first_guess(started(noise, 2, error))]), np.array([0])
    direction = np.random.default_rng(0).normal(size=trials.start.shape) * (trials.low < trials.high)
    direction[..., trials.shape] = direction[:, :1, trials.shape]
    up, down = (trials.deviances(only, trials.start + step * direction) for step in (1e-6, -1e-6))
    assert_allclose((trials.derivatives(only, trials.start)[0] * direction).sum(), (up - down) / 2e-6, rtol=1e-5)


def test_a_regression_under_a_moving_average_does_not_understate_its_variance():
    truth, noise, rows, count = MovingAverageNoise(coefs=[0.9]), started(MovingAverageNoise(), 1), 1000, 300
    paths = np.split(simulate_ar1(rows * count, 0.8, truth, random_state=0), count)
    found = [regress(sample_autocovariance(path, 6), noise, 5) for path in paths]
    claimed = np.mean([each.residual / each.regressors for each in found]) / rows
    assert np.var([each.phi for each in found], ddof=1) < claimed * (1 + 3 * np.sqrt(2 / count))


@pytest.mark.parametrize("group_means", [False, True])
def test_the_markov_likelihood_is_the_restricted_one_written_out(group_means):
    rng = np.random.default_rng(0)
    times, variances = np.sort(rng.uniform(0, 40, (2, 30))).ravel(), rng.uniform(0, 0.3, (60, 1))
    points, terms = Points(rng.normal(size=(60, 1)), np.array([30, 30]), times, variances), rng.normal(size=(60, 2))
    block = MarkovBlock(points, terms, np.arange(2) * group_means)
    design = np.column_stack([np.eye(2)[points.owners] if group_means else np.ones(60), terms])

    def cost(pole, variance, error):
        cov = variance * pole ** np.abs(np.subtract.outer(times, times)) * np.equal.outer(points.owners, points.owners)
        inverse = np.linalg.inv(cov + np.diag(variances[:, 0] + error))
        information, y = design.T @ inverse @ design, points.values[:, 0]
        rest = y - design @ np.linalg.solve(information, design.T @ inverse @ y)
        return rest @ inverse @ rest - np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(information)[1]

    table = np.array([0.8, 1.3, 0.2])
    assert_allclose(block.evaluated(table).deviance, cost(*table), rtol=1e-8)
    expected = [(cost(*table + step) - cost(*table - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert_allclose(block.slopes(table, np.eye(3))[0], expected, rtol=1e-3)
