"""
Rough volatility
================

The log volatility of stock indexes looks quick to revert if its noise is taken as white.
Allowing for rough noise explains the fast swings, and leaves a drift that is far slower.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

from skcare import RiccatiLangevinEstimator
from skcare.diagnostics import noise_test
from skcare.plotting import AutocovarianceDisplay, HorizonDisplay, NoiseDisplay

prices = {"S&P 500": sp500.load(), "NASDAQ": nasdaq.load()}
squared_range = pd.DataFrame({name: np.log(table.High / table.Low) ** 2 for name, table in prices.items()})
X = np.log(squared_range.resample("ME").mean()) / 2

# %%
# White noise makes the estimate slide with the horizon, and misses the noise's negative
# correlation. The rough fit warns that 20 years is short for a drift this slow.
figure, axes = plt.subplots(3, 2, figsize=(10, 9), layout="constrained", sharey="row")
for noise, column in zip(["white", "fractional"], axes.T, strict=True):
    fitted = RiccatiLangevinEstimator(dt=1 / 12, noise=noise).fit(X)
    hurst, pvalue = getattr(fitted.noise_, "hurst", 0.5), noise_test(fitted, X).pvalue
    print(f"{noise}: Hurst {hurst:.2f}, half-lives {fitted.half_lives_.round(1)} years, noise test p = {pvalue:.2g}")
    HorizonDisplay.from_estimator(fitted, t=np.arange(2, 61, 2) / 12, ax=column[0]).ax_.set_title(f"{noise} noise")
    NoiseDisplay.from_estimator(fitted, X, lags=12, ax=column[1])
    AutocovarianceDisplay.from_estimator(fitted, lags=36, ax=column[2])
plt.show()
