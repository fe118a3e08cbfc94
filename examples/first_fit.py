"""
A first fit
===========

When the oil market turns wild, how long does it stay so? The size of each
day's move measures that, but noisily. These are the spot prices of West
Texas crude from 1986 to 2019, from the US Energy Information
Administration, as ``arch`` ships them.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from arch.data import wti
from sklearn.model_selection import GridSearchCV

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import reversion_test
from skcare.exceptions import SkcareWarning
from skcare.metrics import drift_score
from skcare.plotting import AutocovarianceDisplay

prices = wti.load().dropna().iloc[:, 0]
moves = 100 * np.log(prices).diff().dropna().abs().rename("size of move")

fitted = RiccatiAR1Estimator().fit(moves)  # told nothing about the noise
(half_life,) = fitted.half_lives_
(lower,), (upper,) = fitted.inference().half_lives.conf_int()
slope = moves.autocorr()

print("Half-life of a wild spell in oil, in trading days")
print(f"  least squares: {np.log(0.5) / np.log(slope):.1f}")
print(f"  skcare: {half_life:.0f}, within {lower:.0f} to {upper:.0f}")
print(reversion_test(fitted))

# %%
# Most of a day's move is chance, and is gone the next day. Least squares
# takes that for fast reversion, and expects a wild spell to end within a
# week. The data show that it lasts for months, as skcare's line does.
print(f"Correlation after 50 days: {moves.autocorr(50):.2f}")
print(f"  least squares expects {slope**50:.2f}")

_, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
AutocovarianceDisplay.from_estimator(fitted, lags=200, ax=ax)
naive = moves.var() * slope ** np.arange(201)
ax.plot(naive, color="C1", label="least squares")
ax.set(xlabel="lag in trading days", ylim=(-0.1, 1))
ax.legend()


# %%
# A search by ``drift_score`` lets each half of the years judge a fit to the
# other. It takes the model in which part of each move is gone the next day.
# Shorter folds hold too few wild spells to agree with each other.
search = GridSearchCV(
    RiccatiAR1Estimator(noise="white"),
    {"measurement_error": [False, True]},
    scoring=drift_score,
    cv=2,
)
with warnings.catch_warnings(action="ignore", category=SkcareWarning):
    search.fit(moves)  # the wrong candidate warns
(tuned,) = search.best_estimator_.half_lives_
print(f"A search picks {search.best_params_}, and {tuned:.0f} days.")
