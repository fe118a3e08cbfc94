"""
When the data cannot tell
=========================

How fast does stock market volatility revert? Twenty years of the S&P 500's
daily range, from ``arch``, show that it takes weeks at least. They cannot
show that it reverts at all, and skcare warns.
"""

import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
from arch.data import sp500

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import compare_noises
from skcare.plotting import RivalsDisplay

prices = sp500.load()
X = np.log(np.log(prices.High / prices.Low)).rename("log range")

with warnings.catch_warnings(record=True, action="always") as doubts:
    fitted = RiccatiAR1Estimator().fit(X)
for doubt in doubts:
    print(textwrap.fill(str(doubt.message), 72), end="\n\n")

# %%
# Several noises have some weight, and the half-life under them runs from
# less than a day to over three years.
(lower,), (upper,) = fitted.inference(X).half_lives.conf_int()
print(f"95% interval: {lower:.0f} to {upper} trading days")
noises = compare_noises(fitted).query("plausible")
print(noises.drop(columns=["deficit", "plausible"]).round(2))

# %%
# The two likeliest both follow the sample's autocovariance, though one's
# half-life is twice the other's. The forecasts and ``persistence_`` hardly
# depend on which is right, so use those.
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
RivalsDisplay.from_estimator(fitted, lags=150, most=2, ax=ax)
plt.show()
