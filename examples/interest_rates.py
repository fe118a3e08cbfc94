"""
Interest rates, with intervals
==============================

The US Treasury bill rate and inflation, quarterly from 1959 to 2009, from
``statsmodels``. Either may lead the other, so the drift is general.
Inflation is noisily measured, which gives its increments a moving-average
part. The fit warns that they may not revert at all, and the summary opens
with that.
"""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

from skcare import RiccatiAR1Estimator
from skcare.noise import MovingAverageNoise
from skcare.plotting import (
    DriftDisplay,
    ForecastDisplay,
    ImpulseResponseDisplay,
)

table = macrodata.load_pandas().data
X = table[["tbilrate", "infl"]].set_axis(["rate", "inflation"], axis=1)
X.index = pd.period_range("1959Q1", periods=len(X), freq="Q")

fitted = RiccatiAR1Estimator(
    structure="general", noise=MovingAverageNoise(q=1)
).fit(X)
result = fitted.inference(X, random_state=0)
print(result.summary())

# %%
# ``to_frame`` has the same table as numbers, for a CSV file or LaTeX.
print(result.to_frame().head(4).to_csv(float_format="%.3g"))

# %%
# Fifty years hold few half-lives, so the intervals are wide.
figure, axes = plt.subplot_mosaic(
    "AB;CC", figsize=(10, 7), layout="constrained"
)
DriftDisplay.from_estimator(fitted, X, ax=axes["A"], random_state=0)
ImpulseResponseDisplay.from_estimator(fitted, steps=40, ax=axes["B"])
ForecastDisplay.from_estimator(
    fitted, X, column="rate", steps=24, ax=axes["C"]
)
plt.show()
