"""
The noise as features
=====================

``transform`` strips the mean reversion and leaves the shocks. A target that reacts to news,
and not to the level, is then easy for a linear model.
"""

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
y = shocks @ [1.0, -0.5] + 0.5 * np.random.default_rng(0).normal(size=len(X))

# %%
# The rows must stay in order, so split by time.
for name, model in {"levels": Ridge(), "shocks": make_pipeline(RiccatiAR1Estimator(), Ridge())}.items():
    print(f"R² from the {name}: {cross_val_score(model, X, y, cv=TimeSeriesSplit()).mean():.2f}")
