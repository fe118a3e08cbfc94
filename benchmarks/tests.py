"""False alarms and power of the tests at the 5% level, beside the tests that are usual for each job."""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR, adfuller
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from benchmarks.report import print_table
from skcare import RiccatiAR1Estimator
from skcare.diagnostics import compare_fits, coupling_test, drift_by, rank_test, reversion_test, slowing_test
from skcare.noise import FractionalNoise, RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1

PATHS = 100
NOISES = {
    "white": (WhiteNoise(), 0),
    "Hurst 0.2": (FractionalNoise(0.2), 0),
    "red": (RedNoise(1.5), 0),
    "white, with error": (WhiteNoise(), 1.5),
}


def reversion(noise, error, rng):
    found = []
    for phi in (1, 0.98):
        x = signal.lfilter([1], [1, -phi], simulate_ar1(2500, 0.0, noise, random_state=rng), axis=0)[500:]
        x += rng.normal(scale=error, size=x.shape)
        found += [reversion_test(RiccatiAR1Estimator().fit(x)).pvalue, adfuller(x[:, 0])[1]]
    return found


def coupling(noise, error, rng):
    X = simulate_ar1(3000, [[0.9, 0], [0.1, 0.7]], noise, measurement_error=[error, 0], random_state=rng)
    ours, theirs = coupling_test(RiccatiAR1Estimator(structure="general").fit(X), X), VAR(X).fit(10, ic="aic")
    return [p for i, j in [(0, 1), (1, 0)] for p in (ours.iloc[i, j], theirs.test_causality(i, j).pvalue)]


def change(noise, error, rng):
    first = RiccatiAR1Estimator().fit(simulate_ar1(5000, 0.95, random_state=rng))
    later = (simulate_ar1(5000, phi, noise, measurement_error=error, random_state=rng) for phi in (0.95, 0.983))
    return [compare_fits(first, RiccatiAR1Estimator().fit(X)).pvalue for X in later]


def recursion(half_lives, shocks, error, rng):
    x = np.zeros(len(shocks))
    for i, half_life in enumerate(np.broadcast_to(half_lives, len(x))):
        x[i] = 0.5 ** (1 / half_life) * x[i - 1] + shocks[i]
    return pd.Series(x + rng.normal(scale=error, size=len(x)))


def autocorrelation_trend(y, rng):
    """Kendall's trend in the autocorrelation of half-length windows, against AR(1) surrogates (Dakos et al. 2008)."""
    surrogates = signal.lfilter([1], [1, -y.autocorr()], rng.normal(size=(len(y), 99)), axis=0)
    frame = pd.DataFrame(np.column_stack([y, surrogates]))
    windows = frame.rolling(len(y) // 2).corr(frame.shift()).dropna()
    trends = np.abs([stats.kendalltau(windows.index, each).statistic for _, each in windows.items()])
    return np.mean(trends >= trends[0]) - 0.005  # so that the top five of the hundred fall below 0.05


def slowing(noise, error, rng):
    """White noise gives way to the one named over 3,000 rows. The half-life stays at 6, or grows from 3 to 15."""
    ramp = np.linspace(0, 1, 3000)
    found = []
    for half_lives in (6, 3 * 5**ramp):
        coloured = simulate_ar1(3000, 0.0, noise, random_state=rng)[:, 0]
        shocks = np.sqrt(1 - ramp) * rng.normal(size=3000) + np.sqrt(ramp) * coloured
        y = recursion(half_lives, shocks, error, rng)
        found += [slowing_test(RiccatiAR1Estimator().fit(y), y).pvalue, autocorrelation_trend(y, rng)]
    return found


def by_season(noise, error, rng):
    """The shocks are twice as large in summer. The half-life is 4 all year, or 2 in winter and 8 in summer."""
    is_summer = np.arange(3000) // 6 % 2
    found = []
    for half_lives in (4, 2 * 4**is_summer):
        shocks = simulate_ar1(3000, 0.0, noise, random_state=rng)[:, 0] * (1 + is_summer)
        y = recursion(half_lives, shocks, error, rng)
        design = np.column_stack([y.shift() * is_summer, y.shift(), np.ones(3000)])
        theirs = OLS(y.to_numpy()[1:], design[1:]).fit(cov_type="HC0").pvalues[0]
        found += [drift_by(RiccatiAR1Estimator().fit(y), y, is_summer).pvalue, theirs]
    return found


def rank(noise, error, rng, n):
    """Walks of 1,000 rows; then with the first tied to the others by a spread that halves in 10 rows."""
    found = []
    for phi in (1, 0.5**0.1):
        shocks = simulate_ar1(1000, np.zeros((n, n)), noise, random_state=rng)
        X = shocks.cumsum(axis=0)
        X[:, 0] = signal.lfilter([1], [1, -phi], shocks[:, 0]) + X[:, 1:].sum(axis=1) / 2
        X += rng.normal(scale=error, size=X.shape)
        johansen = coint_johansen(X, 0, 1)
        ours = rank_test(RiccatiAR1Estimator(structure="diagonal").fit(X), X).pvalues[0]
        found += [ours, float(johansen.lr1[0] < johansen.cvt[0, 1])]  # only its verdict is known
    return found


def rank_of_two(noise, error, rng):
    return rank(noise, error, rng, 2)


def rank_of_five(noise, error, rng):
    return rank(noise, error, rng, 5)


def pvalues(test, noise, error, seed):
    with warnings.catch_warnings(action="ignore"):
        return test(noise, error, np.random.default_rng(seed))


def main():
    headers = {
        reversion: ["false alarms", "Dickey-Fuller's", "power", "Dickey-Fuller's"],
        coupling: ["false alarms", "Granger's", "power", "Granger's"],
        change: ["false alarms", "power"],
        slowing: ["false alarms", "rolling autocorrelation's", "power", "rolling autocorrelation's"],
        by_season: ["false alarms", "least squares'", "power", "least squares'"],
        rank_of_two: ["false alarms", "Johansen's", "power", "Johansen's"],
        rank_of_five: ["false alarms", "Johansen's", "power", "Johansen's"],
    }
    for test, header in headers.items():
        if sys.argv[1:] and test.__name__ not in sys.argv[1:]:
            continue
        rows = []
        for name, (noise, error) in NOISES.items():
            found = Parallel(n_jobs=-1)(delayed(pvalues)(test, noise, error, seed) for seed in range(PATHS))
            rows.append([name, *(f"{share:.0%}" for share in np.mean(np.array(found) < 0.05, axis=0))])
        print_table(test.__name__, ["noise", *header], rows)


if __name__ == "__main__":
    main()
