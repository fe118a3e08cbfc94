"""
Did it change?
==============

A simulated series grows more sluggish in two ways. Once its shocks begin
to come in runs, and once its pull weakens. Only the second is a change of
drift.
"""

import textwrap

import matplotlib.pyplot as plt
import numpy as np

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import compare_fits
from skcare.noise import RedNoise
from skcare.simulate import simulate_ar1


def by_least_squares(X):
    return np.log(0.5) / np.log(np.corrcoef(X[1:, 0], X[:-1, 0])[0, 1])


before = simulate_ar1(5000, 0.95, random_state=0)
later = {
    "redder noise": simulate_ar1(5000, 0.95, RedNoise(1.5), random_state=1),
    "weaker pull": simulate_ar1(5000, 0.983, random_state=2),
}
first = RiccatiAR1Estimator().fit(before)

_, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
for name, X in later.items():
    found = compare_fits(first, RiccatiAR1Estimator().fit(X))
    print(textwrap.fill(f"{name}: {found}", 72))
    (ours,) = ax.plot(found.ratio, name, "C0o")
    ax.plot([found.lower, found.upper], [name, name], "C0")
    naive = by_least_squares(X) / by_least_squares(before)
    (theirs,) = ax.plot(naive, name, "C1s")
ax.axvline(1, c="0.5", ls=":")
ax.set(xlabel="half-life after / before", ylim=(-0.5, 1.5))
ax.legend([ours, theirs], ["skcare, with its interval", "least squares"])
plt.show()
