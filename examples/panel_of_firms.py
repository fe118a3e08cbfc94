"""
A panel of firms
================

How long does a firm's investment stay high after a good year? Grunfeld's
data, from ``statsmodels``, follow 11 US firms from 1935 to 1954. Twenty
rows say little about one firm, so all of them are fitted together.
"""

import matplotlib.pyplot as plt
import numpy as np
from statsmodels.datasets import grunfeld

from skcare import RiccatiAR1Estimator

table = grunfeld.load_pandas().data.set_index(["firm", "year"])
X = np.log(table[["invest"]])
X -= X.groupby("year").transform("mean")  # the common business cycle

fitted = RiccatiAR1Estimator(noise="white", group_means=True).fit(X)
(lower,), (upper,) = fitted.inference(X).half_lives.conf_int()
print(f"half-life {fitted.half_lives_[0]:.1f} years", end=" ")
print(f"({lower:.1f} to {upper:.1f})")


# %%
# Pooled least squares mistakes the firms' different sizes for persistence.
# Subtracting each firm's mean overcorrects, since 20 rows are so few.
def least_squares(series):
    before = series.groupby("firm").shift().dropna()
    slope, _ = np.polyfit(before, series[before.index], 1)
    return np.log(0.5) / np.log(slope)


within = X.invest - X.invest.groupby("firm").transform("mean")
half_lives = {
    "within-group least squares": least_squares(within),
    "skcare": fitted.half_lives_[0],
    "pooled least squares": least_squares(X.invest),
}
for name, half_life in half_lives.items():
    print(f"{name}: {half_life:.1f} years")

_, ax = plt.subplots(figsize=(6.4, 2.2), layout="constrained")
ax.plot(list(half_lives.values()), list(half_lives), "o")
ax.hlines(1, lower, upper, label="95% interval")
ax.set(xscale="log", xlabel="half-life (years)", ylim=(-0.5, 2.5))
ax.legend(loc="lower right")
plt.show()
