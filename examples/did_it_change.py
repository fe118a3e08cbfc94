"""
Does the drift change?
======================

The sea off Peru has been measured each month since 1950 (NOAA's Niño 1+2
region, from ``statsmodels``). Has it grown slower to recover over those
years, and does it recover faster in some months than in others?
"""

import textwrap

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import elnino

from skcare import RiccatiAR1Estimator
from skcare.plotting import DriftByDisplay, SlowingDisplay

values = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
months = pd.date_range("1950-01", periods=len(values), freq="MS")
temperature = pd.Series(values, months)
fitted = RiccatiAR1Estimator().fit(temperature)

_, (left, right) = plt.subplots(
    1, 2, figsize=(8, 3.2), layout="constrained"
)
for display in (
    SlowingDisplay.from_estimator(fitted, temperature, ax=left),
    DriftByDisplay.from_estimator(fitted, temperature, "month", ax=right),
):
    print(textwrap.fill(str(display.result), 72))
plt.show()
