"""
Rain fills an aquifer
=====================

Rain does not set the level of a well. It pushes the level up, and the
aquifer then drains at its own rate. These are the heads in a Dutch well,
read about twice a month, with the daily weather: the example data of pastas
(MIT licence), in metres.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from skcare import RiccatiLangevinEstimator
from skcare.plotting import StepResponseDisplay

# The file lies beside this example, which may be run from there or above.
path = next(Path().glob("examples/groundwater.csv"), "groundwater.csv")
table = pd.read_csv(path, index_col="date", parse_dates=True)
heads = table["head"].dropna()
weather = 1000 * table[["rain", "evaporation"]]  # mm a day

# %%
# The weather is finer than the heads, and begins five years before them.
fitted = RiccatiLangevinEstimator(dt="index", forcing=True)
fitted.fit(heads, exog=weather)
print(fitted.inference().summary())

response = fitted.predict_mean(heads, exog=weather)
share = 1 - (heads - response).var() / heads.var()
print(f"The weather explains {share:.0%} of the variance.")

# %%
# A millimetre more of rain each day raises the level by its gain, and half
# of that rise comes within one half-life.
_, axes = plt.subplots(
    1, 2, figsize=(10, 3.6), width_ratios=[2, 1], layout="constrained"
)
axes[0].plot(heads["2000":], ".", color="0.3", ms=3, label="measured")
axes[0].plot(response["2000":], lw=1, label="from the weather alone")
axes[0].set_ylabel("head in metres")
axes[0].legend(loc="lower left", ncols=2)
StepResponseDisplay.from_estimator(fitted, ax=axes[1])
plt.show()
