"""
A pair of oil prices
====================

Brent and West Texas crude each wander. Does some mix of the two revert, in
what ratio, and how long does a wide spread take to close? These are monthly
prices from the US Energy Information Administration, as ``arch`` ships
them. They stop in 2009, before the shale boom pulled the two apart.
"""

import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
from arch.data import crude

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import rank_test, reversion_test
from skcare.exceptions import SkcareWarning

X = np.log(crude.load())[:"2009-02"]

# The fit warns that the level of oil may never revert, as is expected.
with warnings.catch_warnings(action="ignore", category=SkcareWarning):
    fitted = RiccatiAR1Estimator(structure="general").fit(X)
for test in (reversion_test(fitted), rank_test(fitted, X)):
    print(textwrap.fill(str(test), 72))

# %%
# The fastest mode is the spread. Its largest weight is held at 1, so the
# other is the hedge ratio.
result = fitted.inference(X)
weights = fitted.modes_[-1]
hedge = np.abs(weights).argmin()
lower, upper = (each[-1, hedge] for each in result.modes.conf_int())
print(f"{X.columns[1 - hedge]} {weights[hedge]:+.3f} {X.columns[hedge]}")
print(f"  hedge ratio from {-upper:.3f} to {-lower:.3f}")
lower, upper = (each[-1] for each in result.half_lives.conf_int())
print(f"  half-life from {lower:.1f} to {upper:.1f} months")

# %%
# Paths from the last month show when the spread first regains its mean.
spread = (X - fitted.mean_) @ weights
paths = fitted.simulate(12, n_paths=5000, random_state=0, combine=False)
ahead = (paths - fitted.mean_) @ weights
has_closed = np.maximum.accumulate(ahead * spread.iloc[-1] <= 0, axis=1)
chances = has_closed.mean(axis=0)
months = np.arange(1, 13)
print(f"The spread stands at {spread.iloc[-1]:+.1%}.")
print(f"Half the paths close it within {months[chances >= 0.5][0]} months.")

_, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
np.exp(X).plot(ax=axes[0], ylabel="dollars a barrel", xlabel="", lw=1)
axes[1].plot(np.arange(-59, 1), spread[-60:], color="C2")
start = np.full((40, 1), spread.iloc[-1])
axes[1].plot(np.hstack([start, ahead[:40]]).T, color="0.5", lw=0.4)
axes[1].axhline(0, color="k", lw=0.5)
axes[1].set(xlabel="months from the last", ylabel="spread, and 40 paths")
axes[2].bar(months, chances, color="C2")
axes[2].set(xlabel="months ahead", ylabel="chance of having closed")
plt.show()
