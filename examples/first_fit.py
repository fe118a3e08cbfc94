"""
A first fit
===========

How fast does unemployment return to normal? This fits the US rate, by
quarter from 1959 to 2009, as ``statsmodels`` ships it.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.datasets import macrodata

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning
from skcare.plotting import AutocovarianceDisplay

X = macrodata.load_pandas().data[["unemp"]]
fitted = RiccatiAR1Estimator().fit(X)  # told nothing about the noise
(lower,), (upper,) = fitted.inference(X).half_lives.conf_int()
slope = np.polyfit(X.unemp[:-1], X.unemp[1:], 1)[0]

print("Half-life of US unemployment, in quarters")
print(f"  least squares: {np.log(0.5) / np.log(slope):.0f}")
print(f"  skcare: {fitted.half_lives_[0]:.1f}", end=" ")
print(f"(95% interval {lower:.1f} to {upper:.0f})")

# %%
# Least squares takes each quarter's shock as fresh news. But job losses
# come in runs, so a rise tends to be followed by another, and that looks
# like a series which never comes back. skcare finds the runs, and measures
# the pull towards normal beneath them. The interval is lopsided because the
# runs fade about as slowly as that pull acts.
timescale = fitted.noise_.timescale
print(f"Shocks come in runs of about {timescale:.0f} quarters, so the")
print(f"series itself halves in {fitted.persistence_[0]:.0f} quarters.")

_, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
AutocovarianceDisplay.from_estimator(fitted, lags=20, ax=ax)
naive = X.unemp.var() * slope ** np.arange(21)
ax.plot(naive, color="C1", label="least squares")
ax.legend()

# %%
# The horizons ``t`` and ``delta`` are ordinary hyperparameters. A search
# scores them by how well they forecast later quarters.
grid = {"t": [6, 12, 24], "delta": [1, 2, 3]}
estimator = RiccatiAR1Estimator(noise="red")
search = GridSearchCV(estimator, grid, cv=TimeSeriesSplit(3))
with warnings.catch_warnings(action="ignore", category=SkcareWarning):
    search.fit(X)  # the early folds are too short to be sure
tuned = search.best_estimator_.half_lives_[0]
print(f"Cross-validation picks {search.best_params_}: {tuned:.1f} quarters")
