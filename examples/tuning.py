"""
Tuning t and delta
==================

``score`` is a predictive log-density, so a grid search can compare
horizons. Here a fast measurement noise hides a slow series. White noise is
then wrong at short spans, and a longer ``delta`` lets the estimator look
past it.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcare import RiccatiAR1Estimator
from skcare.simulate import simulate_ar1

X = simulate_ar1(20_000, 0.98, random_state=0) + np.random.default_rng(
    0
).normal(size=(20_000, 1))

grid = {"t": [25, 50, 100, 200], "delta": [1, 2, 5, 20]}
search = GridSearchCV(
    RiccatiAR1Estimator(noise="white"), grid, cv=TimeSeriesSplit(3)
).fit(X)
results = pd.DataFrame(search.cv_results_["params"]).assign(
    score=search.cv_results_["mean_test_score"]
)
results["drift"] = [
    RiccatiAR1Estimator(noise="white", **params).fit(X).theta_.item()
    for params in results[["t", "delta"]].to_dict("records")
]
print("best for prediction:", search.best_params_)

# %%
# The score rewards forecasts, which under a wrong noise model need not mean
# the right drift. A model that fits is the better cure, and the default
# finds it. The scores differ little because forecasts from a poor model are
# combined with better ones.
automatic = RiccatiAR1Estimator().fit(X)
print(f"defaults: drift {automatic.theta_.item():.4f}", end=", ")
print(f"measurement error {automatic.measurement_error_.item():.2f}")

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for name, ax in zip(["score", "drift"], axes, strict=True):
    results.pivot(index="t", columns="delta", values=name).plot(
        marker="o", ylabel=name, ax=ax
    )
axes[1].axhline(0.02, color="0.5", linestyle=":")
plt.show()
