"""
Fill the gaps
=============

Two simulated sensors share their weather. One is noisy, and goes out for
forty rows. ``smooth`` draws on the other to say what it missed.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skcare import RiccatiAR1Estimator
from skcare.noise import WhiteNoise
from skcare.simulate import simulate_ar1

shared = WhiteNoise(cov=[[1.0, 0.9], [0.9, 1.0]])
path = simulate_ar1(3000, 0.95 * np.eye(2), shared, random_state=0)
truth = pd.DataFrame(path, columns=["noisy", "steady"])
X = truth.copy()
X["noisy"] += np.random.default_rng(1).normal(size=len(X))
X.loc[60:99, "noisy"] = np.nan

fitted = RiccatiAR1Estimator(structure="general").fit(X)
values, std = fitted.smooth(X, return_std=True)
for name, guess in {"skcare": values, "a line": X.interpolate()}.items():
    miss = (guess - truth).noisy[60:100]
    print(f"{name} misses the gap by {np.sqrt(np.mean(miss**2)):.2f}")

# %%
# The band is narrow beside the gap, where the sensor's own values help.
shown, margin = values.noisy[:160], 1.96 * std.noisy[:160]
_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
ax.plot(X.noisy[:160], ".", c="0.5", label="measured")
ax.plot(truth.noisy[:160], c="C1", lw=1, label="truth")
ax.plot(shown, c="C0", label="smoothed, with its 95% band")
ax.fill_between(shown.index, shown - margin, shown + margin, alpha=0.2)
ax.set(xlabel="row", ylabel="noisy sensor")
ax.legend()
plt.show()
