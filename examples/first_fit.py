"""
A first fit
===========

How fast does stock market volatility revert? This fits the monthly log volatility of the
S&P 500 and the NASDAQ, 1999 to 2018, measured from the daily ranges that ship with ``arch``.
"""

import warnings

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning


def monthly_log_volatility(prices):
    return np.log((np.log(prices.High / prices.Low) ** 2).resample("ME").mean()) / 2


X = pd.DataFrame({"S&P 500": monthly_log_volatility(sp500.load()), "NASDAQ": monthly_log_volatility(nasdaq.load())})

# %%
# The estimator chooses the noise and the horizon itself, and says so when a fit is doubtful.
with warnings.catch_warnings(record=True) as doubts:
    warnings.simplefilter("always", SkcareWarning)
    fitted = RiccatiAR1Estimator().fit(X)

centred = (X - X.mean()).to_numpy()
least_squares = np.linalg.lstsq(centred[:-1], centred[1:], rcond=None)[0].T
drifts = {"Riccati": fitted.theta_, "least squares": np.eye(2) - least_squares}
table = pd.concat({name: pd.DataFrame(drift, X.columns, X.columns) for name, drift in drifts.items()}, axis=1)
naive_half_lives = np.sort(np.log(0.5) / np.log(abs(np.linalg.eigvals(least_squares))))[::-1]

print(f"Drift per month, from {len(X)} months\n{table.round(3)}\n")
print(f"Half-lives in months: Riccati {fitted.half_lives_.round(1)}, least squares {naive_half_lives.round(1)}")
hurst = getattr(fitted.noise_, "hurst", 0.5)
print(f"Noise: {type(fitted.noise_).__name__} with Hurst index {hurst:.2f}; least squares assumes 0.5")
for doubt in doubts:
    print(f"Note: {doubt.message}")

# %%
# The horizons are ordinary hyperparameters, scored by the likelihood of later months.
search = GridSearchCV(
    RiccatiAR1Estimator(noise="fractional"), {"t": [6, 12, 24], "delta": [1, 2, 3]}, cv=TimeSeriesSplit(), n_jobs=2
)
with warnings.catch_warnings(action="ignore", category=SkcareWarning):  # the early folds are short
    search.fit(X)
print(f"\nCross-validation picks {search.best_params_}, with a log-density of {search.best_score_:.3f} per month")
