"""
A screen of many series
=======================

Which of an economy's figures revert, and how fast? These are US quarterly
data from 1959 to 2009, from ``statsmodels``. ``screen`` fits each by
itself, with any trend that it shows, and allows for the number of tests.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from skcare.diagnostics import screen

data = macrodata.load_pandas().data
data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
logs = np.log(data[["realgdp", "realcons", "realinv", "realgovt", "m1"]])
X = pd.DataFrame(
    {
        "output": logs.realgdp,
        "output growth": logs.realgdp.diff(),
        "money": logs.m1,
        "money growth": logs.m1.diff(),
        "consumption / output": logs.realcons - logs.realgdp,
        "investment / output": logs.realinv - logs.realgdp,
        "government / output": logs.realgovt - logs.realgdp,
        "unemployment": data.unemp,
        "inflation": data.infl[1:],
        "bill rate": data.tbilrate,
        "real rate": data.realint[1:],
    }
)

table = screen(X).sort_values("qvalue")
print(table[["half_life", "lower", "upper", "qvalue", "z_score"]].round(2))

# %%
# A line that runs off the chart has no upper bound.
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
table = table[::-1]
colours = np.where(table.qvalue < 0.05, "C0", "0.6")
ax.hlines(table.index, table.lower, table.upper.clip(upper=1e4), colours)
ax.scatter(table.half_life, table.index, c=colours)
ax.set(
    xscale="log",
    xlim=(0.2, 500),
    xlabel="half-life in quarters, with its 95% interval",
    title="Blue: shown to revert, at a false discovery rate of 5%",
)
plt.show()
