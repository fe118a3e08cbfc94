"""
A false alarm
=============

Slower reversion is a classic early warning that a system is about to tip.
But a noise that grows redder also makes a series more sluggish. Here the
drift never changes. Least squares raises the alarm, and skcare does not.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import signal

from skcare import RiccatiAR1Estimator
from skcare.plotting import RollingDisplay

PHI, ROWS, WINDOW, STEP = 0.9, 30_000, 4000, 2000
redness = np.linspace(0.1, 0.65, ROWS)
noise = np.random.default_rng(0).normal(size=ROWS)
noise *= np.sqrt(1 - redness**2)
for row in range(1, ROWS):
    noise[row] += redness[row] * noise[row - 1]
x = pd.Series(signal.lfilter([1], [1, -PHI], noise))

# %%
# ``alpha`` adds an interval to each window's half-life.
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
estimator = RiccatiAR1Estimator(noise="red")
table = RollingDisplay.from_estimator(
    estimator, x, WINDOW, STEP, alpha=0.05, ax=ax
).table

slopes = x.rolling(WINDOW, WINDOW - 1).corr(x.shift())[table.index]
ax.plot(np.log(0.5) / np.log(slopes), "C1s-", label="least squares")
ax.axhline(np.log(0.5) / np.log(PHI), c="0.4", ls=":", label="truth")
ax.set_ylim(0, 32)
ax.legend()
plt.show()

# %%
# The change shows where it belongs, in the noise's timescale.
print(table[["half_life", "timescale"]].iloc[::3].round(2))
