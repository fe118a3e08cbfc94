"""
A light curve
=============

A simulated quasar is seen on random nights, for half of each year, and each
value has its own error bar. The Langevin model takes the times as they are.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skcare import RiccatiLangevinEstimator
from skcare.simulate import simulate_langevin

rng = np.random.default_rng(1)
days = np.sort(rng.uniform(0, 3650, 800))
days = days[days % 365 < 180]
errors = rng.uniform(0.5, 2, len(days))
signal = simulate_langevin(days, np.log(2) / 30, random_state=rng)[:, 0]
y = pd.Series(signal + rng.normal(scale=errors), days)

fitted = RiccatiLangevinEstimator(dt="index", noise="white")
fitted.fit(y, errors=errors)
(lower,), (upper,) = fitted.inference().half_lives.conf_int()
print(f"half-life {fitted.half_lives_[0]:.0f} days", end=" ")
print(f"({lower:.0f} to {upper:.0f}); the truth is 30")

# %%
# Horizons are times ahead, here in days.
ahead = np.arange(1, 150)
low, high = fitted.predict_interval(fh=ahead)

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
ax.errorbar(days[-110:], y.iloc[-110:], errors[-110:], fmt=".", c="0.3")
ax.plot(fitted.predict(fh=ahead), label="forecast")
ax.fill_between(low.index, low, high, alpha=0.2, label="90% interval")
ax.set(xlabel="day", ylabel="brightness")
ax.legend()
plt.show()
