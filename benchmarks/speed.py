"""Speed and memory, as ratios to peers timed in the same run: ``make benchmark-speed``."""

import argparse
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import slycot
from scipy import linalg, signal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.tsa.api import SARIMAX, VAR, VARMAX, adfuller

from benchmarks.report import print_table
from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import reversion_test, screen
from skcare.linalg import solve_care
from skcare.noise import FractionalNoise, MovingAverageNoise
from skcare.simulate import simulate_ar1, simulate_langevin


def seconds(job, repeats=5):
    """Return the best of several timings."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        timings.append(time.perf_counter() - start)
    return min(timings)


def series(rows, n, noise="white"):
    return simulate_ar1(rows, 0.9 * np.eye(n), noise, random_state=0)


def fit_white(X, t=128):
    return RiccatiAR1Estimator(t=t, noise="white").fit(X)


def peers():
    X, short = series(10**6, 10), series(2000, 2, MovingAverageNoise(coefs=[0.5]))
    fixed, var = seconds(lambda: fit_white(X)), seconds(lambda: VAR(X).fit(1), 2)
    per_lag = seconds(lambda: [X[k:].T @ X[: len(X) - k] for k in range(129)], 1)
    plain = simulate_ar1(2000, [[0.7, 0.1], [0.1, 0.5]], random_state=0)
    spread = series(500, 1)
    walks = np.random.default_rng(0).normal(size=(500, 100)).cumsum(axis=0)
    many = np.hstack([walks[:, :75], series(500, 25)])
    moving_average = RiccatiAR1Estimator(noise=MovingAverageNoise())
    rows = [
        ("10⁶ × 10, t = 128", fixed, "statsmodels' VAR(1)", var),
        ("10⁶ × 10, t = 128", fixed, "a product per lag", per_lag),
        ("10⁶ × 10, t = 128", fixed, "one `X.T @ X`", seconds(lambda: X.T @ X)),
        ("10⁶ × 10, defaults", seconds(lambda: RiccatiAR1Estimator().fit(X)), "statsmodels' VAR(1)", var),
        ("10⁶ × 10, Langevin defaults", seconds(lambda: RiccatiLangevinEstimator().fit(X)), "statsmodels' VAR(1)", var),
        (
            "250 × 2, white",
            seconds(lambda: RiccatiAR1Estimator(noise="white").fit(plain[:250]), 200),
            "statsmodels' VAR(1)",
            seconds(lambda: VAR(plain[:250]).fit(1), 200),
        ),
        (
            "500 × 1, defaults and `reversion_test`",
            seconds(lambda: reversion_test(RiccatiAR1Estimator().fit(spread)), 20),
            "statsmodels' `adfuller`",
            seconds(lambda: adfuller(spread), 20),
        ),
        (
            "`screen` of 500 × 100, on one core",
            seconds(lambda: screen(many), 2),
            "a loop of `adfuller`",
            seconds(lambda: [adfuller(x) for x in many.T], 2),
        ),
        (
            "2,000 × 2, defaults",
            seconds(lambda: RiccatiAR1Estimator().fit(plain), 20),
            "statsmodels' VAR by AIC, up to 10 lags",
            seconds(lambda: VAR(plain).fit(10, ic="aic"), 20),
        ),
        (
            "2,000 × 2, MA(1)",
            seconds(lambda: moving_average.fit(short), 20),
            "statsmodels' VARMAX(1,1)",
            seconds(lambda: VARMAX(short, order=(1, 1)).fit(disp=False), 1),
        ),
    ]
    cells = [(job, f"{1000 * ours:,.0f}", peer, f"{theirs / ours:.3g}") for job, ours, peer, theirs in rows]
    print_table("Fits against peers", ["fit", "ms", "peer", "peer's time / ours"], cells)


def recordings():
    """Diaries: 130 people with 80 rows each, and a mean of their own."""
    table = []
    for name, noise in {"white": "white", "rough": FractionalNoise(0.3)}.items():
        people = np.split(simulate_ar1(130 * 80, 0.4 * np.eye(6) + 0.05, noise, random_state=0), 130)
        fits = [RiccatiAR1Estimator(noise=each, structure="general", group_means=True) for each in ("white", "auto")]
        named, default = (seconds(partial(each.fit, people), 2) for each in fits)
        table.append([name, f"{1000 * named:.0f}", f"{default / named:.2g}"])
    print_table("130 recordings of six series", ["true noise", 'ms with `noise="white"`', "the default / that"], table)


def forcing():
    inputs, shocks = np.hsplit(np.random.default_rng(0).normal(size=(3000, 3)), [2])
    X = signal.lfilter([1], [1, -0.9], inputs @ [[0.5], [-0.3]] + shocks, axis=0)
    peer = seconds(lambda: SARIMAX(X, inputs, order=(1, 0, 0), trend="c").fit(disp=False))
    rows = []
    for noise in ("auto", "white"):
        ours = seconds(partial(RiccatiAR1Estimator(noise=noise, forcing=True).fit, X, exog=inputs))
        rows.append([noise, f"{1000 * ours:.0f}", f"{peer / ours:.2g}"])
    print_table("3,000 rows pushed by two inputs", ["noise", "ms", "SARIMAX's time / ours"], rows)


def solver():
    rng, rows = np.random.default_rng(0), []
    for n in (10, 50, 200):
        B, (C, D) = rng.normal(size=(n, n)) / n**0.5, (np.cov(rng.normal(size=(n, 3 * n))) for _ in range(2))
        ours = seconds(partial(solve_care, B, C, D), 10)
        scipy = seconds(partial(linalg.solve_continuous_are, B, np.linalg.cholesky(C), D, np.eye(n)), 2)
        slicot = seconds(lambda n=n, B=B, C=C, D=D: slycot.sb02md(n, B.copy(), C.copy(), D.copy(), "C"), 3)
        rows.append([n, f"{1000 * ours:.2g}", f"{scipy / ours:.3g}", f"{slicot / ours:.2g}"])
    print_table("The Riccati solver", ["n", "ms", "SciPy's time / ours", "SLICOT's time / ours"], rows)


def growth():
    shapes = [(10**k, 10, 128) for k in (4, 5, 6, 7)] + [(10**6, 10, t) for t in (16, 1024)]
    rows = []
    for length, n, t in shapes + [(10**5, n, 32) for n in (2, 20, 100, 500)]:
        X = series(length, n)
        ours, floor = seconds(partial(fit_white, X, t), 3), seconds(partial(np.matmul, X.T, X), 3)
        tracemalloc.start()
        fit_white(X, t)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"{length:,}", n, t, f"{1000 * ours:.0f}", f"{ours / floor:.1f}", f"{peak / X.nbytes:.2f}"])
    print_table("Growth", ["rows", "series", "t", "ms", "time / one `X.T @ X`", "peak memory / input"], rows)


def methods():
    rough, drift = FractionalNoise(0.3), 0.1 * np.eye(10)
    X = series(10**6, 10, rough)
    fitted = RiccatiAR1Estimator()
    fit, increments = seconds(lambda: fitted.fit(X)), fitted.transform(X)
    grid = {"t": [16, 32, 64], "delta": [1, 2]}
    search = GridSearchCV(RiccatiAR1Estimator(noise="fractional"), grid, cv=TimeSeriesSplit(3), n_jobs=2)
    jobs = {
        "`transform`": partial(fitted.transform, X),
        "`inverse_transform`": partial(fitted.inverse_transform, increments),
        "`predict`": partial(fitted.predict, X),
        "`score`": partial(fitted.score, X),
        "`simulate_ar1`, white": partial(series, 10**6, 10),
        "`simulate_ar1`, MA(1)": partial(series, 10**6, 10, MovingAverageNoise(coefs=[0.5])),
        "`simulate_ar1`, fractional": partial(series, 10**6, 10, rough),
        "`simulate_langevin`, white": partial(simulate_langevin, 10**6, drift),
        "`simulate_langevin`, fractional": partial(simulate_langevin, 10**6, drift + 0.002, rough),
        "grid search, 19 fits and 18 scores": partial(search.fit, X),
    }
    rows = [(name, f"{seconds(job, 2) / fit:.2g}") for name, job in jobs.items()]
    print_table(
        f"On 10⁶ × 10 with fractional noise; a default fit takes {1000 * fit:.0f} ms", ["call", "time / fit"], rows
    )


def main():
    sections = {section.__name__: section for section in (peers, recordings, forcing, solver, growth, methods)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sections)
    only = parser.parse_args().only
    warnings.simplefilter("ignore")
    for name in [only] if only else sections:
        sections[name]()


if __name__ == "__main__":
    main()
