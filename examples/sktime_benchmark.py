"""
An sktime benchmark
===================

Rolling forecasts of three monthly series, a year ahead, beside
exponential smoothing and the Theta method. Those are told the season.
skcare is told nothing.
"""

import tempfile
import warnings

import matplotlib.pyplot as plt
from sktime.benchmarking.forecasting import ForecastingBenchmark
from sktime.datasets import load_airline, load_shampoo_sales
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.theta import ThetaForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingGreedySplitter
from statsmodels.datasets import co2

from skcare.forecasting import RiccatiAR1Forecaster

series = {
    "airline passengers": load_airline(),
    "carbon dioxide": co2.load_pandas()
    .data.co2["1990":]
    .resample("ME")
    .mean()
    .to_period(),
    "shampoo sales": load_shampoo_sales(),
}

benchmark = ForecastingBenchmark()
benchmark.add_estimator(RiccatiAR1Forecaster(), "skcare")
benchmark.add_estimator(
    AutoETS(trend="add", damped_trend=True, seasonal="mul", sp=12), "ETS"
)
benchmark.add_estimator(ThetaForecaster(sp=12), "Theta")
for name, y in series.items():
    folds = ExpandingGreedySplitter(
        test_size=12, folds=3 if len(y) > 60 else 1
    )
    benchmark.add_task(lambda y=y: y, folds, [MeanAbsoluteError()], name)

# skcare's warnings are doubts about the half-lives, not the forecasts.
with (
    tempfile.TemporaryDirectory() as folder,
    warnings.catch_warnings(action="ignore"),
):
    results = benchmark.run(f"{folder}/results.csv")

errors = results.pivot(
    index="validation_id",
    columns="model_id",
    values="MeanAbsoluteError_mean",
)
shares = errors.div(errors.min(axis=1), axis=0).rename_axis(
    index=None, columns=None
)
print(shares.round(2))

_, ax = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
shares.plot.barh(xlabel="mean absolute error, over that of the best", ax=ax)
plt.show()
