"""
An sktime benchmark
===================

Rolling forecasts of the daily range of the S&P 500 and the NASDAQ, up to a
week ahead, against the naive forecast and a VAR(1). The baselines are
refitted for each fold. skcare is fitted once, and then only reads the new
rows.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split import ExpandingWindowSplitter

from skcare.exceptions import SkcareWarning
from skcare.forecasting import RiccatiAR1Forecaster

prices = {"S&P 500": sp500.load(), "NASDAQ": nasdaq.load()}
y = pd.DataFrame(
    {
        name: np.log(np.log(table.High / table.Low))
        for name, table in prices.items()
    }
)
y = y.reset_index(drop=True)  # the baselines cannot take holidays

folds = ExpandingWindowSplitter(
    fh=[1, 2, 3, 4, 5], initial_window=3500, step_length=50
)
forecasters = {
    "naive": NaiveForecaster(),
    "VAR(1)": VAR(maxlags=1),
    "Riccati": RiccatiAR1Forecaster(),
}
errors = pd.Series(dtype=float)
for name, forecaster in forecasters.items():
    strategy = "no-update_params" if name == "Riccati" else "refit"
    # The warnings are doubts about the half-lives, not the forecasts.
    with warnings.catch_warnings(action="ignore", category=SkcareWarning):
        scores = evaluate(
            forecaster,
            folds,
            y,
            strategy=strategy,
            scoring=MeanSquaredError(),
        )
    errors[name] = scores["test_MeanSquaredError"].mean()
print(errors.round(3).to_string())

_, ax = plt.subplots(figsize=(6.4, 2.4), layout="constrained")
errors.plot.barh(xlabel="mean squared error", ax=ax)
plt.show()
