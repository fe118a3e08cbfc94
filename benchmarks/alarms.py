"""How often healthy series draw a warning: ``make benchmark-alarms``."""

import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed

from benchmarks.calibration import COV, MA, PHI
from benchmarks.report import print_table
from skcare import RiccatiAR1Estimator
from skcare.noise import FractionalNoise, RedNoise, WhiteNoise
from skcare.simulate import simulate_ar1

RUNS, MISSING = 100, (0, 0.04, 0.2)
SERIES = {
    "no memory": (2000, 0.0, "white", None),
    "Φ = 0.9": (2000, 0.9, "white", None),
    "Φ = 0.99": (10_000, 0.99, "white", None),
    "Φ = 0.9, Student's t with 5 degrees of freedom": (2000, 0.9, "white", 5),
    "Φ = 0.9, red noise": (4000, 0.9, RedNoise(1.5), None),
    "two series, white noise": (2000, PHI, WhiteNoise(COV), None),
    "two series, MA(1)": (4000, PHI, MA, None),
    "two series, Hurst 0.3": (4000, PHI, FractionalNoise(0.3, COV), None),
    "two series, Hurst 0.7": (4000, PHI, FractionalNoise(0.7, COV), None),
}
KINDS = {
    "cannot settle": "dispute",
    "set aside": "spike",
    "a jump far": "wild value",
    "unit root": "trend",
    "symmetric": "asymmetry",
}


def kinds_of_warning(rows, phi, noise, df, missing, seed):
    rng = np.random.default_rng(seed)
    X = simulate_ar1(rows, phi, noise, df=df, random_state=rng)
    with warnings.catch_warnings(record=True, action="always") as caught:
        RiccatiAR1Estimator().fit(np.where(rng.random(X.shape) < missing, np.nan, X))
    return {next((kind for words, kind in KINDS.items() if words in str(each.message)), "other") for each in caught}


def cell(series, missing):
    trials = Parallel(n_jobs=2)(delayed(kinds_of_warning)(*series, missing, seed) for seed in range(RUNS))
    counts = Counter(kind for trial in trials for kind in trial)
    return ", ".join(f"{kind} {count / RUNS:.1%}" for kind, count in counts.most_common()) or "none"


def main():
    rows = [
        [f"{name}, {series[0]:,} rows", *(cell(series, share) for share in MISSING)] for name, series in SERIES.items()
    ]
    print_table("Warnings on healthy series", ["series", *(f"{share:.0%} missing" for share in MISSING)], rows)


if __name__ == "__main__":
    main()
