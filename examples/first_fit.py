"""
A first fit
===========

The CO₂ at Mauna Loa rises, and swings with the seasons. When it strays from
that path, how long does it stay off? These are Keeling and Whorf's weekly
figures from 1958 to 2001, as ``statsmodels`` ships them.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.datasets import co2

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning
from skcare.plotting import AutocovarianceDisplay

X = co2.load_pandas().data
path = {"trend": 3, "seasons": "365.25D"}
fitted = RiccatiAR1Estimator(**path).fit(X)  # told nothing about the noise
(lower,), _ = fitted.inference().half_lives.conf_int()
excess = (X - fitted.predict_mean(X)).co2
slope = excess.autocorr()

print("Half-life of an excess of CO2, in weeks")
print(f"  least squares: {np.log(0.5) / np.log(slope):.0f}")
print(f"  skcare: {fitted.half_lives_[0]:.0f} (at least {lower:.0f})")

# %%
# Each week's figure also holds some weather, which is gone a week later.
# Least squares takes that for fast reversion. The data show otherwise: the
# dots stay near skcare's line, long after least squares' has reached zero.
print(f"A year on, {excess.autocorr(52):.0%} of an excess is left.")
print(f"Least squares expects {slope**52:.0%}.")

_, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
AutocovarianceDisplay.from_estimator(fitted, lags=104, ax=ax)
naive = fitted.autocovariance_[0, 0, 0] * slope ** np.arange(105)
ax.plot(naive, color="C1", label="least squares")
ax.legend()

# %%
# The horizons ``t`` and ``delta`` are ordinary hyperparameters. A search
# scores them by how well they forecast later weeks.
grid = {"t": [26, 104], "delta": [1, 4]}
estimator = RiccatiAR1Estimator(noise="two_scale")
search = GridSearchCV(estimator, grid, cv=TimeSeriesSplit(3))
with warnings.catch_warnings(action="ignore", category=SkcareWarning):
    search.fit(excess.to_frame())  # the early folds are short
tuned = search.best_estimator_.half_lives_[0]
print(f"Cross-validation picks {search.best_params_}: {tuned:.0f} weeks")
