"""
Is the trend real?
==================

The sea off Peru, monthly from 1950 to 2010 (NOAA's Niño 1+2 index, by way
of statsmodels). Least squares takes each month as fresh evidence, and is
sure of a warming. But El Niño keeps the sea warm or cold for a year at a
time, so the honest interval is several times as wide.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm

from skcare import RiccatiAR1Estimator
from skcare.plotting import MeanDisplay

values = sm.datasets.elnino.load_pandas().data.drop(columns="YEAR")
months = pd.date_range("1950", periods=values.size, freq="MS")
sea = pd.Series(values.to_numpy().ravel(), months, name="°C")

fitted = RiccatiAR1Estimator(trend=1, seasons="365.25D").fit(sea)
result = fitted.inference()
print(result.summary())

# %%
# Both fits have a line and a yearly cycle. The slopes are per century.

design = np.c_[np.arange(len(sea)), np.eye(12)[months.month - 1]]
naive = sm.OLS(sea, design).fit().conf_int().iloc[0]
honest = [bound[0, 0] for bound in result.coef.conf_int()]
for name, (lower, upper) in {
    "least squares": naive,
    "skcare": honest,
}.items():
    print(f"{name}: {1200 * lower:.2f} to {1200 * upper:.2f} °C")

# %%
# Seven of those years, with the El Niño of 1997 far above the mean.

MeanDisplay.from_estimator(fitted, sea["1995":"2001"])
plt.show()
