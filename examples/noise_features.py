"""
The noise as features
=====================

``transform`` strips the mean reversion and leaves the shocks. A target that
reacts to news, and not to the level, is then easy for a linear model.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skcare import RiccatiAR1Estimator
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1

phi = np.array([[0.9, 0.05], [0.05, 0.8]])
path = simulate_ar1(5001, phi, FractionalNoise(hurst=0.6), random_state=0)
X, shocks = path[1:], path[1:] - path[:-1] @ phi.T
y = shocks @ [1.0, -0.5] + 0.5 * np.random.default_rng(0).normal(
    size=len(X)
)

# %%
# The rows must stay in order, so split by time.
shock_model = make_pipeline(RiccatiAR1Estimator(), Ridge())
for name, model in {"levels": Ridge(), "shocks": shock_model}.items():
    scores = cross_val_score(model, X, y, cv=TimeSeriesSplit())
    print(f"R² from the {name}: {scores.mean():.2f}")

extracted = RiccatiAR1Estimator().fit_transform(X)
_, axes = plt.subplots(1, 2, figsize=(7, 3.2), sharey=True, layout="tight")
for ax, name, values in [
    (axes[0], "level", X),
    (axes[1], "shock", extracted),
]:
    ax.plot(values[:600, 0], y[:600], ".", alpha=0.5)
    ax.set_xlabel(f"{name} of the first series")
axes[0].set_ylabel("target")
plt.show()
