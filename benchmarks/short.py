"""The defaults on series of 60 and 250 rows, beside least squares: ``make benchmark-short``."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from benchmarks.calibration import UNNAMED
from benchmarks.report import print_table
from skcare import RiccatiAR1Estimator
from skcare.simulate import simulate_ar1

RUNS = 200
HALF_LIVES = {60: 3, 250: 6}  # by the number of rows
NOISES = ["white", "Hurst 0.2", "Hurst 0.7", "red, coefficient 0.5", "white, error 2"]


def by_skcare(X):
    with warnings.catch_warnings(action="ignore"):
        fitted = RiccatiAR1Estimator().fit(X)
        return np.ravel([fitted.half_lives_, *fitted.inference(X, random_state=0).half_lives.conf_int()])


def by_least_squares(X):
    """The usual interval of the slope. As in skcare, no estimate of the half-life exceeds 0.69 of the rows."""
    line = stats.linregress(X[:-1, 0], X[1:, 0])
    poles = np.clip(line.slope + line.stderr * np.array([0, -1.96, 1.96]), 1e-3, [np.exp(-1 / len(X)), 1, 1])
    with np.errstate(divide="ignore"):
        return np.log(2) / np.abs(np.log(poles))


def trial(rows, noise, error, seed):
    """Return each method's half-life and its bounds, as multiples of the truth."""
    truth = HALF_LIVES[rows]
    X = simulate_ar1(rows, 0.5 ** (1 / truth), noise, measurement_error=error, random_state=seed)
    return np.array([by_skcare(X), by_least_squares(X)]) / truth


def row(rows, noise, error):
    trials = Parallel(n_jobs=2)(delayed(trial)(rows, noise, error, seed) for seed in range(RUNS))
    estimate, lower, upper = np.transpose(trials)
    factors = np.exp(np.median(np.abs(np.log(estimate)), axis=1))
    covered = np.mean((lower <= 1) & (upper >= 1), axis=1)
    bounded = np.isfinite(upper[0]).mean()
    return [*(f"{each:.2f}" for each in factors), *(f"{each:.0%}" for each in (*covered, bounded))]


def main():
    header = ["rows", "noise", "off by a factor of", "least squares'", "coverage", "least squares'", "bounded"]
    table = [[rows, name, *row(rows, *UNNAMED[name])] for rows in HALF_LIVES for name in NOISES]
    print_table("Short series", header, table)


if __name__ == "__main__":
    main()
